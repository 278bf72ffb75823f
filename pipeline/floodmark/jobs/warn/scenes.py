"""Storing a scene. Sets are stored in one order, so that two jobs cannot deadlock on them."""

from dataclasses import dataclass

from psycopg import Connection

from floodmark.jobs.warn.scene import Scene
from floodmark.jobs.warn.settings import Settings
from floodmark.store.index.diagrams import ensure_diagram
from floodmark.store.index.indexes import IndexKey
from floodmark.store.sets.cells import store_cells
from floodmark.store.sets.features import store_features
from floodmark.store.sets.landmarks import store_landmarks


@dataclass(frozen=True)
class StoredScene:
    key: IndexKey
    district_set_id: int | None


def store_scene(connection: Connection, scene: Scene, settings: Settings) -> StoredScene:
    """Store whatever is new, with the Voronoi diagram, so that SQL can use any method on a run."""
    mesh_id = store_cells(connection, scene.cells, scene.names["mesh"])
    landmark_set_id = store_landmarks(connection, scene.landmarks, scene.names["landmarks"])
    ids = {kind: _store_features(connection, scene, kind) for kind in scene.features}
    ensure_diagram(connection, (mesh_id, landmark_set_id), scene.cells, scene.landmarks)
    key = IndexKey(
        mesh_id,
        landmark_set_id,
        settings.radius_m,
        ids.get("barriers"),
        ids.get("obstacles"),
        settings.detour if "obstacles" in ids else None,
    )
    return StoredScene(key, ids.get("districts"))


def _store_features(connection: Connection, scene: Scene, kind: str) -> int:
    if kind == "districts":
        from floodmark.jobs.regions.reading import store_regions

        return store_regions(connection, "districts", scene.features[kind], scene.names[kind])
    return store_features(connection, kind, scene.features[kind], scene.names[kind])
