"""From the numbers in a file to depths: nodata, packing, units and the bed."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.options import FloodOptions
from floodmark.geometry.crs import Crs
from floodmark.notes import note
from floodmark.units import METRES_PER
from floodmark.warning.flood import shortest_float

# Files often use these for nodata without declaring it.
_SENTINELS = (-99999, -32768, -32767, -9999, -999, 9999, 32767, 65535, 99999)
_NO_LENGTH = 1e6
_SPELLINGS = {
    "m": ("m", "meter", "meters", "metre", "metres", "公尺", "米"),
    "cm": ("cm", "centimeter", "centimeters", "centimetre", "centimetres", "公分", "厘米"),
    "mm": ("mm", "millimeter", "millimeters", "millimetre", "millimetres", "公釐", "毫米"),
    "ft": ("ft", "foot", "feet", "us survey foot", "us_survey_foot", "foot_us", "ftus", "us-ft"),
}


def unpack(
    raw: NDArray[Any], nodata: Iterable[float] = (), scale: float = 1, offset: float = 0
) -> Floats:
    """Return float32 values with NaN for nodata, declared or not. ``raw`` may be overwritten.

    >>> unpack(np.array([35, -9999, 7], np.int16), [7], scale=0.01)
    array([0.35,  nan,  nan], dtype=float32)
    """
    with np.errstate(over="ignore", invalid="ignore"):
        values = raw.astype(np.float32, copy=not raw.flags.writeable)
        if raw.size == 0:
            return values
        low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        is_packed = scale != 1 or offset != 0
        # Numbers packed about an offset may use their whole range.
        for gap in [*nodata, *(() if offset else _SENTINELS)]:
            if low <= np.float32(gap) <= high:
                values[values == np.float32(gap)] = np.nan
        if is_packed:
            wide = values.astype(np.float64) * shortest_float(scale) + shortest_float(offset)
            values = wide.round(7).astype(np.float32)
        if is_packed or low <= -_NO_LENGTH or high >= _NO_LENGTH:
            values[np.abs(values) >= _NO_LENGTH] = np.nan
    return values


def as_depth(values: Floats, options: FloodOptions, bed: Floats | None = None) -> Floats:
    """Apply ``--nodata`` to depths, or to levels over a bed. Water on an unknown bed is unknown."""
    depth = values if bed is None else values - bed
    if options.nodata == "dry":
        depth[np.isnan(values)] = 0
    return depth


def unit_named(text: str | None) -> str | None:
    """Return the key in ``METRES_PER`` of a unit of depth, however it is spelt.

    >>> unit_named("Feet"), unit_named("m+NAP"), unit_named("m/s")
    ('ft', 'm', None)
    """
    word = (text or "").strip().lower()
    for datum in ("+", " above", " msl", " ad"):
        word = word.partition(datum)[0].strip()
    return next((unit for unit, words in _SPELLINGS.items() if word in words), None)


def metres_per_unit(path: Path, stated: str | None, crs: Crs, options: FloodOptions) -> float:
    """Settle the unit of depth: ``--depth-unit``, else the file's own statement, else metres."""
    unit = unit_named(stated)
    if options.depth_unit:
        if unit and unit != options.depth_unit:
            note(f"{path} states depths in {unit}; --depth-unit {options.depth_unit} overrides it.")
        return METRES_PER[options.depth_unit]
    if unit:
        return METRES_PER[unit]
    if (stated or "").strip().lower() not in ("", "-", "1", "none", "unknown", "unspecified"):
        raise InputError(
            f"{path}: the values are in {stated!r}, which is no unit of depth. Choose the depth "
            "with --variable, or give its unit with --depth-unit."
        )
    if not crs.is_geographic and crs.metres_per_unit != 1:
        note(
            f"{path} states no unit of depth, so metres are assumed, though its CRS is not in "
            "metres. If depths are in feet, give --depth-unit ft."
        )
    return 1.0
