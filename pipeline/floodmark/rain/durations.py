"""Working out how long each total is, when a table gives only the times."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np

from floodmark.arrays import Ints
from floodmark.errors import InputError
from floodmark.notes import note
from floodmark.rain.readings import DAY_S, HOUR_S, MONTH_S, Readings, Status, duration_text
from floodmark.text import listing, printable

_USUAL_S = {60 * minutes for minutes in (1, 2, 5, 6, 10, 15, 20, 30)}
_USUAL_S |= {HOUR_S * hours for hours in (1, 3, 6, 12, 24)}

Habits = Mapping[str, tuple[int, int]]
"""For each gauge that was read before, the duration and the time of its latest reading."""


def with_durations(readings: Readings, origin: str, habits: Habits) -> Readings:
    """Fill in unstated durations from the spacing of each gauge's readings.

    A few corrected readings say nothing by their spacing, so a gauge keeps its habit as long as
    its times keep to the old beat.
    """
    if readings.zone is None or readings.duration_s.all():
        return readings
    given = readings.take((readings.status != Status.BLANK) & (readings.duration_s == 0))
    order = np.argsort(given.gauge, kind="stable")
    cuts = np.searchsorted(given.gauge[order], np.arange(1, len(readings.labels)))
    times = [np.unique(at_s) for at_s in np.split(given.at_s[order], cuts)]
    kept = [
        _habit(at_s, habits.get(name)) for name, at_s in zip(readings.labels, times, strict=True)
    ]
    if all(habit or not len(at_s) for habit, at_s in zip(kept, times, strict=True)) and any(kept):
        usual_s = min(filter(None, kept))
    else:
        usual_s = _usual(readings, origin)
    by_gauge = np.array(
        [habit or _own(at_s, usual_s) for habit, at_s in zip(kept, times, strict=True)]
    )
    if others := [
        f"{readings.labels[i]} ({duration_text(by_gauge[i])})"
        for i in np.flatnonzero((by_gauge != usual_s) & (np.array(kept) == 0)).tolist()
    ]:
        note(
            f"{origin}: most readings are {duration_text(usual_s)} apart, but those of "
            f"{printable(listing(others))} are taken as longer totals. If they are not, give "
            "--duration."
        )
    duration_s = np.where(readings.duration_s > 0, readings.duration_s, by_gauge[readings.gauge])
    return replace(readings, duration_s=duration_s)


def _habit(at_s: Ints, habit: tuple[int, int] | None) -> int:
    if habit is None:
        return 0
    duration_s, latest_s = habit
    return 0 if ((at_s - latest_s) % duration_s).any() else duration_s


def _usual(readings: Readings, origin: str) -> int:
    """The duration of the table as a whole: the commonest step between its times."""
    times = np.unique(readings.at_s)
    steps, counts = np.unique(np.diff(times), return_counts=True)
    step_s = int(steps[counts.argmax()]) if len(steps) else 0
    if 28 * DAY_S <= step_s <= MONTH_S and len(times) > 2:
        step_s = MONTH_S
    elif step_s not in _USUAL_S or (np.diff(times) < 0.9 * step_s).sum() > len(times) / 10:
        on_the_hour = datetime.fromtimestamp(times[0], readings.zone).minute == 0
        if (steps % HOUR_S).any() or not (on_the_hour or len(steps)):
            raise InputError(
                f"{origin}: the times do not show how long each total is. "
                "Give --duration, such as 10min or 1h."
            )
        if HOUR_S not in steps:
            note(f"{origin}: each reading is taken as one hour's rain. If not, give --duration.")
        return HOUR_S
    if step_s != HOUR_S:
        note(
            f"{origin}: the times are {duration_text(step_s)} apart, so each reading is taken as "
            "the total of that long. If it is not, give --duration."
        )
    return step_s


def _own(at_s: Ints, usual_s: int) -> int:
    """A gauge that keeps steadily to a slower beat than its table reports longer totals."""
    gaps = np.diff(at_s)
    if not len(gaps) or (gap_s := int(gaps.min())) <= usual_s or gap_s not in _USUAL_S:
        return usual_s
    is_steady = not (gaps % gap_s).any() and (gaps == gap_s).mean() >= 0.5
    return gap_s if is_steady and (len(gaps) >= 3 or gap_s in (HOUR_S, DAY_S)) else usual_s
