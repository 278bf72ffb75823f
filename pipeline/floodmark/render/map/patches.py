"""Cells as patches: flat polygons of one shade, packed so that a browser can paint millions.

Patches keep the cells' true outlines at every zoom, which one picture of the flood would not.
"""

import base64
import math
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from floodmark.arrays import Bools, Floats, Ints, expand_ranges
from floodmark.geometry.grid import Grid
from floodmark.geometry.mesh import FILL, Mesh
from floodmark.render.map.shades import DRY, UNKNOWN
from floodmark.render.map.sheet import Sheet
from floodmark.warning.flood import Flood

_STEPS_ACROSS = 2**23  # whole numbers up to here are exact in single precision
_OVERLAP = 0.005  # of a cell: closes the hairline between strips that end in different columns
_DOMAIN_BLOCKS = 64
_EXACT_DOMAIN_FACES = 100_000
_DOMAIN_BINS = 512


class Patches(NamedTuple):
    """Polygons in the cells' own CRS, their corners laid end to end."""

    x: Floats
    y: Floats
    corner_count: Ints
    paint: Ints
    """Twice the shade, plus one for water that counts for no landmark."""


def pack_flood(flood: Flood, shades: Ints, covered: Bools, sheet: Sheet) -> dict[str, Any]:
    """Return the wet cells, the unknown ones and the model's domain, for ``assets/patches.js``."""
    cells, paint = flood.cells, 2 * shades + ~covered
    if isinstance(cells, Grid):
        parts = list(_grid_patches(flood, cells, paint))
    else:
        assert isinstance(cells, Mesh)
        parts = list(_mesh_patches(flood, cells, paint))
    x, y, corner_count, paints = map(np.concatenate, zip(*parts, strict=True))
    with np.errstate(invalid="ignore"):
        corners = sheet.place(*cells.crs.to_ground(x, y))
    # The corners of a large grid may lie off the Earth.
    owner = np.arange(len(paints)).repeat(corner_count)
    is_placed = np.bincount(owner, ~np.isfinite(corners).all(axis=1), len(paints)) == 0
    return _pack(corners[is_placed[owner]], corner_count[is_placed], paints[is_placed])


def _pack(corners: Floats, corner_count: Ints, paint: Ints) -> dict[str, Any]:
    low, high = (corners.min(axis=0), corners.max(axis=0)) if len(corners) else np.zeros((2, 2))
    step_m = float((high - low).max()) / _STEPS_ACROSS or 1.0
    # Steps from corner to corner repeat, so they compress far better than positions.
    moves = np.diff(np.rint((corners - low) / step_m), axis=0, prepend=0)
    numbers = np.concatenate([paint, corner_count, moves.ravel()], dtype="<i4", casting="unsafe")
    return {
        "origin": low.tolist(),
        "step_m": step_m,
        "count": len(paint),
        "numbers": base64.b64encode(zlib.compress(numbers.tobytes(), 4)).decode(),
    }


def _grid_patches(flood: Flood, grid: Grid, paint: Ints) -> Iterator[Patches]:
    # A straight row bends on the sheet. A strip this long strays by less than the overlap.
    middle = np.array([grid.height // 2 * grid.width + grid.width // 2])
    longest = max(1, int(500 / float(grid.area_m2(middle)[0]) ** 0.25))
    yield _strips(grid, *_stretches(flood.wet, paint), longest)
    start, stop = flood.unknown.T
    yield _strips(grid, start, stop, np.full(len(start), 2 * UNKNOWN), longest)
    if not flood.dry_outside:
        columns, rows = (np.linspace(0, n, _DOMAIN_BLOCKS + 1) for n in (grid.width, grid.height))
        left, top = (edges.ravel() for edges in np.meshgrid(columns[:-1], rows[:-1]))
        right, bottom = (edges.ravel() for edges in np.meshgrid(columns[1:], rows[1:]))
        yield _boxes(grid, left, right, top, bottom, np.full(len(left), 2 * DRY))


def _stretches(ids: Ints, paint: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the start, stop and paint of each stretch of consecutive ids of one paint."""
    first = np.flatnonzero((np.diff(ids, prepend=-2) != 1) | (np.diff(paint, prepend=-1) != 0))
    return ids[first], ids[first] + np.diff(first, append=len(ids)), paint[first]


def _strips(grid: Grid, start: Ints, stop: Ints, paint: Ints, longest: int) -> Patches:
    """Cut ranges of ids at the ends of rows, and at every ``longest`` columns."""
    across = math.ceil(grid.width / longest)
    first, last = (
        ids // grid.width * across + ids % grid.width // longest for ids in (start, stop - 1)
    )
    row, part = np.divmod(expand_ranges(first, last - first + 1), across)
    owner = np.arange(len(start)).repeat(last - first + 1)
    left = np.maximum(start[owner] - row * grid.width, part * longest)
    right = np.minimum(stop[owner] - row * grid.width, np.minimum((part + 1) * longest, grid.width))
    top, bottom = row - _OVERLAP, row + 1 + _OVERLAP
    return _boxes(grid, left.astype(float), right.astype(float), top, bottom, paint[owner])


def _boxes(
    grid: Grid, left: Floats, right: Floats, top: Floats, bottom: Floats, paint: Ints
) -> Patches:
    column = np.column_stack([left, left, right, right]).ravel()
    row = np.column_stack([top, bottom, bottom, top]).ravel()
    return Patches(*grid.position(column, row), np.full(len(paint), 4), paint)


def _mesh_patches(flood: Flood, mesh: Mesh, paint: Ints) -> Iterator[Patches]:
    yield _faces(mesh, flood.wet, paint)
    start, stop = flood.unknown.T
    yield _faces(mesh, expand_ranges(start, stop - start), 2 * UNKNOWN)
    if flood.dry_outside:
        return
    dry = np.flatnonzero(flood.is_dry(np.arange(mesh.count)))
    if len(dry) <= _EXACT_DOMAIN_FACES:
        yield _faces(mesh, dry, 2 * DRY)
        return
    # Millions of dry faces only show where the model ends, so the small ones share bins.
    west, south, east, north = mesh.bounds
    size = max(east - west, north - south) / (_DOMAIN_BINS - 1)
    is_small = mesh.flat.reach_m[dry] < size / 2
    yield _faces(mesh, dry[~is_small], 2 * DRY)
    bins = Grid(mesh.crs, (size, 0, west, 0, size, south), _DOMAIN_BINS, _DOMAIN_BINS)
    x, y = mesh.centres(dry[is_small])
    ids = np.unique((y - south) // size * _DOMAIN_BINS + (x - west) // size).astype(np.int64)
    yield _strips(bins, *_stretches(ids, np.full(len(ids), 2 * DRY)), _DOMAIN_BINS // 16)


def _faces(mesh: Mesh, ids: Ints, paint: Ints | int) -> Patches:
    nodes = mesh.face_nodes[ids]
    is_real = nodes != FILL
    x, y = (np.asarray(axis[nodes[is_real]], float) for axis in (mesh.node_x, mesh.node_y))
    return Patches(x, y, is_real.sum(axis=1), np.broadcast_to(paint, len(ids)))
