"""Dropping old runs, and whatever only they used.

A row that anything refers to by a plain foreign key is kept. That is how a live alert keeps its
run, and a run its index and its sets, without this module having to know of each.
"""

from uuid import UUID

from psycopg import Connection, sql

from floodmark.store.bulk import data_table
from floodmark.store.connection import fetch_value
from floodmark.store.pairs import drop_partition
from floodmark.store.runs import PARTITIONED_TABLES, RUNS_PER_PARTITION


def lock_out_writers(connection: Connection) -> None:
    """Wait for loads and runs in progress, lest a set go between being found and being used."""
    connection.execute("LOCK floodmark_data.dataset IN EXCLUSIVE MODE")


def prune_runs(connection: Connection, keep_days: float, keep_runs: int) -> int:
    old = """created_at < now() - %s * interval '1 day' AND id NOT IN (
        SELECT id FROM (
            SELECT id, row_number() OVER (
                PARTITION BY forecast ORDER BY forecast_at DESC NULLS LAST, id DESC
            ) FROM floodmark_data.run
        ) newest WHERE row_number <= %s)"""
    run_ids = _delete_unused(connection, "run", old, [keep_days, keep_runs])
    last_id = fetch_value(
        connection,
        "SELECT pg_sequence_last_value(pg_get_serial_sequence('floodmark_data.run', 'id'))",
    )
    for block in {run_id // RUNS_PER_PARTITION for run_id in run_ids}:
        in_use = "SELECT true FROM floodmark_data.run WHERE id / %s = %s LIMIT 1"
        is_kept = block == last_id // RUNS_PER_PARTITION or fetch_value(
            connection, in_use, [RUNS_PER_PARTITION, block]
        )
        statement = "DELETE FROM {} WHERE run_id = ANY({})" if is_kept else "DROP TABLE {0}"
        for table in PARTITIONED_TABLES:
            partition = data_table(f"{table}_p{block}")
            connection.execute(sql.SQL(statement).format(partition, run_ids))
    return len(run_ids)


def prune_indexes(connection: Connection, keep_days: float) -> list[UUID]:
    """Drop old indexes that no run uses and no other borrows from, and return their tokens."""
    token_of: dict[int, UUID] = dict(
        connection.execute("SELECT id, token FROM floodmark_data.pair_index").fetchall()
    )
    old = """created_at < now() - %s * interval '1 day' AND NOT EXISTS (
        SELECT FROM floodmark_data.index_landmark
        WHERE source_index_id = t.id AND index_id <> t.id)"""
    tokens = []
    while index_ids := _delete_unused(connection, "pair_index", old, [keep_days], "index_landmark"):
        for index_id in index_ids:
            tokens.append(token_of[index_id])
            drop_partition(connection, index_id)
    return tokens


def prune_datasets(connection: Connection, keep_days: float) -> int:
    """Drop the sets that have no name and that nothing refers to."""
    old = "loaded_at < now() - %s * interval '1 day'"
    dataset_ids = _delete_unused(connection, "dataset", old, [keep_days])
    connection.execute(
        "DELETE FROM floodmark_data.mesh_cell WHERE dataset_id = ANY(%s)", [dataset_ids]
    )
    return len(dataset_ids)


def _delete_unused(
    connection: Connection, table: str, condition: str, params: list[float], ignore: str = ""
) -> list[int]:
    referrers = connection.execute(
        """SELECT n.nspname, r.relname, a.attname
           FROM pg_constraint c
           JOIN pg_class r ON r.oid = c.conrelid
           JOIN pg_namespace n ON n.oid = r.relnamespace
           JOIN pg_attribute a ON (a.attrelid, a.attnum) = (c.conrelid, c.conkey[1])
           WHERE c.confrelid = %s::regclass AND c.confdeltype IN ('a', 'r') AND r.relname <> %s""",
        [f"floodmark_data.{table}", ignore],
    )
    unused = [
        sql.SQL("NOT EXISTS (SELECT FROM {} r WHERE r.{} = t.id)").format(
            sql.Identifier(schema, name), sql.Identifier(column)
        )
        for schema, name, column in referrers
    ]
    statement = sql.SQL("DELETE FROM {} t WHERE {} RETURNING id").format(
        data_table(table), sql.SQL(" AND ").join([sql.SQL(condition), *unused])
    )
    return [row[0] for row in connection.execute(statement, params)]
