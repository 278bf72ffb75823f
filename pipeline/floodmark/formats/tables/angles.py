"""Angles in degrees, minutes and seconds, and with a hemisphere."""

import math
import re
from typing import Literal, NamedTuple

from floodmark.formats.tables.numbers import normalise

_HEMISPHERES = {"東經": "E", "东经": "E", "西經": "W", "西经": "W"}
_HEMISPHERES |= {"北緯": "N", "北纬": "N", "南緯": "S", "南纬": "S", "東経": "E"}
_PART = r"\d{1,3}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[-+])? ?(?P<degrees>{_PART})"
    rf"(?:(?: ?[°度D:-] ?| )(?P<minutes>{_PART})"
    rf"(?:(?: ?['分M:-] ?| )(?P<seconds>{_PART})(?: ?(?:\"|''|秒))?| ?['分M])?| ?[°度])?"
    r" ?(?P<after>[NSEW])?"
)
# Before NFKC, which would turn the ordinal and the ring, both used for degrees, into other things.
_SIGNS = str.maketrans("º˚′’‘´`″”“", "°°'''''\"\"\"")


class Angle(NamedTuple):
    """Signed degrees, and the axis if a hemisphere shows it."""

    degrees: float
    axis: Literal["x", "y"] | None = None


def parse_angle(text: str) -> Angle:
    """Read an angle; its degrees are NaN if the text is none.

    >>> parse_angle("120-29-24").degrees, parse_angle("6°12'S")
    (120.49, Angle(degrees=-6.2, axis='y'))
    """
    text = " ".join(normalise(text[:80].translate(_SIGNS)).split())
    for word, letter in _HEMISPHERES.items():
        text = text.replace(word, letter)
    # In 120d29m21s the last letter means seconds, not south.
    text = re.sub(r"(m ?[\d.,]+ ?)s", r'\1"', text).upper()
    match = _ANGLE.fullmatch(text)
    if not match or (match["before"] and match["after"]):
        return Angle(math.nan)
    written = [part for part in match.group("degrees", "minutes", "seconds") if part]
    parts = [float(part.replace(",", ".")) for part in written]
    hemisphere = match["before"] or match["after"]
    if (
        not all(part.isdecimal() for part in written[:-1])
        or any(part > 60 for part in parts[1:])  # 60 itself comes from rounding
        or (match["sign"] == "-" and hemisphere in ("N", "E"))
    ):
        return Angle(math.nan)
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    sign = -1 if match["sign"] == "-" or hemisphere in ("S", "W") else 1
    return Angle(sign * degrees, None if not hemisphere else "x" if hemisphere in "EW" else "y")
