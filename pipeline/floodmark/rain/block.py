"""The mean of a variogram over a basin, by integrating round its outline.

The divergence theorem turns the mean over an area into a sum along the boundary. With h the
offset from a point to the boundary, n the outward normal and A the area,

    γ(x, B) = (1 / A) ∮ over_ray(h) (h · n)
    γ(B, C) = -(1 / (A A')) ∮∮ over_pair(h) (h · n) (h · n')

This holds for any anisotropy, and for holes and parts. Unlike a sum over a grid of points, it is
smooth in x, which a search for the best site needs.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.rain.variogram import Variogram

_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
# As shares of the basin's mean width: how far the outline may move, and its longest segment.
_TOLERANCE = 1 / 400
_SEGMENT = 1 / 10
_MOST_CUTS = 1500
_PAIRS_AT_ONCE = 16_384  # Temporary arrays stay within the processor's cache.


@dataclass(frozen=True, eq=False)
class Block:
    """A basin on the plane, ready to be averaged over.

    >>> from floodmark.rain.variogram import Structure
    >>> square = Block.of(shapely.box(0, 0, 1, 1))
    >>> distance = Variogram(0, (Structure("power", 1, 1, exponent=1),))
    >>> round(square.to_block(distance, square), 4)  # Mean distance within a unit square.
    0.5214
    """

    shape: BaseGeometry
    nodes: Floats
    """Points on the outline, shape (2, n)."""
    normals: Floats
    """Outward normals, times the length that each node stands for, over the area."""

    @classmethod
    def of(cls, shape: BaseGeometry) -> "Block":
        """Prepare a polygon or multipolygon whose coordinates are metres."""
        if not shape.area > 0:
            raise InputError("A basin has no area. Give it as a polygon.")
        width_m = 4 * shape.area / shape.length
        outline = shapely.orient_polygons(shapely.simplify(shape, width_m * _TOLERANCE))
        outline = shapely.segmentize(outline, max(width_m * _SEGMENT, shape.length / _MOST_CUTS))
        rings = shapely.get_rings(shapely.get_parts(outline))
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        joined = ring[1:] == ring[:-1]
        start, step = xy[:-1][joined], np.diff(xy, axis=0)[joined]
        nodes = np.concatenate([start + share * step for share in _GAUSS_POINTS])
        normals = np.tile(np.stack([step[:, 1], -step[:, 0]]), 2) / (2 * outline.area)
        return cls(shape, np.ascontiguousarray(nodes.T), normals)

    def to_points(self, variogram: Variogram, xy: Floats) -> Floats:
        """Return γ(x, B), the mean of γ from each point over the basin. ``xy`` is (n, 2)."""
        mean = np.full(len(xy), float(variogram.nugget))
        for rows, dx, dy in self._offsets(xy):
            outward = dx * self.normals[0] + dy * self.normals[1]
            for part in variogram.structures:
                mean[rows] += part.sill * np.vecdot(
                    part.curve.over_ray(part.reduce(dx, dy)), outward
                )
        return mean

    def to_block(self, variogram: Variogram, other: "Block") -> float:
        """Return γ(B, C), the mean of γ between all points of two basins, or of one twice."""
        mean = float(variogram.nugget)
        for rows, dx, dy in self._offsets(other.nodes.T):
            outward = dx * self.normals[0] + dy * self.normals[1]
            outward *= dx * other.normals[0, rows, None] + dy * other.normals[1, rows, None]
            for part in variogram.structures:
                mean -= part.sill * float(
                    np.vecdot(part.curve.over_pair(part.reduce(dx, dy)), outward).sum()
                )
        return mean

    def _offsets(self, xy: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        size = max(1, _PAIRS_AT_ONCE // self.nodes.shape[1])
        for first in range(0, len(xy), size):
            rows = slice(first, first + size)
            yield rows, self.nodes[0] - xy[rows, :1], self.nodes[1] - xy[rows, 1:]
