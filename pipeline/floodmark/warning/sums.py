"""Area, cell count and mean distance for each landmark and sector, and the ranking."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.geometry.ground import SECTORS
from floodmark.warning.pairs import Pairs


@dataclass(frozen=True, eq=False)
class SectorSums:
    """Running sums, each of shape (n_landmark, 8)."""

    area_m2: Floats
    cell_count: Ints
    distance_sum_m: Floats
    share_surplus: Floats
    """What to take from the cell count to get the number of distances in the sum."""

    @classmethod
    def zeros(cls, landmark_count: int) -> "SectorSums":
        shape = landmark_count, len(SECTORS)
        return cls(np.zeros(shape), np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape))

    def add(self, pairs: Pairs, area_m2: Floats) -> None:
        """Count a batch of pairs, given the area of every cell."""
        slot = slot_of(pairs)
        distance_m = pairs.distance_m.astype(np.float64)
        if pairs.share is not None:
            distance_m *= pairs.share
            np.add.at(self.share_surplus.ravel(), slot, 1 - pairs.share)
        np.add.at(self.area_m2.ravel(), slot, area_m2.take(pairs.cell))
        np.add.at(self.cell_count.ravel(), slot, 1)
        np.add.at(self.distance_sum_m.ravel(), slot, distance_m)

    def take_rows(self, landmark: Ints, other: "SectorSums", source: Ints) -> None:
        """Give some landmarks the sums of some of another's."""
        for name, figure in vars(self).items():
            figure[landmark] = getattr(other, name)[source]

    @property
    def distance_m(self) -> Floats:
        """The plain mean of the distances; NaN in a sector with no water."""
        with np.errstate(invalid="ignore"):
            return self.distance_sum_m / (self.cell_count - self.share_surplus)

    def ranking(self) -> Ints:
        """Return the warned landmarks, largest area first. Ties to the m² keep the file's order."""
        # Adding eight columns is several times quicker than a sum along so short an axis.
        warned = np.flatnonzero(reduce(np.add, self.cell_count.T))
        area_m2 = reduce(np.add, self.area_m2.T)[warned]
        return warned[np.argsort(-np.rint(area_m2), kind="stable")]


def slot_of(pairs: Pairs) -> Ints:
    """Return each pair's place in a flattened (n_landmark, 8) array."""
    slot: Ints = pairs.landmark * len(SECTORS) + pairs.sector
    return slot
