"""A flood, reduced from a model result to its wet cells."""

from dataclasses import dataclass, field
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
    """Peak depth, however shallow, in the cells that the reader was asked about; NaN if unknown."""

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
