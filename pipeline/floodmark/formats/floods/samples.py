"""Where to look for the water at each landmark: its own cell, or every cell under its footprint."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Ints, Shapes
from floodmark.formats.floods.overlay import into_crs, over_cells, overlaps
from floodmark.geometry.cells import Cells
from floodmark.geometry.parts import made_valid

CellTest: TypeAlias = Callable[[Ints], Bools]

_LEAST_OUTSIDE = 1e-4  # of a footprint: less than this beyond the cells is rounding


@dataclass(frozen=True, kw_only=True)
class Samples:
    """A sample is a point landmark, or the piece of a footprint in one cell. Cells ascend."""

    landmark: Ints
    cell: Ints
    """-1 for what lies beyond the cells."""
    weight: Floats
    """The share of its landmark that each sample is."""
    is_piece: Bools
    """False where the landmark's point stands for it."""
    is_left_out: Bools
    """Whether the cell is permanent water, by the mask."""
    footprints: Shapes
    """By landmark, in the cells' CRS; None for a point."""
    has_footprint: Bools
    """By landmark."""
    at: tuple[Floats, Floats] | None
    """By landmark, the ground coordinates of its point, if they are known."""

    @classmethod
    def of(
        cls,
        cells: Cells,
        probe: Ints,
        at: tuple[Floats, Floats] | None = None,
        footprints: Shapes | None = None,
        is_permanent: CellTest | None = None,
    ) -> "Samples":
        """Sample landmarks whose points lie in the ``probe`` cells."""
        shapes = np.full(len(probe), None, object)
        has_footprint = np.zeros(len(probe), bool)
        if footprints is not None:
            has_footprint = np.asarray(shapely.area(footprints) > 0)
            shapes[has_footprint] = into_crs(footprints[has_footprint], cells)
            placed = ~shapely.is_missing(shapes)
            shapes[placed] = made_valid(shapes[placed])
        drawn = np.flatnonzero(shapely.area(shapes) > 0)
        shape, cell, area = over_cells(shapes[drawn], cells)
        landmark = drawn[shape]
        weight = area / shapely.area(shapes)[landmark]
        # A footprint with no piece is too small to cut, or beyond the cells. Its point serves.
        covered = np.bincount(landmark, weight, len(probe))
        whole = np.flatnonzero(covered == 0)
        partly = np.flatnonzero((covered > 0) & (covered < 1 - _LEAST_OUTSIDE))
        landmark = np.concatenate([landmark, whole, partly])
        cell = np.concatenate([cell, probe[whole], np.full(len(partly), -1)])
        weight = np.concatenate([weight, np.ones(len(whole)), 1 - covered[partly]])
        order = np.argsort(cell, kind="stable")
        landmark, cell, weight = landmark[order], cell[order], weight[order]
        is_left_out = np.zeros(len(cell), bool)
        if is_permanent is not None:
            is_left_out[cell >= 0] = is_permanent(cell[cell >= 0])
        return cls(
            landmark=landmark,
            cell=cell,
            weight=weight / np.bincount(landmark, weight, len(probe))[landmark],
            is_piece=order < len(shape),
            is_left_out=is_left_out,
            footprints=shapes,
            has_footprint=has_footprint,
            at=at,
        )

    @property
    def landmark_count(self) -> int:
        return len(self.footprints)

    def within(self, window: slice) -> slice:
        """Return the samples whose cells are in a window of ids."""
        return slice(*np.searchsorted(self.cell, [window.start, window.stop]).tolist())

    def outlines(self, pieces: Ints, cells: Cells) -> Shapes:
        """Return the polygons of some pieces, in the cells' CRS."""
        return overlaps(self.footprints[self.landmark[pieces]], cells.outlines(self.cell[pieces]))

    def any(self, flags: Bools) -> Bools:
        """Tell which landmarks have a sample that is flagged."""
        return np.bincount(self.landmark[flags], minlength=self.landmark_count) > 0
