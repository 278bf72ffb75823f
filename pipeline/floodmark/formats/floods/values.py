"""From the numbers that a file stores to lengths: missing codes, packing and units."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.lengths import unit_named
from floodmark.formats.floods.options import FloodOptions
from floodmark.geometry.crs import Crs
from floodmark.notes import note
from floodmark.units import METRES_PER
from floodmark.warning.flood import shortest_float

# Files often use these for nodata without declaring it. A high one may also be a true value.
_LOW_CODES = (-99999, -32768, -32767, -9999, -999)
_HIGH_CODES = (9999, 32767, 65535, 99999)
_LEAST_FILL = 1e19  # libraries fill with 1e20, 1e30, 9.97e36 or the greatest float
TOO_HIGH = np.float32(1e6)
"""From here up, a value is no length. Nor is it nodata, so it is unknown and never dry."""
_NO_UNIT = ("", "-", "1", "none", "unknown", "unspecified")


@dataclass(frozen=True)
class Coding:
    """How a file stores a quantity: ``value = stored * scale + offset``, unless it is nodata."""

    nodata: tuple[float, ...] = ()
    """The stored numbers that the file declares to be no value."""
    scale: float = 1
    offset: float = 0
    evidence: str = ""
    """Where the file states the scale and offset."""

    @property
    def is_packed(self) -> bool:
        return self.scale != 1 or self.offset != 0

    @property
    def high_codes(self) -> dict[int, float]:
        """The stored numbers that may be undeclared nodata, and what each would unpack to."""
        # Numbers packed about an offset may use their whole range.
        codes = () if self.offset else _HIGH_CODES
        return dict(zip(codes, self.scaled(np.array(codes, np.float32)).tolist(), strict=True))

    def unpack(self, raw: NDArray[Any], also_missing: Iterable[float] = ()) -> Floats:
        """Return float32 values with NaN for nodata. ``raw`` may be overwritten.

        The high codes are kept, since only the unit tells whether they are plausible. What a run
        that has blown up leaves behind becomes ``TOO_HIGH``.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            values = raw.astype(np.float32, copy=not raw.flags.writeable)
            if raw.size == 0:
                return values
            low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
            # With a negative scale, the low codes are the deepest water.
            guessed = () if self.offset or self.scale < 0 else _LOW_CODES
            for gap in (*self.nodata, *guessed, *also_missing):
                if low <= np.float32(gap) <= high:
                    values[values == np.float32(gap)] = np.nan
            values = self.scaled(values)
            if self.is_packed or low <= -TOO_HIGH or high >= TOO_HIGH:
                values[(values <= -TOO_HIGH) | ((values > _LEAST_FILL) & (values < np.inf))] = (
                    np.nan
                )
                np.minimum(values, TOO_HIGH, out=values)
        return values

    def unpack_heights(self, raw: NDArray[Any], also_missing: Iterable[float] = ()) -> Floats:
        """Like ``unpack``, for a bed or terrain, in which a high code of 200 or more is nodata."""
        codes = [code for code, value in self.high_codes.items() if value >= 200]
        values = self.unpack(raw, [*codes, *also_missing])
        values[values == TOO_HIGH] = np.nan
        return values

    def scaled(self, values: Floats) -> Floats:
        """Apply the scale and the offset alone."""
        if not self.is_packed:
            return values
        wide = values.astype(np.float64) * shortest_float(self.scale) + shortest_float(self.offset)
        return np.asarray(wide.round(7), np.float32)


def unpack(raw: NDArray[Any]) -> Floats:
    """Return float32 heights that are stored plainly, with NaN for the usual codes of nodata.

    >>> unpack(np.array([35, -9999, 9999], np.int16))
    array([35., nan, nan], dtype=float32)
    """
    return Coding().unpack_heights(raw)


def states_unit(text: str | None) -> bool:
    """Tell a unit, known or not, from a blank or a word for none."""
    return (text or "").strip().lower() not in _NO_UNIT


def metres_per_unit(
    path: Path, stated: str | None, crs: Crs, options: FloodOptions, where: str = "the file"
) -> float:
    """Settle the unit of depth: ``--depth-unit``, else what ``where`` states, else metres."""
    unit = unit_named(stated)
    if options.depth_unit:
        if unit and unit != options.depth_unit:
            note(f"{path} states depths in {unit}; --depth-unit {options.depth_unit} overrides it.")
        record(path, "unit", options.depth_unit, "--depth-unit")
        return METRES_PER[options.depth_unit]
    if unit:
        record(path, "unit", unit, f"{where} says {stated!r}")
        return METRES_PER[unit]
    if states_unit(stated):
        raise InputError(
            f"{path}: {where} says that the values are in {stated!r}, which is no unit of depth "
            "that Floodmark knows. Give their unit with --depth-unit, or choose other values with "
            "--variable or --depth-column."
        )
    if not crs.is_geographic and crs.metres_per_unit != 1:
        note(
            f"{path} states no unit of depth, so metres are assumed, though its CRS is not in "
            "metres. If depths are in feet, give --depth-unit ft."
        )
    record(path, "unit", "m", "assumed, since the file states none")
    return 1.0
