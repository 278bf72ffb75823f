"""The transactional outbox: subscribers, and the messages that each has yet to take."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from psycopg import Connection
from psycopg.rows import dict_row
from psycopg.types.json import Jsonb

from floodmark.alerts.channels import CHANNELS, channel
from floodmark.alerts.channels.base import Channel, Issued
from floodmark.store.queries import fetch_value, lock

# Whether a later message about the same landmark, of any alert, has reached the same subscriber.
# A post that seemed to fail may have, and its repeat is then dropped: no ending is risked on that.
_OVERTAKEN = """EXISTS (
    SELECT FROM floodmark_data.alert same
    JOIN floodmark_data.message later ON later.alert_id = same.id AND later.id > o.message_id
    JOIN floodmark_data.outbox sent ON sent.message_id = later.id
    WHERE (same.forecast, same.status, same.landmark_key) = (a.forecast, a.status, a.landmark_key)
      AND sent.subscriber_id = o.subscriber_id
      AND (sent.state = 'delivered'
           OR sent.attempt_count > 0 AND m.reason IN ('cleared', 'cancelled')))"""


class Receiver(NamedTuple):
    name: str
    state: str
    channel: Channel | None
    """None unless it is enabled."""


class Head(NamedTuple):
    """The oldest message that a subscriber has yet to take. The rest wait behind it."""

    message_id: int
    message: Issued
    attempt_count: int
    due_in_s: float


def subscribe(connection: Connection, job: str, receivers: Sequence[Channel]) -> None:
    """Make a job's subscribers those of its config. A newcomer is told of each active alert."""
    query = """SELECT name, state, settings FROM floodmark_data.subscriber
               WHERE job = %s AND state <> 'removed'"""
    known = {name: rest for name, *rest in connection.execute(query, [job])}
    for receiver in receivers:
        settings = receiver.model_dump(mode="json", exclude_defaults=True)
        state, stored = known.pop(receiver.label, ["removed", {}])
        if stored == settings:
            continue
        is_newcomer = any(stored.get(key) != settings.get(key) for key in ("url", "url_env"))
        state = "enabled" if is_newcomer else state
        table = next(key for key in CHANNELS if CHANNELS[key].endswith(type(receiver).__name__))
        subscriber_id = fetch_value(
            connection,
            """INSERT INTO floodmark_data.subscriber (job, name, state, channel, settings)
               VALUES (%s, %s, %s, %s, %s) ON CONFLICT (job, name) DO UPDATE
               SET state = excluded.state, channel = excluded.channel, settings = excluded.settings
               RETURNING id""",
            [job, receiver.label, state, table, Jsonb(settings)],
        )
        if is_newcomer:
            _catch_up(connection, job, subscriber_id)
    if known:
        connection.execute(
            """UPDATE floodmark_data.subscriber SET state = 'removed', settings = '{}'
               WHERE job = %s AND name = ANY(%s)""",
            [job, list(known)],
        )


def _catch_up(connection: Connection, job: str, subscriber_id: int) -> None:
    connection.execute(
        """INSERT INTO floodmark_data.outbox AS o (message_id, subscriber_id, state, give_up_at)
           SELECT max(m.id), %s, 'pending', a.expires_at
           FROM floodmark_data.alert a
           JOIN floodmark_data.forecast f ON f.name = a.forecast
           JOIN floodmark_data.message m ON m.alert_id = a.id
           WHERE f.job = %s AND a.is_open AND a.state = 'active' AND a.expires_at > now()
           GROUP BY a.id
           ON CONFLICT (message_id, subscriber_id) DO UPDATE
           SET state = 'pending', attempt_count = 0, due_at = now(), finished_at = NULL
           WHERE o.state <> 'delivered'""",
        [subscriber_id, job],
    )


def waiting(connection: Connection, job: str | None) -> dict[int, int]:
    """Count the pending messages of each subscriber that has any, in one job or in all."""
    query = """SELECT s.id, count(*) FROM floodmark_data.outbox o
               JOIN floodmark_data.subscriber s ON s.id = o.subscriber_id
               WHERE o.state = 'pending' AND s.job = coalesce(%s, s.job) GROUP BY s.id"""
    return dict(connection.execute(query, [job]).fetchall())


def claim(connection: Connection, subscriber_id: int) -> Receiver | None:
    """Become a subscriber's one sender until the transaction ends; None if another is."""
    query = "SELECT pg_try_advisory_xact_lock(hashtextextended(%s, 0))"
    if not fetch_value(connection, query, [f"floodmark subscriber {subscriber_id}"]):
        return None
    query = "SELECT name, state, channel, settings FROM floodmark_data.subscriber WHERE id = %s"
    ((name, state, table, settings),) = connection.execute(query, [subscriber_id])
    way = channel(table).model_validate(settings) if state == "enabled" else None
    return Receiver(name, state, way)


def head(connection: Connection, subscriber_id: int) -> Head | None:
    row = connection.execute(
        """SELECT m.id, m.identifier, m.summary, m.cap, o.attempt_count,
                  extract(epoch FROM o.due_at - clock_timestamp())::float8
           FROM floodmark_data.outbox o JOIN floodmark_data.message m ON m.id = o.message_id
           WHERE o.subscriber_id = %s AND o.state = 'pending' ORDER BY o.message_id LIMIT 1""",
        [subscriber_id],
    ).fetchone()
    return Head(row[0], Issued(*row[1:4]), *row[4:]) if row else None


def record_attempt(
    connection: Connection,
    key: tuple[int, int],
    state: str,
    error: str | None,
    pause_s: float,
) -> None:
    """``key`` is the ids of the subscriber and the message."""
    connection.execute(
        """UPDATE floodmark_data.outbox
           SET attempt_count = attempt_count + 1, state = %(state)s, error = %(error)s,
               due_at = least(clock_timestamp() + make_interval(secs => %(pause)s), give_up_at),
               finished_at = CASE WHEN %(state)s <> 'pending' THEN clock_timestamp() END
           WHERE (subscriber_id, message_id) = (%(subscriber)s, %(message)s)""",
        {"state": state, "error": error, "pause": pause_s, "subscriber": key[0], "message": key[1]},
    )


def delay_next(connection: Connection, subscriber_id: int, pause_s: float) -> None:
    connection.execute(
        """UPDATE floodmark_data.outbox
           SET due_at = least(clock_timestamp() + make_interval(secs => %(pause)s), give_up_at)
           WHERE subscriber_id = %(id)s AND message_id = (
               SELECT min(message_id) FROM floodmark_data.outbox
               WHERE subscriber_id = %(id)s AND state = 'pending')""",
        {"pause": pause_s, "id": subscriber_id},
    )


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


FAILURE_COLUMNS = ("forecast", "webhook", "identifier", "state", "attempt_count", "due_at", "error")


def failures(connection: Connection) -> list[dict[str, Any]]:
    """Return what has failed for good, and what is being retried."""
    query = f"""SELECT {", ".join(FAILURE_COLUMNS)} FROM floodmark.deliveries
                WHERE state <> 'delivered' AND error IS NOT NULL
                ORDER BY forecast, webhook, message_id"""
    return connection.cursor(row_factory=dict_row).execute(query).fetchall()


def subscriber_names(connection: Connection) -> dict[int, str]:
    query = "SELECT id, name FROM floodmark_data.subscriber WHERE state <> 'removed' ORDER BY id"
    return dict(connection.execute(query).fetchall())


def requeue(connection: Connection, subscriber_id: int, *, expired_too: bool) -> tuple[int, int]:
    """Enable a subscriber and queue its failures again. Count those queued and those left.

    A message stays failed if a later one about its landmark got through: sent now, an old
    all-clear would end a live alert.
    """
    lock(connection, f"subscriber {subscriber_id}")
    key = {"id": subscriber_id, "expired_too": expired_too}
    connection.execute(
        "UPDATE floodmark_data.subscriber SET state = 'enabled' WHERE id = %(id)s", key
    )
    queued = connection.execute(
        f"""UPDATE floodmark_data.outbox o
            SET state = 'pending', attempt_count = 0, due_at = now(), finished_at = NULL,
                error = NULL,
                give_up_at = CASE WHEN m.expires_at > now() THEN m.expires_at
                                  ELSE now() + '10 minutes' END
            FROM floodmark_data.message m JOIN floodmark_data.alert a ON a.id = m.alert_id
            WHERE m.id = o.message_id AND o.subscriber_id = %(id)s AND o.state <> 'delivered'
              AND (m.expires_at > now() OR %(expired_too)s) AND NOT {_OVERTAKEN}""",
        key,
    ).rowcount
    query = """SELECT count(*) FROM floodmark_data.outbox
               WHERE subscriber_id = %(id)s AND state = 'failed'"""
    return queued, fetch_value(connection, query, key)
