"""Rivers and levees: a flood on the far side of one is no concern of a landmark."""

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Ints, Shapes
from floodmark.geometry.parts import point_tree, single_parts
from floodmark.geometry.sight import Holders, Walls

_TOUCH_M = 0.001  # a point this near to a barrier is on it


class Barriers:
    """Lines and polygons on a plane, in metres, as seen from some landmarks.

    Doubt keeps the warning. A landmark or a cell centre that is on a line belongs to both sides,
    and a polygon does not exist for a landmark that stands in it.

    >>> river = np.array([shapely.LineString([(5, -9), (5, 9)])])
    >>> barriers = Barriers(river, np.array([[0.0, 0]]))
    >>> barriers.separates(np.array([0, 0, 0]), np.array([[4.0, 0], [5, 0], [6, 0]])).tolist()
    [False, False, True]
    """

    def __init__(self, shapes: Shapes, landmark_xy: Floats) -> None:
        parts, _ = single_parts(shapes)
        self._walls = Walls(parts, touch_m=_TOUCH_M)
        self._landmark_xy = np.asarray(landmark_xy, np.float64)
        polygons = np.flatnonzero(shapely.get_dimensions(parts) == 2)
        polygon, landmark = point_tree(self._landmark_xy).query(
            parts[polygons], predicate="dwithin", distance=_TOUCH_M
        )
        self._holders = Holders(landmark, polygons[polygon], len(landmark_xy))

    def separates(self, landmark: Ints, cell_xy: Floats) -> Bools:
        """Tell, for each pair, whether the line from the landmark to the cell crosses a barrier."""
        crossed = np.zeros(len(landmark), bool)

        def stop(pair: Ints, _part: Ints) -> Bools:
            crossed[pair] = True
            return crossed[pair]

        self._walls.trace(
            self._landmark_xy, landmark, cell_xy, unseen=self._holders.holds, stop=stop
        )
        return crossed
