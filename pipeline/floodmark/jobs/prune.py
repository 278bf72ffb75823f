"""``floodmark db prune``."""

from dataclasses import dataclass

from floodmark.store import builds, pruning
from floodmark.store.connection import connect
from floodmark.store.pack_cache import remove_packs

_RESUMABLE_DAYS = 1


@dataclass
class Pruned:
    run_count: int
    index_count: int
    """Half-built ones too."""
    dataset_count: int


def prune_database(
    database: str | None, *, keep_days: float, keep_runs: int, dry_run: bool
) -> Pruned:
    with connect(database) as connection:
        pruning.lock_out_writers(connection)
        run_count = pruning.prune_runs(connection, keep_days, keep_runs)
        tokens = pruning.prune_indexes(connection, keep_days)
        days = min(keep_days, _RESUMABLE_DAYS)
        tokens += builds.drop_abandoned(connection, older_than_days=days)
        pruned = Pruned(run_count, len(tokens), pruning.prune_datasets(connection, keep_days))
        if dry_run:
            connection.rollback()
    if not dry_run:
        remove_packs(tokens)
    return pruned
