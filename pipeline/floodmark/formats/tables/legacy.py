"""Shapefiles, MapInfo and DXF: formats whose code page is often unstated or misstated."""

import re
from dataclasses import replace
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.tables import decoding, files, gdal
from floodmark.formats.tables.table import Table
from floodmark.notes import note

_CODE_PAGE = re.compile(rb"\$DWGCODEPAGE\s+3\s+(\S+)")
# GDAL heeds the encoding that it is told only as it reads a header.
_EMPTY_HEADER = "0\nSECTION\n2\nHEADER\n0\nENDSEC\n"


def read_shapefile(path: Path, source: Path, encoding: str | None) -> Table:
    """Read a shapefile, or a ``.dbf`` by itself."""
    sidecars = gdal.sidecars_of(source)
    if ".shp" in sidecars:
        _require_whole(path, sidecars)
    table, content = gdal.read_undecoded(path, source, "shapefile")
    if encoding is None and ".cpg" in sidecars and not decoding.is_utf8(content):
        stated = decoding.code_page(sidecars[".cpg"].read_bytes()[:40])
        encoding = None if stated == "utf-8" else stated
    return gdal.decoded(table, decoding.choose_encoding(path, content, encoding))


def _require_whole(path: Path, sidecars: dict[str, Path]) -> None:
    """GDAL reads the missing end of a shapefile as features with no geometry."""
    with sidecars[".shp"].open("rb") as file:
        stated_bytes = 2 * int.from_bytes(file.read(28)[24:], "big")
    if sidecars[".shp"].stat().st_size < stated_bytes:
        raise InputError(f"{path} is cut short. Copy or download it again.")
    if ".shx" not in sidecars:
        raise InputError(f"{path} has no .shx file beside it. Copy all of the shapefile's parts.")
    if ".dbf" not in sidecars:
        note(f"{path} has no .dbf file beside it, so its features have no names.")
        return
    with sidecars[".dbf"].open("rb") as file:
        head = file.read(12)
    count, start, size = (
        int.from_bytes(head[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12))
    )
    if len(head) < 12 or sidecars[".dbf"].stat().st_size < start + count * size:
        raise InputError(f"{path}: its .dbf file is cut short. Copy or download it again.")


def read_mapinfo(path: Path, source: Path, encoding: str | None) -> Table:
    """GDAL turns a stated charset into UTF-8, and passes on the bytes of a neutral one."""
    table, content = gdal.read_undecoded(path, source, "mapinfo")
    if source.suffix.lower() == ".mif" and (mid := gdal.sidecars_of(source).get(".mid")):
        records = re.sub(rb'"[^"]*"', b"text", files.whole_bytes(path, mid)).rstrip(b"\x1a \r\n")
        if len(table) < sum(map(bool, records.splitlines())):
            raise InputError(
                f"{path} is cut short: it has fewer shapes than its .mid file has rows. "
                "Copy or download it again."
            )
    chosen = None if decoding.is_utf8(content) else encoding
    return gdal.decoded(table, decoding.choose_encoding(path, content, chosen))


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
