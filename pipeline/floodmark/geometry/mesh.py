"""Unstructured meshes: faces of any number of nodes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints, Shapes, fingerprint
from floodmark.geometry.cells import Cells, Measures, measure_on_ground
from floodmark.geometry.crs import Crs

FILL = -1
_CHUNK = 262_144


@dataclass(frozen=True, eq=False)
class Mesh(Cells):
    """Faces over nodes. Each face is a cell.

    ``face_nodes`` has shape (n_face, n_most_nodes), counts from 0, and ends short rows with
    ``FILL``. Every face has three nodes or more, in order round it, and does not cross itself.
    ``stated_area_m2`` replaces the areas of the outlines where the model knows better.
    """

    crs: Crs
    node_x: Floats
    node_y: Floats
    face_nodes: Ints
    stated_area_m2: Floats | None = None

    @classmethod
    def of_squares(cls, crs: Crs, x: Floats, y: Floats, area_m2: Floats) -> "Mesh":
        """Make squares on the ground for cells that are known only by centre and area."""
        one = np.ones(len(x))
        metres_per_unit = measure_on_ground(crs, Measures(x, y, one, one, one))
        half_side_m = np.sqrt(area_m2) / 2
        node_x = x[:, None] + np.outer(half_side_m / metres_per_unit.half_width_m, [-1, 1, 1, -1])
        node_y = y[:, None] + np.outer(half_side_m / metres_per_unit.half_height_m, [-1, -1, 1, 1])
        faces = np.arange(4 * len(x)).reshape(-1, 4)
        return cls(crs, node_x.ravel(), node_y.ravel(), faces, area_m2)

    @property
    def count(self) -> int:
        return len(self.face_nodes)

    @cached_property
    def fingerprint(self) -> str:
        geometry = self.node_x, self.node_y, self.face_nodes, self.stated_area_m2
        return fingerprint("mesh", self.crs.definition, *geometry)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        if self.count == 0:
            return 0.0, 0.0, 0.0, 0.0
        used = np.zeros(len(self.node_x), bool)
        used[self.face_nodes[self.face_nodes != FILL]] = True
        x, y = self._continuous_x[used], self.node_y[used]
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    @cached_property
    def flat(self) -> Measures:
        """Every face's centroid and sizes, in the units of the mesh's own CRS."""
        values = np.empty((len(Measures._fields), self.count))
        for start in range(0, self.count, _CHUNK):
            part = slice(start, start + _CHUNK)
            values[:, part] = _measure_rings(*self._rings(part))
        return Measures(*values)

    def measure(self, ids: Ints) -> Measures:
        measures = measure_on_ground(self.crs, Measures(*(field[ids] for field in self.flat)))
        if self.stated_area_m2 is None:
            return measures
        return measures._replace(area_m2=self.stated_area_m2[ids].astype(np.float64))

    def area_m2(self, ids: Ints) -> Floats:
        return self.measure(ids).area_m2

    def centres(self, ids: Ints) -> tuple[Floats, Floats]:
        return self.flat.x[ids], self.flat.y[ids]

    def near(self, space: Floats, radius_m: float) -> Iterator[Ints]:
        for start in range(0, self.count, _CHUNK):
            yield np.arange(start, min(start + _CHUNK, self.count))

    def outlines(self, ids: Ints) -> Shapes:
        if len(ids) == 0:
            return np.empty(0, object)
        real = self.face_nodes[ids] != FILL
        corners = np.stack(self._rings(ids), axis=-1)[real]
        rings = shapely.linearrings(corners, indices=np.nonzero(real)[0])
        return np.asarray(shapely.polygons(rings))

    def _locate(self, x: Floats, y: Floats) -> Ints:
        from scipy.spatial import KDTree

        found = np.full(len(x), self.count)
        if len(x):
            # Only faces with a point inside their own diagonal are worth making into polygons.
            centres = np.column_stack([self.flat.x, self.flat.y])
            diagonal = 2 * self.flat.reach_m
            tree = KDTree(np.column_stack([x, y]))
            gap, _ = tree.query(centres, distance_upper_bound=diagonal.max())
            near = np.flatnonzero(gap <= diagonal)
            faces = shapely.STRtree(self.outlines(near))
            point, face = faces.query(shapely.points(x, y), predicate="intersects")
            np.minimum.at(found, point, near[face])
        return np.where(found < self.count, found, -1)

    @cached_property
    def _continuous_x(self) -> Floats:
        x = np.asarray(self.node_x, np.float64)
        if self.crs.is_geographic and self.count:
            return self.crs.ground.unwrap(x, x[self.face_nodes[0, 0]])
        return x

    def _rings(self, ids: Ints | slice) -> tuple[Floats, Floats]:
        """Return corner coordinates, with short faces padded by their first corner."""
        nodes = self.face_nodes[ids]
        nodes = np.where(nodes == FILL, nodes[:, :1], nodes)
        return self._continuous_x[nodes], self.node_y[nodes].astype(np.float64)


def _measure_rings(x: Floats, y: Floats) -> Measures:
    """Apply the shoelace formulas about each ring's first corner, to keep small faces' digits."""
    dx, dy = x - x[:, :1], y - y[:, :1]
    cross = dx[:, :-1] * dy[:, 1:] - dx[:, 1:] * dy[:, :-1]
    twice_area = cross.sum(axis=1)

    def centre(offset: Floats) -> Floats:
        moment = ((offset[:, :-1] + offset[:, 1:]) * cross).sum(axis=1)
        middle = (offset.min(axis=1) + offset.max(axis=1)) / 2  # for a face with no area
        return np.asarray(np.divide(moment, 3 * twice_area, out=middle, where=twice_area != 0))

    return Measures(
        x[:, 0] + centre(dx),
        y[:, 0] + centre(dy),
        np.abs(twice_area) / 2,
        np.ptp(x, axis=1) / 2,
        np.ptp(y, axis=1) / 2,
    )
