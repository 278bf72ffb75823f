"""Building the index for a job's next results, once the alerts of its last are out."""

import logging
import threading
import time
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import cast

import psycopg

from floodmark.errors import DatabaseError, IndexTooLargeError
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.intake import explained
from floodmark.jobs.warn.index import ensure_index
from floodmark.jobs.warn.scene import Scene
from floodmark.jobs.warn.settings import Settings
from floodmark.notes import note, progress_display
from floodmark.options import Detour
from floodmark.store.connection import connect
from floodmark.store.index import indexes
from floodmark.store.runs.loading import fetch_run, load_assessment
from floodmark.store.scheduled import results


class _StoppedError(Exception):
    """The job is ending."""


class BackgroundIndexer:
    """Builds beside a watching job, so that no result waits for an index."""

    def __init__(self) -> None:
        self._thread: threading.Thread | None = None
        self._connection: psycopg.Connection | None = None
        self._stopping = threading.Event()

    def start(self, connection: psycopg.Connection, config: Config) -> None:
        """Build any index that is missing. If a build is under way, a later pass will ask again."""
        if not (self._thread and self._thread.is_alive()) and _missing(connection, config):
            self._thread = threading.Thread(target=self._work, args=[config], daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Give up any build, which leaves nothing behind."""
        self._stopping.set()
        while self._thread and self._thread.is_alive():
            if connection := self._connection:
                with suppress(psycopg.Error):
                    connection.cancel()
            self._thread.join(0.2)

    def _work(self, config: Config) -> None:
        progress_display.set(lambda _description, _total: nullcontext(self._go_on))
        # The pass itself reports a database that is down.
        with (
            suppress(_StoppedError, DatabaseError, psycopg.Error),
            connect(config.database) as connection,
        ):
            self._connection = connection
            try:
                build_indexes(connection, config, self._stopping)
            finally:
                self._connection = None

    def _go_on(self, _amount: float) -> None:
        if self._stopping.is_set():
            raise _StoppedError


def build_indexes(
    connection: psycopg.Connection, config: Config, stopping: threading.Event | None = None
) -> None:
    """Index the scene of each series' newest run. A failure here harms no alert.

    A build that was cut short is made by the next pass. One that failed waits for the next run.
    """
    for run_id, key in _missing(connection, config).items():
        try:
            _build(connection, config, run_id, key)
        except Exception as error:
            if connection.broken or (stopping and stopping.is_set()):
                raise
            connection.rollback()
            results.give_up_index(connection, run_id)
            _report(config, error)
        connection.commit()


def _missing(connection: psycopg.Connection, config: Config) -> dict[int, indexes.IndexKey]:
    if not config.forecast.index:
        return {}
    keys = results.unindexed_runs(connection, config.name)
    return {run: key for run, key in keys.items() if not indexes.find_index(connection, key)}


def _report(config: Config, error: Exception) -> None:
    if isinstance(error, IndexTooLargeError):
        note("The index would be too large, so each run goes without. The answer is the same.")
        return
    why = error if isinstance(error, DatabaseError | psycopg.Error) else explained(error)
    line = f"The index could not be built, so runs go without. The answer is the same. {why}"
    events.log("index_failed", line, logging.WARNING, forecast=config.name)


def _build(
    connection: psycopg.Connection, config: Config, run_id: int, key: indexes.IndexKey
) -> None:
    started = time.monotonic()
    run = load_assessment(connection, fetch_run(connection, run_id))
    connection.commit()  # so that the tables of runs are not held while it builds
    scene = Scene(run.flood.cells, run.landmarks, dict(run.features))
    # The config may have been edited since the run.
    settings = replace(Settings.of(config.options), radius_m=key.radius_m)
    rule = scene.rule(replace(settings, detour=cast(Detour, key.detour or settings.detour)))
    index_id, is_new = ensure_index(connection, key, rule)
    if is_new:
        pair_count = indexes.count_pairs(connection, index_id)
        size_bytes = results.index_bytes(connection, index_id)
        line = (
            f"Built index {index_id} in {time.monotonic() - started:.1f} s: {pair_count:,} pairs, "
            f"{size_bytes / 1e6:,.1f} MB in the database. index = false in [forecast] goes without."
        )
        sizes = {"index_id": index_id, "pair_count": pair_count, "size_bytes": size_bytes}
        events.log("index_built", line, forecast=config.name, **sizes)
