"""Saying what was understood of a file, with no database."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Literal, Unpack, cast, get_args

import numpy as np
import shapely

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats import vectors
from floodmark.formats.floods import FloodOptions, is_flood, open_flood, read_cells
from floodmark.formats.floods.faults import blaming
from floodmark.formats.floods.recognise import recognise
from floodmark.formats.landmarks import landmarks_of, read_landmark_points
from floodmark.formats.rain import cwa
from floodmark.formats.rain.readings import layout_for, readings_of
from floodmark.formats.tables import RowReport, Table, headers, labels, read_table
from floodmark.formats.tables.coordinates import axis_pairs
from floodmark.formats.where import Where
from floodmark.geometry.crs import Crs
from floodmark.jobs.inspection import (
    FloodSummary,
    Inspection,
    Item,
    LayerSummary,
    MeshSummary,
    PointsSummary,
    ReadingsSummary,
)
from floodmark.notes import collect_notes, note
from floodmark.options import FileKind, ReadOptions
from floodmark.rain.options import RainOptions
from floodmark.rain.readings import duration_text
from floodmark.text import suggestion

_FLOOD_ONLY = ("mesh", "depth_column", "depth_unit", "cell_size", "min_depth", "permanent_water")
_LANDMARKS_ONLY = ("landmarks_crs", "kind_column", "weight_column")
_LARGEST_BUILDING_M2 = 50_000


def inspect(
    file: Path | str, *, kind: FileKind | None = None, **options: Unpack[ReadOptions]
) -> Inspection:
    """Read a file as ``warn`` or ``load`` would. ``kind`` says what it is, if that is in doubt."""
    if kind not in (None, *get_args(FileKind)):
        raise InputError(f"--as cannot be {kind!r}. {suggestion(str(kind), get_args(FileKind))}")
    where = Where.parse(options.get("where") or ())
    with collect_notes() as notes:
        inspection = _inspect(Path(file), kind, options, where)
        where.require_used()
    inspection.notes = notes
    return inspection


def _inspect(path: Path, kind: FileKind | None, options: ReadOptions, where: Where) -> Inspection:
    with blaming(path):
        reader = "listed" if kind else recognise(path)
    if reader != "listed":
        kind = "mesh" if reader == "sms_mesh" else "flood"
    if kind is None and any(options.get(key) for key in _FLOOD_ONLY):
        kind = "flood"
    if kind == "readings":
        return Inspection(_readings(path, options))
    if kind not in ("flood", "mesh"):
        table = read_table(path, encoding=options.get("encoding"), layer=options.get("layer"))
        kind = kind or _kind_of_table(table, options)
        if kind == "readings":
            return Inspection(_readings(path, options))
        if kind == "points":
            return _points(table, options, where)
        if kind in ("polygons", "lines"):
            return _layer(table, kind, options, where)
    flood_options = FloodOptions.from_keywords(options, where)
    return Inspection((_mesh if kind == "mesh" else _flood)(path, flood_options))


def _kind_of_table(table: Table, options: ReadOptions) -> FileKind:
    """Tell a flood from landmarks and from regions, saying so where it is a matter of judgement."""
    if any(options.get(key) for key in _LANDMARKS_ONLY):
        return "points"
    if not options.get("x_column") and _holds_readings(table):
        return "readings"
    dimensions = shapely.get_dimensions(table.shapes if table.shapes is not None else [])
    dimensions = dimensions[dimensions >= 0]
    if len(dimensions) and (dimensions == 1).all():
        return "lines"
    is_topology = table.format == "topojson"  # made for boundaries that neighbours share
    if not is_topology and not options.get("name_column") and is_flood(table.path):
        note(f"{table.path} was taken for a flood. If it is not, give --as points or polygons.")
        return "flood"
    if len(dimensions) == 0 or (dimensions < 2).any():
        return "points"
    if not is_topology and _are_buildings(table, _given_crs(options)):
        note(f"{table.path} was taken for landmarks. If it is not, give --as flood or polygons.")
        return "points"
    note(f"{table.path} was taken for regions. If it is not, give --as flood or points.")
    return "polygons"


def _holds_readings(table: Table) -> bool:
    """Tell a table of times and amounts, with no positions, from a list that lacks them."""
    places = [*headers.ADDRESS.matches(table.columns), *headers.POSITION.matches(table.columns)]
    if table.shapes is not None or axis_pairs(table) or places:
        return False
    try:
        layout = layout_for(table, {})
    except InputError:
        return False
    return bool(layout.time) and any(
        np.isfinite(table.numbers(name, lenient=True)).any() for name in layout.rain
    )


def _are_buildings(table: Table, given: Crs | None) -> bool:
    crs = vectors.layer_crs(table, given)
    metres_per_unit = 111_000 if crs.is_geographic else crs.metres_per_unit  # near enough
    areas = shapely.area(np.asarray(table.shapes))
    return bool(np.nanquantile(areas, 0.9) * metres_per_unit**2 < _LARGEST_BUILDING_M2)


def _given_crs(options: ReadOptions) -> Crs | None:
    return Crs.parse(text) if (text := options.get("crs")) else None


def _flood_table(path: Path, options: FloodOptions) -> Table:
    return read_table(path, encoding=options.encoding, layer=options.layer)


def _flood(path: Path, options: FloodOptions) -> FloodSummary:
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
        bounds=_bounds(*flood.cells.extent()) if flood.cells.count else None,
        cell_count=flood.cells.count,
        step_count=flood.step_count,
        started_at=flood.started_at,
        wet_cell_count=len(flood.wet),
        wet_area_m2=float(flood.area_m2.sum()),
        max_depth_m=flood.max_depth_m,
        depth_is_lower_bound=flood.depth_is_lower_bound,
        unknown_cell_count=int(np.diff(flood.unknown).sum()),
    )


def _mesh(path: Path, options: FloodOptions) -> MeshSummary:
    if recognise(path) == "listed":
        format, cells = _flood_table(path, options).format, read_cells(path, options)
    else:
        with open_flood(path, options) as source:
            format, cells = source.format, source.cells
    return MeshSummary(
        kind="mesh",
        format=format,
        crs=cells.crs.label,
        bounds=_bounds(*cells.extent()) if cells.count else None,
        cell_count=cells.count,
    )


def _points(table: Table, options: ReadOptions, where: Where) -> Inspection:
    points = read_landmark_points(table, options, where)
    landmarks = landmarks_of(points, options)
    positions = points.position_columns
    summary = PointsSummary(
        kind="points",
        format=table.format,
        crs=points.crs.label,
        bounds=_bounds(points.x, points.y),
        encoding=table.encoding,
        layer=table.layer,
        columns=list(table.columns),
        used_columns=_used(
            id=points.id_column,
            name=points.name_column,
            kind=points.table.find(headers.KIND, options.get("kind_column")),
            weight=points.table.find(headers.WEIGHT, options.get("weight_column")),
            x=positions[0] if positions else None,
            y=positions[-1] if positions else None,
        ),
        point_count=len(points),
        named_count=sum(name is not None for name in points.names),
        skipped=_rows(points.skipped),
        mended=_rows(points.mended),
        doubtful=_rows(points.doubtful),
        placeholders=[list(rows) for rows in points.placeholders],
    )
    shapes = np.asarray(shapely.points(points.x, points.y))
    rows = points.table.rows.tolist()
    return Inspection(
        summary, list(map(Item, rows, points.ids, points.names, landmarks.kinds, shapes))
    )


def _layer(
    table: Table, kind: Literal["polygons", "lines"], options: ReadOptions, where: Where
) -> Inspection:
    table = vectors.require_geometry(table)
    crs = vectors.layer_crs(table, _given_crs(options))
    table = table.take(where.select(table.path, "landmarks", table.columns, len(table)))
    name_column, id_column = options.get("name_column"), options.get("id_column")
    features = vectors.features_of(table, crs, kind, name_column, id_column)
    kept = vectors.has_geometry(table)
    summary = LayerSummary(
        kind=kind,
        format=table.format,
        crs=crs.label,
        bounds=shapely.total_bounds(features.shapes).tolist(),
        encoding=table.encoding,
        layer=table.layer,
        columns=list(table.columns),
        used_columns=_used(
            id=labels.row_ids(table, kept, id_column)[1],
            name=labels.name_column(table, name_column),
        ),
        feature_count=len(features),
        vertex_count=int(shapely.get_num_coordinates(np.asarray(table.shapes)).sum()),
    )
    rows, kinds = table.rows[kept].tolist(), [None] * len(features)
    return Inspection(
        summary, list(map(Item, rows, features.ids, features.names, kinds, features.shapes))
    )


def _readings(path: Path, options: ReadOptions) -> ReadingsSummary:
    shared = ("encoding", "timezone", "strict")
    rain_options = cast(RainOptions, {k: v for k, v in options.items() if k in shared})
    table = cwa.read_table_or_feed(path, options.get("encoding"))
    layout = layout_for(table, rain_options)
    readings = readings_of(table, rain_options)
    known_mm = readings.rain_mm[~np.isnan(readings.rain_mm)]
    first, last = (
        None if readings.zone is None else datetime.fromtimestamp(at_s, readings.zone)
        for at_s in (readings.at_s.min(), readings.at_s.max())
    )
    return ReadingsSummary(
        kind="readings",
        format=table.format,
        crs=None,
        bounds=None,
        encoding=table.encoding,
        layer=table.layer,
        columns=list(table.columns),
        used_columns=_used(
            gauge=layout.gauge,
            time=", ".join(layout.time) or None,
            rain=", ".join(layout.rain) if layout.gauge else None,
            duration=layout.duration,
        ),
        gauge_count=len(readings.labels),
        reading_count=len(known_mm),
        missing_count=len(readings) - len(known_mm),
        durations=[duration_text(s) for s in np.unique(readings.duration_s).tolist() if s],
        first_observed_at=first,
        last_observed_at=last,
        max_rain_mm=float(known_mm.max()) if len(known_mm) else None,
    )


def _bounds(x: Floats, y: Floats) -> list[float] | None:
    return [float(v) for v in (x.min(), y.min(), x.max(), y.max())] if len(x) else None


def _used(**columns: str | None) -> dict[str, str]:
    return {role: name for role, name in columns.items() if name is not None}


def _rows(reports: Sequence[RowReport]) -> list[dict[str, object]]:
    return [report._asdict() for report in reports]
