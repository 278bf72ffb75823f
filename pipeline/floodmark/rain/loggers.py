"""Loggers that write no totals: a row for each tip of the bucket, or a counter that only rises."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.notes import note
from floodmark.rain.clock import LONGEST_SHARED_S, Clock
from floodmark.rain.durations import Habits
from floodmark.rain.readings import HOUR_S, LONGEST_GAP_S, Readings, Status
from floodmark.text import counted

Counts = Mapping[str, tuple[int, float]]
"""For each counter that was read before, the time and the value of its last count."""

_MOST_DRIFT_MM = 1.0
_DRIFT_SHARE = 0.1
_LEAST_DROPOUT_MM = 20.0


def from_tips(readings: Readings, habits: Habits) -> Readings:
    """Read each row as rain that fell at its time. An hour with no row was dry.

    That holds for every gauge of the file, from its first row (or from the gauge's last in
    ``habits``) to its last row. An hour with a row that has no usable value is unknown.
    """
    clock = Clock(HOUR_S, readings.on_the_hour_s)
    given = readings.take(readings.status != Status.BLANK)
    _, first, tip = np.unique(
        given.at_s * len(given.labels) + given.gauge, return_index=True, return_inverse=True
    )
    # Two tips may bear one time, when times are to the minute.
    status = np.zeros(len(first), given.status.dtype)
    np.maximum.at(status, tip, given.status)
    tips = replace(
        given.take(first),
        reported_mm=np.bincount(tip, given.reported_mm, len(first)).astype(float).round(9),
        duration_s=np.zeros(len(first), np.int64),
        status=status,
    )
    ends, dry = clock.ends(readings.at_s), []
    for gauge, label in enumerate(readings.labels):
        last_s = clock.ends(np.array(habits.get(label, ())[1:], np.int64))
        last_s = last_s[last_s < ends.min()]
        spoken_s = np.append(last_s, clock.ends(tips.at_s[tips.gauge == gauge]))
        dry.append(np.setdiff1d(clock.filled(np.append(last_s, ends)), spoken_s))
    return _with_dry_hours(tips, dry)


def from_counter(readings: Readings, counts: Counts, origin: str) -> Readings:
    """Turn a running total into the rain between each count and the one before.

    A counter that falls was reset, and its new value is the rain since then. But a fall of up to
    1 mm and a tenth of the count is drift, as in a weighing gauge, and one zero between two like
    counts is a dropout. A gauge's first count gives no rain, unless ``counts`` has an earlier one.
    """
    clock = Clock(HOUR_S, readings.on_the_hour_s)
    usable = readings.status == Status.OK
    rain_mm, duration_s = np.full(len(readings), np.nan), np.zeros(len(readings), np.int64)
    dry: list[Ints] = [np.empty(0, np.int64)] * len(readings.labels)
    last, resets = {}, []
    for label, own in readings.by_gauge(usable):
        own = own[~_dropouts(readings.reported_mm[own])]
        at_s, count_mm = readings.at_s[own], readings.reported_mm[own]
        if label in counts and 0 < at_s[0] - counts[label][0] <= LONGEST_GAP_S:
            at_s, count_mm = (
                np.append(counts[label][0], at_s),
                np.append(counts[label][1], count_mm),
            )
        else:
            own = own[1:]
        rain_mm[own], was_reset, level_mm = _rises(count_mm.tolist())
        duration_s[own], last[label] = np.diff(at_s), (int(at_s[-1]), level_mm)
        resets += own[was_reset].tolist()
        # A long total cannot be put into hours, unless it is nothing.
        for entry in own[(rain_mm[own] == 0) & (duration_s[own] > LONGEST_SHARED_S)].tolist():
            stop_s = readings.at_s[entry]
            first_s = clock.ends(np.array([stop_s - duration_s[entry] + HOUR_S]))[0]
            if duration_s[entry] <= LONGEST_GAP_S and np.diff(at_s).min() <= HOUR_S:
                gauge = readings.gauge[entry]
                dry[gauge] = np.append(dry[gauge], np.arange(first_s, stop_s + 1, HOUR_S))
    if resets:
        note(
            f"{origin}: a counter fell {counted(len(resets), 'time')}, to "
            f"{readings.describe_some(np.array(resets))}. Each is taken as a reset, and its value "
            "as the rain since then."
        )
    # A count that gives no rain still marks its hour as one that the record speaks of.
    silent = np.isnan(rain_mm)
    duration_s[silent] = int(np.median(duration_s[~silent])) if not silent.all() else HOUR_S
    status = np.where(silent, Status.BLANK, Status.OK)
    totals = replace(readings, reported_mm=rain_mm.round(9), duration_s=duration_s, status=status)
    return replace(_with_dry_hours(totals, dry), counts=last)


def _dropouts(count_mm: Floats) -> Bools:
    before, after = count_mm[:-2], count_mm[2:]
    is_back = (before >= _LEAST_DROPOUT_MM) & (after >= before) & (after < 1.5 * before)
    dropouts = np.zeros(len(count_mm), bool)
    dropouts[1:-1] = (count_mm[1:-1] == 0) & is_back
    return dropouts


def _rises(count_mm: Sequence[float]) -> tuple[list[float], Ints, float]:
    """Return the rain up to each count but the first, where it was reset, and its last level."""
    level_mm, rises, resets = count_mm[0], [], []
    for at, count in enumerate(count_mm[1:]):
        if level_mm - count > min(_MOST_DRIFT_MM, _DRIFT_SHARE * level_mm):
            level_mm = 0.0
            resets.append(at)
        rises.append(max(count - level_mm, 0.0))
        level_mm = max(level_mm, count)
    return rises, np.array(resets, np.int64), level_mm


def _with_dry_hours(readings: Readings, ends_by_gauge: Sequence[Ints]) -> Readings:
    at_s = np.concatenate(ends_by_gauge)
    gauge = np.arange(len(ends_by_gauge)).repeat([len(ends) for ends in ends_by_gauge])
    return replace(
        readings,
        gauge=np.append(readings.gauge, gauge),
        at_s=np.append(readings.at_s, at_s),
        duration_s=np.append(readings.duration_s, np.full(len(at_s), HOUR_S)),
        reported_mm=np.append(readings.reported_mm, np.zeros(len(at_s))),
        status=np.append(readings.status, np.full(len(at_s), Status.OK)),
    )
