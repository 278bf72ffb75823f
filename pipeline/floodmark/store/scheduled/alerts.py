"""Open alerts, with the ground that each has warned of."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from psycopg import Connection
from psycopg.rows import dict_row

from floodmark.alerts.figures import content_of
from floodmark.alerts.ground import WarnedGround
from floodmark.alerts.life import Alert, Reference
from floodmark.formats.output import to_json
from floodmark.store.queries import fetch_value
from floodmark.store.scheduled.forecasts import LONGEST_LEAD, lock_job

_LIFE = (
    *("landmark_key", "state", "is_open", "dry_count"),
    *("confirmed_at", "expires_at", "held_until", "ended_at", "wet_until", "min_depth_m"),
    *("moment", "dry_count_before", "proved_dry_at"),
)


def close_lapsed(connection: Connection, job: str, now: datetime) -> list[tuple[str, int]]:
    """Close in silence what has run out, and count the active ones by forecast.

    A job that no longer runs cannot tidy up, so its alerts are closed too after a day.
    """
    return connection.execute(
        """WITH lapsed AS (
               SELECT a.id FROM floodmark_data.alert a
               JOIN floodmark_data.forecast f ON f.name = a.forecast
               WHERE a.is_open
                 AND CASE a.state WHEN 'active' THEN a.expires_at ELSE a.held_until END
                     <= %s - CASE f.job WHEN %s THEN interval '0' ELSE interval '1 day' END
               FOR NO KEY UPDATE OF a SKIP LOCKED
           ), closed AS (
               UPDATE floodmark_data.alert a
               SET is_open = false, ended_at = coalesce(ended_at, expires_at),
                   state = CASE state WHEN 'active' THEN 'expired' ELSE state END
               FROM lapsed WHERE a.id = lapsed.id RETURNING a.forecast, a.state
           ), freed AS (
               DELETE FROM floodmark_data.alert_ground g USING floodmark_data.alert a
               WHERE a.id = g.alert_id AND (NOT a.is_open OR a.id IN (TABLE lapsed))
           )
           SELECT forecast, count(*) FROM closed WHERE state = 'expired' GROUP BY forecast""",
        [now, job],
    ).fetchall()


def open_alerts(
    connection: Connection,
    forecast: str,
    status: str,
    now: datetime,
    expiring_by: datetime | None = None,
    *,
    proved_by: datetime | None = None,
) -> list[Alert]:
    """Return a series' open alerts of one status, so that a drill never touches a real one."""
    rows = connection.cursor(row_factory=dict_row).execute(
        f"""SELECT id, content, began_at, {", ".join(_LIFE)},
                   ARRAY(SELECT ARRAY[sender, identifier, sent] FROM floodmark_data.message m
                         WHERE m.alert_id = a.id AND m.expires_at > %s ORDER BY m.id) AS cited,
                   coalesce(g.mesh_ids, '{{}}') AS mesh_ids, coalesce(g.runs, '{{}}') AS runs
            FROM floodmark_data.alert a,
                 LATERAL (SELECT array_agg(mesh_id) AS mesh_ids, array_agg(runs) AS runs
                          FROM floodmark_data.alert_ground WHERE alert_id = a.id) g
            WHERE forecast = %s AND status = %s AND is_open
              AND expires_at <= coalesce(%s::timestamptz, 'infinity')
              AND (%s::timestamptz IS NULL OR proved_dry_at <= %s) ORDER BY id""",
        [now, forecast, status, expiring_by, proved_by, proved_by],
        binary=True,
    )
    return [
        Alert(
            content=content_of(row.pop("content")),
            ground=WarnedGround(dict(zip(row.pop("mesh_ids"), row.pop("runs"), strict=True))),
            references=[Reference(*cited) for cited in row.pop("cited")],
            **row,
        )
        for row in rows
    ]


def save_alerts(
    connection: Connection, forecast: str, status: str, alerts: Sequence[Alert], *, is_local: bool
) -> None:
    """Store where alerts now stand, and give each new one its id.

    The content of one that was stored before is left to the message that announces it.
    """
    stored, new = [a for a in alerts if a.id], [a for a in alerts if not a.id]
    # Keys are unique row by row, so two that change places must step aside first.
    connection.execute(
        """UPDATE floodmark_data.alert a SET landmark_key = 'moving ' || a.id
           FROM unnest(%s::int[], %s::text[]) new (id, key)
           WHERE a.id = new.id AND a.landmark_key <> new.key""",
        [[alert.id for alert in stored], [alert.landmark_key for alert in stored]],
    )
    update_alerts(connection, stored)
    _insert(connection, forecast, status, new, is_local=is_local)
    _store_grounds(connection, alerts)


def _insert(
    connection: Connection, forecast: str, status: str, alerts: Sequence[Alert], *, is_local: bool
) -> None:
    """Store new alerts, and give each its id."""
    columns = ("began_at", *_LIFE)
    rows = [
        {name: getattr(alert, name) for name in columns}
        | {"forecast": forecast, "status": status, "content": alert.content}
        for alert in alerts
    ]
    listed = ", ".join(("forecast", "status", "content", *columns))
    id_of: dict[str, int] = dict(
        connection.execute(
            f"""INSERT INTO floodmark_data.alert ({listed}, geom)
                SELECT {listed}, ST_Point((content ->> 'x')::float8, (content ->> 'y')::float8, %s)
                FROM jsonb_populate_recordset(NULL::floodmark_data.alert, %s::jsonb)
                RETURNING landmark_key, id""",
            [0 if is_local else 4326, to_json(rows)],
        ).fetchall()
    )
    for alert in alerts:
        alert.id = id_of[alert.landmark_key]


def update_alerts(connection: Connection, alerts: Sequence[Alert]) -> None:
    """Store where alerts are in their lives."""
    rows = [{name: getattr(alert, name) for name in ("id", *_LIFE)} for alert in alerts]
    connection.execute(
        f"""UPDATE floodmark_data.alert a SET {", ".join(f"{c} = new.{c}" for c in _LIFE)}
            FROM jsonb_populate_recordset(NULL::floodmark_data.alert, %s::jsonb) new
            WHERE a.id = new.id""",
        [to_json(rows)],
    )


def _store_grounds(connection: Connection, alerts: Sequence[Alert]) -> None:
    """Store what has been added."""
    rows = [
        (alert.id, mesh_id, alert.ground.runs[mesh_id])
        for alert in alerts
        for mesh_id in alert.ground.changed_meshes
    ]
    if rows:
        connection.execute(
            """INSERT INTO floodmark_data.alert_ground (alert_id, mesh_id, runs)
               SELECT * FROM unnest(%b::int[], %b::int[], %b::bytea[])
               ON CONFLICT (alert_id, mesh_id) DO UPDATE SET runs = excluded.runs""",
            [list(column) for column in zip(*rows, strict=True)],
        )


def rewind(
    connection: Connection, forecast: str, status: str, now: datetime, hold: timedelta
) -> tuple[set[int], set[int]]:
    """Undo what a clock that was ahead did to a series' alerts.

    Return the ids of those that it had ended, which are now open again; and of the open ones whose
    last message it dated, which soon expire so that the next message may have a true lifetime.
    """
    values = {"forecast": forecast, "status": status, "now": now, "hold": hold}
    values["ahead"] = now + LONGEST_LEAD
    reopened = connection.execute(
        """UPDATE floodmark_data.alert
           SET is_open = true, state = 'active', ended_at = NULL, dry_count = 0, moment = NULL
           WHERE id IN (SELECT DISTINCT ON (landmark_key) id FROM floodmark_data.alert
                        WHERE forecast = %(forecast)s AND status = %(status)s
                        ORDER BY landmark_key, is_open DESC, id DESC)
             AND (state = 'expired' AND expires_at > %(now)s
                  OR state = 'cleared' AND ended_at > %(ahead)s)
           RETURNING id""",
        values,
    ).fetchall()
    rows = connection.execute(
        """UPDATE floodmark_data.alert a
           SET began_at = least(began_at, %(now)s), confirmed_at = least(confirmed_at, %(now)s),
               ended_at = CASE WHEN ended_at > %(now)s THEN %(now)s ELSE ended_at END,
               held_until = least(held_until, greatest(%(now)s, wet_until) + %(hold)s),
               proved_dry_at = NULL,
               expires_at = CASE WHEN last.is_ahead THEN %(ahead)s ELSE expires_at END
           FROM (SELECT b.id, (SELECT sent_at > %(ahead)s FROM floodmark_data.message
                               WHERE alert_id = b.id ORDER BY id DESC LIMIT 1) AS is_ahead
                 FROM floodmark_data.alert b
                 WHERE forecast = %(forecast)s AND status = %(status)s AND is_open) last
           WHERE a.id = last.id RETURNING a.id, last.is_ahead""",
        values,
    )
    return {id_ for (id_,) in reopened}, {alert_id for alert_id, is_ahead in rows if is_ahead}


def has_active(connection: Connection, forecast: str) -> bool:
    query = """SELECT true FROM floodmark_data.alert
               WHERE forecast = %s AND is_open AND state = 'active' LIMIT 1"""
    return bool(fetch_value(connection, query, [forecast]))


def geocodes_in_force(connection: Connection, status: str, now: datetime) -> set[tuple[str, str]]:
    """Return the name and value of each geocode that an active alert of any series carries."""
    query = """SELECT DISTINCT key, value
               FROM floodmark_data.alert, jsonb_each_text(content -> 'geocodes')
               WHERE is_open AND state = 'active' AND status = %s AND expires_at > %s"""
    return set(connection.execute(query, [status, now]).fetchall())


def last_message_id(connection: Connection, job: str) -> int:
    """Wait for any pass of the job, and return the id after which its next messages come."""
    lock_job(connection, job)
    return int(fetch_value(connection, "SELECT coalesce(max(id), 0) FROM floodmark_data.message"))


def summaries_after(connection: Connection, job: str, message_id: int) -> list[dict[str, Any]]:
    query = """SELECT m.summary::json FROM floodmark_data.message m
               JOIN floodmark_data.alert a ON a.id = m.alert_id
               JOIN floodmark_data.forecast f ON f.name = a.forecast
               WHERE f.job = %s AND m.id > %s ORDER BY m.id"""
    return [summary for (summary,) in connection.execute(query, [job, message_id])]


LISTED = (
    *("alert_id", "forecast", "status", "state", "landmark_id", "name", "severity", "urgency"),
    *("area_m2", "depth_m", "dry_count", "began_at", "sent_at", "expires_at", "identifier"),
)


def list_alerts(connection: Connection, *, ended_too: bool) -> list[dict[str, Any]]:
    query = f"""SELECT {", ".join(LISTED)} FROM floodmark.alerts
                WHERE state = 'active' OR %s ORDER BY forecast, alert_id"""
    return connection.cursor(row_factory=dict_row).execute(query, [ended_too]).fetchall()
