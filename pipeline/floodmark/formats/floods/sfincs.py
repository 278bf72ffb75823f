"""SFINCS map output, on a regular, rotated or quadtree grid."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from floodmark.arrays import Floats
from floodmark.formats.floods import ugrid
from floodmark.formats.floods.cf import Field, attribute, coordinates, stated_crs
from floodmark.formats.floods.cf_grid import read_lattice
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Layer, Result, Steps, whole_rows
from floodmark.formats.floods.values import metres_per_unit
from floodmark.formats.floods.variables import Variable, choose
from floodmark.geometry.cells import Cells

_LEVELS, _DEPTHS = ("zs", "zsmax"), ("h", "hmax")


def matches(dataset: Any) -> bool:
    names = dataset.variables.keys()
    is_signed = (
        "sfincs" in f"{attribute(dataset, 'producer')} {attribute(dataset, 'title')}".lower()
    )
    has_water = bool(names & {*_LEVELS, *_DEPTHS})
    return has_water and (is_signed or "sfincsgrid" in names or {"zb", "msk"} <= names)


def read(path: Path, dataset: Any, options: FloodOptions) -> Result:
    cells: Cells
    space: tuple[str, ...]
    if ugrid.matches(dataset):
        cells, _, faces = ugrid.read_topology(path, dataset, options)
        space = (faces,)
    elif {"x", "y"} <= dataset.variables.keys():
        x, y = dataset["x"], dataset["y"]
        space = x.dimensions if x.ndim == 2 else (*y.dimensions, *x.dimensions)
        cells = read_lattice(path, stated_crs(path, dataset, [x]), x, y, space, options)
    else:
        raise damaged(path, "it has no x and y for its cells")
    return Result("sfincs", cells, lambda: _steps(path, dataset, cells, space, options))


def _steps(
    path: Path,
    dataset: Any,
    cells: Cells,
    space: tuple[str, ...],
    options: FloodOptions,
) -> Steps:
    fields = {
        name: Field(path, dataset[name], space)
        for name in (*_LEVELS, *_DEPTHS, "zb", "msk")
        if name in dataset.variables
    }
    # With a subgrid, h is a mean over the cell; the level over its lowest point is the safer.
    names = [name for name in (*(_LEVELS if "zb" in fields else ()), *_DEPTHS) if name in fields]
    names = [name for name in names if fields[name].step_count]
    if options.variable is not None:
        names = [names[choose(path, [Variable(name, "") for name in names], options)]]
    if not names:
        raise damaged(path, "it holds no step of depths, nor of levels with a bed (zb)")
    name = next((name for name in ("zs", "h") if name in names), names[0])
    peak = next((other for other in names if other.endswith("max") and other != name), None)

    def layers(name: str) -> list[Layer]:
        bed = fields["zb"] if name in _LEVELS else None

        def depth(step: int, window: slice) -> Floats:
            # SFINCS writes the fill value for dry land, and so only its mask tells unknown cells.
            values = fields[name].depth(bed, replace(options, nodata="dry"), step, window)
            if "msk" in fields:
                values[~(fields["msk"].values(0, window) > 0)] = np.nan
            elif "zb" in fields:
                values[np.isnan(fields["zb"].values(0, window))] = np.nan
            return np.nan_to_num(values) if options.nodata == "dry" else values

        return fields[name].layers(depth)

    times_s, started_at = fields[name].timeline
    return Steps(
        layers=layers(name),
        times_s=times_s,
        started_at=started_at,
        maxima=layers(peak) if peak else (),
        metres_per_unit=metres_per_unit(path, fields[name].unit or "m", cells.crs, options),
        window_cells=whole_rows(len(dataset.dimensions[space[1]]) if space[1:] else 1),
        unfinished=_unfinished(dataset),
    )


def _unfinished(dataset: Any) -> str | None:
    """Read the two figures that SFINCS writes as it ends."""
    if "status" in dataset.variables and (coordinates(dataset["status"]) > 0).any():
        return "SFINCS reports that the run ended with an error"
    if (
        "total_runtime" in dataset.variables
        and np.isnan(coordinates(dataset["total_runtime"])).all()
    ):
        return "the run has not finished"
    return None
