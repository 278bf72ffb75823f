"""Records that grow: loading readings, keeping series up to date, and rolling totals.

Every function works in the caller's transaction, and holds the record's lock until that ends.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from psycopg import Connection

from floodmark.errors import InputError
from floodmark.formats.rain.readings import read_readings
from floodmark.jobs.rain.areal import RainRow
from floodmark.jobs.rain.refresh import compute_all, refresh
from floodmark.jobs.rain.study import open_study
from floodmark.jobs.rain.weighing import Averaging, method_named
from floodmark.jobs.session import Session
from floodmark.options import Source
from floodmark.rain.account import note_unused
from floodmark.rain.clock import Clock, parts_of
from floodmark.rain.options import RainMethod, RainOptions
from floodmark.rain.readings import HOUR_S, Status, duration_text
from floodmark.store.rain import records, series
from floodmark.store.rain.records import Record
from floodmark.store.rain.series import Series
from floodmark.text import printable


@dataclass(frozen=True)
class LoadedRain:
    name: str
    reading_count: int
    changed_count: int
    """Readings that were new, or corrected an earlier one."""
    impossible_count: int
    gauge_count: int
    touched_hour_count: int
    """The hours that those changes fall in."""


@dataclass(frozen=True)
class Followed:
    """A series that is kept up to date, for ``hourly_series`` and ``rolling_totals``."""

    record: Record
    series: Series
    basins: Sequence[str]
    averaging: Averaging


class RollingTotal(NamedTuple):
    """One basin's rain over the hours up to ``until``."""

    basin: str
    until: datetime
    hours: int
    known_mm: float
    """The sum of the known hours. If any is missing, it is only the least that fell."""
    missing_hours: int
    least_coverage: float
    """The lowest share, in any of the hours, of the basin whose nearest gauge reported."""


def load_readings(
    connection: Connection, path: Path | str, name: str, options: RainOptions
) -> LoadedRain:
    """Add a file to a record, and recompute the hours that it changes in each of its series.

    Parameters
    ----------
    connection
        Its transaction holds the record's lock from now on.
    path, options
        The file, and the flags that say how to read it. ``suspect`` holds for every series.
    name
        The record, which the first file starts.
    """
    name = printable(name)
    record = records.lock_record(connection, name)
    if record and record.fingerprint:
        raise InputError(f"{name} stands for a file that was read before. Choose another --name.")
    habits = records.habits_of(connection, record) if record else {}
    counts = records.counts_of(connection, record) if record else {}
    readings = read_readings(path, options, habits, counts)
    if readings.zone is None:
        raise InputError(f"{path} has no column of times. Name it with --time-column.")
    if record is None:
        clock = Clock.of(readings, is_whole=False)
        record = records.create_record(connection, name, readings.zone, clock)
    note_unused(readings, record.clock, str(path), is_whole=False)
    changed = records.add_readings(connection, record, readings)
    touched = np.unique(parts_of(changed, record.clock).spanned_s)
    for one in series.series_of(connection, record):
        if "suspect" in options and one.drops_suspects != (options["suspect"] == "drop"):
            drops = not one.drops_suspects
            one, _ = series.ensure_series(
                connection, one.name, record, one.weighing_id, drops=drops
            )
            refresh(connection, record, one, None)
        elif len(touched):
            refresh(connection, record, one, touched)
    return LoadedRain(
        name,
        reading_count=int((readings.status != Status.BLANK).sum()),
        changed_count=int((changed.status != Status.BLANK).sum()),
        impossible_count=int((readings.status == Status.IMPOSSIBLE).sum()),
        gauge_count=len(readings.labels),
        touched_hour_count=len(touched),
    )


def follow(
    session: Session,
    name: str,
    *,
    gauges: Source,
    basins: Source,
    method: RainMethod = "thiessen",
    variogram: Source | None = None,
    options: RainOptions,
) -> Followed | None:
    """Make sure that a record has an hourly series of its own name, made from these inputs.

    This costs little unless the inputs have changed. It gives None until readings are loaded.

    Parameters
    ----------
    session, name
        The transaction to work in, and the record.
    gauges, basins, method, variogram, options
        As for ``areal_rain``. Kriging needs a variogram.
    """
    name, method = printable(name), method_named(method)
    if method == "kriging" and variogram is None:
        raise InputError(
            "Kriging a record that grows needs a variogram, so that its past does not shift with "
            "every fit. Make one from a past storm with `floodmark rain variogram`."
        )
    connection = session.connection
    record = records.lock_record(connection, name)
    study = open_study(session, gauges, basins, variogram, options)
    if record is None:
        return None
    if record.clock.step_s != HOUR_S:
        raise InputError(
            f"The readings of {name} are totals of {duration_text(record.clock.step_s)}, which "
            "cannot be split into hours. Load hourly or shorter ones under another name."
        )
    averaging = Averaging.of(session, study, method, options)
    drops = options.get("suspect") != "keep"
    followed, is_new = series.ensure_series(
        connection, name, record, averaging.weighing_id, drops=drops
    )
    if is_new:
        compute_all(connection, record, followed, averaging)
    return Followed(record, followed, study.basin_labels, averaging)


def hourly_series(
    connection: Connection,
    followed: Followed,
    after: datetime | None = None,
    until: datetime | None = None,
) -> list[RainRow]:
    """Return the stored hours that end after one time and by another, basin by basin."""
    return [
        RainRow(followed.basins[row[0]], row[1].astimezone(followed.record.zone), *row[2:])
        for row in series.fetch_hours(connection, followed.series, after, until)
    ]


def latest_hour(connection: Connection, followed: Followed) -> datetime | None:
    """Return the end of the last hour that had passed when the newest reading was taken."""
    newest = records.newest_reading_at(connection, followed.record)
    return newest and _hour_ended_by(newest, followed.record)


def rolling_totals(
    connection: Connection, followed: Followed, hours: int, until: datetime
) -> list[RollingTotal]:
    """Total each basin over the whole hours up to a time. An hour with no row is missing too."""
    until = _hour_ended_by(until, followed.record)
    after = datetime.fromtimestamp(until.timestamp() - hours * HOUR_S, followed.record.zone)
    known: dict[str, list[tuple[float, float]]] = {basin: [] for basin in followed.basins}
    for row in hourly_series(connection, followed, after, until):
        if row.rain_mm is not None:
            known[row.basin].append((row.rain_mm, row.coverage))
    return [
        RollingTotal(
            basin,
            until,
            hours,
            known_mm=round(math.fsum(mm for mm, _ in rows), 9),
            missing_hours=hours - len(rows),
            least_coverage=min(share for _, share in rows) if len(rows) == hours else 0.0,
        )
        for basin, rows in known.items()
    ]


def _hour_ended_by(time: datetime, record: Record) -> datetime:
    at_s = int(time.timestamp())
    return datetime.fromtimestamp(at_s - (at_s - record.clock.offset_s) % HOUR_S, record.zone)
