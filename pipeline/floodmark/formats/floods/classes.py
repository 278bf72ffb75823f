"""Depth classes as maps label them: ``0.5-1``, ``6-18 inches``, ``3公尺以上``, ``dry``."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from floodmark.arrays import Bools, Floats
from floodmark.errors import InputError
from floodmark.formats.floods.lengths import OTHER_UNITS, unit_named
from floodmark.units import METRES_PER

_ABOVE = (
    r">|≥|≧|\+|above|over|more|greater|deeper|higher|at least|以上|大於|大于|超過|超过|超|이상|초과"
    r"|über|mehr|plus|más|mais|meer|lebih"
)
_BELOW = (
    r"<|≤|≦|below|under|less|up to|以下|小於|小于|未滿|未満|未達|不足|미만|이하|unter|weniger|moins"
    r"|menos|hasta|minder|kurang|^bis|^tot"
)
_NEGATED = re.compile(rf"(?:\bnot? |\bnicht |\bpas |不)(?:{_ABOVE}|{_BELOW})")
_THOUSANDS = re.compile(r"(?<![\d.,])([1-9]\d?),(\d{3})(?![\d,])")
_BETWEEN = r"[-~–—〜<≤≦,;]|to|and|至|到|以上|이상|から|\b(?:bis|tot|à|a|hasta|até|sampai)\b"
_FILLERS = r"or|of|than|deep|depth|water|の区域|區域|x|d|h"
_JOINING = re.compile(rf"(?:{_ABOVE}|{_BELOW}|{_BETWEEN}|{_FILLERS})(?![a-z])")
_AMOUNT = re.compile(r"(\d+(?:\.\d+)?|\.\d+)\s*([a-zà-ÿß]+|[^\W\d_]+|''|['\"’”])?")
_NO_VALUE = re.compile(
    r"no ?data|missing|fill( value)?|masked|outside( (the )?(model|domain|area))?|not modell?ed"
    r"|not (observed|analy[sz]ed)|clouds?|無資料|无数据|範圍外|データなし"
)
_DRY = re.compile(
    r"dry( land)?|land|no|false"
    r"|(no|not|non|un) ?(flood(ed|ing)?|inundat(ed|ion)|water|wet|affected)"
    r"|droog|trocken|sec|seco|kering|tidak banjir|[無未不无非](淹水|積水|积水|浸水)|浸水なし|乾"
)
_WET = re.compile(
    r"water|yes|true|"
    r"((flood(ed|ing)?|inundat(ed|ion)|wet|affected|overstroomd|überflutet|inond[ée]e?|inundad[oa]"
    r"|banjir|tergenang|淹水|積水|积水|浸水|침수)( ?(area|water|區|区域))? ?)?"
    r"((depth|深度|水深|浸水深) ?)?"
    r"(unknown|undetermined|unspecified|not (known|given|determined|available|specified)|no depth"
    r"|onbekend|unbekannt|inconnue?|desconocid[oa]|tidak diketahui|不明|不詳|未知|미상)?( depth)?"
)


class DepthClass(NamedTuple):
    """Edges in ``unit``, or in the file's unit if the label names none. Equal for one depth."""

    low: float
    high: float
    unit: str | None


DRY = DepthClass(0, 0, None)
WET = DepthClass(0, math.inf, None)
"""Flooded, to a depth that is not given."""
NO_VALUE = DepthClass(math.nan, math.nan, None)


def parse_class(label: str, column_unit: str | None = None) -> DepthClass | None:
    """Read a label, or return None if it is not a depth or a range of depths.

    A word after a number that is neither a known unit nor a word such as "to" gives None, since
    it may be a unit. ``column_unit`` only tells what a comma is: 1,200 is over a thousand in
    millimetres, and a little over one in metres.

    >>> parse_class("0.15 m ~ 0.30 m"), parse_class("50公分以上")[:2], parse_class("1-2 fathoms")
    (DepthClass(low=0.15, high=0.3, unit='m'), (50.0, inf), None)
    """
    text = unicodedata.normalize("NFKC", label[:200]).replace("′", "'").strip().lower()
    words = re.findall(r"[^\W\d_]+", text)
    if OTHER_UNITS.intersection(words):
        return None
    # The unit may stand apart from the numbers, as in "(1, 2] ft", "feet: 1-2" and "18+ in".
    apart = [unit_named(word) for word in words if word != "in" or words[-1] == "in"]
    if {column_unit, *apart} & {"mm", "cm"} or re.search("公[分釐厘]|[厘毫]米", text):
        text = _THOUSANDS.sub(r"\1\2", text)
    if "." not in text and not text.startswith(("(", "[")):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    amounts = list(_AMOUNT.finditer(text))
    units = [_unit_after(text, amount) for amount in amounts]
    if not amounts or "?" in units:
        return None
    unit = next(filter(None, [*reversed(units), *apart]), None)
    values = [float(amount[1]) for amount in amounts]
    if len(amounts) == 2 and re.search(_BETWEEN, text[amounts[0].end(1) : amounts[1].start()]):
        if units[0] and unit and units[0] != unit:
            values[0] *= METRES_PER[units[0]] / METRES_PER[unit]
        return DepthClass(min(values), max(values), unit)
    if len(amounts) != 1:
        return None
    after = text[amounts[0].end(1) :]
    # "~0.5" is "up to 0.5" in Japan and "about 0.5" elsewhere. Both lie below 0.5 or at it.
    is_below = bool(re.search(_BELOW, text) or text.startswith("~"))
    if is_below or re.search(_ABOVE, text) or text.endswith(("~", "-", "〜")):
        if _NEGATED.search(text) or re.search(r"[<≤≦]", after):  # "no more than 3", "3 < d"
            is_below = not is_below
        return (
            DepthClass(0.0, values[0], unit) if is_below else DepthClass(values[0], math.inf, unit)
        )
    is_bare = amounts[0].start() == 0 and (not after or unit_named(after))
    return DepthClass(values[0], values[0], unit) if is_bare else None


def parse_label(label: str, column_unit: str | None = None) -> DepthClass | None:
    """Read a range of depths, or words for dry land, for a flood or for no value.

    >>> parse_label("Not flooded") == DRY, parse_label("Flooded, depth unknown") == WET
    (True, True)
    """
    words = re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", label[:200])).strip().lower()
    for pattern, found in (_NO_VALUE, NO_VALUE), (_DRY, DRY), (_WET, WET):
        if words and words != "depth" and pattern.fullmatch(words):
            return found
    return parse_class(label.replace("_", " "), column_unit)


def class_key(value: str | float) -> str:
    """Return one spelling of a class's number or name.

    >>> class_key("02"), class_key(2.0), class_key(" High ")
    ('2', '2', 'high')
    """
    text = unicodedata.normalize("NFKC", str(value)).strip().casefold()
    return f"{float(text):.9g}" if re.fullmatch(r"[-+]?\d+(\.\d*)?", text) else text


def parse_depth_classes(text: str) -> dict[str, DepthClass]:
    """Read ``--depth-classes``. The keys are as ``class_key`` spells them.

    >>> parse_depth_classes("1=0-50cm, 2=>0.5")["2"]
    DepthClass(low=0.5, high=inf, unit=None)
    """
    classes: dict[str, DepthClass] = {}
    # A comma with no "=" before the next comma is a decimal comma.
    for item in re.split(r"[,;](?=[^,;=]+=)", unicodedata.normalize("NFKC", text).strip(" ,;")):
        key, _, label = item.partition("=")
        found = None if re.match(r"\s*-", label) else parse_label(label)
        if found is None or not key.strip() or class_key(key) in classes:
            raise InputError(
                f"--depth-classes cannot hold {item.strip()[:40]!r}. Name each class once, with a "
                "range of depths or one of the words dry, wet and nodata, as in "
                "'0=dry,1=0-0.5,2=0.5-3,3=>3'."
            )
        classes[class_key(key)] = found
    return classes


def class_depths(
    classes: Sequence[DepthClass], unit_m: float | Floats, min_depth_m: float
) -> tuple[Bools, Floats]:
    """Tell which classes are wet, and give the least depth of each in metres.

    A class is wet if any of it lies above the minimum, lest a warning be lost. The depth of a wet
    class that starts at 0 is NaN. ``unit_m`` serves for the classes that name no unit.
    """
    own_m = np.array([METRES_PER[one.unit] if one.unit else np.nan for one in classes])
    factors = np.where(np.isnan(own_m), unit_m, own_m)
    edges = np.array([one[:2] for one in classes], np.float64).reshape(-1, 2)
    low, high = (edges.T * factors).astype(np.float32)
    is_wet = high > np.float32(min_depth_m) * np.float32(1 + 2e-7)
    return is_wet, np.where(is_wet & (high > low) & (low <= 0), np.float32("nan"), low)


def describe_class(found: DepthClass) -> str:
    """Write a class as ``--depth-classes`` would take it."""
    if found is NO_VALUE or found in (DRY, WET):
        return {DRY: "dry", WET: "wet"}.get(found, "nodata")
    edges = f"{found.low:g}" if found.low == found.high else f"{found.low:g}-{found.high:g}"
    return (f">{found.low:g}" if math.isinf(found.high) else edges) + (found.unit or "")


def _unit_after(text: str, amount: re.Match[str]) -> str | None:
    """Return the unit that follows a number, None if none does, or "?" for an unknown word."""
    word = amount[2]
    if word is None:
        return None
    if word == "in" and re.match(r"\s+(depth|places|parts)", text[amount.end() :]):
        return None
    # Chinese, Japanese and Korean put no space between the unit and the next word.
    for end in range(len(word), 0, -1) if word[0] > "\u3000" else [len(word)]:
        if unit := unit_named(word[:end]):
            return unit
    return None if _JOINING.match(text, amount.start(2)) else "?"
