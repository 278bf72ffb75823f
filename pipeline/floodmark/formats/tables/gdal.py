"""Vector layers that GDAL reads. Only ``reading`` decides which files may come here."""

import os
import re
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray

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
from floodmark.text import printable

_READ_OPTIONS = {
    "gml": {"WRITE_GFS": "NO"},
    "osm-pbf": {"TAGS_FORMAT": "JSON"},
    # pyogrio stops at the count that the file has noted, which may be stale, unless it filters.
    "geopackage": {"where": "1 = 1"},
}
# Settings, not open options, since pyogrio passes none of those when it lists layers.
_SETTINGS = {
    "gml": {
        "GML_DOWNLOAD_SCHEMA": "NO",
        "GML_DOWNLOAD_WFS_SCHEMA": "NO",  # its name in older versions
        "GML_REGISTRY": os.devnull,  # GDAL's own list of schemas holds URLs.
        "GML_FIELDTYPES": "ALWAYS_STRING",  # or the code 1E5 would become a number
    },
    "dxf": {"DXF_ENCODING": "UTF-8"},
}
_SETTINGS_LOCK = threading.Lock()
_BYTES_AS_TEXT = "ISO-8859-1"
_UNDEFINED_CRS = re.compile(r'(?:LOCAL_CS|ENGCRS)\[|\w+\["Undefined', re.IGNORECASE)


def read_gdal(path: Path, source: Path | bytes, format: str, layer: str | None) -> Table:
    """Read one layer; or, of KML, whose layers are just folders, all of them."""
    with gdal_errors(path), _settings(_SETTINGS.get(format, {})):
        listed = pyogrio.list_layers(source).tolist()
        names = [name for name, _ in listed]
        if layer is None and format == "kml" and names:
            return _stack([read_layer(path, source, format, i) for i in range(len(names))])
        if layer is None and len(names) > 1:
            names = [name for name, geometry in listed if geometry] or names
            names = [name for name in names if _has_features(source, format, name)] or names[:1]
        name = choose_layer(path, names, layer)
        # By position, since a document in memory gets a new name each time that it is opened.
        table = read_layer(path, source, format, [name for name, _ in listed].index(name))
        return replace(table, layer=name if len(listed) > 1 else None)


def sidecars_of(source: Path) -> dict[str, Path]:
    """Return the parts of a dataset, by their endings in lower case."""
    return {
        part.suffix.lower(): part for part in source.parent.iterdir() if part.stem == source.stem
    }


def read_undecoded(path: Path, source: Path, format: str) -> tuple[Table, bytes]:
    """Read a file's one layer for ``decoded``, and give all its text to tell the encoding by."""
    with gdal_errors(path):
        table = read_layer(path, source, format, 0, encoding=_BYTES_AS_TEXT)
    lines = [",".join(table.columns), *(c for cells in table.columns.values() for c in cells)]
    return table, "\n".join(lines).encode(_BYTES_AS_TEXT)


def decoded(table: Table, encoding: str) -> Table:
    """Turn the bytes that ``read_undecoded`` left in a table into text."""

    def recode(cells: Sequence[str]) -> list[str]:
        return [cell_text(decoding.decode_as(c.encode(_BYTES_AS_TEXT), encoding)) for c in cells]

    headers = distinct_headers(recode(list(table.columns)))
    columns = dict(zip(headers, map(recode, table.columns.values()), strict=True))
    return replace(table, columns=columns, encoding=encoding)


@contextmanager
def _settings(settings: Mapping[str, str]) -> Iterator[None]:
    """GDAL's settings hold for the whole process, which may be a user's own program."""
    with _SETTINGS_LOCK:
        before = {name: pyogrio.get_gdal_config_option(name) for name in settings}
        pyogrio.set_gdal_config_options(dict(settings))
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options(before)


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


def _has_features(source: Path | bytes, format: str, name: str) -> bool:
    options = _READ_OPTIONS.get(format, {})
    return len(pyogrio.raw.read(source, name, max_features=1, return_fids=True, **options)[1]) > 0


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
        **_READ_OPTIONS.get(format, {}),
        **options,
    )
    require_size(path, len(fids), len(fields))
    values = [_values(field, dtype) for field, dtype in zip(fields, meta["dtypes"], strict=True)]
    for at, name in enumerate(meta["fields"]):
        is_widened = meta["dtypes"][at] == "int64" and fields[at].dtype.kind == "f"
        if is_widened and (np.abs(fields[at]) >= 2**53).any():
            exact = _whole_numbers(source, layer, name, options.get("encoding"))
            values[at] = [exact.get(fid) for fid in fids.tolist()]
    if options.get("encoding"):  # Still bytes, which trimming as text would damage.
        headers = list(meta["fields"])
        cells = [[v if isinstance(v, str) else cell_text(v) for v in field] for field in values]
    else:
        headers = distinct_headers(meta["fields"])
        cells = [[cell_text(value) for value in field] for field in values]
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


def _values(field: NDArray[Any], dtype: str) -> list[Any]:
    """Return a field's values in its stated type. pyogrio makes floats of one that has a null."""
    if dtype == "float32":  # or 0.1 would be written 0.10000000149011612
        return [float(str(value)) for value in field.astype(np.float32)]
    if dtype == "bool":
        return [None if value != value else bool(value) for value in field.tolist()]
    return list(field.tolist())


def _whole_numbers(
    source: Path | bytes, layer: str | int, name: str, encoding: str | None
) -> dict[int, int]:
    """Read a 64-bit field again without its nulls, by feature: floats lose its last digits."""
    quoted = name.replace('"', '""')
    _, fids, _, (field,) = pyogrio.raw.read(
        source,
        layer=layer,
        encoding=encoding,
        columns=[name],
        where=f'"{quoted}" IS NOT NULL',
        read_geometry=False,
        return_fids=True,
    )
    return dict(zip(fids.tolist(), field.tolist(), strict=True))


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
