"""Lengths of time, as people and files write them."""

import re
import unicodedata

from floodmark.errors import InputError

_SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "second"), 1.0),
    **dict.fromkeys(("min", "minute", "分", "分鐘"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "小時"), 3600.0),
    **dict.fromkeys(("d", "day"), 86400.0),
}
# People mean minutes by "m". Only files count in fractions of a second.
_TYPED = _SECONDS_PER | {"m": 60.0}
_STORED = _SECONDS_PER | {"ms": 1e-3, "millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
DURATION = re.compile(rf"(\d+(?:\.\d+)?)[ _-]?({'|'.join(_TYPED)})s?(?<!ms)(?![a-z])")


def parse_duration(text: str, origin: str) -> int:
    """Return whole seconds. ``origin`` is named in errors.

    >>> parse_duration("10min", "--duration"), parse_duration("24 hours", "--duration")
    (600, 86400)
    """
    plain = unicodedata.normalize("NFKC", text).strip().lower()
    match = DURATION.fullmatch(plain.removeprefix("pt"))
    seconds = float(match[1]) * _TYPED[match[2]] if match else 0
    if not 1 <= seconds <= 366 * 86400:
        raise InputError(f"{origin} cannot be {text[:40]!r}. Give a time such as 10min, 1h or 24h.")
    return round(seconds)


def seconds_per(unit: str) -> float | None:
    """Return the length of a unit of time that a file states.

    >>> seconds_per("Hours"), seconds_per("s"), seconds_per("months")
    (3600.0, 1.0, None)
    """
    word = unit.strip().lower()
    return _STORED.get(word) or _STORED.get(word.removesuffix("s"))
