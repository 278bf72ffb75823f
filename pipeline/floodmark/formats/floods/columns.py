"""Telling which columns of a flood's table give its depths, or say which rows are flooded."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from floodmark.arrays import Bools
from floodmark.errors import InputError
from floodmark.formats.floods.classes import DRY, NO_VALUE, WET, class_key, parse_class, parse_label
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.lengths import words_of
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.variables import Variable
from floodmark.formats.tables import Table, fold
from floodmark.formats.tables.numbers import is_missing
from floodmark.notes import note
from floodmark.text import counted, listing, printable

CODE_HEADER = re.compile(
    r"class|klasse|clase|kelas|code|\bid\b|\bdn\b|rank|\bcat|zone|\bband\b|\ba\d\d\w? \d{3}$"
    r"|級|级|類|类|ランク|区分"
)
UNIT_HEADER = re.compile(r"(len(gth)?|depth|dep|vert\w*)(units?|uom)|units?(of)?depth|深度?單位")
_OTHER_RANGES = re.compile(r"veloc|speed|slope|elev|altitude|probab|duration|流速|坡度|高程")
MOST_CLASSES = 40
_YES = re.compile(r"1|y|yes|t|true|ja|oui|s[ií]|sim|ya|是|有|はい")
_NO = re.compile(r"0|n|no|f|false|nee|nein|non|não|tidak|否|無|无|いいえ")
_FLOOD = (
    r"flood(ed|ing|prone)?|inundat(ed|ion)|affected|wet(?!land)|submerged|overstroomd|überflutet"
    r"|inond[ée]e?|inundad[oa]|banjir|tergenang|terdampak|淹水|積水|积水|浸水|침수"
    r"|betroffen|afectad[oa]|afetad[oa]|inondable|inundable"
)
_NEGATED_HEADER = re.compile(rf"(not?|non|un|未|不|非)({_FLOOD})|floodfree")
# A flooded place may say yes or no to any of these.
_ANOTHER_MATTER = re.compile(
    r"depth|深|id$|count|area|floodway|defen[cs]e|protect|wall|gate|levee|barrier|warning|alert"
    r"|insur|ins$|plan$|damage|histor"
)
_FLOODED_HEADER = re.compile(rf"(is|was|是否|有無)?({_FLOOD})(flag|yn|tf|status|與否|有無)?")
_FEMA_COLUMNS = ("sfhatf", "fldzone", "zonesubty")


class Flooded(NamedTuple):
    """What a column says of each row. One that is neither wet nor dry is unknown."""

    is_wet: Bools
    is_dry: Bools


def is_fema(table: Table) -> bool:
    """Tell the flood hazard areas of the US National Flood Hazard Layer by their columns."""
    return any(fold(name) in _FEMA_COLUMNS[:2] for name in table.columns)


def find_depth_column(table: Table, chosen: str | None) -> str | None:
    """Find a column of depths by its header, or one of depth classes by its labels."""
    if chosen is not None:
        return table.named(chosen, "--depth-column")
    if is_fema(table):  # whose DEP_REVERT is the depth of a superseded map
        return next((name for name in table.columns if fold(name) == "depth"), None)
    judged = {name: Variable.named(name) for name in table.columns}
    by_header = [
        name
        for name, variable in judged.items()
        if variable.role == "depth" and not UNIT_HEADER.fullmatch(fold(name))
        if not CODE_HEADER.search(words_of(name)) or _holds_classes(table, name)
    ]
    found = [name for name in by_header if judged[name].is_peak] or by_header
    found = found or [name for name in table.columns if _holds_classes(table, name)]
    _require_one(table, found)
    if found and not by_header:
        note(f"{table.path}: column {printable(found[0])} is read as classes of depth.")
    return found[0] if found else None


def find_class_column(table: Table, options: FloodOptions) -> str | None:
    """Find the column whose values are those that ``--depth-classes`` names."""
    keys = {*(options.depth_classes or ()), "0"}
    found = [
        name
        for name, cells in table.columns.items()
        if (held := {class_key(cell) for cell in set(cells) if not is_missing(cell)}) <= keys
        if held - {"0"}
    ]
    named = [name for name in table.columns if Variable.named(name).role == "depth"]
    found = [name for name in found if name in named] or named or found
    if not found and len(table):
        raise InputError(
            f"{table.path} has no column that holds only the classes of --depth-classes. Name "
            f"theirs with --depth-column: {table.header_list}."
        )
    _require_one(table, found)
    return found[0] if found else None


def find_flooded(table: Table, options: FloodOptions, *, has_depths: bool) -> Flooded | None:
    """Read the column that marks some rows as not flooded, if there is one.

    Rows that the user chose by such a column, with ``--where``, all count as flooded.
    """
    chosen = {fold(key.removeprefix("flood:")) for key in options.where.wanted}
    if is_fema(table):
        return None if chosen.intersection(_FEMA_COLUMNS) else _fema(table)
    answers = {name: found for name in table.columns if (found := _answers(table, name))}
    if any(fold(name) in chosen for name in answers):
        return None
    with_no = [name for name, found in answers.items() if found.is_dry.any()]
    plain = [
        name for name in answers if _FLOODED_HEADER.fullmatch(fold(name)) or _is_worded(table, name)
    ]
    # A column of another name that is 0 throughout is more likely a count that nobody filled in.
    with_no = [name for name in with_no if name in plain or set(table.columns[name]) - {"0", ""}]
    if not with_no or (has_depths and not set(plain) & set(with_no)):
        return None
    agree = all((answers[name].is_dry == answers[plain[0]].is_dry).all() for name in plain[1:])
    if not plain or not agree:
        if has_depths:
            return None
        name = with_no[0]
        is_negated = bool(_NEGATED_HEADER.search(fold(name)))
        pairs = zip(table.columns[name], answers[name].is_wet != is_negated, strict=True)
        example = next((cell for cell, is_wet in pairs if is_wet and cell), table.columns[name][0])
        raise InputError(
            f"{table.path}: {printable(listing(with_no))} may say that some rows are not flooded. "
            f"Select those that are, as with --where {printable(f'{name}={example}')!r}. To keep "
            "them all, give --where once for each value."
        )
    return _reported(table, plain[0], answers[plain[0]], "it says yes or no")


def _require_one(table: Table, found: Sequence[str]) -> None:
    if any(list(table.columns[name]) != list(table.columns[found[0]]) for name in found[1:]):
        raise InputError(
            f"{table.path}: cannot tell which column holds the depth. Name one with "
            f"--depth-column: {printable(listing(found))}."
        )


def _holds_classes(table: Table, column: str) -> bool:
    """Tell labels of depth from other ranges, such as years or house numbers, by their form."""
    distinct = [label for label in set(table.columns[column]) if not is_missing(label)]
    if not 0 < len(distinct) <= MOST_CLASSES:
        return False
    distinct = [label for label in distinct if parse_label(label) not in (DRY, WET, NO_VALUE)]
    classes = [found for label in distinct if (found := parse_class(label))]
    are_ranges = 0 < len(classes) == len(distinct) and all(c.low < c.high for c in classes)
    has_decimals = any(re.search(r"\d[.,]\d", label) for label in distinct)
    has_sign = has_decimals or any(c.unit for c in classes)
    is_depth = Variable.named(column).role == "depth"
    has_sign = is_depth or (has_sign and not _OTHER_RANGES.search(words_of(column)))
    return are_ranges and has_sign and all(c.low <= (1000 if c.unit else 20) for c in classes)


def _is_worded(table: Table, name: str) -> bool:
    """Tell whether a column holds only words such as "flooded" and "dry"."""
    distinct = set(table.columns[name]) - {""}
    if not 0 < len(distinct) <= 6 or any(re.search(r"\d", cell) for cell in distinct):
        return False
    found = {parse_label(cell) for cell in distinct}
    # "dry" and "unknown" alone may be a season or a soil, so the flood must be named.
    return found <= {WET, DRY} and any(re.search(_FLOOD, fold(cell)) for cell in distinct)


def _answers(table: Table, name: str) -> Flooded | None:
    """Read a column about flooding that holds only yes and no. A blank is wet, as it is listed."""
    cells = table.columns[name]
    if _is_worded(table, name) and not re.search(r"season|weather|soil|季", fold(name)):
        says_no = {cell: parse_label(cell) == DRY for cell in set(cells)}
    elif re.search(_FLOOD, fold(name)) and not _ANOTHER_MATTER.search(fold(name)):
        keys = {cell: class_key(cell) for cell in set(cells)}
        if not all(
            _YES.fullmatch(key) or _NO.fullmatch(key) or is_missing(key) for key in keys.values()
        ):
            return None
        says_no = {cell: bool(_NO.fullmatch(key)) for cell, key in keys.items()}
    else:
        return None
    is_dry = np.array([says_no[cell] for cell in cells], bool)
    return Flooded(~is_dry, is_dry)


def _fema(table: Table) -> Flooded:
    """Only the Special Flood Hazard Area is wet: zones A and V, with a 1% chance in a year."""
    named = {fold(name): name for name in table.columns}
    if column := named.get("sfhatf"):
        keys = np.array([class_key(cell) for cell in table.columns[column]], object)
        is_dry = np.array([bool(_NO.fullmatch(key)) for key in keys], bool)
        is_wet = ~is_dry & (keys != "u")
    else:
        column = named["fldzone"]
        zones = [cell.upper() for cell in table.columns[column]]
        is_dry = np.array([bool(re.match(r"[XBC]\b|X500|0\.2 PCT", zone)) for zone in zones], bool)
        is_unstudied = [zone in ("D", "AREA NOT INCLUDED", "OPEN WATER") for zone in zones]
        is_wet = ~is_dry & ~np.array(is_unstudied, bool)
    return _reported(table, column, Flooded(is_wet, is_dry), "FEMA's Special Flood Hazard Area")


def _reported(table: Table, column: str, flooded: Flooded, evidence: str) -> Flooded:
    if count := int((~flooded.is_wet).sum()):
        note(
            f"{table.path}: column {printable(column)} marks {counted(count, 'row')} as not "
            "flooded. To count other rows as flooded, select them by that column with --where."
        )
        record(table.path, "dry", f"{counted(count, 'row')}, by {column}", evidence)
    return flooded
