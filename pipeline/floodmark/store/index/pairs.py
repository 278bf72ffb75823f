"""The B-tree table of pairs. Each index's own pairs are one partition."""

from collections.abc import Iterable, Iterator

from psycopg import Connection, sql

from floodmark.store.bulk import copy_arrays, data_table, decode_records
from floodmark.store.queries import fetch_value
from floodmark.warning.pairs import Pairs

_COLUMNS = {"index_id": "i4", "cell": "i8", "landmark": "i4", "sector": "i2", "distance_m": "f4"}
_FETCH_BATCH = 1_000_000


def partition_name(index_id: int) -> str:
    return f"pair_p{index_id}"


def create_partition(connection: Connection, index_id: int) -> None:
    """Make the table apart, with no key yet. Its check lets it be attached without a scan."""
    statement = sql.SQL("CREATE TABLE {} (LIKE floodmark_data.pair, CHECK (index_id = {}))")
    connection.execute(statement.format(data_table(partition_name(index_id)), index_id))


def copy_pairs(
    connection: Connection, index_id: int, batches: Iterable[Pairs], *, freeze: bool
) -> int:
    """Append pairs that hold cell ids, and return how many."""
    count = 0

    def columns() -> Iterator[list[object]]:
        nonlocal count
        for batch in batches:
            count += len(batch.cell)
            yield [index_id, batch.cell, batch.landmark, batch.sector, batch.distance_m]

    copy_arrays(connection, partition_name(index_id), _COLUMNS, columns(), freeze=freeze)
    return count


def add_btree(connection: Connection, index_id: int) -> None:
    statements = sql.SQL("CREATE INDEX ON {0} (cell) WITH (fillfactor = 100); ANALYZE {0}")
    connection.execute(statements.format(data_table(partition_name(index_id))))


def attach_partition(connection: Connection, index_id: int) -> None:
    statement = sql.SQL("ALTER TABLE floodmark_data.pair ATTACH PARTITION {} FOR VALUES IN ({})")
    connection.execute(statement.format(data_table(partition_name(index_id)), index_id))


def drop_partition(connection: Connection, index_id: int) -> None:
    statement = sql.SQL("DROP TABLE IF EXISTS {}")
    connection.execute(statement.format(data_table(partition_name(index_id))))


def fetch_pairs(connection: Connection, index_id: int) -> Iterator[Pairs]:
    """Yield an index's own pairs, under their cell ids, ordered by cell and then landmark."""
    own = f"FROM floodmark_data.{partition_name(index_id)} WHERE cell > %s"
    after = -1
    while True:
        find_last = f"SELECT cell {own} ORDER BY cell OFFSET {_FETCH_BATCH} LIMIT 1"
        last = fetch_value(connection, find_last, [after])
        (content,) = next(
            connection.execute(
                f"""SELECT string_agg(int8send(cell) || int4send(landmark) || int2send(sector)
                                      || float4send(distance_m), '')
                    {own} AND cell <= %s""",
                [after, 2**62 if last is None else last],
                binary=True,
            )
        )
        if content:
            pairs = Pairs(*decode_records(content, ["i8", "i4", "i2", "f4"]))
            yield pairs.only(
                (pairs.cell * (int(pairs.landmark.max()) + 1) + pairs.landmark).argsort()
            )
        if last is None:
            return
        after = last
