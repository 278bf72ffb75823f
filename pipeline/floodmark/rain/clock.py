"""The hours of a record, and which readings make up each of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from floodmark.arrays import Bools, Floats, Ints, expand_ranges
from floodmark.rain.readings import HOUR_S, LONGEST_GAP_S, Readings, Status

LONGEST_SHARED_S = 90 * 60
"""The longest total that is shared out between the hours that it spans."""
_NEAR_ROUTINE_S = 5 * 60


@dataclass(frozen=True)
class Clock:
    """The beat of a record: totals of ``step_s``. Hours end ``offset_s`` past the UTC hour."""

    step_s: int
    offset_s: int

    @classmethod
    def of(cls, readings: Readings, *, is_whole: bool) -> "Clock":
        """Choose clock hours if the readings can make them, else their own commonest duration.

        Hourly totals that never end on the hour keep their commonest minute. One snapshot of a
        feed that ``is_whole``, with no more to come, gives the hour just past.
        """
        if readings.zone is None:
            return cls(0, 0)
        short = HOUR_S % np.maximum(readings.duration_s, 1) == 0
        if np.ptp(readings.duration_s):
            short |= readings.duration_s <= LONGEST_SHARED_S
        if not short.any():
            return cls(commonest(readings.duration_s), 0)
        past = readings.at_s[readings.duration_s == HOUR_S] % HOUR_S
        keeps_one_minute = len(past) == short.sum() and readings.on_the_hour_s not in past
        is_snapshot = is_whole and np.ptp(readings.at_s) < HOUR_S and len(past) > 0
        if keeps_one_minute or is_snapshot:
            return cls(HOUR_S, commonest(past))
        return cls(HOUR_S, readings.on_the_hour_s)

    def ends(self, at_s: Ints) -> Ints:
        """Return the end of the step that each time falls in."""
        if self.step_s != HOUR_S:
            return at_s
        ends: Ints = at_s + (self.offset_s - at_s) % HOUR_S
        return ends

    def keeps_step(self, readings: Readings) -> bool:
        """Tell whether every reading is a whole part of the hour that its time falls in."""
        duration_s = np.maximum(readings.with_carried_rain().duration_s, 1)
        return not ((readings.at_s - self.offset_s) % duration_s + HOUR_S % duration_s).any()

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
class Parts:
    """What the known hours are made of: ``share`` of reading ``entry`` is in hour ``end_s``."""

    entry: Ints
    end_s: Ints
    share: Floats
    spanned_s: Ints
    """The ends of the hours that the readings speak of, whether or not their rain is known."""


class _Offer(NamedTuple):
    """Readings that could make up hours. Each covers ``covered_s`` of the hour ``end_s``."""

    entry: Ints
    end_s: Ints
    covered_s: Ints | None = None
    """None where whatever is offered makes a whole hour."""


def parts_of(readings: Readings, clock: Clock) -> Parts:
    """Choose the readings that make up each gauge's hours, so that no rain counts twice.

    An hour takes the first of these that covers all of it:

    1. the tips that fall in it;
    2. one hourly total. A gauge that reports at :51 has its totals moved to the nearest hour;
    3. shorter totals of one duration that divide the hour, the longest first;
    4. totals of any durations that meet end to end. One that spans the end of an hour is shared
       out in proportion to time.
    """
    as_given, readings = readings, readings.with_carried_rain()
    usable = readings.status == Status.OK
    if clock.step_s != HOUR_S:
        entry = np.flatnonzero(usable & (readings.duration_s == clock.step_s))
        spanned_s = readings.at_s[as_given.duration_s == clock.step_s]
        return Parts(entry, readings.at_s[entry], np.ones(len(entry)), spanned_s)

    is_short = ~np.isin(as_given.duration_s, (0, HOUR_S)) & (
        as_given.duration_s <= LONGEST_SHARED_S
    )
    has_short = np.isin(
        readings.gauge, readings.gauge[is_short & (readings.status != Status.BLANK)]
    )
    routine = _routine_totals(as_given, clock, has_short)
    taken = np.empty(0, np.int64)
    entries, ends, shares = [], [], []
    for offer in _offers(readings, clock, usable, routine, has_short):
        cell = offer.end_s // HOUR_S * len(readings.labels) + readings.gauge[offer.entry]
        kept, share = ~np.isin(cell, taken), np.ones(len(cell))
        if offer.covered_s is not None:
            of_cell = np.unique(cell, return_inverse=True)[1]
            kept &= np.bincount(of_cell, offer.covered_s)[of_cell] == HOUR_S
            share = offer.covered_s / readings.duration_s[offer.entry]
        taken = np.append(taken, cell[kept])
        entries.append(offer.entry[kept])
        ends.append(offer.end_s[kept])
        shares.append(share[kept])
    spanned = [
        *ends,
        routine.end_s,
        clock.ends(readings.at_s[is_short | (as_given.duration_s == 0)]),
    ]
    spanned_s = np.unique(np.concatenate(spanned))
    return Parts(np.concatenate(entries), np.concatenate(ends), np.concatenate(shares), spanned_s)


def _offers(
    readings: Readings, clock: Clock, usable: Bools, routine: _Offer, has_short: Bools
) -> Iterator[_Offer]:
    at_s, duration_s = readings.at_s, readings.duration_s
    tips = np.flatnonzero(duration_s == 0)
    end_s = clock.ends(at_s[tips])
    cell = end_s // HOUR_S * len(readings.labels) + readings.gauge[tips]
    sound = ~np.isin(cell, cell[~usable[tips]])
    yield _Offer(tips[sound], end_s[sound])
    whole = usable[routine.entry] & (duration_s[routine.entry] == HOUR_S)
    yield _Offer(routine.entry[whole], routine.end_s[whole])
    for seconds in np.unique(duration_s[usable])[::-1].tolist():
        if 0 < seconds < HOUR_S and HOUR_S % seconds == 0:
            on_beat = (at_s - clock.offset_s) % seconds == 0
            entry = np.flatnonzero(usable & (duration_s == seconds) & on_beat)
            yield _Offer(entry, clock.ends(at_s[entry]), duration_s[entry])
    shared = usable & has_short & (duration_s > 0) & (duration_s <= LONGEST_SHARED_S)
    if shared.any() and (np.ptp(duration_s[shared]) or not clock.keeps_step(readings.take(shared))):
        yield _end_to_end(readings, clock, np.flatnonzero(shared))


def _routine_totals(readings: Readings, clock: Clock, has_short: Bools) -> _Offer:
    """Pick one hourly total for each gauge and hour: that at the minute which the gauge keeps to.

    An airport reports at :51, and in between whenever the weather changes. A report within five
    minutes of the usual time stands in for one that is absent.
    """
    hourly = readings.duration_s == HOUR_S
    late_s = _centred(readings.at_s - clock.offset_s)
    usual_s = np.zeros(len(readings), np.int64)
    off_the_hour = np.unique(readings.gauge[hourly & ~has_short & (late_s != 0)])
    for _, own in readings.by_gauge(hourly & np.isin(readings.gauge, off_the_hour)):
        given = own[readings.status[own] != Status.BLANK]
        minutes, counts = np.unique(late_s[given if len(given) else own], return_counts=True)
        # Sliding totals end at every minute alike, and then those on the hour are to be used.
        usual_s[own] = minutes[np.lexsort((np.abs(minutes), -counts * (1 + (minutes == 0))))[0]]
    astray_s = _centred(late_s - usual_s)
    entry = np.flatnonzero(hourly & (np.abs(astray_s) <= np.where(has_short, 0, _NEAR_ROUTINE_S)))
    end_s = (readings.at_s - astray_s - usual_s)[entry]
    if not astray_s[entry].any():
        return _Offer(entry, end_s)
    order = np.lexsort((np.abs(astray_s[entry]), readings.status[entry] == Status.BLANK))
    cell = (end_s // HOUR_S * len(readings.labels) + readings.gauge[entry])[order]
    nearest = order[np.unique(cell, return_index=True)[1]]
    return _Offer(entry[nearest], end_s[nearest])


def _end_to_end(readings: Readings, clock: Clock, entry: Ints) -> _Offer:
    """Cut totals at the ends of hours, having dropped each that overlaps the one before it."""
    keys = (readings.duration_s, readings.at_s, readings.gauge)
    entry = entry[np.lexsort([key[entry] for key in keys])]
    duration_s, stop_s, gauge = (key[entry] for key in keys)
    start_s = stop_s - duration_s
    is_apart = np.append(True, (start_s[1:] >= stop_s[:-1]) | (gauge[1:] != gauge[:-1]))
    first_s = clock.ends(start_s + 1)
    count = ((clock.ends(stop_s) - first_s) // HOUR_S + 1) * is_apart
    end_s = first_s.repeat(count) + HOUR_S * expand_ranges(np.zeros_like(count), count)
    covered_s = np.minimum(stop_s.repeat(count), end_s)
    covered_s -= np.maximum(start_s.repeat(count), end_s - HOUR_S)
    return _Offer(entry.repeat(count), end_s, covered_s)


def _centred(seconds: Ints) -> Ints:
    """Return how long after the nearest whole hour each time is. Half past counts as early."""
    centred: Ints = (seconds + HOUR_S // 2) % HOUR_S - HOUR_S // 2
    return centred


def commonest(values: Ints) -> int:
    """Return the value that comes most often; of several, the least."""
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])
