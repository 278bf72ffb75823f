"""Laying polygons over cells: which cells each one covers, and how much of each."""

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from floodmark.arrays import Floats, Ints, Shapes, expand_ranges
from floodmark.formats.floods.result import windows
from floodmark.geometry.cells import Cells
from floodmark.geometry.cutting import Pieces, cut
from floodmark.geometry.grid import Grid
from floodmark.geometry.mesh import Mesh
from floodmark.geometry.parts import made_valid

SLIVER = 1e-7
"""The share of a cell below which an overlap is rounding noise along a shared edge."""
ALIGNED = 0.01
"""Grid lines that are closer than this share of a pixel are the same line."""
_BATCH_PIXELS = 2**18
_BATCH_FACES = 2**16


def into_crs(shapes: Shapes, cells: Cells) -> Shapes:
    """Move shapes from ground coordinates into the cells' CRS. One that has no place is None."""
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    x, y = cells.crs.from_ground(*xy.T)
    if cells.crs.is_geographic:
        x = cells.crs.ground.unwrap(x, (cells.bounds[0] + cells.bounds[2]) / 2)
        x = cells.crs.ground.unwrap(x, x[np.searchsorted(owner, owner)])
    xy = np.column_stack([x, y])
    is_lost = ~np.isfinite(xy).all(axis=1)
    xy[is_lost] = 0
    moved: Shapes = shapely.set_coordinates(shapes.copy(), xy)
    moved[owner[is_lost]] = None
    return moved


def _pixel_position(grid: Grid, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the columns and rows, with their fractions, of points in the grid's CRS."""
    a, b, c, d, e, f = grid.transform
    determinant = a * e - b * d
    return (e * (x - c) - b * (y - f)) / determinant, (a * (y - f) - d * (x - c)) / determinant


def moved(source: Grid, target: Grid, column: Floats, row: Floats) -> tuple[Floats, Floats]:
    """Return where positions on one grid lie on another, in its columns and rows."""
    x, y = source.position(column, row)
    if source.crs != target.crs:
        x, y = target.crs.from_ground(*source.crs.to_ground(x, y))
    if target.crs.is_geographic:
        x = target.crs.ground.unwrap(x, (target.bounds[0] + target.bounds[2]) / 2)
    return _pixel_position(target, x, y)


def corners_on(grid: Grid, other: Grid) -> tuple[Floats, Floats]:
    """Return where a grid's first corner, and the ends of its first row and column, lie."""
    return moved(grid, other, np.array([0.0, grid.width, 0]), np.array([0.0, 0, grid.height]))


def is_parallel(grid: Grid, other: Grid) -> bool:
    """Tell whether the rows of one grid run along those of another."""
    column, row = corners_on(grid, other)
    skew = max(abs(row[1] - row[0]), abs(column[2] - column[0]))
    return grid.crs == other.crs and bool(skew < ALIGNED)


def in_pixels(shapes: Shapes, grid: Grid) -> Shapes:
    """Redraw shapes of the grid's CRS on a north-up plane whose unit is one pixel."""

    def move(xy: NDArray[np.float64]) -> NDArray[np.float64]:
        column, row = _pixel_position(grid, xy[:, 0], xy[:, 1])
        return np.column_stack([column, -row])

    return np.asarray(shapely.transform(shapes, move))


def over_pixels(shapes: Shapes, grid: Grid, strip_cells: int) -> Iterator[tuple[slice, Pieces]]:
    """Cut polygons from ``in_pixels`` into pixels, a strip of rows and a batch at a time.

    Yields the ids of the strip, and the pieces in it, whose cells count from the strip's start.
    """
    west, south, east, north = shapely.bounds(shapes).T
    is_across = (east > 0) & (west < grid.width)
    for strip in windows(grid.count, strip_cells):
        top, bottom = strip.start // grid.width, strip.stop // grid.width
        near = np.flatnonzero(is_across & (-south > top) & (-north < bottom))
        if len(near) == 0:
            continue
        clipped = shapes[near]
        runs_over = (west[near] < 0) | (east[near] > grid.width)
        runs_over |= (-north[near] < top) | (-south[near] > bottom)
        clipped[runs_over] = shapely.clip_by_rect(clipped[runs_over], 0, -bottom, grid.width, -top)
        size = np.minimum(east[near] - west[near] + 2, grid.width)
        size *= np.minimum(north[near] - south[near] + 2, bottom - top)
        breaks = np.flatnonzero(np.diff(np.cumsum(size) // _BATCH_PIXELS)) + 1
        plane = Grid(grid.crs, (1, 0, 0, 0, -1, -top), grid.width, bottom - top)
        for batch in np.split(np.arange(len(near)), breaks):
            drawn = batch[shapely.area(clipped[batch]) > SLIVER]
            if len(drawn):
                pieces = cut(clipped[drawn], plane)
                yield strip, pieces._replace(shape=near[drawn][pieces.shape])


def boxes_over_pixels(
    low: Floats, high: Floats, grid: Grid, strip_cells: int
) -> Iterator[tuple[slice, Pieces]]:
    """Like ``over_pixels``, for boxes from ``low`` to ``high``, each a column over a row."""
    for strip in windows(grid.count, strip_cells):
        top, bottom = strip.start // grid.width, strip.stop // grid.width
        near = np.flatnonzero((high[1] > top) & (low[1] < bottom))
        first = np.clip(np.floor(low[:, near] + SLIVER), [[0], [top]], None).astype(np.int64)
        stop = np.clip(np.ceil(high[:, near] - SLIVER), None, [[grid.width], [bottom]])
        across, down = np.maximum(stop.astype(np.int64) - first, 0)
        breaks = np.flatnonzero(np.diff(np.cumsum(across * down) // _BATCH_PIXELS)) + 1
        for batch in np.split(np.arange(len(near)), breaks):
            # First a line of pixels for each row of each box, and then each pixel of each line.
            line, row = batch.repeat(down[batch]), expand_ranges(first[1, batch], down[batch])
            box, count = near[line], across[line]
            if count.any():
                height = np.minimum(high[1, box], row + 1) - np.maximum(low[1, box], row)
                box, column = box.repeat(count), expand_ranges(first[0, line], count)
                width = np.minimum(high[0, box], column + 1) - np.maximum(low[0, box], column)
                cell = ((row - top) * grid.width).repeat(count) + column
                yield strip, Pieces(box, cell, width * height.repeat(count))


def over_cells(shapes: Shapes, cells: Cells) -> tuple[Ints, Ints, Floats]:
    """Return each overlap of a polygon with a cell: the polygon, the cell and the area.

    The polygons are valid and in the cells' CRS, and areas are in its units.
    """
    found: list[tuple[Ints, Ints, Floats]] = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
    if isinstance(cells, Grid):
        a, b, _, d, e, _ = cells.transform
        for _, pieces in over_pixels(in_pixels(shapes, cells), cells, cells.count):
            found.append((pieces.shape, pieces.cell, pieces.share * abs(a * e - b * d)))
    elif len(shapes) and cells.count:
        assert isinstance(cells, Mesh)
        found += _over_faces(shapes, cells)
    shape, cell, area = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return shape, cell, area


def _over_faces(shapes: Shapes, mesh: Mesh) -> Iterator[tuple[Ints, Ints, Floats]]:
    from scipy.spatial import KDTree

    # Only faces within reach of a polygon are worth making into polygons themselves.
    low, high = np.split(shapely.bounds(shapes), 2, axis=1)
    reach = 2 * mesh.flat.reach_m + np.linalg.norm(high - low, axis=1).max() / 2
    centres = np.column_stack([mesh.flat.x, mesh.flat.y])
    gap, _ = KDTree((low + high) / 2).query(centres, distance_upper_bound=reach.max())
    near = np.flatnonzero(gap <= reach)
    tree = shapely.STRtree(shapes)
    for batch in windows(len(near), _BATCH_FACES):
        faces = mesh.outlines(near[batch])
        face, shape = tree.query(faces, predicate="intersects")
        area = shapely.area(overlaps(shapes[shape], faces[face]))
        is_real = area > SLIVER * np.minimum(shapely.area(faces[face]), shapely.area(shapes[shape]))
        yield shape[is_real], near[batch][face[is_real]], area[is_real]


def overlaps(shapes: Shapes, others: Shapes) -> Shapes:
    """Intersect valid polygons with others, pair by pair, and keep only what has an area."""
    found: Shapes = shapely.intersection(shapes, made_valid(others))
    is_mixed = shapely.get_type_id(found) == shapely.GeometryType.GEOMETRYCOLLECTION
    found[is_mixed] = shapely.buffer(found[is_mixed], 0)  # sheds lines along a shared edge
    return found
