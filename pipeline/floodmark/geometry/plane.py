"""A local conformal plane, in metres, for work that needs flat geometry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
import shapely

from floodmark.arrays import Floats, Shapes
from floodmark.geometry.ground import ECCENTRICITY_SQUARED, Ground


@dataclass(frozen=True)
class Plane:
    """The stereographic projection about an origin; the identity on local ground.

    Lengths are 0.006% too long at 100 km from the origin. North is +y at the origin.
    """

    ground: Ground
    origin_x: float
    origin_y: float

    @classmethod
    def around(cls, ground: Ground, x: Floats, y: Floats) -> "Plane":
        """Centre a plane on the middle of some ground coordinates. An outlier does not move it."""
        if ground.is_local:
            return cls(ground, 0.0, 0.0)
        sx, sy, sz = np.median(ground.to_space(x, y).reshape(3, -1), axis=1)
        lon = np.degrees(np.arctan2(sy, sx))
        lat = np.degrees(np.arctan2(sz, np.hypot(sx, sy) * (1 - ECCENTRICITY_SQUARED)))
        # The oblique formula has no value with its origin on a pole.
        return cls(ground, round(float(lon), 4), round(float(np.clip(lat, -89.9, 89.9)), 4))

    @cached_property
    def _projection(self) -> pyproj.Proj:
        return pyproj.Proj(proj="stere", lon_0=self.origin_x, lat_0=self.origin_y, ellps="WGS84")

    def from_ground(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return plane coordinates."""
        return (x, y) if self.ground.is_local else self._apply(x, y, inverse=False)

    def to_ground(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return ground coordinates, with longitudes continuous about the origin."""
        if self.ground.is_local:
            return x, y
        lon, lat = self._apply(x, y, inverse=True)
        return self.ground.unwrap(lon, self.origin_x), lat

    def shapes_from_ground(self, shapes: Shapes) -> Shapes:
        """Move the vertices of geometries onto the plane."""
        return shapely.transform(shapes, lambda xy: np.column_stack(self.from_ground(*xy.T)))

    def shapes_to_ground(self, shapes: Shapes) -> Shapes:
        """Move the vertices of geometries to ground coordinates."""
        return shapely.transform(shapes, lambda xy: np.column_stack(self.to_ground(*xy.T)))

    def _apply(self, x: Floats, y: Floats, *, inverse: bool) -> tuple[Floats, Floats]:
        new_x, new_y = self._projection(x, y, inverse=inverse)
        return np.reshape(new_x, np.shape(x)), np.reshape(new_y, np.shape(y))
