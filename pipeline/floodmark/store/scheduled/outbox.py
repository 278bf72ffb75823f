"""The transactional outbox: subscribers, and the messages that each has yet to take."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from psycopg import Connection
from psycopg.rows import class_row, dict_row

from floodmark.store.queries import fetch_value, lock

if TYPE_CHECKING:
    from floodmark.alerts.channels.webhooks import Webhook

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


@dataclass(frozen=True)
class Subscriber:
    id: int
    name: str
    url: str | None = field(repr=False)
    url_env: str | None
    secret_env: str
    timeout_s: float
    max_attempts: int | None
    state: str


class Head(NamedTuple):
    """The oldest message that a subscriber has yet to take. The rest wait behind it."""

    message_id: int
    identifier: str
    summary: str
    cap: bytes
    attempt_count: int
    due_in_s: float


def subscribe(connection: Connection, job: str, webhooks: Sequence["Webhook"]) -> None:
    """Make a job's subscribers those of its config. A newcomer is told of each active alert."""
    query = """SELECT name, state, url, url_env, secret_env, timeout_s, max_attempts
               FROM floodmark_data.subscriber WHERE job = %s AND state <> 'removed'"""
    known = {name: rest for name, *rest in connection.execute(query, [job])}
    for hook in webhooks:
        timeout_s = hook.timeout.total_seconds()
        settings = [hook.url, hook.url_env, hook.secret_env, timeout_s, hook.max_attempts]
        state, *stored = known.pop(hook.label, ["removed"])
        if stored == settings:
            continue
        is_newcomer = stored[:2] != settings[:2]
        subscriber_id = fetch_value(
            connection,
            """INSERT INTO floodmark_data.subscriber
                   (job, name, state, url, url_env, secret_env, timeout_s, max_attempts)
               VALUES (%s, %s, %s, %s, %s, %s, %s, %s) ON CONFLICT (job, name) DO UPDATE
               SET (state, url, url_env, secret_env, timeout_s, max_attempts) = (
                   excluded.state, excluded.url, excluded.url_env, excluded.secret_env,
                   excluded.timeout_s, excluded.max_attempts)
               RETURNING id""",
            [job, hook.label, "enabled" if is_newcomer else state, *settings],
        )
        if is_newcomer:
            _catch_up(connection, job, subscriber_id)
    if known:
        connection.execute(
            """UPDATE floodmark_data.subscriber SET state = 'removed', url = NULL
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


def claim(connection: Connection, subscriber_id: int) -> Subscriber | None:
    """Become a subscriber's one sender until the transaction ends; None if another is."""
    query = "SELECT pg_try_advisory_xact_lock(hashtextextended(%s, 0))"
    if not fetch_value(connection, query, [f"floodmark subscriber {subscriber_id}"]):
        return None
    query = """SELECT id, name, url, url_env, secret_env, timeout_s, max_attempts, state
               FROM floodmark_data.subscriber WHERE id = %s"""
    cursor = connection.cursor(row_factory=class_row(Subscriber))
    return cursor.execute(query, [subscriber_id]).fetchone()


def head(connection: Connection, subscriber_id: int) -> Head | None:
    row = connection.execute(
        """SELECT m.id, m.identifier, m.summary, m.cap, o.attempt_count,
                  extract(epoch FROM o.due_at - clock_timestamp())::float8
           FROM floodmark_data.outbox o JOIN floodmark_data.message m ON m.id = o.message_id
           WHERE o.subscriber_id = %s AND o.state = 'pending' ORDER BY o.message_id LIMIT 1""",
        [subscriber_id],
    ).fetchone()
    return Head(*row) if row else None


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
