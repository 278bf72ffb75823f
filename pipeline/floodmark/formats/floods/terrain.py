"""``--terrain``: the height of the ground within cells and under landmarks.

A cell's water is taken to be level. The terrain's pixels are cut to the cell's outline, so the
terrain may be finer or coarser than the cells, and in another CRS. It is read a strip at a time.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Ints, Shapes
from floodmark.errors import InputError
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.gdal import Raster, open_raster
from floodmark.formats.floods.lengths import unit_named
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.overlay import (
    SLIVER,
    boxes_over_pixels,
    in_pixels,
    into_crs,
    is_parallel,
    moved,
    over_pixels,
)
from floodmark.formats.floods.recognise import require_file
from floodmark.formats.floods.result import windows
from floodmark.formats.floods.samples import Samples
from floodmark.formats.floods.values import states_unit
from floodmark.geometry.cells import Cells
from floodmark.geometry.cutting import Pieces
from floodmark.geometry.grid import Grid
from floodmark.notes import note
from floodmark.units import METRES_PER

_Cut: TypeAlias = tuple[Floats, Iterator[tuple[slice, Pieces]]]
"""The area of some shapes in pixels, and their pieces in each strip of the terrain."""

_BATCH_SHAPES = 2**17
_SPECK = 10 * SLIVER  # of a pixel
_LEAST_GAP = 1e-4  # of a cell: less than this without a height is rounding


class Relief(NamedTuple):
    """The ground within each of some cells, points or pieces of footprints."""

    lowest: Floats
    """In the unit of the water; NaN where the terrain has no height at all."""
    has_gap: Bools
    """Whether the terrain lacks a height for some of it."""
    wet_part: Floats
    """The share that is under more than the minimum depth at the peak, or has no height."""

    @classmethod
    def flat(cls, height: Floats) -> "Relief":
        return cls(height, np.isnan(height), np.ones(len(height), np.float32))

    def put(self, at: Ints, other: "Relief") -> None:
        for mine, theirs in zip(self, other, strict=True):
            mine[at] = theirs


class Terrain:
    """A raster of ground heights under a result, in the unit of the result's water."""

    def __init__(self, cells: Cells, unit_m: float, options: FloodOptions, stack: ExitStack):
        path = options.terrain
        assert path is not None
        require_file(path)
        dem = stack.enter_context(open_raster(path, replace(options, crs=options.crs or cells.crs)))
        options.require_same_ground(path, dem.grid.crs, cells.crs)
        self.path = path
        self.is_same_grid = is_same_grid(cells, dem.grid)
        if not self.is_same_grid:
            _require_overlap(path, cells, dem.grid)
        self._cells, self._grid, self._strip_cells = cells, dem.grid, dem.window_cells
        height_m, evidence = _metres_per_unit(dem, unit_m, options)
        record(path, "bed", f"{path.name}, in units of {height_m:g} m", evidence)
        self._factor = np.float32(height_m / unit_m)
        self._read = dem.layer(1)
        self._last: tuple[slice, Floats] | None = None

    def of_pixels(self, window: slice) -> Relief:
        """Return the ground of a window of cells, when they are the terrain's own pixels."""
        width = self._grid.width
        rows = slice(window.start // width * width, -(-window.stop // width) * width)
        return Relief.flat(
            self._heights(rows)[window.start - rows.start : window.stop - rows.start]
        )

    def of_cells(self, ids: Ints, level: Floats, limit: float) -> Relief:
        """Return the ground within some cells, whose water peaks at ``level``."""
        cells = self._cells
        if isinstance(cells, Grid) and is_parallel(cells, self._grid):
            return self._within(lambda part: self._boxes(cells, ids[part]), level, limit)
        return self._within(lambda part: self._polygons(cells.outlines(ids[part])), level, limit)

    def of_pieces(self, samples: Samples, pieces: Ints, level: Floats, limit: float) -> Relief:
        """Return the ground under some pieces of footprints."""

        def cut(part: slice) -> _Cut:
            return self._polygons(samples.outlines(pieces[part], self._cells))

        return self._within(cut, level, limit)

    def at_points(self, x: Floats, y: Floats) -> Relief:
        """Return the ground at points in ground coordinates."""
        pixel = self._grid.locate(x, y)
        height = np.full(len(pixel), np.nan, np.float32)
        for strip in windows(self._grid.count, self._strip_cells):
            if (inside := (pixel >= strip.start) & (pixel < strip.stop)).any():
                height[inside] = self._heights(strip)[pixel[inside] - strip.start]
        return Relief.flat(height)

    def _within(self, cut: Callable[[slice], _Cut], level: Floats, limit: float) -> Relief:
        relief = Relief.flat(np.full(len(level), np.nan, np.float32))
        for batch in windows(len(level), _BATCH_SHAPES):
            area, strips = cut(batch)
            lowest, peak = relief.lowest[batch], level[batch]
            dry, wet = np.zeros((2, len(area)))
            for strip, pieces in strips:
                height = self._heights(strip)[pieces.cell]
                np.fmin.at(lowest, pieces.shape, height)
                depth = peak[pieces.shape] - height
                wet += np.bincount(pieces.shape, pieces.share * (depth > limit), len(area))
                dry += np.bincount(pieces.shape, pieces.share * (depth <= limit), len(area))
            gap = area - wet - dry
            has_gap = np.isnan(lowest) | (gap > _LEAST_GAP * area + _SPECK / 2)
            wet += np.where(has_gap, gap, 0)
            relief.has_gap[batch] = has_gap
            relief.wet_part[batch] = np.divide(wet, wet + dry, np.ones(len(wet)), where=dry > 0)
        return relief

    def _polygons(self, shapes: Shapes) -> _Cut:
        if self._cells.crs != self._grid.crs or self._grid.crs.is_geographic:
            shapes = into_crs(self._cells.crs.shapes_to_ground(shapes), self._grid)
        shapes = in_pixels(shapes, self._grid)
        # A shape too small to cut would pass for one with no height, so it is widened a little.
        is_speck = shapely.area(shapes) < _SPECK
        shapes[is_speck] = shapely.buffer(
            shapely.centroid(shapes[is_speck]), _SPECK**0.5, quad_segs=1
        )
        area = np.nan_to_num(shapely.area(shapes))
        return area, over_pixels(shapes, self._grid, self._strip_cells)

    def _boxes(self, cells: Grid, ids: Ints) -> _Cut:
        """Cut the cells of a grid that is parallel to the terrain, which needs no polygons."""
        row, column = np.divmod(ids, cells.width)
        near = moved(cells, self._grid, column + 0.0, row + 0.0)
        far = moved(cells, self._grid, column + 1.0, row + 1.0)
        low, high = np.minimum(near, far), np.maximum(near, far)
        return (high - low).prod(axis=0), boxes_over_pixels(
            low, high, self._grid, self._strip_cells
        )

    def _heights(self, strip: slice) -> Floats:
        if self._last is None or self._last[0] != strip:
            self._last = strip, self._read(strip) * self._factor
        return self._last[1]


def _metres_per_unit(dem: Raster, water_unit_m: float, options: FloodOptions) -> tuple[float, str]:
    """Return the unit of the heights, and why. With none stated, water and CRS must agree."""
    stated = (dem.unit(1) or "").strip()
    unit = unit_named(stated)
    if options.terrain_unit:
        if unit and unit != options.terrain_unit:
            note(f"{dem.path} states heights in {unit}; --terrain-unit overrides it.")
        return METRES_PER[options.terrain_unit], "--terrain-unit"
    if unit:
        return METRES_PER[unit], f"the terrain says {stated!r}"
    crs = dem.grid.crs
    across_m = 1.0 if crs.is_geographic else crs.metres_per_unit
    if states_unit(stated):
        problem = f"states its heights in {stated!r}, which is no unit of length"
    elif abs(across_m / water_unit_m - 1) > 0.01:
        problem = "states no unit for its heights, and the water and its CRS are in different units"
    else:
        if water_unit_m != 1:
            note(f"{dem.path} states no unit for its heights, so it takes that of the water.")
        return water_unit_m, "assumed, as the unit of the water and of the terrain's CRS"
    raise InputError(
        f"--terrain {dem.path} {problem}. Give --terrain-unit, such as m or ft. The water is read "
        f"in units of {water_unit_m:g} m; if that is wrong, give --depth-unit too."
    )


def _require_overlap(path: Path, cells: Cells, grid: Grid) -> None:
    """Compare boxes in the cells' CRS, since a narrow terrain may pass between sampled points."""
    if (grid.locate(*cells.extent()) >= 0).any():
        return
    points = into_crs(np.asarray(shapely.points(*grid.extent())), cells)
    west, south, east, north = shapely.total_bounds(points) if len(points) else [np.nan] * 4
    bounds = cells.bounds
    if not (west < bounds[2] and east > bounds[0] and south < bounds[3] and north > bounds[1]):
        raise InputError(f"--terrain {path} lies nowhere under the flood. Check both CRSs.")


def is_same_grid(cells: Cells, grid: Grid) -> bool:
    """Tell whether two grids agree to a hundredth of a pixel everywhere."""
    if not isinstance(cells, Grid) or cells.crs != grid.crs:
        return False
    corners = np.array([0.0, grid.width, 0]), np.array([0.0, 0, grid.height])
    gap = np.abs(np.subtract(cells.position(*corners), grid.position(*corners))).max()
    is_near = gap < 0.01 * np.hypot(grid.transform[0], grid.transform[3])
    return bool(is_near) and (cells.width, cells.height) == (grid.width, grid.height)
