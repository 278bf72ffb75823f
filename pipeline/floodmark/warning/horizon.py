"""A quick, cautious guess at which obstacles can be seen, so that the rest need no exact test.

An obstacle hides at least what a circle inside it hides, and shows at most what a circle around
it shows. In a town that rules out most of the buildings in range.
"""

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Ints, expand_ranges
from floodmark.geometry.sight import Holders

_WEDGES = 512
_PER_RADIAN = _WEDGES / (2 * np.pi)


class Horizon:
    """Circles in and around some polygons. Those that touch share a number in ``block``."""

    def __init__(self, polygons: shapely.STRtree, block: Ints, margin_m: float) -> None:
        self._tree, self._block = polygons, block
        shapes = polygons.geometries
        centres = shapely.point_on_surface(shapes)
        self._x, self._y = shapely.get_coordinates(centres).T.copy()
        self._inner_m = np.maximum(
            shapely.distance(centres, shapely.boundary(shapes)) - margin_m, 0
        )
        xy, part = shapely.get_coordinates(shapes, return_index=True)
        self._outer_m = np.zeros(len(shapes))
        spoke_m = np.hypot(xy[:, 0] - self._x[part], xy[:, 1] - self._y[part])
        np.maximum.at(self._outer_m, part, spoke_m + margin_m)

    def in_sight(
        self, xy: Floats, range_m: Floats, holders: Holders, solid: Bools, opaque: Bools
    ) -> tuple[Ints, Ints]:
        """List the polygons that each point may see within its range: the point, and the polygon.

        Sight ends at one ``solid`` polygon, or at the second block of ``opaque`` ones.
        """
        x, y = xy.T
        point, part = self._tree.query(
            shapely.box(x - range_m, y - range_m, x + range_m, y + range_m)
        )
        dx, dy = self._x[part] - x[point], self._y[part] - y[point]
        away_m = np.sqrt(dx * dx + dy * dy) + 1e-9
        near = np.flatnonzero(away_m - self._outer_m[part] <= range_m[point])
        point, part, away_m = point[near], part[near], away_m[near]
        middle = np.arctan2(dy[near], dx[near]) * _PER_RADIAN + _WEDGES

        half = self._inner_m[part] / away_m * _PER_RADIAN  # less than the arcsine
        low = np.ceil(middle - half).astype(np.int64)
        span = np.floor(middle + half).astype(np.int64) - low
        hides = np.flatnonzero((span > 0) & opaque[part])
        hides = hides[~holders.holds(point[hides], part[hides])]
        which = hides.repeat(span[hides])
        wedge = (expand_ranges(low[hides], span[hides]) & (_WEDGES - 1)) + point[which] * _WEDGES
        depth_m = self._depth_m(len(xy), wedge, away_m[which], part[which], solid)

        # Farthest sight within 1, 2, 4... wedges of each: one look-up then serves any width.
        widths = [depth_m.reshape(-1, _WEDGES)]
        for step in (1, 1, 2, 4, 8):
            last = widths[-1]
            widths.append(
                np.maximum(last, np.maximum(np.roll(last, step, 1), np.roll(last, -step, 1)))
            )
        front_m = away_m - self._outer_m[part]
        half = (
            self._outer_m[part] / np.maximum(front_m, 1e-9) * _PER_RADIAN
        )  # more than the arcsine
        level = np.clip(np.ceil(np.log2(half)), 0, 5).astype(np.int64) + 1
        sight_m = np.stack(widths)[
            np.minimum(level, 5), point, middle.astype(np.int64) & (_WEDGES - 1)
        ]
        seen = (level > 5) | (front_m <= sight_m)
        return point[seen], part[seen]

    def _depth_m(self, count: int, wedge: Ints, away_m: Floats, part: Ints, solid: Bools) -> Floats:
        """Return the distance beyond which nothing is seen, by point and wedge."""
        first_m, depth_m = np.full((2, count * _WEDGES), np.inf)
        np.minimum.at(first_m, wedge, away_m)
        is_first = away_m == first_m[wedge]
        first_block = np.zeros(count * _WEDGES, np.int64)
        first_block[wedge[is_first]] = self._block[part[is_first]]
        ends = solid[part] | (self._block[part] != first_block[wedge])
        np.minimum.at(depth_m, wedge[ends], away_m[ends])
        return np.asarray(depth_m)
