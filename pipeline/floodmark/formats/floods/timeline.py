"""The times of steps, from CF units or from the names of files and bands."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from typing import TypeAlias

import numpy as np

from floodmark.arrays import Floats
from floodmark.formats.durations import seconds_per

Timeline: TypeAlias = tuple[Floats | None, datetime | None]
"""Seconds from any origin, and the real date of the earliest step."""

_CF_ORIGIN = re.compile(
    r"(\d{1,4})-(\d\d?)-(\d\d?)(?:[ T]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(Z|UTC|GMT)?\s*(?:([+-]?)(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"(?:[-_ T]?(\d\d)(?:[-_:.]?(\d\d)(?:[-_:.]?(\d\d))?)?)?(?!\d)(Z|[+]\d\d:\d\d)?"
)
_ELAPSED = re.compile(r"(\d+(?:\.\d+)?) ?(s|sec|min|h|hr|hour)s?(?![a-z])", re.IGNORECASE)


def cf_times(values: Floats, units: str, calendar: str = "") -> Timeline:
    """Read times in units such as ``hours since 2024-07-25 08:00 +08:00``.

    >>> cf_times(np.array([1.0, 2]), "hours since 2024-7-25 8:00 +8")[1].isoformat()
    '2024-07-25T09:00:00+08:00'
    """
    unit, _, origin = units.lower().partition(" since ")
    if (factor := seconds_per(unit)) is None:
        return None, None
    times_s = values.astype(np.float64) * factor
    match = _CF_ORIGIN.fullmatch(origin.strip())
    is_earthly = calendar.lower() in ("", "standard", "gregorian", "proleptic_gregorian")
    if not match or not is_earthly or np.isnan(times_s).all():
        return times_s, None
    year, month, day, hour, minute, second, utc, sign, zone_hours, zone_minutes = match.groups()
    try:
        offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
        zone = timezone(-offset if sign == "-" else offset) if utc or zone_hours else None
        start = datetime(int(year), int(month), int(day), tzinfo=zone)
    except ValueError:
        return times_s, None
    clock_s = int(hour or 0) * 3600 + int(minute or 0) * 60 + float(second or 0)
    return times_s, real_date(start, clock_s + float(np.nanmin(times_s)))


def real_date(origin: datetime, elapsed_s: float) -> datetime | None:
    """Return the date of a step, unless it is one that models write when they know none."""
    try:
        moment = origin + timedelta(seconds=round(elapsed_s))
    except (OverflowError, ValueError):
        return None
    is_placeholder = moment.year <= 1900 or (moment.year, moment.month) == (1970, 1)
    return None if is_placeholder or moment.year > 2500 else moment


def times_in_labels(labels: Sequence[str]) -> Timeline:
    """Find a distinct date, or else a distinct time with a unit, in every label.

    >>> times_in_labels(["d_30min.tif", "d_2h.tif"])
    (array([1800., 7200.]), None)
    >>> times_in_labels(["2024072506_003h", "2024072506_006h"])[1].isoformat()
    '2024-07-25T09:00:00'
    """
    dates = [date for label in labels if (date := _last_date(label))]
    has_dates = len(dates) == len(labels) and len({date.tzinfo is None for date in dates}) == 1
    if has_dates and len(set(dates)) == len(labels):
        return np.array([(date - dates[0]).total_seconds() for date in dates]), min(dates)
    elapsed = [_ELAPSED.findall(label) for label in labels]
    # "rain24h_t3h" holds two times, and the one that tells the steps apart is wanted.
    for found in reversed(list(zip(*elapsed, strict=False))):
        times_s = np.array([float(amount) * (seconds_per(unit) or 0) for amount, unit in found])
        if len(set(times_s)) == len(labels):
            is_lead_time = has_dates and len(set(dates)) == 1
            return times_s, real_date(dates[0], times_s.min()) if is_lead_time else None
    return None, None


def _last_date(label: str) -> datetime | None:
    for *fields, zone in reversed(_STAMP.findall(label)):
        year, month, day, hour, minute, second = (int(field or 0) for field in fields)
        try:
            date = datetime(year, month, day, hour % 24, minute, second, tzinfo=UTC)
            stamp = (date + timedelta(days=hour // 24)).isoformat().removesuffix("+00:00")
            if hour <= 24:
                return datetime.fromisoformat(stamp + zone)
        except ValueError:
            continue
    return None
