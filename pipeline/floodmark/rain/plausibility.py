"""Refusing rows that were read as totals, but look like something else."""

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.rain.clock import Clock, commonest
from floodmark.rain.durations import Habits, has_routine
from floodmark.rain.readings import HOUR_S, Readings, Status, duration_text, mm_text
from floodmark.text import printable

_TRACE_MM = 0.3
_HELD_READINGS = 4
_MOST_LOST_STEPS = 4
_TIPS = "If each row is the rain since the row before, give --values tips"


def refuse_counters(readings: Readings, origin: str) -> None:
    """Refuse a file whose values look like running totals, whose sum would be far too much."""
    series = [
        (label, readings.reported_mm[own])
        for label, own in readings.by_gauge(readings.status == Status.OK)
    ]
    likely = {label: values for label, values in series if _is_counter(values)}
    is_clear = any((np.diff(values) > 0).sum() > 1 for values in likely.values())
    is_clear |= 2 * len(likely) > sum(bool(values.any()) for _, values in series)
    # One gauge that holds a value among others that rise and fall is stuck, and is found later.
    if is_clear and not any(_rises_and_falls(values) for _, values in series):
        raise InputError(
            f"{origin}: the values of {printable(next(iter(likely))[:60])} rise and then hold, "
            "like a running total. If that is what they are, give --values counter. If each is "
            "the rain of its own interval, give --values totals."
        )


def _is_counter(values: Floats) -> bool:
    change = np.diff(values)
    held = (change == 0) & (values[1:] > 0)
    run = np.cumsum(~held)[held]
    holds = len(run) > 0 and np.bincount(run).max() + 1 >= _HELD_READINGS
    return bool(holds and (change > 0).any() and not _rises_and_falls(values))


def _rises_and_falls(values: Floats) -> bool:
    """Rain falls off as often as it sets in. A counter falls only when it is reset."""
    change = np.diff(values)
    fall_count, wet = int((change < 0).sum()), values[1:] > 0
    if fall_count == 0:
        return False
    is_mostly_held = wet.any() and (change[wet] == 0).mean() > 0.5
    is_reset = (values[1:] < values[:-1] / 2)[change < 0].all()
    return not (is_mostly_held and is_reset and (change > 0).sum() >= max(3 * fall_count, 5))


def refuse_lost_rain(readings: Readings, origin: str, habits: Habits, *, has_gaps: bool) -> None:
    """Refuse durations that would lose rain with no reason that the file gives.

    Parameters
    ----------
    readings
        Totals, with their durations.
    origin
        The file, for errors.
    habits
        Gauges that a record already knows. A few of their readings prove nothing.
    has_gaps
        Whether the user has said that the rows are totals, so that absent rows are just gaps.
    """
    clock, lost_mm, gap_count = Clock(HOUR_S, readings.on_the_hour_s), 0.0, 0
    for label, own in readings.by_gauge(readings.status != Status.BLANK):
        at_s, duration_s = readings.at_s[own], readings.duration_s[own]
        gaps = np.diff(at_s)
        if len(own) < 3 or label in habits or not gaps.all() or duration_s.max() > HOUR_S:
            continue
        rain_mm = np.nan_to_num(readings.rain_mm[own])
        if (gaps < duration_s[1:]).any() and np.ptp(duration_s) == 0:
            _refuse_overlaps(f"{origin}, {printable(label[:60])}", at_s, rain_mm, duration_s[0])
        elif duration_s.min() < HOUR_S and not _only_loses_rows(gaps / duration_s[1:], rain_mm):
            after = np.flatnonzero(gaps > duration_s[1:]) + 1
            edges_s = np.append(at_s[after - 1] + 1, at_s[after] - duration_s[after])
            lost_mm += rain_mm[np.isin(clock.ends(at_s), clock.ends(edges_s))].sum()
            gap_count += len(after)
    known_mm = readings.rain_mm[readings.status == Status.OK]
    # A logger that writes only while it rains has no dry rows.
    most = 0.1 if gap_count >= 3 and known_mm.all() else 0.5
    if not has_gaps and gap_count >= 2 and lost_mm > max(_TRACE_MM, most * known_mm.sum()):
        raise InputError(
            f"{origin}: as totals of {duration_text(commonest(readings.duration_s))}, the rows "
            f"leave gaps in the hours that hold {mm_text(lost_mm)} of its "
            f"{mm_text(known_mm.sum())}, and that rain would be lost. {_TIPS}. If "
            "readings were lost, give --values totals."
        )


def _only_loses_rows(steps: Floats, rain_mm: Floats) -> bool:
    """Tell a logger that keeps its beat, wet or dry, from one that writes only when it rains."""
    on_beat = steps <= 1
    if on_beat.all() or (on_beat[:-1] & on_beat[1:] & (rain_mm[1:-1] == 0)).mean() > 0.05:
        return True
    return bool(on_beat.mean() >= 0.5 and np.median(steps[~on_beat]) <= _MOST_LOST_STEPS)


def _refuse_overlaps(origin: str, at_s: Ints, rain_mm: Floats, duration_s: int) -> None:
    """Totals may overlap if they slide at a steady beat, or lie between routine reports."""
    gaps = np.diff(at_s)
    is_sliding = commonest(gaps) == gaps.min() and not (gaps % gaps.min()).any()
    phase = at_s % duration_s
    counted = phase == commonest(phase)
    if is_sliding or (duration_s == HOUR_S and has_routine(at_s)):
        # No total can be more than the two that it overlaps.
        known = dict(zip(at_s[counted].tolist(), rain_mm[counted].tolist(), strict=True))
        before_s = at_s - (at_s - at_s[counted][0]) % duration_s
        most_mm = np.array(
            [known.get(at, np.inf) + known.get(at + duration_s, np.inf) for at in before_s.tolist()]
        )
        lost_mm = rain_mm[rain_mm > most_mm + _TRACE_MM].sum()
        is_lost = lost_mm > 0.05 * rain_mm[~counted].sum()
    else:
        is_lost = rain_mm[~counted].sum() > _TRACE_MM
    if is_lost:
        raise InputError(
            f"{origin}: as totals of {duration_text(duration_s)}, the rows overlap and do not "
            f"agree, so up to {mm_text(rain_mm[~counted].sum())} would be lost. {_TIPS}."
        )
