"""Empirical variograms: half the mean squared difference of readings, binned by distance.

For the N pairs in a bin, γ = Σ (pᵢ − pⱼ)² / 2N, the method-of-moments estimator.
"""

from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.rain.scaling import spatial_variance
from floodmark.rain.variogram import SAME_SPOT_M

_BINS = 15
_DENSE_NETWORK = 30  # gauges. With fewer, no pair can be spared.


@dataclass(frozen=True, eq=False)
class Bins:
    """The points of an empirical variogram. All arrays have one entry for each bin."""

    distance_m: Floats
    gamma: Floats
    pair_count: Ints
    """Pairs of readings, over all hours."""
    direction_deg: Floats
    """The middle of the bin's sector, clockwise from north; NaN if it takes all directions."""
    azimuth_deg: Floats
    """The mean direction of the bin's pairs."""
    width_m: float

    def __len__(self) -> int:
        return len(self.gamma)

    @property
    def offsets(self) -> tuple[Floats, Floats]:
        """Each bin's typical offset, east and north."""
        turn = np.radians(self.azimuth_deg)
        return self.distance_m * np.sin(turn), self.distance_m * np.cos(turn)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Every two gauges that were read together, with their squared differences summed."""

    dx: Floats
    dy: Floats
    half_squares: Floats
    count: Floats
    gauge_count: int
    extent_m: float
    """The diagonal of the box round the gauges that were read."""

    @classmethod
    def of(cls, gauge_xy: Floats, rain_mm: Floats, *, scaled: bool) -> "Pairs":
        """Pool readings (n_hour, n_gauge). If ``scaled``, wet ones only, each over its hour's s."""
        if scaled:
            variance = spatial_variance(rain_mm)
            rain_mm = rain_mm[variance > 0] / np.sqrt(variance[variance > 0, None])
            rain_mm[rain_mm == 0] = np.nan
        read = ~np.isnan(rain_mm).all(axis=0)
        xy, rain_mm = gauge_xy[read], rain_mm[:, read]
        known, z = (~np.isnan(rain_mm)).astype(float), np.nan_to_num(rain_mm)
        squares, count = (z * z).T @ known, known.T @ known
        half_squares = np.maximum((squares + squares.T) / 2 - z.T @ z, 0)
        i, j = np.nonzero(np.triu(count, 1))
        apart = np.hypot(*(xy[i] - xy[j]).T) >= SAME_SPOT_M
        i, j = i[apart], j[apart]
        extent_m = float(np.hypot(*np.ptp(xy, axis=0))) if len(xy) else 0.0
        dx, dy = (xy[i] - xy[j]).T
        return cls(dx, dy, half_squares[i, j], count[i, j], len(xy), extent_m)

    def binned(
        self, directions: int = 1, width_m: float | None = None, max_m: float | None = None
    ) -> Bins:
        """Bin by distance and, if ``directions`` is above 1, by sectors centred on north.

        ``width_m`` is the width of a bin and ``max_m`` the greatest distance that is kept. By
        default there are 6 to 15 bins, out to a third of the diagonal of a large network.
        """
        distance_m = np.hypot(self.dx, self.dy)
        if max_m is None:
            max_m = self.extent_m / (3 if self.gauge_count >= _DENSE_NETWORK else 1)
            max_m = min(max(max_m, np.quantile(distance_m, 0.1)), distance_m.max())
        near = distance_m <= max_m
        if width_m is None:
            width_m = max_m / np.clip(near.sum() // 5, 6, _BINS)
        if not near.any():
            raise InputError(
                f"No two gauges lie within {max_m:,.0f} m of each other. Raise --max-distance."
            )
        distance_m, count = distance_m[near], self.count[near]
        turn = np.arctan2(self.dx[near], self.dy[near])
        sector = np.round(turn / np.pi * directions) % directions
        ring = np.ceil(distance_m / width_m - 1e-9)
        keys, member = np.unique(sector * (ring.max() + 1) + ring, return_inverse=True)
        total = np.bincount(member, count)

        def mean(values: Floats) -> Floats:
            return np.bincount(member, values * count) / total

        # Directions repeat every half turn, so angles are doubled to be averaged.
        azimuth = np.arctan2(mean(np.sin(2 * turn)), mean(np.cos(2 * turn))) / 2
        sector_deg = 180 / directions if directions > 1 else np.nan
        return Bins(
            distance_m=mean(distance_m),
            gamma=mean(self.half_squares[near] / count),
            pair_count=total.astype(np.int64),
            direction_deg=keys // (ring.max() + 1) * sector_deg,
            azimuth_deg=np.degrees(azimuth) % 180,
            width_m=float(width_m),
        )
