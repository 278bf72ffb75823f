"""Distance and bearing on the ground.

*Ground coordinates* are WGS 84 longitude and latitude, or metres on a plane when the CRS is
``local``. *Space coordinates* are Earth-centred metres, or (x, y, 0) on that plane. Working in
space has no seam at the 180th meridian and no stretch at high latitude.

``sql/01_geometry.sql`` holds the same formulas for the SQL engine.
"""

from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Floats, Ints

EQUATOR_RADIUS_M = 6378137.0
ECCENTRICITY_SQUARED = 0.0066943799901413165
SECTORS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


@dataclass(frozen=True)
class Viewpoints:
    """Places to measure from. Vectors have shape (3, n)."""

    space: Floats
    east: Floats
    north: Floats
    curvature_per_m: Floats

    def look(self, which: Ints, target: Floats) -> tuple[Floats, Floats]:
        """Return distance in metres and bearing in degrees from ``which`` to each target.

        ``target`` is in space coordinates, shape (3, len(which)). The chord is bent to the local
        curvature, which matches the geodesic to 1 mm at 50 km and to 8 m at 1,000 km.
        """
        dx, dy, dz = (target[axis] - self.space[axis].take(which) for axis in range(3))
        east = dx * self.east[0].take(which) + dy * self.east[1].take(which)
        north = dx * self.north[0].take(which) + dy * self.north[1].take(which)
        north += dz * self.north[2].take(which)
        squared = dx * dx + dy * dy + dz * dz
        bend = squared * self.curvature_per_m.take(which) ** 2
        distance_m = np.sqrt(squared) * (1 + bend * (1 / 24 + bend * (3 / 640)))
        bearing_deg = np.degrees(np.arctan2(east, north))
        bearing_deg[bearing_deg < 0] += 360
        # A target on the viewpoint has only rounding noise for a direction: call it north.
        bearing_deg[squared < 1e-6] = 0
        return distance_m, bearing_deg


@dataclass(frozen=True)
class Ground:
    """The surface that things stand on: the WGS 84 ellipsoid, or a local plane."""

    is_local: bool

    def to_space(self, x: Floats, y: Floats) -> Floats:
        """Return space coordinates, shape (3, ...)."""
        if self.is_local:
            return np.stack([x, y, np.zeros_like(x)]).astype(np.float64)
        lon, lat = np.radians(x), np.radians(y)
        sin_lat = np.sin(lat)
        normal_m = EQUATOR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * sin_lat**2)
        from_axis_m = normal_m * np.cos(lat)
        height_m = normal_m * (1 - ECCENTRICITY_SQUARED) * sin_lat
        return np.stack([from_axis_m * np.cos(lon), from_axis_m * np.sin(lon), height_m])

    def viewpoints(self, x: Floats, y: Floats) -> Viewpoints:
        """Prepare to measure from these ground coordinates."""
        zero, one = np.zeros(len(x)), np.ones(len(x))
        space = self.to_space(x, y)
        if self.is_local:
            return Viewpoints(space, np.stack([one, zero, zero]), np.stack([zero, one, zero]), zero)
        lon, lat = np.radians(x), np.radians(y)
        east = np.stack([-np.sin(lon), np.cos(lon), zero])
        north = np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
        polar_radius_m = EQUATOR_RADIUS_M * np.sqrt(1 - ECCENTRICITY_SQUARED)
        curvature = (1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2) / polar_radius_m
        return Viewpoints(space, east, north, curvature)

    def unwrap(self, x: Floats, near: Floats | float) -> Floats:
        """Shift longitudes by whole turns to lie within 180° of ``near``."""
        return x if self.is_local else x - 360 * np.round((x - near) / 360)


def sector_of(bearing_deg: Floats) -> Ints:
    """Return each bearing's position in ``SECTORS``.

    >>> sector_of(np.array([0, 22.4, 22.5, 184, 337.5, 360])).tolist()
    [0, 0, 1, 4, 0, 0]
    """
    sector: Ints = ((bearing_deg + 22.5) / 45).astype(np.int64) & 7
    return sector
