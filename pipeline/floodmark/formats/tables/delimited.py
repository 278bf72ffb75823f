"""CSV and its kin: text with any separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.tables import limits
from floodmark.formats.tables.layout import lay_out
from floodmark.formats.tables.table import Table, trim

# In order of preference on a tie: commas are the likeliest to be part of the values.
_SEPARATORS = "\t;|,，；"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?:\r\n|\r|\n)', re.IGNORECASE)
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 2**20


def read_delimited(path: Path, text: str) -> Table:
    """Read separated text. Rows are numbered as a spreadsheet would show them."""
    # A polygon in a cell is far longer than the module's default limit.
    csv.field_size_limit(max(csv.field_size_limit(), limits.TEXT_BYTES))
    limits.require_within(path, max(text.count("\n"), text.count("\r")), limits.ROWS, "rows")
    if declared := _DECLARED.match(text):
        separator, text = declared[1].replace('"', ","), text[declared.end() :]
    else:
        separator = _find_separator(text[:_SAMPLE_CHARACTERS])
    if separator == " ":
        text = re.sub(r" +(?=[\r\n]|\Z)", "", re.sub("[ \t]+", " ", text))
    limits.require_within(path, text.count(separator), limits.CELLS, "cells")
    return lay_out(path, _rows(path, text, separator), "csv", separator)


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _rows(path: Path, text: str, separator: str) -> list[list[str]]:
    """Split text into trimmed rows."""
    # The extra line ends a last row properly, so a cell that still takes it in was never closed.
    rows = list(_reader(text + "\n\x00", separator))
    if '"' in text:
        _check_quotes(path, rows, separator)
    rows.pop()
    may_be_padded = re.search(rf'[^ -~\r\n{re.escape(separator)}]|"| (?![!#-+\--:A-z])', text)
    return [list(map(trim, row)) for row in rows] if may_be_padded else rows


def _check_quotes(path: Path, rows: list[list[str]], separator: str) -> None:
    """Refuse a stray quote, which would swallow the rows after it. Make line breaks alike."""
    width = max(map(len, rows[:_SAMPLE_ROWS]))
    for number, row in enumerate(rows, 1):
        if "\n" in (joined := "".join(row)) or "\r" in joined:
            if row[-1].endswith("\n\x00") or any(_holds_rows(c, separator, width) for c in row):
                raise InputError(
                    f"{path}, row {number}: a quotation mark opens and is not closed in its row. "
                    "Close or remove it, and check that the file was not cut short."
                )
            row[:] = [cell.replace("\r\n", "\n") for cell in row]


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    lines = cell.splitlines()
    is_wkt = "((" in "".join(cell[:60].split()) or cell.upper().startswith("LINESTRING")
    spilt = len(lines) > 1 and cell.count(separator) >= (len(lines) - 1) * max(width - 1, 2)
    return spilt and separator != " " and not is_wkt and bool(re.search(r"\d", cell))


def _find_separator(sample: str) -> str:
    """Choose the separator that splits most rows, and splits them alike."""
    scores = {}
    for separator in (s for s in _SEPARATORS if s in sample):
        rows = [row for row in islice(_reader(sample, separator), _SAMPLE_ROWS) if any(row)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if 2 * widths.total() >= min(len(rows), 4) and widths:
            scores[separator] = widths.total() + max(widths.values())
    best = max(scores, key=scores.__getitem__, default=None)
    lines = [line for line in sample.splitlines()[:_SAMPLE_ROWS] if line.strip()]
    # Commas that stand only between digits, under a header that has none, are decimal marks.
    only_decimal = best == "," and "," not in lines[0] and not re.search(r"\D,|,\D", sample)
    if (best is None or only_decimal) and _is_spaced(lines):
        return " "
    return best or ","


def _is_spaced(lines: list[str]) -> bool:
    """Tell columns of numbers set apart by spaces from one column of names."""
    numeric = sum(bool(re.search(r"(?:^|\s)[-+]?\d[\d.,]*\s+[-+]?\d", line)) for line in lines)
    return 2 * numeric >= len(lines) > 0
