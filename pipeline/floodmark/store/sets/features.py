"""Sets of barriers, obstacles, districts and basins."""

import numpy as np
import shapely
from psycopg import Connection

from floodmark.geometry.features import Features
from floodmark.store.bulk import copy_rows, encode_shapes
from floodmark.store.sets.datasets import Dataset, ensure_dataset

_COLUMNS = {
    "dataset_id": "int4",
    "position": "int4",
    "feature_id": "text",
    "name": "text",
    "attributes": "jsonb",
    "geom": "bytea",
}


def store_features(connection: Connection, kind: str, features: Features, name: str) -> int:
    """Return the id of this set, storing it if it is new."""

    def write(dataset_id: int) -> None:
        rows = zip(
            [dataset_id] * len(features),
            range(len(features)),
            features.ids,
            features.names,
            map(dict, features.attributes),
            encode_shapes(features.shapes, features.ground),
            strict=True,
        )
        copy_rows(connection, "feature", _COLUMNS, rows)

    return ensure_dataset(
        connection,
        kind,
        features.fingerprint,
        name=name,
        ground=features.ground,
        item_count=len(features),
        write=write,
    )


def fetch_features(connection: Connection, dataset: Dataset) -> Features:
    rows = connection.execute(
        """SELECT geom::bytea, feature_id, name, attributes
           FROM floodmark_data.feature WHERE dataset_id = %s ORDER BY position""",
        [dataset.id],
        binary=True,
    )
    geometries, ids, names, attributes = zip(*rows.fetchall(), strict=True)
    shapes = shapely.from_wkb(np.array(geometries, object))
    return Features(dataset.ground, shapes, ids, names, attributes)
