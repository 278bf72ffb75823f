"""``floodmark db prune``."""

from dataclasses import dataclass

from floodmark.store import pruning
from floodmark.store.connection import connect
from floodmark.store.pack_cache import remove_packs


@dataclass
class Pruned:
    run_count: int
    index_count: int
    dataset_count: int


def prune_database(
    database: str | None, *, keep_days: float, keep_runs: int, dry_run: bool
) -> Pruned:
    with connect(database) as connection:
        pruning.lock_out_writers(connection)
        run_count = pruning.prune_runs(connection, keep_days, keep_runs)
        tokens = pruning.prune_indexes(connection, keep_days)
        pruned = Pruned(run_count, len(tokens), pruning.prune_datasets(connection, keep_days))
        if dry_run:
            connection.rollback()
    if not dry_run:
        remove_packs(tokens)
    return pruned
