"""A result's forecast time, where its name or its own metadata gives one."""

import re
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path

from floodmark.formats.floods import FloodOptions, read_cells
from floodmark.formats.floods.faults import blaming
from floodmark.formats.floods.opening import open_result
from floodmark.formats.floods.recognise import TIFF_MARKS, head_of, recognise
from floodmark.formats.floods.result import Ensemble, Steps
from floodmark.formats.times import default_zone
from floodmark.formats.where import Where
from floodmark.geometry.cells import Cells
from floodmark.jobs.session import Session
from floodmark.notes import muted
from floodmark.options import Source, WarnOptions
from floodmark.store.sets.cells import fetch_cells

_DIRECTIVES = {"Y": r"\d{4}", "j": r"\d{3}", "z": r"Z|[-+]\d\d:?\d\d"}
_DIRECTIVES |= dict.fromkeys("ymdHMS", r"\d\d")


def compile_pattern(pattern: str) -> tuple[re.Pattern[str], str]:
    """Return an expression that finds the fields of a time, and their format for ``strptime``."""
    used = re.findall(r"%(.?)", pattern)
    fields = set(used)
    has_date = fields & {"Y", "y"} and ("j" in fields or {"m", "d"} <= fields)
    if not has_date or fields - _DIRECTIVES.keys() or len(used) > len(fields):
        raise ValueError(
            'must give a date, such as "depth_%Y%m%d%H". Use each of %Y %y %m %d %j %H %M %S '
            "and %z at most once, and * for any text."
        )
    parts = (
        f"({_DIRECTIVES[part[1]]})" if part[0] == "%" else ".*?" if "*" in part else re.escape(part)
        for part in re.findall(r"%.|\*+|.", pattern)
    )
    return re.compile("".join(parts)), " ".join(f"%{field}" for field in used)


def time_in_name(
    name: str, pattern: str, zone: tzinfo, model_timezone: str | None = None
) -> datetime | None:
    """Find the last time in a path that fits a pattern, and return it in ``zone``.

    A time that states no zone is in ``model_timezone``, or else in ``zone``.

    >>> from datetime import UTC
    >>> time_in_name("results/20090808/run_06.tif", "%Y%m%d/*_%H", UTC).isoformat()
    '2009-08-08T06:00:00+00:00'
    """
    expression, format_ = compile_pattern(pattern)
    for match in reversed(list(expression.finditer(name))):
        with suppress(ValueError):
            time = datetime.strptime(" ".join(match.groups()), format_)  # noqa: DTZ007
            if 1900 < time.year < 2500:
                model_zone = default_zone(model_timezone) if model_timezone else None
                return FloodOptions(zone=zone, model_zone=model_zone).model_time(time, name)
    return None


def time_in_metadata(session: Session, path: Path, given: WarnOptions) -> datetime | None:
    """Return a result's reference time, else its first step's date, else a TIFF header's date."""
    options = FloodOptions.from_keywords(given, Where())
    # The notes are made when the result is read, which passes over only a TIFF header's date.
    with blaming(path), muted(), ExitStack() as stack:
        if (kind := recognise(path)) == "vector":
            return None
        if "mesh" in given:
            options = replace(options, mesh=_mesh(session, given["mesh"], options))
        water = open_result(path, options, stack).water()
        water = water.members[0] if isinstance(water, Ensemble) else water
        time = (water.forecast_at or water.started_at) if isinstance(water, Steps) else None
        if time is not None:
            return _in_readers_zone(time, path, options)
        if kind == "raster" and head_of(path).startswith(TIFF_MARKS):
            time = _tiff_time(path, options)
    return time and _in_readers_zone(time, path, options)


def _in_readers_zone(time: datetime, path: Path, options: FloodOptions) -> datetime | None:
    return options.model_time(time, path) if 1970 < time.year < 2500 else None


def _mesh(session: Session, source: Source, options: FloodOptions) -> Cells:
    if dataset := session.stored("mesh", source):
        return fetch_cells(session.connection, dataset)
    return read_cells(Path(source), options.for_mesh())


def _tiff_time(path: Path, options: FloodOptions) -> datetime | None:
    from floodmark.formats.floods.gdal import open_raster

    with open_raster(path, options) as raster:
        written = raster.dataset.tags().get("TIFFTAG_DATETIME", "")
    with suppress(ValueError):
        return datetime.strptime(written, "%Y:%m:%d %H:%M:%S")  # noqa: DTZ007
    return None
