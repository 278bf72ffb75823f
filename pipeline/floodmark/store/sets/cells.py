"""Grids and meshes. Both are sets of the kind ``mesh``."""

from collections.abc import Iterator

import numpy as np
from psycopg import Connection

from floodmark.geometry.cells import Cells, Measures
from floodmark.geometry.crs import Crs
from floodmark.geometry.grid import Grid
from floodmark.geometry.mesh import FILL, Mesh
from floodmark.notes import progress
from floodmark.store.bulk import copy_arrays, copy_rows, decode_array, encode_array, encode_shapes
from floodmark.store.sets.datasets import Dataset, ensure_dataset

_BATCH = 65_536


def store_cells(connection: Connection, cells: Cells, name: str) -> int:
    """Return the id of this grid or mesh, storing it if it is new."""

    def write(dataset_id: int) -> None:
        if isinstance(cells, Grid):
            _write_grid(connection, dataset_id, cells)
        else:
            assert isinstance(cells, Mesh)
            _write_mesh(connection, dataset_id, cells)

    return ensure_dataset(
        connection,
        "mesh",
        cells.fingerprint,
        name=name,
        ground=cells.crs.ground,
        item_count=cells.count,
        details={"crs": cells.crs.definition, "is_geographic": cells.crs.is_geographic},
        write=write,
    )


def fetch_cells(connection: Connection, dataset: Dataset) -> Cells:
    crs = Crs.parse(dataset.details["crs"])
    query = "SELECT transform, width, height FROM floodmark_data.grid WHERE dataset_id = %s"
    if grid := connection.execute(query, [dataset.id], binary=True).fetchone():
        return Grid(crs, tuple(grid[0]), grid[1], grid[2])
    query = """SELECT array_send(node_x), array_send(node_y), array_send(face_nodes),
                      array_send(stated_area_m2)
               FROM floodmark_data.mesh WHERE dataset_id = %s"""
    x, y, nodes, area_m2 = next(connection.execute(query, [dataset.id], binary=True))
    faces = decode_array(nodes, "i4").reshape(dataset.item_count, -1 if dataset.item_count else 4)
    stated_m2 = decode_array(area_m2, "f8") if area_m2 else None
    return Mesh(crs, decode_array(x, "f8"), decode_array(y, "f8"), faces, stated_m2)


def _write_grid(connection: Connection, dataset_id: int, grid: Grid) -> None:
    tiles = grid.tiles
    connection.execute(
        """INSERT INTO floodmark_data.grid
               (dataset_id, transform, width, height, tile_size, tiles_across)
           VALUES (%s, %b, %s, %s, %s, %s)""",
        [
            dataset_id,
            [*map(float, grid.transform)],
            grid.width,
            grid.height,
            tiles.size,
            tiles.across,
        ],
    )
    types = {"dataset_id": "int4", "tile": "int8"} | dict.fromkeys(Measures._fields, "float8[]")
    by_tile = enumerate(tiles.coefficients.transpose(2, 0, 1))
    rows = ([dataset_id, tile, *fields.tolist()] for tile, fields in by_tile)
    copy_rows(connection, "grid_tile", types, rows)


def _write_mesh(connection: Connection, dataset_id: int, mesh: Mesh) -> None:
    kinds = {"node_x": "f8", "node_y": "f8", "face_nodes": "i4", "stated_area_m2": "f8"}
    arrays = [encode_array(getattr(mesh, column), kind) for column, kind in kinds.items()]
    types = {"dataset_id": "int4"} | dict.fromkeys(kinds, "bytea")
    copy_rows(connection, "mesh", types, [[dataset_id, *arrays]])
    figures = dict.fromkeys([*Measures._fields, "crs_x", "crs_y"], "f8")
    types = {"dataset_id": "i4", "cell": "i8", **figures, "geom": "S"}
    copy_arrays(connection, "mesh_cell", types, _face_columns(dataset_id, mesh))


def _face_columns(dataset_id: int, mesh: Mesh) -> Iterator[list[object]]:
    """Yield faces by their number of corners, so that each batch's outlines have one length."""
    corner_count = (mesh.face_nodes != FILL).sum(axis=1)
    with progress("Storing the mesh", mesh.count) as advance:
        for count in np.unique(corner_count):
            alike = np.flatnonzero(corner_count == count)
            for ids in np.split(alike, range(_BATCH, len(alike), _BATCH)):
                outlines = encode_shapes(mesh.ground_outlines(ids), mesh.crs.ground)
                yield [dataset_id, ids, *mesh.measure(ids), *mesh.centres(ids), np.array(outlines)]
                advance(len(ids))
