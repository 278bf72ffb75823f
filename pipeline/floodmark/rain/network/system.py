"""A kriging system that grows a site at a time, and prices trial sites without solving again.

Adding a gauge at x lowers a basin's variance by (γ(x, B) − bᵀA⁻¹a)² / (aᵀA⁻¹a). The kriging matrix
A is indefinite, and bordering its inverse loses digits at each step. So the same quantity is
computed from each place's difference from the first site, whose covariance

    C(x, y) = γ(x, 0) + γ(y, 0) − γ(x, y)

is positive definite under any variogram. Its Cholesky factor gains one row for each new site,
and the old rows never change.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from floodmark.arrays import Floats
from floodmark.rain.block import Block
from floodmark.rain.kriging import BlockKriging
from floodmark.rain.variogram import Variogram

# As a share of γ(B, B). Below it, an error variance is lost in the error of the basin's integral.
_RESOLUTION = 1e-6
_PAIRS_AT_ONCE = 16_384  # Temporary arrays stay within the processor's cache.


def area_shares(blocks: Sequence[Block]) -> Floats:
    """Return each basin's weight in the variance that a design lowers."""
    areas = np.array([block.shape.area for block in blocks])
    shares: Floats = areas / areas.sum()
    return shares


@dataclass(frozen=True, eq=False)
class Trials:
    """What the first sites of a network leave unknown at m trial points."""

    xy: Floats
    to_first: Floats
    """γ(x, 0)."""
    with_sites: Floats
    """C between each site after the first and each point, shape (n_site - 1, m)."""
    variance: Floats
    """The kriging variance of each point."""
    with_basins: Floats
    """The covariance of each basin's kriging error with each point's, shape (n_basin, m)."""


@dataclass(frozen=True, eq=False)
class Network:
    """Sites on the plane, and how well they tell the mean rain of some basins."""

    variogram: Variogram
    blocks: Sequence[Block]
    shares: Floats
    xy: Floats
    variances: Floats
    """Each basin's kriging variance."""
    resolution: float
    """Variances below this cannot be told from zero."""
    _jitter: float
    _first_to_basins: Floats
    _to_first: Floats
    _inverse_root: Floats
    """The inverse of the Cholesky factor of C between the sites after the first."""
    _basin_terms: Floats
    """``_inverse_root`` times C between those sites and the basins."""

    @classmethod
    def of(cls, kriging: BlockKriging) -> "Network":
        """Factorise the present gauges."""
        shares, xy = area_shares(kriging.blocks), kriging.sites.xy
        jitter, to_basins = -float(kriging.matrix[0, 0]), kriging.targets[:-1]
        first = cls(
            kriging.variogram,
            kriging.blocks,
            shares,
            xy[:1],
            variances=2 * to_basins[0] - kriging.within + jitter,
            resolution=_RESOLUTION * float(shares @ kriging.within),
            _jitter=jitter,
            _first_to_basins=to_basins[0],
            _to_first=np.empty(0),
            _inverse_root=np.empty((0, 0)),
            _basin_terms=np.empty((0, len(shares))),
        )
        return first._with(first._untouched(xy[1:], to_basins[1:].T))

    @property
    def variance(self) -> float:
        """The mean of the basins' variances, weighted by area."""
        return float(self.shares @ np.maximum(self.variances, 0))

    def with_sites(self, xy: Floats) -> "Network":
        """Return the network with more sites, shape (m, 2), each apart from all the others."""
        return self._with(self.trials(xy))

    def trials(self, xy: Floats) -> Trials:
        """Work out what the network leaves unknown at some points, shape (m, 2)."""
        return self.update(self._untouched(xy, self._to_basins(xy)))

    def update(self, trials: Trials) -> Trials:
        """Bring up to date the trials of a network that this one has grown from."""
        known = len(trials.with_sites)
        fresh = self._covariance(self.xy[1 + known :], self._to_first[known:], trials)
        with_sites = np.concatenate([trials.with_sites, fresh]) if known else fresh
        terms = self._inverse_root[known:] @ with_sites
        variance = trials.variance - np.einsum("ij,ij->j", terms, terms)
        with_basins = trials.with_basins - self._basin_terms[known:].T @ terms
        return Trials(trials.xy, trials.to_first, with_sites, variance, with_basins)

    def reduction(self, trials: Trials) -> Floats:
        """Return how far one more gauge at each point would lower ``variance``."""
        telling = trials.variance > self.resolution
        squares = self.shares @ (trials.with_basins * trials.with_basins)
        reduction: Floats = squares / np.where(telling, trials.variance, np.inf)
        return reduction

    def reduction_at(self, xy: Floats) -> Floats:
        """Return the reduction at any number of points, in bounded memory."""
        size = max(64, 2**21 // len(self.xy))
        parts = [self.reduction(self.trials(xy[at : at + size])) for at in range(0, len(xy), size)]
        return np.concatenate([np.empty(0), *parts])

    def are_telling(self, count: int) -> bool:
        """Tell whether each of the last sites says something that all the others do not."""
        precision = np.square(self._inverse_root[-count:, -count:]).sum(axis=0)
        return bool(precision.max() * self.resolution < 1)

    def slopes(self, count: int, step_m: float) -> Floats:
        """Return the gradient of ``variance`` in the places of the last sites, shape (count, 2).

        The weights are at a minimum already, so they can be held still as the sites move.
        """
        later = self._inverse_root.T @ self._basin_terms
        weights = np.vstack([1 - later.sum(axis=0), later])
        nudges = step_m * np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])
        nudged = (self.xy[-count:] + nudges[:, None]).reshape(-1, 2)
        # A site's γ to its own old place is the same on both sides, and cancels.
        misfit = self._to_basins(nudged).T - self.variogram.between(nudged, self.xy) @ weights
        change = (misfit.reshape(4, count, -1) * weights[-count:]) @ self.shares
        slopes: Floats = (change[:2] - change[2:]).T / step_m
        return slopes

    def _to_basins(self, xy: Floats) -> Floats:
        return np.array([block.to_points(self.variogram, xy) for block in self.blocks])

    def _untouched(self, xy: Floats, to_basins: Floats) -> Trials:
        """The trials of the first site alone."""
        to_first = self.variogram.between(self.xy[:1], xy)[0]
        with_basins = to_first + self._first_to_basins[:, None] - to_basins + self._jitter
        variance = 2 * (to_first + self._jitter)
        return Trials(xy, to_first, np.empty((0, len(xy))), variance, with_basins)

    def _covariance(self, xy: Floats, to_first: Floats, trials: Trials) -> Floats:
        covariance: Floats = to_first[:, None] + (trials.to_first + self._jitter)
        size = max(1, _PAIRS_AT_ONCE // max(1, len(trials.xy)))
        for at in range(0, len(xy), size):
            covariance[at : at + size] -= self.variogram.between(xy[at : at + size], trials.xy)
        return covariance

    def _with(self, new: Trials) -> "Network":
        terms = self._inverse_root @ new.with_sites
        left = self._covariance(new.xy, new.to_first, new) - terms.T @ terms
        np.fill_diagonal(left, new.variance)
        corner = np.linalg.inv(np.linalg.cholesky(left))
        old, size = len(terms), len(terms) + len(corner)
        inverse_root = np.zeros((size, size))
        inverse_root[:old, :old], inverse_root[old:, old:] = self._inverse_root, corner
        inverse_root[old:, :old] = -corner @ (terms.T @ self._inverse_root)
        basin_terms = corner @ new.with_basins.T
        return replace(
            self,
            xy=np.concatenate([self.xy, new.xy]),
            variances=self.variances - (basin_terms * basin_terms).sum(axis=0),
            _to_first=np.concatenate([self._to_first, new.to_first]),
            _inverse_root=inverse_root,
            _basin_terms=np.concatenate([self._basin_terms, basin_terms]),
        )
