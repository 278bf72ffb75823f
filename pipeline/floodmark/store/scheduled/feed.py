"""What the scheduled job shows to the outside: messages, freshness and counts. Read-only."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from psycopg import Connection
from psycopg.rows import class_row

from floodmark.alerts.channels.atom import Entry
from floodmark.alerts.filters import Facts, Filters, Sieve
from floodmark.store.queries import fetch_value


@dataclass(frozen=True, kw_only=True)
class Freshness:
    """How up to date one forecast is. Its name is also the ``forecast`` of its runs."""

    forecast: str
    basis: str
    """``forecast``, or ``scenario`` for a basin whose rain chooses among prepared maps."""
    forecast_at: datetime | None
    """The time of the newest good forecast; None if there has been none."""
    received_at: datetime | None
    run_id: int | None
    stale_at: datetime | None
    is_stale: bool
    """True too when no good forecast has come yet."""
    checked_at: datetime
    """When the job last looked for a new one."""
    failed_at: datetime | None
    failure: str | None
    """The newest failure, which may be older than the newest good forecast. It names files."""
    active_alert_count: int

    @property
    def has_failed(self) -> bool:
        """Whether a file has failed since the newest good one."""
        if self.failed_at is None:
            return False
        return self.received_at is None or self.failed_at >= self.received_at


@dataclass(frozen=True, kw_only=True)
class OutboxCount:
    """The messages of one webhook or subscriber. Its name holds no credential."""

    forecast: str
    webhook: str
    state: str
    """``enabled``, or ``disabled`` once it has answered 410."""
    pending_count: int
    delivered_count: int
    failed_count: int
    oldest_pending_at: datetime | None


def index_entries(
    connection: Connection, forecasts: Sequence[str] | None = None, *, current_only: bool = False
) -> list[Entry]:
    """Return the messages that have not expired, newest first, of some forecasts or of all."""
    # By landmark and not by alert, or an all-clear would stay current when the flood is back.
    query = """
        WITH live AS MATERIALIZED (SELECT id FROM floodmark_data.message WHERE expires_at > now())
        SELECT * FROM (
            SELECT m.identifier, m.sender, a.status, m.msg_type, m.sent_at, m.expires_at,
                   m.severity, m.urgency, m.lang, m.headline, m.description,
                   m.id = max(m.id) OVER (PARTITION BY a.forecast, a.status, a.landmark_key)
                       AS is_current
            FROM floodmark_data.message m JOIN floodmark_data.alert a ON a.id = m.alert_id
            WHERE m.id >= (SELECT min(id) FROM live)
              AND (%(names)s::text[] IS NULL OR a.forecast = ANY(%(names)s))
        ) entry WHERE expires_at > now() AND (is_current OR NOT %(current_only)s)
        ORDER BY sent_at DESC, identifier"""
    names = None if forecasts is None else list(forecasts)
    with connection.cursor(row_factory=class_row(Entry)) as cursor:
        return cursor.execute(query, {"names": names, "current_only": current_only}).fetchall()


def passing(connection: Connection, filters: Filters) -> set[str]:
    """Return the identifiers of the live alerts' messages, from the first of each that passes."""
    rows = connection.execute(
        """SELECT identifier, alert_id, facts - 'words' FROM floodmark_data.message
           WHERE alert_id IN (SELECT alert_id FROM floodmark_data.message WHERE expires_at > now())
           ORDER BY id"""
    ).fetchall()
    first: dict[int, int] = {}
    for at in Sieve([Facts.load(facts) for *_, facts in rows]).passing(filters):
        first.setdefault(rows[at][1], at)
    return {row[0] for at, row in enumerate(rows) if at >= first.get(row[1], len(rows))}


def index_state(connection: Connection) -> tuple[str, str]:
    """Return a name that only this database has, and a text that changes when its index does."""
    ((database, state),) = connection.execute(
        """SELECT concat_ws(' ', (pg_control_system()).system_identifier, current_database()),
                  concat_ws(' ', count(*), max(identifier), max(id), max(sent_at))
           FROM floodmark_data.message WHERE expires_at > now()"""
    )
    return database, state


def cap_message(connection: Connection, identifier: str) -> bytes | None:
    """Return a message exactly as it was issued, expired or not; None if there is no such one."""
    if not (identifier.isascii() and identifier.isprintable()):
        return None
    query = "SELECT cap FROM floodmark_data.message WHERE identifier = %s"
    cap: bytes | None = fetch_value(connection, query, [identifier])
    return cap


def freshness(connection: Connection) -> list[Freshness]:
    """Return the state of every scheduled forecast that has not been retired, by name."""
    query = """
        SELECT name AS forecast, basis, forecast_at, received_at, run_id, stale_at,
               coalesce(stale_at <= now(), true) AS is_stale, checked_at, failed_at, failure,
               (SELECT count(*) FROM floodmark_data.alert a
                WHERE a.forecast = f.name AND a.is_open AND a.state = 'active'
                  AND a.expires_at > now()) AS active_alert_count
        FROM floodmark_data.forecast f,
             -- A forecast dated ahead of the clock is no fresher for it.
             LATERAL (SELECT least(forecast_at, received_at) + stale_after AS stale_at) s
        WHERE NOT is_retired ORDER BY name"""
    with connection.cursor(row_factory=class_row(Freshness)) as cursor:
        return cursor.execute(query).fetchall()


def outbox_counts(connection: Connection) -> list[OutboxCount]:
    """Count the messages of each receiver that is still in its config."""
    query = """
        SELECT s.job AS forecast, s.name AS webhook, s.state,
               count(*) FILTER (WHERE o.state = 'pending') AS pending_count,
               count(*) FILTER (WHERE o.state = 'delivered') AS delivered_count,
               count(*) FILTER (WHERE o.state = 'failed') AS failed_count,
               min(m.sent_at) AS oldest_pending_at
        FROM floodmark_data.subscriber s
        LEFT JOIN floodmark_data.outbox o ON o.subscriber_id = s.id
        LEFT JOIN floodmark_data.message m ON m.id = o.message_id AND o.state = 'pending'
        WHERE s.state <> 'removed' GROUP BY s.id ORDER BY s.job, s.name"""
    with connection.cursor(row_factory=class_row(OutboxCount)) as cursor:
        return cursor.execute(query).fetchall()
