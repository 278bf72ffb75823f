"""Depths over ``--terrain``: a cell's water level less the ground, in cells and at landmarks.

The level is the model's bed plus its depth, or else is what the file holds. A cell that the model
has dry stays dry, and where the terrain has no height the model's own depth stands.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import DRY_LEVEL, Steps
from floodmark.formats.floods.samples import Samples
from floodmark.formats.floods.scan import wet_limit
from floodmark.formats.floods.terrain import Relief, Terrain
from floodmark.geometry.cells import Cells
from floodmark.notes import note

# A terrain this far above the bed, which leaves this share of the water dry, is on another datum.
_DATUM_GAP_M, _DATUM_DRIED = 1.0, 0.9
_FAR_BELOW_M = 5.0  # a ditch may lie a few metres below the mean bed of its cell


@dataclass(frozen=True)
class Ground:
    """The ground in one window of cells, and under the samples in it."""

    cells: Relief
    samples: Relief
    divides_cells: bool
    limit: float
    nodata_is_dry: bool

    def depths(self, steps: Steps, window: slice, at: Ints) -> Iterator[tuple[Floats, Floats]]:
        """Yield the depths in the cells and at the samples, for each step and record of maxima."""
        for level, depth in _levels(steps, window, self.nodata_is_dry):
            yield (
                self._over(self.cells, level, depth),
                self._over(self.samples, level[at], None if depth is None else depth[at]),
            )

    def _over(self, relief: Relief, level: Floats, own: Floats | None) -> Floats:
        """Take the lowest ground from a level. ``own`` is the model's depth, if it has a bed."""
        depth = level - relief.lowest
        if own is None:
            depth[relief.has_gap & ~(depth > self.limit)] = np.nan
            depth[level == DRY_LEVEL] = 0
            return depth
        depth = np.where(relief.has_gap | np.isnan(depth), np.fmax(depth, own), depth)
        return np.where(own > self.limit, depth, np.minimum(depth, own))


class OverTerrain:
    """Finds the ground for each window, and keeps the evidence that it fits the model."""

    def __init__(
        self,
        cells: Cells,
        members: Sequence[Steps],
        samples: Samples,
        options: FloodOptions,
        stack: ExitStack,
    ) -> None:
        self._unit_m = members[0].metres_per_unit
        self._terrain = Terrain(cells, self._unit_m, options, stack)
        self._members, self._samples = members, samples
        self._limit, self._nodata_is_dry = wet_limit(members[0], options), options.nodata == "dry"
        self._has_bed = not members[0].holds_levels
        self.divides_cells = not self._terrain.is_same_grid
        self._model_wet = self._dried = self._uncovered = 0
        self._far_above = self._far_below = 0
        if self.divides_cells and samples.at is not None:
            self._points = self._terrain.at_points(*samples.at)

    def ground(self, window: slice) -> Ground:
        samples, here = self._samples, self._samples.within(window)
        at = samples.cell[here] - window.start
        if self.divides_cells or self._has_bed:
            level, depth = self._peaks(window)
        if self.divides_cells:
            cells = Relief.flat(np.full(len(level), np.nan, np.float32))
            wet = np.flatnonzero(level > DRY_LEVEL)
            cells.put(wet, self._terrain.of_cells(wet + window.start, level[wet], self._limit))
        else:
            cells = self._terrain.of_pixels(window)
        under = Relief(*(values[at] for values in cells))
        if self.divides_cells and samples.at is not None:
            points = np.flatnonzero(~samples.is_piece[here])
            under.put(points, Relief.flat(self._points.lowest[samples.landmark[here][points]]))
        if self.divides_cells:
            pieces = np.flatnonzero(samples.is_piece[here] & (level[at] > DRY_LEVEL))
            peak = level[at[pieces]]
            under.put(
                pieces, self._terrain.of_pieces(samples, pieces + here.start, peak, self._limit)
            )
        if self._has_bed:
            self._compare(cells, level, depth)
        return Ground(cells, under, self.divides_cells, self._limit, self._nodata_is_dry)

    def check(self, path: Path) -> None:
        """Refuse a terrain that dries the model's flood by lying far above its bed."""
        terrain, wet = self._terrain.path, self._model_wet
        covered = wet - self._uncovered
        advice = "Check that both have the same vertical datum, and the unit (--terrain-unit)"
        if self._far_above > covered / 2 and self._dried >= _DATUM_DRIED * covered:
            raise InputError(
                f"--terrain {terrain} lies above the water in {self._dried:,} of the {wet:,} wet "
                f"cells of {path}, and well above the model's own bed. {advice}, or leave out "
                "--terrain."
            )
        if self._dried > covered / 2:
            note(
                f"{terrain} lies above the water in {self._dried:,} of {wet:,} wet cells. {advice}."
            )
        if self._far_below > covered / 2:
            note(
                f"{terrain} lies over {_FAR_BELOW_M:g} m below the model's bed in "
                f"{self._far_below:,} of {wet:,} wet cells, which deepens the water. {advice}."
            )
        if self._uncovered:
            note(
                f"{terrain} has no height for some or all of {self._uncovered:,} of {wet:,} wet "
                "cells. The model's own depth is used there."
            )

    def _peaks(self, window: slice) -> tuple[Floats, Floats]:
        """Return the highest level of each cell while it is wet, and the model's greatest depth."""
        peak = np.full(window.stop - window.start, DRY_LEVEL)
        deepest = np.zeros_like(peak)
        for steps in self._members:
            for level, depth in _levels(steps, window, self._nodata_is_dry):
                if depth is not None:
                    np.fmax(deepest, depth, out=deepest)
                    # Water on an unknown bed may be at any level, so no terrain can dry it.
                    level = np.where(np.isnan(level), np.float32("inf"), level)
                    level[~(depth > self._limit)] = DRY_LEVEL
                np.fmax(peak, level, out=peak)
        return peak, deepest

    def _compare(self, relief: Relief, level: Floats, depth: Floats) -> None:
        is_wet = (depth > self._limit) & np.isfinite(depth)
        is_covered = is_wet & ~relief.has_gap & np.isfinite(level)
        over = (level - relief.lowest)[is_covered]
        self._model_wet += int(is_wet.sum())
        self._uncovered += int(is_wet.sum()) - len(over)
        self._dried += int((over <= self._limit).sum())
        above_bed_m = (depth[is_covered] - over) * self._unit_m
        self._far_above += int((above_bed_m > _DATUM_GAP_M).sum())
        self._far_below += int((above_bed_m < -_FAR_BELOW_M).sum())


def _levels(
    steps: Steps, window: slice, nodata_is_dry: bool
) -> Iterator[tuple[Floats, Floats | None]]:
    """Yield the water level of each step and record of maxima, and the model's depth if any."""
    for step, layer in enumerate((*steps.layers, *steps.maxima)):
        values = layer(window)
        if steps.holds_levels:
            if nodata_is_dry and not steps.keeps_gaps:
                values[np.isnan(values)] = DRY_LEVEL
            yield values, None
            continue
        if step < len(steps.beds):
            bed = steps.beds[step](window)
        yield bed + values, values
