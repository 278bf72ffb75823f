"""One basin's rain, turned into the run of a scenario and its alerts."""

import json
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from typing import TypeAlias

import numpy as np

from floodmark.alerts.evidence import Basis
from floodmark.errors import InputError
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.announce import Outlook, announce, tally
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.config_rain import Scenario
from floodmark.jobs.scheduled.intake import explained
from floodmark.jobs.scheduled.report import TakenResult
from floodmark.jobs.scheduled.scenarios import BasinHour, Reach, assess
from floodmark.jobs.session import Session
from floodmark.jobs.warn.scene import Scene, read_forecast
from floodmark.notes import note
from floodmark.store.scheduled import forecasts
from floodmark.text import listing, printable
from floodmark.warning.flood import Flood

_HOUR = timedelta(hours=1)
LONGEST_CATCH_UP = timedelta(hours=24)

Done: TypeAlias = tuple[TakenResult, str]
"""What happened, and its line for the log."""
_Maps: TypeAlias = dict[Scenario, tuple[Flood, Scene]]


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


def weigh(
    session: Session,
    config: Config,
    basin: str,
    known: list[BasinHour],
    setup: str,
    notes: list[str],
) -> list[Done]:
    """Warn by the worst scenarios that a basin's known hours reach, if anything has changed."""
    connection, forecast, rain = session.connection, config.series_of(basin), config.rain
    assert rain is not None
    hour = events.fixed(known[-1].observed_at, config.zone)
    last = _Verdict(**json.loads(forecasts.fetch_evidence(connection, forecast) or "{}"))
    scenarios = [scenario for scenario in rain.scenarios if scenario.basin == basin]
    since = _first_hour(last, hour, rain.linger)
    reached, is_certain = assess(known, scenarios, since, hour)
    verdict = replace(last, hour=hour.isoformat(), since=since.isoformat(), setup=setup)
    if (verdict := replace(verdict, reached=_labels(reached), is_certain=is_certain)) == last:
        return []

    # A map that has changed is read at once, so that a bad one is found before its storm.
    wanted = [reach.scenario for reach in reached] or scenarios[:1]
    maps, errors = _read_maps(session, config, wanted if last.setup == setup else scenarios)
    usable = [reach for reach in reached if reach.scenario in maps]
    usable.sort(key=lambda reach: _size(maps[reach.scenario][0]), reverse=True)
    is_certain &= all(scenario in maps for scenario in wanted)
    counts = not last.counted_hour or hour > datetime.fromisoformat(last.counted_hour)
    if is_certain and counts:
        verdict = replace(verdict, counted_hour=verdict.hour)
    # A scenario whose map could not be read is left out, so that the next look tries it again.
    verdict = replace(verdict, reached=_labels(usable))
    forecasts.store_evidence(connection, forecast, json.dumps(asdict(verdict)))

    basis, done = Basis(at=hour, counts=counts, is_certain=is_certain), []
    if usable:
        outlooks = [
            Outlook(
                *maps[reach.scenario], _scenario_basis(basis, reach, config), reach.scenario.flood
            )
            for reach in _worst_somewhere(forecast, usable, maps)
        ]
        done.append(_tell(session, config, forecast, outlooks, notes))
    elif is_certain:
        flood, scene = maps[wanted[0]]
        outlooks = [Outlook(flood.drained(), scene, basis, rain.readings)]
        done.append(_tell(session, config, forecast, outlooks, notes))
    elif not errors:
        first = since - max(scenario.duration for scenario in scenarios)
        absent = dict.fromkeys(
            id_ for one in known if one.observed_at > first for id_ in one.absent
        )
        which = f" (from {printable(listing(absent, 4))})" if absent else ""
        note(
            f"{forecast}: no scenario is reached, but readings are missing or suspect{which}, so "
            "no alert clears."
        )
        forecasts.record_forecast(connection, forecast, hour, events.now(), None)
    # Recorded last, or the run of a lesser map would hide that the worst could not be read.
    return done + [failure(session, config, basin, path, error) for path, error in errors.items()]


def _labels(reached: list[Reach]) -> str:
    return "; ".join(sorted(reach.scenario.label for reach in reached))


def _worst_somewhere(forecast: str, reached: list[Reach], maps: _Maps) -> list[Reach]:
    """Leave out each map whose water a larger one holds. A cloudburst may flood other land."""
    kept = reached[:1]
    for reach in reached[1:]:
        if not any(maps[one.scenario][0].holds(maps[reach.scenario][0]) for one in kept):
            kept.append(reach)
            note(
                f"{forecast}: {reach.scenario.flood} is reached too, and in places is worse than "
                f"{kept[0].scenario.flood}. Each has a run, and each alert follows its worst."
            )
    return kept


def _tell(
    session: Session, config: Config, forecast: str, outlooks: list[Outlook], notes: list[str]
) -> Done:
    told = announce(session, config, forecast, outlooks, notes)
    basis, path = outlooks[0].basis, outlooks[0].source
    taken = TakenResult(
        forecast=forecast,
        path=path,
        forecast_at=basis.at,
        state="used",
        run_id=told.run_id,
        message_count=len(told.messages),
    )
    return taken, (
        f"{forecast} at {basis.at.isoformat(' ', 'minutes')}: {basis.scenario or 'no scenario'} "
        f"is reached; run {told.run_id}. Messages: {tally(told.messages)}."
    )


def _first_hour(last: _Verdict, hour: datetime, linger: timedelta) -> datetime:
    """Look back over the hours that linger, and those that came since the last look."""
    if not last.hour:
        return hour - linger
    if datetime.fromisoformat(last.hour) == hour:
        return min(hour - linger, datetime.fromisoformat(last.since))
    unseen = max(datetime.fromisoformat(last.hour) + _HOUR, hour - LONGEST_CATCH_UP)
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
    spike = None
    if reach.spike:
        spike = {"gauge": printable(reach.spike.gauge_id), "rain": f"{reach.spike.rain_mm:.4g}"}
    return replace(basis, scenario=scenario.label, rain=rain, spike=spike)


def _read_maps(
    session: Session, config: Config, scenarios: list[Scenario]
) -> tuple[_Maps, dict[str, InputError]]:
    maps, errors = {}, {}
    for scenario in scenarios:
        path = config.file(scenario.flood)
        try:
            flood, scene = read_forecast(session, path, config.landmarks, config.options)
        except InputError as error:
            errors[scenario.flood] = error
        else:
            # The clock of a design storm says nothing of today's.
            maps[scenario] = flood.without_times(), scene
    return maps, errors


def _size(flood: Flood) -> tuple[float, float]:
    """Rank maps by their flooded area, then by their water."""
    volume_m3 = 0 if flood.depth_m is None else np.nansum(flood.depth_m * flood.area_m2)
    return round(float(flood.area_m2.sum())), float(volume_m3)


def failure(
    session: Session, config: Config, basin: str | None, path: str, error: Exception
) -> Done:
    line, now = explained(error), events.now(config.zone)
    forecast = config.name if basin is None else config.series_of(basin)
    forecasts.record_failure(session.connection, [forecast], line, now)
    taken = TakenResult(forecast=forecast, path=path, forecast_at=now, state="failed", error=line)
    return taken, line
