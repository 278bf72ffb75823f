"""The ``[rain]`` section: readings in, basin series out, and the scenarios that they reach."""

import io
import logging
import re
from collections.abc import Iterator
from datetime import timedelta
from itertools import groupby
from pathlib import Path

import psycopg

from floodmark.alerts.channels.folder import write_whole
from floodmark.arrays import fingerprint
from floodmark.errors import DatabaseError, InputError
from floodmark.formats.output import write_csv
from floodmark.formats.overwrites import require_apart
from floodmark.jobs.rain import records
from floodmark.jobs.rain.areal import RainRow
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.basin_hours import basin_hours
from floodmark.jobs.scheduled.basins import LONGEST_CATCH_UP, Done, failure, weigh
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.config_rain import RainSection
from floodmark.jobs.scheduled.intake import Intake
from floodmark.jobs.scheduled.report import TakenResult
from floodmark.jobs.session import Session
from floodmark.notes import collect_notes
from floodmark.store.scheduled import forecasts
from floodmark.text import counted, suggestion

_HOUR = timedelta(hours=1)


def use_readings(intake: Intake, session: Session, _notes: list[str]) -> Done:
    config = intake.config
    options = config.rain_options
    options.pop("suspect", None)  # It holds for the job's own series, not for others of its record.
    loaded = records.load_readings(session.connection, intake.arrival.path, config.name, options)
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
            done = [failure(session, config, basin, rain.readings, error)]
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
) -> list[Done]:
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
    span = rain.series_length if basin is None else longest + rain.linger + LONGEST_CATCH_UP + _HOUR
    if basin is None:
        if rain.series:
            rows = records.hourly_series(connection, followed, latest - span, latest)
            _write_series(config, config.file(rain.series), rows)
        return []
    if basin not in followed.basins:
        raise InputError(
            f"A scenario names the basin {basin!r}, which {rain.basins} lacks. "
            + suggestion(basin, followed.basins)
        )
    known = basin_hours(connection, followed, basin, latest - span, latest, rain.min_coverage)
    return weigh(session, config, basin, known, setup, notes) if known else []


def _write_series(config: Config, folder: Path, rows: list[RainRow]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for basin, hours in groupby(rows, lambda row: row.basin):
        text = io.StringIO()
        write_csv(RainRow._fields, hours, text)
        name = re.sub(r"[^\w ()-]", "_", basin)[:60]
        if name != basin:
            name += f"-{fingerprint(basin)[:6]}"
        require_apart(folder / f"{name}.csv", config.path)
        write_whole(folder / f"{name}.csv", text.getvalue().encode())
