"""Telling a file's format from its content, importing only the reader that it needs."""

import codecs
import importlib
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol, cast

from floodmark.errors import InputError
from floodmark.formats.floods.faults import blaming, cut_short
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Result
from floodmark.text import is_url, path_remedy

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
HDF5_MARK = b"\x89HDF\r\n\x1a\n"
RESULT_SUFFIXES = {".tif", ".tiff", ".asc", ".flt", ".bil", ".nc", ".hdf", ".sww", ".slf", ".xmdf"}
_HEAD_BYTES, _MOST_SNIFFED = 4096, 50
_TABLE_IN_ZIP = re.compile(r"\.(shp|kml)$|\.gdb/|^xl/workbook\.|^content\.xml$", re.IGNORECASE)
_NETCDF3_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_RASTER_MARKS = (
    *TIFF_MARKS,
    *(b"EHFA_HEADER", b"DSAA", b"DSBB", b"DSRB", b"RUU CROSS SYSTEM MAP", b"\x89PNG", b"north:"),
)
_ASCII_GRID = re.compile(rb"\s*(ncols|nrows|[xy]ll(corner|center)|cellsize)[ \t]+[-\d]", re.I)
_REAL = rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
# After a title: the counts of elements and nodes, then the first node's id, x, y and values.
_GR3 = re.compile(
    rb"[^\n]*\n\s*\d+[ \t,]+\d+(?:[ \t]*[^\d\s,.][^\n]*)?\s*\n"
    rb"\s*\d+(?:[ \t,]+%s){3,}+[ \t\r]*(?:![^\n]*)?\n" % _REAL
)
# After a title: the counts of records and nodes, the interval, its steps and the type; then a time.
_FORT63 = re.compile(
    rb"[^\n]*\n\s*\d+ +\d+ +%s +-?\d+ +1\b[^\n]*\n\s*%s +-?\d+(?: +\d+ +%s)?\s*\n" % ((_REAL,) * 3)
)
_VIRTUAL = re.compile(rb"<\s*(VRTDataset|GDAL_WM|GDALTileIndex|WCS_GDAL|MRF_META)", re.I)
# Pixels with no mark of their own are known by the header file beside them.
_HEADER_SUFFIXES = {".rst": ".rdc", ".sdat": ".sgrd"} | dict.fromkeys(
    (".flt", ".bil", ".bip", ".bsq", ".img", ".dat", ".bin", ""), ".hdr"
)


class Reader(Protocol):
    """A module of this package that reads one kind of file."""

    def read(self, path: Path, options: FloodOptions, stack: ExitStack) -> Result: ...


def reader_for(kind: str) -> Reader:
    return cast(Reader, importlib.import_module(f"{__package__}.{kind}"))


def recognise(path: Path) -> str:
    """Return the name of the module that reads a path. Tables and vectors are the last resort."""
    if path.is_dir():
        return "vector" if path.suffix.lower() == ".gdb" else "folder"
    if not path.exists() and re.search(r"[*?\[]", str(path)) and not is_url(path):
        return "folder"
    require_file(path)
    head = head_of(path)
    if is_tar(head):
        return "archive"
    if (kind := _kind_by_mark(head)) == "hdf5":
        from floodmark.formats.floods.hdf5 import kind_of_hdf5

        return kind_of_hdf5(path)
    if kind is not None:
        return kind
    if _VIRTUAL.search(head):
        raise InputError(
            f"{path} is a virtual dataset, which can name other files and URLs, so it is not "
            "opened. Write it out as a GeoTIFF, for example with gdal_translate."
        )
    header = _HEADER_SUFFIXES.get(path.suffix.lower())
    if (header and path.with_suffix(header).is_file()) or _is_raster_geopackage(path, head):
        return "raster"
    if not head.strip(b"\0 \t\r\n"):
        raise cut_short(path, "it is empty")
    return "archive" if _is_packed_result(path, head) else "vector"


def _kind_by_mark(head: bytes) -> str | None:
    if head.startswith(_RASTER_MARKS) or is_ascii_grid(head):
        return "raster"
    if head.startswith(_NETCDF3_MARKS):
        return "netcdf"
    if any(head.startswith(HDF5_MARK, at) for at in (0, 512, 1024, 2048)):
        return "hdf5"
    if head[:4] in (b"\0\0\0P", b"P\0\0\0"):  # the length of the title record
        return "selafin"
    if head[:4] == b"\xb8\x0b\0\0" or re.match(rb"\s*DATASET\s+OBJTYPE", head):
        return "sms_dat"
    if re.match(rb"(\xef\xbb\xbf)?\s*(MESH2D|SRHGEOM)\b", head):
        return "sms_mesh"
    if _GR3.match(head):
        return "gr3"
    return "fort63" if _FORT63.match(head) else None


def _is_packed_result(path: Path, head: bytes) -> bool:
    """Tell a zip or gzip file of grids or results from one of tables, which has its own reader."""
    if not head.startswith((b"PK", b"\x1f\x8b")):
        return False
    import gzip
    import zipfile
    import zlib

    def is_result(name: str, start: bytes) -> bool:
        is_marked = _kind_by_mark(start) is not None and not start.startswith(b"\x89PNG")
        return is_marked or Path(name).suffix.lower() in RESULT_SUFFIXES

    try:
        if not head.startswith(b"PK"):
            with gzip.open(path) as packed:
                start = packed.read(_HEAD_BYTES)
            return is_tar(start) or is_result(path.stem, start)
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            if any(_TABLE_IN_ZIP.search(name) for name in names):
                return False
            if any(is_result(name, b"") for name in names):
                return True
            for name in names[:_MOST_SNIFFED]:
                with archive.open(name) as member:
                    if is_result(name, member.read(_HEAD_BYTES)):
                        return True
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError):
        pass  # the reader of tables says what is wrong with it
    return False


def holds_several_shapefiles(path: Path) -> bool:
    """Tell a zip file that may be a flood with a shapefile for each district."""
    import zipfile

    from floodmark.formats.tables.archives import members_by_name

    if not head_of(path).startswith(b"PK") or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return (
            sum(name.suffix.lower() == ".shp" for name in members_by_name(archive.infolist())) > 1
        )


def is_tar(head: bytes) -> bool:
    return head.startswith((b"ustar\0", b"ustar  \0"), 257)


def is_flood(path: Path | str) -> bool:
    """Tell a flood result or a mesh from a file of landmarks or other features."""
    path = Path(path)
    with blaming(path):
        if recognise(path) != "vector":
            return True
    from floodmark.formats.floods.vector import looks_like_flood

    return looks_like_flood(path)


def require_file(path: Path) -> None:
    if not path.is_file():
        problem = "is not a regular file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. {path_remedy(path)}")


def head_of(path: Path) -> bytes:
    require_file(path)
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def is_ascii_grid(head: bytes) -> bool:
    return _ASCII_GRID.match(head.removeprefix(codecs.BOM_UTF8)) is not None


def _is_raster_geopackage(path: Path, head: bytes) -> bool:
    if not head.startswith(b"SQLite format 3") or head[68:70] != b"GP":
        return False
    import sqlite3
    from contextlib import closing

    query = "SELECT data_type FROM gpkg_contents"
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as db:
            kinds = {kind for (kind,) in db.execute(query).fetchmany(1000)}
    except sqlite3.Error:
        return False
    return "features" not in kinds and bool(kinds & {"tiles", "2d-gridded-coverage"})


def is_raster(file: Path) -> bool:
    try:
        return recognise(file) == "raster"
    except InputError:
        return False
