"""A table of text cells, whatever file it came from."""

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, time
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Ints, Shapes
from floodmark.errors import InputError
from floodmark.formats.tables import limits, numbers
from floodmark.formats.tables.headers import Role, fold
from floodmark.formats.tables.numbers import Mark
from floodmark.geometry.crs import Crs
from floodmark.text import listing, printable, suggestion

_PADDING = " \t\r\n\v\f\x00\x1a\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"

MALFORMED = shapely.Point(np.inf, np.inf)
"""Stands for a geometry that could not be read, which must not pass for an absent one."""


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of trimmed text under distinct headers. A blank cell is the empty string."""

    path: Path
    columns: Mapping[str, Sequence[str]]
    rows: Ints
    """Each row's number as its user sees it: the row in a spreadsheet, or the record from 1."""
    format: str = "table"
    encoding: str | None = None
    shapes: Shapes | None = None
    """Geometry in the file's own coordinates, None in a row that has none; see ``MALFORMED``."""
    crs: Crs | None = None
    """The CRS that the file states."""
    layer: str | None = None
    separator: str | None = None
    has_header: bool = True
    """False when the file starts with data. Its columns are then named 1, 2, 3..."""
    overlong: frozenset[int] = field(default_factory=frozenset)
    """Rows with more cells than the header, whose values may stand in the wrong columns."""
    preamble: Sequence[str] = ()
    """The lines above the header, which may say what the columns hold."""

    @classmethod
    def from_records(
        cls, path: Path, records: Sequence[Mapping[str, object]], format: str = "table"
    ) -> "Table":
        """Build a table in memory, with a column for every key. ``path`` is named in messages."""
        keys = list(dict.fromkeys(key for record in records for key in record))
        require_size(path, len(records), len(keys))
        cells = [[cell_text(record.get(key)) for record in records] for key in keys]
        columns = dict(zip(distinct_headers(keys), cells, strict=True))
        return cls(path, columns, np.arange(1, len(records) + 1), format)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: Bools | Ints) -> "Table":
        """Return some of the rows, which keep their numbers."""
        positions = np.arange(len(self))[which].tolist()
        return replace(
            self,
            columns={name: [cells[i] for i in positions] for name, cells in self.columns.items()},
            rows=self.rows[which],
            shapes=None if self.shapes is None else self.shapes[which],
        )

    def find(self, role: Role, chosen: str | None = None) -> str | None:
        """Return the column that the user chose, else the best one for the role, else None."""
        if chosen is not None:
            return self.named(chosen, role.flag or "An option")
        matches = role.matches(self.columns)
        filled = (name for name in matches if any(self.columns[name]))
        return next(filled, matches[0] if matches else None)

    def require(self, role: Role, chosen: str | None = None) -> str:
        """Like ``find``, but refuse a table that has no such column."""
        if (name := self.find(role, chosen)) is not None:
            return name
        flag = f"Name it with {role.flag}, or head" if role.flag else "Head"
        raise InputError(
            f"{self.path} has no column of {role.what}: its columns are {self.header_list}. "
            f"{flag} it {role.synonyms[0]!r}."
        )

    def named(self, chosen: str, flag: str) -> str:
        """Return the header that a user means by a name, whatever its case or width."""
        if chosen in self.columns:
            return chosen
        if same := [name for name in self.columns if fold(name) == fold(chosen) != ""]:
            return same[0]
        hint = printable(suggestion(chosen, self.columns))
        raise InputError(f"{flag} names {chosen!r}, which is no column of {self.path}. {hint}")

    @property
    def header_list(self) -> str:
        """The headers, for a message."""
        return printable(listing((name[:40] for name in self.columns), 30)) or "none"

    def numbers(self, column: str, *, lenient: bool = False) -> Floats:
        """Read a column as finite numbers, with NaN for blanks and words such as ``NA``.

        Other text is refused by its row number, or with ``lenient`` is NaN too.
        """
        cells = self.columns[column]
        if self.overlong and not lenient:
            self._refuse_overlong()
        values = numbers.parse_bare(cells)
        if values is not None and (self.separator in (",", None) or self._marks != {","}):
            return values
        distinct = dict.fromkeys(cells)
        mark = self._decimal_mark(column, distinct)
        parsed = {cell: numbers.parse_number(cell, mark) for cell in distinct}
        for cell, value in parsed.items():
            if math.isnan(value) and not lenient and not numbers.is_missing(cell):
                raise InputError(
                    f"{self._place(column, cell)} is not a number. Correct it, or leave it blank."
                )
        return np.array([parsed[cell] for cell in cells], np.float64)

    def _decimal_mark(self, column: str, cells: Iterable[str]) -> Mark:
        """Settle whether 1,234 is about one or about a thousand: by its column, else its table."""
        doubtful = [cell for cell in cells if numbers.is_ambiguous(cell)]
        if not doubtful:
            return "."
        shown = numbers.marks_shown(cells) or self._marks
        if len(shown) == 1:
            return next(iter(shown))
        with_comma = [cell for cell in doubtful if "," in cell]
        if not with_comma or (self.separator == "," and not shown):
            return "."
        raise InputError(
            f"{self._place(column, with_comma[0])} may have a decimal comma or a thousands "
            "separator. Save the numbers with a decimal point and no thousands separator."
        )

    @cached_property
    def _marks(self) -> set[Mark]:
        """The decimal marks that a sample of the whole table proves."""
        step = max(1, len(self) * len(self.columns) // 20_000)
        return numbers.marks_shown({c for cells in self.columns.values() for c in cells[::step]})

    def _place(self, column: str, cell: str) -> str:
        row = self.rows[self.columns[column].index(cell)]
        return f"{self.path}, row {row}: {cell[:40]!r} in column {printable(column)}"

    def _refuse_overlong(self) -> None:
        if rows := sorted(self.overlong.intersection(self.rows.tolist())):
            raise InputError(
                f"{self.path}, row {listing(rows)}: there are more cells than headers. Put quotes "
                f"round any value that holds {self.separator!r}, or add the missing header."
            )


def require_size(path: Path, row_count: int, column_count: int) -> None:
    """Refuse a table that is beyond the limits, before its cells are laid out."""
    limits.require_within(path, row_count, limits.ROWS, "rows")
    limits.require_within(path, column_count, limits.COLUMNS, "columns")
    limits.require_within(path, row_count * column_count, limits.CELLS, "cells")


def trim(text: str) -> str:
    """Remove padding, and the ``="007"`` wrapping that keeps a spreadsheet off leading zeros."""
    text = text.replace("\x00", "").strip(_PADDING)  # PostgreSQL cannot store a NUL
    if not text.isascii():
        # JSON can spell half of a surrogate pair, which no output could encode.
        return unicodedata.normalize("NFC", text.encode(errors="replace").decode())
    return text[2:-1] if text[:2] == '="' and text[-1] == '"' and text.count('"') == 2 else text


def cell_text(value: object) -> str:
    """Write a typed value as a person would see it.

    >>> cell_text(12.0), cell_text(None), cell_text(date(2009, 8, 8)), cell_text(True)
    ('12', '', '2009-08-08', 'true')
    """
    if isinstance(value, str):
        return trim(value)
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < 1e16
        return "" if math.isnan(value) else str(int(value) if whole else float(value))
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(cell_text(item) for item in value)
    return "" if value is None or isinstance(value, bytes) else str(value).lower()


def distinct_headers(headers: Iterable[str]) -> list[str]:
    """Name blank headers by their position, and number repeated ones.

    >>> distinct_headers(["x", "", "x"])
    ['x', 'column 2', 'x (2)']
    """
    names: dict[str, int] = {}
    for position, header in enumerate(headers, 1):
        name = base = " ".join(trim(header).split()) or f"column {position}"
        while name in names:
            names[base] += 1
            name = f"{base} ({names[base]})"
        names[name] = 1
    return list(names)
