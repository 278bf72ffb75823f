"""CAD drawings in DXF."""

import re
from dataclasses import replace
from pathlib import Path

from floodmark.formats.tables import decoding, files, gdal
from floodmark.formats.tables.table import Table

_CODE_PAGE = re.compile(rb"\$DWGCODEPAGE\s+3\s+(\S+)")
# GDAL heeds the encoding that it is told only as it reads a header.
_EMPTY_HEADER = "0\nSECTION\n2\nHEADER\n0\nENDSEC\n"


def read_dxf(path: Path, source: Path, encoding: str | None, layer: str | None) -> Table:
    """Newer drawings are UTF-8 yet still name a code page, which GDAL would believe."""
    content = files.whole_bytes(path, source)
    stated = _CODE_PAGE.search(content, 0, files.HEAD_BYTES)
    if encoding is None and stated and not decoding.is_utf8(content):
        encoding = decoding.code_page(stated[1])
    text, encoding = decoding.decode(path, content, encoding)
    if not re.search(r"SECTION\s+2\s+HEADER", text[: files.HEAD_BYTES]):
        text = _EMPTY_HEADER + text
    return replace(gdal.read_gdal(path, text.encode(), "dxf", layer), encoding=encoding)
