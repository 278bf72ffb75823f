"""What the times of a flood file mean, settled here for every reader: unit, calendar and date."""

import re
import warnings
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta, timezone
from pathlib import Path
from typing import TypeAlias

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.durations import seconds_per
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.options import FloodOptions
from floodmark.notes import note

Timeline: TypeAlias = tuple[Floats | None, datetime | None]
"""Seconds from any origin, and the real date of the earliest step."""

DEFAULT_DATES = {
    "TUFLOW": (date(2000, 1, 1), date(1990, 1, 1)),
    "SMS": (date(2000, 1, 1), date(1990, 1, 1)),
    "SCHISM": (date(2000, 1, 1),),
    "D-Flow FM": (date(2001, 1, 1),),
}
"""The dates that models count from when their user has set none."""

_SINCE = re.compile(r"\s+(?:since|after|from|ref)\s+|\s*@\s*", re.IGNORECASE)
_ORIGIN = re.compile(
    r"(?:(\d{1,4})[-/](\d\d?)[-/](\d\d?)|(\d{4})(\d\d)(\d\d))"
    r"(?:[ T_]+(\d\d?)(?::?(\d\d?)(?::?(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(Z|UTC|GMT)?(?:(?:\s*([+-])|\s+)(\d\d?):?(\d\d|(?<=:)\d)?)?",
    re.IGNORECASE,
)
_REAL_CALENDARS = {"standard", "gregorian", "proleptic_gregorian", "julian"}
_JULIAN_DAY_OF_ORDINAL_0 = 1721425
_UNIT_NAMES = {1.0: "seconds", 60.0: "minutes", 3600.0: "hours", 86400.0: "days"}
_LONGEST_STEP_S, _LONGEST_RUN_S = 2 * 86400, 366 * 86400  # if the unit is a guess
_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"(?:(?:[-_ T]|[._]t(?=\d\dz))?(\d\d)(?:[-_:.]?(\d\d)(?:[-_:.]?(\d\d))?)?)?(?!\d)"
    r"(Z|(?<=t\d\d)z|[+]\d\d:\d\d)?"
)
_ELAPSED = re.compile(r"(\d+(?:\.\d+)?) ?(s|sec|min|h|hr|hour)s?(?![a-z])", re.IGNORECASE)


def split_units(units: str) -> tuple[str, str]:
    """Split CF units of time into the unit and the origin, less any comment after that.

    >>> split_units("seconds since 2024-07-25 00:00:00   ! NCDATE")
    ('seconds', '2024-07-25 00:00:00')
    """
    unit, origin, *_ = (*_SINCE.split(units.partition("!")[0].strip(" \0"), 1), "")
    return unit.strip(), origin.strip()


def unit_seconds(unit: str) -> float | None:
    """Return the length of a unit of time. Months and years have none, and give None."""
    return 7 * 86400.0 if unit.lower() in ("week", "weeks") else seconds_per(unit)


def in_seconds(
    path: Path,
    times: Floats,
    stated: str,
    options: FloodOptions,
    *,
    usual: str | None = None,
    where: str = "the file",
) -> Floats | None:
    """Convert times by ``--time-unit``, else by the unit that ``where`` states, else ``usual``.

    ``usual`` is only a guess, so it is refused if it puts days between all the steps, or makes
    the run last over a year.
    """
    unit_s, evidence = unit_seconds(stated), f"{where} says {stated!r}"
    if options.time_unit_s is not None:
        if unit_s not in (None, options.time_unit_s):
            note(f"{path} states times in {stated}; --time-unit overrides it.")
        unit_s, evidence = options.time_unit_s, "--time-unit"
    elif unit_s is None and usual is not None and not stated:
        unit_s, evidence = unit_seconds(usual), "assumed, since the file states none"
        distinct_s = np.unique(times[np.isfinite(times)]) * (unit_s or 1)
        gaps_s = np.diff(distinct_s)
        if len(gaps_s) and (gaps_s.min() > _LONGEST_STEP_S or gaps_s.sum() > _LONGEST_RUN_S):
            raise InputError(
                f"{path} states no unit of time. In the usual {usual}, its {len(distinct_s):,} "
                f"steps would span {gaps_s.sum() / 86400:,.0f} days, which is implausible. "
                "Give the unit with --time-unit, such as --time-unit s."
            )
    if unit_s is None:
        if len(times) > 1:
            problem = f"is in {stated!r}, which has no fixed length" if stated else "has no unit"
            note(f"{path}: the time {problem}. Give the unit with --time-unit.")
        return None
    record(path, "time_unit", _UNIT_NAMES.get(unit_s, f"{unit_s:g} s"), evidence)
    with np.errstate(over="ignore"):
        return np.asarray(times, np.float64) * unit_s


def cf_date(origin: str, elapsed_s: float, calendar: str = "") -> datetime | None:
    """Return the date some seconds after a CF origin, or None if it is no date on Earth.

    The standard calendar is Julian before 1582 (CF, section 4.4), which moves a date counted
    from the year 1 by two days. In a model's calendar, such as ``noleap``, a date keeps its name.

    >>> cf_date("2024-7-25 8:00 +8", 3600).isoformat(), cf_date("1-1-1", 17738232 * 3600).day
    ('2024-07-25T09:00:00+08:00', 25)
    """
    import cftime

    if (match := _ORIGIN.fullmatch(" ".join(origin.split()))) is None:
        return None
    year, month, day = (int(field) for field in match.groups()[:6] if field is not None)
    hour, minute, second, utc, sign, zone_hours, zone_minutes = match.groups()[6:]
    clock_s = int(hour or 0) * 3600 + int(minute or 0) * 60 + float(second or 0)
    calendar = calendar.lower() if calendar.lower() not in ("", "utc", "tai") else "standard"
    try:
        offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
        zone = timezone(-offset if sign == "-" else offset) if utc or zone_hours else None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cftime.CFWarning)  # of a year 0, which files do use
            start = cftime.datetime(year, month, day, calendar=calendar, has_year_zero=True)
            at = start + timedelta(seconds=round(clock_s + elapsed_s))
        if calendar in _REAL_CALENDARS:
            real = date.fromordinal(int(at.toordinal()) - _JULIAN_DAY_OF_ORDINAL_0)
        else:
            real = date(at.year, at.month, at.day)
        return datetime(real.year, real.month, real.day, at.hour, at.minute, at.second, tzinfo=zone)
    except (ValueError, OverflowError):
        return None


def cf_start(
    path: Path, origin: str, first_s: float, calendar: str = "", model: str = ""
) -> datetime | None:
    """Return the real date of the first step, which comes ``first_s`` after a CF origin."""
    if not origin:
        return start_date(path, None, 0, "its times have no origin")
    where = f"its times count from {origin!r}" + (f" in the {calendar} calendar" * bool(calendar))
    if (first := cf_date(origin, first_s, calendar)) is None:
        note(f"{path}: {where}, which gives no real date. Give the first step's with --start.")
        return start_date(path, None, 0, f"{where}, which gives no real date")
    return start_date(path, first, 0, where, model)


def start_date(
    path: Path, origin: datetime | None, first_s: float, evidence: str, model: str = ""
) -> datetime | None:
    """Return the date of the first step, unless it is a placeholder, and record which it is.

    ``model`` is a key of ``DEFAULT_DATES``. A run that starts within a month of such a date was
    given no date of its own.
    """
    first = origin and real_date(origin, first_s)
    if origin and not first:
        evidence += ", which is a placeholder"
    for default in DEFAULT_DATES.get(model, ()):
        if first and 0 <= (first.date() - default).days < 31:
            first, evidence = None, f"{evidence}, which {model} writes when no date is set"
    record(path, "start", first.isoformat() if first else "no real date", evidence)
    return first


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
    >>> times_in_labels(["surge.20240725.t06z.tif"])[1].isoformat()
    '2024-07-25T06:00:00+00:00'
    """
    dates = [at for label in labels if (at := _last_date(label))]
    has_dates = len(dates) == len(labels) and len({at.tzinfo is None for at in dates}) == 1
    if has_dates and len(set(dates)) == len(labels):
        return np.array([(at - dates[0]).total_seconds() for at in dates]), min(dates)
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
            at = datetime(year, month, day, hour % 24, minute, second, tzinfo=UTC)
            stamp = (at + timedelta(days=hour // 24)).isoformat().removesuffix("+00:00")
            if hour <= 24:
                return datetime.fromisoformat(stamp + zone.upper())
        except ValueError:
            continue
    return None
