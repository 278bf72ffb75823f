"""``--terrain`` for the height-balance method: ground heights between the gauges."""

from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.gdal import Raster, open_raster
from floodmark.formats.floods.lengths import unit_named
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.recognise import require_file
from floodmark.geometry.crs import Crs
from floodmark.geometry.grid import Grid
from floodmark.geometry.plane import Plane
from floodmark.rain.height_balance import Terrain
from floodmark.units import METRES_PER

_MOST_PIXELS = 25_000_000  # A finer terrain is thinned to this, which is 100 MB.
_MARGIN = 0.05


def read_terrain(path: Path, crs: Crs | None, plane: Plane, gauge_xy: Floats) -> Terrain:
    """Read the part of a raster that lies round the gauges, and interpolate it bilinearly."""
    require_file(path)
    with open_raster(path, FloodOptions(crs=crs)) as dem:
        grid = dem.grid
        if grid.crs.ground != plane.ground:
            raise InputError(
                f"--terrain {path} is in {grid.crs.label}, and only one of it and the gauges is on "
                "a local plane. Give the real CRS with --crs, or use local metres for both."
            )
        pixels = _pixels(grid, plane, gauge_xy)
        pixels = pixels[:, np.isfinite(pixels).all(axis=0)]
        size = np.array([grid.height, grid.width])
        if not ((pixels >= 0) & (pixels <= size[:, None])).all(axis=0).any():
            raise InputError(f"--terrain {path} lies under none of the gauges. Check both CRSs.")
        margin = 2 + _MARGIN * np.ptp(pixels, axis=1).max()
        first = np.maximum(pixels.min(axis=1) - margin, 0).astype(int)
        last = np.minimum(pixels.max(axis=1) + margin, size).astype(int)
        stride = int(np.ceil(np.sqrt(np.prod(last - first) / _MOST_PIXELS)))
        heights_m = _window(dem, range(first[0], last[0], stride), slice(first[1], last[1], stride))

    def height_m(xy: Floats) -> Floats:
        at = _pixels(grid, plane, xy)
        inside = ((at >= first[:, None]) & (at <= last[:, None])).all(axis=0)
        index = (np.where(inside, at, 0) - first[:, None] - 0.5) / stride
        found = map_coordinates(heights_m, index, np.float64, order=1, mode="nearest")
        return np.where(inside, found, np.nan)

    pixel_m = float(np.sqrt(grid.area_m2(np.array([first[0] * grid.width + first[1]]))[0]))
    return Terrain(height_m, pixel_m * stride)


def _window(dem: Raster, rows: range, columns: slice) -> Floats:
    read, width = dem.layer(1), dem.grid.width
    heights = np.array([read(slice(r * width, (r + 1) * width))[columns].copy() for r in rows])
    return heights * np.float32(METRES_PER.get(unit_named(dem.unit(1)) or "", 1.0))


def _pixels(grid: Grid, plane: Plane, xy: Floats) -> Floats:
    """Return the row and column of plane points, with fractions, shape (2, n)."""
    x, y = grid.crs.from_ground(*plane.to_ground(xy[:, 0], xy[:, 1]))
    if grid.crs.is_geographic:
        x = plane.ground.unwrap(x, (grid.bounds[0] + grid.bounds[2]) / 2)
    a, b, c, d, e, f = grid.transform
    return np.linalg.solve([[b, a], [e, d]], np.stack([x - c, y - f]))
