"""What can be said of the hours in which a gauge is stuck or silent."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from floodmark.arrays import Bools, Floats, expand_ranges
from floodmark.rain.clock import LONGEST_SHARED_S
from floodmark.rain.hours import Hours
from floodmark.rain.readings import HOUR_S, Readings
from floodmark.rain.suspects import Suspect, neighbours_rain

_DEAD_AFTER_HOURS = 3


@dataclass(frozen=True, eq=False)
class Absences:
    """Arrays of shape (n_hour, n_gauge)."""

    sound_mm: Floats
    """The rain that can be trusted, with NaN where a gauge is stuck or silent."""
    is_stuck: Bools
    is_late: Bools
    """Silent for under three hours so far, so that its readings may be on their way."""
    median_mm: Floats
    wettest_mm: Floats
    """With ``median_mm``, the rain of an absent gauge's neighbours. NaN if they prove nothing."""


def find_absences(
    hours: Hours, showed_rain: Bools, suspects: Sequence[Suspect], gauge_xy: Floats, judged: Bools
) -> Absences:
    """Ask the neighbours of each gauge that is stuck or silent.

    Parameters
    ----------
    hours
        Consecutive hours, with a column for each gauge, and with suspect readings still in them.
    showed_rain
        Where a gauge reported rain that made no whole hour. No neighbour can prove that hour dry.
    suspects
        What ``find_suspects`` gave for these hours.
    gauge_xy, judged
        The gauges on the plane, and which of them to ask about.
    """
    is_silent = np.isnan(hours.rain_mm)
    is_stuck, is_still_stuck, is_late = np.zeros((3, *is_silent.shape), bool)
    median_mm, wettest_mm = np.full((2, *is_silent.shape), np.nan)
    for one in (one for one in suspects if one.is_left_out):
        at = np.searchsorted(hours.at_s, one.at_s)
        # A stuck gauge is no witness in dry hours either, until its reading changes.
        is_same = (hours.rain_mm[at:, one.gauge] == one.rain_mm) | is_silent[at:, one.gauge]
        is_stuck[at, one.gauge] = True
        is_still_stuck[at:, one.gauge] |= np.logical_and.accumulate(is_same)
        median_mm[at, one.gauge] = wettest_mm[at, one.gauge] = one.neighbours_mm
    sound_mm = np.where(is_stuck, np.nan, hours.rain_mm)
    witness_mm = np.where(is_still_stuck, np.nan, hours.rain_mm)
    for gauge in np.flatnonzero(judged & np.isnan(sound_mm).any(axis=0)).tolist():
        median, wettest = neighbours_rain(witness_mm, gauge_xy, gauge)
        asked = np.isnan(sound_mm[:, gauge]) & ~np.isnan(median) & ~showed_rain[:, gauge]
        median_mm[asked, gauge], wettest_mm[asked, gauge] = median[asked], wettest[asked]
    for ago in range(1, _DEAD_AFTER_HOURS):
        is_late[ago:] |= is_silent[ago:] & ~np.isnan(sound_mm[:-ago])
    return Absences(sound_mm, is_stuck, is_late, median_mm, wettest_mm)


def rain_of_unknown_hours(readings: Readings, hours: Hours) -> tuple[Hours, Hours]:
    """Share each total evenly between the hours that it spans, where those are unknown.

    Return the greatest share of any total in each hour; and that of long totals alone, such as
    carried rain or a counter's rise over an outage. Both are NaN where there is none. ``hours``
    are consecutive, and were made from these readings.
    """
    stretched = readings.with_carried_rain()
    entry = np.flatnonzero(readings.rain_mm > 0)
    stop_s, duration_s = readings.at_s[entry], np.maximum(stretched.duration_s[entry], 1)
    first, last = (
        (hours.clock.ends(at_s) - hours.at_s[0]) // HOUR_S
        for at_s in (stop_s - duration_s + 1, stop_s)
    )
    count = (last.clip(max=len(hours.at_s) - 1) - first.clip(0) + 1).clip(0)
    total = np.arange(len(entry)).repeat(count)
    cell = expand_ranges(first.clip(0), count), readings.gauge[entry][total]
    end_s = hours.at_s[cell[0]]
    covered_s = np.minimum(stop_s[total], end_s)
    covered_s -= np.maximum((stop_s - duration_s)[total], end_s - HOUR_S)
    share_mm = readings.rain_mm[entry][total] * covered_s / duration_s[total]

    is_unknown = np.isnan(hours.rain_mm[cell])
    is_long = (duration_s > LONGEST_SHARED_S) | (duration_s > readings.duration_s[entry].clip(1))
    # Rain may have been carried from before the first hour, and a known hour holds its own share.
    is_long &= (first > 0) & (np.bincount(total, ~is_unknown, len(entry)) == 0)
    any_mm, long_mm = np.full((2, *hours.rain_mm.shape), np.nan)
    np.fmax.at(any_mm, cell, np.where(is_unknown, share_mm, np.nan))
    np.fmax.at(long_mm, cell, np.where(is_long[total], share_mm, np.nan))
    return replace(hours, rain_mm=any_mm), replace(hours, rain_mm=long_mm)
