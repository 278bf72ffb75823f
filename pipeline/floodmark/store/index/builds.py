"""Indexes that are built in many transactions, a tile in each.

Until it is finished, a build has no row in ``pair_index`` and its table is no partition of
``pair``, so no view or run can see it. Whoever changes that table locks the build's row first.
"""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from uuid import UUID, uuid4

from psycopg import Connection

from floodmark.arrays import fingerprint
from floodmark.errors import DatabaseError
from floodmark.store.index import pairs
from floodmark.store.index.indexes import IndexKey
from floodmark.store.queries import fetch_value
from floodmark.warning.pairs import Pairs

_LOCK_ID = "hashtextextended('floodmark build ' || {}, 0)"


@dataclass(frozen=True)
class Build:
    id: int
    token: UUID


def claim(connection: Connection, key: IndexKey, *, wait: bool) -> bool:
    """Become the one who directs this build, until the connection closes."""
    function = "pg_advisory_lock" if wait else "pg_try_advisory_lock"
    query = f"SELECT {function}({_LOCK_ID.format('%s')})"
    return fetch_value(connection, query, [_subject(key)]) is not False


def begin_or_resume(connection: Connection, key: IndexKey, plan: str) -> Build:
    """Take up what an earlier command left of a claimed build, if it had the same plan."""
    values = {"subject": _subject(key), "plan": plan, "token": uuid4()}
    _drop(connection, "subject = %(subject)s AND plan <> %(plan)s FOR UPDATE", values)
    resume = """UPDATE floodmark_data.index_build SET started_at = now()
                WHERE subject = %(subject)s RETURNING id, token"""
    if row := connection.execute(resume, values).fetchone():
        return Build(*row)
    begin = """INSERT INTO floodmark_data.index_build (id, subject, plan, token)
               VALUES (nextval(pg_get_serial_sequence('floodmark_data.pair_index', 'id')),
                       %(subject)s, %(plan)s, %(token)s) RETURNING id, token"""
    build = Build(*next(connection.execute(begin, values)))
    pairs.create_partition(connection, build.id)
    return build


def done_tiles(connection: Connection, build: Build) -> dict[int, int]:
    """Return the number of pairs in each tile that is done."""
    query = "SELECT tile, pair_count FROM floodmark_data.index_tile WHERE build_id = %s"
    return dict(connection.execute(query, [build.id]).fetchall())


def store_tile(connection: Connection, build: Build, tile: int, batches: Iterable[Pairs]) -> None:
    """Store a tile's pairs, unless that is done already or the build is over."""
    # This waits for anyone who is storing the same tile, and then yields to them.
    is_ours = connection.execute(
        """INSERT INTO floodmark_data.index_tile (build_id, tile, pair_count)
           SELECT id, %s, 0 FROM floodmark_data.index_build WHERE id = %s FOR KEY SHARE
           ON CONFLICT DO NOTHING""",
        [tile, build.id],
    ).rowcount
    if is_ours:
        pair_count = pairs.copy_pairs(connection, build.id, batches, freeze=False)
        connection.execute(
            """UPDATE floodmark_data.index_tile SET pair_count = %s
               WHERE build_id = %s AND tile = %s""",
            [pair_count, build.id, tile],
        )


def close(connection: Connection, build: Build, tile_count: int) -> int:
    """End a build, leaving its table to the caller, and return how many pairs that should hold."""
    done = done_tiles(connection, build)
    if len(done) != tile_count:
        raise DatabaseError(
            f"Only {len(done):,} of the index's {tile_count:,} tiles reached the database. "
            "Run the same command again to build the rest."
        )
    connection.execute("DELETE FROM floodmark_data.index_build WHERE id = %s", [build.id])
    return sum(done.values())


def drop_abandoned(
    connection: Connection, *, older_than_days: float = 0, key: IndexKey | None = None
) -> list[UUID]:
    """Drop builds that nobody directs or writes to, and return their tokens."""
    condition = f"""started_at <= now() - %(days)s * interval '1 day'
        AND subject = coalesce(%(subject)s, subject)
        AND pg_try_advisory_xact_lock({_LOCK_ID.format("subject")}) FOR UPDATE SKIP LOCKED"""
    return _drop(connection, condition, {"days": older_than_days, "subject": key and _subject(key)})


def _drop(connection: Connection, condition: str, values: dict[str, object]) -> list[UUID]:
    dropped = connection.execute(
        f"""DELETE FROM floodmark_data.index_build
            WHERE id IN (SELECT id FROM floodmark_data.index_build WHERE {condition})
            RETURNING id, token""",
        values,
    ).fetchall()
    for index_id, _ in dropped:
        pairs.drop_partition(connection, index_id)
    return [token for _, token in dropped]


def _subject(key: IndexKey) -> str:
    return fingerprint(*astuple(key))
