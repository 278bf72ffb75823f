"""The ids and names of a table's rows."""

import re
from collections import Counter
from collections.abc import Sequence

from floodmark.arrays import Bools
from floodmark.errors import InputError
from floodmark.formats.tables.headers import ID, NAME, Role, fold
from floodmark.formats.tables.numbers import normalise
from floodmark.formats.tables.table import Table
from floodmark.notes import note
from floodmark.text import listing, printable

_BLANK = frozenset({"", "null", "<null>", "none", "nan", "n/a", "#n/a", "-"})
# Columns that end like a name or an id, but belong to something else.
_OF_OTHERS = re.compile(
    r"county|city|town|village|district|province|state|country|street|road|owner|manager|contact"
    r"|user|file|layer|coordinate|element|parent|type|category|object"
    r"|縣市|县市|鄉鎮|乡镇|村里|行政區|郵遞|管理|聯絡|联系|負責|類別|類型|道路"
)
_TRANSLATED = re.compile(r"name[ _:.-]\w{2,3}(?:[_-]\w{2,4})?", re.IGNORECASE)


def texts(table: Table, column: str | None) -> list[str | None]:
    """Return a column's cells, with None for blanks, and for all if there is no column."""
    if column is None:
        return [None] * len(table)
    return [None if cell.lower() in _BLANK else cell for cell in table.columns[column]]


def name_column(table: Table, chosen: str | None) -> str | None:
    """Return the column of names: the user's, or the best that holds any."""
    if chosen is not None:
        return table.find(NAME, chosen)
    translated = [name for name in table.columns if _TRANSLATED.fullmatch(name)]
    return next(iter(_candidates(table, NAME) + translated), None)


def row_ids(table: Table, kept: Bools, chosen: str | None) -> tuple[list[str], str | None]:
    """Return an id for each kept row, and the column that gave them, if one could."""
    positions = kept.nonzero()[0].tolist()
    rows = table.rows[kept].tolist()
    names = _candidates(table, ID) if chosen is None else [table.named(chosen, "--id-column")]
    doubts: list[str] = []
    for name in names:
        ids = [plain_id(table.columns[name][i]) for i in positions]
        fault = _fault(ids, rows)
        if fault is None:
            if doubts:
                note(f"{table.path}: {doubts[0]}, so ids come from {printable(name)}.")
            return ids, name
        doubts.append(f"column {printable(name)} {fault}")
    if chosen is not None:
        raise InputError(
            f"{table.path}: {doubts[0]}. Give each row its own id, or choose another --id-column."
        )
    if doubts:
        note(f"{table.path}: {doubts[0]}, so rows are numbered from 1. Give --id-column for ids.")
    return [str(i + 1) for i in positions], None


def _candidates(table: Table, role: Role) -> list[str]:
    exact = Role(role.what, role.synonyms).matches(table.columns)
    return [
        name
        for name in role.matches(table.columns)
        if any(table.columns[name]) and (name in exact or not _OF_OTHERS.search(fold(name)))
    ]


def plain_id(cell: str) -> str:
    """Keep a code the same when it is typed in full width, or saved as a real number."""
    if cell.isascii() and cell.isalnum():
        return cell
    plain = re.sub(r"^(\d+)\.0$", r"\1", normalise(cell))
    return plain if plain.isascii() else cell


def _fault(ids: Sequence[str], rows: Sequence[int]) -> str | None:
    if "" in ids:
        return f"is blank in row {listing(r for r, i in zip(rows, ids, strict=True) if not i)}"
    if len(set(ids)) == len(ids):
        return None
    repeated = Counter(ids).most_common(1)[0][0]
    where = listing(row for row, id_ in zip(rows, ids, strict=True) if id_ == repeated)
    return f"repeats {repeated[:40]!r} in rows {where}"
