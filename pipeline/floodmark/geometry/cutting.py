"""Cutting polygons into the cells of a grid, with exact areas and no work for empty cells.

By Green's theorem, each piece of an outline within one cell adds a trapezium to that cell, and
its signed height to every cell further along the row. Between the cells that an outline crosses,
the running sum of those heights is the share covered.
"""

from typing import NamedTuple

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints, Shapes, expand_ranges
from floodmark.geometry.crs import Crs
from floodmark.geometry.grid import Grid

_SLIVER = 1e-7  # of a cell: rounding noise along an edge that lies on a grid line


class Pieces(NamedTuple):
    """The part of each shape in each cell, ordered by shape and then by cell."""

    shape: Ints
    cell: Ints
    share: Floats


def aligned_grid(crs: Crs, bounds: tuple[float, ...], size: float) -> Grid:
    """Return the smallest north-up grid over some bounds whose lines are multiples of ``size``."""
    west, south = (int(np.floor(value / size)) for value in bounds[:2])
    east, north = (int(np.ceil(value / size)) for value in bounds[2:])
    transform = (size, 0.0, west * size, 0.0, -size, north * size)
    return Grid(crs, transform, max(east - west, 1), max(north - south, 1))


def cut(shapes: Shapes, grid: Grid) -> Pieces:
    """Cut valid polygons, which lie within a north-up grid and share its CRS.

    >>> grid = aligned_grid(Crs.parse("local"), (0, 0, 30, 10), 10)
    >>> cut(np.array([shapely.box(5, 0, 30, 4)]), grid).share.round(9).tolist()
    [0.2, 0.4, 0.4]
    """
    owner, u0, v0, u1, v1 = _edges(shapes, grid)
    edge, start, stop = _split_at_grid_lines(u0, v0, u1, v1)
    middle = (start + stop) / 2
    u, v = u0[edge] + middle * (u1 - u0)[edge], v0[edge] + middle * (v1 - v0)[edge]
    column = np.clip(np.floor(u), 0, grid.width - 1).astype(np.int64)
    row = np.clip(np.floor(v), 0, grid.height - 1).astype(np.int64)
    height = (stop - start) * (v1 - v0)[edge]
    keys, which = np.unique(
        owner[edge] * grid.count + row * grid.width + column, return_inverse=True
    )
    own = np.bincount(which, height * (column + 1 - u), len(keys))
    passed_on = np.bincount(which, height, len(keys))
    after = np.cumsum(passed_on)
    # Each row's heights sum to nothing, so starting it afresh only sheds rounding errors.
    is_first = np.diff(keys // grid.width, prepend=-1) > 0
    after -= (after - passed_on)[is_first][np.cumsum(is_first) - 1]
    between = np.where(after > _SLIVER, np.diff(keys, append=keys[-1:] + 1) - 1, 0)
    keys_out = expand_ranges(keys, between + 1)
    share = np.repeat(after, between + 1)
    share[np.cumsum(between + 1) - between - 1] += own - passed_on
    kept = share > _SLIVER
    shape, cell = np.divmod(keys_out[kept], grid.count)
    return Pieces(shape, cell, np.minimum(share[kept], 1))


def _edges(shapes: Shapes, grid: Grid) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """Return each edge's shape, and its two ends in columns and rows."""
    polygons, shape = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    a, _, c, _, e, f = grid.transform
    u, v = (xy[:, 0] - c) / a, (xy[:, 1] - f) / e
    at = np.flatnonzero(ring[:-1] == ring[1:])
    return shape[polygon[ring[at]]].astype(np.int64), u[at], v[at], u[at + 1], v[at + 1]


def _split_at_grid_lines(
    u0: Floats, v0: Floats, u1: Floats, v1: Floats
) -> tuple[Ints, Floats, Floats]:
    """Return pieces that each lie in one cell: their edge, and how far along it they run."""
    every = np.arange(len(u0))
    edges, places = [every, every], [np.zeros(len(u0)), np.ones(len(u0))]
    for start, stop in (u0, u1), (v0, v1):
        first = np.floor(np.minimum(start, stop)).astype(np.int64) + 1
        count = np.maximum(np.ceil(np.maximum(start, stop)).astype(np.int64) - first, 0)
        edge = np.repeat(every, count)
        edges.append(edge)
        places.append((expand_ranges(first, count) - start[edge]) / (stop - start)[edge])
    edge, place = np.concatenate(edges), np.concatenate(places)
    order = np.lexsort([place, edge])
    edge, place = edge[order], place[order]
    at = np.flatnonzero(edge[:-1] == edge[1:])
    return edge[at], place[at], place[at + 1]
