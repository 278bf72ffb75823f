"""The CF conventions that all NetCDF formats share: attributes, storage, axes and the CRS."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import pyproj
from numpy.typing import NDArray

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.lengths import axis_metres
from floodmark.formats.floods.values import Coding
from floodmark.geometry.crs import Crs

_CRS_TEXT = ("crs_wkt", "spatial_ref", "wkt", "esri_pe_string")
_CRS_CODE = ("epsg", "epsg_code")
_CRS_PROJ = ("proj4_params", "proj4", "proj4text", "proj4_string")
_CRS_VARIABLES = ["crs", "projected_coordinate_system", "wgs84", "spatial_ref"]


class Storage(NamedTuple):
    """How to read a variable's stored numbers, by the NetCDF User's Guide and CF, section 2.5."""

    coding: Coding
    fills: list[float]
    """What the library leaves where nothing was written, if the file declares no fill value."""
    limits: tuple[float, float] | None
    """The valid range, beyond which there is no value."""


def attribute(owner: Any, name: str) -> str:
    """Return an attribute of a variable or a file as text, whatever the case of its name."""
    value = _raw_attribute(owner, name)
    return "" if value is None else str(value).strip(" \t\r\n\0")


def standard_name(variable: Any) -> str:
    """Return the standard name in lower case, since its case has no meaning (CF, section 2.6)."""
    return attribute(variable, "standard_name").lower()


def numbers(owner: Any, name: str) -> list[float]:
    """Return the numbers in an attribute, even if they were written as text."""
    value = _raw_attribute(owner, name)
    if value is None:
        return []
    words = value.replace(",", " ").split() if isinstance(value, str) else np.ravel(value)
    try:
        return [float(word) for word in words]
    except ValueError:
        return []


def is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "iuf"


def is_degrees(variable: Any) -> bool:
    """Tell whether a coordinate says that it is a true longitude or latitude."""
    name = standard_name(variable)
    has_unit = attribute(variable, "units").lower().startswith("degree")
    return name in ("longitude", "latitude") or (has_unit and not name.startswith("grid_"))


def visible_from(variable: Any) -> dict[str, Any]:
    """Return the variables of a variable's group, and of the groups above it (CF, section 2.7)."""
    group = variable.group()
    found: dict[str, Any] = {}
    while group is not None:
        group, found = group.parent, group.variables | found
    return found


def coordinates(variable: Any) -> Floats:
    """Read positions or times in full precision, with NaN where none was written."""
    raw, (coding, fills, _) = stored_values(variable, ...), storage_of(variable)
    values = np.where(np.isin(raw, [*coding.nodata, *fills]), np.nan, raw.astype(np.float64))
    return np.asarray(values * coding.scale + coding.offset)


def stored_values(variable: Any, index: Any) -> NDArray[Any]:
    """Read stored numbers. The classic format has no unsigned types, so an attribute marks them."""
    raw = np.asarray(variable[index])
    return raw.view(raw.dtype.str.replace("i", "u")) if _wraps_at(variable) else raw


def storage_of(variable: Any) -> Storage:
    packing = []
    for name, default in ("scale_factor", 1.0), ("add_offset", 0.0):
        stated = numbers(variable, name)
        if attribute(variable, name) and not (stated and math.isfinite(stated[0])):
            raise ValueError(f"the {name} of {variable.name} is not a number")
        packing.append(stated[0] if stated else default)
    scale, offset = packing
    if scale == 0:
        raise ValueError(f"the scale_factor of {variable.name} is 0")
    is_integer, wrap = variable.dtype.kind in "iu", _wraps_at(variable)

    def as_stored(name: str, *, is_limit: bool = False) -> list[float]:
        """Against the convention, some writers give these for packed values after unpacking."""
        stated = numbers(variable, name)
        if is_integer and np.asarray(_raw_attribute(variable, name)).dtype.kind == "f":
            most = np.iinfo(variable.dtype).max + wrap // 2
            if is_limit or not all(one.is_integer() and abs(one) <= most + 1 for one in stated):
                return [float(np.round((one - offset) / scale)) for one in stated]
        return [one % wrap if wrap else one for one in stated]

    fill = as_stored("_fillvalue")
    # Bytes use their whole range: 255 is how many masks say "flooded". The exception is plain
    # signed ones, such as the classes of Delft3D FM, in which -127 was never written.
    is_plain = variable.dtype.kind == "i" and not wrap and (scale, offset) == (1, 0)
    is_full = variable.dtype.itemsize == 1 and not is_plain
    default = float(netCDF4.default_fillvals[variable.dtype.str[1:]])
    both = as_stored("valid_range", is_limit=True)
    low = (both or as_stored("valid_min", is_limit=True) or [-math.inf])[0]
    high = (both[1:] or as_stored("valid_max", is_limit=True) or [math.inf])[0]
    low, high = sorted((low, high)) if scale < 0 else (low, high)
    has_limits = low < high and (math.isfinite(low) or math.isfinite(high))
    return Storage(
        Coding((*fill, *as_stored("missing_value")), scale, offset, "scale_factor and add_offset"),
        [] if fill or is_full else [default % wrap if wrap else default],
        (low, high) if has_limits else None,
    )


def stated_crs(path: Path, dataset: Any, users: Sequence[Any], x: Any = None) -> Crs | None:
    """Find the CRS in the grid mapping of some variables, or where models are wont to put it.

    ``x`` is the coordinate in use, which picks one of several mappings (CF, section 5.6).
    """
    named: list[str] = []
    for text in (attribute(user, "grid_mapping") for user in users):
        mappings = re.findall(r"(\S+):\s+((?:[^\s:]+(?:\s+|$))+)", text)
        fitting = [name for name, axes in mappings if x is None or x.name in axes.split()]
        named += fitting if mappings else text.split()[:1]
    names = dict.fromkeys([name.rstrip(":").rpartition("/")[2] for name in named] + _CRS_VARIABLES)
    for owner in [*(dataset[name] for name in names if name in dataset.variables), dataset]:
        for text in _crs_texts(owner, "" if x is None else attribute(x, "units")):
            try:
                return Crs.parse(text, str(path))
            except InputError:
                continue  # models write placeholders such as "EPSG:0" and "-"
    return None


def _crs_texts(owner: Any, axis_unit: str) -> list[str]:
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
        parameters = dict(owner.__dict__)
        # CF gives the false origin in the unit of the axes, and pyproj takes it for metres.
        for name in "false_easting", "false_northing":
            for value in numbers(owner, name):
                in_metres = value * (axis_metres(axis_unit) or 1)
                parameters[name] = in_metres if abs(in_metres) < 1e8 else value
        try:
            texts.append(pyproj.CRS.from_cf(parameters).to_wkt())
        except (pyproj.exceptions.CRSError, KeyError):
            return texts
    return texts


def _raw_attribute(owner: Any, name: str) -> Any:
    key = next((key for key in owner.ncattrs() if key.lower() == name), None)
    return None if key is None else owner.getncattr(key)


def _wraps_at(variable: Any) -> int:
    """Return the count of values of a signed type that is marked as unsigned, or else 0.

    The older marks, for bytes, are ``signedness`` and a valid range that goes beyond 127.
    """
    if variable.dtype.kind != "i":
        return 0
    marks = attribute(variable, "_unsigned").lower(), attribute(variable, "signedness").lower()
    is_marked = marks[0] == "true" or marks[1] == "unsigned"
    if variable.dtype.itemsize == 1 and not any(marks):
        name = "valid_range" if numbers(variable, "valid_range") else "valid_max"
        limits = numbers(variable, name)
        low = (limits[:-1] or numbers(variable, "valid_min") or [0])[0]
        if limits and low >= 0 and np.asarray(_raw_attribute(variable, name)).dtype.kind in "iu":
            is_marked = -128 <= limits[-1] < 256 and limits[-1] % 256 > 127
    return int(256**variable.dtype.itemsize) if is_marked else 0
