"""The C2L join in other tools. Each loads and indexes its data first, and returns the join to time.

A join gives the columns landmark, sector, area_m2, cell_count and distance_m, ranked by area.
All but PostGIS work on a plane, which spares them the ellipsoid.
"""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from psycopg import Connection

from cases import RADIUS_M, Case

Join = Callable[[], Mapping[str, np.ndarray]]
COLUMNS = ("landmark", "sector", "area_m2", "cell_count", "distance_m")
_RANKED = """
    SELECT landmark, sector, sum(area_m2) AS area_m2, count(*) AS cell_count,
           avg(greatest(gap_m, 0)) AS distance_m,
           sum(sum(area_m2)) OVER (PARTITION BY landmark) AS total_m2
    FROM ({pairs}) pairs WHERE gap_m <= {radius} GROUP BY landmark, sector
    ORDER BY total_m2 DESC, landmark"""
_FLAT_PAIRS = """
    SELECT l.landmark, w.area_m2,
           CAST(floor((degrees(atan2(w.x - l.x, w.y - l.y)) + 382.5) / 45) AS integer) % 8
               AS sector,
           sqrt((w.x - l.x) * (w.x - l.x) + (w.y - l.y) * (w.y - l.y)) - w.reach_m AS gap_m
    FROM wet w JOIN landmarks l ON ST_DWithin(w.geom, l.geom, {search})"""


def duckdb_join(case: Case) -> Join:
    import duckdb
    import duckdb_extension_spatial

    database = duckdb.connect()
    folder = Path(duckdb_extension_spatial.__file__).parent
    database.load_extension(str(next(folder.rglob("spatial.duckdb_extension"))))
    for name, frame in _frames(case).items():
        database.register("frame", frame)
        database.execute(f"CREATE TABLE {name} AS SELECT *, ST_Point(x, y) AS geom FROM frame")
        database.execute(f"CREATE INDEX {name}_rtree ON {name} USING RTREE (geom)")
    query = _flat_query(case)
    return lambda: database.execute(query).fetchnumpy()


def sedona_join(case: Case) -> Join:
    import sedonadb

    database = sedonadb.connect()
    for name, frame in _frames(case).items():
        database.create_data_frame(frame).to_view("frame", overwrite=True)
        database.sql("SELECT *, ST_Point(x, y) AS geom FROM frame").to_memtable().to_view(name)
    query = _flat_query(case)

    def join() -> dict[str, np.ndarray]:
        table = database.sql(query).to_arrow_table()
        return {name: table[name].to_numpy() for name in COLUMNS}

    return join


def geopandas_join(case: Case) -> Join:
    import geopandas

    from geopandas_script import sjoin_sectors

    wet, landmarks = (
        geopandas.GeoDataFrame(frame, geometry=geopandas.points_from_xy(frame.x, frame.y))
        for frame in _frames(case).values()
    )
    assert wet.sindex is not None  # built now, and kept
    search_m = _search_m(case)
    return lambda: sjoin_sectors(landmarks, wet, RADIUS_M, search_m)


def kd_tree_join(case: Case) -> Join:
    from scipy.spatial import KDTree

    wet, landmarks, reach_m = case.flat_wet, case.flat_landmarks, case.flat_wet.reach_m
    search_m = _search_m(case)
    wet_tree = KDTree(np.column_stack([wet.x, wet.y]))
    landmark_tree = KDTree(np.column_stack([landmarks.x, landmarks.y]))

    def join() -> dict[str, np.ndarray]:
        found = landmark_tree.sparse_distance_matrix(wet_tree, search_m, output_type="ndarray")
        gap_m = found["v"] - reach_m[found["j"]]
        near = gap_m <= RADIUS_M
        landmark, cell, gap_m = found["i"][near], found["j"][near], gap_m[near].clip(0)
        angle = np.arctan2(wet.x[cell] - landmarks.x[landmark], wet.y[cell] - landmarks.y[landmark])
        sector = ((np.degrees(angle) + 382.5) / 45).astype(int) & 7
        area, count, gap = (
            np.bincount(landmark * 8 + sector, weights, 8 * len(landmarks))
            for weights in (wet.area_m2[cell], None, gap_m)
        )
        order = np.argsort(-area.reshape(-1, 8).sum(axis=1), kind="stable")
        slot = (order[:, None] * 8 + np.arange(8)).ravel()
        slot = slot[count[slot] > 0]
        columns = slot // 8, slot % 8, area[slot], count[slot], gap[slot] / count[slot]
        return dict(zip(COLUMNS, columns, strict=True))

    return join


def postgis_join(case: Case, connection: Connection, run_id: int) -> Join:
    """``ST_DWithin`` on geography, with a GiST index on both sides."""
    connection.execute(
        f"""DROP SCHEMA IF EXISTS peer CASCADE; CREATE SCHEMA peer;
            CREATE TABLE peer.wet AS
                SELECT ST_Point(c.x, c.y, 4326)::geography AS place, w.area_m2,
                       sqrt(half_width_m ^ 2 + half_height_m ^ 2) AS reach_m
                FROM floodmark_data.wet_cell w JOIN floodmark.runs r USING (run_id),
                     floodmark_data.cell(r.mesh_id, w.cell) c WHERE run_id = {run_id};
            CREATE TABLE peer.landmarks AS
                SELECT position AS landmark, geom::geography AS place FROM floodmark_data.landmark
                JOIN floodmark.runs ON landmark_set_id = dataset_id WHERE run_id = {run_id};
            CREATE INDEX ON peer.wet USING gist (place);
            CREATE INDEX ON peer.landmarks USING gist (place);
            ANALYZE peer.wet, peer.landmarks"""
    )
    connection.commit()
    pairs = f"""
        SELECT l.landmark, w.area_m2, ST_Distance(l.place, w.place) - w.reach_m AS gap_m,
               floor((degrees(ST_Azimuth(l.place, w.place)) + 382.5) / 45)::integer % 8 AS sector
        FROM peer.landmarks l JOIN peer.wet w ON ST_DWithin(l.place, w.place, {_search_m(case)})
        OFFSET 0"""  # or the distance would be computed once to filter and again to average
    query = _RANKED.format(pairs=pairs, radius=RADIUS_M)
    return lambda: dict(
        zip(COLUMNS, np.array(connection.execute(query).fetchall()).T, strict=False)
    )


def _frames(case: Case) -> dict:
    import pandas as pd

    wet, landmarks = case.flat_wet, case.flat_landmarks
    return {
        "wet": pd.DataFrame(
            {"x": wet.x, "y": wet.y, "area_m2": wet.area_m2, "reach_m": wet.reach_m}
        ),
        "landmarks": pd.DataFrame(
            {"landmark": np.arange(len(landmarks)), "x": landmarks.x, "y": landmarks.y}
        ),
    }


def _search_m(case: Case) -> float:
    return RADIUS_M + float(case.flat_wet.reach_m.max())


def _flat_query(case: Case) -> str:
    return _RANKED.format(pairs=_FLAT_PAIRS.format(search=_search_m(case)), radius=RADIUS_M)
