"""The indexed join as compiled loops. They need the extra ``fast``."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, cast

import numba
import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.warning.details import Details
from floodmark.warning.members import Share
from floodmark.warning.packed import (
    DISTANCE_MASK,
    DISTANCE_SCALE,
    SECTOR_SHIFT,
    Layer,
    PackedIndex,
    Packer,
)
from floodmark.warning.sums import SectorSums

_STRIDE = 32
_WORTH_A_THREAD = 50_000
_Loop = TypeVar("_Loop", bound=Callable[..., object])


def compiled_sums(layer: Layer, wet: Ints, area_m2: Floats) -> SectorSums:
    """Sum as ``SectorSums.add`` does, for the landmarks that a layer was built for."""
    wet = _checked(layer.packed, wet)

    def join(part: slice) -> Floats:
        totals = np.zeros((layer.source_count, 8, 3))  # side by side, in one cache line
        _sum(*layer.packed, wet[part], area_m2[part], totals.reshape(-1, 3))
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


def add_details(details: Details, layer: Layer, cell_count: Ints) -> None:
    """Do as ``details.add`` does with a layer's pairs, given how many each landmark has."""
    source, landmark = layer.source, layer.landmark
    count = np.zeros(layer.source_count, np.int64)
    count[source] = cell_count[landmark]
    by_sector = np.full((layer.source_count, 8, 3), (0, 0, np.inf))
    extremes = np.full((layer.source_count, 2), (-np.inf, np.inf), np.float32)
    start = np.cumsum(count) - count
    stop, cell = start.copy(), np.empty(count.sum() if details.members else 0, np.uint32)
    _detail(
        *layer.packed,
        _checked(layer.packed, details.flood.wet),
        (details.wet_x, details.wet_y, details.wet_depth_m, details.wet_arrival_s),
        count > 0,
        (by_sector.reshape(-1, 3), extremes, details.covered, stop, cell),
    )
    x_sum, y_sum, nearest = by_sector[source].transpose(2, 0, 1)
    details.x_sum[landmark], details.y_sum[landmark] = x_sum, y_sum
    details.nearest_m[landmark] = nearest * DISTANCE_SCALE
    details.max_depth_m[landmark], details.arrival_s[landmark] = extremes[source].T
    if details.members:
        share = Share(np.zeros_like(cell_count), np.zeros_like(cell_count), cell)
        share.start[landmark], share.stop[landmark] = start[source], stop[source]
        details.members.shares.append(share)


def warm_up() -> None:
    """Compile the loops, or load them from Numba's cache, for an index of the usual types."""
    packed = Packer(cell_count=1, landmark_count=1).last_piece()
    for array in packed:
        array.flags.writeable = False  # as a mapped file is
    ints, floats, singles, flags = (np.empty(0, kind) for kind in ("i8", "f8", "f4", "?"))
    totals, extremes = np.empty((0, 3)), np.empty((0, 2), np.float32)
    _sum(*packed, ints, floats, totals)
    results = totals, extremes, flags, ints, np.empty(0, np.uint32)
    _detail(*packed, ints, (floats, floats, singles, singles), flags, results)


def _checked(packed: PackedIndex, wet: Ints) -> Ints:
    """The loops check no bounds themselves."""
    if len(wet) and (wet[0] < 0 or wet[-1] >= packed.stretch_cell[-1]):
        raise IndexError("a wet cell is not in the indexed mesh")
    return wet.astype(np.int64, copy=False)


def _compiled(loop: _Loop) -> _Loop:
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy", inline="always")(loop)
    except RuntimeError:  # there is nowhere to cache the machine code
        compiled = numba.njit(nogil=True, error_model="numpy", inline="always")(loop)
    return cast(_Loop, compiled)


@_compiled
def _seek(
    stretch_cell: Ints, stretch_pair: Ints, stretch: int, cell: int
) -> tuple[int, int, int, int, int]:
    """Return a cell's stretch, its first cell, the next one's, its first pair and its width."""
    # Wet cells ascend, and the next is usually close: stride ahead, then step.
    while stretch + _STRIDE < len(stretch_cell) - 1 and stretch_cell[stretch + _STRIDE] <= cell:
        stretch += _STRIDE
    while stretch_cell[np.uint64(stretch + 1)] <= cell:
        stretch += 1
    first_cell, next_cell = int(stretch_cell[stretch]), int(stretch_cell[stretch + 1])
    first_pair = int(stretch_pair[stretch])
    width = int((stretch_pair[stretch + 1] - first_pair) / (next_cell - first_cell))
    return stretch, first_cell, next_cell, first_pair, width


@_compiled
def _sum(
    stretch_cell: Ints,
    stretch_pair: Ints,
    landmark: Ints,
    word: Ints,
    wet: Ints,
    area_m2: Floats,
    totals: Floats,
) -> None:
    stretch = first_cell = next_cell = first_pair = width = 0
    for at in range(len(wet)):
        cell = wet[at]
        if cell >= next_cell:
            found = _seek(stretch_cell, stretch_pair, stretch, cell)
            stretch, first_cell, next_cell, first_pair, width = found
        start = first_pair + (cell - first_cell) * width
        area = area_m2[at]
        for pair in range(start, start + width):
            bits = word[np.uint64(pair)]  # an unsigned index needs no check for wrapping
            slot = np.uint64(landmark[np.uint64(pair)] * 8 + (bits >> SECTOR_SHIFT))
            totals[slot, 0] += area
            totals[slot, 1] += 1
            totals[slot, 2] += np.uint32(bits & DISTANCE_MASK).view(np.float32)


@_compiled
def _detail(
    stretch_cell: Ints,
    stretch_pair: Ints,
    landmark: Ints,
    word: Ints,
    wet: Ints,
    figures: tuple[Floats, Floats, Floats, Floats],
    is_wanted: Bools,
    results: tuple[Floats, Floats, Bools, Ints, Ints],
) -> None:
    x, y, depth_m, arrival_s = figures
    by_sector, extremes, covered, next_member, members = results
    stretch = first_cell = next_cell = first_pair = width = 0
    for at in range(len(wet)):
        cell = wet[at]
        if cell >= next_cell:
            found = _seek(stretch_cell, stretch_pair, stretch, cell)
            stretch, first_cell, next_cell, first_pair, width = found
        start = first_pair + (cell - first_cell) * width
        depth = depth_m[at] if len(depth_m) else np.float32(-np.inf)
        arrival = arrival_s[at] if len(arrival_s) else np.float32(np.inf)
        for pair in range(start, start + width):
            which, bits = landmark[np.uint64(pair)], word[np.uint64(pair)]
            if not is_wanted[which]:
                continue
            slot = np.uint64(which * 8 + (bits >> SECTOR_SHIFT))
            distance = np.uint32(bits & DISTANCE_MASK).view(np.float32)
            by_sector[slot, 0] += x[at]
            by_sector[slot, 1] += y[at]
            by_sector[slot, 2] = min(by_sector[slot, 2], distance)
            extremes[which, 0] = max(extremes[which, 0], depth)
            extremes[which, 1] = min(extremes[which, 1], arrival)
            covered[at] = True
            if len(members):
                members[next_member[which]] = at
                next_member[which] += 1
