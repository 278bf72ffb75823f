"""Reading landmarks from any table or vector layer."""

from pathlib import Path

import numpy as np
import shapely

from floodmark.arrays import Floats, Shapes
from floodmark.errors import InputError
from floodmark.formats.tables import PointOptions, PointTable, Table, headers, labels, read_points
from floodmark.formats.where import Where
from floodmark.geometry.cells import Cells
from floodmark.geometry.crs import Crs
from floodmark.notes import note
from floodmark.options import ReadOptions
from floodmark.text import printable
from floodmark.warning.landmarks import Landmarks


def read_landmarks(
    path: Path | str, options: ReadOptions, where: Where, near: Cells | None = None
) -> Landmarks:
    """Read landmarks. ``near`` is the flood's cells, whose CRS serves if nothing else tells."""
    return landmarks_of(read_landmark_points(path, options, where, near), options)


def read_landmark_points(
    source: Path | str | Table, options: ReadOptions, where: Where, near: Cells | None = None
) -> PointTable:
    """Read the rows that will be landmarks, with the record of how they were understood."""
    crs, chosen = options.get("crs"), options.get("landmarks_crs")
    point_options = PointOptions(
        crs=Crs.parse(crs) if crs else None,
        chosen_crs=Crs.parse(chosen, "--landmarks-crs") if chosen else None,
        crs_flag="--landmarks-crs",
        x_column=options.get("x_column"),
        y_column=options.get("y_column"),
        id_column=options.get("id_column"),
        name_column=options.get("name_column"),
        encoding=options.get("encoding"),
        layer=options.get("landmarks_layer") or options.get("layer"),
        strict=options.get("strict", False),
        where=where,
    )
    return read_points(source, point_options, near)


def landmarks_of(points: PointTable, options: ReadOptions) -> Landmarks:
    """Add kinds, weights, the other columns and footprints to points."""
    table = points.table
    if points.name_column is None:
        note(
            f"{table.path} has no column that is plainly of names, so landmarks go by their kind "
            f"or id. Choose one with --name-column; its columns are {table.header_list}."
        )
    weight_column = table.find(headers.WEIGHT, options.get("weight_column"))
    weights = np.full(len(points), np.nan)
    if weight_column is not None:
        chosen = "weight_column" in options
        weights = table.numbers(weight_column, lenient=not chosen)
        if chosen and (weights < 0).any():
            raise InputError(
                f"{table.path}, row {table.rows[weights < 0][0]}: the weight in column "
                f"{printable(weight_column)} is negative. Give zero or more, or leave it blank."
            )
        weights[weights < 0] = np.nan
    kind_column = table.find(headers.KIND, options.get("kind_column"))
    taken = {points.id_column, points.name_column, kind_column, *points.position_columns}
    attributes: list[dict[str, str]] = [{} for _ in points.ids]
    for column in (column for column in table.columns if column not in taken):
        for row, cell in zip(attributes, table.columns[column], strict=True):
            if cell:
                row[column] = cell
    return Landmarks(
        *(points.ground, points.x, points.y, points.ids, points.names),
        kinds=labels.texts(table, kind_column),
        weights=weights,
        has_ids=points.has_ids,
        attributes=attributes,
        footprints=_footprints(points),
        keys=points.find_keys(),
    )


def _footprints(points: PointTable) -> Shapes | None:
    """Return each polygon in ground coordinates, unless the landmarks are all points."""
    shapes = points.table.shapes
    if shapes is None or points.position_columns:
        return None
    at = np.flatnonzero(shapely.get_dimensions(shapes) == 2)
    if len(at) == 0:
        return None
    from floodmark.geometry.parts import made_valid

    polygons = shapely.force_2d(shapes[at])
    corners, owner = shapely.get_coordinates(polygons, return_index=True)

    def placed(xy: Floats) -> Floats:
        x, y = points.crs.to_ground(*xy.T)
        return np.column_stack([points.ground.unwrap(x, points.x[at][owner]), y])

    # A row whose axes were swapped has had its point mended, and its corners must follow.
    is_mended = np.isin(points.table.rows[at], [report.row for report in points.mended])[owner]
    xy = placed(corners)
    if is_mended.any():
        point = np.column_stack([points.x, points.y])[at][owner]
        swapped = placed(corners[:, ::-1])
        is_nearer = ~(np.hypot(*(xy - point).T) <= np.hypot(*(swapped - point).T))
        xy = np.where((is_mended & is_nearer)[:, None], swapped, xy)
    is_whole = np.bincount(owner, ~np.isfinite(xy).all(axis=1), len(at)) == 0
    polygons = made_valid(shapely.set_coordinates(polygons, xy)[is_whole])
    footprints = np.full(len(shapes), None, object)
    footprints[at[is_whole]] = np.where(shapely.area(polygons) > 0, polygons, np.array(None))
    return footprints
