"""The map of a stored run."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import PurePath

import numpy as np
from psycopg import Connection

from floodmark.arrays import Bools
from floodmark.jobs.warn.methods import python_pairs
from floodmark.jobs.warn.scene import Scene
from floodmark.jobs.warn.settings import Settings
from floodmark.render.map.subject import DatedBy, MappedRun, date_of
from floodmark.store.index.indexes import open_index
from floodmark.store.runs.loading import StoredRun, fetch_flood, fetch_report
from floodmark.store.scheduled.feed import freshness
from floodmark.store.sets.cells import fetch_cells
from floodmark.store.sets.datasets import get_dataset
from floodmark.store.sets.features import fetch_features
from floodmark.store.sets.landmarks import fetch_landmarks
from floodmark.warning.flood import Flood
from floodmark.warning.pairs import Pairs


def read_mapped_run(connection: Connection, run: StoredRun) -> MappedRun:
    report, scene = fetch_report(connection, run), _fetch_scene(connection, run)
    flood = fetch_flood(connection, run, scene.cells)
    dated_at, dated_by = date_of_run(run)
    if any(
        one.forecast == run.forecast and one.basis == "scenario" for one in freshness(connection)
    ):
        dated_by = "scenario"
    return MappedRun(
        report=report,
        flood=flood,
        covered=_covered(connection, run, flood, scene),
        landmarks=scene.landmarks,
        features=scene.features,
        radius_m=run.radius_m,
        rank_by=run.rank_by,
        title=run.forecast or PurePath(run.source).name,
        dated_at=dated_at,
        dated_by=dated_by,
    )


def date_of_run(run: StoredRun) -> tuple[datetime, DatedBy]:
    """A forecast dated ahead of the clock is no fresher for it."""
    if run.forecast_at and run.forecast_at > run.created_at:
        return run.created_at, "run"
    if run.forecast_at:
        return run.forecast_at, "forecast"
    return date_of(run.started_at, run.created_at, "run")


def _fetch_scene(connection: Connection, run: StoredRun) -> Scene:
    set_ids = {
        "barriers": run.barrier_set_id,
        "obstacles": run.obstacle_set_id,
        "districts": run.district_set_id,
    }
    return Scene(
        fetch_cells(connection, get_dataset(connection, run.mesh_id)),
        fetch_landmarks(connection, get_dataset(connection, run.landmark_set_id)),
        {
            kind: fetch_features(connection, get_dataset(connection, set_id))
            for kind, set_id in set_ids.items()
            if set_id is not None
        },
    )


def _covered(connection: Connection, run: StoredRun, flood: Flood, scene: Scene) -> Bools:
    """A run stores how much water no landmark covers, but not where: join it again for that."""
    covered = np.full(len(flood.wet), not run.uncovered_area_m2)
    if run.uncovered_area_m2 and run.warning_count:
        for pairs in _pairs(connection, run, flood, scene):
            covered[pairs.cell] = True
    return covered


def _pairs(connection: Connection, run: StoredRun, flood: Flood, scene: Scene) -> Iterator[Pairs]:
    if run.index_id is not None and (index := open_index(connection, run.index_id)):
        return index.pairs(flood.wet)
    settings = Settings.of(
        {
            "method": run.method,
            "radius": run.radius_m,
            "merge": run.merge_m,
            "detour": run.detour or "exact",
        }
    )
    return python_pairs(flood, scene, settings)
