"""A flood, reduced from a model result to its wet cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from floodmark.arrays import Bools, Floats, Ints, position_in
from floodmark.geometry.cells import Cells, Measures


@dataclass(frozen=True, eq=False, kw_only=True)
class Flood:
    """The wet cells of one result. Every cell is wet, unknown, or else known to be dry."""

    format: str
    cells: Cells
    wet: Ints
    """Cell ids, int64, ascending and distinct. The arrays below follow this order."""
    depth_m: Floats | None = None
    """Peak depth, float32; None when the result has no depths."""
    depth_is_lower_bound: bool = False
    """Whether depths are the lower edges of classes, and so mean "at least"."""
    arrival_s: Floats | None = None
    """Seconds from the start until first wet, float32; None when the result has no time steps."""
    covered_m2: Floats | None = None
    """The flooded part of each cell, where that is not the whole cell."""
    started_at: datetime | None = None
    """The time that arrivals count from, with a zone; None when the result has no real date."""
    step_count: int = 1
    unknown: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))
    """Ascending, disjoint [start, stop) ranges of ids that are neither wet nor known to be dry."""
    dry_outside: bool = False
    """Whether land beyond the cells is dry, as it is for a file that lists only what floods."""
    probe_depth_m: Floats = field(default_factory=lambda: np.empty(0))
    """Peak depth, however shallow, at each landmark that the reader was asked about.

    It is 0 if dry and NaN if unknown. With a terrain it is taken over the ground at the landmark,
    and on a footprint it is the greatest. The other ``probe_`` arrays follow the same order. In a
    flood that no reader made, they are empty.
    """
    probe_is_wet: Bools = field(default_factory=lambda: np.empty(0, bool))
    """Whether any of the landmark is above the minimum depth, or in a flood of unknown depth."""
    probe_is_known: Bools = field(default_factory=lambda: np.empty(0, bool))
    """Whether the landmark is flooded, or else all of it is known to stay dry."""
    probe_wet_share: Floats = field(default_factory=lambda: np.empty(0))
    """The flooded share of each footprint, from 0 to 1; NaN for a point."""
    probe_floods_s: Floats = field(default_factory=lambda: np.empty(0))
    """The first step at which the landmark is flooded, timed like ``arrival_s``; NaN if none."""
    probe_peaks_s: Floats = field(default_factory=lambda: np.empty(0))
    """The first of its deepest steps; NaN if no step has it flooded, or the depth is unknown."""
    probe_drains_s: Floats = field(default_factory=lambda: np.empty(0))
    """The first step after its last wet one at which it is known to be dry; NaN if none."""
    step_times_s: Floats | None = None
    """The time of each step, ascending from 0; None when ``arrival_s`` is."""
    probe_steps_m: Mapping[int, Floats] = field(default_factory=dict)
    """The depth at each of ``step_times_s``, by position, for the flooded landmarks alone."""
    member_count: int | None = None
    """How many runs an ensemble has; None for a single run. Depths are the worst of any."""
    probe_wet_members: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """In how many members each landmark is flooded. A single run counts as one."""
    wet_members: Ints | None = None
    """For an ensemble, a row of ``np.packbits`` for each wet cell, with a bit for each member."""
    forecast_at: datetime | None = None
    """When the forecast was issued, with a zone, if the result says."""
    is_partial: bool = False
    """Whether this is only a part of a result, such as one partition. The rest is unknown."""

    @cached_property
    def area_m2(self) -> Floats:
        """The flooded ground area of each wet cell."""
        return self.cells.area_m2(self.wet) if self.covered_m2 is None else self.covered_m2

    @cached_property
    def measures(self) -> Measures:
        """The centres and sizes of the wet cells."""
        return self.cells.measure(self.wet)

    @cached_property
    def centres(self) -> tuple[Floats, Floats]:
        """The ground coordinates of the wet cells, which cost less than all of their measures."""
        if "measures" in vars(self):
            return self.measures.x, self.measures.y
        return self.cells.ground_centres(self.wet)

    @property
    def max_depth_m(self) -> float | None:
        """The deepest wet cell, or None if none has a depth."""
        if self.depth_m is None or np.isnan(self.depth_m).all():
            return None
        return shortest_float(float(np.nanmax(self.depth_m)))

    @property
    def unknown_count(self) -> int:
        return int(np.diff(self.unknown).sum())

    def is_wet(self, ids: Ints) -> Bools:
        return position_in(self.wet, ids) >= 0

    def is_dry(self, ids: Ints) -> Bools:
        """Tell which cells are known to be dry. The id -1 stands for land beyond the cells."""
        unknown = np.searchsorted(self.unknown.ravel(), ids, side="right") % 2 == 1
        return np.where(ids < 0, self.dry_outside, ~unknown & ~self.is_wet(ids))

    def without_times(self) -> "Flood":
        """Return the same water with no clock, as for a design storm that stands in for today's."""
        never = np.full(len(self.probe_floods_s), np.nan, np.float32)
        return replace(
            self,
            arrival_s=None,
            started_at=None,
            forecast_at=None,
            step_times_s=None,
            probe_floods_s=never,
            probe_peaks_s=never,
            probe_drains_s=never,
            probe_steps_m={},
        )

    def drained(self) -> "Flood":
        """Return a flood on the same cells in which all land and every landmark is dry."""
        count = len(self.probe_depth_m)
        never = np.full(count, np.nan, np.float32)
        return Flood(
            format=self.format,
            cells=self.cells,
            wet=self.wet[:0],
            dry_outside=True,
            probe_depth_m=np.zeros_like(self.probe_depth_m),
            probe_is_wet=np.zeros(count, bool),
            probe_is_known=np.ones(count, bool),
            probe_wet_share=self.probe_wet_share * 0,
            probe_floods_s=never,
            probe_peaks_s=never,
            probe_drains_s=never,
            probe_wet_members=np.zeros(count, np.int64),
        )

    def holds(self, other: "Flood") -> bool:
        """Tell whether all of another flood's water is in this one too, at least as deep."""
        if self.cells.crs.is_local != other.cells.crs.is_local:
            return False
        at = position_in(self.wet, self.cells.locate(*other.centres))
        if (at < 0).any():
            return False
        if self.depth_m is None or other.depth_m is None:
            return other.depth_m is None
        return bool((np.nan_to_num(self.depth_m[at]) >= np.nan_to_num(other.depth_m)).all())


def shortest_float(value: float) -> float:
    """Return the decimal that a float32 stands for, so that a depth of 1.3 prints as 1.3.

    >>> shortest_float(float(np.float32(1.3)))
    1.3
    """
    return float(str(np.float32(value)))
