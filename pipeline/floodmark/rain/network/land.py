"""Where a new gauge may stand."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from floodmark.arrays import Bools, Floats, Shapes
from floodmark.errors import InputError

# Sites keep this far from the edge, so that rounding and reprojection leave them inside.
_MARGIN_M = 2.0
_MOST_LATTICE_NODES = 250_000


def open_land(basins: Shapes, allowed: Shapes | None) -> BaseGeometry:
    """Return the basins, or else the allowed land less the basins' holes.

    >>> lake = shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 2, 2)
    >>> open_land(np.array([lake]), np.array([shapely.box(0, 0, 5, 2)])).area
    9.0
    """
    whole = shapely.union_all(shapely.make_valid(basins, method="structure"))
    if allowed is None:
        return whole
    holes = [shapely.Polygon(ring) for part in shapely.get_parts(basins) for ring in part.interiors]
    # A hole that another basin fills is land.
    return shapely.union_all(shapely.make_valid(allowed, method="structure")) - (
        shapely.union_all(shapely.make_valid(holes, method="structure")) - whole
    )


class Land:
    """An area on the plane, in metres, that a search keeps to."""

    def __init__(self, shape: BaseGeometry) -> None:
        if not shape.area > 0:
            raise InputError("There is no land for a new gauge. Give polygons that have an area.")
        self.shape = shape
        margin_m = min(_MARGIN_M, shape.area / shape.length / 10)
        self._inner = shapely.buffer(shape, -margin_m, quad_segs=2)
        self._edge = self._inner.boundary
        shapely.prepare([self.shape, self._inner, self._edge])

    def holds(self, xy: Floats) -> Bools:
        return np.asarray(shapely.intersects_xy(self._inner, xy[:, 0], xy[:, 1]))

    def nearest(self, xy: Floats) -> Floats:
        """Return the points, shape (n, 2), with those outside moved to the nearest edge."""
        outside = ~self.holds(xy)
        if outside.any():
            xy = xy.copy()
            lines = shapely.shortest_line(self._edge, shapely.points(xy[outside]))
            xy[outside] = shapely.get_coordinates(lines)[::2]
        return xy

    def scatter(self, count: int, rng: np.random.Generator) -> tuple[Floats, float]:
        """Return about ``count`` random points spread evenly, and their spacing in metres.

        More lie along every edge, so that a roadside strip or a small plot is not missed.
        """
        west, south, east, north = self._inner.bounds
        box_m2 = (east - west) * (north - south)
        spacing_m = max(
            np.sqrt(max(self._inner.area / count, box_m2 / _MOST_LATTICE_NODES)),
            self._edge.length / (2 * count),
        )
        axes = np.arange(west, east, spacing_m), np.arange(south, north, spacing_m)
        lattice = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        lattice += spacing_m * (rng.random(2) / 2 + rng.random(lattice.shape) / 2)
        points = [lattice[self.holds(lattice)]]
        for ring in shapely.get_parts(self._edge):
            corners = shapely.get_coordinates(ring)
            along_m = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
            stops = int(np.ceil(along_m[-1] / spacing_m))
            at_m = (np.arange(stops) + rng.random()) * along_m[-1] / stops
            points.append(np.column_stack([np.interp(at_m, along_m, axis) for axis in corners.T]))
        return np.concatenate(points), float(spacing_m)
