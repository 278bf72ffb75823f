"""The unit of a column of rain: a depth, or a depth in some time."""

import re
from typing import NamedTuple

from floodmark.formats.durations import seconds_per
from floodmark.formats.tables.numbers import normalise

MM_PER = {"mm": 1.0, "0.1mm": 0.1, "cm": 10.0, "in": 25.4, "0.01in": 0.254, "m": 1000.0}

_TIME = r"s|sec|second|min|minute|h|hr|hour|d|day"
_MINUS_ONE = r"(?:\^|\*\*)?-1"
_PER = rf"(?: ?/ ?|[ _]per[ _])({_TIME})(?![a-z])|[ ._*]({_TIME}){_MINUS_ONE}|_(h|hr|hour)\b"
_END = r"(?![a-z\d])"
_LAST = r"(?=[)\]]|$|[ _](?:tot|sum|total)\b)"
_DEPTHS = {
    "0.1mm": r"tenths?[ _]*(?:of[ _]*)?(?:an?[ _]*)?(?:mm|millimet\w+)"
    r"|(?:(?<![\d.])0[.,]1|1/10) ?mm",
    "0.01in": r"(?:hundredths?[ _]*(?:of[ _]*)?(?:an[ _]*)?|(?<![\d.])0[.,]01 ?|1/100 ?)"
    r"in(?:ch(?:es)?)?",
    # A kilogram or a litre of water on a square metre is a millimetre deep.
    "mm": r"mm(?![a-z])|millimet\w+|毫米|公釐"
    r"|(?<![a-z])(?:kg|l)(?:[ ._*]?m(?:\^|\*\*)?-2| ?/ ?m(?:\^|\*\*)?2)",
    "in": rf"(?<![a-z])(?:inch(?:es)?{_END}|in\.?(?:{_LAST}|(?={_PER}))|(?<=, )in(?= \())",
    "cm": rf"(?<![a-z])(?:cm|centimet\w+){_END}",
    "m": rf"(?<![a-z\d])(?<!\d )(?:met(?:re|er)s?{_END}|m(?:{_LAST}|(?={_PER})| of water))",
}
_PATTERNS = {name: re.compile(rf"(?:{depth})(?P<per>{_PER})?") for name, depth in _DEPTHS.items()}


class Unit(NamedTuple):
    """One of ``MM_PER``, and for a rate the seconds that it is given for."""

    depth: str
    per_s: float | None = None


def unit_in(text: str) -> Unit | None:
    """Return the unit that a header or a cell states.

    >>> unit_in("precipitation (kg m-2 s-1)"), unit_in("PrecipIn"), unit_in("rain in hour")
    (Unit(depth='mm', per_s=1.0), Unit(depth='in', per_s=None), None)
    """
    plain = _plain(text)
    for depth, pattern in _PATTERNS.items():
        if match := pattern.search(plain):
            return Unit(depth, _seconds(match["per"] or "") or _rate_elsewhere(plain))
    return Unit("mm", per_s) if (per_s := _rate_elsewhere(plain)) else None


def without_unit(text: str) -> str:
    """Return a header without its unit, whose digits might pass for a duration."""
    plain = _plain(text)
    for pattern in _PATTERNS.values():
        plain = pattern.sub(" ", plain)
    return plain


def _plain(text: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", normalise(text[:600])).lower().strip()


def _seconds(per: str) -> float | None:
    match = re.fullmatch(_PER, per)
    return match and seconds_per(match[1] or match[2] or match[3])


def _rate_elsewhere(plain: str) -> float | None:
    return 3600.0 if re.search(r"(/|_per_| per )h(r|our)?\b", plain) else None
