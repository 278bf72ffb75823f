"""Writing results as JSON, GeoJSON, CSV or a table, with users' text kept as text."""

import csv
import io
import json
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from floodmark.errors import InputError
from floodmark.formats.overwrites import format_of, is_stream, require_apart
from floodmark.text import UNPRINTABLE, masked, printable

if TYPE_CHECKING:
    from rich.console import Console

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠](?![\d.]*$)")
_WIDTH_OFF_SCREEN = 160


@contextmanager
def open_output(path: Path | None) -> Iterator[TextIO]:
    """Give standard output, or a UTF-8 file that takes the place of ``path`` once it is whole."""
    # Opening /dev/stdout anew would empty a log that the shell is appending to.
    if path is None or str(path) in ("-", "/dev/stdout"):
        yield sys.stdout
        return
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        yield file


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which takes the place of ``path`` if the block ends well."""
    require_apart(path)
    is_special = is_stream(path)
    target = path if is_special else path.resolve()
    draft = target if is_special else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        yield draft
        if not is_special:
            draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Make room, or choose another path."
        ) from error
    finally:
        if not is_special and draft.exists():
            draft.unlink()


def require_writable(path: Path | None, format_: str | None = None) -> None:
    """Refuse, before any work, a path that is hopeless, an input, or named for another format."""
    if path is None or str(path) == "-":
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path} cannot be written. Make its folder, or choose another path.")
    require_apart(path)
    promised = format_of(path)
    if format_ and promised not in (None, format_, format_.replace("geojson", "json")):
        ending, what = ("txt", "a text table") if format_ == "table" else (format_, format_.upper())
        raise InputError(
            f"{path} is named as a .{promised} file, but would hold {what}. End its name in "
            f".{ending}, or see --help for the formats that this command writes."
        )


def to_json(value: object) -> str:
    """Encode dataclasses, times and NumPy values too. NaN is an error: unknown is None."""
    text = json.dumps(
        value, ensure_ascii=False, allow_nan=False, check_circular=False, default=_plain
    )
    if text.isprintable():
        return text
    return UNPRINTABLE.sub(lambda match: json.dumps(match[0])[1:-1], text)


def write_json(value: object, out: TextIO) -> None:
    out.write(masked(to_json(value)) + "\n")


def write_geojson(
    features: Iterable[tuple[Mapping[str, object], Mapping[str, object] | None]],
    out: TextIO,
    **members: object,
) -> None:
    """Write pairs of properties and geometry. ``members`` go beside the features."""
    listed = [{"type": "Feature", "properties": p, "geometry": g} for p, g in features]
    write_json({"type": "FeatureCollection", **members, "features": listed}, out)


def write_csv(columns: Sequence[str], rows: Iterable[Iterable[object]], out: TextIO) -> None:
    """Write a header and rows. Text that a spreadsheet would run gets a leading apostrophe."""
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows(map(_csv_cell, row) for row in rows)


def csv_text(cells: Iterable[object]) -> str:
    """Return two or more cells as ``write_csv`` would, for a part that many rows repeat."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(map(_csv_cell, cells))
    return text.getvalue()


def console(out: TextIO) -> "Console":
    """Return a console that never reads markup or emoji codes into text."""
    from rich.console import Console

    width = None if out.isatty() or "COLUMNS" in os.environ else _WIDTH_OFF_SCREEN
    return Console(file=out, width=width, markup=False, emoji=False, highlight=False)


def figure_or_dash(value: float | None, style: str) -> str:
    """Format a number for a table, in which a dash stands for one that is not known."""
    return "-" if value is None else format(value, style)


def write_table(
    columns: Sequence[str],
    rows: Iterable[Iterable[object]],
    out: TextIO,
    *,
    right: Iterable[int] = (),
) -> None:
    """Write aligned columns, wide characters included. ``right`` holds those to right-align."""
    from rich import box
    from rich.table import Table

    table, to_right = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), set(right)
    for at, column in enumerate(columns):
        justify: Any = "right" if at in to_right else "left"
        table.add_column(
            printable(column), justify=justify, no_wrap=at in to_right, overflow="fold"
        )
    for row in rows:
        table.add_row(*("" if cell is None else printable(str(cell)) for cell in row))
    console(out).print(table)


def _plain(value: Any) -> object:
    if hasattr(value, "__dataclass_fields__"):
        return vars(value)
    if isinstance(value, datetime):
        return value.isoformat()
    return value.tolist() if hasattr(value, "tolist") else os.fspath(value)


def _csv_cell(value: object) -> object:
    if value is None or type(value) in (float, int):  # most cells, so they are tried first
        return value
    if isinstance(value, str):
        text = printable(value)
        return f"'{text}" if _FORMULA.match(text) else text
    if isinstance(value, bool):
        return str(value).lower()
    return value.isoformat() if isinstance(value, datetime) else value
