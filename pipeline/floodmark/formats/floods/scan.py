"""Reading a result through time, one window of cells, one member and one step at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.formats.floods.at_landmarks import History, SparseRows
from floodmark.formats.floods.limits import DEEPEST_M
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.ranges import ranges_of_flags
from floodmark.formats.floods.result import WET_NO_DEPTH, Steps
from floodmark.formats.floods.samples import Samples
from floodmark.notes import Advance

if TYPE_CHECKING:
    from floodmark.formats.floods.over_terrain import Ground, OverTerrain


@dataclass
class Window:
    """What is kept of one window of cells."""

    wet: Ints
    peak: Floats
    first_step: Ints
    """When each wet cell was first wet; the count of steps if only a record of maxima shows it."""
    is_permanent: Bools
    """Which wet cells ``--permanent-water first-step`` leaves out."""
    wet_part: Floats
    """The flooded share of each wet cell. It is empty unless a terrain divides the cells."""
    wet_members: Ints
    unknown: Ints
    lowest: float
    """The least peak if no cell is wet here, else 0."""


class _Worst:
    """The worst of some steps or members, for cells or for samples."""

    peak: Floats
    has_gap: Bools

    def __init__(self, limit: float) -> None:
        self._limit, self._is_empty = limit, True

    def add(self, depth: Floats, is_gap: Bools) -> None:
        """Take in a step or a member, whose arrays may be kept and overwritten."""
        if self._is_empty:
            self.peak, self.has_gap, self._is_empty = depth, is_gap, False
            return
        self.has_gap |= is_gap
        if WET_NO_DEPTH in (np.fmax.reduce(side, initial=0) for side in (self.peak, depth)):
            # A known depth says more than "flooded", as when the class 0-0.5 rises to 0.5-1.
            lesser = np.minimum(self.peak, depth)
            np.fmax(self.peak, depth, out=self.peak)
            np.copyto(self.peak, lesser, where=(self.peak == WET_NO_DEPTH) & (lesser > self._limit))
        else:
            np.fmax(self.peak, depth, out=self.peak)


class Scan:
    """Gathers the worst of all members, for each window of cells and at each sample.

    Depths stay in the file's own unit and precision, so that a stored 0.1 does not exceed 0.1.
    """

    def __init__(
        self,
        members: Sequence[Steps],
        samples: Samples,
        options: FloodOptions,
        terrain: "OverTerrain | None",
        *,
        is_timed: bool,
    ) -> None:
        self._members, self._samples, self._terrain = members, samples, terrain
        self._is_first_step = options.permanent_water == "first-step"
        self._step_count = len(members[0].layers)
        self._byte_count = -(-len(members) // 8) if len(members) > 1 else 0
        self.limit = wet_limit(members[0], options)
        self.is_blank = np.ones((len(members), self._step_count), bool)
        """For each member and step, whether it has had no value at all."""
        count = len(samples.cell)
        self.sample_peak = np.full(count, np.nan, np.float32)
        self.sample_wet_part = np.ones(count, np.float32)
        self.is_left_out = samples.is_left_out.copy()
        deepest = max(DEEPEST_M / members[0].metres_per_unit, self.limit)
        history = History(samples.landmark_count, self._step_count, deepest)
        self.history = history if is_timed else None
        self.landmark_members = SparseRows(samples.landmark_count, self._byte_count, np.uint8)

    def read(self, window: slice, done: Advance) -> Window:
        """Find each cell's peak and arrival. A cell never wet and once unknown is unknown."""
        size, here = window.stop - window.start, self._samples.within(window)
        at = self._samples.cell[here] - window.start
        ground = self._terrain.ground(window) if self._terrain else None
        is_permanent = np.full(size if self._is_first_step else 0, True)
        if self._is_first_step:
            # Water that only some members start with is a flood, and not the sea.
            for steps in self._members:
                is_permanent &= next(_depths(steps, window, at, ground))[0] > self.limit
            self.is_left_out[here] |= is_permanent[at]
        counts = ~self.is_left_out[here]
        landmark = self._samples.landmark[here][counts]

        cells, samples, first_step = _Worst(self.limit), _Worst(self.limit), None
        bits = SparseRows(size if self._byte_count else 0, self._byte_count, np.uint8)
        for member in range(len(self._members)):
            in_cells, at_samples, dry_steps = self._member(member, window, ground, done)
            if self._byte_count:
                bits.set_bit(np.flatnonzero(in_cells.peak > self.limit), member)
                self.landmark_members.set_bit(
                    landmark[at_samples.peak[counts] > self.limit], member
                )
            cells.add(in_cells.peak, in_cells.has_gap)
            samples.add(at_samples.peak, at_samples.has_gap)
            first_step = dry_steps if first_step is None else np.minimum(first_step, dry_steps)
        assert first_step is not None

        is_unknown = samples.has_gap & ~(samples.peak > self.limit)
        self.sample_peak[here] = np.where(is_unknown, np.nan, np.maximum(samples.peak, 0))
        wet = np.flatnonzero(cells.peak > self.limit)
        cells.has_gap[wet] = False
        wet_part = np.empty(0, np.float32)
        if ground is not None and ground.divides_cells:
            wet_part = ground.cells.wet_part[wet]
            self.sample_wet_part[here] = ground.samples.wet_part
        return Window(
            wet=wet + window.start,
            peak=cells.peak[wet],
            first_step=first_step[wet] if len(first_step) else np.zeros(len(wet), np.int32),
            is_permanent=is_permanent[wet] if self._is_first_step else is_permanent,
            wet_part=wet_part,
            wet_members=bits.take(wet) if self._byte_count else np.empty((0, 0), np.uint8),
            unknown=ranges_of_flags(cells.has_gap) + window.start,
            lowest=0.0 if len(wet) else float(np.fmin.reduce(cells.peak, initial=0)),
        )

    def _member(
        self, member: int, window: slice, ground: "Ground | None", done: Advance
    ) -> tuple[_Worst, _Worst, Ints]:
        """Return one member's worst in the cells and at the samples, and the steps until wet."""
        steps, size = self._members[member], window.stop - window.start
        here = self._samples.within(window)
        at, counts = self._samples.cell[here] - window.start, ~self.is_left_out[here]
        landmark = self._samples.landmark[here][counts]
        cells, samples = _Worst(self.limit), _Worst(self.limit)
        dry_steps = np.zeros(size if self._step_count > 1 else 0, np.int32)
        for step, (depth, sampled) in enumerate(_depths(steps, window, at, ground)):
            is_step = step < self._step_count  # a record of maxima adds peaks, and no doubt
            if is_step and self.history is not None:
                self.history.add(step, landmark, sampled[counts])
            is_gap = np.isnan(depth) if is_step else np.zeros(size, bool)
            if is_step:
                self.is_blank[member, step] &= is_gap.all()
                done(size)
            cells.add(depth, is_gap)
            samples.add(sampled, np.isnan(sampled) & is_step)
            if is_step and self._step_count > 1:
                dry_steps += ~(cells.peak > self.limit)
        if steps.unfinished:
            cells.has_gap[:] = samples.has_gap[:] = True
        return cells, samples, dry_steps


def wet_limit(steps: Steps, options: FloodOptions) -> float:
    """Return the value, in the layers' unit and precision, above which a cell is wet."""
    least = options.min_depth_m / steps.metres_per_unit
    return float(np.float32(least if steps.wet_above is None else steps.wet_above))


def _depths(
    steps: Steps, window: slice, at: Ints, ground: "Ground | None"
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the depths in the cells and at the samples, for each step and then for the maxima."""
    if ground is not None:
        yield from ground.depths(steps, window, at)
        return
    for layer in (*steps.layers, *steps.maxima):
        depth = layer(window)
        yield depth, depth[at]
