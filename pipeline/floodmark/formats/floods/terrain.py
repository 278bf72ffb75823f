"""``--terrain``: the height of the ground under each cell, for results that give water levels."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.gdal import open_raster
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.recognise import require_file
from floodmark.formats.floods.result import Layer, windows
from floodmark.formats.floods.values import unit_named
from floodmark.geometry.cells import Cells
from floodmark.geometry.grid import Grid
from floodmark.notes import note
from floodmark.units import METRES_PER


def terrain_layer(cells: Cells, unit_m: float, options: FloodOptions, stack: ExitStack) -> Layer:
    """Return heights in the levels' unit, which a terrain that states none is taken to share."""
    path = options.terrain
    assert path is not None
    require_file(path)
    dem = stack.enter_context(open_raster(path, replace(options, crs=options.crs or cells.crs)))
    options.require_same_ground(path, dem.grid.crs, cells.crs)
    factor = np.float32(METRES_PER.get(unit_named(dem.unit(1)) or "", unit_m) / unit_m)
    heights = dem.layer(1)

    def sample(window: slice) -> Floats:
        centres = cells.measure(np.arange(window.start, window.stop))
        pixel = dem.grid.locate(centres.x, centres.y)
        found = np.full(len(pixel), np.nan, np.float32)
        for part in windows(dem.grid.count, dem.window_cells):
            if (inside := (pixel >= part.start) & (pixel < part.stop)).any():
                found[inside] = heights(part)[pixel[inside] - part.start]
        return found

    read = heights
    if not is_same_grid(cells, dem.grid):
        if (dem.grid.locate(*cells.extent()) < 0).all() and (
            cells.locate(*dem.grid.extent()) < 0
        ).all():
            raise InputError(f"--terrain {path} lies nowhere under the flood. Check both CRSs.")
        note(f"--terrain {path} is on another grid, so it is sampled at the centre of each cell.")
        read = sample
    last: dict[int, Floats] = {}

    def bed(window: slice) -> Floats:
        if window.start not in last:  # every step asks for the same window in turn
            last.clear()
            last[window.start] = read(window) * factor
        return last[window.start]

    return bed


def is_same_grid(cells: Cells, grid: Grid) -> bool:
    """Tell whether two grids agree to a hundredth of a pixel everywhere."""
    if not isinstance(cells, Grid) or cells.crs != grid.crs:
        return False
    corners = np.array([0.0, grid.width, 0]), np.array([0.0, 0, grid.height])
    gap = np.abs(np.subtract(cells.position(*corners), grid.position(*corners))).max()
    is_near = gap < 0.01 * np.hypot(grid.transform[0], grid.transform[3])
    return bool(is_near) and (cells.width, cells.height) == (grid.width, grid.height)
