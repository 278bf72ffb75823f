"""The transactional outbox: what each receiver has yet to take, and what goes next."""

from typing import NamedTuple

from psycopg import Connection

from floodmark.alerts.bundles import Wording
from floodmark.alerts.channels.base import Issued, Parcel
from floodmark.alerts.filters import Facts
from floodmark.store.queries import fetch_value
from floodmark.store.scheduled import receivers
from floodmark.store.scheduled.receivers import SAME_PLACE, Receiver

_DUE_IN_S = "extract(epoch FROM o.due_at - clock_timestamp())::float8"
_MESSAGES = """floodmark_data.outbox o JOIN floodmark_data.message m ON m.id = o.message_id
               JOIN floodmark_data.alert a ON a.id = m.alert_id"""


class Waiting(NamedTuple):
    subscriber_id: int
    pending_count: int
    due_in_s: float


class Head(NamedTuple):
    """What a receiver is to be sent next, with the rows of the outbox that it stands for."""

    row_ids: list[int]
    parcel: Parcel
    attempt_count: int
    due_in_s: float


def waiting(connection: Connection, job: str | None) -> list[Waiting]:
    """Return each receiver that is owed something, in one job or in all, the longest owed first."""
    query = f"""SELECT s.id, count(*), min({_DUE_IN_S}) FROM floodmark_data.outbox o
                JOIN floodmark_data.subscriber s ON s.id = o.subscriber_id
                WHERE o.state = 'pending' AND s.job = coalesce(%s, s.job)
                GROUP BY s.id ORDER BY min(o.id)"""
    return [Waiting(*row) for row in connection.execute(query, [job])]


def claim(connection: Connection, subscriber_id: int) -> Receiver | None:
    """Become a receiver's one sender until the transaction ends; None if another is."""
    query = "SELECT pg_try_advisory_xact_lock(hashtextextended(%s, 0))"
    if not fetch_value(connection, query, [f"floodmark subscriber {subscriber_id}"]):
        return None
    return receivers.fetch(connection, ids=[subscriber_id])[0]


def next_message(connection: Connection, subscriber_id: int) -> Head | None:
    """Return a program's oldest message, passing over the landmarks of those that are set aside.

    Those take their turns when nothing else waits. A landmark's messages always keep their order.
    """
    # Each OFFSET 0 keeps the plan a walk that stops at its first row. A storm fills these tables
    # faster than their statistics are gathered.
    query = f"""
        SELECT o.id, o.attempt_count, {_DUE_IN_S}, m.identifier, m.summary, m.cap
        FROM (SELECT * FROM floodmark_data.outbox
              WHERE subscriber_id = %(id)s AND state = 'pending' AND is_set_aside = %(aside)s
              ORDER BY {{order}} OFFSET 0) o,
             LATERAL (SELECT * FROM floodmark_data.message WHERE id = o.message_id OFFSET 0) m,
             LATERAL (SELECT * FROM floodmark_data.alert WHERE id = m.alert_id OFFSET 0) a
        WHERE NOT EXISTS (
            SELECT FROM floodmark_data.alert same,
                 LATERAL (SELECT id FROM floodmark_data.message
                          WHERE alert_id = same.id OFFSET 0) e,
                 LATERAL (SELECT state FROM floodmark_data.outbox
                          WHERE (message_id, subscriber_id) = (e.id, %(id)s) OFFSET 0) earlier
            WHERE {SAME_PLACE} AND e.id < m.id AND earlier.state = 'pending' OFFSET 0)
        ORDER BY o.{{order}} LIMIT 1"""
    for is_aside, order in ((False, "message_id"), (True, "due_at")):
        keys = {"id": subscriber_id, "aside": is_aside}
        if row := connection.execute(query.format(order=order), keys).fetchone():
            break
    return Head([row[0]], Parcel(messages=[Issued(*row[3:])]), *row[1:3]) if row else None


def next_bundle(connection: Connection, subscriber_id: int) -> Head | None:
    """Return a person's oldest bundle or notice that is due, or else the one that is due first.

    A bundle takes the place of what still waits about its landmarks, so older news never follows.
    """
    row = connection.execute(
        f"""SELECT o.id, o.attempt_count, {_DUE_IN_S}, o.notice, o.batch, o.message_id
            FROM floodmark_data.outbox o
            WHERE o.subscriber_id = %(id)s AND o.state = 'pending'
              AND (o.message_id IS NOT NULL OR o.id = (
                  SELECT min(id) FROM floodmark_data.outbox
                  WHERE subscriber_id = %(id)s AND state = 'pending' AND message_id IS NULL))
            ORDER BY greatest(o.due_at, now()), o.id LIMIT 1""",
        {"id": subscriber_id},
    ).fetchone()
    if row is None:
        return None
    row_id, attempt_count, due_in_s, notice, batch, message_id = row
    if notice or due_in_s > 0:
        wordings = [Wording(*one) for one in notice["wordings"]] if notice else []
        return Head([row_id], Parcel(notice=wordings), attempt_count, due_in_s)
    keys = {"id": subscriber_id, "batch": batch, "message": message_id}
    status = """(SELECT status FROM floodmark_data.alert WHERE id =
                     (SELECT alert_id FROM floodmark_data.message WHERE id = %(message)s))"""
    rows = connection.execute(
        f"""WITH owed AS (
                SELECT o.id, m.id AS message_id, a.forecast, a.landmark_key,
                       max(m.id) FILTER (WHERE o.batch = %(batch)s)
                           OVER (PARTITION BY a.forecast, a.landmark_key) AS told_id
                FROM {_MESSAGES}
                WHERE o.subscriber_id = %(id)s AND o.state = 'pending' AND a.status = {status}
            )
            SELECT told.row_ids, m.alert_id, m.identifier, m.facts, (
                       SELECT earlier.facts - 'words' FROM floodmark_data.message earlier
                       JOIN floodmark_data.outbox sent ON sent.message_id = earlier.id
                       WHERE earlier.alert_id = m.alert_id AND earlier.id < m.id
                         AND sent.subscriber_id = %(id)s AND sent.state = 'delivered'
                       ORDER BY earlier.id DESC LIMIT 1)
            FROM (SELECT told_id, array_agg(id) AS row_ids FROM owed
                  WHERE message_id <= told_id GROUP BY told_id) told
            JOIN floodmark_data.message m ON m.id = told.told_id ORDER BY m.id""",
        keys,
    ).fetchall()
    other_count = fetch_value(
        connection,
        f"""SELECT count(*) FROM floodmark_data.follower f
            JOIN floodmark_data.alert a ON a.id = f.alert_id
            WHERE f.subscriber_id = %(id)s AND a.status = {status} AND a.expires_at > now()
              AND a.id <> ALL(%(told)s)""",
        keys | {"told": [alert_id for _, alert_id, *_ in rows]},
    )
    messages = [
        Issued(identifier, "", b"", Facts.load(facts), before and Facts.load(before))
        for _, _, identifier, facts, before in rows
    ]
    row_ids = [id_ for ids, *_ in rows for id_ in ids]
    return Head(row_ids, Parcel(messages=messages, other_count=other_count), attempt_count, 0)


def record_attempt(
    connection: Connection,
    head: Head,
    state: str,
    error: str | None,
    pause_s: float,
    *,
    sets_aside: bool,
) -> None:
    connection.execute(
        """UPDATE floodmark_data.outbox
           SET attempt_count = attempt_count + 1, state = %(state)s, error = %(error)s,
               due_at = least(clock_timestamp() + make_interval(secs => %(pause)s), give_up_at),
               finished_at = CASE WHEN %(state)s <> 'pending' THEN clock_timestamp() END,
               is_set_aside = %(aside)s
           WHERE id = ANY(%(ids)s)""",
        {
            "state": state,
            "error": error,
            "pause": pause_s,
            "aside": sets_aside,
            "ids": head.row_ids,
        },
    )


def record_fault(connection: Connection, head: Head, error: str) -> None:
    """Record what kept a parcel from being sent at all. It is due again once that is mended."""
    query = """UPDATE floodmark_data.outbox
               SET attempt_count = greatest(attempt_count, 1), error = %s WHERE id = ANY(%s)"""
    connection.execute(query, [error, head.row_ids])


def delay_next(connection: Connection, subscriber_id: int, pause_s: float) -> None:
    connection.execute(
        """UPDATE floodmark_data.outbox
           SET due_at = least(clock_timestamp() + make_interval(secs => %(pause)s), give_up_at)
           WHERE subscriber_id = %(id)s AND message_id = (
               SELECT min(message_id) FROM floodmark_data.outbox
               WHERE subscriber_id = %(id)s AND state = 'pending' AND NOT is_set_aside)""",
        {"pause": pause_s, "id": subscriber_id},
    )


def make_due(connection: Connection, subscriber_id: int) -> None:
    query = """UPDATE floodmark_data.outbox SET due_at = now()
               WHERE subscriber_id = %s AND state = 'pending' AND due_at > now()"""
    connection.execute(query, [subscriber_id])


def give_up(connection: Connection, subscriber_id: int, why: str, *, expired_only: bool) -> int:
    return connection.execute(
        """UPDATE floodmark_data.outbox
           SET state = 'failed', finished_at = now(), error = concat_ws(', after ', %s::text, error)
           WHERE subscriber_id = %s AND state = 'pending' AND (give_up_at <= now() OR NOT %s)""",
        [why, subscriber_id, expired_only],
    ).rowcount


def disable(connection: Connection, subscriber_id: int) -> None:
    query = """UPDATE floodmark_data.subscriber SET state = 'disabled'
               WHERE id = %s AND state = 'enabled'"""
    connection.execute(query, [subscriber_id])
