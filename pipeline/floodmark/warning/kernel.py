"""The indexed join as one compiled loop. It needs the extra ``fast``."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.warning.packed import DISTANCE_MASK, DISTANCE_SCALE, SECTOR_SHIFT, PackedIndex
from floodmark.warning.sums import SectorSums

_STRIDE = 32
_WORTH_A_THREAD = 50_000


def compiled_sums(
    packed: PackedIndex, landmark_count: int, wet: Ints, area_m2: Floats
) -> SectorSums:
    """Give the sums of ``SectorSums.add`` over ``packed.pairs(wet)``."""
    wet = wet.astype(np.int64, copy=False)

    def join(part: slice) -> Floats:
        totals = np.zeros((landmark_count, 8, 3))  # side by side: a pair touches one cache line
        _compiled(*packed, wet[part], area_m2[part], totals.reshape(-1, 3))
        return totals

    if len(wet) < _WORTH_A_THREAD:
        totals = join(slice(None))
    else:
        with ThreadPoolExecutor(1) as helper:
            second_half = helper.submit(join, slice(len(wet) // 2, None))
            totals = join(slice(len(wet) // 2))
            totals += second_half.result()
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
            # Wet cells ascend, and the next is usually close: stride ahead, then step.
            while stretch + _STRIDE < last and stretch_cell[stretch + _STRIDE] <= cell:
                stretch += _STRIDE
            while stretch_cell[np.uint64(stretch + 1)] <= cell:
                stretch += 1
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
