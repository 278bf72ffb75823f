"""Sets of gauges, and variograms. Both are known by their content."""

import json

import numpy as np
import shapely
from psycopg import Connection

from floodmark.arrays import fingerprint
from floodmark.geometry.crs import Crs
from floodmark.geometry.ground import Ground
from floodmark.rain.gauges import Gauges
from floodmark.rain.variogram import Variogram
from floodmark.store.bulk import copy_rows, encode_shapes
from floodmark.store.sets.datasets import Dataset, ensure_dataset

_COLUMNS = {
    "dataset_id": "int4",
    "position": "int4",
    "gauge_id": "text",
    "name": "text",
    "elevation_m": "float8",
    "geom": "bytea",
}


def store_gauges(connection: Connection, gauges: Gauges, name: str) -> int:
    """Return the id of this set, storing it if it is new."""

    def write(dataset_id: int) -> None:
        points = np.asarray(shapely.points(gauges.x, gauges.y))
        rows = zip(
            [dataset_id] * len(gauges),
            range(len(gauges)),
            gauges.ids,
            gauges.names,
            [None if np.isnan(height_m) else height_m for height_m in gauges.elevation_m],
            encode_shapes(points, gauges.crs.ground),
            strict=True,
        )
        copy_rows(connection, "gauge", _COLUMNS, rows)

    return ensure_dataset(
        connection,
        "gauges",
        gauges.fingerprint,
        name=name,
        ground=gauges.crs.ground,
        item_count=len(gauges),
        write=write,
        details={"crs": gauges.crs.definition, "has_ids": gauges.has_ids},
    )


def fetch_gauges(connection: Connection, dataset: Dataset) -> Gauges:
    rows = connection.execute(
        """SELECT geom::bytea, gauge_id, name, elevation_m
           FROM floodmark_data.gauge WHERE dataset_id = %s ORDER BY position""",
        [dataset.id],
        binary=True,
    )
    points, ids, names, elevation_m = zip(*rows.fetchall(), strict=True)
    x, y = shapely.get_coordinates(shapely.from_wkb(np.array(points, object))).T
    crs, has_ids = Crs.parse(dataset.details["crs"]), dataset.details["has_ids"]
    return Gauges(crs, x, y, ids, names, np.array(elevation_m, np.float64), has_ids)


def store_variogram(connection: Connection, variogram: Variogram, name: str) -> int:
    """Return the id of this model, storing it if it is new. It is all in the set's details."""
    content = variogram.to_dict()
    # JSON in the database may give back 5 for 5.0, which must not make another model.
    canonical = json.dumps(json.loads(json.dumps(content), parse_int=float), sort_keys=True)
    return ensure_dataset(
        connection,
        "variogram",
        fingerprint(canonical),
        name=name,
        ground=Ground(is_local=False),
        item_count=len(variogram.structures),
        write=lambda _dataset_id: None,
        details=content,
    )


def variogram_of(dataset: Dataset) -> Variogram:
    return Variogram.from_dict(dataset.details, dataset.name)
