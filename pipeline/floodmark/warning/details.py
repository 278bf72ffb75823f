"""What a warning says beyond its sums: nearest water, bearings, depth and arrival."""

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.geometry.ground import SECTORS
from floodmark.warning.flood import Flood
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import slot_of


class Details:
    """Running figures by landmark, or by landmark and sector. Infinite means none yet."""

    def __init__(self, flood: Flood, landmarks: Landmarks) -> None:
        self._flood, self._landmarks = flood, landmarks
        self._x = landmarks.ground.unwrap(flood.measures.x, landmarks.plane.origin_x)
        shape = len(landmarks), len(SECTORS)
        self._x_sum, self._y_sum = np.zeros(shape), np.zeros(shape)
        self.nearest_m = np.full(shape, np.inf)
        self.max_depth_m = np.full(len(landmarks), -np.inf, np.float32)
        self.arrival_s = np.full(len(landmarks), np.inf, np.float32)
        self.covered = np.zeros(len(flood.wet), bool)
        self._depth_m = _without_nan(flood.depth_m, -np.inf)
        self._arrival_s = _without_nan(flood.arrival_s, np.inf)

    def add(self, pairs: Pairs) -> None:
        slot = slot_of(pairs)
        self.covered[pairs.cell] = True
        np.add.at(self._x_sum.ravel(), slot, self._x.take(pairs.cell))
        np.add.at(self._y_sum.ravel(), slot, self._flood.measures.y.take(pairs.cell))
        np.minimum.at(self.nearest_m.ravel(), slot, pairs.distance_m.astype(np.float64))
        if self._depth_m is not None:
            np.maximum.at(self.max_depth_m, pairs.landmark, self._depth_m.take(pairs.cell))
        if self._arrival_s is not None:
            np.minimum.at(self.arrival_s, pairs.landmark, self._arrival_s.take(pairs.cell))

    def bearing_deg(self, cell_count: Ints) -> Floats:
        """Return the bearing to the mean of each sector's cell centres; NaN where it has none."""
        landmark, sector = np.nonzero(cell_count)
        count = cell_count[landmark, sector]
        middle = self._landmarks.ground.to_space(
            self._x_sum[landmark, sector] / count, self._y_sum[landmark, sector] / count
        )
        bearing = self._landmarks.viewpoints.look(landmark, middle)[1]
        # A mean of degrees can stray from its sector's very edge, or anywhere beside a pole.
        off_axis = np.clip((bearing - 45 * sector + 180) % 360 - 180, -22.5, 22.5 - 1e-9)
        result = np.full(cell_count.shape, np.nan)
        result[landmark, sector] = (45 * sector + off_axis + 360) % 360
        return result


def _without_nan(values: Floats | None, stand_in: float) -> Floats | None:
    return None if values is None else np.where(np.isnan(values), stand_in, values).astype("f4")
