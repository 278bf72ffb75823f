"""CF NetCDF grids: even, uneven, rotated or curvilinear, with the axes in either order."""

import re
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.cf import (
    Field,
    attribute,
    coordinates,
    is_degrees,
    is_numeric,
    stated_crs,
)
from floodmark.formats.floods.cf_water import as_mask_if_unitless, read_water
from floodmark.formats.floods.lattice import cells_of_centres
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Result, Steps, whole_rows
from floodmark.geometry.cells import Cells
from floodmark.geometry.crs import Crs
from floodmark.text import listing

# Alone in a file, such a variable is taken for the water. GDAL writes Band1, and GMT writes z.
_NAMELESS = re.compile(r"^(band.?\d*|z|data|values?|__xarray\w+)$|flood|inund|wet", re.IGNORECASE)
_AXIS_WORDS = {
    "x": {"x", "lon", "long", "longitude", "easting", "projection_x_coordinate", "degrees_east"},
    "y": {"y", "lat", "latitude", "northing", "projection_y_coordinate", "degrees_north"},
}


def read(path: Path, dataset: Any, options: FloodOptions, stack: ExitStack) -> Result:
    x, y, space, variables = _find_grid(path, dataset, options)
    stated = stated_crs(path, dataset, variables)
    cells = read_lattice(path, stated, x, y, space, options)

    def water() -> Steps:
        fields = [Field(path, variable, space) for variable in variables]
        is_lone = (
            len(fields) == 1 and options.variable is None and _NAMELESS.search(variables[0].name)
        )
        chosen = replace(options, variable=variables[0].name) if is_lone else options
        steps = read_water(fields, None, cells, chosen, stack)
        steps = replace(steps, window_cells=whole_rows(len(dataset.dimensions[space[1]])))
        return as_mask_if_unitless(fields, steps, cells, chosen)

    return Result("cf-netcdf", cells, water)


def read_lattice(
    path: Path, stated: Crs | None, x: Any, y: Any, space: tuple[str, ...], options: FloodOptions
) -> Cells:
    """Make cells, numbered along ``space``, from the variables that hold their centres."""
    height, width = (len(x.group().dimensions[name]) for name in space)
    require_within(path, "grid cells", height * width)
    require_within(path, "cells in a row", max(height, width))
    require_within(path, "nodes", x.size)
    in_degrees = is_degrees(x) or x.name.lower().startswith("lon")
    if in_degrees and stated is not None and not stated.is_geographic:
        stated = None  # the mapping describes projected axes that the file does not hold

    def centres(variable: Any) -> Floats:
        values = coordinates(variable)
        if attribute(variable, "units").lower() in ("km", "kilometre", "kilometer"):
            crs = stated or options.crs
            values = values * 1000 / (crs.metres_per_unit if crs else 1)
        if variable.ndim == 2:
            return values if variable.dimensions == space else values.T
        return values[:, None] if variable.dimensions[0] == space[0] else values[None, :]

    return cells_of_centres(path, stated, centres(x), centres(y), options, is_degrees=in_degrees)


def _find_grid(
    path: Path, dataset: Any, options: FloodOptions
) -> tuple[Any, Any, tuple[str, ...], list[Any]]:
    """Return the x and y variables, their dimensions in storage order, and the values on them."""
    numeric = [variable for variable in dataset.variables.values() if is_numeric(variable)]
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

    def merit(grid: tuple[Any, Any, tuple[str, ...], list[Any]]) -> tuple[bool, bool, int, int]:
        x, _, _, on_it = grid
        has_crs = is_degrees(x) or bool(options.crs or stated_crs(path, dataset, on_it))
        return any(v.name == options.variable for v in on_it), has_crs, -x.ndim, len(on_it)

    return max(grids, key=merit)


def _is_axis(variable: Any, axis: str) -> bool:
    labels = [
        variable.name,
        *(attribute(variable, key) for key in ("standard_name", "axis", "units")),
    ]
    return variable.ndim in (1, 2) and any(label.lower() in _AXIS_WORDS[axis] for label in labels)
