"""Lengths and areas as people type them."""

import math
import re
import unicodedata
from collections.abc import Mapping

from floodmark.errors import InputError

METRES_PER = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "mi": 1609.344}
METRES_PER |= {"in": 0.0254, "dm": 0.1}
_SQUARE_METRES_PER = {"m2": 1.0, "km2": 1e6, "ha": 1e4, "ft2": 0.3048**2}
_QUANTITY = re.compile(r"((?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]+2?)?")


def parse_length(value: str | float, option: str, *, allow_zero: bool = True) -> float:
    """Return a length in metres. A bare number is metres; ``option`` is named in errors.

    >>> parse_length("1km", "--radius"), parse_length("30 cm", "--min-depth")
    (1000.0, 0.3)
    """
    length_m = _parse(value, option, METRES_PER, "a length such as 500m or 1km")
    if length_m == 0 and not allow_zero:
        raise InputError(f"{option} must be more than zero. Give a length such as 10m.")
    return length_m


def parse_area(value: str | float, option: str) -> float:
    """Return an area in square metres. A bare number is square metres.

    >>> parse_area("0.5 km²", "min_area")
    500000.0
    """
    return _parse(value, option, _SQUARE_METRES_PER, "an area such as 500m2, 2ha or 0.1km2")


def _parse(value: str | float, option: str, units: Mapping[str, float], example: str) -> float:
    match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", str(value)).strip().lower())
    if match and (match[2] is None or match[2] in units):
        # Twelve digits undo the binary noise of the product, so that 35cm is exactly 0.35.
        amount = float(f"{float(match[1]) * units.get(match[2], 1.0):.12g}")
        if math.isfinite(amount):
            return amount
    raise InputError(
        f"{option} cannot be {value!r}. Give {example}, not negative, in one of: "
        f"{', '.join(units)}."
    )
