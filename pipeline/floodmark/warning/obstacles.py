"""Buildings, walls and hills: the distance to a flood is the shortest way round them."""

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Ints, Shapes
from floodmark.geometry.parts import single_parts
from floodmark.options import Detour
from floodmark.warning.detours import round_outlines_m, round_rectangle_m
from floodmark.warning.visibility import VisibilityGraph

_FARTHEST_M = 1e8  # stands in for no limit


class Obstacles:
    """Polygons and lines on a plane, in metres, as seen from some landmarks.

    Each part of a multi-part shape is an obstacle of its own. One that holds either end of a pair,
    if only on its outline, is ignored for that pair. ``box`` goes round the one rectangle that
    bounds the obstacles on the straight line; where that rectangle holds an end there is no way
    round it, and the real outlines are used.

    >>> obstacles = Obstacles(np.array([shapely.box(4, -1, 6, 2)]), np.array([[0.0, 0]]), "exact")
    >>> cells = np.array([[10.0, 0], [3, 0]])
    >>> obstacles.extra_m(np.array([0, 0]), cells, np.array([5.0, 5])).round(3).tolist()
    [0.246, 0.0]
    """

    def __init__(self, shapes: Shapes, landmark_xy: Floats, detour: Detour) -> None:
        parts, _ = single_parts(shapes)
        self._landmark_xy = np.asarray(landmark_xy, np.float64)
        self._detour = detour
        self._bounds = shapely.bounds(parts)
        self._graph = VisibilityGraph(parts, self._landmark_xy) if len(parts) else None

    def extra_m(self, landmark: Ints, cell_xy: Floats, spare_m: Floats) -> Floats:
        """Return how much longer each pair's way round is than its straight line.

        Zero where nothing is in the way. Infinite where there is no way, and perhaps also where
        the extra is more than ``spare_m``.
        """
        extra_m = np.zeros(len(landmark))
        if self._graph is None or len(landmark) == 0:
            return extra_m
        blocked, bounds = self._in_the_way(self._graph, landmark, cell_xy)
        landmark, cell_xy = landmark[blocked], cell_xy[blocked]
        start_xy = self._landmark_xy[landmark]
        straight_m = np.hypot(*(cell_xy - start_xy).T)
        way_m = np.full(len(blocked), np.inf)
        if self._detour == "box":
            way_m = round_rectangle_m(start_xy, cell_xy, bounds)
        rest = np.flatnonzero(np.isinf(way_m))
        limit_m = straight_m[rest] + np.clip(spare_m[blocked[rest]], 0, _FARTHEST_M)
        way_m[rest] = round_outlines_m(
            self._graph, self._landmark_xy, landmark[rest], cell_xy[rest], limit_m
        )
        extra_m[blocked] = np.where(way_m - straight_m < 1e-9, 0, way_m - straight_m)
        return extra_m

    def _in_the_way(
        self, graph: VisibilityGraph, landmark: Ints, cell_xy: Floats
    ) -> tuple[Ints, Floats]:
        """Return the pairs whose line is blocked and, for ``box``, the bounds of what blocks it."""
        is_blocked = np.zeros(len(landmark), bool)
        bounds = np.full((len(landmark) if self._detour == "box" else 0, 4), np.nan)

        def stop(pair: Ints, part: Ints) -> Bools:
            real = ~graph.holds(part, cell_xy[pair])
            pair, part = pair[real], part[real]
            is_blocked[pair] = True
            if self._detour != "box":
                return real
            bounds[pair, :2] = np.fmin(bounds[pair, :2], self._bounds[part, :2])
            bounds[pair, 2:] = np.fmax(bounds[pair, 2:], self._bounds[part, 2:])
            return np.zeros_like(real)

        graph.walls.trace(
            self._landmark_xy, landmark, cell_xy, unseen=graph.landmark_holders.holds, stop=stop
        )
        blocked = np.flatnonzero(is_blocked)
        return blocked, bounds[blocked] if self._detour == "box" else bounds
