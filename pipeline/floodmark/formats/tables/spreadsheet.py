"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.tables import limits
from floodmark.formats.tables.headers import known_header_count
from floodmark.formats.tables.layers import choose_layer
from floodmark.formats.tables.layout import lay_out
from floodmark.formats.tables.table import Table, cell_text, require_size

_CELL_PLACE = re.compile(rb"""<(?:\w+:)?c\s[^<>]{0,200}?\br=["']([A-Z]{1,7})(\d{1,10})["']""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)")


def read_workbook(path: Path, content: bytes, format: str, layer: str | None) -> Table:
    """Read the chosen sheet, or else the only visible one that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if format != "xls":
            _check_parts(path, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if layer is None:
            names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        else:
            names = [choose_layer(path, book.sheet_names, layer, "sheet")]
        grids = {}
        for name in names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            require_size(path, last_row + 1, last_column + 1)
            grids[name] = sheet.to_python(skip_empty_area=False) if sheet.end else []
    except BaseException as error:
        # A panic in the Rust library arrives as an exception outside the usual hierarchy.
        is_panic = type(error).__name__ == "PanicException"
        if not is_panic and not isinstance(error, CalamineError | ValueError):
            raise
        raise InputError(
            f"{path} cannot be read as a workbook ({error}). Save it again, with no password."
        ) from error
    texts = {name: [[_text(value) for value in row] for row in grids[name]] for name in grids}
    filled = [name for name in texts if any(map(any, texts[name]))]
    headed = [n for n in filled if any(known_header_count(row) >= 2 for row in texts[n][:30])]
    name = choose_layer(path, headed or filled or names[:1], None, "sheet")
    return replace(lay_out(path, texts[name], format), layer=name)


def _text(value: object) -> str:
    if isinstance(value, datetime):
        # Times are stored as fractions of a day, so a filled-down 03:00 can be 02:59:59.999.
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
    elif isinstance(value, timedelta):  # 24:00, and angles typed as 120:29:21
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return cell_text(value)


def _check_parts(path: Path, content: bytes) -> None:
    """Refuse a small file that would fill the memory: sheets are loaded as full rectangles."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.require_within(path, size, limits.TEXT_BYTES, "bytes when unpacked")
        for member in archive.infolist():
            extent = _ods_extent if member.filename == "content.xml" else _xlsx_extent
            require_size(path, *extent(archive.read(member)))


def _xlsx_extent(part: bytes) -> tuple[int, int]:
    """Return the rows and columns that a part's cells span."""
    places = _CELL_PLACE.findall(part)
    if not places:
        return 0, 0
    letters = max({letters for letters, _ in places}, key=lambda name: (len(name), name))
    width = sum((code - 64) * 26**i for i, code in enumerate(reversed(letters)))
    return max(int(row) for _, row in places), width


def _ods_extent(part: bytes) -> tuple[int, int]:
    """Return the rows and columns that hold values, counting repeats and all sheets."""
    row = column = height = width = earlier = 0
    for tag, attributes in _ODS_TAG.findall(part):
        repeats = re.search(rb"""-repeated\s*=\s*["'](\d{1,20})""", attributes)
        count = int(repeats[1]) if repeats else 1
        if tag == b"table":
            row, height, earlier = 0, 0, earlier + height
        elif tag == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in attributes:
                height, width = row, max(width, column)
    return earlier + height, width
