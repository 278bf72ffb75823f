"""Describing a table of points, or a layer of lines or polygons."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import shapely

from floodmark.formats import vectors
from floodmark.formats.landmarks import landmarks_of, read_landmark_points
from floodmark.formats.tables import RowReport, Table, headers, labels
from floodmark.formats.where import Where
from floodmark.geometry.antimeridian import bounding_box
from floodmark.geometry.crs import Crs
from floodmark.jobs.inspect.summaries import (
    Inspection,
    Item,
    LayerSummary,
    PointsSummary,
)
from floodmark.options import ReadOptions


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


def given_crs(options: ReadOptions) -> Crs | None:
    return Crs.parse(text) if (text := options.get("crs")) else None


def _used(**columns: str | None) -> dict[str, str]:
    return {role: name for role, name in columns.items() if name is not None}


def _rows(reports: Sequence[RowReport]) -> list[dict[str, object]]:
    return [report._asdict() for report in reports]
