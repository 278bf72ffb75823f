"""Reading a file as whatever it is."""

from pathlib import Path
from typing import Unpack, get_args

from floodmark.errors import InputError
from floodmark.formats.floods import FloodOptions
from floodmark.formats.floods.faults import blaming
from floodmark.formats.floods.gr3 import holds_levels
from floodmark.formats.floods.recognise import recognise
from floodmark.formats.tables import read_table
from floodmark.formats.where import Where
from floodmark.jobs.inspect.floods import describe_flood, describe_mesh
from floodmark.jobs.inspect.kinds import kind_of_table
from floodmark.jobs.inspect.readings import InspectOptions, describe_readings, is_surely_readings
from floodmark.jobs.inspect.summaries import Inspection
from floodmark.jobs.inspect.tables import describe_layer, describe_points
from floodmark.notes import collect_notes
from floodmark.options import FileKind
from floodmark.text import suggestion

_FLOOD_ONLY = (
    "mesh",
    "depth_column",
    "depth_unit",
    "cell_size",
    "min_depth",
    "permanent_water",
    "depth_classes",
    "flood_layer",
)


def inspect(
    file: Path | str, *, kind: FileKind | None = None, **options: Unpack[InspectOptions]
) -> Inspection:
    """Read a file as ``warn`` or ``load`` would. ``kind`` says what it is, if that is in doubt."""
    if kind not in (None, *get_args(FileKind)):
        raise InputError(f"--as cannot be {kind!r}. {suggestion(str(kind), get_args(FileKind))}")
    where = Where.parse(options.get("where") or ())
    with collect_notes() as notes:
        if kind is None and is_surely_readings(Path(file), options):
            kind = "readings"
        inspection = _inspect(Path(file), kind, options, where)
        if inspection.summary.kind != "readings":  # which apply --where themselves
            where.require_used()
    inspection.notes = notes
    return inspection


def _inspect(
    path: Path, kind: FileKind | None, options: InspectOptions, where: Where
) -> Inspection:
    with blaming(path):
        reader = "vector" if kind else recognise(path)
    if reader != "vector":
        is_mesh = reader == "sms_mesh" or (reader == "gr3" and not holds_levels(path))
        kind = "mesh" if is_mesh else "flood"
    if kind is None and any(options.get(key) for key in _FLOOD_ONLY):
        kind = "flood"
    if kind == "readings":
        return Inspection(describe_readings(path, options))
    if kind not in ("flood", "mesh"):
        layer = options.get("landmarks_layer") or options.get("layer")
        table = read_table(path, encoding=options.get("encoding"), layer=layer)
        kind = kind or kind_of_table(table, options)
        if kind == "readings":
            return Inspection(describe_readings(path, options))
        if kind == "points":
            return describe_points(table, options, where)
        if kind in ("polygons", "lines"):
            return describe_layer(table, kind, options, where)
    flood_options = FloodOptions.from_keywords(options, where)
    if kind == "mesh":
        return Inspection(describe_mesh(path, flood_options))
    return describe_flood(path, flood_options)
