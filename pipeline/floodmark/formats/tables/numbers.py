"""Numbers as people and spreadsheets write them, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias

import numpy as np

from floodmark.arrays import Floats

Mark: TypeAlias = Literal[".", ","]

_LONGEST = 64
_MINUS = str.maketrans(dict.fromkeys("−–—‐‑", "-"))
_BARE = re.compile(r"[0-9.eE+-]*")
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:[{group}]\d\d)*[{group}]\d{{3}}|(?:[{group}]\d{{3}})+))"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_MISSING = frozenset(
    {"", "-", "--", "---", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nil", "\\n"}
    | {"無", "无", "缺", "缺值", "無資料"}
)


def normalise(text: str) -> str:
    """Turn full-width forms, odd spaces and typeset minus signs into ASCII."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_MINUS)


def is_missing(text: str) -> bool:
    """Tell whether a cell is blank, or one of the usual words for blank."""
    return normalise(text).strip().lower() in _MISSING


def parse_number(text: str, mark: Mark = ".") -> float:
    """Return a finite number, or NaN. ``mark`` is the decimal mark if either could be.

    >>> parse_number("1.234,5"), parse_number("１２,５"), parse_number("1,234"), parse_number("T")
    (1234.5, 12.5, 1234.0, nan)
    """
    text = _compact(text)
    marks = _possible_marks(text)
    if not marks:
        return math.nan
    used = mark if mark in marks else marks[0]
    value = float(text.replace("," if used == "." else ".", "").replace(",", "."))
    return value if math.isfinite(value) else math.nan


def parse_bare(cells: Sequence[str]) -> Floats | None:
    """Quickly read a column that holds only blanks and numbers as programs write them."""
    if not _BARE.fullmatch("".join(cells)):
        return None
    try:
        values = np.array([float(cell or "nan") for cell in cells], np.float64)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def is_ambiguous(text: str) -> bool:
    """Tell whether a number changes with the decimal mark, as 1,234 does."""
    return ("," in text or "." in text) and len(_possible_marks(_compact(text))) == 2


def marks_shown(cells: Iterable[str]) -> set[Mark]:
    """Return the decimal marks that some cells prove.

    >>> marks_shown(["1,234", "0,5", "7"]), marks_shown(["1,234"])
    ({','}, set())
    """
    possible = (_possible_marks(_compact(cell)) for cell in cells)
    return {marks[0] for marks in possible if len(marks) == 1}


def _compact(text: str) -> str:
    if len(text) > _LONGEST:
        return ""
    text = normalise(text).strip()
    return re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text


def _possible_marks(text: str) -> list[Mark]:
    marks: tuple[Mark, Mark] = (".", ",")
    return [mark for mark in marks if _WRITTEN_WITH[mark].fullmatch(text)]
