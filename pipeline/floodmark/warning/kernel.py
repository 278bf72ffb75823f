"""The indexed join as one compiled loop. It needs the extra ``fast``."""

import numba
import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.warning.packed import DISTANCE_MASK, DISTANCE_SCALE, SECTOR_SHIFT, PackedIndex
from floodmark.warning.sums import SectorSums


def compiled_sums(
    packed: PackedIndex, landmark_count: int, wet: Ints, area_m2: Floats
) -> SectorSums:
    """Give the same sums as ``SectorSums.add`` over ``packed.pairs(wet)``, bit for bit."""
    totals = np.zeros((landmark_count, 8, 3))  # side by side, so that a pair touches one cache line
    _compiled(*packed, wet.astype(np.int64, copy=False), area_m2, totals.reshape(-1, 3))
    area, count, distance = totals.transpose(2, 0, 1)
    return SectorSums(area, count.astype(np.int64), distance * DISTANCE_SCALE, np.zeros(area.shape))


def _accumulate(
    stretch_cell: Ints,
    stretch_pair: Ints,
    landmark: Ints,
    word: Ints,
    wet: Ints,
    area_m2: Floats,
    totals: Floats,
) -> None:
    last = len(stretch_cell) - 1
    if len(wet) and (wet[0] < 0 or wet[-1] >= stretch_cell[last]):
        raise IndexError("a wet cell is not in the indexed mesh")
    stretch = first_cell = next_cell = first_pair = width = 0
    for at in range(len(wet)):
        cell = wet[at]
        if cell >= next_cell:
            # Gallop ahead, then halve back: wet cells ascend, and the next is usually close.
            step = 1
            while stretch_cell[min(stretch + step, last)] <= cell:
                stretch += step
                step *= 2
            while step > 1:
                step //= 2
                stretch += step * (stretch_cell[min(stretch + step, last)] <= cell)
            first_cell, next_cell = int(stretch_cell[stretch]), int(stretch_cell[stretch + 1])
            first_pair = int(stretch_pair[stretch])
            width = int((stretch_pair[stretch + 1] - first_pair) / (next_cell - first_cell))
        start = first_pair + (cell - first_cell) * width
        area = area_m2[at]
        for pair in range(start, start + width):
            bits = word[np.uint64(pair)]  # an unsigned index needs no check for wrapping
            slot = np.uint64(landmark[np.uint64(pair)] * 8 + (bits >> SECTOR_SHIFT))
            totals[slot, 0] += area
            totals[slot, 1] += 1
            totals[slot, 2] += np.uint32(bits & DISTANCE_MASK).view(np.float32)


try:
    _compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(_accumulate)
except RuntimeError:  # there is nowhere to cache the machine code
    _compiled = numba.njit(nogil=True, error_model="numpy")(_accumulate)
