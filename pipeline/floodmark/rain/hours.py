"""One total for each gauge and hour."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.errors import InputError
from floodmark.rain.clock import Clock, parts_of
from floodmark.rain.readings import Readings, duration_text
from floodmark.text import counted

__all__ = ["Clock", "Hours", "require_apart", "to_hours"]

_MOST_CELLS = 50_000_000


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
    """Total readings by gauge and hour. An hour that they do not wholly cover is NaN.

    Parameters
    ----------
    readings, clock
        What was reported, and the hours to make of it. ``parts_of`` says which readings count.
    at_s
        The ends of the hours that are wanted, in order. By default, all that the readings span.
    """
    parts = parts_of(readings, clock)
    at_s = clock.filled(parts.spanned_s) if at_s is None else at_s
    shape = (len(at_s), len(readings.labels))
    if shape[0] * shape[1] > _MOST_CELLS:
        raise InputError(
            f"{counted(shape[0], 'hour')} of {counted(shape[1], 'gauge')} are more than can be "
            "worked on at once. Split the readings by period."
        )
    wanted = np.isin(parts.end_s, at_s)
    entry = parts.entry[wanted]
    cell = np.searchsorted(at_s, parts.end_s[wanted]) * shape[1] + readings.gauge[entry]
    total_mm = np.bincount(cell, readings.reported_mm[entry] * parts.share[wanted])
    rain_mm = np.full(shape[0] * shape[1], np.nan)
    rain_mm[cell] = total_mm[cell].round(9)
    return Hours(readings.labels, at_s, rain_mm.reshape(shape), clock, readings.zone)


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
