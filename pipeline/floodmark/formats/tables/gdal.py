"""Vector layers that GDAL reads. Only ``reading`` decides which files may come here."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely

from floodmark.errors import InputError
from floodmark.formats.tables import decoding, limits
from floodmark.formats.tables.layers import choose_layer
from floodmark.formats.tables.table import (
    MALFORMED,
    Table,
    cell_text,
    distinct_headers,
    require_size,
)
from floodmark.geometry.crs import Crs
from floodmark.notes import note
from floodmark.text import printable

_OPEN_OPTIONS = {
    "gml": {"DOWNLOAD_SCHEMA": "NO", "WRITE_GFS": "NO"},
    "osm-pbf": {"TAGS_FORMAT": "JSON"},
}
_BYTES_AS_TEXT = "ISO-8859-1"
_UNDEFINED_CRS = re.compile(r'(?:LOCAL_CS|ENGCRS)\[|\w+\["Undefined', re.IGNORECASE)


def read_gdal(path: Path, source: Path | bytes, format: str, layer: str | None) -> Table:
    """Read one layer; or, of KML, whose layers are just folders, all of them."""
    with gdal_errors(path):
        listed = pyogrio.list_layers(source).tolist()
        names = [name for name, _ in listed]
        if layer is None and format == "kml" and names:
            return _stack([read_layer(path, source, format, i) for i in range(len(names))])
        if layer is None and len(names) > 1:
            names = [name for name, geometry in listed if geometry] or names
            names = [name for name in names if _has_features(source, name)] or names[:1]
        name = choose_layer(path, names, layer)
        # By position, since a document in memory gets a new name each time that it is opened.
        table = read_layer(path, source, format, [name for name, _ in listed].index(name))
        return replace(table, layer=name if len(listed) > 1 else None)


def read_shapefile(path: Path, source: Path, encoding: str | None) -> Table:
    """Read a shapefile or a dBASE table, whose code page is often unstated or misstated."""
    sidecars = {p.suffix.lower(): p for p in source.parent.iterdir() if p.stem == source.stem}
    if ".shp" in sidecars:
        _require_whole(path, sidecars)
    with gdal_errors(path):
        table = read_layer(path, source, "shapefile", 0, encoding=_BYTES_AS_TEXT)
    lines = [",".join(table.columns), *(c for cells in table.columns.values() for c in cells)]
    content = "\n".join(lines).encode(_BYTES_AS_TEXT)
    if encoding is None and ".cpg" in sidecars and not decoding.is_utf8(content):
        page = sidecars[".cpg"].read_bytes()[:40].decode("ascii", "ignore").strip()
        stated = decoding.encoding_named(re.sub(r"^(?:ANSI )?(?=\d{3,4}$)", "cp", page))
        encoding = None if stated == "utf-8" else stated
    encoding = decoding.choose_encoding(path, content, encoding)

    def recode(cells: Sequence[str]) -> list[str]:
        return [cell_text(decoding.decode_as(c.encode(_BYTES_AS_TEXT), encoding)) for c in cells]

    headers = distinct_headers(recode(list(table.columns)))
    columns = dict(zip(headers, map(recode, table.columns.values()), strict=True))
    return replace(table, columns=columns, encoding=encoding)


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


@contextmanager
def gdal_errors(path: Path) -> Iterator[None]:
    """Turn GDAL's errors into ours, and keep its warnings off the terminal."""
    errors = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError, IndexError)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except UnboundLocalError as error:  # how pyogrio fails on a CRS that it cannot decode
        raise InputError(
            f"{path} describes its CRS in text that is not UTF-8. Save its .prj file as UTF-8, "
            "or remove that file and give --crs."
        ) from error
    except errors as error:
        cause = printable(str(error)).partition("; It might help")[0][:200]
        raise InputError(
            f"{path} cannot be read ({cause}). Check that it is whole, or save it again as "
            "GeoPackage, GeoJSON or CSV."
        ) from error


def _has_features(source: Path | bytes, name: str) -> bool:
    return len(pyogrio.raw.read(source, layer=name, max_features=1, return_fids=True)[1]) > 0


def read_layer(
    path: Path, source: Path | bytes, format: str, layer: str | int, **options: Any
) -> Table:
    """Read a layer that is known to exist. Call this under ``gdal_errors``."""
    meta, fids, wkb, fields = pyogrio.raw.read(
        source,
        layer=layer,
        force_2d=True,
        return_fids=True,
        datetime_as_string=True,
        **_OPEN_OPTIONS.get(format, {}),
        **options,
    )
    require_size(path, len(fids), len(fields))
    if options.get("encoding"):  # Still bytes, which trimming as text would damage.
        headers = list(meta["fields"])
        cells = [[v if isinstance(v, str) else cell_text(v) for v in f.tolist()] for f in fields]
    else:
        headers = distinct_headers(meta["fields"])
        cells = [[cell_text(value) for value in field.tolist()] for field in fields]
    columns = dict(zip(headers, cells, strict=True))
    if format in ("geopackage", "sqlite"):
        # GDAL hides the primary key. One that is not called fid is the user's own id.
        key = pyogrio.read_info(source, layer=layer)["fid_column"]
        if key and key.lower() not in ("fid", "ogc_fid"):
            columns = {key: [str(fid) for fid in fids], **columns}
    shapes = None
    if wkb is not None:
        size = sum(len(geometry) for geometry in wkb if geometry)
        limits.require_within(path, size // 16, limits.VERTICES, "vertices")
        with np.errstate(invalid="ignore"):
            shapes = shapely.from_wkb(wkb, on_invalid="fix")
        shapes[shapely.is_missing(shapes) & wkb.astype(bool)] = MALFORMED
    stated = meta["crs"] and not _UNDEFINED_CRS.match(meta["crs"])
    crs = Crs.parse(meta["crs"], str(path)) if stated else None
    return Table(path, columns, np.arange(1, len(fids) + 1), format, shapes=shapes, crs=crs)


def _stack(tables: Sequence[Table]) -> Table:
    names = dict.fromkeys(name for table in tables for name in table.columns)
    columns = {
        name: [cell for table in tables for cell in table.columns.get(name, [""] * len(table))]
        for name in names
    }
    shapes = np.concatenate(
        [np.full(len(t), None) if t.shapes is None else t.shapes for t in tables]
    )
    return replace(tables[0], columns=columns, rows=np.arange(1, len(shapes) + 1), shapes=shapes)
