"""Which run is the newest of each series, and whether it can still be trusted."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from psycopg import Connection

from floodmark.errors import InputError, NotFoundError
from floodmark.jobs.warn.stored_map import date_of_run
from floodmark.store.queries import fetch_value
from floodmark.store.runs.loading import StoredRun, fetch_run, list_runs
from floodmark.store.scheduled.feed import Freshness, freshness
from floodmark.text import listing


@dataclass(frozen=True, kw_only=True)
class Series:
    """A scheduled forecast, or with no name, the runs made by hand."""

    forecast: str | None
    run_id: int | None = None
    warning_count: int | None = None
    dated_at: datetime | None = None
    """What the newest forecast's age counts from."""
    stale_at: datetime | None = None
    is_stale: bool = True
    """True too when no forecast has come yet."""
    has_failed: bool = False
    """Whether a file has failed since the newest good one."""


def all_series(connection: Connection, stale_after_s: float) -> list[Series]:
    """Return the scheduled forecasts by name, and then the runs made by hand if there are any."""
    now, by_hand = database_time(connection), list_runs(connection, limit=1, forecast="")
    return [
        *(_scheduled(connection, state, now) for state in freshness(connection)),
        *(_ending_in(run, timedelta(seconds=stale_after_s), now) for run in by_hand),
    ]


def watched(series: list[Series], forecast: str | None) -> list[Series]:
    """Return the series that is named, or else the scheduled ones, or else the one by hand."""
    if forecast is None:
        return [one for one in series if one.forecast] or series
    if named := [one for one in series if (one.forecast or "") == forecast]:
        return named
    raise NotFoundError(f"There is no forecast {forecast!r}. /health lists the forecasts.")


def newest_run_id(series: list[Series], forecast: str | None) -> int:
    """No run is an error, never an empty answer, which would read as no flooding."""
    chosen = watched(series, forecast)
    if len(chosen) > 1:
        names = listing(one.forecast for one in chosen)
        raise InputError(f"There are several forecasts: {names}. Give one as forecast=NAME.")
    if not chosen or chosen[0].run_id is None:
        raise NotFoundError("No run has been stored yet, so conditions are unknown.")
    return chosen[0].run_id


def database_time(connection: Connection) -> datetime:
    """Return the time by the one clock that the job and the server share."""
    now: datetime = fetch_value(connection, "SELECT now()")
    return now


def _scheduled(connection: Connection, state: Freshness, now: datetime) -> Series:
    if not (state.run_id and state.stale_at and state.forecast_at and state.received_at):
        return Series(forecast=state.forecast, has_failed=state.has_failed)
    # Rain with readings missing keeps a series going but makes no run, so the run sets the age.
    stale_after = state.stale_at - min(state.forecast_at, state.received_at)
    run = fetch_run(connection, state.run_id)
    return replace(_ending_in(run, stale_after, now), has_failed=state.has_failed)


def _ending_in(run: StoredRun, stale_after: timedelta, now: datetime) -> Series:
    dated_at = date_of_run(run)[0]
    return Series(
        forecast=run.forecast,
        run_id=run.run_id,
        warning_count=run.warning_count,
        dated_at=dated_at,
        stale_at=dated_at + stale_after,
        is_stale=dated_at + stale_after <= now,
    )
