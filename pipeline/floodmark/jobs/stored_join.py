"""Joining a flood that is being stored, with whatever the database has precomputed."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial

from psycopg import Connection

from floodmark.jobs.inputs import Scene
from floodmark.jobs.methods import python_pairs
from floodmark.jobs.scenes import store_scene
from floodmark.jobs.settings import Settings
from floodmark.notes import progress
from floodmark.store.connection import meanwhile
from floodmark.store.diagrams import fetch_diagram
from floodmark.store.indexes import find_index, open_index
from floodmark.store.runs import begin_run, store_detours, store_wet_cells
from floodmark.store.sql_engine import pairs_in_sql, sums_in_sql
from floodmark.warning.flood import Flood
from floodmark.warning.summary import Join

_STORED_SETTINGS = ("method", "engine", "rank_by", "lang", "min_depth_m", "merge_m")


def join_stored(
    connection: Connection,
    flood: Flood,
    scene: Scene,
    settings: Settings,
    labels: Mapping[str, object],
) -> tuple[int, Join]:
    """Store the scene and the flood, and join them. Return the run's id too."""
    stored = store_scene(connection, scene, settings)
    key, landmarks, method = stored.key, scene.landmarks, settings.method
    index_id = find_index(connection, key) if method == "c2l" else None
    columns = {name: getattr(settings, name) for name in _STORED_SETTINGS}
    columns |= {"index_id": index_id, "district_set_id": stored.district_set_id}
    run_id = begin_run(connection, flood, {**labels, **columns, **asdict(key)})

    with progress("Joining", 1):
        rule = scene.rule(settings)
        if rule.hindrances and index_id is None:
            store_detours(connection, run_id, flood.wet, rule.detours(flood.wet, flood.measures))
        write_cells = partial(store_wet_cells, connection, run_id, flood)
        if settings.engine == "sql":
            write_cells()
            sums = sums_in_sql(connection, run_id, method, landmarks)
            pairs = partial(pairs_in_sql, connection, run_id, method, flood.wet)
            return run_id, Join.of(flood, landmarks, pairs, sums)
        index = None if index_id is None else open_index(connection, index_id)
        diagram = None
        if method in ("vc", "vc+"):
            diagram = fetch_diagram(connection, (key.mesh_id, key.landmark_set_id), landmarks)
        with meanwhile(write_cells):
            if index is None:
                return run_id, Join.of(
                    flood, landmarks, python_pairs(flood, scene, settings, diagram)
                )
            sums = index.sums(flood.wet, flood.area_m2)
            return run_id, Join.of(flood, landmarks, partial(index.pairs, flood.wet), sums)
