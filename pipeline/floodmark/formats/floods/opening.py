"""Handing a path to the reader of its format."""

import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from floodmark.formats.floods.faults import blaming
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.recognise import holds_several_shapefiles, reader_for, recognise
from floodmark.formats.floods.result import Partition, Result
from floodmark.geometry.cells import Cells
from floodmark.geometry.crs import Crs
from floodmark.notes import muted, note

TAKES_MESH = {"sms_dat", "xmdf", "vector", "gr3", "fort63"}
_HOLDS_FILES = {"folder", "archive"}
_CAN_BE_PARTITION = {"netcdf", "selafin"}
# Delft3D FM's files of maxima and classes may show their partition in their names alone.
_DFLOW_PARTITION = re.compile(r"_(0\d{3})_(?:fou|clm)\.nc$", re.IGNORECASE)


def open_result(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    """Open a file, an archive, a folder or a glob pattern. ``stack`` closes it."""
    with blaming(path):
        kind = recognise(path)
        if kind == "vector" and path.is_file() and holds_several_shapefiles(path):
            kind = "archive"
        if options.mesh is not None and kind not in TAKES_MESH | _HOLDS_FILES:
            note(f"{path} has cells of its own, so --mesh is not used.")
        if kind in TAKES_MESH:
            options = with_mesh_read(options)
        result = reader_for(kind).read(path, options, stack)
    if result.partition is None and (match := _DFLOW_PARTITION.search(path.name)):
        evidence = "Delft3D FM names the parts of a parallel run so"
        return replace(result, partition=Partition(evidence, int(match[1])))
    return result


def with_mesh_read(options: FloodOptions) -> FloodOptions:
    """Replace the path that ``--mesh`` gives by its cells."""
    if isinstance(options.mesh, Path):
        return replace(options, mesh=read_cells(options.mesh, options.for_mesh()))
    return options


def read_cells(path: Path | str, options: FloodOptions) -> Cells:
    """Return the cells of a model result, or of a bare mesh, without reading any depth."""
    path = Path(path)
    with blaming(path):
        if options.mesh is None and recognise(path) == "vector":
            from floodmark.formats.floods.vector import read_bare_cells

            return read_bare_cells(path, options)
    with ExitStack() as stack:
        return open_result(path, options, stack).cells


def partition_of(path: Path, options: FloodOptions | None = None) -> Partition | None:
    """Tell whether a file is one partition of a parallel run, without reading any depth.

    Raises ``InputError`` if the file cannot be opened.
    """
    with blaming(path):
        if recognise(path) not in {*_CAN_BE_PARTITION, "archive"}:
            return None
    options = options or FloodOptions(crs=Crs.parse("local"))
    with muted(), ExitStack() as stack:
        partition = open_result(path, options, stack).partition
    if partition is None:
        return None
    runs = list(re.finditer(r"\d+", path.name))
    own = [run for run in runs if int(run[0]) == partition.number]
    if not runs:
        return replace(partition, family=path.name)
    # The number is padded, which tells it from the number of a time stack beside it.
    start, stop = max(reversed(own), key=lambda run: len(run[0])).span() if own else runs[-1].span()
    return replace(partition, family=f"{path.name[:start]}*{path.name[stop:]}")
