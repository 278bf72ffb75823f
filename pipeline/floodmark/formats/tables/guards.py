"""Checks that keep a file from making GDAL open a URL or another file."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NoReturn

from floodmark.errors import InputError

# GDAL picks a driver by looking for such words anywhere near the start, whatever the file's name.
_POINTER = re.compile(
    rb"<OGRVRTDataSource|<VRTDataset|<OGRWFSDataSource|WFS_Capabilities|gdal_streamed_alg"
    rb"|Product_Observational|PDS_VERSION_ID|LBLSIZE",
    re.IGNORECASE,
)
_MAPINFO_POINTER = re.compile(rb"open\s+table|create\s+view|IsSeamless", re.IGNORECASE)
_SQL_POINTER = re.compile(
    r"Virtual(?:OGR|Shape|Text|DBF|XL|GeoJSON|Postgres)|ogr_datasource_load|load_extension"
    r"|gdal_get_|BlobFromFile|XB_Load",
    re.IGNORECASE,
)


def refuse_pointers(path: Path, head: bytes, format: str | None = None) -> None:
    """Refuse a file that stands for other files or for a server."""
    if _POINTER.search(head) or (format == "mapinfo" and _MAPINFO_POINTER.search(head)):
        _refuse(path)


def refuse_virtual_tables(path: Path, source: Path) -> None:
    """Refuse a GeoPackage or SQLite file whose tables or views read other files."""
    # Opened as immutable, it would hide the changes in its write-ahead log, which GDAL sees.
    mode = "mode=ro" if Path(f"{source.resolve()}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{source.as_uri()}?{mode}", uri=True)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            statements = database.execute("SELECT sql FROM sqlite_master").fetchall()
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Copy it again.") from error
    if any(_SQL_POINTER.search(str(statement)) for (statement,) in statements):
        _refuse(path)


def refuse_entities(path: Path, text: str) -> None:
    """Refuse XML with a document type of its own, which can name files or grow without end."""
    if re.search(r"<!ENTITY|<!DOCTYPE[^>]{0,200}(?:SYSTEM|PUBLIC|\[)", text):
        raise InputError(
            f"{path} declares XML entities or a document type, which can point to other files. "
            "Remove its DOCTYPE."
        )


def _refuse(path: Path) -> NoReturn:
    raise InputError(
        f"{path} points to other files or to a server, and such links are not followed. "
        "Give the file that holds the data."
    )
