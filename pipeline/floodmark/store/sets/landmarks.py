"""Sets of landmarks."""

import numpy as np
import shapely
from psycopg import Connection

from floodmark.store.bulk import copy_rows, encode_shapes
from floodmark.store.sets.datasets import Dataset, ensure_dataset
from floodmark.warning.landmarks import Landmarks

_COLUMNS = {
    "dataset_id": "int4",
    "position": "int4",
    "landmark_id": "text",
    "name": "text",
    "kind": "text",
    "weight": "float8",
    "x": "float8",
    "y": "float8",
    "viewpoint": "float8[]",
    "geom": "bytea",
    "attributes": "jsonb",
    "footprint": "bytea",
}


def store_landmarks(connection: Connection, landmarks: Landmarks, name: str) -> int:
    """Return the id of this set, storing it if it is new."""

    def write(dataset_id: int) -> None:
        view, shapes = landmarks.viewpoints, landmarks.footprints
        rows = zip(
            [dataset_id] * len(landmarks),
            range(len(landmarks)),
            landmarks.ids,
            landmarks.names,
            landmarks.kinds,
            [None if np.isnan(weight) else weight for weight in landmarks.weights.tolist()],
            landmarks.x.tolist(),
            landmarks.y.tolist(),
            np.vstack([view.space, view.east, view.north, view.curvature_per_m]).T.tolist(),
            encode_shapes(np.asarray(shapely.points(landmarks.x, landmarks.y)), landmarks.ground),
            landmarks.attributes,
            [None] * len(landmarks) if shapes is None else encode_shapes(shapes, landmarks.ground),
            strict=True,
        )
        copy_rows(connection, "landmark", _COLUMNS, rows)

    return ensure_dataset(
        connection,
        "landmarks",
        landmarks.fingerprint,
        name=name,
        ground=landmarks.ground,
        item_count=len(landmarks),
        details={"has_ids": landmarks.has_ids, "keys": landmarks.keys},
        write=write,
    )


def fetch_landmarks(connection: Connection, dataset: Dataset) -> Landmarks:
    rows = connection.execute(
        """SELECT x, y, landmark_id, name, kind, coalesce(weight, 'NaN'), attributes,
                  footprint::bytea
           FROM floodmark_data.landmark WHERE dataset_id = %s ORDER BY position""",
        [dataset.id],
        binary=True,
    )
    x, y, ids, names, kinds, weights, attributes, shapes = zip(*rows.fetchall(), strict=True)
    return Landmarks(
        *(dataset.ground, np.array(x), np.array(y), ids, names, kinds, np.array(weights)),
        has_ids=dataset.details["has_ids"],
        attributes=attributes,
        footprints=shapely.from_wkb(np.array(shapes, object)) if any(shapes) else None,
        keys=dataset.details.get("keys"),
    )
