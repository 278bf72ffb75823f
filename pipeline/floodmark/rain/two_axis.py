"""Two-axis weights: the basin's axes, and the angle that each gauge sees."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from floodmark.arrays import Bools, Floats, Shapes
from floodmark.rain.sites import Sites


class TwoAxis:
    """The two-axis method: a gauge counts for the angle under which it sees the basin.

    With θᵢ the angle at gauge i between the farther end of the major axis and the farther end of
    the minor one, wᵢ = θᵢ / Σ θ. Wang and Lee compare this method with kriging without defining
    it; ``axes_of`` has the definition that is used here.

    Parameters
    ----------
    gauge_xy, basins
        The gauges, shape (n_gauge, 2), and the basins' polygons, in metres on one plane.
    """

    def __init__(self, gauge_xy: Floats, basins: Shapes) -> None:
        self.sites = Sites.of(gauge_xy)
        self._angles = np.array([_angles(self.sites.xy, *axes_of(basin)) for basin in basins])

    def weights(self, reporting: Bools) -> Floats:
        """Return weights, shape (n_basin, n_gauge)."""
        # A gauge in line with both ends sees no angle, yet may be the only one left.
        angles = np.maximum(self._angles, 1e-300) * (self.sites.count(reporting) > 0)
        return self.sites.share(angles / angles.sum(axis=1, keepdims=True), reporting)


def axes_of(basin: BaseGeometry) -> tuple[Floats, Floats]:
    """Return the two ends of the major axis, and of the minor one.

    The minor axis bisects the longest chord at right angles, and the major axis bisects the minor.
    """
    hull = shapely.get_coordinates(basin.convex_hull)
    start = hull[np.argmax([np.hypot(*(hull - corner).T).max() for corner in hull])]
    chord = np.array([start, hull[np.hypot(*(hull - start).T).argmax()]])
    minor = _bisector(chord, basin)
    return _bisector(minor, basin), minor


def _bisector(ends: Floats, basin: BaseGeometry) -> Floats:
    """The perpendicular bisector of a segment, between its outermost meetings with the outline."""
    dx, dy = ends[1] - ends[0]
    step = np.array([-dy, dx]) * basin.convex_hull.length / np.hypot(dx, dy)
    line = shapely.LineString([ends.mean(axis=0) - step, ends.mean(axis=0) + step])
    inside = line.intersection(basin)
    if inside.length == 0:  # It passes between the parts of the basin.
        inside = line.intersection(basin.convex_hull)
    xy = shapely.get_coordinates(inside)
    return np.asarray(xy[[(xy @ step).argmin(), (xy @ step).argmax()]])


def _angles(xy: Floats, major: Floats, minor: Floats) -> Floats:
    def to_farther_end(axis: Floats) -> Floats:
        first, second = axis[0] - xy, axis[1] - xy
        is_first = np.hypot(*first.T) >= np.hypot(*second.T)
        return np.asarray(np.where(is_first[:, None], first, second))

    u, v = to_farther_end(major), to_farther_end(minor)
    angles: Floats = np.arctan2(np.abs(u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]), np.vecdot(u, v))
    return angles
