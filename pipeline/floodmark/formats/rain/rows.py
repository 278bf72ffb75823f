"""Which rows of a table hold rain, and which of those their agency has marked as bad."""

import re
from collections.abc import Sequence

import numpy as np

from floodmark.arrays import Bools
from floodmark.errors import InputError
from floodmark.formats.rain.columns import NOT_AN_AMOUNT, OTHER_QUANTITY, Layout
from floodmark.formats.rain.headings import RAINY
from floodmark.formats.tables import Role, Table, fold
from floodmark.formats.where import Where
from floodmark.notes import note
from floodmark.text import counted, listing, printable

_QUANTITY = Role.of(
    "quantities",
    None,
    "parameter variable element quantity measure measurement observed_property datatype param "
    "parameter_name variable_name element_name 項目 觀測項目 要素",
)
_MOST_QUANTITIES = 200
_SUMMARY_ROWS = {"", "total", "totals", "sum", "合計", "合计", "總計", "总计", "總和"}
_BAD = re.compile(
    r"invalid|notvalid|bad|missing|error|erroneous|reject|fail|(?<!de)fault|void|wrong|delete|discard"
    r"|unusable|malfunction|^(m|x|eqp)$|無效|无效|故障|錯誤|異常|缺"
)
_GOOD = re.compile(
    r"|0|a|p|ae|ok|g|v|t|true|yes|none|nan?|normal|正常|有效|trace|estimated|provisional|unchecked|raw"
    r"|(good|valid|pass|approved|checked|verified|noerror|nofault)\w*"
)


def matching(table: Table, conditions: str | Sequence[str]) -> Bools:
    """Tell which rows meet ``--where``: every column that is named, and any of its values."""
    kept = np.ones(len(table), bool)
    for column, values in Where.parse(conditions).wanted.items():
        name = table.named(column, "--where")
        wanted, cells = set(map(_plain, values)), table.columns[name]
        fitting = {cell for cell in set(cells) if _plain(cell) in wanted}
        kept &= [cell in fitting for cell in cells]
        if not kept.any():
            raise InputError(
                f"{table.path}: no row matches --where. Column {printable(name)} holds "
                f"{printable(listing(dict.fromkeys(cells)))}. Correct the value."
            )
    return kept


def _plain(cell: str) -> str:
    return fold(cell) if any(map(str.isalpha, cell)) else cell.strip()


def of_rain(table: Table, layout: Layout, *, is_chosen: bool) -> tuple[Table, str]:
    """Keep the rows of rain, where one column holds several quantities. Return its name too.

    ``is_chosen`` says that ``--where`` was given, so that one quantity is rain whatever its name.
    """
    named = _QUANTITY.matches(table.columns)
    others = [name for name in table.columns if name not in (*layout.used, *named)]
    is_generic = len(layout.rain) > 1 or not RAINY.search(fold(layout.rain[0]))
    for name in [*named, *(others if is_generic else ())]:
        found = list(dict.fromkeys(table.columns[name]))
        if name in layout.used or len(found) > _MOST_QUANTITIES:
            continue
        rainy = [c for c in found if RAINY.search(fold(c)) and not NOT_AN_AMOUNT.search(fold(c))]
        has_other = any(OTHER_QUANTITY.search(fold(cell)) for cell in found if cell not in rainy)
        if name not in named and not (rainy and has_other):
            continue
        if len(found) == 1 and (rainy or is_chosen or not has_other):
            return table, found[0]
        if len(rainy) != 1:
            example = f"'{name}={rainy[0]}'" if rainy else f"{name}=VALUE"
            raise InputError(
                f"{table.path}: column {printable(name)} names the quantities "
                f"{printable(listing(found))}. Choose the rain with --where {printable(example)}."
            )
        kept = np.array([cell == rainy[0] for cell in table.columns[name]])
        note(
            f"{table.path}: read the rows whose {printable(name)} is {printable(rainy[0])}, and "
            f"passed over {counted(int((~kept).sum()), 'row')} of other quantities."
        )
        return table.take(kept), rainy[0]
    return table, ""


def labelled(table: Table, layout: Layout) -> Bools:
    """Tell which rows name their gauge and their time, as a row of totals does not."""
    kept = np.ones(len(table), bool)
    # Among times of day a blank may be a spreadsheet's midnight, but not among numbered hours.
    numbered = [name for name in layout.time[1:] if ":" not in "".join(table.columns[name])]
    for name in filter(None, [layout.gauge, *layout.time[:1], *numbered]):
        cells = table.columns[name]
        unusable = {cell for cell in set(cells) if fold(cell) in _SUMMARY_ROWS}
        kept &= [cell not in unusable for cell in cells]
    return kept


def marked_bad(table: Table, column: str | None, *, is_chosen: bool) -> Bools:
    """Tell which rows a column of quality flags rejects. A doubtful reading still counts."""
    if column is None:
        return np.zeros(len(table), bool)
    cells = table.columns[column]
    marks = {cell: fold(cell) for cell in dict.fromkeys(cells)}
    if fold(column).endswith(("valid", "isok")):
        bad = {cell for cell, mark in marks.items() if mark in ("0", "false", "no", "n", "f")}
    else:
        unclear = [cell for cell, mark in marks.items() if not _GOOD.fullmatch(mark)]
        bad = {cell for cell in unclear if _BAD.search(marks[cell])}
        if (unknown := [c for c in unclear if c not in bad]) and len(marks) > 1 and not is_chosen:
            note(
                f"{table.path}: readings whose {printable(column)} is "
                f"{printable(listing(unknown))} are counted. To keep only some, give "
                f"--where {printable(column)}=VALUE."
            )
    return np.array([cell in bad for cell in cells], bool)
