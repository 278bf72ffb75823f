"""``floodmark doctor``: checks whose failures give the remedy."""

import platform
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import floodmark
from floodmark.errors import DatabaseError, FloodmarkError
from floodmark.store.connection import configured_url, connect, describe
from floodmark.store.index.pack_cache import cache_is_writable
from floodmark.store.queries import fetch_value
from floodmark.store.server.home import home
from floodmark.store.server.private import PrivateServer

_LOW_DISK_BYTES = 1e9


@dataclass
class Finding:
    check: str
    status: Literal["ok", "warning", "failed"]
    detail: str


def examine(database: str | None) -> list[Finding]:
    """Run the checks in order. A warning is something that Floodmark can work without."""
    findings = [_finding("libraries", _libraries), _finding("home", _home, "warning")]
    if configured_url(database) is None:
        findings.append(_finding("programs", _programs))
    if findings[-1].status != "failed":
        findings.append(_finding("database", partial(_database, database)))
    if findings[-1].status != "failed":
        findings.append(_finding("analyst role", partial(_role, database), "warning"))
    return findings


def _finding(
    name: str, check: Callable[[], str], on_failure: Literal["warning", "failed"] = "failed"
) -> Finding:
    try:
        return Finding(name, "ok", check())
    except FloodmarkError as error:
        return Finding(name, on_failure, str(error))


def _libraries() -> str:
    try:
        import pyproj
        import rasterio
        import shapely

        pyproj.CRS("EPSG:3826")
    except (ImportError, RuntimeError) as error:
        raise FloodmarkError(
            f"A library does not load: {error}. Unset PROJ_DATA and PROJ_LIB, or install "
            "Floodmark again in a new virtual environment."
        ) from error
    return (
        f"Floodmark {floodmark.__version__}, Python {platform.python_version()}, GDAL "
        f"{rasterio.__gdal_version__}, PROJ {pyproj.proj_version_str}, GEOS "
        f"{shapely.geos_version_string}"
    )


def _home() -> str:
    if not cache_is_writable():
        raise FloodmarkError(
            f"{home()} cannot be written. Set FLOODMARK_HOME to a folder that can."
        )
    free_bytes = shutil.disk_usage(home()).free
    if free_bytes < _LOW_DISK_BYTES:
        raise FloodmarkError(
            f"{home()} has only {free_bytes / 1e6:,.0f} MB free. Run `floodmark db prune`."
        )
    return f"{home()}, with {free_bytes / 1e9:,.0f} GB free"


def _programs() -> str:
    programs = PrivateServer(home()).programs
    return f"PostgreSQL {programs.major} with PostGIS, in {programs.folder}"


def _database(database: str | None) -> str:
    with connect(database) as connection:
        postgis = fetch_value(
            connection, "SELECT extversion FROM pg_extension WHERE extname = 'postgis'"
        )
        major = connection.info.server_version // 10_000
    return f"{describe(database)}: PostgreSQL {major}, PostGIS {postgis}, schema up to date"


def _role(database: str | None) -> str:
    query = (
        "SELECT has_table_privilege(to_regrole('floodmark_analyst'), 'floodmark.runs', 'SELECT')"
    )
    with connect(database) as connection:
        if not fetch_value(connection, query):
            raise DatabaseError(
                "floodmark_analyst cannot read the views. Have an administrator run `CREATE ROLE "
                "floodmark_analyst NOLOGIN;` if it is missing, then run `floodmark db upgrade`."
            )
    return "floodmark_analyst can read the views"
