"""Gauges that fail but go on reporting, found by comparing each with its neighbours."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.rain.hours import Hours
from floodmark.rain.readings import DAY_S, HOUR_S

Reason: TypeAlias = Literal["stuck_at_zero", "stuck_on_value", "spike"]

_NEIGHBOUR_M = 20_000
_FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS = 2, 5
_MISSED_MM = 30.0
_LEAST_STUCK_MM, _STUCK_HOURS = 5.0, 4
_LEAST_SPIKE_MM, _SPIKE_RATIO = 40.0, 4.0


class Suspect(NamedTuple):
    """One gauge's reading for one hour, and why it is in doubt."""

    at_s: int
    gauge: int
    reason: Reason
    rain_mm: float
    neighbours_mm: float
    """The median of its neighbours in that hour; for a spike, the wettest. NaN if it has none."""
    is_left_out: bool
    missed_mm: float = 0.0
    """For a gauge stuck at zero, what its neighbours had in the earlier hours of the run."""


def find_suspects(
    hours: Hours,
    gauge_xy: Floats,
    *,
    drops: bool = True,
    missed_mm: Mapping[int, float] | None = None,
) -> list[Suspect]:
    """Find readings that are stuck or stand alone, in order of gauge and time.

    A gauge's neighbours in an hour are the nearest five within 20 km that reported then.

    - *Stuck on a value*: the same 5 mm or more for four hours running, from the fourth hour on.
    - *Stuck at zero*: a run of zeros over which the median of two or more neighbours sums to
      30 mm. The hours of the run in which that median is above zero are suspect.
    - *A spike*: 40 mm or more in an hour, and over four times as much as every neighbour. In the
      rule for zeros, it counts only as much as its wettest neighbour.

    A gauge with under two neighbours is never found stuck at zero; for the other two rules, the
    nearest five at any distance serve. An hour with no reading does not end a run. A record of
    longer steps, up to a day, is tested only for zeros.

    Parameters
    ----------
    hours
        Rain with a column for each gauge.
    gauge_xy
        The gauges on the plane, in metres, shape (n_gauge, 2).
    drops
        Whether stuck readings are to be left out. A spike never is, as it may be a cloudburst, and
        nor is a reading for which no sound gauge can stand in.
    missed_mm
        For gauges that were already stuck at zero, their neighbours' rain before the first hour.
    """
    if not 0 < hours.clock.step_s <= DAY_S:
        return []
    is_hourly = hours.clock.step_s == HOUR_S
    wet = np.flatnonzero((hours.rain_mm > 0).any(axis=1))  # No other hour can be suspect.
    repeats = np.column_stack([_repeats(column) & is_hourly for column in hours.rain_mm.T])[wet]
    at_s, rain_mm = hours.at_s[wet].tolist(), hours.rain_mm[wet]
    sound_mm = np.where(repeats, np.nan, rain_mm)
    is_spike, beside_mm = np.zeros(rain_mm.shape, bool), np.full(rain_mm.shape, np.nan)
    is_heavy = (sound_mm >= _LEAST_SPIKE_MM) & is_hourly
    for gauge in np.flatnonzero((is_heavy | repeats).any(axis=0)).tolist():
        near = np.array(neighbours_rain(sound_mm, gauge_xy, gauge))
        far = np.isnan(near[0])
        near[:, far] = neighbours_rain(sound_mm[far], gauge_xy, gauge, within_m=np.inf, fewest=1)
        is_spike[:, gauge] = is_heavy[:, gauge] & (rain_mm[:, gauge] > _SPIKE_RATIO * near[1])
        beside_mm[:, gauge] = np.where(repeats[:, gauge], *near)
    # Half of one spike would be the median of two neighbours, and a dry gauge would look stuck.
    sound_mm[is_spike] = beside_mm[is_spike]
    suspects = []
    for gauge, own_mm in enumerate(rain_mm.T):
        median_mm, _ = neighbours_rain(sound_mm, gauge_xy, gauge)
        found = list(_zeros(own_mm, median_mm, (missed_mm or {}).get(gauge, 0)))
        for at in np.flatnonzero(repeats[:, gauge] | is_spike[:, gauge]).tolist():
            kind: Reason = "spike" if is_spike[at, gauge] else "stuck_on_value"
            found.append((at, kind, beside_mm[at, gauge], 0))
        for at, reason, mm, before_mm in sorted(found):
            is_left_out = drops and reason != "spike" and not np.isnan(mm)
            reading = (at_s[at], gauge, reason, float(own_mm[at]))
            suspects.append(Suspect(*reading, float(mm), is_left_out, float(before_mm)))
    return suspects


def neighbours_rain(
    rain_mm: Floats,
    gauge_xy: Floats,
    gauge: int,
    *,
    within_m: float = _NEIGHBOUR_M,
    fewest: int = _FEWEST_NEIGHBOURS,
) -> tuple[Floats, Floats]:
    """Return the median and the wettest of a gauge's nearest five that reported in each hour.

    Both are NaN in an hour with under ``fewest`` of them ``within_m``.
    """
    distance_m = np.hypot(*(gauge_xy - gauge_xy[gauge]).T)
    others = np.argsort(distance_m, kind="stable")
    others = others[(others != gauge) & (distance_m[others] <= within_m)]
    near_mm = _nearest_reporting(rain_mm[:, others])
    near_mm[np.isnan(near_mm[:, fewest - 1])] = np.nan
    return _median(near_mm), np.fmax.reduce(near_mm, axis=1)


def without_left_out(hours: Hours, suspects: list[Suspect]) -> Floats:
    """Return the hours' rain with NaN for each suspect reading that is left out."""
    rain_mm = hours.rain_mm.copy()
    dropped = [suspect for suspect in suspects if suspect.is_left_out]
    at = np.searchsorted(hours.at_s, [suspect.at_s for suspect in dropped])
    rain_mm[at, [suspect.gauge for suspect in dropped]] = np.nan
    return rain_mm


def _repeats(rain_mm: Floats) -> Bools:
    known = np.flatnonzero(~np.isnan(rain_mm))
    values, place = rain_mm[known], np.arange(len(known))
    starts: Ints = np.where(np.diff(values, prepend=np.nan) == 0, 0, place)
    is_held = place - np.maximum.accumulate(starts) + 1 >= _STUCK_HOURS
    repeats = np.zeros(len(rain_mm), bool)
    repeats[known] = is_held & (values >= _LEAST_STUCK_MM)
    return repeats


def _nearest_reporting(rain_mm: Floats) -> Floats:
    """From columns in order of distance, take each hour's first five readings; NaN fills up."""
    rank = np.cumsum(~np.isnan(rain_mm), axis=1)
    hour, column = np.nonzero(~np.isnan(rain_mm) & (rank <= _MOST_NEIGHBOURS))
    nearest_mm = np.full((len(rain_mm), _MOST_NEIGHBOURS), np.nan)
    nearest_mm[hour, rank[hour, column] - 1] = rain_mm[hour, column]
    return nearest_mm


def _median(rain_mm: Floats) -> Floats:
    ordered, count = np.sort(rain_mm, axis=1), (~np.isnan(rain_mm)).sum(axis=1)
    hour = np.arange(len(rain_mm))
    middle: Floats = (ordered[hour, (count - 1) // 2] + ordered[hour, count // 2]) / 2
    return middle


def _zeros(
    own_mm: Floats, median_mm: Floats, earlier_mm: float
) -> Iterator[tuple[int, Reason, float, float]]:
    """Give each hour that is stuck at zero, with its neighbours' rain then and before."""
    doubtful = np.flatnonzero((own_mm == 0) & (median_mm > 0))
    run = np.cumsum(own_mm > 0)[doubtful]
    total_mm = np.bincount(run, median_mm[doubtful], 1)
    total_mm[0] += earlier_mm
    for stuck in np.flatnonzero(total_mm.round(9) >= _MISSED_MM).tolist():
        missed_mm = earlier_mm if stuck == 0 else 0.0
        for at in doubtful[run == stuck].tolist():
            yield at, "stuck_at_zero", median_mm[at], round(missed_mm, 6)
            missed_mm += median_mm[at]
