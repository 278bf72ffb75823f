"""Finding the header and the data in rows that were laid out for people."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, zip_longest
from pathlib import Path

import numpy as np

from floodmark.errors import InputError
from floodmark.formats.tables.headers import axis_header, known_header_count
from floodmark.formats.tables.numbers import parse_number
from floodmark.formats.tables.table import Table, distinct_headers, require_size

_SEARCHED_ROWS = 60
_NUMERIC = re.compile(r"[-+−]?\d[\d.,eE+-]*")
_FRACTION = re.compile(r"[-+]?\d+[.,]\d+")


def lay_out(
    path: Path, grid: Iterable[list[str]], format: str, separator: str | None = None
) -> Table:
    """Make a table of trimmed rows, leaving out titles, comments, blank rows and columns."""
    numbered = [(number, row) for number, row in enumerate(grid, 1) if any(row)]
    if not numbered:
        raise InputError(f"{path} is empty. Check that it was saved or copied in full.")
    start = _header_position([row for _, row in numbered[: 2 * _SEARCHED_ROWS]])
    joint = separator or ","
    preamble = [joint.join(row).rstrip(joint) for _, row in numbered[:start]]
    header = first = numbered[start][1]
    has_header = not _is_data(header)
    if has_header:
        start += 1
        if start < len(numbered) and _is_lower_header(header, numbered[start][1]):
            header = _joined(header, numbered[start][1])
            start += 1
    body = [
        (number, row)
        for number, row in numbered[start:]
        if not (has_header and row == first) and not (row[0][:1] == "#" and _is_comment(row, first))
    ]
    width = max(len(header), max((len(row) for _, row in body), default=0))
    require_size(path, len(body), width)
    if has_header:
        header = [re.sub(r"^#\s*(?=\w)", "", header[0]), *header[1:]]
    else:
        header = [str(position + 1) for position in range(width)]
    may_spill = separator is not None and width > len(header)
    overlong = [number for number, row in body if any(row[len(header) :])] if may_spill else []
    if len(overlong) > max(1, len(body) / 2):
        raise InputError(
            f"{path}, row {overlong[0]}: most rows have more cells than the header's "
            f"{len(header)}. Give each column a header, and put quotes round any value that "
            f"holds {separator!r}."
        )
    padded = [row if len(row) == width else row + [""] * (width - len(row)) for _, row in body]
    flat = list(chain.from_iterable(padded))
    cells = [flat[position::width] for position in range(width)]
    header += [""] * (width - len(header))
    columns = {
        name: column
        for name, written, column in zip(distinct_headers(header), header, cells, strict=True)
        if written or any(column)
    }
    rows = np.array([number for number, _ in body], np.int64)
    return Table(
        path,
        columns,
        rows,
        format,
        separator=separator,
        has_header=has_header,
        overlong=frozenset(overlong),
        preamble=preamble,
    )


def _header_position(rows: Sequence[list[str]]) -> int:
    """Find the first row that has well-known headers, or else is as wide as the data."""
    extents = [max(i for i, cell in enumerate(row) if cell) + 1 for row in rows]
    usual = Counter(reversed(extents)).most_common(1)[0][0]
    searched = range(min(len(rows), _SEARCHED_ROWS))
    filled = [sum(map(bool, row)) for row in rows]
    wide = [i for i in searched if extents[i] >= usual and 2 * filled[i] > max(filled)]
    for i in searched:
        is_worded = not any(_NUMERIC.fullmatch(cell) for cell in rows[i][:4])
        if (
            is_worded
            and known_header_count(rows[i]) >= 2
            and 2 * filled[i] > min(usual, max(filled))
        ):
            return i
        if i in wide and _is_data(rows[i]):
            break
    # A header is narrower than its rows when they have spilt over, and must not pass for a title.
    first = wide[0] if wide else 0
    if first and filled[first - 1] > 1 and _is_data(rows[first]):
        return first - 1
    return first


def _is_data(row: Sequence[str]) -> bool:
    """Whole numbers may be the ids of gauges, but no header is all numbers or has fractions."""
    return (
        all(not math.isnan(parse_number(cell)) for cell in row)
        or sum(bool(_FRACTION.fullmatch(cell)) for cell in row) >= 2
    )


def _is_comment(row: Sequence[str], header: Sequence[str]) -> bool:
    return len(header) > 1 and not any(row[1:])


def _axes(row: Sequence[str]) -> set[str]:
    return {found.axis for cell in row[:60] if (found := axis_header(cell)) and found.is_plain}


def _is_lower_header(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Tell whether X and Y stand under a merged cell, in a second row of headers."""
    return not all(upper) and len(_axes(upper)) < 2 and len(_axes(lower)) == 2


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    header, above = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        above = top or (above if bottom else "")
        header.append(f"{above} {bottom}".strip())
    return header
