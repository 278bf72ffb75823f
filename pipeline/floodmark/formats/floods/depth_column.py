"""What each row of a table of flooded centres or polygons says: a depth, a class, or yes or no."""

import re
from dataclasses import dataclass, replace

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.floods.class_maps import record_classes, unexplained_classes, unlisted_class
from floodmark.formats.floods.classes import (
    DRY,
    NO_VALUE,
    WET,
    DepthClass,
    class_depths,
    class_key,
    parse_label,
)
from floodmark.formats.floods.columns import (
    CODE_HEADER,
    MOST_CLASSES,
    UNIT_HEADER,
    find_class_column,
    find_depth_column,
    find_flooded,
    is_fema,
)
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.lengths import unit_in_label, unit_named, words_of
from floodmark.formats.floods.meaning import row_depths
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.values import Coding
from floodmark.formats.floods.variables import Variable, unit_of
from floodmark.formats.tables import Table, fold
from floodmark.formats.tables.numbers import is_missing, parse_number
from floodmark.geometry.crs import Crs
from floodmark.notes import note
from floodmark.text import counted, listing, printable
from floodmark.units import METRES_PER

_ANY_UNIT = re.compile(r"units?|uom|unité|unidad|einheit|eenheid|satuan|單位|单位|単位")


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


def read_depths(
    table: Table, crs: Crs, options: FloodOptions, *, is_extent: bool = False
) -> RowDepths:
    """Read every row. In an extent, a row is drawn round a flood even if its depth is a code."""
    if options.depth_classes and options.depth_column is None:
        column: str | None = find_class_column(table, options)
    else:
        column = find_depth_column(table, options.depth_column)
    if column is None:
        record(table.path, "values", "flooded, with no depth", "no column holds depths")
        rows = RowDepths(np.ones(len(table), bool))
    else:
        rows = _read_column(table, column, crs, options, is_extent)
    flooded = find_flooded(table, options, has_depths=column is not None)
    if flooded is None:
        return rows
    depth_m = np.full(len(table), np.nan, np.float32) if rows.depth_m is None else rows.depth_m
    # A depth outweighs a "no" beside it, but FEMA gives depths for zones outside its flood too.
    is_said = ~flooded.is_wet & (np.isnan(depth_m) | is_fema(table))
    if not is_said.any():
        return rows
    depth_m = np.where(is_said, np.where(flooded.is_dry, 0, np.nan), depth_m).astype(np.float32)
    return replace(rows, is_wet=rows.is_wet & ~is_said, depth_m=depth_m)


def _read_column(
    table: Table, column: str, crs: Crs, options: FloodOptions, is_extent: bool
) -> RowDepths:
    path, cells = table.path, table.columns[column]
    variable = Variable.named(column)
    if variable.role == "level" and not (options.depth_unit or options.depth_classes):
        raise InputError(
            f"{path}: column {printable(column)} holds water levels, not depths. Name a column of "
            "depths with --depth-column; or, if this is one, give its unit with --depth-unit."
        )
    unit = unit_in_label(column, is_header=True)
    variable = replace(variable, unit=unit, unit_source=f"the header {printable(column)}")
    is_blank = np.array([is_missing(cell) for cell in cells], bool)
    numbers = table.numbers(column, lenient=True)
    if options.depth_classes or np.isnan(numbers[~is_blank]).any():
        classes = _classes(
            table, column, options.depth_unit or unit_named(unit), options, is_extent
        )
        evidence = "--depth-classes" if options.depth_classes else "its labels are depths or ranges"
        record(path, "values", f"{column}: classes of depth", evidence)
        record_classes(path, classes, evidence)
        found = [classes[cell] for cell in cells]
        is_bare = np.array([one.unit is None and one.high > 0 and one != WET for one in found])
        units_m: Floats = np.ones(len(table))
        named = dict.fromkeys(one.unit for one in found if one.unit)
        if options.depth_classes:
            units_m *= METRES_PER[options.depth_unit or "m"]
        elif is_bare.any():
            if named.keys() - {"m"} and not (unit or options.depth_unit):
                bare = cells[int(is_bare.argmax())]
                raise InputError(
                    f"{path}: some labels in column {printable(column)} are in {listing(named)}, "
                    f"but {bare[:40]!r} has no unit. Give it with --depth-unit."
                )
            units_m = _units_m(table, variable, is_bare, crs, options)
        else:
            record(path, "unit", listing(named) or "none", "the labels state it")
        is_wet, depth_m = class_depths(found, units_m, options.min_depth_m)
        return RowDepths(is_wet, depth_m, any(one.low < one.high and one != WET for one in found))
    numbers = table.numbers(column)
    _check_not_codes(table, variable, numbers[~is_blank], options)
    units_m = _units_m(table, variable, numbers > 0, crs, options)
    values = Coding().unpack(numbers.copy(), _negative_code(numbers))
    why = "--depth-column" if options.depth_column else variable.evidence
    depth_m = row_depths(path, column, why, values, units_m)
    is_code = np.isnan(depth_m) & ~is_blank
    is_wet = (depth_m > np.float32(options.min_depth_m) * np.float32(1 + 2e-7)) | is_blank
    if is_fema(table):  # whose zones are flooded, though an export writes 0 for no depth
        is_code |= numbers == 0
    # A high code may stand for deep or permanent water, and so is never dry.
    is_dry = is_code & np.isnan(values) & (options.nodata == "dry" and not is_fema(table))
    is_code &= ~is_dry
    depth_m[is_dry], depth_m[is_code] = 0, np.nan
    no_depth = "flooded, with no depth" if is_extent else "unknown"
    for rows, taken_as in (is_dry, "dry"), (is_code, no_depth):
        if rows.any():
            codes = listing(f"{code:g}" for code in np.unique(numbers[rows]))
            record(path, "missing", f"{codes}: {taken_as}", "a usual code for no value")
    if is_extent and is_code.any():
        count = counted(int(is_code.sum()), "polygon")
        note(f"{path}: {printable(column)} is {codes} in {count}, meaning no depth is given.")
    if not is_wet.any() and (depth_m < -np.float32(options.min_depth_m)).any():
        note(
            f"{path}: no row is wet, but {printable(column)} goes down to "
            f"{np.nanmin(depth_m):,.1f} m. If water is written as negative, reverse the sign."
        )
    return RowDepths(is_wet | (is_code & is_extent), depth_m)


def _negative_code(numbers: Floats) -> list[float]:
    """Return the negative numbers of a column if they are codes, such as -1, -99 or -8888."""
    negative = np.unique(numbers[numbers < 0])
    is_whole = (negative == negative.round()).all()
    return [float(code) for code in negative if code <= -88 or (is_whole and len(negative) == 1)]


def _check_not_codes(
    table: Table, variable: Variable, numbers: Floats, options: FloodOptions
) -> None:
    """Refuse small whole numbers under a header such as "class", and doubt them under others."""
    is_small_and_whole = len(numbers) and np.isin(numbers, range(MOST_CLASSES)).all()
    if not is_small_and_whole or not numbers.any() or variable.unit or options.depth_unit:
        return
    if CODE_HEADER.search(words_of(variable.name)):
        evidence = "they are small whole numbers, under a header that names a class or a code"
        raise unexplained_classes(table.path, variable.name, evidence)
    if variable.role != "depth":
        note(
            f"{table.path}: column {printable(variable.name)} holds small whole numbers, which "
            "are read as depths. If they are class numbers, give --depth-classes."
        )


def _units_m(
    table: Table, variable: Variable, is_needed: Bools, crs: Crs, options: FloodOptions
) -> Floats:
    """Return the metres in each row's unit, from a column of units or else as for any file."""
    stated = np.full(len(table), "", object)
    for name, cells in table.columns.items():
        filled = {cell for cell in cells if not is_missing(cell)}
        # A plain "unit" may as well be an agency or a flat.
        is_any = _ANY_UNIT.fullmatch(fold(name)) and filled and all(map(unit_named, filled))
        if (is_any or UNIT_HEADER.fullmatch(fold(name))) and not variable.unit:
            stated = np.array([cell if cell in filled else "" for cell in cells], object)
            source = f"column {printable(name)}"
    distinct = [unit for unit in dict.fromkeys(stated[is_needed]) if unit]
    if distinct:
        # Rows that leave the unit blank share that of the others, if those agree.
        rest = distinct[0] if len(set(map(unit_named, distinct))) == 1 else "several units"
        stated[stated == ""] = rest
        variable = replace(variable, unit_source=source)
    elif is_fema(table) and is_needed.any() and not variable.unit:
        stated[:], variable = "feet", replace(variable, unit_source="FEMA's layout")
    else:
        stated[:] = variable.unit
    units_m = np.ones(len(table))
    for unit in dict.fromkeys(stated[is_needed]):
        units_m[stated == unit] = unit_of(table.path, replace(variable, unit=unit), crs, options)
    return units_m


def _classes(
    table: Table, column: str, unit: str | None, options: FloodOptions, is_extent: bool
) -> dict[str, DepthClass]:
    """Return the class of each distinct label."""
    cells, given, classes = table.columns[column], options.depth_classes or {}, {}
    for label in dict.fromkeys(cells):
        number, found = parse_number(label), given.get(class_key(label))
        if found is None and is_missing(label):
            found = WET
        elif found is None and given:
            found = DRY if number == 0 else None
        elif found is None and np.isnan(number):
            found = parse_label(label, unit)
        elif found is None:
            is_code = bool(_negative_code(np.array([number]))) or number in Coding().high_codes
            found = NO_VALUE if is_code else DepthClass(number, number, None)
        if found is None and given:
            raise unlisted_class(table.path, [label])
        if found is None:
            raise InputError(
                f"{table.path}, row {table.rows[cells.index(label)]}: {label[:40]!r} in column "
                f"{printable(column)} is not a depth or a range such as 0.5-1, in a unit that "
                "Floodmark knows. Correct it, name another column with --depth-column, or say "
                "what each label stands for with --depth-classes."
            )
        classes[label] = WET if found is NO_VALUE and is_extent and not given else found
    return classes
