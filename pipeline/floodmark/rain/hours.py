"""From readings of any duration to one total for each gauge and hour."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.errors import InputError
from floodmark.notes import note
from floodmark.rain.readings import HOUR_S, Readings, Status, duration_text
from floodmark.text import counted, listing

LONGEST_GAP_S = 31 * 24 * HOUR_S  # A longer one parts two events, and is not filled with blanks.
_MOST_CELLS = 50_000_000


@dataclass(frozen=True)
class Clock:
    """The beat of a record: totals of ``step_s``. Hours end ``offset_s`` past the UTC hour."""

    step_s: int
    offset_s: int

    @classmethod
    def of(cls, readings: Readings, *, is_whole: bool) -> "Clock":
        """Choose clock hours if the readings can make them, else their own commonest duration.

        One snapshot of a feed that ``is_whole``, with no more to come, gives the hour just past.
        """
        if readings.zone is None:
            return cls(0, 0)
        short = HOUR_S % readings.duration_s == 0
        if not short.any():
            return cls(_commonest(readings.duration_s), 0)
        ahead = datetime.fromtimestamp(readings.at_s[0], readings.zone).utcoffset() or timedelta()
        on_the_hour = -int(ahead.total_seconds()) % HOUR_S
        past = readings.at_s[readings.duration_s == HOUR_S] % HOUR_S
        only_hours = len(past) == short.sum()
        is_snapshot = is_whole and np.ptp(readings.at_s) < HOUR_S and len(past) > 0
        if (only_hours and on_the_hour not in past) or is_snapshot:
            return cls(HOUR_S, _commonest(past))
        return cls(HOUR_S, on_the_hour)

    def ends(self, readings: Readings) -> Ints:
        """Return the end of the step that each reading falls in."""
        if self.step_s != HOUR_S:
            return readings.at_s
        ends: Ints = readings.at_s + (self.offset_s - readings.at_s) % HOUR_S
        return ends

    def fits(self, readings: Readings) -> Bools:
        """Tell which readings are whole parts of a step. A sliding total straddles two."""
        if self.step_s != HOUR_S:
            return np.asarray(readings.duration_s == self.step_s)
        on_beat = (readings.at_s - self.offset_s) % readings.duration_s == 0
        return np.asarray(on_beat & (HOUR_S % readings.duration_s == 0))

    def filled(self, at_s: Ints) -> Ints:
        """Return the distinct times in order, with the steps that are absent between them."""
        at_s = np.unique(at_s)
        gaps = np.diff(at_s)
        if not 0 < self.step_s < LONGEST_GAP_S:
            return at_s
        inner = (gaps > self.step_s) & (gaps <= LONGEST_GAP_S) & (gaps % self.step_s == 0)
        absent = [np.arange(at_s[i], at_s[i + 1], self.step_s) for i in np.flatnonzero(inner)]
        return np.unique(np.concatenate([at_s, *absent]))


@dataclass(frozen=True, eq=False)
class Hours:
    """Totals of shape (n_hour, n_gauge), NaN where missing. A daily record has days for hours."""

    labels: Sequence[str]
    at_s: Ints
    rain_mm: Floats
    clock: Clock
    zone: tzinfo | None

    @property
    def times(self) -> list[datetime | None]:
        """The end of each hour."""
        if self.zone is None:
            return [None] * len(self.at_s)
        return [datetime.fromtimestamp(at, self.zone) for at in self.at_s.tolist()]

    def take(self, which: Bools) -> "Hours":
        return replace(self, at_s=self.at_s[which], rain_mm=self.rain_mm[which])


def to_hours(readings: Readings, clock: Clock, at_s: Ints | None = None) -> Hours:
    """Total the readings for the given hours, or else for all that they span.

    An hour is made of readings of one duration only, the longest that covers all of it.
    """
    readings = readings.take(clock.fits(readings))
    ends = clock.ends(readings)
    at_s = clock.filled(ends) if at_s is None else at_s
    shape = (len(at_s), len(readings.labels))
    if shape[0] * shape[1] > _MOST_CELLS:
        raise InputError(
            f"{counted(shape[0], 'hour')} of {counted(shape[1], 'gauge')} are more than can be "
            "worked on at once. Split the readings by period."
        )
    cell = np.searchsorted(at_s, ends) * shape[1] + readings.gauge
    usable = (readings.status == Status.OK) & np.isin(ends, at_s)
    rain_mm = np.full(shape[0] * shape[1], np.nan)
    for duration_s in np.unique(readings.duration_s[usable]).tolist():
        these = usable & (readings.duration_s == duration_s)
        count = np.bincount(cell[these], minlength=len(rain_mm))
        total = np.bincount(cell[these], readings.reported_mm[these], minlength=len(rain_mm))
        complete = count * duration_s == clock.step_s if duration_s else count > 0
        rain_mm[complete] = total[complete].round(9)
    return Hours(readings.labels, at_s, rain_mm.reshape(shape), clock, readings.zone)


def note_unused(readings: Readings, clock: Clock, origin: str) -> None:
    """Say which readings can be part of no hour."""
    fits = clock.fits(readings)
    # A feed gives the sliding hour beside every ten minutes, and nothing is lost with it.
    sliding = (readings.duration_s == HOUR_S) & np.isin(readings.gauge, readings.gauge[fits])
    unused = ~fits & ~sliding & (readings.status == Status.OK)
    if unused.any():
        durations = listing(map(duration_text, np.unique(readings.duration_s[unused]).tolist()))
        note(
            f"{origin}: left {counted(int(unused.sum()), 'total')} of {durations} out of the "
            f"series, whose steps of {duration_text(clock.step_s)} they do not fit into."
        )


def require_apart(hours: Hours, origin: str) -> None:
    """Refuse sliding totals, whose sum would count the same rain many times."""
    overlaps = np.flatnonzero(2 * np.diff(hours.at_s) <= hours.clock.step_s)
    if len(overlaps):
        step, (first, second) = duration_text(hours.clock.step_s), hours.times[overlaps[0] :][:2]
        raise InputError(
            f"{origin}: the totals of {step} that end at {first} and {second} overlap. Give the "
            f"rain of each interval, keep one time in every {step}, or choose a single time with "
            "--since and --until."
        )


def _commonest(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])
