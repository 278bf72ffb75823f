"""What a warning says beyond its sums: nearest water, bearings, depth and arrival."""

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.geometry.ground import SECTORS
from floodmark.report import CLOSE_M
from floodmark.warning.flood import Flood
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.members import Members
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import slot_of


class Details:
    """Running figures by landmark, or by landmark and sector. Infinite means none yet."""

    def __init__(
        self,
        flood: Flood,
        landmarks: Landmarks,
        *,
        keeps_members: bool = False,
        close_m: float = CLOSE_M,
    ) -> None:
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
        self.close_m = close_m
        # For an ensemble, a bit for each of its runs: 64 to a word, and a row for each word.
        runs = flood.wet_members if flood.wet_members is not None else np.empty((0, 0), np.uint8)
        padded = np.pad(runs, ((0, 0), (0, -runs.shape[1] % 8)))
        self._wet_runs = (
            padded.view(np.uint64).T.copy() if runs.size else np.empty((0, 0), np.uint64)
        )
        self._runs = np.zeros((len(self._wet_runs), 2, len(landmarks)), np.uint64)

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
        for wet, (close, nearby) in zip(self._wet_runs, self._runs, strict=True):
            bits, is_close = wet.take(pairs.cell), self.is_close(pairs.distance_m)
            np.bitwise_or.at(nearby, pairs.landmark, bits)
            np.bitwise_or.at(close, pairs.landmark[is_close], bits[is_close])

    def is_close(self, distance_m: Floats) -> Bools:
        """Compare in the precision of an index, so that every engine agrees."""
        return distance_m.astype(np.float32) <= np.float32(self.close_m)

    def run_counts(self) -> tuple[Ints, Ints]:
        """Count the runs of an ensemble that put water close to each landmark, and nearby."""
        close, nearby = np.bitwise_count(self._runs).sum(axis=0, dtype=np.int64)
        return close, nearby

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
