"""Dropping old runs, and whatever only they used.

A row that anything refers to by a plain foreign key is kept. That is how a run keeps its index and
its sets, and a live alert its meshes, without this module having to know of each.
"""

import time
from collections.abc import Callable
from typing import TypeVar
from uuid import UUID

from psycopg import Connection, errors, sql

from floodmark.notes import note
from floodmark.store.bulk import data_table
from floodmark.store.queries import fetch_value
from floodmark.store.runs.saving import PARTITIONED_TABLES, RUNS_PER_PARTITION

Answer = TypeVar("Answer")

_LONGEST_WAIT = "500ms"  # less than it takes PostgreSQL to end a deadlock by failing either side
_PAUSE_S = 1.0


def between_jobs(connection: Connection, work: Callable[[], Answer], *, dry_run: bool) -> Answer:
    """Do some work in a transaction of its own, at a moment when no load or run is in progress.

    Whoever asks for a lock queues behind those who already wait for it. So a prune that simply
    waited for a long job would hold up every forecast meanwhile: it backs off instead.
    """
    while True:
        try:
            with connection.transaction(force_rollback=dry_run):
                connection.execute(f"SET LOCAL lock_timeout = '{_LONGEST_WAIT}'")
                connection.execute("LOCK floodmark_data.dataset IN EXCLUSIVE MODE")
                return work()
        except errors.LockNotAvailable:
            note("Waiting for the jobs in progress to end.")
            time.sleep(_PAUSE_S)


def prune_runs(connection: Connection, keep_days: float, keep_runs: int) -> int:
    old = """created_at < now() - %s * interval '1 day' AND id NOT IN (
        SELECT id FROM (
            SELECT id, row_number() OVER (
                PARTITION BY forecast ORDER BY id DESC
            ) FROM floodmark_data.run
        ) newest WHERE row_number <= %s)"""
    run_ids = _delete_unused(connection, "run", old, [keep_days, keep_runs])
    for block in {run_id // RUNS_PER_PARTITION for run_id in run_ids}:
        in_use = "SELECT true FROM floodmark_data.run WHERE id / %s = %s LIMIT 1"
        if fetch_value(connection, in_use, [RUNS_PER_PARTITION, block]):  # or else it goes whole
            for table in PARTITIONED_TABLES:
                delete = sql.SQL("DELETE FROM {} WHERE run_id = ANY(%s)")
                connection.execute(delete.format(data_table(f"{table}_p{block}")), [run_ids])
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
        tokens += [token_of[index_id] for index_id in index_ids]
    return tokens


def prune_datasets(connection: Connection, keep_days: float) -> int:
    """Drop the sets that have no name and that nothing refers to."""
    is_spent = "NOT EXISTS (SELECT FROM floodmark_data.rain_weight WHERE weighing_id = t.id)"
    _delete_unused(connection, "rain_weighing", is_spent, [])
    old = "loaded_at < now() - %s * interval '1 day'"
    dataset_ids = _delete_unused(connection, "dataset", old, [keep_days])
    connection.execute(
        "DELETE FROM floodmark_data.mesh_cell WHERE dataset_id = ANY(%s)", [dataset_ids]
    )
    return len(dataset_ids)


def drop_unused_partitions(connection: Connection) -> None:
    """Drop the tables of runs and indexes that have gone. No view shows their rows meanwhile."""
    query = r"""
        SELECT c.relname FROM pg_inherits JOIN pg_class c ON c.oid = inhrelid
        WHERE inhparent = ANY(%s::regclass[]) AND substring(c.relname FROM '\d+$')::int NOT IN ({})
        ORDER BY inhparent"""
    for wholes, in_use in (
        (PARTITIONED_TABLES, f"SELECT id / {RUNS_PER_PARTITION} FROM floodmark_data.run"),
        (["pair"], "SELECT id FROM floodmark_data.pair_index"),
    ):
        names = [f"floodmark_data.{whole}" for whole in wholes]
        unused = [data_table(name) for (name,) in connection.execute(query.format(in_use), [names])]
        if unused:
            _drop_unless_read(connection, unused)


def _drop_unless_read(connection: Connection, tables: list[sql.Identifier]) -> None:
    """Dropping a partition waits for every reader of the whole table, and forecasts wait for us."""
    try:
        with connection.transaction():
            connection.execute(sql.SQL("DROP TABLE {}").format(sql.SQL(", ").join(tables)))
    except errors.LockNotAvailable:
        note(
            "A query, a backup or an open transaction is reading the tables, so some of their "
            "disk is not free yet. The next prune frees it."
        )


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
