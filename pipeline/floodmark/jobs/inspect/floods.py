"""Describing a flood result or a mesh."""

from pathlib import Path

import numpy as np

from floodmark.formats import vectors
from floodmark.formats.floods import FloodOptions, open_flood, read_cells
from floodmark.formats.floods.recognise import recognise
from floodmark.formats.tables import Table, read_table
from floodmark.jobs.inspect.summaries import FloodSummary, MeshSummary, bounds_of


def describe_flood(path: Path, options: FloodOptions) -> FloodSummary:
    with open_flood(path, options) as source:
        flood = source.read()
    crs = flood.cells.crs
    # Polygons are cut into cells in a projection of ours, which says nothing about the file.
    if flood.format == "polygons" and (table := _flood_table(path, options)).shapes is not None:
        crs = vectors.layer_crs(table, options.crs)
    return FloodSummary(
        kind="flood",
        format=flood.format,
        crs=crs.label,
        bounds=bounds_of(*flood.cells.extent()) if flood.cells.count else None,
        cell_count=flood.cells.count,
        step_count=flood.step_count,
        started_at=flood.started_at,
        wet_cell_count=len(flood.wet),
        wet_area_m2=float(flood.area_m2.sum()),
        max_depth_m=flood.max_depth_m,
        depth_is_lower_bound=flood.depth_is_lower_bound,
        unknown_cell_count=int(np.diff(flood.unknown).sum()),
    )


def describe_mesh(path: Path, options: FloodOptions) -> MeshSummary:
    if recognise(path) == "vector":
        format, cells = _flood_table(path, options).format, read_cells(path, options)
    else:
        with open_flood(path, options) as source:
            format, cells = source.format, source.cells
    return MeshSummary(
        kind="mesh",
        format=format,
        crs=cells.crs.label,
        bounds=bounds_of(*cells.extent()) if cells.count else None,
        cell_count=cells.count,
    )


def _flood_table(path: Path, options: FloodOptions) -> Table:
    return read_table(path, encoding=options.encoding, layer=options.layer)
