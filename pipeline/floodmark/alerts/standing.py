"""What a result is allowed to do to the alerts, given its time, its size and the others'.

=========== ============================================== ==========================
late        older than a result that has been used         nothing
superseded  stale, with a newer one waiting                no message, and no easing
ahead       dated ahead of the clock                       bad news only
short       fewer files or steps than the last few had     bad news only
stale       older than ``stale_after``, in actual service  bad news only
any other                                                  bad news and good
=========== ============================================== ==========================
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import median_high
from typing import Literal, NamedTuple, TypeAlias

TimeSource: TypeAlias = Literal["name", "metadata", "modified"]

CLOCK_SLACK = timedelta(minutes=5)
"""How far ahead a result may be dated and still be present, as machines' clocks differ."""
_USUAL_OF = 3
"""How many forecasts show what a whole one looks like."""


class Size(NamedTuple):
    """How much of a forecast there is. Only sizes of one layout can be compared."""

    layout: str
    """Its format, or ``folder``."""
    file_count: int
    step_count: int


@dataclass(frozen=True, kw_only=True)
class Used:
    """A result that the job has used."""

    path: str
    forecast_at: datetime
    time_source: TimeSource
    seen_at: datetime
    zone: str | None
    """The zone in which a time that states none was read."""
    moment: str | None
    """Names its forecast. None, as are the zone and the size, if version 0.1.0 used it."""
    size: Size | None
    files: dict[str, str]
    """The stamp of each file that was read with it, itself included."""
    run_id: int | None


def is_ahead(forecast_at: datetime, now: datetime) -> bool:
    return forecast_at > now + CLOCK_SLACK


def is_late(
    forecast_at: datetime, time_source: TimeSource, used: Sequence[Used], now: datetime
) -> bool:
    """Tell whether a newer forecast has been used. One that was dated ahead is not newer.

    A time in a name is hours before its file is written. So a stray file that is dated only by its
    writing is not compared with named ones, which it would make late.
    """
    return any(
        forecast_at < min(one.forecast_at, one.seen_at, now)
        for one in used
        if not is_ahead(one.forecast_at, min(one.seen_at, now))
        and (time_source, one.time_source) != ("name", "modified")
    )


def is_short(size: Size, moment: str, used: Sequence[Used]) -> bool:
    """Tell whether a forecast has fewer files or steps than is usual, and so may still be growing.

    The usual size is the median of the last three, so a model that is shortened for good is
    believed from its third forecast. ``used`` is oldest first.
    """
    others = {
        one.moment: one.size
        for one in used
        if one.size and one.size.layout == size.layout and one.moment != moment
    }
    last = list(others.values())[-_USUAL_OF:]
    if not last:
        return size.layout == "folder" and size.file_count == size.step_count == 1
    usual_files = median_high(one.file_count for one in last)
    usual_steps = median_high(one.step_count for one in last)
    return size.file_count < usual_files or size.step_count < usual_steps
