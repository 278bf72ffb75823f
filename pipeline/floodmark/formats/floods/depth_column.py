"""The depths or depth classes in a table of flooded centres or polygons."""

import re
from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.floods.classes import DepthClass, parse_class
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.values import metres_per_unit, unit_named, unpack
from floodmark.formats.floods.variables import Variable
from floodmark.formats.tables import Table
from floodmark.formats.tables.numbers import is_missing, parse_number
from floodmark.geometry.crs import Crs
from floodmark.notes import note
from floodmark.text import listing, printable
from floodmark.units import METRES_PER

_CODE = re.compile(r"class|code|\bid\b|rank|cat|zone|級|级|類|类", re.IGNORECASE)
_MOST_CLASSES = 40


@dataclass(frozen=True)
class RowDepths:
    """What each row says. A row with a blank depth is wet, since the file lists it as flooded."""

    is_wet: Bools
    depth_m: Floats | None = None
    is_lower_bound: bool = False

    def deepest(self, rows: Ints, cells: Ints) -> Ints:
        """Of pairs of a row and a cell, pick each cell's deepest, in the order of the cells."""
        depth_m = np.zeros(len(self.is_wet)) if self.depth_m is None else self.depth_m
        order = np.lexsort([np.nan_to_num(depth_m, nan=-np.inf)[rows], self.is_wet[rows], cells])
        return np.asarray(order[np.diff(cells[order], append=-1) != 0])


def find_depth_column(table: Table, chosen: str | None) -> str | None:
    """Find a column of depths by its header, or one of depth classes by its labels."""
    if chosen is not None:
        return table.named(chosen, "--depth-column")
    judged = [Variable.named(re.sub(r"(?i)(depth)", r" \1 ", name)) for name in table.columns]
    by_header = {
        name: variable
        for name, variable in zip(table.columns, judged, strict=True)
        if variable.role == "depth" and (not _CODE.search(name) or _holds_classes(table, name))
    }
    found = [name for name in by_header if by_header[name].is_peak] or list(by_header)
    found = found or [name for name in table.columns if _holds_classes(table, name)]
    if any(list(table.columns[name]) != list(table.columns[found[0]]) for name in found[1:]):
        raise InputError(
            f"{table.path}: cannot tell which column holds the depth. Name one with "
            f"--depth-column: {printable(listing(found))}."
        )
    if found and not by_header:
        note(f"{table.path}: column {printable(found[0])} is read as classes of depth.")
    return found[0] if found else None


def read_depths(table: Table, crs: Crs, options: FloodOptions) -> RowDepths:
    column = find_depth_column(table, options.depth_column)
    if column is None:
        return RowDepths(np.ones(len(table), bool))
    cells = table.columns[column]
    is_blank = np.array([is_missing(cell) for cell in cells], bool)
    in_header = unit_named(re.split(r"[\W_]+", column.strip(" )]）"))[-1])
    unit_m = metres_per_unit(table.path, in_header, crs, options)
    if np.isnan(table.numbers(column, lenient=True))[~is_blank].any():
        low, high = _edges_m(table, column, unit_m)
    else:
        low = high = (unpack(table.numbers(column)).astype(np.float64) * unit_m).astype(np.float32)
    is_class = high > low
    # A class is wet if any of it lies above the minimum, lest a warning be lost.
    is_wet = (high > np.float32(options.min_depth_m) * np.float32(1 + 2e-7)) | is_blank
    depth_m = np.where(is_class & (low == 0) & is_wet, np.float32("nan"), low)
    return RowDepths(is_wet, depth_m, bool(is_class.any()))


def _edges_m(table: Table, column: str, unit_m: float) -> tuple[Floats, Floats]:
    cells, edges = table.columns[column], {}
    for label in dict.fromkeys(cells):
        number = parse_number(label)
        is_plain = is_missing(label) or not np.isnan(number)
        found = DepthClass(number, number, None) if is_plain else parse_class(label)
        if found is None:
            raise InputError(
                f"{table.path}, row {table.rows[cells.index(label)]}: {label[:40]!r} in column "
                f"{printable(column)} is not a depth or a range such as 0.5-1. Correct it, or "
                "name another column with --depth-column."
            )
        factor = METRES_PER[found.unit] if found.unit else unit_m
        edges[label] = found.low * factor, found.high * factor
    low, high = np.array([edges[cell] for cell in cells], np.float32).T
    return low, high


def _holds_classes(table: Table, column: str) -> bool:
    """Tell labels of depth from other ranges, such as years or house numbers, by their form."""
    distinct = [label for label in set(table.columns[column]) if not is_missing(label)]
    if not 0 < len(distinct) <= _MOST_CLASSES:
        return False
    classes = [found for label in distinct if (found := parse_class(label))]
    are_ranges = len(classes) == len(distinct) and all(c.low < c.high for c in classes)
    has_sign = any(c.unit for c in classes) or any(re.search(r"\d[.,]\d", s) for s in distinct)
    has_sign |= Variable.named(column).role == "depth"
    return are_ranges and has_sign and all(c.low <= (1000 if c.unit else 20) for c in classes)
