"""Building the index for a job's next results, once the alerts of its last are out."""

import logging
import time

import psycopg

from floodmark.errors import DatabaseError, IndexTooLargeError
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.intake import explained
from floodmark.jobs.scheduled.report import JobReport
from floodmark.jobs.session import Session
from floodmark.jobs.warn.index import ensure_index
from floodmark.jobs.warn.scene import Scene
from floodmark.jobs.warn.settings import Settings
from floodmark.notes import note
from floodmark.store.index import indexes
from floodmark.store.runs.loading import fetch_run, load_assessment
from floodmark.store.scheduled import results


def build_indexes(session: Session, config: Config, report: JobReport) -> None:
    """Index the scene of each series' last run in a pass. A failure here harms no alert."""
    if not config.forecast.index or report.waiting:
        return
    connection = session.connection
    for run_id in {one.forecast: one.run_id for one in report.results if one.run_id}.values():
        try:
            with connection.transaction():
                _build(connection, config, run_id)
        except IndexTooLargeError:
            note("The index would be too large, so each run goes without. The answer is the same.")
        except Exception as error:
            if connection.broken:
                raise
            why = error if isinstance(error, DatabaseError | psycopg.Error) else explained(error)
            line = (
                f"The index could not be built, so runs go without. The answer is the same. {why}"
            )
            events.log("index_failed", line, logging.WARNING, forecast=config.name)
        connection.commit()


def _build(connection: psycopg.Connection, config: Config, run_id: int) -> None:
    key = results.unindexed_scene(connection, run_id)
    if key is None or indexes.find_index(connection, key):
        return
    started = time.monotonic()
    run = load_assessment(connection, fetch_run(connection, run_id))
    scene = Scene(run.flood.cells, run.landmarks, dict(run.features))
    index_id, is_new = ensure_index(connection, key, scene.rule(Settings.of(config.options)))
    if is_new:
        pair_count = indexes.count_pairs(connection, index_id)
        size_bytes = results.index_bytes(connection, index_id)
        line = (
            f"Built index {index_id} in {time.monotonic() - started:.1f} s: {pair_count:,} pairs, "
            f"{size_bytes / 1e6:,.1f} MB in the database. index = false in [forecast] goes without."
        )
        sizes = {"index_id": index_id, "pair_count": pair_count, "size_bytes": size_bytes}
        events.log("index_built", line, forecast=config.name, **sizes)
