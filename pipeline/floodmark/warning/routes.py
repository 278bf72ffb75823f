"""The way from a landmark to a cell, past barriers and round obstacles."""

from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.geometry.cells import Cells, Measures
from floodmark.geometry.features import Features
from floodmark.geometry.plane import Plane
from floodmark.options import Detour
from floodmark.warning.landmarks import Landmarks


@dataclass(frozen=True, eq=False)
class Hindrances:
    """Barriers, which drop a pair, and obstacles, which lengthen it. False when there are none."""

    barriers: Features | None = None
    obstacles: Features | None = None
    detour: Detour = "exact"

    def __bool__(self) -> bool:
        return self.barriers is not None or self.obstacles is not None


class Routes:
    """Hindrances laid out for one model and one set of landmarks."""

    def __init__(self, hindrances: Hindrances, cells: Cells, landmarks: Landmarks) -> None:
        from floodmark.warning.barriers import Barriers
        from floodmark.warning.obstacles import Obstacles

        # The plane follows the cells, so that a landmark's pairs do not depend on the others.
        self._plane = Plane.around(landmarks.ground, *cells.extent())
        self._own_cell = cells.locate(landmarks.x, landmarks.y)
        landmark_xy = np.column_stack(self._plane.from_ground(landmarks.x, landmarks.y))
        self._barriers = self._obstacles = None
        if hindrances.barriers is not None:
            shapes = self._plane.shapes_from_ground(hindrances.barriers.shapes)
            self._barriers = Barriers(shapes, landmark_xy)
        if hindrances.obstacles is not None:
            shapes = self._plane.shapes_from_ground(hindrances.obstacles.shapes)
            self._obstacles = Obstacles(shapes, landmark_xy, hindrances.detour)

    def place(self, measures: Measures) -> Floats:
        """Return the centres of cells as ``extra_m`` takes them."""
        return np.column_stack(self._plane.from_ground(measures.x, measures.y))

    def extra_m(self, landmark: Ints, cell_id: Ints, cell_xy: Floats, spare_m: Floats) -> Floats:
        """Return how much longer each way is than the straight line; infinite if there is none."""
        extra_m = np.zeros(len(landmark))
        if self._barriers is not None:
            extra_m[self._barriers.separates(landmark, cell_xy)] = np.inf
        if self._obstacles is not None:
            free = np.flatnonzero(extra_m == 0)
            extra_m[free] = self._obstacles.extra_m(landmark[free], cell_xy[free], spare_m[free])
        # A landmark under water is always warned, whatever runs through the cell that it is in.
        extra_m[cell_id == self._own_cell[landmark]] = 0
        return extra_m
