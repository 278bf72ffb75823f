"""Dropping old alerts and rain. They are the operator's records, so they go only when asked."""

from psycopg import Connection

from floodmark.store.queries import fetch_value
from floodmark.store.rain.records import lock_record


def prune_alerts(connection: Connection, keep_days: float) -> int:
    """Drop alerts that ended and expired long ago, with their messages, drafts and deliveries.

    An alert stays while a webhook is owed one of its messages. So does the next one that the
    webhook took about that landmark, which is what keeps a replay from sending the older.
    """
    connection.execute(
        """DELETE FROM floodmark_data.outbox
           WHERE message_id IS NULL AND finished_at < now() - %s * interval '1 day'""",
        [keep_days],
    )
    return connection.execute(
        """WITH owed AS (
               SELECT alert_id FROM (
                   SELECT m.alert_id, o.state, lag(o.state) OVER (
                       PARTITION BY o.subscriber_id, a.forecast, a.status, a.landmark_key
                       ORDER BY m.id
                   ) AS state_before
                   FROM floodmark_data.outbox o
                   JOIN floodmark_data.message m ON m.id = o.message_id
                   JOIN floodmark_data.alert a ON a.id = m.alert_id
               ) delivery WHERE state <> 'delivered' OR state_before <> 'delivered'
           )
           DELETE FROM floodmark_data.alert a
           WHERE NOT is_open AND NOT EXISTS (SELECT FROM owed WHERE alert_id = a.id)
             AND greatest(ended_at, (SELECT max(expires_at) FROM floodmark_data.message
                                     WHERE alert_id = a.id)) < now() - %s * interval '1 day'""",
        [keep_days],
    ).rowcount


def prune_rain(connection: Connection, keep_days: float) -> int:
    """Cut each loaded record and its series to its last days, and count the readings dropped.

    Days count back from the record's newest reading, so that a past storm stays whole. Old
    weights go too: any that are needed again are solved again.
    """
    loaded = "SELECT name FROM floodmark_data.rain_record WHERE fingerprint IS NULL ORDER BY name"
    names = [name for (name,) in connection.execute(loaded)]
    reading_count = sum(_cut_record(connection, name, keep_days) for name in names)
    connection.execute(
        "DELETE FROM floodmark_data.rain_weight WHERE solved_at < now() - %s * interval '1 day'",
        [keep_days],
    )
    return reading_count


def _cut_record(connection: Connection, name: str, keep_days: float) -> int:
    record = lock_record(connection, name)
    assert record is not None  # only copies of files are ever deleted
    # The cut is at the end of one of the record's hours, as part of an hour would be too dry.
    cut_at = fetch_value(
        connection,
        """SELECT date_bin('1 hour', least(max(latest_at), now()) - %s * interval '1 day',
                           to_timestamp(%s))
           FROM floodmark_data.rain_label WHERE record_id = %s""",
        [keep_days, record.clock.offset_s, record.id],
    )
    return connection.execute(
        """WITH hours AS (
               DELETE FROM floodmark_data.basin_rain WHERE observed_at <= %(at)s AND series_id IN
                   (SELECT id FROM floodmark_data.rain_series WHERE record_id = %(id)s)
           ), suspects AS (
               DELETE FROM floodmark_data.rain_suspect WHERE observed_at <= %(at)s AND series_id IN
                   (SELECT id FROM floodmark_data.rain_series WHERE record_id = %(id)s)
           )
           DELETE FROM floodmark_data.rain_reading
           WHERE record_id = %(id)s AND observed_at <= %(at)s""",
        {"id": record.id, "at": cut_at},
    ).rowcount
