"""The CF conventions that all NetCDF formats share: nodata, packing, time and the CRS."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyproj

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Layer
from floodmark.formats.floods.timeline import Timeline, cf_times
from floodmark.formats.floods.values import as_depth, unpack
from floodmark.geometry.crs import Crs

_CRS_TEXT = ("crs_wkt", "spatial_ref", "wkt", "esri_pe_string")
_CRS_CODE = ("epsg", "epsg_code")
_CRS_PROJ = ("proj4_params", "proj4", "proj4text", "proj4_string")
_CRS_VARIABLES = ("crs", "projected_coordinate_system", "wgs84", "spatial_ref")
_MOST_CACHE_BYTES = 2**28
_ANY_VALUE = (-math.inf, math.inf)


def attribute(owner: Any, name: str) -> str:
    """Return an attribute of a variable or a file as text, whatever the case of its name."""
    key = next((key for key in owner.ncattrs() if key.lower() == name), None)
    return "" if key is None else str(owner.getncattr(key)).strip()


def numbers(owner: Any, name: str) -> list[float]:
    """Return the numbers in an attribute, even if they were written as text."""
    if name not in owner.ncattrs():
        return []
    value = owner.getncattr(name)
    words = value.replace(",", " ").split() if isinstance(value, str) else np.ravel(value)
    try:
        return [float(word) for word in words]
    except ValueError:
        return []


def is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "iuf"


def is_degrees(variable: Any) -> bool:
    """Tell whether a coordinate says that it is a true longitude or latitude."""
    name = attribute(variable, "standard_name")
    has_unit = attribute(variable, "units").lower().startswith("degree")
    return name in ("longitude", "latitude") or (has_unit and not name.startswith("grid_"))


def coordinates(variable: Any) -> Floats:
    """Read positions or times in full precision, with NaN where none was written."""
    raw = np.asarray(variable[...])
    values = np.where(np.isin(raw, _gaps(variable)), np.nan, raw.astype(np.float64))
    scale, offset = _packing(variable)
    return np.asarray(values * scale + offset)


@dataclass(frozen=True)
class Field:
    """A variable over some dimensions of space, and perhaps over time."""

    path: Path
    variable: Any
    space: tuple[str, ...]

    @property
    def unit(self) -> str:
        return attribute(self.variable, "units")

    @cached_property
    def time_dimension(self) -> str | None:
        sizes = dict(zip(self.variable.dimensions, self.variable.shape, strict=True))
        others = [name for name in sizes if name not in self.space]
        times = [name for name in others if "time" in name.lower() or self._clock(name) is not None]
        time = max(times, key=lambda name: sizes[name] != 1, default=None)
        if extra := [name for name in others if name != time and sizes[name] != 1]:
            raise InputError(
                f"{self.path}: {self.variable.name} also varies over {extra[0]!r}, which is "
                "neither space nor time. Export one member or layer, or name another --variable."
            )
        require_within(self.path, "time steps", sizes[time] if time else 1)
        return None if time is None else str(time)

    @property
    def step_count(self) -> int:
        if self.time_dimension is None:
            return 1
        return int(self.variable.shape[self.variable.dimensions.index(self.time_dimension)])

    @cached_property
    def timeline(self) -> Timeline:
        clock = self._clock(self.time_dimension) if self.time_dimension else None
        if clock is None:
            return None, None
        return cf_times(coordinates(clock), attribute(clock, "units"), attribute(clock, "calendar"))

    def values(self, step: int = 0, window: slice = slice(None)) -> Floats:
        """Read a window of ids, which on a grid must be whole rows. A static field has any step."""
        variable = self.variable
        row = math.prod(variable.shape[variable.dimensions.index(d)] for d in self.space[1:])
        rows = window if window.stop is None else slice(window.start // row, window.stop // row)
        index: dict[str | None, int | slice] = {self.time_dimension: step, self.space[0]: rows}
        index.update((name, slice(None)) for name in self.space[1:])
        raw = np.asarray(variable[tuple(index.get(name, 0) for name in variable.dimensions)])
        if tuple(name for name in variable.dimensions if name in self.space) != self.space:
            raw = raw.T
        if _is_unsigned(variable) and raw.dtype.kind == "i":
            unsigned = raw.view(raw.dtype.str.replace("i", "u"))
            raw = np.where(np.isin(raw, self._gaps), np.nan, unsigned)
        if self._valid_range != _ANY_VALUE:
            low, high = self._valid_range
            raw = np.where((raw < low) | (raw > high), np.nan, raw)
        return unpack(raw, self._gaps, *_packing(variable)).ravel()

    def depth(self, bed: "Field | None", options: FloodOptions, step: int, window: slice) -> Floats:
        """Read depths, or levels less the bed."""
        return as_depth(
            self.values(step, window), options, bed.values(step, window) if bed else None
        )

    def layers(self, depth: Callable[[int, slice], Floats]) -> list[Layer]:
        """Make a layer of each step. One whose time was never written is unknown throughout."""
        self._fit_cache()
        times_s = self.timeline[0]
        is_written = np.ones(self.step_count, bool) if times_s is None else ~np.isnan(times_s)
        return [
            partial(depth, step) if is_written[step] else _unknown
            for step in range(self.step_count)
        ]

    @cached_property
    def _gaps(self) -> list[float]:
        return _gaps(self.variable)

    @cached_property
    def _valid_range(self) -> tuple[float, float]:
        return _valid_range(self.variable)

    def _clock(self, dimension: str) -> Any:
        variables = self.variable.group().variables
        along = [v for v in variables.values() if v.dimensions == (dimension,) and is_numeric(v)]
        along.sort(key=lambda variable: variable.name != dimension)
        for variable in along:
            is_named = variable.name.lower() == "time" or attribute(variable, "axis") == "T"
            is_named |= variable.name == dimension and "time" in dimension.lower()
            if is_named or " since " in attribute(variable, "units").lower():
                return variable
        return None

    def _fit_cache(self) -> None:
        """Keep chunks that span several steps, lest each be unpacked once for every step."""
        chunks = self.variable.chunking()
        if isinstance(chunks, list) and self.time_dimension:
            depth = chunks[self.variable.dimensions.index(self.time_dimension)]
            if depth > 1:
                self.variable.set_var_chunk_cache(size=_MOST_CACHE_BYTES, nelems=10_007)


def stated_crs(path: Path, dataset: Any, users: Sequence[Any]) -> Crs | None:
    """Find the CRS in the grid mapping of some variables, or where models are wont to put it."""
    named = [word for user in users for word in attribute(user, "grid_mapping").split()[:1]]
    names = dict.fromkeys([name.rstrip(":") for name in named] + list(_CRS_VARIABLES))
    for owner in [*(dataset[name] for name in names if name in dataset.variables), dataset]:
        for text in _crs_texts(owner):
            try:
                return Crs.parse(text, str(path))
            except InputError:
                continue  # models write placeholders such as "EPSG:0" and "-"
    return None


def _crs_texts(owner: Any) -> list[str]:
    codes = [attribute(owner, name) for name in _CRS_CODE]
    is_variable = isinstance(owner, netCDF4.Variable)
    if is_variable and owner.name == "crs" and owner.size == 1 and is_numeric(owner):
        codes.append(str(np.ravel(owner[...])[0]))  # SFINCS keeps the code as the value
    matches = [re.fullmatch(r"(?:epsg:)?\s*(\d{4,6})(\.0)?", code.lower()) for code in codes]
    texts = [attribute(owner, name) for name in _CRS_TEXT]
    texts += [f"EPSG:{match[1]}" for match in matches if match]
    texts += [attribute(owner, name) for name in (*_CRS_PROJ, "crs")]
    # A PROJ string can name files.
    texts = [text for text in texts if text and not re.search(r"grids=|init=(?!epsg:)|file=", text)]
    if is_variable and not texts and attribute(owner, "grid_mapping_name"):
        try:
            texts.append(pyproj.CRS.from_cf(owner.__dict__).to_wkt())
        except (pyproj.exceptions.CRSError, KeyError):
            return texts
    return texts


def _is_unsigned(variable: Any) -> bool:
    return variable.dtype.kind == "u" or attribute(variable, "_unsigned").lower() == "true"


def _gaps(variable: Any) -> list[float]:
    """Return declared nodata, and the value that the library leaves where nothing was written."""
    # Unsigned bytes use their whole range: 255 is how many masks say "flooded".
    is_full = variable.dtype.itemsize == 1 and _is_unsigned(variable)
    default = [] if is_full else [float(netCDF4.default_fillvals[variable.dtype.str[1:]])]
    return (numbers(variable, "_FillValue") or default) + numbers(variable, "missing_value")


def _valid_range(variable: Any) -> tuple[float, float]:
    """Return the limits of the stored numbers, beyond which CF (section 2.5.1) has no value."""
    both = numbers(variable, "valid_range")
    low = (both or numbers(variable, "valid_min") or [-math.inf])[0]
    high = (both[1:] or numbers(variable, "valid_max") or [math.inf])[0]
    stated = [variable.getncattr(name) for name in variable.ncattrs() if name.startswith("valid_")]
    # Against the convention, some writers give the limits of packed values after unpacking.
    if variable.dtype.kind in "iu" and any(np.asarray(one).dtype.kind == "f" for one in stated):
        scale, offset = _packing(variable)
        low, high = sorted(np.round((np.array([low, high]) - offset) / (scale or 1)).tolist())
    return (low, high) if low < high else _ANY_VALUE


def _packing(variable: Any) -> tuple[float, float]:
    scale, offset = numbers(variable, "scale_factor"), numbers(variable, "add_offset")
    return scale[0] if scale else 1, offset[0] if offset else 0


def _unknown(window: slice) -> Floats:
    return np.full(window.stop - window.start, np.nan, np.float32)
