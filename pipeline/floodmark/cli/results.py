"""Sending a command's result where, and as, the user asked."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from floodmark.formats.output import (
    open_output,
    require_writable,
    write_csv,
    write_json,
    write_table,
)
from floodmark.formats.overwrites import format_of
from floodmark.text import printable


def choose_format(given: str | None, output: Path | None, *more: str) -> str:
    """Settle the format, and check the path, before any work. ``more`` are beyond csv and json."""
    by_ending = format_of(output) if output else None
    chosen = given or (by_ending if by_ending and by_ending in ("csv", "json", *more) else "table")
    require_writable(output, chosen)
    return chosen


def emit_record(record: object, sentence: str, format_: str, output: Path | None) -> None:
    """Write one flat dataclass; as a table, it is just a sentence."""
    with open_output(output) as out:
        if format_ == "json":
            write_json(record, out)
        elif format_ == "csv":
            write_csv(list(vars(record)), [vars(record).values()], out)
        else:
            out.write(printable(sentence) + "\n")


def emit_rows(
    key: str, rows: Sequence[Mapping[str, object]], format_: str, output: Path | None
) -> None:
    """Write one or more rows with the same keys. JSON holds them under ``key``."""
    with open_output(output) as out:
        if format_ == "json":
            write_json({key: rows}, out)
        else:
            write = write_csv if format_ == "csv" else write_table
            write(list(rows[0]), [row.values() for row in rows], out)
