"""Joining a flood that is being stored, with whatever the database has precomputed."""

from functools import partial

from psycopg import Connection

from floodmark.jobs.warn.join import blank_details, python_pairs
from floodmark.jobs.warn.prepare import StoredScene
from floodmark.jobs.warn.scene import Scene
from floodmark.jobs.warn.settings import Settings
from floodmark.store.index.diagrams import fetch_diagram
from floodmark.store.index.indexes import open_index
from floodmark.store.queries import meanwhile
from floodmark.store.runs.saving import store_detours, store_wet_cells
from floodmark.store.runs.sql_engine import pairs_in_sql, sums_in_sql
from floodmark.warning.flood import Flood
from floodmark.warning.join import Join
from floodmark.warning.pairs import Pairs


def join_stored(
    connection: Connection,
    run_id: int,
    stored: StoredScene,
    flood: Flood,
    scene: Scene,
    settings: Settings,
) -> Join:
    """Join a flood, while its wet cells are being saved."""
    key, index_id = stored.key, stored.index_id
    if settings.engine == "sql":
        return _join_in_sql(connection, run_id, flood, scene, settings, index_id)
    index = None if index_id is None else open_index(connection, index_id)
    diagram = None
    if settings.method in ("vc", "vc+"):
        diagram = fetch_diagram(connection, (key.mesh_id, key.landmark_set_id), scene.landmarks)
    detours: list[Pairs] = []
    with meanwhile(partial(store_wet_cells, connection, run_id, flood)):
        details = blank_details(flood, scene, settings)
        if index is None:
            join = Join.of(details, python_pairs(flood, scene, settings, diagram, detours))
        else:
            join = Join.indexed(details, index)
    if detours and index_id is None:
        store_detours(connection, run_id, flood.wet, detours)
    return join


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
