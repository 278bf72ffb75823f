"""Leaving out the sea, rivers and lakes that a mask shows."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray

from floodmark.arrays import Bools, Floats, Ints
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.ranges import merge_ranges, ranges_of_ids
from floodmark.formats.vectors import features_of, layer_crs, read_layer
from floodmark.geometry.cells import Cells
from floodmark.geometry.crs import Crs
from floodmark.notes import note
from floodmark.text import counted
from floodmark.warning.flood import Flood

WaterTest: TypeAlias = Callable[[Floats, Floats], Bools]
"""Tells which ground coordinates lie in permanent water."""

_CHUNK = 500_000


def leave_out(flood: Flood, mask: Path, is_water: WaterTest) -> Flood:
    """Make the wet cells whose centres lie in permanent water neither wet nor dry."""
    is_permanent = in_water(flood.cells, is_water, flood.wet)
    count = int(is_permanent.sum())
    note(f"Left out {counted(count, 'wet cell')} in the permanent water of {mask}.")
    return without_cells(flood, is_permanent)


def without_cells(flood: Flood, is_left_out: Bools) -> Flood:
    """Make some of the wet cells unknown."""
    keep = ~is_left_out

    def kept(values: NDArray[Any] | None) -> NDArray[Any] | None:
        return None if values is None else values[keep]

    return replace(
        flood,
        wet=flood.wet[keep],
        depth_m=kept(flood.depth_m),
        arrival_s=kept(flood.arrival_s),
        covered_m2=kept(flood.covered_m2),
        wet_members=kept(flood.wet_members),
        unknown=merge_ranges(flood.unknown, ranges_of_ids(flood.wet[is_left_out])),
    )


def polygon_test(mask: Path, default_crs: Crs, flood_crs: Crs) -> WaterTest:
    """Read polygons of permanent water."""
    table = read_layer(mask)
    crs = layer_crs(table, default_crs)
    FloodOptions.require_same_ground(mask, crs, flood_crs)
    water = shapely.union_all(
        features_of(replace(table, columns={}), crs, "polygons", None, None).shapes
    )
    shapely.prepare(water)
    turns = (0,) if crs.is_local else (0, -360, 360)
    return lambda x, y: np.any([shapely.intersects_xy(water, x + t, y) for t in turns], axis=0)


def in_water(cells: Cells, is_water: WaterTest, ids: Ints) -> Bools:
    """Tell which cells have their centres in permanent water."""
    found = np.zeros(len(ids), bool)
    for start in range(0, len(ids), _CHUNK):
        centres = cells.measure(ids[start : start + _CHUNK])
        found[start : start + _CHUNK] = is_water(centres.x, centres.y)
    return found
