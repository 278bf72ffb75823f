"""The files that a job has seen, and what became of each."""

from dataclasses import asdict, dataclass, fields
from datetime import datetime
from typing import Literal, NamedTuple, TypeAlias

from psycopg import Connection
from psycopg.rows import dict_row

from floodmark.alerts.standing import CLOCK_SLACK, Size, TimeSource, Used
from floodmark.formats.output import to_json
from floodmark.store.index.indexes import IndexKey
from floodmark.store.index.pairs import partition_name
from floodmark.store.queries import fetch_value

Kind: TypeAlias = Literal["flood", "readings"]
State: TypeAlias = Literal["used", "late", "failed"]

_REMEMBERED = 200
"""How many of the last results a new one is compared with."""


@dataclass(frozen=True, kw_only=True)
class Identity:
    """A result is the same as another when its path, forecast time and digest all are."""

    job: str
    kind: Kind
    path: str
    forecast_at: datetime
    time_source: TimeSource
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
                         SELECT max(forecast_at) FROM floodmark_data.result
                         WHERE job = %(job)s AND kind = 'flood' AND state = 'used'
                           AND forecast_at <= seen_at + %(slack)s)))"""
    values = {"job": job, "kind": kind, "paths": paths, "setup": setup, "slack": CLOCK_SLACK}
    return set(connection.execute(query, values).fetchall())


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
        """UPDATE floodmark_data.result new SET state = old.state, run_id = old.run_id,
               moment = old.moment, zone = old.zone, files = '{}'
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


def describe(
    connection: Connection,
    identity: Identity,
    zone: str,
    moment: str | None,
    files: dict[str, str],
    size: Size | None,
) -> None:
    """Record which forecast a result is of. One that was read along with another has no files."""
    connection.execute(
        """UPDATE floodmark_data.result
           SET zone = %s, moment = %s, files = %s, size = %s,
               used_number = 1 + coalesce((SELECT max(used_number) FROM floodmark_data.result
                                           WHERE job = %s), 0)
           WHERE (job, path, forecast_at, digest) = (%s, %s, %s, %s)""",
        [
            *(zone, moment, to_json(files), size and to_json(size), identity.job),
            *(identity.job, identity.path, identity.forecast_at, identity.digest),
        ],
    )


def recently_used(connection: Connection, job: str) -> list[Used]:
    """Return the last results that were read, in the order in which they were."""
    rows = connection.cursor(row_factory=dict_row).execute(
        """SELECT path, forecast_at, time_source, seen_at, zone, moment, size, run_id,
                  coalesce(files, jsonb_build_object(path, stamp)) AS files
           FROM floodmark_data.result
           WHERE job = %s AND kind = 'flood' AND state = 'used' AND files IS DISTINCT FROM '{}'
           ORDER BY used_number DESC NULLS LAST, id DESC LIMIT %s""",
        [job, _REMEMBERED],
    )
    used = [Used(size=Size(*size) if (size := row.pop("size")) else None, **row) for row in rows]
    return used[::-1]


def rewind(connection: Connection, job: str, now: datetime) -> None:
    """Correct the times at which results were seen by a clock that was ahead."""
    query = "UPDATE floodmark_data.result SET seen_at = %s WHERE job = %s AND seen_at > %s"
    connection.execute(query, [now, job, now])


def had_water(connection: Connection, run_id: int | None) -> bool:
    query = "SELECT wet_cell_count > 0 FROM floodmark_data.run WHERE id = %s"
    return bool(fetch_value(connection, query, [run_id]))


def unindexed_runs(connection: Connection, job: str) -> dict[int, IndexKey]:
    """Return the newest run of each of a job's series that had no index and could use one.

    A file that lists only what floods has other cells each time, so an index would serve once.
    """
    query = f"""SELECT r.id, {", ".join(f"r.{field.name}" for field in fields(IndexKey))}
                FROM floodmark_data.forecast f JOIN floodmark_data.run r ON r.id = f.run_id
                WHERE f.job = %s AND NOT f.is_retired AND r.id IS DISTINCT FROM f.unindexed_run_id
                  AND r.index_id IS NULL AND r.method = 'c2l' AND NOT r.dry_outside
                ORDER BY r.id"""
    return {run_id: IndexKey(*key) for run_id, *key in connection.execute(query, [job])}


def give_up_index(connection: Connection, run_id: int) -> None:
    query = "UPDATE floodmark_data.forecast SET unindexed_run_id = run_id WHERE run_id = %s"
    connection.execute(query, [run_id])


def index_bytes(connection: Connection, index_id: int) -> int:
    """Return the size of an index's own table of pairs, with its B-tree."""
    query = "SELECT coalesce(pg_total_relation_size(to_regclass('floodmark_data.' || %s)), 0)"
    return int(fetch_value(connection, query, [partition_name(index_id)]))
