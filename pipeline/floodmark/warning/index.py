"""A C2L index as the Python engine uses it."""

import importlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from floodmark.arrays import Floats, Ints, expand_ranges
from floodmark.warning.packed import PackedIndex
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import SectorSums

_JOINS_BEFORE_COMPILING = 10
_join_count = itertools.count(1)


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

    @cached_property
    def is_whole(self) -> bool:
        """Whether it serves just the landmarks that it was built for, in their order."""
        everyone = np.arange(self.source_count)
        return np.array_equal(self.source, everyone) and np.array_equal(self.landmark, everyone)

    def compiled_sums(self, wet: Ints, area_m2: Floats) -> SectorSums:
        """Sum for the landmarks that it was built for."""
        from floodmark.warning.kernel import compiled_sums

        return compiled_sums(self.packed, self.source_count, wet, area_m2)

    def pairs(self, wet: Ints) -> Iterator[Pairs]:
        if self.is_whole:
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

    def sums(self, wet: Ints, area_m2: Floats, *, compiled: bool | None = None) -> SectorSums:
        """Join wet cells to the index; by default with the compiled loop, if that pays."""
        if compiled is None:
            compiled = _is_kernel_worthwhile()
        if compiled and len(self.layers) == 1 and self.layers[0].is_whole:
            return self.layers[0].compiled_sums(wet, area_m2)
        sums = SectorSums.zeros(self.landmark_count)
        if compiled:
            for layer in self.layers:
                sums.take_rows(layer.landmark, layer.compiled_sums(wet, area_m2), layer.source)
        else:
            for pairs in self.pairs(wet):
                sums.add(pairs, area_m2)
        return sums


def _is_kernel_worthwhile() -> bool:
    """Loading Numba takes as long as many joins, so only a process that keeps joining does it."""
    return next(_join_count) > _JOINS_BEFORE_COMPILING and _has_kernel()


@cache
def _has_kernel() -> bool:
    try:
        importlib.import_module("floodmark.warning.kernel")
    except ImportError:
        return False
    return True
