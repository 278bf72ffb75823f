"""A folder or a glob pattern: which of its files are the flood, and how they fit together.

Files on the same cells are steps in time, or members of an ensemble if their names say so. Files
on different cells are parts: tiles, partitions or districts. Of several forecasts, the newest
alone is read.
"""

import glob
import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.floods.faults import blaming
from floodmark.formats.floods.forecasts import dates_in, newest_forecast
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.opening import TAKES_MESH, open_result, with_mesh_read
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.parts import Part, join_parts
from floodmark.formats.floods.recognise import RESULT_SUFFIXES, recognise
from floodmark.formats.floods.result import Result
from floodmark.formats.floods.series import same_cells_together
from floodmark.notes import note
from floodmark.text import listing

_SIDECARS = {".ovr", ".msk", ".aux", ".xml", ".prj", ".hdr", ".tfw", ".rrd"}
_LAYERS = {".shp", ".geojson", ".gpkg", ".gdb", ".kml", ".kmz", ".gml", ".fgb", ".tab", ".mif"}
_TABLES = {".csv", ".tsv", ".json", ".zip", ".gz"}
_NOT_WATER = re.compile(
    r"\b(dem|dtm|dsm|terrain|ground|bed|bathy\w*|vel|velocity|speed|hazard|duration|arrival)\b"
)
_PATTERN = "Give one file, or a quoted pattern such as 'depth_*.tif'."


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    found = path.iterdir() if path.is_dir() else map(Path, glob.glob(str(path)))  # noqa: PTH207
    files = [file for file in sorted(found) if file.is_file() or file.suffix.lower() == ".gdb"]
    return read_files(path, files, options, stack, remedy=_PATTERN)


def read_parts(
    path: Path,
    files: Sequence[Path],
    options: FloodOptions,
    stack: ExitStack,
    if_overlapping: InputError | None = None,
) -> Result:
    """Read files as the parts of one flood, whatever their names and cells."""
    require_within(path, "parts", len(files), "Merge them into fewer files.")
    with blaming(path):
        if any(recognise(file) in TAKES_MESH for file in files):
            options = with_mesh_read(options)
        parts = [Part(file, open_result(file, options, stack)) for file in files]
        return join_parts(path, parts, options, if_overlapping)


def read_files(
    path: Path,
    files: list[Path],
    options: FloodOptions,
    stack: ExitStack,
    *,
    remedy: str,
    is_archive: bool = False,
    is_chosen: bool = False,
) -> Result:
    """Read the flood among the files of ``path``. ``remedy`` says how to choose among them.

    ``is_chosen`` tells that the user has named these files, so that none need look like a flood.
    """
    given = options.terrain, options.mesh, options.permanent_water
    others = {other.resolve() for other in given if isinstance(other, Path)}
    files = [f for f in files if f.name[0] != "." and f.suffix.lower() not in _SIDECARS]
    kinds = {file: _kind(file) for file in files if file.resolve() not in others}
    if "archive" in kinds.values() and set(kinds.values()) <= {"archive", "vector", "damaged"}:
        from floodmark.formats.floods.archive import unpack

        archives = [file for file, kind in kinds.items() if kind == "archive"]
        held = [f for f in unpack(_labels(archives), stack) if f.suffix.lower() not in _SIDECARS]
        kinds = {f: kinds.get(f) or _kind(f) for f in (*kinds, *held) if f not in archives}
    meshes = [file for file, kind in kinds.items() if _is_bare_mesh(file, kind)]
    kinds = {file: kind for file, kind in kinds.items() if file not in meshes}
    needs_mesh = (TAKES_MESH - {"vector"}) & set(kinds.values())
    if options.mesh is None and len(meshes) == 1 and needs_mesh:
        options = replace(options, mesh=meshes[0])

    families = _families(kinds)
    if not families:
        layers = _layers(path, kinds, options, remedy, is_chosen)
        if is_chosen or not is_archive:
            return read_parts(path, layers, options, stack)
        # An agency's download often holds a layer for each of its scenarios.
        same = f"{path} has several layers with the same water: {listing(f.name for f in layers)}."
        return read_parts(path, layers, options, stack, InputError(f"{same} {remedy}"))
    files = [file for family in families.values() for file in family]
    unread = [file for file in kinds.keys() - set(files) if kinds[file] != "damaged"]
    if names := [f.name for f in unread if kinds[f] != "vector" or f.suffix.lower() in _LAYERS]:
        note(f"{path}: left out {listing(sorted(names))}, in other formats than the flood.")
    if is_archive and len(files) == 1:
        return open_result(files[0], options, stack)
    if TAKES_MESH & {kinds[file] for file in files}:
        options = with_mesh_read(options)
    return _read_families(path, families, options, stack, remedy)


def _read_families(
    path: Path,
    families: dict[str, list[Path]],
    options: FloodOptions,
    stack: ExitStack,
    remedy: str,
) -> Result:
    def parts_of(name: str) -> list[Part]:
        require_within(path, "time steps", len(families[name]))
        forecast = newest_forecast(path, _labels(families[name]), options, remedy)
        parts = same_cells_together(path, forecast, options, stack, remedy)
        return [replace(part, family=name) for part in parts]

    several = InputError(
        f"{path} gives several sets of grids ({listing(sorted(families))}). {remedy}"
    )
    numbered = [name for name, files in families.items() if len(files) > 1]
    parts = parts_of(numbered[0]) if len(numbered) == 1 else []
    rest = [name for name in families if not parts or name != numbered[0]]
    is_water = {
        name: not _NOT_WATER.search(re.sub(r"[\W_]+", " ", name.lower())) for name in families
    }
    # Beside the steps of one grid lie its maximum and the like. Beside tiles may lie more tiles.
    if parts and (len(parts) == 1 or not any(is_water[name] for name in rest)):
        if others := sorted(file.name for name in rest for file in families[name]):
            what = "steps" if len(parts) == 1 else "parts"
            note(f"{path}: the {what} are {numbered[0]}; left out {listing(others)}.")
        return join_parts(path, parts, options)
    if len(set(is_water.values())) > 1:
        raise several
    require_within(path, "parts", len(parts) + len(rest), "Merge them into fewer files.")
    parts += [part for name in rest for part in parts_of(name)]
    return join_parts(path, parts, options, if_overlapping=several)


def _is_bare_mesh(file: Path, kind: str) -> bool:
    """Tell a mesh with no water on it, which a result beside it may need."""
    if kind == "gr3":
        from floodmark.formats.floods.gr3 import holds_levels

        return not holds_levels(file)
    return kind == "sms_mesh"


def _kind(file: Path) -> str:
    try:
        with blaming(file):
            return recognise(file)
    except InputError:
        return "damaged"


def _families(kinds: dict[Path, str]) -> dict[str, list[Path]]:
    """Group the grids and models' results whose names differ only in numbers, in their order."""
    families: dict[str, list[Path]] = {}
    for file in kinds:
        families.setdefault(re.sub(r"\d+(\.\d+)?", "*", file.name), []).append(file)

    def is_result(file: Path) -> bool:
        if kinds[file] in ("damaged", "vector"):
            return file.suffix.lower() in RESULT_SUFFIXES
        return kinds[file] != "archive"

    def in_order(files: list[Path]) -> list[Path]:
        labels = _labels(files)
        return sorted(files, key=lambda f: [float(n) for n in re.findall(r"\d+\.?\d*", labels[f])])

    # A family is judged as a whole, so that one damaged file is an error and not a gap.
    families = {name: files for name, files in families.items() if any(map(is_result, files))}
    grids = {n: files for n, files in families.items() if any(kinds[f] == "raster" for f in files)}
    # Grids that were exported from a model's result come before it, unless it is in several files.
    is_lone_grid = len(grids) == 1 and all(len(files) == 1 for files in families.values())
    if is_lone_grid or any(len(files) > 1 for files in grids.values()):
        families = grids
    return {name: in_order(files) for name, files in families.items()}


def _labels(files: Sequence[Path]) -> dict[Path, str]:
    """Return each file's name, with as much of its folders as tells it from the others."""
    if len({file.name for file in files}) == len(files):
        return {file: file.name for file in files}
    shared = os.path.commonpath([file.absolute() for file in files])
    return {file: file.absolute().relative_to(shared).as_posix() for file in files}


def _layers(
    path: Path, kinds: dict[Path, str], options: FloodOptions, remedy: str, is_chosen: bool
) -> list[Path]:
    """Return the files of flood polygons or centres, as when each district has its own."""
    files = [file for file in kinds if file.suffix.lower() in _LAYERS | _TABLES]
    if path.is_dir() and files:
        files = _floods_among(path, files, options)
    elif path.is_file() and len(files) > 1 and not is_chosen:
        # Layers often come with a table that describes them.
        files = _floods_among(
            path, [f for f in files if f.suffix.lower() in _LAYERS] or files, options
        )
    if not files:
        raise InputError(f"{path} gives no grid, model's result or flood polygons. {remedy}")
    if len({dates_in(label)[:1] for label in _labels(files).values()} - {()}) > 1:
        raise InputError(
            f"{path} gives files with different dates in their names, which may be several "
            f"forecasts: {listing(file.name for file in files)}. {remedy}"
        )
    return files


def _floods_among(path: Path, files: list[Path], options: FloodOptions) -> list[Path]:
    """Leave out the landmarks that a folder may hold, and refuse what may be boundaries."""
    import shapely

    from floodmark.formats.floods.vector import looks_like_flood
    from floodmark.formats.tables import read_table

    floods, doubtful = [], []
    for file in files:
        table = read_table(file, encoding=options.encoding)
        has_areas = table.shapes is not None and (shapely.area(table.shapes) > 0).any()
        if len(table) == 0 or looks_like_flood(file):
            floods.append(file)
        elif has_areas:
            doubtful.append(file.name)
        else:
            note(f"{path}: left out {file.name}, which is not a flood.")
    if doubtful:
        pattern = f"*{Path(doubtful[0]).suffix}"
        example = f"'{path}/{pattern}'" if path.is_dir() else f"--layer '{pattern}'"
        raise InputError(
            f"{path} holds polygons with names and no depths, which may not be a flood: "
            f"{listing(doubtful)}. Give a quoted pattern that matches the flood's files, such as "
            f"{example}."
        )
    return floods
