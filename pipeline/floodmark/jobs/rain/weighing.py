"""A study under one method: its terrain, its solver, and its place in the database."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import get_args

import numpy as np
from psycopg import Connection

from floodmark.arrays import Bools, Floats
from floodmark.errors import InputError
from floodmark.geometry.crs import Crs
from floodmark.jobs.rain.study import Study
from floodmark.jobs.session import Session
from floodmark.notes import note
from floodmark.rain.areal import BasinRain, Solver, basin_rain, solver_for
from floodmark.rain.options import RainMethod, RainOptions
from floodmark.rain.outages import hours_by_pattern
from floodmark.rain.weights import Catchment
from floodmark.store.rain.gauges import fetch_gauges, variogram_of
from floodmark.store.rain.weights import KeptWeights, Weighing, ensure_weighing, get_weighing
from floodmark.store.sets.datasets import get_dataset
from floodmark.store.sets.features import fetch_features
from floodmark.text import listing, printable, suggestion

METHODS: tuple[RainMethod, ...] = get_args(RainMethod)


@dataclass(frozen=True, eq=False)
class Averaging:
    """One way to average a study's gauges over its basins."""

    connection: Connection | None
    study: Study
    method: RainMethod
    terrain: Path | None = None
    terrain_crs: str | None = None

    @classmethod
    def of(
        cls, session: Session, study: Study, method: RainMethod, options: RainOptions
    ) -> "Averaging":
        connection = session.connection if session.stores else None
        if method != "height-balance" or "terrain" not in options:
            return cls(connection, study, method)
        return cls(connection, study, method, Path(options["terrain"]), options.get("crs"))

    @classmethod
    def stored(cls, connection: Connection, weighing_id: int) -> "Averaging":
        """Rebuild what made a stored series."""
        weighing = get_weighing(connection, weighing_id)
        listed = fetch_gauges(connection, get_dataset(connection, weighing.gauge_set_id))
        model_id = weighing.variogram_id
        study = Study(
            listed=listed,
            gauges=listed.take(np.isin(listed.ids, weighing.gauge_ids)),
            basins=fetch_features(connection, get_dataset(connection, weighing.basin_set_id)),
            variogram=variogram_of(get_dataset(connection, model_id)) if model_id else None,
            gauge_set_id=weighing.gauge_set_id,
            basin_set_id=weighing.basin_set_id,
            variogram_id=model_id,
        )
        terrain = Path(weighing.terrain) if weighing.terrain else None
        return cls(connection, study, weighing.method, terrain, weighing.terrain_crs)

    @cached_property
    def catchment(self) -> Catchment:
        study = self.study
        if self.terrain is None:
            return Catchment(study.gauge_xy, study.basin_shapes, study.variogram)
        from floodmark.formats.rain.terrain import read_terrain

        crs = Crs.parse(self.terrain_crs) if self.terrain_crs else None
        terrain = read_terrain(self.terrain, crs, study.plane, study.gauge_xy)
        elevation_m = self._elevations(terrain.height_m(study.gauge_xy))
        return Catchment(study.gauge_xy, study.basin_shapes, study.variogram, terrain, elevation_m)

    @cached_property
    def weighing_id(self) -> int:
        study, digest = self.study, None
        assert self.connection is not None
        assert study.gauge_set_id is not None
        assert study.basin_set_id is not None
        if self.terrain and self.catchment.terrain:  # Reading it first words any fault.
            with self.terrain.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        weighing = Weighing(
            self.method,
            study.gauge_set_id,
            study.basin_set_id,
            study.variogram_id,
            list(study.gauges.ids),
            study.basin_labels,
            str(self.terrain.resolve()) if self.terrain else None,
            self.terrain_crs,
        )
        return ensure_weighing(self.connection, weighing, digest)

    def solver(self, patterns: Sequence[Bools]) -> Solver:
        """Return a solver for these patterns, to be asked in this order."""
        solve = solver_for(self.catchment, self.method)
        if self.connection is None:
            return solve
        return KeptWeights(self.connection, self.weighing_id, solve, patterns)

    def rain(self, rain_mm: Floats) -> BasinRain:
        """Average readings of shape (n_hour, n_gauge)."""
        patterns = [reporting for reporting, _ in hours_by_pattern(rain_mm)]
        solve = None if self.method == "isohyetal" else self.solver(patterns)
        return basin_rain(rain_mm, self.catchment, self.method, solve)

    def _elevations(self, ground_m: Floats) -> Floats:
        gauges = self.study.gauges
        unstated = np.isnan(gauges.elevation_m)
        if (unknown := unstated & np.isnan(ground_m)).any():
            ids = printable(listing(gauges.take(unknown).ids))
            raise InputError(
                f"--terrain {self.terrain} has no height at {ids}. Give the gauges an elevation_m "
                "column, or leave those out with --without or --within."
            )
        if unstated.any():
            note(f"{unstated.sum()} of the gauges state no height, and take the terrain's.")
        return np.where(unstated, ground_m, gauges.elevation_m)


def method_named(name: str) -> RainMethod:
    for method in METHODS:
        if method == name.strip().lower():
            return method
    raise InputError(f"--method cannot be {name!r}. {suggestion(name, METHODS)}")
