"""Ordinary kriging of basins and of points, for whichever gauges are reporting."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from floodmark.arrays import Bools, Floats
from floodmark.rain.block import Block
from floodmark.rain.sites import Sites
from floodmark.rain.variogram import Variogram

# A gaussian model with no nugget, or a zonal one with gauges in line, is singular in floating
# point. A nugget of this share of the largest γ cures that, and moves no other answer.
_JITTER = 1e-10
# Past this condition number, an update of the inverse loses digits that a fresh solve keeps.
_WELL_CONDITIONED = 1e7


def kriging_matrix(variogram: Variogram, xy: Floats) -> Floats:
    """Return ``[[Γ, 1], [1, 0]]`` for n distinct sites, shape (n + 1, n + 1)."""
    matrix = np.ones((len(xy) + 1, len(xy) + 1))
    gamma = variogram.between(xy, xy)
    np.fill_diagonal(gamma, -_JITTER * (gamma.max(initial=0) or 1.0))
    matrix[:-1, :-1], matrix[-1, -1] = gamma, 0
    return matrix


def bordered(gamma: Floats) -> Floats:
    """Turn γ from n sites to m targets into right-hand sides, shape (n + 1, m)."""
    return np.vstack([gamma, np.ones(gamma.shape[1])])


class BlockKriging:
    """Block ordinary kriging: the unbiased weights that give a basin's mean the least error.

    The weights solve Σⱼ wⱼ γᵢⱼ + μ = γ(i, B) and Σ w = 1, where γ(i, B) is the mean of the
    variogram from gauge i over the basin. The system is factorised once for every outage.
    Source: Wang and Lee, *Study on the Optimal Estimation of Typhoon Hourly Areal Mean Rainfall*.

    Parameters
    ----------
    variogram
        The model of γ. Its scale does not change the weights.
    gauge_xy
        The gauges on the plane, in metres, shape (n_gauge, 2). Gauges at one spot are one site.
    blocks
        The basins.
    """

    def __init__(self, variogram: Variogram, gauge_xy: Floats, blocks: Sequence[Block]) -> None:
        self.variogram, self.blocks = variogram, blocks
        self.sites = Sites.of(gauge_xy)
        self.matrix = kriging_matrix(variogram, self.sites.xy)
        gamma = np.column_stack([block.to_points(variogram, self.sites.xy) for block in blocks])
        # A zonal model cannot tell apart sites in line with its azimuth. Their right-hand sides
        # must then be equal to the last digit, or they get huge weights of opposite signs.
        between = self.matrix[:-1, :-1]
        self.targets = bordered(gamma[(between <= -between[0, 0]).argmax(axis=1)])
        """γ(i, B) above a row of ones, shape (n_site + 1, n_basin)."""

    @cached_property
    def within(self) -> Floats:
        """γ(B, B) of each basin."""
        return np.array([block.to_block(self.variogram, block) for block in self.blocks])

    def weights(self, reporting: Bools) -> Floats:
        """Return weights, shape (n_basin, n_gauge). At least one gauge must be reporting."""
        present = np.append(self.sites.count(reporting) > 0, True)
        absent = np.flatnonzero(~present)
        if self._factors is not None and 2 * len(absent) < len(present):
            # Striking out k sites is a k by k solve on the inverse (its Schur complement).
            inverse, full = self._factors
            rows = inverse[absent]
            solution = full - rows.T @ np.linalg.solve(rows[:, absent], full[absent])
        else:
            solution = np.zeros_like(self.targets)
            system = self.matrix[np.ix_(present, present)]
            solution[present] = np.linalg.solve(system, self.targets[present])
        return self.sites.share(solution[:-1].T, reporting)

    def variance(self, weights: Floats) -> Floats:
        """Return each basin's error variance under any weights (n_basin, n_gauge) that sum to 1.

        V = 2 Σ wᵢ γ(i, B) − Σ Σ wᵢ wⱼ γᵢⱼ − γ(B, B).
        """
        between, to_basin = self._by_gauge
        variance: Floats = np.vecdot(weights, 2 * to_basin - weights @ between) - self.within
        return np.maximum(variance, 0.0)

    @cached_property
    def _by_gauge(self) -> tuple[Floats, Floats]:
        site = self.sites.of_gauge
        return self.matrix[np.ix_(site, site)], np.ascontiguousarray(self.targets[site].T)

    @cached_property
    def _factors(self) -> tuple[Floats, Floats] | None:
        """The inverse and the solution with every site, if they are safe to update."""
        balanced = self.matrix.copy()
        balanced[:-1, :-1] /= np.abs(balanced[:-1, :-1]).max()
        if np.linalg.cond(balanced, 1) > _WELL_CONDITIONED:
            return None
        inverse = np.linalg.inv(self.matrix)
        return inverse, inverse @ self.targets


def krige_points(
    variogram: Variogram, gauge_xy: Floats, values: Floats, target_xy: Floats
) -> Floats:
    """Return the field at each target by ordinary point kriging, Σᵢ aᵢ γ(xᵢ, x) + b.

    Parameters
    ----------
    variogram
        The model of γ.
    gauge_xy, values
        The gauges, shape (n_gauge, 2), and their rain. NaN is left out; one must be known.
    target_xy
        The points to estimate, shape (n_target, 2), in metres on the gauges' plane.
    """
    known = ~np.isnan(values)
    sites = Sites.of(gauge_xy[known])
    # The dual form: one solve serves every target.
    dual = np.linalg.solve(
        kriging_matrix(variogram, sites.xy), np.append(sites.mean(values[known]), 0)
    )
    chunks = np.array_split(target_xy, 1 + len(target_xy) * len(sites) // 65_536)
    field = np.concatenate([variogram.between(chunk, sites.xy) @ dual[:-1] for chunk in chunks])
    estimates: Floats = field + dual[-1]
    return estimates
