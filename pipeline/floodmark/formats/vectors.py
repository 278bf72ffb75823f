"""Reading lines and polygons: barriers, obstacles, districts, basins and flood extents."""

from dataclasses import replace
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import shapely

from floodmark.arrays import Bools, Shapes
from floodmark.errors import InputError
from floodmark.formats.tables import Table, labels, limits, read_table
from floodmark.formats.tables.georeference import CrsClues, settle_crs
from floodmark.geometry.crs import Crs
from floodmark.geometry.features import Features
from floodmark.geometry.parts import made_valid, single_parts
from floodmark.notes import note
from floodmark.text import counted, listing, printable

Kind: TypeAlias = Literal["polygons", "lines", "any"]

# A straight edge of this length in a projection stays within about 2 cm of its chord in degrees.
_LONGEST_EDGE_M = 500.0


def read_layer(path: Path | str, *, encoding: str | None = None, layer: str | None = None) -> Table:
    """Read a table whose ``shapes`` are not None, in the file's own CRS and unrepaired.

    A row with no geometry holds None; one whose geometry is malformed holds ``MALFORMED``.
    """
    return require_geometry(read_table(path, encoding=encoding, layer=layer))


def has_geometry(table: Table) -> Bools:
    """Tell which rows of a layer have a geometry that is not empty."""
    return ~(shapely.is_missing(_shapes(table)) | shapely.is_empty(_shapes(table)))


def require_geometry(table: Table) -> Table:
    """Refuse a table that has rows and no geometry."""
    if table.shapes is None and len(table) == 0:
        return replace(table, shapes=np.empty(0, object))
    if table.shapes is None:
        raise InputError(
            f"{table.path} holds no geometry: its columns are {table.header_list}. Give a "
            "vector file such as GeoJSON or a shapefile, or a table with a wkt column."
        )
    return table


def layer_crs(table: Table, crs: Crs | None) -> Crs:
    """Return the CRS that a layer states, else WGS 84 for plain degrees, else ``crs``."""
    x, y = shapely.get_coordinates(_shapes(table)).T
    return settle_crs(table, x, y, CrsClues(default=crs))


def read_features(
    path: Path | str,
    *,
    kind: Kind,
    crs: Crs | None,
    name_column: str | None = None,
    id_column: str | None = None,
    encoding: str | None = None,
    layer: str | None = None,
) -> Features:
    """Read one or more valid features onto the ground. ``crs`` is for a file that states none.

    Where lines are asked for, a polygon gives its outline.
    """
    table = read_layer(path, encoding=encoding, layer=layer)
    return features_of(table, layer_crs(table, crs), kind, name_column, id_column)


def features_of(
    table: Table, crs: Crs, kind: Kind, name_column: str | None, id_column: str | None
) -> Features:
    """Check, repair and move the geometry of a layer whose CRS is settled."""
    shapes = _shapes(table)
    kept = has_geometry(table)
    if not kept.any():
        raise InputError(f"{table.path} holds no geometry. Check that it is the right file.")
    if not kept.all():
        note(
            f"{table.path}: skipped {counted(int((~kept).sum()), 'row')} with no geometry "
            f"(row {listing(table.rows[~kept])})."
        )
    ids, _ = labels.row_ids(table, kept, id_column)
    table = table.take(kept)
    checker = _Checker(table.path, np.array(ids, object))
    shapes = shapely.force_2d(shapes[kept])
    checker.refuse(_has_wild_vertex(shapes), "is malformed", "Draw it again")
    shapes = checker.on_ground(checker.of_kind(checker.repaired(shapes), kind), crs)
    return Features(
        crs.ground,
        shapes,
        ids,
        labels.texts(table, labels.name_column(table, name_column)),
        [{name: cells[i] for name, cells in table.columns.items()} for i in range(len(table))],
    )


def with_district_names(districts: Features) -> Features:
    """Name districts by the column that a boundary file keeps for that, such as ``TNAME``."""
    rows = districts.attributes
    columns = {header: [row[header] for row in rows] for header in (rows[0] if rows else ())}
    if (column := labels.district_name_column(columns)) is None:
        return districts
    return replace(districts, names=[labels.text_of(cell) for cell in columns[column]])


class _Checker:
    """Steps that may refuse a feature, or repair it with a note, by its id."""

    def __init__(self, path: Path, ids: Shapes) -> None:
        self.path, self.ids = path, ids

    def refuse(self, faulty: Bools, fault: str, remedy: str) -> None:
        if faulty.any():
            which = printable(listing(self.ids[faulty]))
            raise InputError(f"{self.path}: feature {which} {fault}. {remedy}.")

    def repaired(self, shapes: Shapes) -> Shapes:
        invalid = ~shapely.is_valid(shapes)
        if not invalid.any():
            return shapes
        mended = shapes.copy()
        mended[invalid] = made_valid(shapes[invalid])
        self.refuse(shapely.is_empty(mended), "has no length or area", "Remove or redraw it")
        note(
            f"{self.path}: repaired feature {printable(listing(self.ids[invalid]))} "
            f"({shapely.is_valid_reason(shapes[invalid][0])})."
        )
        return mended

    def of_kind(self, shapes: Shapes, kind: Kind) -> Shapes:
        if kind == "any":
            return shapes
        wanted = (3, 6) if kind == "polygons" else (1, 5)
        other = np.flatnonzero(~np.isin(shapely.get_type_id(shapes), wanted))
        shapes = shapes.copy()
        for i in other:
            shapes[i] = _parts_of_kind(shapes[i], kind)
        self.refuse(
            shapely.is_empty(shapes),
            f"is not made of {kind}",
            f"Give a layer of {kind}; --layer chooses among several",
        )
        return shapes

    def on_ground(self, shapes: Shapes, crs: Crs) -> Shapes:
        if crs.is_local:
            return shapes
        if not crs.is_geographic:
            step = _LONGEST_EDGE_M / crs.metres_per_unit
            added = int(shapely.length(shapes).sum() / step)
            limits.require_within(self.path, added, limits.VERTICES, "vertices")
            shapes = shapely.segmentize(shapes, step)
        with np.errstate(invalid="ignore"):
            vertices, owners = shapely.get_coordinates(shapes, return_index=True)
            x, y = crs.to_ground(*vertices.T)
            nowhere = ~((np.abs(x) <= 360) & (np.abs(y) <= 90))
        self.refuse(
            np.bincount(owners[nowhere], minlength=len(shapes)) > 0,
            f"is no place on Earth in {crs.label}",
            "Give the right --crs, and check that x comes before y",
        )
        if not crs.is_geographic:  # PROJ would tear a feature that crosses the 180th meridian.
            x = crs.ground.unwrap(x, x[np.searchsorted(owners, owners)])
        shapes = shapely.set_coordinates(shapes.copy(), np.column_stack([x, y]))
        # Rings that touched may cross by a rounding error once they have moved.
        return made_valid(shapes)


def _shapes(table: Table) -> Shapes:
    shapes = np.empty(0, object) if table.shapes is None else table.shapes
    vertex_count = int(shapely.get_num_coordinates(shapes).sum())
    limits.require_within(table.path, vertex_count, limits.VERTICES, "vertices")
    return shapes


def _has_wild_vertex(shapes: Shapes) -> Bools:
    vertices, owners = shapely.get_coordinates(shapes, return_index=True)
    within = (np.abs(vertices) <= 1e9).all(axis=1)
    return np.bincount(owners[~within], minlength=len(shapes)) > 0


def _parts_of_kind(shape: shapely.Geometry, kind: Kind) -> shapely.Geometry:
    parts, _ = single_parts(np.array([shape]))
    polygons = parts[shapely.get_dimensions(parts) == 2]
    lines = parts[shapely.get_dimensions(parts) == 1]
    if kind == "polygons":
        # CAD drawings and GPS tracks give an area as a closed line.
        closed = lines[shapely.is_ring(lines)]
        return shapely.union_all([*polygons, *(shapely.Polygon(line.coords) for line in closed)])
    rings = shapely.get_parts(shapely.boundary(polygons))
    return shapely.MultiLineString([*lines, *rings])
