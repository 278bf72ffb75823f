"""Removing gauges: zonal variance increase analysis (ZVIA).

Losing site i raises a basin's variance by wᵢ² / |A⁻¹ᵢᵢ|, with A the kriging matrix.
Source: Lin, Liu and Shieh's study of Taipei's gauge network.
"""

from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.notes import progress
from floodmark.rain.kriging import BlockKriging
from floodmark.rain.network.system import area_shares

# Striking out a site that all but repeats another cancels huge entries of the inverse.
_MOST_CANCELLATION = 1e4


@dataclass(frozen=True, eq=False)
class Removals:
    """Gauges in the order to give them up."""

    gauges: Ints
    variances: Floats
    """Each basin's variance before, and after each removal: shape (n_removed + 1, n_basin)."""


class _Shrinking:
    """The inverse of the kriging matrix, kept up to date as gauges go."""

    def __init__(self, kriging: BlockKriging) -> None:
        self.kriging, self.shares = kriging, area_shares(kriging.blocks)
        self.present = np.ones(len(kriging.sites.of_gauge), bool)
        self.weights = kriging.weights(self.present)
        self._invert()

    def _invert(self) -> None:
        rows = np.append(self.kriging.sites.count(self.present) > 0, True)
        self.inverse = np.zeros_like(self.kriging.matrix)
        self.inverse[np.ix_(rows, rows)] = np.linalg.inv(self.kriging.matrix[np.ix_(rows, rows)])
        self.fresh_diagonal = np.abs(self.inverse.diagonal()[:-1])

    def variances(self) -> Floats:
        return self.kriging.variance(self.weights)

    def costs(self) -> Floats:
        """The rise in the area-weighted variance without each gauge; infinite for the last."""
        sites = self.kriging.sites
        count = sites.count(self.present)[sites.of_gauge]
        # A twin at the same spot makes up for a loss.
        cost = np.where(self.present & (count > 1), 0.0, np.inf)
        alone = self.present & (count == 1)
        if self.present.sum() > 1:
            squares = self.shares @ np.square(self.weights[:, alone])
            cost[alone] = squares / np.abs(self.inverse.diagonal()[sites.of_gauge[alone]])
        return cost

    def remove(self, gauge: int) -> None:
        self.present[gauge] = False
        self.weights = self.kriging.weights(self.present)
        site, count = self.kriging.sites.of_gauge[gauge], self.kriging.sites.count(self.present)
        if count[site]:
            return
        column = self.inverse[:, site].copy()
        self.inverse -= np.outer(column, column / column[site])
        self.inverse[site], self.inverse[:, site] = 0, 0
        shrunk = np.abs(self.inverse.diagonal()[:-1]) * _MOST_CANCELLATION < self.fresh_diagonal
        if shrunk[count > 0].any():
            self._invert()


def loss_costs(kriging: BlockKriging) -> Floats:
    """Return how far the area-weighted variance would rise if each gauge alone were lost."""
    return _Shrinking(kriging).costs()


def remove_gauges(kriging: BlockKriging, count: int, keep: Bools) -> Removals:
    """Remove the gauge whose loss costs least, ``count`` times. Of equals, the last listed goes.

    At least one gauge must be left, besides all those to ``keep``.
    """
    network = _Shrinking(kriging)
    gauges, variances = [], [network.variances()]
    with progress("Removing gauges", count) as advance:
        for _ in range(count):
            costs = np.where(keep, np.inf, network.costs())
            gauges.append(len(costs) - 1 - int(costs[::-1].argmin()))
            network.remove(gauges[-1])
            variances.append(network.variances())
            advance(1)
    return Removals(np.array(gauges, np.int64), np.array(variances))
