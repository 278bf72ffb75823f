"""Dates and times as people, agencies and spreadsheets write them."""

import os
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from floodmark.arrays import Ints
from floodmark.errors import InputError
from floodmark.formats.tables.numbers import normalise
from floodmark.notes import note

ASSUMED_UTC = timezone(timedelta(0), "UTC")
"""The zone when the user has named none. It is told from a chosen UTC by identity."""
ROC_EPOCH = 1911

_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_MONTHS = "january february march april may june july august september october november december"
_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[-+])(?P<hours>\d{1,2})(?::?(?P<minutes>\d\d))?"
_HALVES = {"上午": "am", "凌晨": "am", "早上": "am", "午前": "am", "a.m.": "am", "p.m.": "pm"}
_HALVES |= {"下午": "pm", "午後": "pm"}
_WEEKDAY = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?|\(?(?:星期|週|周)[一二三四五六日天]\)?"
    r"|\([一二三四五六日]\)"
)
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<era>(?:中華)?民[國国] ?)?(?P<y>\d{1,4}) ?年 ?"
        r"(?P<m>\d\d?) ?月 ?(?P<d>\d\d?) ?[日號号]?",
        r"(?P<era>(?:中華)?民[國国] ?)(?P<y>\d{1,3})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)(?!\d)",
        r"(?P<y>\d{3,4})[-/. ] ?(?P<m>\d\d?|[a-z]{3,9})[-/. ] ?(?P<d>\d\d?)(?!\d)\.?",
        r"(?P<a>\d\d?)(?P<gap>[-/.]) ?(?P<b>\d\d?)[-/.] ?(?P<y>\d{4}|\d\d)(?!\d)",
        r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<m>[a-z]{3,9})\.?,?[-/ ]?(?P<y>\d{4}|\d\d)(?!\d)",
        r"(?P<m>[a-z]{3,9})\.?[- ](?P<d>\d\d?)(?:st|nd|rd|th)?,?[- ](?P<y>\d{4})",
        r"(?P<y>(?:19|2[01])\d\d|0\d\d|1[0-3]\d)(?P<m>\d\d)(?P<d>\d\d)(?=(?:\d\d){0,3}(?![\d.]))",
    )
]
_CLOCK = re.compile(
    r"(?:[t_]|,? ?(?:at)?|-(?=\d\d:?\d\d))? ?(?P<before>am|pm|中午|晚上)? ?"
    r"(?:(?P<h>\d\d?)(?:(?: ?[:.h時时點点] ?|(?<=\d\d))(?P<min>\d\d|(?<=\D)\d)"
    r"(?:[:.分]?(?P<s>\d\d(?:[.,]\d+)?)秒?|分)?| ?[h時时點点])?)?"
    rf" ?(?P<after>am|pm)? ?(?P<zone>z|utc|gmt|{_OFFSET})?"
)


class _Written(NamedTuple):
    """A time whose date may be read in more than one order."""

    readings: dict[str, datetime]
    """By order: ``fixed`` if there is no doubt, else any of ``dmy``, ``mdy`` and ``roc``."""
    zone: tzinfo | None
    is_roc: bool


def default_zone(option: str | None) -> tzinfo:
    """Return the zone of times that state none: the option, FLOODMARK_TIMEZONE, or else UTC."""
    origin = "--timezone" if option else "FLOODMARK_TIMEZONE"
    name = normalise(option or os.environ.get("FLOODMARK_TIMEZONE", "")).strip()
    if not name:
        return ASSUMED_UTC
    if name.lower() in ("utc", "gmt", "z"):
        return UTC
    try:
        offset = re.fullmatch(_OFFSET, name.lower())
        return _fixed_zone(offset) if offset else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{origin} cannot be {name!r}. Give a zone such as Asia/Taipei, UTC or +08:00."
        ) from None


def zone_in(header: str) -> tzinfo | None:
    """Return the zone that a column's header states.

    >>> str(zone_in("time_utc")), str(zone_in("Time (GMT+8)")), zone_in("time")
    ('UTC', 'UTC+08:00', None)
    """
    plain = re.sub(r"\bUT\b", "utc", normalise(header)).lower()
    match = re.search(rf"(?:utc|gmt)(?:{_OFFSET})?(?![a-z]|[ _+-]*\d)", plain)
    try:
        return match and (_fixed_zone(match) if match["sign"] else UTC)
    except ValueError:
        return None


def with_zone(time: datetime, zone: tzinfo) -> datetime:
    """Give a time the default zone if it has none, with a note if nobody chose that zone."""
    if time.tzinfo is not None:
        return time
    if zone is ASSUMED_UTC:
        note("Times with no zone were read as UTC. If they are local, give --timezone.")
    return time.replace(tzinfo=zone)


def parse_time(text: str, zone: tzinfo, origin: str = "The time") -> datetime:
    """Read one time; the result has a zone. ``origin`` is named in errors.

    >>> parse_time("民國113年7月24日 下午3:30", UTC).isoformat()
    '2024-07-24T15:30:00+00:00'
    """
    return parse_times([text], zone, origin)[0]


def is_date(text: str) -> bool:
    """Tell whether a text is a date with no time of day, or with a spreadsheet's own midnight.

    >>> is_date("2024-07-24"), is_date("20240724"), is_date("2024-07-24 01:00"), is_date("7")
    (True, True, False, False)
    """
    written = _read(text)
    times = written.readings.values() if written else ()
    return bool(times) and not any(time.hour or time.minute for time in times)


def parse_times(
    cells: Sequence[str],
    zone: tzinfo,
    origin: str = "The times",
    rows: Ints | None = None,
    *,
    order: str | None = None,
    order_flag: str | None = None,
) -> list[datetime]:
    """Read a column of times, in the one order of day and month that fits them all.

    Parameters
    ----------
    cells
        The times as they are written.
    zone
        The zone of those that state none.
    origin, rows
        The file and the cells' row numbers, which are named in errors.
    order, order_flag
        ``dmy`` or ``mdy`` if the user has said which comes first, and the flag that says so.
    """

    def place(cell: str) -> str:
        row = "" if rows is None else f", row {rows[cells.index(cell)]}"
        return f"{origin}{row}: {cell[:40]!r}"

    written: dict[str, _Written] = {}
    orders = {order} if order else {"dmy", "mdy", "roc"}
    for cell in dict.fromkeys(cells):
        found = _read(cell)
        if found is None or not found.readings:
            raise InputError(f"{place(cell)} is not a date and time. Write it as 2024-07-24 15:00.")
        written[cell] = found
        if "fixed" not in found.readings:
            orders &= found.readings.keys()
            if order and not orders:
                raise InputError(
                    f"{place(cell)} is no date with {order_flag} {order}. Change that."
                )
            if not orders:
                raise InputError(
                    f"{place(cell)} has its day, month and year in another order than the dates "
                    "before it. Write them all as year-month-day, such as 2024-07-24."
                )
    for cell, found in written.items():
        dates = sorted({found.readings[one] for one in orders & found.readings.keys()})
        if len(dates) > 1:
            flags = [
                f"{order_flag} {one} for {found.readings[one]:%Y-%m-%d}"
                for one in sorted(orders - {"roc"})
            ]
            remedy = f"Give {' or '.join(flags)}, or write" if order_flag else "Write"
            raise InputError(
                f"{place(cell)} could be {' or '.join(f'{date:%Y-%m-%d}' for date in dates)}. "
                f"{remedy} dates as year-month-day, with a four-digit year."
            )
    order = min(orders)
    times = {cell: _settled(found, order, zone) for cell, found in written.items()}
    return _unfolded([times[cell] for cell in cells])


def _settled(written: _Written, order: str, zone: tzinfo) -> datetime:
    time = written.readings.get("fixed") or written.readings[order]
    if written.zone is not None:
        return time.replace(tzinfo=written.zone)
    is_roc = written.is_roc or (order == "roc" and "fixed" not in written.readings)
    if is_roc and zone is ASSUMED_UTC:
        note("Dates in ROC years were read as Taiwan time. If they are not, give --timezone.")
        zone = ZoneInfo("Asia/Taipei")
    return with_zone(time, zone)


def _unfolded(times: list[datetime]) -> list[datetime]:
    """Fix each time's offset: Python compares and subtracts times of one zone by the clock.

    When clocks go back an hour comes twice. A column with no other repeats gives both in turn.
    """
    if not any(isinstance(time.tzinfo, ZoneInfo) for time in times):
        return times
    distinct = dict.fromkeys(times)
    twice = {time for time in distinct if time.replace(fold=1).timestamp() > time.timestamp()}
    fixed = {time: _at_offset(time) for time in distinct}
    result = [fixed[time] for time in times]
    if twice and len(times) - len(distinct) <= len(twice):
        seen = set()
        for i, time in enumerate(times):
            if time in twice and time in seen:
                result[i] = _at_offset(time.replace(fold=1))
            seen.add(time)
    return result


def _at_offset(time: datetime) -> datetime:
    return time.replace(tzinfo=timezone(time.utcoffset() or timedelta(0)), fold=0)


def _read(cell: str) -> _Written | None:
    text = " ".join(normalise(cell[:100]).lower().split())
    if re.fullmatch(r"[1-7]\d{4}(?:[.,]\d+)?", text):  # a spreadsheet's days, from 1927 to 2119
        seconds = round(float(text.replace(",", ".")) * 86400)
        # Five decimals of a day are 0.9 s, and times of readings are whole minutes.
        seconds = round(seconds / 60) * 60 if min(seconds % 60, -seconds % 60) <= 5 else seconds
        return _Written({"fixed": _SPREADSHEET_EPOCH + timedelta(seconds=seconds)}, None, False)
    if re.fullmatch(r"1[4-8]\d{8}(?:\d{3})?", text):  # Unix time from 2014, or its milliseconds
        time = datetime.fromtimestamp(int(text[:10]), UTC)
        return _Written({"fixed": time.replace(tzinfo=None)}, UTC, False)
    for word, half in _HALVES.items():
        text = text.replace(word, half)
    text = " ".join(_WEEKDAY.sub(" ", text).split())
    text = re.sub(r"^([a-z]{3} \d\d?) ([\d:]{8}(?: utc)?) (\d{4})$", r"\1 \3 \2", text)  # ctime
    for pattern in _DATES:
        if (date := pattern.match(text)) and (
            clock := _CLOCK.fullmatch(text[date.end() :].strip())
        ):
            try:
                return _combine(date.groupdict(), clock)
            except ValueError:
                return None
    return None


def _combine(date: dict[str, str], clock: re.Match[str]) -> _Written:
    year, is_roc = int(date["y"]), False
    in_full = year if len(date["y"]) == 4 else year + (2000 if year < 69 else 1900)
    if "a" in date:
        a, b = int(date["a"]), int(date["b"])
        orders = {"dmy": (in_full, b, a)}
        if date["gap"] != ".":  # Nobody who writes dates with points puts the month first.
            orders["mdy"] = (in_full, a, b)
        if len(date["y"]) == 2:
            # 75/09/19 is an ROC year. 09/08/19 is not, but may have the year first all the same.
            orders["roc"] = (a + (ROC_EPOCH if a > 31 else 2000), b, year)
    else:
        is_roc = bool(date.get("era")) or (len(date["y"]) < 4 and date["m"].isdecimal())
        month = int(date["m"]) if date["m"].isdecimal() else _month(date["m"])
        orders = {"fixed": (year + ROC_EPOCH if is_roc else in_full, month, int(date["d"]))}
    since_midnight = _since_midnight(clock)
    readings = {}
    for order, (y, m, d) in orders.items():
        try:
            if 1800 <= y <= 2200:
                readings[order] = datetime(y, m, d) + since_midnight  # noqa: DTZ001
        except ValueError:
            continue
    zone = None if not clock["zone"] else _fixed_zone(clock) if clock["sign"] else UTC
    return _Written(readings, zone, is_roc)


def _month(word: str) -> int:
    return [name.startswith(word) for name in _MONTHS.split()].index(True) + 1


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["h"] or 0), int(clock["min"] or 0)
    second = float((clock["s"] or "0").replace(",", "."))
    half = clock["before"] or clock["after"]
    if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0):
        raise ValueError("no such time of day")
    if half and (not clock["h"] or (half == "am" and hour > 12)):
        raise ValueError("no such time of day")
    if half == "晚上":  # Twelve at night ends the day.
        hour, half = (24 if hour == 12 else hour), "pm"
    if half == "中午":  # noon, and the hour on each side of it
        half = "am" if hour == 11 else "pm"
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "pm" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _fixed_zone(offset: re.Match[str]) -> tzinfo:
    hours, minutes = int(offset["hours"]), int(offset["minutes"] or 0)
    if hours > 14 or minutes > 59:
        raise ValueError("no such zone")
    return timezone(timedelta(hours=hours, minutes=minutes) * (-1 if offset["sign"] == "-" else 1))
