"""Deliveries that have not got through: listing them, raising the alarm, and trying again."""

from collections.abc import Sequence
from typing import Any

from psycopg import Connection
from psycopg.rows import dict_row

from floodmark.store.queries import fetch_value, lock
from floodmark.store.scheduled.outbox import make_due
from floodmark.store.scheduled.receivers import SAME_PLACE

# Whether a later message about the same landmark, of any alert, has reached the same subscriber.
# A post that seemed to fail may have, and its repeat is then dropped: no ending is risked on that.
_OVERTAKEN = f"""EXISTS (
    SELECT FROM floodmark_data.alert same
    JOIN floodmark_data.message later ON later.alert_id = same.id AND later.id > o.message_id
    JOIN floodmark_data.outbox sent ON sent.message_id = later.id
    WHERE {SAME_PLACE}
      AND sent.subscriber_id = o.subscriber_id
      AND (sent.state = 'delivered'
           OR sent.attempt_count > 0 AND m.reason IN ('cleared', 'cancelled')))"""
COLUMNS = ("forecast", "webhook", "identifier", "state", "attempt_count", "due_at", "error")


def listed(connection: Connection) -> list[dict[str, Any]]:
    """Return what has failed for good, and what is being retried."""
    query = f"""SELECT {", ".join(COLUMNS)} FROM floodmark.deliveries
                WHERE state <> 'delivered' AND error IS NOT NULL
                ORDER BY forecast, webhook, message_id"""
    return connection.cursor(row_factory=dict_row).execute(query).fetchall()


def not_getting_out(connection: Connection, job: str | None) -> Sequence[tuple[str, str, str]]:
    """Return the job, the name and the trouble of each receiver that is not getting its messages.

    A message that was given up counts until later news of its landmark gets through. Once it has
    expired, it counts only until anything does, and for a day at most. One that is only waiting
    its turn in a long list of contacts has longer than one that no process is sending.
    """
    since = """SELECT FROM floodmark_data.outbox done WHERE done.subscriber_id = s.id
               AND done.state = 'delivered' AND done.finished_at >"""
    return connection.execute(
        f"""SELECT job, name, trouble FROM floodmark_data.subscriber s, LATERAL (SELECT coalesce(
                CASE WHEN s.state = 'disabled' THEN 'it answered HTTP 410, and is disabled' END,
                (SELECT o.error FROM floodmark_data.outbox o
                 LEFT JOIN floodmark_data.message m ON m.id = o.message_id
                 LEFT JOIN floodmark_data.alert a ON a.id = m.alert_id
                 WHERE o.subscriber_id = s.id AND o.error IS NOT NULL AND CASE
                     WHEN o.state = 'pending' THEN true
                     WHEN m.expires_at > now() THEN NOT {_OVERTAKEN}
                     ELSE o.finished_at > now() - interval '1 day'
                          AND NOT EXISTS ({since} o.finished_at) END
                 ORDER BY o.id LIMIT 1),
                (SELECT 'nothing has tried to send them for over 2 minutes'
                 FROM floodmark_data.outbox o
                 WHERE o.subscriber_id = s.id AND o.state = 'pending'
                   AND o.due_at < now() - interval '2 minutes'
                   AND NOT EXISTS ({since} now() - interval '2 minutes')
                   AND (o.due_at < now() - interval '10 minutes' OR s.job NOT IN (
                       SELECT job FROM floodmark_data.subscriber s
                       WHERE EXISTS ({since} now() - interval '2 minutes')))
                 LIMIT 1)
            ) AS trouble OFFSET 0) found
            WHERE s.state <> 'removed' AND s.job = coalesce(%s, s.job) AND trouble IS NOT NULL
            ORDER BY job, name""",
        [job],
    ).fetchall()


def requeue(connection: Connection, subscriber_id: int, *, expired_too: bool) -> tuple[int, int]:
    """Enable a receiver and queue its failures again. Count those queued and those left.

    A message stays failed if a later one about its landmark got through: sent now, an old
    all-clear would end a live alert. A notice that was given up is out of date, and stays so too.
    """
    lock(connection, f"subscriber {subscriber_id}")
    key = {"id": subscriber_id, "expired_too": expired_too}
    connection.execute(
        "UPDATE floodmark_data.subscriber SET state = 'enabled' WHERE id = %(id)s", key
    )
    queued = connection.execute(
        f"""UPDATE floodmark_data.outbox o
            SET state = 'pending', attempt_count = 0, due_at = now(), finished_at = NULL,
                error = NULL, is_set_aside = false,
                give_up_at = CASE WHEN m.expires_at > now() THEN m.expires_at
                                  ELSE now() + '10 minutes' END
            FROM floodmark_data.message m JOIN floodmark_data.alert a ON a.id = m.alert_id
            WHERE m.id = o.message_id AND o.subscriber_id = %(id)s AND o.state <> 'delivered'
              AND (m.expires_at > now() OR %(expired_too)s) AND NOT {_OVERTAKEN}""",
        key,
    ).rowcount
    make_due(connection, subscriber_id)
    query = """SELECT count(*) FROM floodmark_data.outbox
               WHERE subscriber_id = %(id)s AND state = 'failed' AND message_id IS NOT NULL"""
    return queued, fetch_value(connection, query, key)
