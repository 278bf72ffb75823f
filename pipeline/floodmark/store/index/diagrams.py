"""Voronoi diagrams, one for each mesh and set of landmarks."""

import numpy as np
import shapely
from psycopg import Connection

from floodmark.geometry.cells import Cells
from floodmark.store.bulk import copy_rows, encode_shapes
from floodmark.store.queries import fetch_value
from floodmark.warning.diagram import Diagram, bisector_error_m, build_diagram
from floodmark.warning.landmarks import Landmarks

_FIND = "SELECT id FROM floodmark_data.diagram WHERE mesh_id = %s AND landmark_set_id = %s"
_COLUMNS = {
    "diagram_id": "int4",
    "landmark": "int4",
    **dict.fromkeys(["west", "south", "east", "north"], "float8"),
    "box": "bytea",
    "geom": "bytea",
}


def ensure_diagram(
    connection: Connection, ids: tuple[int, int], cells: Cells, landmarks: Landmarks
) -> None:
    """Build and store the diagram for the ids of a mesh and of landmarks, unless it is there."""
    if fetch_value(connection, _FIND, ids):
        return
    plane = landmarks.plane
    diagram_id = fetch_value(
        connection,
        """INSERT INTO floodmark_data.diagram
               (mesh_id, landmark_set_id, origin_x, origin_y, bisector_error_m)
           VALUES (%s, %s, %s, %s, %s) ON CONFLICT DO NOTHING RETURNING id""",
        [*ids, plane.origin_x, plane.origin_y, bisector_error_m(landmarks, cells)],
    )
    if diagram_id is not None:
        diagram, polygons = build_diagram(landmarks, cells)
        rows = zip(
            [diagram_id] * len(landmarks),
            range(len(landmarks)),
            *diagram.boxes.T.tolist(),
            encode_shapes(np.asarray(shapely.box(*diagram.boxes.T)), None),
            encode_shapes(plane.shapes_to_ground(polygons), landmarks.ground),
            strict=True,
        )
        copy_rows(connection, "voronoi_cell", _COLUMNS, rows)


def fetch_diagram(connection: Connection, ids: tuple[int, int], landmarks: Landmarks) -> Diagram:
    rows = connection.execute(
        f"""SELECT west, south, east, north FROM floodmark_data.voronoi_cell
            WHERE diagram_id = ({_FIND}) ORDER BY landmark""",
        ids,
        binary=True,
    )
    return Diagram(landmarks.plane, np.array(rows.fetchall()))
