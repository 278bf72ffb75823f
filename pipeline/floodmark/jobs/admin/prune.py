"""``floodmark db prune``."""

from dataclasses import dataclass
from uuid import UUID

from floodmark.notes import collect_notes
from floodmark.store import history, pruning
from floodmark.store.connection import connect
from floodmark.store.index import builds
from floodmark.store.index.pack_cache import remove_packs

_RESUMABLE_DAYS = 1


@dataclass
class Pruned:
    run_count: int = 0
    index_count: int = 0
    """Half-built ones too."""
    dataset_count: int = 0
    alert_count: int = 0
    reading_count: int = 0


def prune_database(
    database: str | None,
    *,
    keep_days: float,
    keep_runs: int,
    dry_run: bool,
    keep_alert_days: float | None = None,
    keep_rain_days: float | None = None,
) -> Pruned:
    pruned = Pruned()
    with collect_notes(), connect(database) as connection:
        # Years of history can take a while to drop, so it goes before forecasts are locked out.
        with connection.transaction(force_rollback=dry_run):
            if keep_alert_days is not None:
                pruned.alert_count = history.prune_alerts(connection, keep_alert_days)
            if keep_rain_days is not None:
                pruned.reading_count = history.prune_rain(connection, keep_rain_days)

        def drop_unused() -> list[UUID]:
            pruned.run_count = pruning.prune_runs(connection, keep_days, keep_runs)
            tokens = pruning.prune_indexes(connection, keep_days)
            days = min(keep_days, _RESUMABLE_DAYS)
            tokens += builds.drop_abandoned(connection, older_than_days=days)
            pruned.index_count = len(tokens)
            pruned.dataset_count = pruning.prune_datasets(connection, keep_days)
            if not dry_run:
                pruning.drop_unused_partitions(connection)
            return tokens

        tokens = pruning.between_jobs(connection, drop_unused, dry_run=dry_run)
    if not dry_run:
        remove_packs(tokens)
    return pruned
