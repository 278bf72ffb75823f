"""Readings as they were reported: totals over some duration, each ending at some time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, tzinfo
from enum import IntEnum

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.text import printable

HOUR_S = 3600
DAY_S = 24 * HOUR_S
MONTH_S = 31 * DAY_S
"""The duration that stands for a calendar month."""
LONGEST_GAP_S = 31 * DAY_S
"""A longer gap parts two events, and is not filled in."""
WORLD_RECORD_MM = 422.0
"""The envelope of the world's greatest point rainfalls, at one hour."""
_ENVELOPE_EXPONENT = 0.475
_CARRIED_CODE_MM = -999.6  # Taiwan's -9996, in tables that were turned from tenths into mm


class Status(IntEnum):
    OK = 0
    BLANK = 1
    """The file says nothing, so an earlier reading of the same time stands."""
    MISSING = 2
    """The file says that there is no reading, which withdraws an earlier one."""
    IMPOSSIBLE = 3
    CARRIED = 4
    """The file says that this rain is counted in a later reading."""


@dataclass(frozen=True, eq=False)
class Readings:
    """One entry for each gauge, time and duration."""

    labels: Sequence[str]
    """The gauges' ids or names, as the readings give them."""
    gauge: Ints
    at_s: Ints
    """The end of the total, in seconds since 1970."""
    duration_s: Ints
    """0 for a tip, which falls at one moment, and while a file's durations are not yet known."""
    reported_mm: Floats
    status: Ints
    zone: tzinfo | None
    """The zone to show times in. None for a single field that has no time at all."""
    counts: Mapping[str, tuple[int, float]] = field(default_factory=dict)
    """For totals made from a counter, the time and the value of each gauge's last count."""

    def __len__(self) -> int:
        return len(self.gauge)

    @property
    def rain_mm(self) -> Floats:
        """The readings that can be used, with NaN for the rest."""
        return np.where(self.status == Status.OK, self.reported_mm, np.nan)

    def take(self, which: Bools | Ints) -> "Readings":
        return replace(
            self,
            gauge=self.gauge[which],
            at_s=self.at_s[which],
            duration_s=self.duration_s[which],
            reported_mm=self.reported_mm[which],
            status=self.status[which],
        )

    def by_gauge(self, which: Bools) -> Iterator[tuple[str, Ints]]:
        """Give the label of each gauge that has chosen entries, and those in order of time."""
        entries = np.flatnonzero(which)
        entries = entries[np.lexsort((self.at_s[entries], self.gauge[entries]))]
        for own in np.split(entries, np.flatnonzero(np.diff(self.gauge[entries])) + 1):
            if len(own):
                yield self.labels[self.gauge[own[0]]], own

    def with_carried_rain(self) -> "Readings":
        """Stretch each total back over the readings just before it that were carried into it."""
        carried = (self.status == Status.CARRIED) | (self.reported_mm == _CARRIED_CODE_MM)
        if not carried.any():
            return self
        duration_s = self.duration_s.copy()
        chosen = np.isin(self.gauge, self.gauge[carried]) & (self.status != Status.BLANK)
        for _, own in self.by_gauge(chosen):
            for at in np.flatnonzero(carried[own[:-1]]).tolist():
                before, after = own[at], own[at + 1]
                if self.at_s[after] - self.duration_s[after] == self.at_s[before]:
                    duration_s[after] += duration_s[before]
        return replace(self, duration_s=duration_s)

    def compared_with(self, old: "Readings") -> tuple[Bools, Bools]:
        """Tell which readings are new, and which correct an old one. Both have the same labels."""
        key = np.concatenate([self.gauge, old.gauge]).astype(np.int64)
        for ours, theirs in ((self.at_s, old.at_s), (self.duration_s, old.duration_s)):
            distinct, rank = np.unique(np.concatenate([ours, theirs]), return_inverse=True)
            key = key * len(distinct) + rank
        _, ours, theirs = np.intersect1d(key[: len(self)], key[len(self) :], return_indices=True)
        before, now = old.take(theirs), self.take(ours)
        same_mm = (now.reported_mm == before.reported_mm) | np.isnan(now.reported_mm)
        is_new, differs = np.ones(len(self), bool), np.zeros(len(self), bool)
        is_new[ours] = False
        differs[ours] = (now.status != Status.BLANK) & ~(same_mm & (now.status == before.status))
        return is_new, differs

    def describe(self, entry: int) -> str:
        """Name one reading in a message."""
        text = self.labels[self.gauge[entry]][:60]
        if self.zone is not None:
            text += f" at {datetime.fromtimestamp(self.at_s[entry], self.zone):%Y-%m-%d %H:%M}"
        return f"{text} ({self.reported_mm[entry]:g} mm)"

    def describe_some(self, entries: Ints) -> str:
        """Name the first three of some readings in a message, and count the rest."""
        shown = printable(", ".join(self.describe(entry) for entry in entries[:3]))
        return shown + (f" and {len(entries) - 3:,} more" if len(entries) > 3 else "")

    @property
    def on_the_hour_s(self) -> int:
        """How long after the UTC hour the hours of the readings' zone begin."""
        ahead = datetime.fromtimestamp(self.at_s[0], self.zone).utcoffset() or timedelta()
        return -int(ahead.total_seconds()) % HOUR_S


def mm_text(rain_mm: float) -> str:
    """Write an amount of rain for a message.

    >>> mm_text(1200.0), mm_text(0.254)
    ('1,200 mm', '0.25 mm')
    """
    return f"{rain_mm:,.2f}".rstrip("0").removesuffix(".") + " mm"


def left_out(rain_mm: Floats) -> str:
    """Name rain that is not in the result, in the words that every such note uses.

    >>> left_out(np.array([2, np.nan, -5, 0.5]))
    'left out 2.5 mm'
    """
    return f"left out {mm_text(float(rain_mm[rain_mm > 0].sum()))}"


def greatest_mm(duration_s: Ints, in_an_hour_mm: float = WORLD_RECORD_MM) -> Floats:
    """Return the most rain that can fall in each duration; no limit if that is unknown.

    The limit is ``in_an_hour_mm`` × hours^0.475, the envelope of the world's greatest rainfalls.

    >>> greatest_mm(np.array([600, 3600, 86400, 0])).round().tolist()
    [180.0, 422.0, 1909.0, inf]
    """
    limit_mm = in_an_hour_mm * (duration_s / HOUR_S) ** _ENVELOPE_EXPONENT
    return np.where(duration_s > 0, limit_mm, np.inf)


def duration_text(duration_s: int) -> str:
    """Write a duration as ``--duration`` takes it.

    >>> duration_text(600), duration_text(86400)
    ('10min', '24h')
    """
    return f"{duration_s / 60:g}min" if duration_s % HOUR_S else f"{duration_s // HOUR_S}h"
