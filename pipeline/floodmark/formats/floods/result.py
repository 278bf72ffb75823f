"""What a reader hands to the reducer."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeAlias

import numpy as np

from floodmark.arrays import Bools, Floats, Ints, Shapes
from floodmark.geometry.cells import Cells

WINDOW_CELLS = 2**22
WET_NO_DEPTH = np.float32("inf")
"""In a layer: the cell is flooded, and the file does not say how deep."""
DRY_LEVEL = np.float32("-inf")
"""In a layer of water levels: the model has the cell dry, whatever the ground's height."""

Layer: TypeAlias = Callable[[slice], Floats]
"""Gives a fresh array of float32 depths for a window of cell ids, with NaN for unknown."""


@dataclass(frozen=True, kw_only=True)
class Steps:
    """A depth for every cell at each step, read only when asked for."""

    layers: Sequence[Layer]
    times_s: Floats | None = None
    """One time for each layer, from any origin. For a period, such as a day, it is the start."""
    time_unit_is_assumed: bool = False
    """Whether neither the file nor a flag gave the unit that ``times_s`` were converted from."""
    started_at: datetime | None = None
    """The real date of the earliest layer. Without a zone, it takes the model's zone."""
    forecast_at: datetime | None = None
    """When the forecast was issued (its reference time), if the file says. Zoned likewise."""
    maxima: Sequence[Layer] = ()
    """The model's own record of peaks, which sees between the stored steps."""
    metres_per_unit: float = 1.0
    window_cells: int = WINDOW_CELLS
    """Windows start at multiples of this."""
    wet_above: float | None = None
    """In the layers' unit. Replaces the minimum depth where values are classes or flags."""
    unfinished: str | None = None
    """The evidence that the run stopped early, if it did. Then no cell is known to stay dry."""
    has_depths: bool = True
    depth_is_lower_bound: bool = False
    beds: Sequence[Layer] = ()
    """The model's bed under the depths, upwards in the layers' unit: one, or one for each layer.

    It is read only with ``--terrain``, when the water level is the bed plus the depth.
    """
    holds_levels: bool = False
    """Whether the layers are water levels with no bed, from which ``--terrain`` is to be taken.

    Such layers keep NaN for nodata, since the reducer applies ``--nodata`` to them.
    """
    keeps_gaps: bool = False
    """Whether ``--nodata`` has been applied to those levels already, so that NaN is unknown."""


@dataclass(frozen=True)
class Ensemble:
    """Several runs of one model. They share their cells, times and unit."""

    members: Sequence[Steps]
    numbers: Sequence[int]
    """What ``--member`` calls each: the file's own numbers, or else 1, 2, 3 and so on."""


@dataclass(frozen=True, kw_only=True)
class Polygons:
    """The valid polygons that a flood's cells were cut from, in the cells' own CRS."""

    shapes: Shapes
    is_wet: Bools
    depth_m: Floats | None = None
    """NaN where a polygon gives no depth."""


@dataclass(frozen=True, kw_only=True)
class Listed:
    """The cells that a file names, in ascending order. All other land is dry."""

    ids: Ints
    is_wet: Bools
    depth_m: Floats | None = None
    """NaN in a wet cell is a flood of unknown depth. In any other, the cell is unknown."""
    depth_is_lower_bound: bool = False
    covered_m2: Floats | None = None
    dry_outside: bool = True
    depth_at: Callable[[Floats, Floats], Floats] | None = None
    """Depths at ground coordinates, where the file knows them better than its cells do."""
    polygons: Polygons | None = None


Water: TypeAlias = Steps | Ensemble | Listed


@dataclass(frozen=True)
class Partition:
    """Marks a file as one part of a parallel run, or of any larger result."""

    evidence: str
    """Completes "it is one part of a larger result, since ..."."""
    number: int | None = None
    """The part's own number, counted from 0."""
    count: int | None = None
    """The least number of parts that the whole must have, as far as this file shows."""
    family: str = ""
    """The file's name with ``*`` for the part's number. Only ``partition_of`` fills it in."""


@dataclass(frozen=True)
class Result:
    """An open file. ``water`` is put off, since a file may be wanted for its cells alone."""

    format: str
    cells: Cells
    water: Callable[[], Water]
    partition: Partition | None = None


def whole_rows(width: int, block_height: int = 1, *, shrink: int = 1) -> int:
    """Return a window size that splits no row of a grid, and if possible no stored block."""
    rows = max(1, WINDOW_CELLS // shrink // width)
    if block_height * width <= 4 * WINDOW_CELLS:
        rows = max(block_height, rows - rows % block_height)
    return rows * width


def windows(count: int, size: int) -> Iterator[slice]:
    """Split the ids of ``count`` cells into windows."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))
