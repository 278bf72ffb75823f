"""Readings as they were reported: totals over some duration, each ending at some time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from enum import IntEnum

import numpy as np

from floodmark.arrays import Bools, Floats, Ints

HOUR_S = 3600
DAY_S = 24 * HOUR_S
MONTH_S = 31 * DAY_S
"""The duration that stands for a calendar month."""
WORLD_RECORD_MM = 422.0
"""The envelope of the world's greatest point rainfalls, at one hour."""
_ENVELOPE_EXPONENT = 0.475


class Status(IntEnum):
    OK = 0
    BLANK = 1
    """The file says nothing, so an earlier reading of the same time stands."""
    MISSING = 2
    """The file says that there is no reading, which withdraws an earlier one."""
    IMPOSSIBLE = 3


@dataclass(frozen=True, eq=False)
class Readings:
    """One entry for each gauge, time and duration."""

    labels: Sequence[str]
    """The gauges' ids or names, as the readings give them."""
    gauge: Ints
    at_s: Ints
    """The end of the total, in seconds since 1970."""
    duration_s: Ints
    """0 where the file does not say."""
    reported_mm: Floats
    status: Ints
    zone: tzinfo | None
    """The zone to show times in. None for a single field that has no time at all."""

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


def greatest_mm(duration_s: Ints, in_an_hour_mm: float = WORLD_RECORD_MM) -> Floats:
    """Return the most rain that can fall in each duration; no limit if that is unknown.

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
