"""What a reader hands to the reducer."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeAlias

from floodmark.arrays import Bools, Floats, Ints
from floodmark.geometry.cells import Cells

WINDOW_CELLS = 2**22

Layer: TypeAlias = Callable[[slice], Floats]
"""Gives a fresh array of float32 depths for a window of cell ids, with NaN for unknown."""


@dataclass(frozen=True, kw_only=True)
class Steps:
    """A depth for every cell at each step, read only when asked for."""

    layers: Sequence[Layer]
    times_s: Floats | None = None
    """One time for each layer, from any origin."""
    started_at: datetime | None = None
    """The real date of the earliest layer. Without a zone, it takes that of ``--timezone``."""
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


@dataclass(frozen=True, kw_only=True)
class Listed:
    """The cells that a file names, in ascending order. All other land is dry."""

    ids: Ints
    is_wet: Bools
    depth_m: Floats | None = None
    depth_is_lower_bound: bool = False
    covered_m2: Floats | None = None
    dry_outside: bool = True
    depth_at: Callable[[Floats, Floats], Floats] | None = None
    """Depths at ground coordinates, where the file knows them better than its cells do."""


@dataclass(frozen=True)
class Result:
    """An open file. ``water`` is put off, since a file may be wanted for its cells alone."""

    format: str
    cells: Cells
    water: Callable[[], Steps | Listed]


def whole_rows(width: int, block_height: int = 1, *, shrink: int = 1) -> int:
    """Return a window size that splits no row of a grid, and if possible no stored block."""
    rows = max(1, WINDOW_CELLS // shrink // width)
    if block_height * width <= 4 * WINDOW_CELLS:
        rows = max(block_height, rows - rows % block_height)
    return rows * width


def windows(count: int, size: int) -> Iterator[slice]:
    """Split the ids of ``count`` cells into windows."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))
