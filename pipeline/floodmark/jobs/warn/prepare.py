"""Storing a scene. Sets are stored in one order, so that two jobs cannot deadlock on them."""

from dataclasses import dataclass

from psycopg import Connection

from floodmark.jobs.features import store_feature_set
from floodmark.jobs.warn.scene import Scene
from floodmark.jobs.warn.settings import Settings
from floodmark.options import FEATURE_KINDS
from floodmark.store.index.diagrams import ensure_diagram
from floodmark.store.index.indexes import IndexKey, find_index
from floodmark.store.sets.cells import store_cells
from floodmark.store.sets.landmarks import store_landmarks


@dataclass(frozen=True)
class StoredScene:
    key: IndexKey
    index_id: int | None
    """The table of pairs for this scene, if the method uses one and it has been built."""
    set_ids: dict[str, int]
    """Of the barriers, obstacles and districts, by the column of ``run`` that holds each."""


def store_scene(connection: Connection, scene: Scene, settings: Settings) -> StoredScene:
    """Store whatever is new, with the Voronoi diagram, so that SQL can use any method on a run."""
    mesh_id = store_cells(connection, scene.cells, scene.names["mesh"])
    landmark_set_id = store_landmarks(connection, scene.landmarks, scene.names["landmarks"])
    ids = {
        kind: store_feature_set(connection, kind, features, scene.names[kind])
        for kind, features in scene.features.items()
    }
    ensure_diagram(connection, (mesh_id, landmark_set_id), scene.cells, scene.landmarks)
    key = IndexKey(
        mesh_id,
        landmark_set_id,
        settings.radius_m,
        ids.get("barriers"),
        ids.get("obstacles"),
        settings.detour if "obstacles" in ids else None,
    )
    index_id = find_index(connection, key) if settings.method == "c2l" else None
    return StoredScene(key, index_id, {FEATURE_KINDS[kind]: id_ for kind, id_ in ids.items()})
