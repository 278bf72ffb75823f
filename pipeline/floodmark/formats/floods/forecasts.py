"""Telling several forecasts from the steps of one, by the dates in the names of their files."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.timeline import times_in_labels
from floodmark.notes import note
from floodmark.text import counted

_DATE = re.compile(
    r"(?<!\d)(?:19|20)\d\d[-_.]?\d\d[-_.]?\d\d"
    r"(?:[._]t\d\dz|[-_ T]?\d\d(?!\d?h)(?:[-_:.]?\d\d(?!\d?h)){0,2})?(?!\d)(?:Z|[+]\d\d:\d\d)?"
)
_LEAD = re.compile(
    r"(?P<mark>\+|(?<![a-z])(?:f|fh|fhr|lead|lt)[-_]?)(?P<hours>\d+)(?:h|hr)?(?![a-z\d])"
    r"|(?P<amount>\d+(?:\.\d+)?) ?(?P<unit>min|h|hr|hour)s?(?![a-z])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Forecast:
    """The files of one forecast, and what their names say of its time."""

    labels: dict[Path, str]
    issued_at: datetime | None = None
    leads_s: dict[Path, float] | None = None
    unfinished: str | None = None


@dataclass(frozen=True)
class _Name:
    date: datetime
    lead_s: float
    is_plainly_lead: bool
    """``f003``, ``+3h`` and ``003h`` are lead times, where ``3h`` may be a storm's duration."""


def dates_in(label: str) -> tuple[datetime, ...]:
    """Return the dates in a file's name.

    >>> [date.hour for date in dates_in("depth_2024072506_20240725T0900.tif")]
    [6, 9]
    >>> dates_in("depth.20240725.t12z.f003.tif")[0].isoformat()
    '2024-07-25T12:00:00+00:00'
    """
    dates = (times_in_labels([text])[1] for text in _DATE.findall(label))
    return tuple(date for date in dates if date is not None)


def newest_forecast(
    path: Path, labels: dict[Path, str], options: FloodOptions, remedy: str
) -> Forecast:
    """Keep the files of the latest issue time, if the names give issue times and lead times.

    Merging an old forecast with a new one would warn of a flood that is no longer expected.
    """
    names = {file: name for file, label in labels.items() if (name := _parse(label))}
    if len(names) < len(labels) or len({name.date.tzinfo is None for name in names.values()}) > 1:
        return Forecast(labels)
    steps = {(name.date, name.lead_s) for name in names.values()}
    step_counts = Counter(date for date, _ in steps)
    leads_s = {lead_s for _, lead_s in steps}
    # A name may give the step's own date, and its time since the start.
    starts = {date - timedelta(seconds=lead_s) for date, lead_s in steps}
    is_plain = all(name.is_plainly_lead for name in names.values())
    if len(steps) == len(step_counts):
        is_one_run = len(steps) > 1 and (len(starts) == 1 or options.time_step_s is not None)
        if is_one_run or (not is_plain and (len(steps) == 1 or len(leads_s) > 1)):
            return Forecast(labels)
        if any(len(dates_in(label)) > 1 for label in labels.values()):
            return Forecast(labels)  # the start and the end of each step
        if not is_plain:
            raise InputError(
                f"{path}: the dates in the names may be steps of one result, or the issue times of "
                f"several forecasts. If they are steps, give --time-step. {remedy}"
            )
    newest = max(step_counts)
    kept = {file: name.lead_s for file, name in names.items() if name.date == newest}
    unfinished = None
    if len(step_counts) > 1:
        note(
            f"{path} holds {len(step_counts):,} forecasts. Only the newest is read, which was "
            f"issued at {newest:%Y-%m-%d %H:%M}."
        )
        before = max(date for date in step_counts if date < newest)
        file_count = sum(name.date == before for name in names.values())
        if len(kept) < file_count:
            unfinished = (
                f"the newest forecast has {counted(len(kept), 'file')}, and the one before it has "
                f"{file_count:,}"
            )
    return Forecast({file: labels[file] for file in kept}, newest, kept, unfinished)


def _parse(label: str) -> _Name | None:
    """Read a date that is followed by a lead time, or by the date that the lead time gives."""
    dates, first = dates_in(label), _DATE.search(label)
    if not dates or first is None:
        return None
    if len(dates) == 2 and (dates[0].tzinfo is None) == (dates[1].tzinfo is None):
        lead_s = (dates[1] - dates[0]).total_seconds()
        return _Name(dates[0], lead_s, True) if lead_s >= 0 else None
    leads = list(_LEAD.finditer(label, first.end()))
    if len(leads) != 1:
        return None
    (lead,) = leads
    if lead["mark"]:
        return _Name(dates[0], 3600.0 * int(lead["hours"]), True)
    unit_s = 60 if lead["unit"].lower() == "min" else 3600
    is_padded = re.fullmatch(r"0\d\d", lead["amount"]) is not None
    return _Name(dates[0], unit_s * float(lead["amount"]), is_padded)
