"""A basin's stored hours, with what its stuck and silent gauges leave in doubt."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import compress

import numpy as np
from psycopg import Connection

from floodmark.arrays import Bools, Floats, Ints
from floodmark.jobs.rain.observed import columns_for
from floodmark.jobs.rain.records import Followed, hourly_series
from floodmark.jobs.scheduled.scenarios import BasinHour, Spike
from floodmark.rain.absences import Absences, find_absences, rain_of_unknown_hours
from floodmark.rain.areal import coverage_of
from floodmark.rain.hours import to_hours
from floodmark.rain.readings import HOUR_S
from floodmark.rain.suspects import Suspect, without_left_out
from floodmark.rain.weights import Catchment
from floodmark.store.rain.records import fetch_between
from floodmark.store.rain.suspects import fetch_suspects


def basin_hours(
    connection: Connection,
    followed: Followed,
    basin_name: str,
    after: datetime,
    until: datetime,
    min_coverage: float,
) -> list[BasinHour]:
    """Return the hours of which anything is known, of those that end between two times."""
    study, basin = followed.averaging.study, followed.basins.index(basin_name)
    rows = [
        row for row in hourly_series(connection, followed, after, until) if row.basin == basin_name
    ]
    by_time = {int(row.observed_at.timestamp()): row for row in rows if row.observed_at}
    first_s = followed.record.clock.ends(np.array([int(after.timestamp()) + 1]))[0]
    at_s = np.arange(first_s, int(until.timestamp()) + 1, HOUR_S)
    rain_mm = np.array([by_time[at].rain_mm if at in by_time else None for at in at_s], float)
    weighed = fetch_suspects(connection, followed.series, int(at_s[0]), int(at_s[-1]))
    spikes = defaultdict(list)
    for one, added_mm in weighed:
        if added_mm[basin] > 0:
            spike = Spike(study.gauges.ids[one.gauge], one.rain_mm, added_mm[basin])
            spikes[one.at_s].append(spike)
    hours = [
        BasinHour(datetime.fromtimestamp(at, followed.record.zone), mm, mm, spikes[at])
        for at, mm in zip(at_s.tolist(), np.nan_to_num(rain_mm).tolist(), strict=True)
    ]
    spread_mm = rain_mm
    if len(rows) < len(at_s) or any(row.coverage < 1 - 1e-9 for row in rows):
        suspects = [one.suspect for one in weighed]
        absences, spread_mm = _from_gauges(connection, followed, basin, at_s, rain_mm, suspects)
        catchment = followed.averaging.catchment
        hours = _with_doubts(hours, absences, catchment, basin, min_coverage, study.gauges.ids)
    return [
        hour._replace(spread_mm=mm)
        for hour, mm in zip(hours, spread_mm.tolist(), strict=True)
        if not np.isnan(mm)
    ]


def _from_gauges(
    connection: Connection,
    followed: Followed,
    basin: int,
    at_s: Ints,
    rain_mm: Floats,
    suspects: list[Suspect],
) -> tuple[Absences, Floats]:
    """Return the gauges' absences, and the basin's rain with long totals spread over them."""
    averaging, record = followed.averaging, followed.record
    study = averaging.study
    readings = fetch_between(connection, record, int(at_s[0]) - HOUR_S, int(at_s[-1]) + HOUR_S)
    as_read = to_hours(readings, record.clock, at_s)
    own, showed, long = (
        columns_for(hours, study.listed, study.gauges)
        for hours in (as_read, *rain_of_unknown_hours(readings, as_read))
    )
    spread_mm, has_long = rain_mm.copy(), (long.rain_mm > 0).any(axis=1)
    if has_long.any():
        filled_mm = np.fmax(without_left_out(own, suspects), long.rain_mm)
        spread_mm[has_long] = averaging.rain(filled_mm[has_long]).rain_mm[:, basin]
    judged = averaging.catchment.shares[basin] > 0
    return find_absences(own, showed.rain_mm > 0, suspects, study.gauge_xy, judged), spread_mm


def _with_doubts(
    hours: list[BasinHour],
    absences: Absences,
    catchment: Catchment,
    basin: int,
    min_coverage: float,
    gauge_ids: Sequence[str],
) -> list[BasinHour]:
    """Let neighbours speak for a dead gauge, which would else keep an alert open for ever."""
    shares, is_known = catchment.shares[basin], ~np.isnan(absences.sound_mm)

    def is_covered(with_these: Bools) -> Bools:
        return coverage_of(is_known | with_these, catchment)[:, basin] >= min_coverage - 1e-9

    is_stuck = absences.is_stuck & (shares > 0)
    is_spoken_for, is_dry = absences.median_mm >= 0, absences.median_mm == 0
    is_sure = is_covered(is_spoken_for)
    can_count = is_covered(is_dry & ~absences.is_late) & ~(is_stuck & ~is_dry).any(axis=1)
    # A gauge that min_coverage lets the basin do without adds no doubt by its silence.
    is_needed = is_stuck | ~is_covered(is_stuck)[:, None]
    margin_mm = np.nan_to_num(absences.wettest_mm * is_needed) @ shares
    is_absent = ~is_known & (shares > 0)
    return [
        hour._replace(
            is_sure=bool(is_sure[at]),
            can_count=bool(can_count[at]),
            margin_mm=float(margin_mm[at]),
            absent=list(compress(gauge_ids, is_absent[at])),
        )
        for at, hour in enumerate(hours)
    ]
