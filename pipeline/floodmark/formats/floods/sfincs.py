"""SFINCS map output, on a regular, rotated or quadtree grid."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from floodmark.arrays import Floats
from floodmark.formats.floods import ugrid
from floodmark.formats.floods.cf import attribute, coordinates, stated_crs
from floodmark.formats.floods.cf_field import Field
from floodmark.formats.floods.cf_grid import read_lattice
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.meaning import Meaning, settle
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Layer, Result, Steps, whole_rows
from floodmark.formats.floods.timeline import cf_date, start_date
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
    names = [name for name in names if fields[name].axes.step_count]
    if options.variable is not None:
        names = [names[choose(path, [Variable(name, "") for name in names], options)]]
    if not names:
        raise damaged(path, "it holds no step of depths, nor of levels with a bed (zb)")
    name = next((name for name in ("zs", "h") if name in names), names[0])
    peak = next((other for other in names if other.endswith("max") and other != name), None)

    # SFINCS writes the fill value for dry land, and so only its mask tells unknown cells.
    why_dry = "SFINCS writes dry land so, in the cells that its mask has active"

    def read_variable(name: str) -> tuple[Meaning, list[Layer]]:
        water, is_level = fields[name], name in _LEVELS
        stated = replace(
            water.described(),
            role="level" if is_level else "depth",
            evidence="SFINCS's own name for it",
            unit=attribute(water.variable, "units") or "m",
        )
        under = "zb" if is_level else None
        meaning = settle(path, stated, cells.crs, options, bed=under, nodata_is_dry=why_dry)
        bed = fields["zb"].under(water) if "zb" in fields else None

        def depth(step: int, window: slice) -> Floats:
            floor = bed(step, window) if bed and is_level else None
            values = meaning.depths(water.values(step, window), floor)
            inactive = 0 if options.nodata == "dry" else np.nan
            if "msk" in fields:
                values[~(fields["msk"].heights(0, window) > 0)] = inactive
            elif bed:
                values[np.isnan(bed(step, window))] = inactive
            return values

        return meaning, water.layers(depth)

    meaning, layers = read_variable(name)
    beds = fields[name].layers(fields["zb"].under(fields[name])) if "zb" in fields else []
    steps = replace(
        meaning.steps(layers),
        maxima=read_variable(peak)[1] if peak else (),
        beds=beds[:1] if beds and fields["zb"].is_static else beds,
        window_cells=whole_rows(len(dataset.dimensions[space[1]]) if space[1:] else 1),
        unfinished=_unfinished(dataset),
    )
    axes, are_maxima = fields[name].axes, name.endswith("max")
    if are_maxima and axes.step_count == 1:  # whose time is the end of the run
        start = attribute(dataset["inp"], "tstart") if "inp" in dataset.variables else ""
        evidence = f"its tstart is {start!r}" if start else f"{name} is a maximum over the run"
        return replace(steps, started_at=start_date(path, cf_date(start, 0), 0, evidence))
    return axes.dated(steps, options, are_ends=are_maxima)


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
