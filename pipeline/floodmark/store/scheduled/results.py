"""The files that a job has seen, and what became of each."""

from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, TypeAlias

from psycopg import Connection

from floodmark.store.queries import fetch_value

Kind: TypeAlias = Literal["flood", "readings"]
State: TypeAlias = Literal["used", "late", "failed"]

FURTHEST_AHEAD = timedelta(hours=24)
"""A forecast dated further ahead than this may be a slip, which must not silence the true ones."""


@dataclass(frozen=True, kw_only=True)
class Identity:
    """A result is the same as another when its path, forecast time and digest all are."""

    job: str
    kind: Kind
    path: str
    forecast_at: datetime
    time_source: Literal["name", "metadata", "modified"]
    written_at: datetime
    digest: str
    stamp: str


class Attempt(NamedTuple):
    result_id: int
    number: int
    first_at: datetime


def settled_stamps(
    connection: Connection, job: str, kind: Kind, paths: list[str], setup: str
) -> set[tuple[str, str]]:
    """Return the paths and stamps that need no further look.

    A failure gets another when the setup changes, unless it could by then only be late.
    """
    query = """SELECT path, stamp FROM floodmark_data.result
               WHERE job = %(job)s AND kind = %(kind)s AND path = ANY(%(paths)s)
                 AND (state IN ('used', 'late') OR state = 'failed' AND (
                     setup = %(setup)s OR kind = 'flood' AND forecast_at < (
                         SELECT forecast_at FROM floodmark_data.forecast WHERE name = %(job)s)))"""
    values = {"job": job, "kind": kind, "paths": paths, "setup": setup}
    return set(connection.execute(query, values).fetchall())


def has_used_path(connection: Connection, identity: Identity) -> bool:
    query = """SELECT true FROM floodmark_data.result
               WHERE job = %s AND path = %s AND state IN ('used', 'late') LIMIT 1"""
    return bool(fetch_value(connection, query, [identity.job, identity.path]))


def named_sets(connection: Connection) -> str:
    """Return a text that changes whenever a name is given to another version of a set."""
    query = (
        "SELECT array_agg(dataset_id ORDER BY kind, name)::text FROM floodmark_data.dataset_name"
    )
    return str(fetch_value(connection, query))


def start_attempt(
    connection: Connection, identity: Identity, setup: str, now: datetime
) -> Attempt | None:
    """Note that work on a result begins. None means that it has been seen."""
    again = "r.state = 'failed' AND (r.setup, r.stamp) <> (excluded.setup, excluded.stamp)"
    row = connection.execute(
        f"""INSERT INTO floodmark_data.result AS r (job, kind, path, forecast_at, time_source,
                written_at, digest, stamp, state, attempt_count, setup, seen_at)
            VALUES (%(job)s, %(kind)s, %(path)s, %(forecast_at)s, %(time_source)s, %(written_at)s,
                    %(digest)s, %(stamp)s, 'started', 1, %(setup)s, %(now)s)
            ON CONFLICT (job, path, forecast_at, digest) DO UPDATE
            SET stamp = excluded.stamp, written_at = excluded.written_at, setup = excluded.setup,
                state = CASE WHEN {again} THEN 'started' ELSE r.state END,
                attempt_count = CASE WHEN {again} THEN 1
                                     ELSE r.attempt_count + (r.state = 'started')::int END
            RETURNING state, id, attempt_count, seen_at""",
        asdict(identity) | {"setup": setup, "now": now},
    ).fetchall()[0]
    return Attempt(*row[1:]) if row[0] == "started" else None


def settle_if_renamed(connection: Connection, result_id: int) -> None:
    """Give a file the outcome that it had under another name, if it had one.

    Content and forecast time are not enough: some models date all their dry runs alike.
    """
    connection.execute(
        """UPDATE floodmark_data.result new SET state = old.state, run_id = old.run_id
           FROM floodmark_data.result old
           WHERE new.id = %s AND new.state = 'started' AND old.state IN ('used', 'late')
             AND (old.job, old.kind, old.forecast_at, old.written_at, old.digest)
               = (new.job, new.kind, new.forecast_at, new.written_at, new.digest)""",
        [result_id],
    )


def is_unfinished(connection: Connection, result_id: int) -> bool:
    query = "SELECT state = 'started' FROM floodmark_data.result WHERE id = %s"
    return bool(fetch_value(connection, query, [result_id]))


def finish(
    connection: Connection,
    result_id: int,
    state: State | Literal["started"],
    *,
    run_id: int | None = None,
    error: str | None = None,
) -> None:
    query = "UPDATE floodmark_data.result SET state = %s, run_id = %s, error = %s WHERE id = %s"
    connection.execute(query, [state, run_id, error, result_id])


def forget(connection: Connection, result_id: int) -> None:
    connection.execute("DELETE FROM floodmark_data.result WHERE id = %s", [result_id])


def newest_forecast_at(
    connection: Connection, identity: Identity, now: datetime
) -> datetime | None:
    """Return the latest time of a used forecast that this one must not be older than.

    A time in a name is hours before its file is written, so a stray file that is dated only by its
    writing would make the named forecasts after it late.
    """
    unlike = "modified" if identity.time_source == "name" else ""
    newest: datetime | None = fetch_value(
        connection,
        """SELECT max(forecast_at) FROM floodmark_data.result
           WHERE job = %s AND kind = 'flood' AND state = 'used' AND time_source <> %s
             AND (forecast_at <= seen_at + %s OR %s)""",
        [identity.job, unlike, FURTHEST_AHEAD, identity.forecast_at > now + FURTHEST_AHEAD],
    )
    return newest
