"""Joining a flood that is being stored, with whatever the database has precomputed."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial

from psycopg import Connection

from floodmark.jobs.warn.methods import blank_details, python_pairs
from floodmark.jobs.warn.scene import Scene
from floodmark.jobs.warn.scenes import store_scene
from floodmark.jobs.warn.settings import Settings
from floodmark.notes import progress
from floodmark.store.index.diagrams import fetch_diagram
from floodmark.store.index.indexes import find_index, open_index
from floodmark.store.queries import meanwhile
from floodmark.store.runs.saving import begin_run, store_detours, store_wet_cells
from floodmark.store.runs.sql_engine import pairs_in_sql, sums_in_sql
from floodmark.warning.flood import Flood
from floodmark.warning.join import Join
from floodmark.warning.pairs import Pairs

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
    key = stored.key
    index_id = find_index(connection, key) if settings.method == "c2l" else None
    columns = {name: getattr(settings, name) for name in _STORED_SETTINGS}
    columns |= {"index_id": index_id, "district_set_id": stored.district_set_id}
    run_id = begin_run(connection, flood, {**labels, **columns, **asdict(key)})

    with progress("Joining", 1):
        if settings.engine == "sql":
            return run_id, _join_in_sql(connection, run_id, flood, scene, settings, index_id)
        index = None if index_id is None else open_index(connection, index_id)
        diagram = None
        if settings.method in ("vc", "vc+"):
            diagram = fetch_diagram(connection, (key.mesh_id, key.landmark_set_id), scene.landmarks)
        detours: list[Pairs] = []
        with meanwhile(partial(store_wet_cells, connection, run_id, flood)):
            if index is None:
                pairs = python_pairs(flood, scene, settings, diagram, detours)
                join = Join.of(blank_details(flood, scene, settings), pairs)
            else:
                join = Join.indexed(blank_details(flood, scene, settings), index)
        if detours and index_id is None:
            store_detours(connection, run_id, flood.wet, detours)
    return run_id, join


def _join_in_sql(
    connection: Connection,
    run_id: int,
    flood: Flood,
    scene: Scene,
    settings: Settings,
    index_id: int | None,
) -> Join:
    if index_id is None and (rule := scene.rule(settings)).hindrances:
        detours: list[Pairs] = []
        for _ in rule.pairs(flood.wet, flood.measures, detours):
            pass  # only Python finds the ways round hindrances
        store_detours(connection, run_id, flood.wet, detours)
    store_wet_cells(connection, run_id, flood)
    sums = sums_in_sql(connection, run_id, settings.method, scene.landmarks)
    pairs = pairs_in_sql(connection, run_id, settings.method, flood.wet)
    return Join.of(blank_details(flood, scene, settings), pairs, sums)
