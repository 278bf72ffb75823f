"""Spelling out each row's time, from its parts or from a range of hours."""

import re
from collections.abc import Sequence
from datetime import UTC

from floodmark.formats.tables import Table
from floodmark.formats.times import parse_times

_RANGE = re.compile(r"(.*\S )(\d\d?)(?::(\d\d))? ?[-–~] ?(\d\d?)(?::(\d\d))?")


def time_cells(table: Table, columns: Sequence[str]) -> list[str]:
    """Return each row's time as one text."""
    parts = [table.columns[name] for name in columns]
    if len(parts) == 1:
        return list(parts[0])
    if len(parts) == 2:
        days = {date: _day(date) for date in set(parts[0])}
        clocks = _clocks(parts[1])
        return [f"{days[d]} {clocks[c]}" if d else "" for d, c in zip(*parts, strict=True)]
    if len(parts) == 4:
        clocks = _clocks(parts[3])
        parts[3] = [clocks[cell] for cell in parts[3]]
    return [
        f"{y}-{m}-{d} {':'.join(n.zfill(2) for n in clock)}" if y else ""
        for y, m, d, *clock in zip(*parts, strict=True)
    ]


def ends_of_ranges(cells: list[str]) -> list[str]:
    """Read 03:00-04:00 as ending at 04:00, and not as 03:00 in a zone four hours behind UTC.

    A zone stays the same from row to row. In ranges it is the length that does.
    """
    ends, spans = {}, set()
    for cell in dict.fromkeys(cells):
        if not (match := _RANGE.fullmatch(cell)):
            return cells
        start, end = (60 * int(match[at]) + int(match[at + 1] or 0) for at in (2, 4))
        spans.add((end, (end - start) % 1440))
        ends[cell] = f"{match[1]}{(end or 1440) // 60}:{end % 60:02}"
    is_range = len({length for _, length in spans}) == 1 < len(spans)
    return [ends[cell] for cell in cells] if is_range else cells


def _day(date: str) -> str:
    """A spreadsheet gives a date as a count of days, or with a midnight of its own."""
    if re.fullmatch(r"[1-7]\d{4}", date):
        return parse_times([date], UTC)[0].date().isoformat()
    return re.sub(r"[T ]0?0:00(:00)?$", "", date)


def _clocks(cells: Sequence[str]) -> dict[str, str]:
    """Spell out times of day. 7 is an hour and 730 is 07:30; but beside 730, 10 is 00:10."""
    digits = {cell: cell.removesuffix(".0") for cell in set(cells)}
    has_minutes = any(text.isdecimal() and int(text) > 24 for text in digits.values())
    spelt = {}
    for cell, text in digits.items():
        if not text.isdecimal() or len(text) > 4:
            spelt[cell] = cell
        elif has_minutes or len(text) > 2:
            spelt[cell] = f"{text.zfill(4)[:2]}:{text.zfill(4)[2:]}"
        else:
            spelt[cell] = f"{text}:00"
    return spelt
