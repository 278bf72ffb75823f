"""Describing a table of points, a layer of lines or polygons, or readings."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Literal, cast

import numpy as np
import shapely

from floodmark.formats import vectors
from floodmark.formats.landmarks import landmarks_of, read_landmark_points
from floodmark.formats.rain import cwa
from floodmark.formats.rain.readings import layout_for, readings_of
from floodmark.formats.tables import RowReport, Table, headers, labels
from floodmark.formats.where import Where
from floodmark.geometry.antimeridian import bounding_box
from floodmark.geometry.crs import Crs
from floodmark.jobs.inspect.summaries import (
    Inspection,
    Item,
    LayerSummary,
    PointsSummary,
    ReadingsSummary,
)
from floodmark.options import ReadOptions
from floodmark.rain.options import RainOptions
from floodmark.rain.readings import duration_text


def describe_points(table: Table, options: ReadOptions, where: Where) -> Inspection:
    points = read_landmark_points(table, options, where)
    landmarks = landmarks_of(points, options)
    positions = points.position_columns
    summary = PointsSummary(
        kind="points",
        format=table.format,
        crs=points.crs.label,
        bounds=bounding_box(points.x, points.y, is_local=points.crs.is_local),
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


def describe_layer(
    table: Table, kind: Literal["polygons", "lines"], options: ReadOptions, where: Where
) -> Inspection:
    table = vectors.require_geometry(table)
    crs = vectors.layer_crs(table, given_crs(options))
    table = table.take(where.select(table.path, "landmarks", table.columns, len(table)))
    name_column, id_column = options.get("name_column"), options.get("id_column")
    if kind == "polygons":
        name_column = name_column or labels.district_name_column(table.columns)
    features = vectors.features_of(table, crs, kind, name_column, id_column)
    kept = vectors.has_geometry(table)
    summary = LayerSummary(
        kind=kind,
        format=table.format,
        crs=crs.label,
        bounds=bounding_box(*shapely.get_coordinates(features.shapes).T, is_local=crs.is_local),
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


def describe_readings(path: Path, options: ReadOptions) -> ReadingsSummary:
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


def given_crs(options: ReadOptions) -> Crs | None:
    return Crs.parse(text) if (text := options.get("crs")) else None


def _used(**columns: str | None) -> dict[str, str]:
    return {role: name for role, name in columns.items() if name is not None}


def _rows(reports: Sequence[RowReport]) -> list[dict[str, object]]:
    return [report._asdict() for report in reports]
