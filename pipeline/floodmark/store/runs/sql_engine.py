"""The SQL engine: a stored run, joined inside PostGIS by the functions that analysts call."""

from collections.abc import Iterator

import numpy as np
from psycopg import Connection

from floodmark.arrays import Ints
from floodmark.geometry.ground import SECTORS
from floodmark.options import Method
from floodmark.store.bulk import decode_records
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import SectorSums

_FUNCTIONS = {"c2l": "c2l", "vc": "vc", "vc+": "vc_plus", "nearest": "nearest"}


def sums_in_sql(
    connection: Connection, run_id: int, method: Method, landmarks: Landmarks
) -> SectorSums:
    sums = SectorSums.zeros(len(landmarks))
    position = {landmark_id: at for at, landmark_id in enumerate(landmarks.ids)}
    query = f"""SELECT landmark_id, sector, area_m2, cell_count, distance_m
                FROM floodmark.warn_{_FUNCTIONS[method]}(%s)"""
    rows = connection.execute(query, [run_id], binary=True)
    for landmark_id, sector, area_m2, cell_count, distance_m in rows:
        slot = position[landmark_id], SECTORS.index(sector)
        sums.area_m2[slot], sums.cell_count[slot] = area_m2, cell_count
        sums.distance_sum_m[slot] = distance_m * cell_count
    return sums


def pairs_in_sql(connection: Connection, run_id: int, method: Method, wet: Ints) -> Iterator[Pairs]:
    """Yield the pairs behind those sums, a few landmarks at a time."""
    query = f"""SELECT string_agg(int8send(cell) || int4send(landmark) || int4send(sector)
                                  || float8send(distance_m), '')
                FROM floodmark_data.pairs_{_FUNCTIONS[method]}(%s) GROUP BY landmark / 16"""
    for (content,) in connection.execute(query, [run_id], binary=True):
        cell, landmark, sector, distance_m = decode_records(content, ["i8", "i4", "i4", "f8"])
        yield Pairs(np.searchsorted(wet, cell), landmark.astype(np.int64), sector, distance_m)
