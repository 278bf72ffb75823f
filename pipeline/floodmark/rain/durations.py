"""Working out how long each total is, when a table gives only the times."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np

from floodmark.arrays import Ints
from floodmark.errors import InputError
from floodmark.notes import note
from floodmark.rain.clock import commonest
from floodmark.rain.readings import DAY_S, HOUR_S, MONTH_S, Readings, Status, duration_text
from floodmark.text import listing, printable

_USUAL_S = {60 * minutes for minutes in (1, 2, 5, 6, 10, 15, 20, 30)}
_USUAL_S |= {HOUR_S * hours for hours in (1, 3, 6, 12, 24)}
_STEADY_RUN = 3
_LEAST_PATTERN = 8  # Fewer readings than this may be lost at a steady beat by chance.
_SLACK = 1.25  # A gap this much longer than the beat is a late reading, not a lost one.
_MOST_LATE_S = 120

Habits = Mapping[str, tuple[int, int]]
"""For each gauge that was read before, the duration and the time of its latest reading."""


def on_the_beat(readings: Readings, habits: Habits) -> Readings:
    """Round times that a logger wrote a little early or late, such as 00:10:01 for 00:10.

    A time moves by up to a tenth of its gauge's interval and two minutes, if most of the gauge's
    times are that near a beat. Otherwise it moves by five seconds at most, to a whole minute.
    """
    if readings.zone is None or not ((readings.at_s - readings.on_the_hour_s) % 300).any():
        return readings
    at_s, origin_s = readings.at_s.copy(), readings.on_the_hour_s
    for label, own in readings.by_gauge(np.ones(len(readings), bool)):
        times, of_time = np.unique(at_s[own], return_inverse=True)
        spacing_s = np.median(np.diff(times)) if len(times) > 1 else habits.get(label, (0,))[0]
        step_s = min(_USUAL_S, key=lambda usual_s: abs(usual_s - spacing_s))
        beat_s = min(step_s, HOUR_S)
        for grid_s, most_s in ((beat_s, min(beat_s // 10, _MOST_LATE_S)), (60, 5)):
            late_s = (times - origin_s + grid_s // 2) % grid_s - grid_s // 2
            near = np.abs(late_s) <= most_s
            rounded = times - late_s * near
            # Hourly totals that always end at :02 are not late: that is when they end.
            is_meant = grid_s == HOUR_S and np.ptp(late_s) == 0
            if near.mean() >= 0.8 and not is_meant and np.diff(rounded).all():
                at_s[own] = rounded[of_time]
                break
    return replace(readings, at_s=at_s)


def with_durations(readings: Readings, origin: str, habits: Habits) -> Readings:
    """Fill in unstated durations from the spacing of each gauge's readings.

    A few corrected readings say nothing by their spacing, so a gauge keeps its habit as long as
    its times keep to the old beat. Where a gauge changes its beat, each total runs from the
    reading before it.
    """
    if readings.zone is None or readings.duration_s.all():
        return readings
    duration_s, changing = readings.duration_s.copy(), []
    for label, own in readings.by_gauge((readings.status != Status.BLANK) & (duration_s == 0)):
        if (found := _changing(readings.at_s[own])) is not None:
            duration_s[own] = found
            blank = (readings.gauge == readings.gauge[own[0]]) & (duration_s == 0)
            duration_s[blank] = found.min()
            changing.append(
                f"{label} ({duration_text(found.min())} to {duration_text(found.max())})"
            )
    if changing:
        note(
            f"{origin}: the interval changes at {printable(listing(changing, 4))}, so each reading "
            "is taken as the rain since the one before. Longer gaps stay unknown."
        )
    if (rest := duration_s == 0).any():
        steady = readings.take(rest) if changing else readings
        duration_s[rest] = _by_gauge(steady, origin, habits)[readings.gauge[rest]]
    return replace(readings, duration_s=duration_s)


def _by_gauge(readings: Readings, origin: str, habits: Habits) -> Ints:
    """Return the one duration of each gauge's readings."""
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
        usual_s = _staggered(times) or _usual(readings, origin)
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
    return by_gauge


def _staggered(times: list[Ints]) -> int:
    """Return an hour if every gauge reports hourly, though each may at a minute of its own."""
    gaps = [np.diff(at_s) for at_s in times if len(at_s)]
    return HOUR_S if gaps and all(HOUR_S in g and not (g % HOUR_S).any() for g in gaps) else 0


def _changing(at_s: Ints) -> Ints | None:
    """Return each reading's duration if a gauge keeps more than one beat, as many do in rain.

    A gap is one total if it is no longer than the slowest beat that the gauge keeps both before
    and after it, or than its present beat. Any longer gap is a lost reading.
    """
    gaps = np.diff(at_s)
    if len(gaps) < _STEADY_RUN or gaps.min() == gaps.max():
        return None
    beat_s = _steady_beats(gaps)
    if not beat_s.any():
        return None
    fastest_s, slowest_s = int(beat_s[beat_s > 0].min()), int(beat_s.max())
    if fastest_s == slowest_s:
        # Extra reports between hourly ones often overlap them, but nobody overlaps shorter totals.
        if slowest_s >= HOUR_S or gaps.min() >= slowest_s or (gaps == slowest_s).mean() < 0.5:
            return None
    elif (gaps % fastest_s == 0).mean() < 0.95 or np.isin(gaps, beat_s).mean() < 0.6:
        return None
    steady = np.flatnonzero(beat_s)
    present_s = beat_s[
        steady[np.maximum(np.searchsorted(steady, np.arange(len(gaps)), "right") - 1, 0)]
    ]
    around_s = np.minimum(np.maximum.accumulate(beat_s), np.maximum.accumulate(beat_s[::-1])[::-1])
    is_one_total = gaps < _SLACK * np.maximum(present_s, around_s)
    return np.append(present_s[0], np.where(is_one_total, gaps, present_s))


def _steady_beats(gaps: Ints) -> Ints:
    """Keep the gaps that come several times running, and put 0 for the rest."""
    run = np.append(0, np.cumsum(np.diff(gaps) != 0))
    usual_s = commonest(gaps)
    # Lost readings make longer gaps too, so a slow beat needs more proof than a fast one.
    run_length, lost_count = np.bincount(run)[run], gaps // gaps.min() - 1
    is_steady = run_length >= _STEADY_RUN + (gaps > usual_s)
    is_steady &= (lost_count == 0) | (run_length * lost_count >= _LEAST_PATTERN)
    is_steady &= np.isin(gaps, list(_USUAL_S)) & ((gaps <= max(HOUR_S, usual_s)) | (gaps == DAY_S))
    for slow_s in np.unique(gaps[is_steady & (gaps > usual_s)]).tolist():
        is_steady[gaps == slow_s] &= is_steady[gaps == slow_s].mean() > 0.6
    return np.where(is_steady, gaps, 0)


def _habit(at_s: Ints, habit: tuple[int, int] | None) -> int:
    if habit is None:
        return 0
    duration_s, latest_s = habit
    return 0 if not duration_s or ((at_s - latest_s) % duration_s).any() else duration_s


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
                f"{origin}: the times do not show how long each total is. {_remedy(readings)}"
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


def _remedy(readings: Readings) -> str:
    """Suggest only what fits the times."""
    _, own = max(readings.by_gauge(np.ones(len(readings), bool)), key=lambda pair: len(pair[1]))
    at_s = readings.at_s[own]
    if len(at_s) < 3:
        return "Give --duration, such as 10min or 1h."
    if has_routine(at_s):
        return (
            "If each is the rain of the past hour or since the hourly report, as at an airport, "
            "give --duration 1h."
        )
    gaps = np.diff(at_s)
    if not (gaps % gaps.min()).any() and commonest(gaps) == gaps.min():
        return f"If each is as long as their spacing, give --duration {duration_text(gaps.min())}."
    return "If each is the rain since the row before, as from a tipping bucket, give --values tips."


def has_routine(at_s: Ints) -> bool:
    """Tell whether a gauge reports at one minute of most hours, and only now and then between."""
    counts = np.sort(np.unique(at_s % HOUR_S, return_counts=True)[1])
    hour_count = len(np.unique(at_s // HOUR_S))
    return bool(counts[-1] >= max(2 * counts[:-1].max(initial=1), 0.6 * hour_count))


def _own(at_s: Ints, usual_s: int) -> int:
    """A gauge that keeps steadily to a slower beat than its table reports longer totals."""
    gaps = np.diff(at_s)
    if not len(gaps) or (gap_s := int(gaps.min())) <= usual_s or gap_s not in _USUAL_S:
        return usual_s
    is_steady = not (gaps % gap_s).any() and (gaps == gap_s).mean() >= 0.5
    return gap_s if is_steady and (len(gaps) >= 3 or gap_s in (HOUR_S, DAY_S)) else usual_s
