"""The packed index: every pair of a C2L index in six bytes, ordered by cell.

Rows are run-length coded. A *stretch* is a range of cell ids that all have the same number of
pairs, so the row pointers cost about a byte a pair however sparse the landmarks are.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from floodmark.arrays import Floats, Ints, expand_ranges
from floodmark.warning.pairs import Pairs

# Scaled down by this power of two, a float32 distance leaves its top three bits to the sector.
DISTANCE_SCALE = 2.0**90
SECTOR_SHIFT = 29
DISTANCE_MASK = (1 << SECTOR_SHIFT) - 1
_BATCH = 32_768


class PackedIndex(NamedTuple):
    """The arrays of a packed index. The first stretch starts at cell 0; the last has no pairs."""

    stretch_cell: Ints
    """The first cell of each stretch, and then the end of the last."""
    stretch_pair: Ints
    """The first pair of each stretch, and then the number of pairs."""
    landmark: Ints
    word: Ints
    """Sector and distance, as uint32."""

    def pairs(self, wet: Ints) -> Iterator[Pairs]:
        """Yield the pairs of some ascending cell ids."""
        for start in range(0, len(wet), _BATCH):
            first, count = self._rows(wet[start : start + _BATCH])
            step = max(1, len(count) * _BATCH // max(1, int(count.sum())))
            for at in range(0, len(count), step):
                size = count[at : at + step]
                pair = expand_ranges(first[at : at + step], size)
                word = self.word.take(pair)
                yield Pairs(
                    np.arange(start + at, start + at + len(size)).repeat(size),
                    self.landmark.take(pair).astype(np.int64),
                    word >> SECTOR_SHIFT,
                    (word & DISTANCE_MASK).view(np.float32) * np.float32(DISTANCE_SCALE),
                )

    def _rows(self, ids: Ints) -> tuple[Ints, Ints]:
        """Return where each cell's pairs start, and how many it has."""
        # Keys of the array's own type, or NumPy would convert the whole array for each search.
        keys = ids.astype(self.stretch_cell.dtype)
        low, high = self.stretch_cell.searchsorted(keys[[0, -1]], "right")
        cell = self.stretch_cell[low - 1 : high + 1]
        pair = self.stretch_pair[low - 1 : high + 1]
        stretch = cell.searchsorted(keys, "right") - 1
        first_cell, first_pair = cell.take(stretch), pair.take(stretch)
        count = (pair[1:].take(stretch) - first_pair) // (cell[1:].take(stretch) - first_cell)
        return (first_pair + (keys - first_cell) * count).astype(np.int64), count.astype(np.int64)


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


class Packer:
    """Makes pieces whose arrays, joined end to end, are the index."""

    def __init__(self, cell_count: int, landmark_count: int) -> None:
        position = "<u4" if cell_count < 2**32 - 1 else "<i8"
        self._types = position, position, "<u2" if landmark_count <= 2**16 else "<u4", "<u4"
        self._cell_count = cell_count
        self._next_cell = self._next_pair = 0

    def piece(self, pairs: Pairs) -> PackedIndex:
        """Pack the next batch. Cell ids ascend, and no cell is split between two batches."""
        if len(pairs.cell) == 0:
            return self._typed([], [], [], [])
        cell, pair = _stretches(pairs.cell, self._next_cell)
        word = _word(pairs.sector, pairs.distance_m)
        piece = self._typed(cell, self._next_pair + pair, pairs.landmark, word)
        self._next_cell = int(pairs.cell[-1]) + 1
        self._next_pair += len(pairs.cell)
        return piece

    def last_piece(self) -> PackedIndex:
        return self._typed([self._next_cell, self._cell_count + 1], [self._next_pair] * 2, [], [])

    def _typed(self, *arrays: Ints | list[int]) -> PackedIndex:
        return PackedIndex(*(np.asarray(a, t) for a, t in zip(arrays, self._types, strict=True)))


def _word(sector: Ints, distance_m: Floats) -> Ints:
    bits = (distance_m.astype(np.float32) / np.float32(DISTANCE_SCALE)).view(np.uint32)
    return np.asarray(bits | sector.astype(np.uint32) << SECTOR_SHIFT)


def _stretches(cell_of_pair: Ints, first_cell: int) -> tuple[Ints, Ints]:
    """Return the first cell and pair of each stretch from ``first_cell`` on, gaps included."""
    pair = np.flatnonzero(np.diff(cell_of_pair, prepend=-1))
    cell, count = cell_of_pair[pair], np.diff(pair, append=len(cell_of_pair))
    after_previous = np.append(first_cell, cell[:-1] + 1)
    follows_gap = cell > after_previous
    is_start = np.column_stack([follows_gap, follows_gap | (np.diff(count, prepend=0) != 0)])
    return np.column_stack([after_previous, cell])[is_start], pair.repeat(2)[is_start.ravel()]
