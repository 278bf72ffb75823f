"""Shapefiles and dBASE tables, whose code page is often unstated or misstated."""

from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.tables import decoding, gdal
from floodmark.formats.tables.table import Table
from floodmark.notes import note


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
