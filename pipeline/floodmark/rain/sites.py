"""Gauges that stand at one spot count as one site, and share its weight."""

from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.rain.variogram import SAME_SPOT_M


@dataclass(frozen=True, eq=False)
class Sites:
    """The distinct places of a set of gauges, in order of first appearance.

    >>> sites = Sites.of(np.array([[5.0, 5], [0, 0], [5, 5]]))
    >>> sites.share(np.array([0.6, 0.4]), np.array([True, True, True])).tolist()
    [0.3, 0.4, 0.3]
    """

    xy: Floats
    of_gauge: Ints

    @classmethod
    def of(cls, gauge_xy: Floats) -> "Sites":
        """Group gauges, given on the plane with shape (n, 2)."""
        first = np.arange(len(gauge_xy))
        for gauge in range(1, len(gauge_xy)):
            near = np.hypot(*(gauge_xy[:gauge] - gauge_xy[gauge]).T) < SAME_SPOT_M
            if near.any():
                first[gauge] = first[near.argmax()]
        leaders, of_gauge = np.unique(first, return_inverse=True)
        return cls(np.asarray(gauge_xy[leaders], np.float64), of_gauge)

    def __len__(self) -> int:
        return len(self.xy)

    def count(self, reporting: Bools) -> Ints:
        """Return how many of the reporting gauges stand at each site."""
        return np.bincount(self.of_gauge[reporting], minlength=len(self))

    def share(self, site_weights: Floats, reporting: Bools) -> Floats:
        """Split weights (..., n_site) equally among each site's reporting gauges."""
        shares = reporting / np.maximum(self.count(reporting), 1)[self.of_gauge]
        weights: Floats = site_weights[..., self.of_gauge] * shares
        return weights

    def mean(self, values: Floats) -> Floats:
        """Return each site's mean of its gauges' values, leaving out NaN."""
        known = ~np.isnan(values)
        total = np.bincount(self.of_gauge[known], values[known], minlength=len(self))
        with np.errstate(invalid="ignore"):
            return total / self.count(known)
