"""Tables and vector layers: lists of flooded centres, extent polygons and bare meshes."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from floodmark.errors import InputError
from floodmark.formats.floods import centres, extents
from floodmark.formats.floods.columns import find_depth_column
from floodmark.formats.floods.limits import LIMITS
from floodmark.formats.floods.meshes import build_mesh, require_mesh_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Result
from floodmark.formats.tables import Table, fold, labels, read_table
from floodmark.formats.vectors import layer_crs
from floodmark.geometry.cells import Cells
from floodmark.geometry.mesh import FILL


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    table = _read(path, options)
    table = table.take(options.where.select(path, "flood", table.columns, len(table)))
    return extents.read(table, options) if _is_polygons(table) else centres.read(table, options)


def read_bare_cells(path: Path, options: FloodOptions) -> Cells:
    """Take simple polygons as the faces of a mesh, and anything else as the flood that it is."""
    table = _read(path, options)
    if not _is_polygons(table):
        return centres.read(table, options).cells
    assert table.shapes is not None
    faces = shapely.get_parts(table.shapes)
    corner_count = shapely.get_num_coordinates(faces) - 1
    is_simple = (shapely.get_type_id(faces) == 3) & (shapely.get_num_interior_rings(faces) == 0)
    is_simple &= (corner_count >= 3) & (corner_count <= LIMITS["nodes in a face"])
    if not 0 < len(faces) == len(table) or not is_simple.all():
        return extents.read(table, options).cells
    require_mesh_within(path, int(corner_count.sum()), len(faces), int(corner_count.max()))
    first = np.cumsum(corner_count + 1) - corner_count - 1
    nodes, node_of = np.unique(shapely.get_coordinates(faces), axis=0, return_inverse=True)
    corner = np.arange(corner_count.max())
    is_real = corner < corner_count[:, None]
    face_nodes = np.where(is_real, node_of.ravel()[first[:, None] + corner * is_real], FILL)
    return build_mesh(
        path, layer_crs(table, options.crs), nodes[:, 0], nodes[:, 1], face_nodes, options
    )


def looks_like_flood(path: Path) -> bool:
    """A flood has polygons or areas, and either depths or else no names."""
    try:
        table = _with_corner_shapes(read_table(path))
    except InputError:
        return False  # the reader of landmarks says why, and has the flags that may mend it
    if not _is_polygons(table) and centres.area_column(table) is None:
        return False
    try:
        has_depths = find_depth_column(table, None) is not None
    except InputError:
        has_depths = True
    return has_depths or labels.name_column(table, None) is None


def _read(path: Path, options: FloodOptions) -> Table:
    """``--layer`` and ``--encoding`` may be meant for the landmarks, so use them only at need."""
    try:
        table = read_table(path)
    except InputError:
        if options.layer is None and options.encoding is None:
            raise
        table = read_table(path, layer=options.layer, encoding=options.encoding)
    return _with_corner_shapes(table)


def _is_polygons(table: Table) -> bool:
    if table.shapes is None:
        return len(table) == 0 and table.format == "geojson"
    dimensions = shapely.get_dimensions(table.shapes)
    return bool((dimensions != 0).all() or (dimensions == 2).any())


def _with_corner_shapes(table: Table) -> Table:
    """Make triangles of the columns x1, y1, x2, y2, x3, y3, and quadrilaterals with x4, y4."""
    named = {fold(name): name for name in table.columns}
    names = [named.get(f"{axis}{corner}") for corner in range(1, 5) for axis in "xy"]
    if table.shapes is not None or not all(names[:6]):
        return table
    found = [name for name in names[: 8 if all(names) else 6] if name]
    corners = np.column_stack([table.numbers(name) for name in found])
    if (is_blank := np.isnan(corners[:, :6]).any(axis=1)).any():
        raise InputError(
            f"{table.path}, row {table.rows[is_blank][0]}: a corner is missing. "
            "If the file was cut short, copy it again."
        )
    corners = corners.reshape(len(table), len(found) // 2, 2)
    is_triangle = np.isnan(corners).any(axis=(1, 2))
    shapes = np.empty(len(table), object)
    shapes[is_triangle] = shapely.polygons(corners[is_triangle, :3])
    shapes[~is_triangle] = shapely.polygons(corners[~is_triangle])
    return replace(table, shapes=shapes)
