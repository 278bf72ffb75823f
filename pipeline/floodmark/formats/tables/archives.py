"""Unpacking zip and gzip files, within limits and under names of our own."""

import gzip
import re
import shutil
import zipfile
from pathlib import Path, PurePosixPath

from floodmark.errors import InputError
from floodmark.formats.tables import decoding, limits
from floodmark.formats.tables.layers import choose_layer

# A shapefile often comes with a spreadsheet or a text that describes it, so layers come first.
_DATASET_SUFFIXES = (
    {".shp", ".gpkg", ".gdb", ".geojson", ".topojson", ".fgb", ".kml", ".gml", ".gpx", ".tab"}
    | {".mif", ".osm", ".pbf", ".sqlite", ".dxf"},
    {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".json"},
    {".txt", ".dbf"},
)
_UTF8_NAMES = 0x800


def workbook_format(source: Path) -> str | None:
    """Tell whether a zip file is really a workbook."""
    with zipfile.ZipFile(source) as archive:
        names = set(archive.namelist())
    if names & {"xl/workbook.xml", "xl/workbook.bin"}:
        return "xlsx"
    return "ods" if {"content.xml", "mimetype"} <= names else None


def unzip(path: Path, source: Path, folder: Path, layer: str | None) -> tuple[Path, str | None]:
    """Unpack one dataset. Return it, and ``layer`` unless that served to choose it."""
    with zipfile.ZipFile(source) as archive:
        infos = archive.infolist()
        limits.require_within(path, len(infos), limits.ARCHIVE_MEMBERS, "members")
        size = sum(info.file_size for info in infos)
        limits.require_within(path, size, limits.FILE_BYTES, "bytes when unpacked")
        if any(info.flag_bits & 1 for info in infos):
            raise InputError(f"{path} is protected by a password. Unpack it first.")
        members = members_by_name(infos)
        dataset, layer = _choose(path, list(members), layer)
        target = folder / f"data{dataset.suffix.lower()}"
        for name, info in members.items():
            if name.parent == dataset and re.fullmatch(r"\w[\w.]{0,80}", name.name):
                target.mkdir(exist_ok=True)
                destination = target / name.name
            elif name.with_suffix("") == dataset.with_suffix("") and name.suffix[1:].isalnum():
                destination = target.with_suffix(name.suffix.lower()[:12])
            else:
                continue
            with archive.open(info) as packed, destination.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
    return target, layer


def members_by_name(infos: list[zipfile.ZipInfo]) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """Return the real files by name. Windows writes names in its own code page."""
    members = {}
    for info in infos:
        text = info.filename
        if not info.flag_bits & _UTF8_NAMES and not text.isascii():
            written = text.encode("cp437", "replace")
            text = decoding.decode_as(written, decoding.guess_encoding(written) or "cp437")
        name = PurePosixPath(text.replace("\\", "/"))
        if not info.is_dir() and name.name[:1] not in "." and "__MACOSX" not in name.parts:
            members[name] = info
    return members


def _choose(
    path: Path, names: list[PurePosixPath], layer: str | None
) -> tuple[PurePosixPath, str | None]:
    names = list(dict.fromkeys(n.parent if n.parent.suffix.lower() == ".gdb" else n for n in names))
    groups = [[n for n in names if n.suffix.lower() in suffixes] for suffixes in _DATASET_SUFFIXES]
    for group in groups:
        if named := [name for name in group if layer in (str(name), name.name, name.stem)]:
            return PurePosixPath(choose_layer(path, [str(n) for n in named], None, "table")), None
    best = [str(name) for name in next(filter(None, groups), [])]
    if len(best) == 1:
        return PurePosixPath(best[0]), layer
    return PurePosixPath(choose_layer(path, best, layer, "table")), None


def gunzip(path: Path, source: Path, folder: Path) -> Path:
    """Unpack a gzip file, which does not state its size beforehand."""
    target = folder / "data"
    with gzip.open(source) as packed, target.open("wb") as unpacked:
        while block := packed.read(2**20):
            size = unpacked.tell() + len(block)
            limits.require_within(path, size, limits.TEXT_BYTES, "bytes when unpacked")
            unpacked.write(block)
    return target
