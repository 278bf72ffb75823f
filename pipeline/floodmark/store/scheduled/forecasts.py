"""The series that a job tracks alerts in, and how each is faring."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from psycopg import Connection

from floodmark.store.queries import fetch_value, lock

LONGEST_LEAD = timedelta(minutes=15)
"""How far ahead of the clock a message may be dated. Beyond that, the clock has gone back."""
UNTOLD, REVIEW = "untold", "review"
"""Stand-ins for the key of a review: the newest result sent nothing; or alerts have lapsed."""


def lock_job(connection: Connection, job: str) -> None:
    """Wait for any other process of this job. Its messages are then numbered in commit order."""
    lock(connection, f"job {job}")


def register(
    connection: Connection,
    job: str,
    bases: Mapping[str, str],
    folder: str | None,
    stale_after: timedelta,
) -> None:
    """Record a job's series, given with their bases, and retire any that it no longer has."""
    retire(connection, job, keep=list(bases))
    connection.execute(
        """INSERT INTO floodmark_data.forecast (name, basis, job, folder, stale_after)
           SELECT name, basis, %s, %s, %s FROM unnest(%s::text[], %s::text[]) given (name, basis)
           ON CONFLICT (name) DO UPDATE
           SET folder = excluded.folder, stale_after = excluded.stale_after, checked_at = now(),
               is_retired = false""",
        [job, folder, stale_after, list(bases), list(bases.values())],
    )


def retire(connection: Connection, job: str, keep: list[str]) -> int:
    """Stop expecting forecasts of a job's series, but for those to keep."""
    return connection.execute(
        "UPDATE floodmark_data.forecast SET is_retired = true WHERE job = %s AND name <> ALL(%s)",
        [job, keep],
    ).rowcount


def is_running(connection: Connection, job: str) -> bool:
    """Tell whether a job has made a pass, and has not been retired since."""
    query = "SELECT true FROM floodmark_data.forecast WHERE job = %s AND NOT is_retired LIMIT 1"
    return bool(fetch_value(connection, query, [job]))


def job_names(connection: Connection) -> list[str]:
    query = "SELECT DISTINCT job FROM floodmark_data.forecast ORDER BY job"
    return [job for (job,) in connection.execute(query)]


def sharing_folder(connection: Connection, folder: str) -> dict[str, datetime | None]:
    """Return the series that publish in a folder, with when each last had a good forecast."""
    query = "SELECT name, received_at FROM floodmark_data.forecast WHERE folder = %s ORDER BY name"
    return dict(connection.execute(query, [folder]).fetchall())


def record_forecast(
    connection: Connection, name: str, forecast_at: datetime, now: datetime, run_id: int | None
) -> None:
    connection.execute(
        """UPDATE floodmark_data.forecast
           SET forecast_at = %s, received_at = %s, run_id = coalesce(%s, run_id) WHERE name = %s""",
        [forecast_at, now, run_id, name],
    )


def record_failure(connection: Connection, names: list[str], failure: str, now: datetime) -> None:
    connection.execute(
        "UPDATE floodmark_data.forecast SET failed_at = %s, failure = %s WHERE name = ANY(%s)",
        [now, failure, names],
    )


def fetch_evidence(connection: Connection, name: str) -> str | None:
    query = "SELECT evidence FROM floodmark_data.forecast WHERE name = %s"
    evidence: str | None = fetch_value(connection, query, [name])
    return evidence


def store_evidence(connection: Connection, name: str, evidence: str) -> None:
    query = "UPDATE floodmark_data.forecast SET evidence = %s WHERE name = %s"
    connection.execute(query, [evidence, name])


def newest_run_id(connection: Connection, name: str) -> int | None:
    query = "SELECT run_id FROM floodmark_data.forecast WHERE name = %s"
    run_id: int | None = fetch_value(connection, query, [name])
    return run_id


def last_review(connection: Connection, name: str) -> tuple[str, str] | None:
    """Return the key and the status under which the newest result was last looked at."""
    query = """SELECT review_key, review_status FROM floodmark_data.forecast
               WHERE name = %s AND review_key IS NOT NULL"""
    return connection.execute(query, [name]).fetchone()


def record_review(connection: Connection, name: str, key: str, status: str) -> None:
    query = "UPDATE floodmark_data.forecast SET review_key = %s, review_status = %s WHERE name = %s"
    connection.execute(query, [key, status, name])


def ask_for_review(connection: Connection, name: str) -> None:
    query = (
        "UPDATE floodmark_data.forecast SET review_key = %s WHERE name = %s AND review_key <> %s"
    )
    connection.execute(query, [REVIEW, name, UNTOLD])


def set_clock(connection: Connection, job: str, now: datetime) -> bool:
    """Record the job's clock, and tell whether it has gone back since the last pass."""
    values = {"job": job, "now": now, "ahead": now + LONGEST_LEAD}
    went_back = connection.execute(
        """UPDATE floodmark_data.forecast
           SET received_at = CASE WHEN received_at > %(now)s THEN %(now)s ELSE received_at END,
               failed_at = CASE WHEN failed_at > %(now)s THEN %(now)s ELSE failed_at END
           WHERE job = %(job)s AND greatest(clock_at, sent_at, received_at) > %(ahead)s""",
        values,
    ).rowcount
    connection.execute(
        """UPDATE floodmark_data.forecast
           SET clock_at = %(now)s, sent_at = CASE WHEN sent_at <= %(ahead)s THEN sent_at END
           WHERE job = %(job)s""",
        values,
    )
    return went_back > 0


def next_sent_at(connection: Connection, name: str, now: datetime) -> datetime:
    """Return a whole second later than any message of the series, as readers order by it.

    A time left by a clock that was far ahead is dropped: a message is not in effect before it.
    """
    sent_at: datetime = fetch_value(
        connection,
        """UPDATE floodmark_data.forecast
           SET sent_at = CASE WHEN sent_at BETWEEN %(now)s AND %(now)s + %(lead)s
                              THEN sent_at + '1 second' ELSE %(now)s END
           WHERE name = %(name)s RETURNING sent_at""",
        {"now": now.replace(microsecond=0), "name": name, "lead": LONGEST_LEAD},
    )
    return sent_at.astimezone(now.tzinfo)
