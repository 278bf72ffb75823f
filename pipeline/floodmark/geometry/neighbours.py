"""Finding the points within a radius of each of many centres, without a tree.

The points are flattened onto a plane through space, which can only shorten distances, and sorted
into strips. A circle then covers one unbroken stretch of each strip that it meets, so the number
of candidates is known before any is listed, and memory can be bounded.
"""

from collections.abc import Iterator

import numpy as np

from floodmark.arrays import Floats, Ints, expand_ranges

_STRIPS_PER_RADIUS = 6


class Neighbours:
    """Candidate pairs of centres and points: all that are within the radius, and a few more.

    Both are in space coordinates, shape (3, n). There must be at least one point.
    """

    def __init__(self, centres: Floats, points: Floats, radius_m: float) -> None:
        radius_m = radius_m * (1 + 1e-6) + 1e-3
        origin = points[:, :1]
        axes = _widest_axes(points - origin)
        (x, y), (centre_x, centre_y) = (
            _flatten(axes, points - origin),
            _flatten(axes, centres - origin),
        )
        west, east, south, north = x.min(), x.max(), y.min(), y.max()
        strip_m = max(radius_m / _STRIPS_PER_RADIUS, (north - south) / 1e5)
        stride = east - west + 2
        key = np.floor((y - south) / strip_m) * stride + (x - west)
        self._order = np.argsort(key)
        key = key[self._order]

        centre = np.flatnonzero(
            (np.abs(centre_x - (west + east) / 2) <= (east - west) / 2 + radius_m)
            & (np.abs(centre_y - (south + north) / 2) <= (north - south) / 2 + radius_m)
        )
        across, up = centre_x[centre, None] - west, centre_y[centre, None] - south
        strip = np.floor((up - radius_m) / strip_m) + np.arange(2 * _STRIPS_PER_RADIUS + 1)
        gap_m = np.maximum(np.abs((strip + 0.5) * strip_m - up) - strip_m / 2, 0)
        half_chord_m = np.sqrt(np.maximum(radius_m**2 - gap_m**2, 0))
        start, stop = (
            np.searchsorted(key, strip * stride + np.clip(end, -0.5, stride - 1.5)).ravel()
            for end in (across - half_chord_m, across + half_chord_m)
        )
        self._centre = centre.repeat(strip.shape[1])
        self._start, self._count = start, stop - start

    @property
    def count(self) -> int:
        return int(self._count.sum())

    def batches(self, size: int) -> Iterator[tuple[Ints, Ints]]:
        """Yield the positions of centres and of points, about ``size`` pairs at a time."""
        ends = np.searchsorted(np.cumsum(self._count), np.arange(size, self.count, size))
        for part in np.split(np.arange(len(self._count)), ends + 1):
            count = self._count[part]
            if count.any():
                point = self._order.take(expand_ranges(self._start[part], count))
                yield self._centre[part].repeat(count), point


def _widest_axes(offsets: Floats) -> Floats:
    """Return the two orthogonal directions in which a sample of the points spreads most."""
    sample = offsets[:, :: max(1, offsets.shape[1] // 500)]
    return np.asarray(np.linalg.eigh(sample @ sample.T)[1].T[1:])


def _flatten(axes: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    x, y = (axis[0] * offsets[0] + axis[1] * offsets[1] + axis[2] * offsets[2] for axis in axes)
    return x, y
