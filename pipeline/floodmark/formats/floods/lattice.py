"""Cells from the centres of a structured grid: a Grid if they are evenly spaced, else a Mesh."""

from pathlib import Path

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.meshes import build_mesh, require_mesh_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.geometry.cells import Cells
from floodmark.geometry.crs import Crs
from floodmark.geometry.grid import Grid


def cells_of_centres(
    path: Path, stated: Crs | None, x: Floats, y: Floats, options: FloodOptions, *, is_degrees: bool
) -> Cells:
    """``x`` and ``y`` broadcast to (rows, columns); a 1-D axis has length 1 the other way."""
    height, width = np.broadcast_shapes(x.shape, y.shape)
    if min(height, width) < 2:
        raise InputError(
            f"{path} has only {height} by {width} cells, so their size cannot be told. "
            "Export it as GeoTIFF."
        )
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise damaged(path, "some of its cells have no position")
    rounding = max(float(np.spacing(np.float32(np.abs(v).max()))) for v in (x, y))
    x, y = x.astype(np.float64), y.astype(np.float64)
    if is_degrees:
        x = np.unwrap(np.unwrap(x, period=360, axis=0), period=360, axis=1)
    (a, b, c, error_x), (d, e, f, error_y) = _fit(x), _fit(y)
    size = min(np.hypot(a, d), np.hypot(b, e))
    # Coordinates are often stored in float32, whose rounding is no sign of an uneven grid.
    if max(error_x, error_y) <= max(0.002 * size, min(2 * rounding, 0.6 * size)) and a * e != b * d:
        bounds = x.min(), y.min(), x.max(), y.max()
        crs = options.crs_of(path, stated, bounds, degrees_suffice=is_degrees)
        return Grid(crs, (a, b, c, d, e, f), width, height)
    require_mesh_within(path, (height + 1) * (width + 1), height * width, 4)
    first = (np.arange(height)[:, None] * (width + 1) + np.arange(width)).reshape(-1, 1)
    faces = first + np.array([0, 1, width + 2, width + 1])
    node_x, node_y = (_corners(v).ravel() for v in np.broadcast_arrays(x, y))
    return build_mesh(path, stated, node_x, node_y, faces, options, is_degrees=is_degrees)


def _fit(values: Floats) -> tuple[float, float, float, float]:
    """Fit a plane: the steps by column and by row, the first corner, and the worst misfit."""
    row, column = (np.arange(count) - (count - 1) / 2 for count in values.shape)
    middle = values.mean()
    centred = values - middle
    by_column = centred.mean(axis=0) @ column / (column @ column or 1)
    by_row = centred.mean(axis=1) @ row / (row @ row or 1)
    error = np.abs(centred - by_column * column - by_row * row[:, None]).max()
    corner = middle - (by_column * len(column) + by_row * len(row)) / 2
    # Twelve digits drop the noise of the sums, so that equal grids get equal fingerprints.
    a, b, c = (float(f"{value:.12g}") for value in (by_column, by_row, corner))
    return a, b, c, float(error)


def _corners(centres: Floats) -> Floats:
    """Place corners midway between centres, and as far again beyond the outer ones."""
    wide = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return np.asarray((wide[:-1, :-1] + wide[1:, :-1] + wide[:-1, 1:] + wide[1:, 1:]) / 4)
