"""A C2L index as the Python engine uses it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Floats, Ints, expand_ranges
from floodmark.warning.packed import PackedIndex
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import SectorSums


@dataclass(frozen=True, eq=False)
class Layer:
    """Packed pairs, and which landmarks they serve.

    Pairs depend only on where a landmark stands, so an index borrows them from earlier indexes
    for every landmark that has not moved.
    """

    packed: PackedIndex
    source_count: int
    """How many landmarks the pairs were built for."""
    source: Ints
    """Ascending positions among those, of the ones in use."""
    landmark: Ints
    """The landmark that each of ``source`` stands for."""

    def pairs(self, wet: Ints) -> Iterator[Pairs]:
        everyone = np.arange(self.source_count)
        if np.array_equal(self.source, everyone) and np.array_equal(self.landmark, everyone):
            yield from self.packed.pairs(wet)
            return
        start = np.searchsorted(self.source, np.arange(self.source_count + 1))
        users = np.diff(start)
        for pairs in self.packed.pairs(wet):
            count = users[pairs.landmark]
            landmark = self.landmark[expand_ranges(start[pairs.landmark], count)]
            yield pairs.only(np.arange(len(count)).repeat(count))._replace(landmark=landmark)


@dataclass(frozen=True, eq=False)
class Index:
    """Layers that between them serve each landmark once."""

    layers: Sequence[Layer]
    landmark_count: int

    def pairs(self, wet: Ints) -> Iterator[Pairs]:
        """Yield the pairs of some ascending cell ids."""
        for layer in self.layers:
            yield from layer.pairs(wet)

    def sums(self, wet: Ints, area_m2: Floats) -> SectorSums:
        """Join wet cells to the index."""
        sums = SectorSums.zeros(self.landmark_count)
        for pairs in self.pairs(wet):
            sums.add(pairs, area_m2)
        return sums
