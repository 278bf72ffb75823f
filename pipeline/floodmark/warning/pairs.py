"""Pairs: which cells count for which landmarks. Every method is a source of them."""

from typing import NamedTuple

from floodmark.arrays import Bools, Floats, Ints
from floodmark.geometry.ground import sector_of
from floodmark.warning.landmarks import Landmarks


class Pairs(NamedTuple):
    """A batch of pairs. Methods yield batches, so that memory does not follow the pair count."""

    cell: Ints
    """Positions among the cells that were joined, which are usually the wet ones."""
    landmark: Ints
    """Positions among the landmarks."""
    sector: Ints
    distance_m: Floats
    share: Floats | None = None
    """Each pair's weight in a mean distance, where it is not 1."""

    def only(self, keep: Bools | Ints) -> "Pairs":
        share = None if self.share is None else self.share[keep]
        return Pairs(
            self.cell[keep], self.landmark[keep], self.sector[keep], self.distance_m[keep], share
        )


def measure_pairs(landmarks: Landmarks, landmark: Ints, centres: Floats, cell: Ints) -> Pairs:
    """Make pairs with the distance to each centre, which is given in space coordinates."""
    distance_m, bearing_deg = landmarks.viewpoints.look(landmark, centres.take(cell, axis=1))
    return Pairs(cell, landmark, sector_of(bearing_deg), distance_m)
