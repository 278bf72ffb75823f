"""CF NetCDF grids: even, uneven, rotated or curvilinear, with the axes in either order."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.cf import (
    attribute,
    coordinates,
    is_degrees,
    is_numeric,
    standard_name,
    stated_crs,
    visible_from,
)
from floodmark.formats.floods.cf_field import Field
from floodmark.formats.floods.cf_water import read_water
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.meshes import build_mesh, in_crs_units, require_mesh_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Ensemble, Result, Steps, whole_rows
from floodmark.geometry.cells import Cells
from floodmark.geometry.crs import Crs
from floodmark.geometry.grid import Grid
from floodmark.text import listing

# Alone in a file, such a variable is taken for the water. GDAL writes Band1, and GMT writes z.
_NAMELESS = re.compile(r"^(band.?\d*|z|data|values?|__xarray\w+)$|flood|inund|wet", re.IGNORECASE)
_AXES = {
    "x": re.compile(r"x|long?|(grid_)?longitude|easting|projection_x_coordinate|degrees?_?e(ast)?"),
    "y": re.compile(r"y|lat|(grid_)?latitude|northing|projection_y_coordinate|degrees?_?n(orth)?"),
}


def read(path: Path, dataset: Any, options: FloodOptions) -> Result:
    x, y, space, variables = _find_grid(path, dataset, options)
    stated = stated_crs(path, dataset, variables, x)
    cells = read_lattice(path, stated, x, y, space, options)

    def water() -> Steps | Ensemble:
        fields = [Field(path, variable, space) for variable in variables]
        is_lone = len(fields) == 1 and not options.variable and fields[0].stated.role == ""
        return read_water(
            fields,
            None,
            cells,
            options,
            window_cells=whole_rows(_size(x, y, space[1])),
            is_lone=is_lone and bool(_NAMELESS.search(variables[0].name) or options.depth_classes),
        )

    return Result("cf-netcdf", cells, water)


def read_lattice(
    path: Path, stated: Crs | None, x: Any, y: Any, space: tuple[str, ...], options: FloodOptions
) -> Cells:
    """Make cells, numbered along ``space``, from the variables that hold their centres."""
    height, width = (_size(x, y, name) for name in space)
    require_within(path, "grid cells", height * width)
    require_within(path, "cells in a row", max(height, width))
    require_within(path, "nodes", x.size)
    in_degrees = is_degrees(x) or x.name.lower().startswith("lon")
    if in_degrees and stated is not None and not stated.is_geographic:
        stated = None  # the mapping describes projected axes that the file does not hold

    def laid_out(variable: Any, values: Floats) -> Floats:
        if variable.ndim == 2:
            return values if variable.dimensions == space else values.T
        return values[:, None] if variable.dimensions[0] == space[0] else values[None, :]

    def placed(x_values: Floats, y_values: Floats) -> tuple[Floats, Floats]:
        unit = "" if in_degrees else attribute(x, "units")
        found = laid_out(x, x_values), laid_out(y, y_values)
        return in_crs_units(path, *found, unit, stated or options.crs)

    x_edges, y_edges = _edges(x), _edges(y)
    edges = None if x_edges is None or y_edges is None else placed(x_edges, y_edges)
    centres = placed(coordinates(x), coordinates(y))
    return _cells(path, stated, *centres, edges, options, is_degrees=in_degrees)


def _size(x: Any, y: Any, dimension: str) -> int:
    return int(dict(zip(x.dimensions + y.dimensions, x.shape + y.shape, strict=True))[dimension])


def _edges(axis: Any) -> Floats | None:
    """Return the edges of an axis's cells, if its bounds leave no gaps (CF, section 7.1)."""
    bounds = visible_from(axis).get(attribute(axis, "bounds"))
    if bounds is None or axis.ndim != 1 or bounds.shape != (axis.size, 2) or axis.size == 0:
        return None
    centres, pairs = coordinates(axis), np.sort(coordinates(bounds), axis=1)
    pairs = pairs[:, ::-1] if centres[-1] < centres[0] else pairs
    gaps = np.abs(pairs[1:, 0] - pairs[:-1, 1]) / np.abs(np.diff(pairs)).max()
    holds_centres = ((pairs[:, 0] - centres) * (pairs[:, 1] - centres) <= 0).all()
    return np.append(pairs[:, 0], pairs[-1, 1]) if holds_centres and (gaps < 0.01).all() else None


def _find_grid(
    path: Path, dataset: Any, options: FloodOptions
) -> tuple[Any, Any, tuple[str, ...], list[Any]]:
    """Return the x and y variables, their dimensions in storage order, and the values on them."""
    bounds = {attribute(variable, "bounds") for variable in dataset.variables.values()}
    numeric = [v for v in dataset.variables.values() if is_numeric(v) and v.name not in bounds]
    xs, ys = ([v for v in numeric if _is_axis(v, axis)] for axis in "xy")
    axes = {variable.name for variable in xs + ys}
    grids = []
    for x, y in ((x, y) for x in xs for y in ys):
        spanned = {*x.dimensions, *y.dimensions}
        on_it = [v for v in numeric if spanned <= set(v.dimensions) and v.name not in axes]
        if len(spanned) == 2 and x.ndim == y.ndim and is_degrees(x) == is_degrees(y) and on_it:
            orders = Counter(tuple(d for d in v.dimensions if d in spanned) for v in on_it)
            grids.append((x, y, orders.most_common(1)[0][0], on_it))
    if not grids:
        raise InputError(
            f"{path} has neither a UGRID mesh nor a grid with x and y coordinates. Its variables "
            f"are: {listing(dataset.variables, 20) or 'none'}. Give the model's map output; for "
            "Delft3D FM, write it with MapFormat = 4."
        )

    def merit(grid: tuple[Any, Any, tuple[str, ...], list[Any]]) -> tuple[int, ...]:
        x, _, _, on_it = grid
        has_crs = is_degrees(x) or bool(options.crs or stated_crs(path, dataset, on_it, x))
        is_wanted = any(v.name == options.variable for v in on_it)
        # True longitudes, if a file has them too, do not depend on a rotated pole's parameters.
        is_rotated = standard_name(x) == "grid_longitude"
        return is_wanted, has_crs, not is_rotated, -x.ndim, len(on_it)

    return max(grids, key=merit)


def _is_axis(variable: Any, axis: str) -> bool:
    labels = [
        variable.name,
        *(attribute(variable, key) for key in ("standard_name", "axis", "units")),
    ]
    return variable.ndim in (1, 2) and any(_AXES[axis].fullmatch(text.lower()) for text in labels)


def _cells(
    path: Path,
    stated: Crs | None,
    x: Floats,
    y: Floats,
    edges: tuple[Floats, Floats] | None,
    options: FloodOptions,
    *,
    is_degrees: bool,
) -> Cells:
    """Make a Grid if the cells are evenly spaced, else a Mesh.

    ``x`` and ``y`` broadcast to (rows, columns); a 1-D axis has length 1 the other way.
    """
    height, width = np.broadcast_shapes(x.shape, y.shape)
    if min(height, width) < 2 and edges is None:
        raise InputError(
            f"{path} has only {height} by {width} cells, so their size cannot be told. "
            "Export it as GeoTIFF."
        )
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise damaged(path, "some of its cells have no position")
    rounding = max(float(np.spacing(np.float32(np.abs(v).max()))) for v in (x, y))
    x, y = x.astype(np.float64), y.astype(np.float64)
    if is_degrees:
        x, edges = _unwrapped(x), edges and (_unwrapped(edges[0]), edges[1])
    (a, b, c, error_x), (d, e, f, error_y) = _fit(x), _fit(y)
    size = min(np.hypot(a, d), np.hypot(b, e))
    # Coordinates are often stored in float32, whose rounding is no sign of an uneven grid.
    error = max(error_x, error_y, *(_fit(one)[3] for one in edges or ()))
    if error <= max(0.002 * size, min(2 * rounding, 0.6 * size)) and a * e != b * d:
        bounds = x.min(), y.min(), x.max(), y.max()
        crs = options.crs_of(path, stated, bounds, degrees_suffice=is_degrees)
        return Grid(crs, (a, b, c, d, e, f), width, height)
    require_mesh_within(path, (height + 1) * (width + 1), height * width, 4)
    first = (np.arange(height)[:, None] * (width + 1) + np.arange(width)).reshape(-1, 1)
    faces = first + np.array([0, 1, width + 2, width + 1])
    corners = edges or map(_corners, np.broadcast_arrays(x, y))
    node_x, node_y = (one.ravel() for one in np.broadcast_arrays(*corners))
    return build_mesh(path, stated, node_x, node_y, faces, options, is_degrees=is_degrees)


def _unwrapped(longitude: Floats) -> Floats:
    return np.unwrap(np.unwrap(longitude, period=360, axis=0), period=360, axis=1)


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
