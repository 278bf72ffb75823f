"""Depth classes as maps label them: ``0.5-1``, ``0.15 m ~ 0.30 m``, ``>3``, ``3公尺以上``."""

import math
import re
import unicodedata
from typing import NamedTuple

from floodmark.formats.floods.values import unit_named
from floodmark.units import METRES_PER

_AMOUNT = re.compile(r"(\d+(?:\.\d+)?|\.\d+)\s*(公尺|公分|公釐|厘米|毫米|米|[a-z]+(?![a-z]))?")
_ABOVE = re.compile(r">|≥|≧|\+|above|over|more|greater|at least|以上|大於|大于|超過|超过")
_BELOW = re.compile(r"<|≤|≦|below|under|less|up to|以下|小於|小于|未滿|未満|未達|不足")
_BETWEEN = re.compile(r"[-~–—〜<≤≦,;]|to|and|至|到|以上")


class DepthClass(NamedTuple):
    """Edges in ``unit``, or in the file's unit if the label names none. Equal for one depth."""

    low: float
    high: float
    unit: str | None


def parse_class(label: str) -> DepthClass | None:
    """Read a label, or return None if it is not a depth or a range of depths.

    >>> parse_class("0.15 m ~ 0.30 m"), parse_class("50公分以上")[:2], parse_class("zone 3")
    (DepthClass(low=0.15, high=0.3, unit='m'), (50.0, inf), None)
    """
    text = unicodedata.normalize("NFKC", label[:200]).strip().lower()
    if "." not in text and not text.startswith(("(", "[")):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    amounts = list(_AMOUNT.finditer(text))
    units = [unit_named(amount[2]) for amount in amounts]
    values = [float(amount[1]) for amount in amounts]
    if len(amounts) == 2 and _BETWEEN.search(text, amounts[0].end(1), amounts[1].start()):
        if units[0] and units[1] and units[0] != units[1]:
            values[0] *= METRES_PER[units[0]] / METRES_PER[units[1]]
        return DepthClass(min(values), max(values), units[1] or units[0])
    if len(amounts) != 1:
        return None
    if _BELOW.search(text):
        is_reversed = re.search(r"[<≤≦]", text[amounts[0].end(1) :])  # as in "3 < d"
        low, high = (values[0], math.inf) if is_reversed else (0.0, values[0])
        return DepthClass(low, high, units[0])
    if _ABOVE.search(text) or text.endswith(("~", "-")):
        return DepthClass(values[0], math.inf, units[0])
    is_bare = amounts[0].span() == (0, len(text)) and (units[0] or not amounts[0][2])
    return DepthClass(values[0], values[0], units[0]) if is_bare else None
