"""The ``[rain]`` section: readings in, basin series out, and the scenarios that they reach."""

import io
import json
import logging
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from itertools import groupby
from pathlib import Path

import numpy as np
import psycopg

from floodmark.alerts.evidence import Basis
from floodmark.alerts.folder import write_whole
from floodmark.arrays import fingerprint
from floodmark.errors import DatabaseError, InputError
from floodmark.formats.output import write_csv
from floodmark.jobs.inputs import Scene, read_forecast
from floodmark.jobs.rain import records
from floodmark.jobs.rain.areal import RainRow
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.announce import announce, tally
from floodmark.jobs.scheduled.config import Config, RainSection, Scenario
from floodmark.jobs.scheduled.intake import Intake, explained
from floodmark.jobs.scheduled.report import TakenResult
from floodmark.jobs.scheduled.scenarios import Reach, assess
from floodmark.jobs.session import Session
from floodmark.notes import collect_notes, note
from floodmark.store.scheduled import forecasts
from floodmark.text import counted, suggestion
from floodmark.warning.flood import Flood

_HOUR = timedelta(hours=1)
_LONGEST_CATCH_UP = timedelta(hours=24)


@dataclass(frozen=True)
class _Verdict:
    """What the rain last said of a basin. While it stays the same, there is nothing to do."""

    hour: str = ""
    reached: str = ""
    is_certain: bool = False
    setup: str = ""
    counted_hour: str = ""
    """The last hour that counted towards an all-clear. A correction of it does not count again."""
    since: str = ""
    """The first hour that was looked at, so that a second look covers the same ones."""


def use_readings(intake: Intake, session: Session, _notes: list[str]) -> tuple[TakenResult, str]:
    config = intake.config
    loaded = records.load_readings(
        session.connection, intake.arrival.path, config.name, config.rain_options
    )
    line = f"{intake.identity.path}: {counted(loaded.changed_count, 'new or corrected reading')}."
    return intake.result("used"), line


def follow_rain(session: Session, config: Config, setup: str) -> Iterator[TakenResult]:
    """Act on the stored rain, which a pass that was cut short may have left unheeded."""
    rain, connection = config.rain, session.connection
    assert rain is not None
    for basin in [*dict.fromkeys(scenario.basin for scenario in rain.scenarios), None]:
        # Each basin has its own transaction, so that a fault in one holds up no other.
        forecasts.lock_job(connection, config.name)
        try:
            with connection.transaction(), collect_notes() as notes:
                done = _follow_basin(session, config, rain, basin, setup, notes)
        except (DatabaseError, psycopg.OperationalError):
            raise
        except Exception as error:
            done = [_failure(session, config, basin, rain.readings, error)]
        connection.commit()
        for taken, line in done:
            level = logging.ERROR if taken.error else logging.INFO
            events.log(f"scenario_{taken.state}", line, level, **vars(taken))
            yield taken


def _follow_basin(
    session: Session,
    config: Config,
    rain: RainSection,
    basin: str | None,
    setup: str,
    notes: list[str],
) -> list[tuple[TakenResult, str]]:
    """Weigh one basin's scenarios; or, for None, write every basin's series."""
    connection = session.connection
    followed = records.follow(
        session,
        config.name,
        gauges=config.source(rain.gauges),
        basins=config.source(rain.basins),
        method=rain.method,
        variogram=config.source(rain.variogram) if rain.variogram else None,
        options=config.rain_options,
    )
    if followed is None or (latest := records.latest_hour(connection, followed)) is None:
        return []
    # A gauge whose clock is far ahead must not make every true hour look old.
    latest = min(latest, events.now() + _HOUR)
    longest = max((scenario.duration for scenario in rain.scenarios), default=_HOUR)
    span = (
        rain.series_length if basin is None else longest + rain.linger + _LONGEST_CATCH_UP + _HOUR
    )
    rows = records.hourly_series(connection, followed, latest - span, latest)
    if basin is None:
        if rain.series:
            _write_series(config.file(rain.series), rows)
        return []
    if basin not in followed.basins:
        raise InputError(
            f"A scenario names the basin {basin!r}, which {rain.basins} lacks. "
            + suggestion(basin, followed.basins)
        )
    known = [row for row in rows if row.basin == basin and row.rain_mm is not None]
    return _weigh(session, config, rain, basin, known, setup, notes) if known else []


def _weigh(
    session: Session,
    config: Config,
    rain: RainSection,
    basin: str,
    known: list[RainRow],
    setup: str,
    notes: list[str],
) -> list[tuple[TakenResult, str]]:
    connection, forecast = session.connection, config.series_of(basin)
    assert known[-1].observed_at is not None
    hour = events.fixed(known[-1].observed_at, config.zone)
    last = _Verdict(**json.loads(forecasts.fetch_evidence(connection, forecast) or "{}"))
    scenarios = [scenario for scenario in rain.scenarios if scenario.basin == basin]
    since = _first_hour(last, hour, rain.linger)
    reached, is_certain = assess(known, scenarios, since, hour, rain.min_coverage)
    labels = "; ".join(reach.scenario.label for reach in reached)
    verdict = _Verdict(
        hour.isoformat(), labels, is_certain, setup, last.counted_hour, since.isoformat()
    )
    if verdict == last:
        return []

    done: list[tuple[TakenResult, str]] = []
    maps = []
    for reach in reached:
        try:
            maps.append((reach, _read(session, config, reach.scenario)))
        except InputError as error:
            done.append(_failure(session, config, basin, reach.scenario.flood, error))
            is_certain = False
    counts = not last.counted_hour or hour > datetime.fromisoformat(last.counted_hour)
    if is_certain and counts:
        verdict = replace(verdict, counted_hour=verdict.hour)
    forecasts.store_evidence(connection, forecast, json.dumps(asdict(verdict)))
    basis = Basis(at=hour, counts=counts, is_certain=is_certain)
    if maps:
        worst, read = max(maps, key=lambda pair: _size(pair[1][0]))
        path, finding = worst.scenario.flood, f"{worst.scenario.label} is reached"
        basis = _scenario_basis(basis, worst, config)
    elif is_certain:
        flood, scene = _read(session, config, scenarios[0])
        path, finding, read = rain.readings, "no scenario is reached", (_dried(flood), scene)
    else:
        if not done:
            note(f"{forecast}: readings are missing, so no alert clears though the rain is light.")
            forecasts.record_forecast(connection, forecast, hour, events.now(), None)
        return done
    told = announce(session, config, forecast, read, basis, path, notes)
    taken = TakenResult(
        forecast=forecast,
        path=path,
        forecast_at=hour,
        state="used",
        run_id=told.run_id,
        message_count=len(told.messages),
    )
    line = f"{forecast} at {hour.isoformat(' ', 'minutes')}: {finding}; run {told.run_id}."
    return [*done, (taken, f"{line} Messages: {tally(told.messages)}.")]


def _first_hour(last: _Verdict, hour: datetime, linger: timedelta) -> datetime:
    """Look back over the hours that linger, and those that came since the last look."""
    if not last.hour:
        return hour - linger
    if datetime.fromisoformat(last.hour) == hour:
        return min(hour - linger, datetime.fromisoformat(last.since))
    unseen = max(datetime.fromisoformat(last.hour) + _HOUR, hour - _LONGEST_CATCH_UP)
    return min(hour - linger, unseen)


def _scenario_basis(basis: Basis, reach: Reach, config: Config) -> Basis:
    scenario = reach.scenario
    rain = {
        "basin": scenario.basin,
        "rain": f"{reach.rain_mm:.1f}".removesuffix(".0"),
        "hours": scenario.hours,
        "threshold": f"{scenario.threshold:g}",
        "until": events.fixed(reach.until, config.zone),
    }
    return replace(basis, scenario=scenario.label, rain=rain)


def _read(session: Session, config: Config, scenario: Scenario) -> tuple[Flood, Scene]:
    path = config.file(scenario.flood)
    flood, scene = read_forecast(session, path, config.landmarks, config.options)
    # The clock of a design storm says nothing of today's.
    return replace(flood, arrival_s=None, started_at=None), scene


def _size(flood: Flood) -> tuple[float, float]:
    """Rank maps by their flooded area, then by their water."""
    volume_m3 = 0 if flood.depth_m is None else np.nansum(flood.depth_m * flood.area_m2)
    return round(float(flood.area_m2.sum())), float(volume_m3)


def _dried(flood: Flood) -> Flood:
    """Return the flood that stands for no scenario at all."""
    return Flood(
        format=flood.format,
        cells=flood.cells,
        wet=flood.wet[:0],
        dry_outside=True,
        probe_depth_m=np.zeros_like(flood.probe_depth_m),
    )


def _failure(
    session: Session, config: Config, basin: str | None, path: str, error: Exception
) -> tuple[TakenResult, str]:
    line, now = explained(error), events.now(config.zone)
    forecast = config.name if basin is None else config.series_of(basin)
    forecasts.record_failure(session.connection, [forecast], line, now)
    taken = TakenResult(forecast=forecast, path=path, forecast_at=now, state="failed", error=line)
    return taken, line


def _write_series(folder: Path, rows: list[RainRow]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for basin, hours in groupby(rows, lambda row: row.basin):
        text = io.StringIO()
        write_csv(RainRow._fields, hours, text)
        name = re.sub(r"[^\w ()-]", "_", basin)[:60]
        if name != basin:
            name += f"-{fingerprint(basin)[:6]}"
        write_whole(folder / f"{name}.csv", text.getvalue().encode())
