"""Recognising a table's format by its content, and reading it."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from floodmark.errors import InputError
from floodmark.formats.tables import archives, decoding, guards, limits, osm
from floodmark.formats.tables.delimited import read_delimited
from floodmark.formats.tables.files import HEAD_BYTES, file_errors, whole_bytes
from floodmark.formats.tables.markup import read_xml
from floodmark.formats.tables.records import read_json
from floodmark.formats.tables.spreadsheet import read_workbook
from floodmark.formats.tables.table import Table
from floodmark.formats.tables.wkt import with_wkt_shapes
from floodmark.geometry.crs import Crs

_SIGNATURES = {
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "gzip": rb"\x1f\x8b",
    "xls": rb"\xd0\xcf\x11\xe0",
    "shapefile": rb"\x00\x00\x27\x0a",
    "geopackage": rb"SQLite format 3\x00.{52}GP",
    "sqlite": rb"SQLite format 3\x00",
    "flatgeobuf": rb"fgb\x03",
    "osm-pbf": rb".{4}\x0a\x09OSMHeader",
    "mapinfo": rb"(?i)\s*!table|\s*version\s+\d+\s+charset",
    "dxf": rb"\s*(?:999\s[^\n]*\n[^\n]*\n\s*)?0\s+SECTION\s",
}
_XML_START = re.compile(r"\s*<(?:\?xml|!DOCTYPE|[!\w][^>]*>\s*(?:<|$))", re.IGNORECASE)
_JSON_START = re.compile(r'(?:\s*+(?://|#).*+)*+[\s\x1e]*(?=\{\s*["}]|\[\s*[\[\]{])')


def read_table(path: Path | str, *, encoding: str | None = None, layer: str | None = None) -> Table:
    """Read any table or vector layer. ``layer`` chooses a sheet, a layer or a member of a zip."""
    path = Path(path)
    with file_errors(path), TemporaryDirectory(prefix="floodmark-") as folder, _collector_paused():
        return _read(path, path.absolute(), Path(folder), encoding, layer)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, yet the garbage collector would search all of them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read(path: Path, source: Path, folder: Path, encoding: str | None, layer: str | None) -> Table:
    """Read ``source``, which is ``path`` or was unpacked from it into ``folder``."""
    if source.is_dir():
        return _read_folder(path, source, folder, layer)
    if source.exists() and not source.is_file():  # a pipe can be read only once, and not sought
        source = _spool(path, source, folder / "piped")
    limits.require_within(path, source.stat().st_size, limits.FILE_BYTES, "bytes")
    with source.open("rb") as file:
        head = file.read(HEAD_BYTES)
    format = next((f for f, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL)), None)
    if format is None and source.suffix.lower() == ".dbf":
        format = "shapefile"
    if format == "zip":
        format = archives.workbook_format(source) or format
    if format in ("zip", "gzip"):
        if source.parent == folder and source.name != "piped":
            raise InputError(f"{path} holds another archive. Unpack it first.")
        if format == "zip":
            source, layer = archives.unzip(path, source, folder, layer)
        else:
            source = archives.gunzip(path, source, folder)
        return _read(path, source, folder, encoding, layer)
    if format is None:
        table = with_wkt_shapes(_read_text(path, whole_bytes(path, source), encoding, layer))
        return replace(table, crs=table.crs or _sidecar_crs(source)) if table.separator else table
    if format in ("xlsx", "xls", "ods"):
        return with_wkt_shapes(read_workbook(path, whole_bytes(path, source), format, layer))
    guards.refuse_pointers(path, head, format)
    if format in ("geopackage", "sqlite"):
        guards.refuse_virtual_tables(path, source)
    return with_wkt_shapes(
        _read_layer(path, _plainly_named(source, folder), format, encoding, layer)
    )


def _read_layer(
    path: Path, source: Path, format: str, encoding: str | None, layer: str | None
) -> Table:
    from floodmark.formats.tables import gdal, legacy

    if format == "shapefile":
        return legacy.read_shapefile(path, source, encoding)
    if format == "mapinfo":
        return legacy.read_mapinfo(path, source, encoding)
    if format == "dxf":
        return legacy.read_dxf(path, source, encoding, layer)
    if format == "osm-pbf":
        return osm.read_osm_pbf(path, source)
    return gdal.read_gdal(path, source, format, layer)


def _sidecar_crs(source: Path) -> Crs | None:
    """Read the .prj that GIS programs save beside a CSV, unless it may be another dataset's."""
    prj = source.with_suffix(".prj")
    if not prj.is_file() or any(prj.with_suffix(s).exists() for s in (".shp", ".asc", ".flt")):
        return None
    with prj.open(errors="replace", encoding="utf-8-sig") as file:
        text = file.read(HEAD_BYTES)
    return Crs.parse(text, str(prj)) if re.match(r"\s*(?:PROJ|GEOG)CR?S\[", text) else None


def _read_folder(path: Path, source: Path, folder: Path, layer: str | None) -> Table:
    if source.suffix.lower() != ".gdb":
        raise InputError(f"{path} is a folder. Give the file in it that holds the table.")
    return _read_layer(path, _plainly_named(source, folder), "file-geodatabase", None, layer)


def _plainly_named(source: Path, folder: Path) -> Path:
    """Link a dataset under another name if pyogrio would take its own for a path in an archive."""
    if not re.search(r"[!;?#]|^/vsi", str(source)):
        return source
    for sibling in source.parent.iterdir():
        if sibling.stem == source.stem:
            (folder / f"linked{sibling.suffix}").symlink_to(sibling)
    return folder / f"linked{source.suffix}"


def _spool(path: Path, source: Path, target: Path) -> Path:
    with source.open("rb") as pipe, target.open("wb") as file:
        while block := pipe.read(2**20):
            limits.require_within(path, file.tell() + len(block), limits.TEXT_BYTES, "bytes")
            file.write(block)
    return target


def _read_text(path: Path, content: bytes, encoding: str | None, layer: str | None) -> Table:
    head = content[:4096]
    if not decoding.marked_encoding(head) and len(re.findall(rb"[\0-\x08]", head)) > len(head) / 50:
        raise InputError(
            f"{path} is not a table or a vector layer in a known format. "
            "Save it as CSV, xlsx, GeoJSON, GeoPackage or a shapefile."
        )
    declared = re.match(rb"""<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", head, re.IGNORECASE)
    if declared and encoding is None:
        encoding = decoding.encoding_named(declared[1].decode())
    text, encoding = decoding.decode(path, content, encoding)
    if text.startswith("```"):  # as copied from a page of Markdown
        text = re.sub(r"\A```\w*|```\s*\Z", "", text)
    if start := _JSON_START.match(text):
        table = read_json(path, text[start.end() :], layer)
    elif _XML_START.match(text[:HEAD_BYTES]):
        table = read_xml(path, text, layer)
    else:
        table = read_delimited(path, text)
    return replace(table, encoding=encoding)
