"""C2L, cell to landmark: a cell counts for every landmark whose radius it reaches into.

A cell counts when ``max(0, distance - reach) <= radius``, and that reduced distance is the one
reported. Its reach is half the diagonal of its bounding box. From Yu-Te Liu, *The Research on Flood
Forecasting Based on Landmarks* (National Taiwan Ocean University, 2014).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.geometry.cells import Cells, Measures
from floodmark.geometry.neighbours import Neighbours
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.pairs import Pairs, measure_pairs
from floodmark.warning.routes import Hindrances, Routes

_STRAIGHT_BATCH = 16_384  # stays in the processor's cache
_ROUTED_BATCH = 1_000_000  # spreads the fixed cost of routing
_SORTED_BATCH = 4_000_000


@dataclass(frozen=True, eq=False)
class CellToLandmark:
    """The rule that pairs the cells of one model with one set of landmarks.

    Indexes and forecasts without one both get their pairs here, and so give the same answer.
    """

    cells: Cells
    landmarks: Landmarks
    radius_m: float
    hindrances: Hindrances | None = None

    def pairs(
        self, ids: Ints, measures: Measures, detours: list[Pairs] | None = None
    ) -> Iterator[Pairs]:
        """Yield the pairs of some cells, in no particular order.

        ``detours`` receives those that hindrances lengthen, or drop: their distance is infinite.
        """
        for pairs, distance_m in self._with_routed_distance(ids, measures):
            if distance_m is None:
                yield pairs
                continue
            routed = pairs._replace(distance_m=distance_m)
            if detours is not None:
                detours.append(routed.only(distance_m != pairs.distance_m))
            yield routed.only(np.isfinite(distance_m))

    def candidate_cells(self) -> Iterator[Ints]:
        """Yield ascending batches of ids that hold every cell with a pair."""
        return self.cells.near(self.landmarks.viewpoints.space, self.radius_m)

    def index_pairs(self, ids: Ints) -> Iterator[Pairs]:
        """Yield the pairs of some cells under their ids, ordered by cell and then landmark."""
        measures = self.cells.measure(ids)
        if len(ids) > 1 and self._candidate_count(measures) > _SORTED_BATCH:
            for half in np.array_split(ids, 2):
                yield from self.index_pairs(half)
        elif batches := [pairs[:4] for pairs in self.pairs(ids, measures)]:
            pairs = Pairs(*map(np.concatenate, zip(*batches, strict=True)))
            pairs = pairs.only(np.argsort(pairs.cell * len(self.landmarks) + pairs.landmark))
            yield pairs._replace(cell=ids[pairs.cell])

    def estimate_pair_count(self) -> int:
        """Estimate the size of the whole index from a sample of cells, ignoring hindrances."""
        count = self.cells.count
        if count == 0:
            return 0
        sample = np.random.default_rng(0).integers(count, size=min(count, 50_000))
        straight = CellToLandmark(self.cells, self.landmarks, self.radius_m)
        found = sum(len(pairs.cell) for pairs in straight.pairs(sample, self.cells.measure(sample)))
        return round(found * count / len(sample))

    @cached_property
    def _routes(self) -> Routes | None:
        return Routes(self.hindrances, self.cells, self.landmarks) if self.hindrances else None

    def _with_routed_distance(
        self, ids: Ints, measures: Measures
    ) -> Iterator[tuple[Pairs, Floats | None]]:
        """Yield straight pairs, and their distances once hindrances are honoured, if any."""
        centres = self.landmarks.ground.to_space(measures.x, measures.y)
        reach_m = measures.reach_m
        routes = self._routes
        cell_xy = routes.place(measures) if routes else None
        for members, neighbours in self._neighbours(centres, reach_m):
            for landmark, cell in neighbours.batches(_ROUTED_BATCH if routes else _STRAIGHT_BATCH):
                cell = cell if members is None else members.take(cell)
                pairs = measure_pairs(self.landmarks, landmark, centres, cell)
                beyond_m = pairs.distance_m - reach_m.take(cell)
                keep = np.flatnonzero(beyond_m <= self.radius_m)
                pairs = pairs._replace(distance_m=_as_reported(beyond_m)).only(keep)
                if routes is None or cell_xy is None:
                    yield pairs, None
                    continue
                spare_m = self.radius_m - beyond_m[keep]
                extra_m = routes.extra_m(
                    pairs.landmark, ids[pairs.cell], cell_xy[pairs.cell], spare_m
                )
                routed_m = _as_reported(beyond_m[keep] + extra_m)
                yield pairs, np.where(extra_m <= spare_m, routed_m, np.inf)

    def _neighbours(
        self, centres: Floats, reach_m: Floats
    ) -> Iterator[tuple[Ints | None, Neighbours]]:
        """Search by classes of cell size, so that one huge cell does not widen every search."""
        if len(reach_m) == 0:
            return
        space, radius_m = self.landmarks.viewpoints.space, self.radius_m
        if radius_m + reach_m.max() <= 1.25 * (radius_m + reach_m.min()):
            yield None, Neighbours(space, centres, radius_m + float(reach_m.max()))
            return
        size_class = np.floor(3 * np.log2(1 + radius_m + reach_m))
        for value in np.unique(size_class):
            members = np.flatnonzero(size_class == value)
            widest_m = radius_m + float(reach_m[members].max())
            yield members, Neighbours(space, centres[:, members], widest_m)

    def _candidate_count(self, measures: Measures) -> int:
        centres = self.landmarks.ground.to_space(measures.x, measures.y)
        return sum(found.count for _, found in self._neighbours(centres, measures.reach_m))


def _as_reported(beyond_m: Floats) -> Floats:
    """Floor at zero, in the single precision that an index keeps."""
    return np.maximum(beyond_m, 0).astype(np.float32)
