"""Messages that wait for a person, and the record of what became of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple, TypeAlias

from psycopg import Connection

from floodmark.alerts.filters import Facts
from floodmark.formats.output import to_json
from floodmark.store.queries import fetch_value

Outcome: TypeAlias = Literal["approved", "rejected", "released", "replaced", "withdrawn"]


@dataclass(frozen=True, kw_only=True)
class Held:
    """What issuing a draft needs, and what dropping it puts back."""

    content: Any
    released_content: dict[str, Any] | None
    """What the last message of the alert said. None if it has had none."""
    languages: list[str]
    msg_type: str
    is_repeat: bool
    state: str
    is_open: bool
    """With ``state``, what the alert becomes when the draft goes out."""
    dry_count: int


@dataclass(frozen=True, kw_only=True)
class StoredDraft:
    id: int = 0
    alert_id: int
    forecast: str
    run_id: int | None
    facts: Facts
    held: Held
    drafted_at: datetime
    waiting_since: datetime
    overdue_at: datetime


class Past(NamedTuple):
    """What has been said of an alert so far, and its newest draft."""

    released_content: dict[str, Any] | None
    draft_id: int | None
    state: str | None
    reason: str | None
    is_last: bool | None
    waiting_since: datetime | None


def pasts(connection: Connection, alert_ids: Sequence[int]) -> dict[int, Past]:
    rows = connection.execute(
        """SELECT a.id,
                  CASE WHEN EXISTS (SELECT FROM floodmark_data.message WHERE alert_id = a.id)
                       THEN coalesce(d.held -> 'released_content', a.content) END,
                  d.id, d.state, d.facts ->> 'reason', (d.facts -> 'is_last')::bool, d.waiting_since
           FROM floodmark_data.alert a LEFT JOIN LATERAL (
               SELECT * FROM floodmark_data.draft WHERE alert_id = a.id ORDER BY id DESC LIMIT 1
           ) d ON true WHERE a.id = ANY(%s)""",
        [list(alert_ids)],
    )
    return {alert_id: Past(*rest) for alert_id, *rest in rows}


def insert(connection: Connection, job: str, drafts: Sequence[StoredDraft]) -> None:
    columns = "alert_id, run_id, facts, held, drafted_at, waiting_since, overdue_at"
    connection.execute(
        f"""INSERT INTO floodmark_data.draft (job, {columns}) SELECT %s, {columns}
            FROM jsonb_populate_recordset(NULL::floodmark_data.draft, %s::jsonb)""",
        [job, to_json(list(drafts))],
    )


def waiting(
    connection: Connection, job: str, ids: Sequence[int] | None = None
) -> list[StoredDraft]:
    """Return a job's waiting drafts, or some of them, worst first and endings last."""
    rows = connection.execute(
        """SELECT d.id, d.alert_id, a.forecast, d.run_id, d.drafted_at, d.waiting_since,
                  d.overdue_at, d.facts, d.held
           FROM floodmark_data.draft d JOIN floodmark_data.alert a ON a.id = d.alert_id
           WHERE d.job = %s AND d.state = 'waiting' AND coalesce(d.id = ANY(%s::int[]), true)
           ORDER BY d.id""",
        [job, ids],
    )
    names = [column.name for column in rows.description or ()][:-2]
    drafts = [
        StoredDraft(
            **dict(zip(names, row, strict=True)), facts=Facts.load(facts), held=Held(**held)
        )
        for *row, facts, held in rows
    ]
    return sorted(drafts, key=lambda draft: draft.facts.danger, reverse=True)


def outdated(connection: Connection, job: str, status: str, now: datetime) -> list[int]:
    """Return the drafts whose alert has lapsed, and the endings that later evidence denies."""
    rows = connection.execute(
        """SELECT d.id FROM floodmark_data.draft d JOIN floodmark_data.alert a ON a.id = d.alert_id
           WHERE d.job = %s AND d.state = 'waiting' AND (
               NOT a.is_open OR a.state <> 'active' OR a.status <> %s OR a.expires_at <= %s
               OR (d.facts -> 'is_last')::bool
                  AND (a.dry_count < (d.held -> 'dry_count')::int
                       OR a.confirmed_at > d.drafted_at))""",
        [job, status, now],
    )
    return [id_ for (id_,) in rows]


def rewind(connection: Connection, job: str, now: datetime, lifetime: timedelta) -> None:
    """Have the drafts that a clock dated ahead wait from now, or none would ever be overdue."""
    connection.execute(
        """WITH moved AS (
               UPDATE floodmark_data.draft
               SET drafted_at = %(now)s, waiting_since = least(waiting_since, %(now)s),
                   overdue_at = least(waiting_since, %(now)s) + (overdue_at - waiting_since)
               WHERE job = %(job)s AND state = 'waiting' AND drafted_at > %(now)s
               RETURNING alert_id
           )
           UPDATE floodmark_data.alert a SET expires_at = least(expires_at, %(now)s + %(lifetime)s)
           WHERE id IN (SELECT alert_id FROM moved)
             AND NOT EXISTS (SELECT FROM floodmark_data.message WHERE alert_id = a.id)""",
        {"job": job, "now": now, "lifetime": lifetime},
    )


def waiting_before(connection: Connection, job: str, at: datetime) -> list[int]:
    query = """SELECT id FROM floodmark_data.draft
               WHERE job = %s AND state = 'waiting' AND waiting_since <= %s"""
    return [id_ for (id_,) in connection.execute(query, [job, at])]


def decide(
    connection: Connection,
    ids: Sequence[int],
    outcome: Outcome,
    now: datetime,
    by: str | None = None,
    identifiers: Sequence[str] = (),
) -> None:
    """Record what became of drafts, with the identifier of the message that each became."""
    connection.execute(
        """UPDATE floodmark_data.draft d
           SET state = %s, decided_at = %s, decided_by = %s, identifier = one.identifier,
               held = NULL
           FROM unnest(%s::int[], %s::text[]) one (id, identifier) WHERE d.id = one.id""",
        [outcome, now, by, list(ids), list(identifiers)],
    )


def outcomes(connection: Connection, job: str, ids: Sequence[int]) -> dict[int, str]:
    query = "SELECT id, state FROM floodmark_data.draft WHERE job = %s AND id = ANY(%s::numeric[])"
    return dict(connection.execute(query, [job, list(ids)]).fetchall())


def amend_alerts(connection: Connection, changes: Sequence[Mapping[str, Any]]) -> None:
    """Set the ``content``, ``expires_at`` or ``dry_count`` of alerts, given by ``id``."""
    connection.execute(
        """UPDATE floodmark_data.alert a
           SET content = coalesce(new.content, a.content),
               expires_at = coalesce(new.expires_at, a.expires_at),
               dry_count = coalesce(new.dry_count, a.dry_count)
           FROM jsonb_populate_recordset(NULL::floodmark_data.alert, %s::jsonb) new
           WHERE a.id = new.id""",
        [to_json(list(changes))],
    )


def keep_in_force(connection: Connection, alert_ids: Sequence[int]) -> None:
    """Undo the ending of alerts, unless another alert has taken the landmark."""
    connection.execute(
        """UPDATE floodmark_data.alert a SET state = 'active', is_open = true, ended_at = NULL
           WHERE id = ANY(%s) AND NOT EXISTS (
               SELECT FROM floodmark_data.alert other WHERE other.is_open AND other.id <> a.id
               AND (other.forecast, other.status, other.landmark_key)
                   = (a.forecast, a.status, a.landmark_key))""",
        [list(alert_ids)],
    )


def close_unsaid(connection: Connection, alert_ids: Sequence[int], now: datetime) -> None:
    """Close alerts that nobody was told of, so that the next forecast can begin them afresh."""
    query = """UPDATE floodmark_data.alert SET state = 'expired', is_open = false, ended_at = %s
               WHERE id = ANY(%s) AND is_open AND state = 'active'"""
    connection.execute(query, [now, list(alert_ids)])


def take_untold(connection: Connection, job: str) -> int:
    """Count the waiting drafts that the approvers have not heard of, and mark them as told."""
    query = """UPDATE floodmark_data.draft SET is_told = true
               WHERE job = %s AND state = 'waiting' AND NOT is_told"""
    return connection.execute(query, [job]).rowcount


def tally(
    connection: Connection, job: str | None, now: datetime
) -> list[tuple[str, int, int, int]]:
    """Count for each job the drafts that wait, the overdue, and the flooded places still untold."""
    return connection.execute(
        """SELECT d.job, count(*), count(*) FILTER (WHERE d.overdue_at <= %s),
                  count(*) FILTER (WHERE d.facts @> '{"threat": "flooded", "reason": "new"}')
           FROM floodmark_data.draft d
           WHERE d.state = 'waiting' AND d.job = coalesce(%s, d.job) GROUP BY d.job""",
        [now, job],
    ).fetchall()


def last_read(connection: Connection, job: str, login: str) -> int | None:
    query = "SELECT last_draft_id FROM floodmark_data.draft_reader WHERE job = %s AND login = %s"
    draft_id: int | None = fetch_value(connection, query, [job, login])
    return draft_id


def set_last_read(connection: Connection, job: str, login: str, draft_id: int | None) -> None:
    connection.execute(
        """WITH forgotten AS (
               DELETE FROM floodmark_data.draft_reader
               WHERE job = %(job)s AND login = %(login)s AND %(id)s::int IS NULL
           )
           INSERT INTO floodmark_data.draft_reader (job, login, last_draft_id)
           SELECT %(job)s, %(login)s, %(id)s WHERE %(id)s::int IS NOT NULL
           ON CONFLICT (job, login) DO UPDATE SET last_draft_id = excluded.last_draft_id""",
        {"job": job, "login": login, "id": draft_id},
    )
