"""The map of a stored run."""

from datetime import datetime
from pathlib import PurePath

from psycopg import Connection

from floodmark.render.map.content import DatedBy, MappedRun, date_of
from floodmark.store.runs.loading import StoredRun, load_assessment
from floodmark.store.scheduled.feed import freshness


def read_mapped_run(connection: Connection, run: StoredRun) -> MappedRun:
    dated_at, dated_by = date_of_run(run)
    if any(
        one.forecast == run.forecast and one.basis == "scenario" for one in freshness(connection)
    ):
        dated_by = "scenario"
    title = run.forecast or PurePath(run.source).name
    return MappedRun(load_assessment(connection, run), title, dated_at, dated_by)


def date_of_run(run: StoredRun) -> tuple[datetime, DatedBy]:
    """A forecast dated ahead of the clock is no fresher for it."""
    if run.forecast_at and run.forecast_at > run.created_at:
        return run.created_at, "run"
    if run.forecast_at:
        return run.forecast_at, "forecast"
    return date_of(run.started_at, run.created_at, "run")
