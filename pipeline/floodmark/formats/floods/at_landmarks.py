"""The water at each landmark: how deep, over how much of it, when, and in how many members."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from floodmark.arrays import Bools, Floats, Ints, position_in
from floodmark.formats.floods.limits import DEEPEST_M
from floodmark.formats.floods.overlay import SLIVER, overlaps
from floodmark.formats.floods.result import WET_NO_DEPTH, Listed, Polygons
from floodmark.formats.floods.samples import Samples
from floodmark.geometry.parts import single_parts
from floodmark.warning.flood import Flood

_NAN = np.float32("nan")


class SparseRows:
    """A table of zeros in which only the rows that are written to take any room."""

    def __init__(self, row_count: int, width: int, dtype: type) -> None:
        self._slot = np.zeros(row_count, np.int32)  # slot 0 stays blank, for all other rows
        self._used = 1
        self.table: NDArray[Any] = np.zeros((1, width), dtype)

    def slots(self, rows: Ints) -> Ints:
        """Make room for some rows, and return where they are in ``table``."""
        new = np.unique(rows[self._slot[rows] == 0])
        self._slot[new] = np.arange(self._used, self._used + len(new))
        self._used += len(new)
        if self._used > len(self.table):
            more = max(self._used - len(self.table), len(self.table) // 2)
            self.table = np.pad(self.table, ((0, more), (0, 0)))
        return self._slot[rows]

    def set_bit(self, rows: Ints, bit: int) -> None:
        """Set one bit in some rows of bytes, numbered as ``np.packbits`` does."""
        slots = self.slots(rows)
        self.table[slots, bit // 8] |= 128 >> bit % 8

    def take(self, rows: Ints) -> NDArray[Any]:
        return self.table[self._slot[rows]]


class History:
    """The worst depth at each landmark at each step, gathered from windows and members in turn."""

    def __init__(self, landmark_count: int, step_count: int, deepest: float) -> None:
        """Values above ``deepest`` are wet with no depth, and give way to a real wet depth."""
        self._deepest = deepest
        self._codes = SparseRows(landmark_count, -(-step_count // 8), np.uint8)
        self._depths = SparseRows(landmark_count, step_count, np.float32)
        self._gaps = SparseRows(landmark_count, -(-step_count // 8), np.uint8)

    def add(self, step: int, landmark: Ints, depth: Floats) -> None:
        """Take in the depths of some samples at one step."""
        if (is_code := depth > self._deepest).any():
            self._codes.set_bit(landmark[is_code], step)
        if (has_water := (depth > 0) & ~is_code).any():
            slots = self._depths.slots(landmark[has_water])
            np.maximum.at(self._depths.table[:, step], slots, depth[has_water])
        if (is_gap := np.isnan(depth)).any():
            self._gaps.set_bit(landmark[is_gap], step)

    def of(self, landmarks: Ints, limit: float) -> Floats:
        """Return a row of depths for each landmark. A step that is not known to be dry is NaN."""
        depth = self._depths.take(landmarks)
        is_open = ~(depth > limit)
        for bits, value in (self._gaps, _NAN), (self._codes, WET_NO_DEPTH):
            is_set = np.unpackbits(bits.take(landmarks), axis=1, count=depth.shape[1]) > 0
            depth[is_set & is_open] = value
        return depth


@dataclass(frozen=True, kw_only=True)
class Peaks:
    """The worst that happens at each sample."""

    depth_m: Floats
    is_wet: Bools
    is_known: Bools
    wet_part: Floats
    """The share of the sample that is wet, if it is."""
    is_left_out: Bools
    """Whether it is in permanent water."""


def with_peaks(flood: Flood, samples: Samples, peaks: Peaks) -> Flood:
    """Fill in the depth at each landmark, and whether and how much of it is flooded.

    The part of a footprint that stands in permanent water is passed over, unless that is all of it.
    """
    count, landmark = samples.landmark_count, samples.landmark
    counts = ~peaks.is_left_out | ~samples.any(~peaks.is_left_out)[landmark]
    sample_is_wet = peaks.is_wet & ~peaks.is_left_out
    is_wet = samples.any(sample_is_wet)
    is_known = is_wet | ~samples.any(counts & ~peaks.is_known)
    # A flooded landmark takes the depth of its flooded parts, and a real one before a code.
    sample_m = np.where(peaks.is_left_out, _NAN, peaks.depth_m)
    has_depth = samples.any(sample_is_wet & (sample_m <= DEEPEST_M))[landmark]
    speaks = np.where(
        is_wet[landmark], sample_is_wet & (~has_depth | (sample_m <= DEEPEST_M)), counts
    )
    depth_m = np.full(count, _NAN)
    np.fmax.at(depth_m, landmark[speaks], sample_m[speaks])
    depth_m[~is_known] = np.nan
    share = np.bincount(landmark, samples.weight * peaks.wet_part * sample_is_wet, count)
    share[is_wet & ~samples.any(~sample_is_wet | (peaks.wet_part < 1))] = 1
    never = np.full(count, _NAN)
    return replace(
        flood,
        probe_depth_m=depth_m,
        probe_is_wet=is_wet,
        probe_is_known=is_known,
        probe_wet_share=np.where(samples.has_footprint & is_known, np.minimum(share, 1), np.nan),
        probe_floods_s=never,
        probe_peaks_s=never,
        probe_drains_s=never,
        probe_wet_members=is_wet.astype(np.int64),
    )


def with_times(flood: Flood, times_s: Floats, is_wet: Bools, depth_m: Floats) -> Flood:
    """Fill in when each flooded landmark floods, peaks and drains.

    ``is_wet`` and ``depth_m`` have a row for each flooded landmark and a column for each step.
    A depth is NaN where the step is unknown, and above ``DEEPEST_M`` where only its depth is.
    """
    flooded = np.flatnonzero(flood.probe_is_wet)

    def first(flags: Bools) -> Floats:
        found = np.full(len(flood.probe_is_wet), _NAN)
        found[flooded] = np.where(flags.any(axis=1), times_s[flags.argmax(axis=1)], _NAN)
        return found

    depth_m = np.where(depth_m > DEEPEST_M, _NAN, depth_m)
    is_deepest = depth_m == np.fmax.reduce(depth_m, axis=1, keepdims=True)
    wet_later = np.logical_or.accumulate(is_wet[:, ::-1], axis=1)[:, ::-1]
    return replace(
        flood,
        step_times_s=times_s,
        probe_floods_s=first(is_wet),
        probe_peaks_s=first(is_wet & is_deepest),
        probe_drains_s=first(wet_later[:, :1] & ~wet_later & ~np.isnan(depth_m)),
        probe_steps_m=dict(zip(flooded.tolist(), depth_m, strict=True)),
    )


def with_listed(flood: Flood, samples: Samples, listed: Listed) -> Flood:
    """Fill in the water at each landmark from a file that lists its cells or draws polygons."""
    cell = samples.cell
    depth_m = np.full(len(cell), _NAN)
    if listed.depth_m is not None:
        depths = np.maximum(listed.depth_m.astype(np.float32), 0)
        depth_m = np.append(depths, np.float32(0))[position_in(listed.ids, cell)]
        if not listed.dry_outside:
            depth_m[cell < 0] = np.nan
    if samples.at is not None and listed.depth_at is not None:
        points = ~samples.is_piece & (samples.weight == 1)
        depth_m[points] = listed.depth_at(*samples.at)[samples.landmark[points]]
    # A point can be dry in a wet cell, where a polygon covers only part of the cell.
    is_wet = flood.is_wet(cell) & (depth_m != 0)
    is_dry = flood.is_dry(cell) | ((depth_m == 0) & ~samples.is_left_out)
    peaks = Peaks(
        depth_m=depth_m,
        is_wet=is_wet,
        is_known=is_dry | (is_wet & ~samples.is_left_out),
        wet_part=np.ones(len(cell)),
        is_left_out=samples.is_left_out,
    )
    flood = with_peaks(flood, samples, peaks)
    if listed.polygons is None or not samples.is_piece.any():
        return flood
    return _with_polygons(flood, samples, listed.polygons)


def _with_polygons(flood: Flood, samples: Samples, polygons: Polygons) -> Flood:
    """Lay footprints over the flood's own polygons, since a cell on their edge is partly dry."""
    which = np.flatnonzero(samples.any(samples.is_piece & ~samples.is_left_out))
    footprints = samples.footprints[which]
    whole_area = shapely.area(footprints)
    left_out = np.flatnonzero(samples.is_left_out & np.isin(samples.landmark, which))
    water = flood.cells.outlines(samples.cell[left_out])
    for at, outline in zip(position_in(which, samples.landmark[left_out]), water, strict=True):
        footprints[at] = footprints[at].difference(outline)

    parts, row = single_parts(polygons.shapes)
    part, footprint = shapely.STRtree(footprints).query(parts, predicate="intersects")
    shapely.prepare(parts)
    pieces = footprints[footprint]
    crosses = ~shapely.contains_properly(parts[part], pieces)
    pieces[crosses] = overlaps(parts[part[crosses]], pieces[crosses])
    is_real = shapely.area(pieces) > SLIVER * whole_area[footprint]
    pieces, footprint, row = pieces[is_real], footprint[is_real], row[part[is_real]]

    wet = polygons.is_wet[row]
    wet_count = np.bincount(footprint[wet], minlength=len(which))
    wet_area = np.bincount(footprint[wet], shapely.area(pieces[wet]), len(which)).astype(float)
    shared = np.flatnonzero(wet & (wet_count[footprint] > 1))
    shared = shared[np.argsort(footprint[shared], kind="stable")]
    for group in np.split(shared, np.flatnonzero(np.diff(footprint[shared])) + 1):
        if len(group):  # polygons may overlap, and must not count twice
            wet_area[footprint[group[0]]] = shapely.union_all(pieces[group]).area
    is_wet = wet_count > 0

    depth_m = np.full(len(which), _NAN)
    if polygons.depth_m is not None:
        depth_m[~is_wet] = 0
        speaks = (wet == is_wet[footprint]) & (polygons.depth_m[row] <= DEEPEST_M)
        np.fmax.at(depth_m, footprint[speaks], polygons.depth_m[row[speaks]])

    def put(old: NDArray[Any], new: NDArray[Any] | bool) -> NDArray[Any]:
        values = old.copy()
        values[which] = new
        return values

    is_known = is_wet | ~samples.any(_is_unknown(flood, samples))[which]
    return replace(
        flood,
        probe_depth_m=put(flood.probe_depth_m, np.where(is_known, depth_m, _NAN)),
        probe_is_wet=put(flood.probe_is_wet, is_wet),
        probe_is_known=put(flood.probe_is_known, is_known),
        probe_wet_share=put(
            flood.probe_wet_share, np.where(is_known, np.minimum(wet_area / whole_area, 1), np.nan)
        ),
        probe_wet_members=put(flood.probe_wet_members, is_wet),
    )


def _is_unknown(flood: Flood, samples: Samples) -> Bools:
    return ~(flood.is_wet(samples.cell) | flood.is_dry(samples.cell) | samples.is_left_out)
