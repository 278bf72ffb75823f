"""Describing a flood result or a mesh."""

from pathlib import Path
from typing import get_args

import numpy as np

from floodmark.formats import vectors
from floodmark.formats.floods import FloodOptions, open_flood, read_cells
from floodmark.formats.floods.evidence import Finding, Topic, collect_findings
from floodmark.formats.floods.recognise import holds_several_shapefiles, recognise
from floodmark.formats.tables import Table, read_table
from floodmark.geometry.antimeridian import bounding_box
from floodmark.geometry.cells import Cells
from floodmark.jobs.inspect.summaries import FloodSummary, Inspection, Interpretation, MeshSummary


def describe_flood(path: Path, options: FloodOptions) -> Inspection:
    with collect_findings() as findings, open_flood(path, options) as source:
        flood = source.read()
    crs = flood.cells.crs
    # Polygons are cut into cells in a projection of ours, which says nothing about the file.
    is_one_layer = flood.format == "polygons" and recognise(path) == "vector"
    is_one_layer = is_one_layer and not (path.is_file() and holds_several_shapefiles(path))
    if is_one_layer and (table := _flood_table(path, options)).shapes is not None:
        crs = vectors.layer_crs(table, options.crs)
    summary = FloodSummary(
        kind="flood",
        format=flood.format,
        crs=crs.label,
        bounds=_bounds(flood.cells),
        cell_count=flood.cells.count,
        step_count=flood.step_count,
        started_at=flood.started_at,
        wet_cell_count=len(flood.wet),
        wet_area_m2=float(flood.area_m2.sum()),
        max_depth_m=flood.max_depth_m,
        depth_is_lower_bound=flood.depth_is_lower_bound,
        unknown_cell_count=int(np.diff(flood.unknown).sum()),
    )
    if options.permanent_water != path:
        findings = [one for one in findings if one.path != options.permanent_water]
    step_s, times_s = options.time_step_s, flood.step_times_s
    is_timed = any(one.topic in ("time_unit", "steps") for one in findings)
    if step_s and times_s is not None and (np.diff(times_s) == step_s).all() and not is_timed:
        findings.append(Finding(path, "steps", f"{step_s:g} s apart", "--time-step"))
    if options.start is not None:
        findings = [one for one in findings if one.topic != "start"]
        findings.append(Finding(path, "start", options.start.isoformat(), "--start"))
    return Inspection(summary, interpretation=_interpretation(findings))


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
        bounds=_bounds(cells),
        cell_count=cells.count,
    )


def _interpretation(findings: list[Finding]) -> list[Interpretation]:
    """Put findings in the order of their topics, and say once what many files or members share."""
    first: dict[tuple[str, str], Finding] = {}
    for one in sorted(findings, key=lambda one: get_args(Topic).index(one.topic)):
        first.setdefault((one.topic, one.taken_as), one)
    return [Interpretation(one.topic, one.taken_as, one.evidence) for one in first.values()]


def _bounds(cells: Cells) -> list[float] | None:
    return bounding_box(*cells.extent(), is_local=cells.crs.is_local) if cells.count else None


def _flood_table(path: Path, options: FloodOptions) -> Table:
    return read_table(path, encoding=options.encoding, layer=options.layer)
