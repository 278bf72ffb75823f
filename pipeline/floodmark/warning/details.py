"""What a warning says beyond its sums: nearest water, bearings, depth and arrival."""

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.geometry.ground import SECTORS
from floodmark.warning.flood import Flood
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.members import Members
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import slot_of


class Details:
    """Running figures by landmark, or by landmark and sector. Infinite means none yet."""

    def __init__(self, flood: Flood, landmarks: Landmarks, *, keeps_members: bool = False) -> None:
        self.flood, self.landmarks = flood, landmarks
        x, self.wet_y = flood.centres
        self.wet_x = landmarks.ground.unwrap(x, landmarks.plane.origin_x)
        self.wet_depth_m = _without_nan(flood.depth_m, -np.inf)
        self.wet_arrival_s = _without_nan(flood.arrival_s, np.inf)
        shape = len(landmarks), len(SECTORS)
        self.x_sum, self.y_sum = np.zeros(shape), np.zeros(shape)
        self.nearest_m = np.full(shape, np.inf)
        self.max_depth_m = np.full(len(landmarks), -np.inf, np.float32)
        self.arrival_s = np.full(len(landmarks), np.inf, np.float32)
        self.covered = np.zeros(len(flood.wet), bool)
        self.members = Members(len(landmarks)) if keeps_members else None
        """Each landmark's cells, which only digests and alerts need."""

    def add(self, pairs: Pairs) -> None:
        slot = slot_of(pairs)
        self.covered[pairs.cell] = True
        np.add.at(self.x_sum.ravel(), slot, self.wet_x.take(pairs.cell))
        np.add.at(self.y_sum.ravel(), slot, self.wet_y.take(pairs.cell))
        np.minimum.at(self.nearest_m.ravel(), slot, pairs.distance_m.astype(np.float64))
        if len(self.wet_depth_m):
            np.maximum.at(self.max_depth_m, pairs.landmark, self.wet_depth_m.take(pairs.cell))
        if len(self.wet_arrival_s):
            np.minimum.at(self.arrival_s, pairs.landmark, self.wet_arrival_s.take(pairs.cell))
        if self.members:
            self.members.add(pairs)

    def bearing_deg(self, cell_count: Ints) -> Floats:
        """Return the bearing to the mean of each sector's cell centres; NaN where it has none."""
        landmark, sector = np.nonzero(cell_count)
        count = cell_count[landmark, sector]
        middle = self.landmarks.ground.to_space(
            self.x_sum[landmark, sector] / count, self.y_sum[landmark, sector] / count
        )
        bearing = self.landmarks.viewpoints.look(landmark, middle)[1]
        # A mean of degrees can stray from its sector's very edge, or anywhere beside a pole.
        off_axis = np.clip((bearing - 45 * sector + 180) % 360 - 180, -22.5, 22.5 - 1e-9)
        result = np.full(cell_count.shape, np.nan)
        result[landmark, sector] = (45 * sector + off_axis + 360) % 360
        return result


def _without_nan(values: Floats | None, stand_in: float) -> Floats:
    """A figure that the flood lacks is an empty array."""
    if values is None:
        return np.empty(0, np.float32)
    return np.where(np.isnan(values), stand_in, values).astype(np.float32)
