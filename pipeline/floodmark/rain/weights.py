"""One way in to every method that has weights."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from floodmark.arrays import Bools, Floats, Shapes
from floodmark.errors import InputError
from floodmark.rain.block import Block
from floodmark.rain.kriging import BlockKriging
from floodmark.rain.options import RainMethod
from floodmark.rain.two_axis import TwoAxis
from floodmark.rain.variogram import LINEAR, Variogram

if TYPE_CHECKING:
    from floodmark.rain.height_balance import Terrain
    from floodmark.rain.territory import Thiessen


class Weigher(Protocol):
    def weights(self, reporting: Bools) -> Floats:
        """Return weights (n_basin, n_gauge) that sum to 1, and are 0 for silent gauges."""


@dataclass(frozen=True)
class _Mean:
    """The arithmetic mean method: wᵢ = 1 / n for each of the n gauges that report."""

    basin_count: int

    def weights(self, reporting: Bools) -> Floats:
        return np.tile(reporting / reporting.sum(), (self.basin_count, 1))


@dataclass(frozen=True, eq=False)
class Catchment:
    """Gauges (n, 2) and basins on one plane, with what some methods need besides."""

    gauge_xy: Floats
    basins: Shapes
    variogram: Variogram | None = None
    terrain: "Terrain | None" = None
    elevation_m: Floats | None = None

    @cached_property
    def kriging(self) -> BlockKriging:
        """The kriging system, which also gives any other method's error variance."""
        blocks = [Block.of(basin) for basin in self.basins]
        return BlockKriging(self.variogram or LINEAR, self.gauge_xy, blocks)

    @cached_property
    def thiessen(self) -> "Thiessen":
        from floodmark.rain.territory import Thiessen

        return Thiessen(self.gauge_xy, self.basins)

    @cached_property
    def shares(self) -> Floats:
        """The share of each basin that is nearest to each gauge, shape (n_basin, n_gauge)."""
        return self.thiessen.weights(np.ones(len(self.gauge_xy), bool))

    def weigher(self, method: RainMethod) -> Weigher:
        """Prepare a method, or say what it lacks."""
        if method == "thiessen":
            return self.thiessen
        if method == "mean":
            return _Mean(len(self.basins))
        if method == "two-axis":
            return TwoAxis(self.gauge_xy, self.basins)
        if method == "kriging":
            return self.kriging
        if method == "height-balance":
            from floodmark.rain.height_balance import HeightBalance

            if self.terrain is None or self.elevation_m is None:
                raise InputError("--method height-balance needs ground heights. Give --terrain.")
            return HeightBalance(self.gauge_xy, self.basins, self.elevation_m, self.terrain)
        raise InputError(
            "The isohyetal method has no fixed weights, since its bands follow each hour's rain. "
            "Use it with `floodmark rain areal`, or choose another --method."
        )

    def variance(self, weights: Floats) -> Floats:
        """Return each basin's error variance in the variogram's units; NaN without one."""
        if self.variogram is None:
            return np.full(len(self.basins), np.nan)
        return self.kriging.variance(weights)
