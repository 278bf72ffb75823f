"""NetCDF series of stations, in the four layouts of the CF conventions (their chapter 9).

The file becomes an ordinary long table. Values lie on (station, time) in either order, with one
time axis or with times for each station; or along one dimension, with each station's number of
rows or with each row's station.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floodmark.arrays import Ints
from floodmark.errors import InputError
from floodmark.formats.durations import seconds_per
from floodmark.formats.rain.columns import NOT_AN_AMOUNT
from floodmark.formats.rain.headings import RAINY
from floodmark.formats.rain.units import unit_in
from floodmark.formats.tables import Table, files
from floodmark.formats.tables.table import require_size, trim
from floodmark.geometry.crs import WGS84
from floodmark.notes import note
from floodmark.rain.options import RainOptions
from floodmark.text import listing, printable, suggestion

FORMAT = "netcdf"

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
_IDS = ("station_id", "stationid", "gauge_id", "id", "station", "stations", "station_name", "name")
_NAMES = ("station_name", "station_names", "stationname", "name")
_POSITIONS = {
    "lon": ("longitude", "lon"),
    "lat": ("latitude", "lat"),
    "x": ("projection_x_coordinate", "x"),
    "y": ("projection_y_coordinate", "y"),
    "elevation_m": ("surface_altitude", "altitude", "height", "alt", "elevation", "elev", "z"),
}


def is_netcdf(path: Path) -> bool:
    """Tell a NetCDF file by its first bytes."""
    with files.file_errors(path):
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(8).startswith(_SIGNATURES)


def holds_rain(path: Path) -> bool:
    """Tell NetCDF series of rain from any other file, such as a flood."""
    try:
        if not is_netcdf(path):
            return False
        with _opened(path) as dataset:
            is_series = _text(dataset, "featureType").lower() == "timeseries"
            is_series |= any(_text(v, "cf_role") == "timeseries_id" for v in _variables(dataset))
            ids = (_id_variable(dataset, rain.dimensions) for rain in _rainy(dataset))
            return any(is_series or labels is not None for labels in ids)
    except InputError:
        return False


def read_series(path: Path, options: RainOptions) -> Table:
    """Return a row for each station and time. ``--rain-column`` names the variable."""
    with _opened(path) as dataset:
        rain = _rain_variable(path, dataset, options.get("rain_column"))
        require_size(path, rain.size, 4)
        clock = _time_variable(path, dataset, rain)
        ids, station = _stations_of(path, dataset, rain, clock, options)
        when = _spread(clock[...], clock.dimensions, rain)
        kept = ~np.ma.getmaskarray(when) & ~np.isnan(np.ma.filled(when.astype(float), np.nan))
        columns = {"gauge": np.array(ids, object)[station[kept]].tolist()}
        if (bounds := dataset.variables.get(_text(clock, "bounds"))) is not None:
            edges = np.ma.sort(bounds[...], axis=-1)
            start, when = (_spread(edges[..., at], clock.dimensions, rain) for at in (0, -1))
            columns["start_time"] = _times(clock, start[kept])
        columns["time"] = _times(clock, when[kept])
        columns[rain.name] = _cells(np.ma.ravel(rain[...])[kept])
        for name in _text(rain, "ancillary_variables").split():
            if (flags := dataset.variables.get(name)) is not None and _text(flags, "flag_meanings"):
                words = _text(flags, "flag_meanings").split()
                codes = _cells(np.ravel(getattr(flags, "flag_values", [])))
                meaning = dict(zip(codes, words, strict=False))
                cells = _cells(_spread(flags[...], flags.dimensions, rain)[kept])
                columns["quality"] = [meaning.get(cell, cell) for cell in cells]
        units = _text(rain, "units")
        if "rain_unit" not in options and unit_in(f"({units})") is None:
            raise InputError(
                f"{path}: the units of {printable(rain.name)} are {units or 'not given'!r}, which "
                "is no depth of rain. Give --rain-unit, or name another variable with "
                "--rain-column."
            )
        if "timezone" in options and not _zone_text(clock):
            note(f"{path} states no zone, so its times are UTC, as the CF conventions say.")
        legend = [f"{rain.name} = precipitation ({units})"]
        return Table(path, columns, np.arange(1, kept.sum() + 1), FORMAT, preamble=legend)


def read_stations(path: Path, options: RainOptions) -> Table:
    """Return a row for each station, with its id, name and position."""
    from floodmark.formats.floods.cf import stated_crs

    with _opened(path) as dataset:
        rain = _rain_variable(path, dataset, options.get("rain_column"), is_any=True)
        ids, _ = _stations_of(path, dataset, rain, _time_variable(path, dataset, rain), options)
        columns: dict[str, Sequence[str]] = {"id": ids}
        own = [v for v in _variables(dataset) if len(_labels(v, most=len(ids))) == len(ids)]
        for column, names in {"name": _NAMES, **_POSITIONS}.items():
            found = (
                v for n in names for v in own if n in (_text(v, "standard_name"), v.name.lower())
            )
            if (variable := next(found, None)) is not None:
                columns[column] = _labels(variable)
        if "lon" in columns and "lat" in columns:
            columns = {name: cells for name, cells in columns.items() if name not in ("x", "y")}
        crs = WGS84 if "lon" in columns else stated_crs(path, dataset, [rain])
        return Table(path, columns, np.arange(1, len(ids) + 1), FORMAT, crs=crs)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import netCDF4

    from floodmark.formats.floods.faults import blaming
    from floodmark.formats.floods.netcdf3 import require_complete
    from floodmark.formats.floods.recognise import recognise

    with blaming(path):
        if recognise(path) != "netcdf":  # This also refuses links to other files.
            raise InputError(f"{path} is an HDF5 file, but not NetCDF. Export its rain as CSV.")
    try:
        if files.head_text(path).startswith("CDF"):
            require_complete(path)
        with netCDF4.Dataset(path.absolute()) as dataset:
            yield dataset
    except (OSError, RuntimeError, ValueError, IndexError, OverflowError, TypeError) as error:
        raise InputError(
            f"{path} cannot be read as NetCDF series of stations ({printable(str(error))}). "
            "Copy it again, or export it as CSV."
        ) from None


def _text(owner: Any, name: str) -> str:
    return str(owner.getncattr(name)).strip() if name in owner.ncattrs() else ""


def _variables(dataset: Any) -> list[Any]:
    return list(dataset.variables.values())


def _zone_text(clock: Any) -> str:
    """The part of a time's units after its date and its time of day."""
    return re.sub(r".* since \s*[\d-]+(?:[ T][\d:.]+)?", "", _text(clock, "units"))


def _rainy(dataset: Any) -> list[Any]:
    def is_rain(variable: Any) -> bool:
        names = [variable.name, _text(variable, "standard_name"), _text(variable, "long_name")]
        is_named = RAINY.search(" ".join(names).lower()) or variable.name in ("pr", "tp", "P", "RR")
        is_other = any(NOT_AN_AMOUNT.search(name.lower()) for name in names)
        return bool(is_named) and not is_other and not _text(variable, "flag_meanings")

    return [v for v in _variables(dataset) if v.ndim and v.dtype != str and is_rain(v)]


def _rain_variable(path: Path, dataset: Any, chosen: str | None, *, is_any: bool = False) -> Any:
    if chosen in dataset.variables:
        return dataset[chosen]
    if chosen is not None and not is_any:
        hint = printable(suggestion(chosen, dataset.variables))
        raise InputError(f"--rain-column names {chosen!r}, which is no variable of {path}. {hint}")
    found = _rainy(dataset)
    if len(found) == 1 or (found and is_any):
        return found[0]
    names = printable(listing([v.name for v in found] or dataset.variables, 30))
    raise InputError(
        f"{path} has {'several variables' if found else 'no variable'} of rain among {names}. "
        "Choose one with --rain-column."
    )


def _time_variable(path: Path, dataset: Any, rain: Any) -> Any:
    bounds = {_text(variable, "bounds") for variable in _variables(dataset)}
    clocks = [
        variable
        for variable in _variables(dataset)
        if " since " in _text(variable, "units")
        and variable.name not in bounds
        and set(variable.dimensions) <= set(rain.dimensions)
    ]
    if not clocks:
        raise InputError(
            f"{path} has no times for {printable(rain.name)}. Give its time variable units such as "
            "'hours since 2024-07-24 00:00 +08:00'."
        )
    return max(
        clocks, key=lambda v: (v.size, _text(v, "standard_name") == "time" or v.name == "time")
    )


def _id_variable(dataset: Any, dimensions: Sequence[str], chosen: str | None = None) -> Any:
    """Find the labels along one of some dimensions; with none, the label of a single station."""

    def fits(variable: Any) -> bool:
        own = variable.dimensions[: -1 if variable.dtype == "S1" else None]
        return len(own) == 1 and own[0] in dimensions if dimensions else len(own) == 0

    fitting = {v.name.lower(): v for v in _variables(dataset) if fits(v)}
    marked = [v for v in fitting.values() if _text(v, "cf_role") == "timeseries_id"]
    named = [fitting[name] for name in _IDS if name in fitting]
    return fitting.get((chosen or "").lower(), next(iter(marked + named), None))


def _stations_of(
    path: Path, dataset: Any, rain: Any, clock: Any, options: RainOptions
) -> tuple[list[str], Ints]:
    """Return the stations' labels, and the station of each value."""
    along = [name for name in rain.dimensions if name not in clock.dimensions[-1:]]
    wide = [name for name in along if len(dataset.dimensions[name]) > 1]
    if len(wide) > 1:
        raise InputError(
            f"{path}: {printable(rain.name)} varies over {printable(listing(rain.dimensions))}, "
            "like a grid or an ensemble. Give series of stations, with one value for each time."
        )
    along, station = wide or along, np.zeros(rain.size, np.int64)
    if along:
        station = _spread(np.arange(len(dataset.dimensions[along[0]])), along[:1], rain)
    for variable in _variables(dataset):
        if _text(variable, "sample_dimension") in rain.dimensions:
            along, station = variable.dimensions, np.arange(variable.size).repeat(variable[...])
        elif _text(variable, "instance_dimension") and variable.dimensions == rain.dimensions:
            along, station = [_text(variable, "instance_dimension")], variable[...]
    if len(station) != rain.size:
        raise ValueError("its stations' counts of rows do not add up")
    labels = _id_variable(dataset, along, options.get("gauge_column"))
    count = len(dataset.dimensions[along[0]]) if along else 1
    if labels is None and count == 1:
        return [path.stem], np.asarray(station)
    ids = [str(at + 1) for at in range(count)] if labels is None else _labels(labels)
    return ids, np.asarray(station)


def _spread(values: Any, dimensions: Sequence[str], rain: Any) -> Any:
    """Repeat values that lie along some of the rain's dimensions, once for each of its values."""
    order = [dimensions.index(name) for name in rain.dimensions if name in dimensions]
    shape = [
        n if name in dimensions else 1 for name, n in zip(rain.dimensions, rain.shape, strict=True)
    ]
    index = np.arange(np.size(values)).reshape(np.shape(values)).transpose(order).reshape(shape)
    return np.ma.ravel(values)[np.broadcast_to(index, rain.shape).ravel()]


def _labels(variable: Any, most: int | None = None) -> list[str]:
    is_chars = variable.dtype == "S1"
    if variable.ndim > 1 + is_chars or (
        most and variable.ndim > is_chars and len(variable) != most
    ):
        return []
    variable.set_auto_chartostring(False)
    values = variable[...]
    if is_chars:
        rows = np.atleast_2d(np.ma.filled(values, b""))
        return [trim(b"".join(row).decode(errors="replace")) for row in rows]
    return [trim(text) for text in np.ravel(values)] if variable.dtype == str else _cells(values)


def _cells(values: NDArray[Any]) -> list[str]:
    """Write numbers as briefly as their own precision allows, and nothing for none."""
    masked = np.ma.masked_invalid(np.ma.ravel(values))
    distinct, place = np.unique(np.ma.filled(masked, 0), return_inverse=True)
    texts = np.array([*(str(value).removesuffix(".0") for value in distinct), ""], object)
    cells: list[str] = texts[np.where(np.ma.getmaskarray(masked), -1, place)].tolist()
    return cells


def _times(clock: Any, values: Any) -> list[str]:
    """Write times in ISO 8601. With no zone they are in UTC, as the conventions say."""
    from floodmark.formats.floods.timeline import cf_date

    unit, _, origin = _text(clock, "units").partition(" since ")
    distinct, place = np.unique(np.ma.filled(values), return_inverse=True)
    unit_s, calendar, texts = seconds_per(unit), _text(clock, "calendar"), []
    for value in distinct.tolist():
        if not unit_s or (date := cf_date(origin, value * unit_s, calendar)) is None:
            raise ValueError(f"{value} {unit} since {origin} is no date")
        texts.append(date.isoformat() + "Z" * (date.tzinfo is None))
    cells: list[str] = np.array(texts, object)[place].tolist()
    return cells
