"""Finding the columns that say when rain fell: one, a date and a clock, or a date in parts."""

import re
from collections.abc import Sequence
from itertools import pairwise

from floodmark.formats.tables import Role, Table, fold
from floodmark.formats.tables.numbers import normalise
from floodmark.formats.times import is_date
from floodmark.rain.options import RainOptions

TIME = Role.of(
    "times",
    "--time-column",
    "observed_at datetime timestamp obs_time observation_time end_time time_utc datetime_utc "
    "local_time 觀測時間 观测时间 日期時間 資料時間 time 時間 时间 date 日期 觀測日期 datum fecha "
    "time_end end_date period_end interval_end end to 結束時間 valid_time valid mess_datum "
    "yyyymmdd yyyymmddhh yyyymmddhhmm aaaammjjhh",
)
START = Role.of(
    "times",
    None,
    "start_time time_start start_date start_datetime period_start interval_start started_at "
    "begin_time begin start from 開始時間 开始时间 起始時間 hour_beginning hour_starting "
    "start_hour hour_start",
)
_DATE = Role.of("dates", None, "date 日期 觀測日期 datum fecha yyyymmdd obs_date data tanggal")
_CLOCK = Role.of(
    "times of day",
    "--hour-column",
    "time hour hr 時間 时间 時 时 小時 時刻 觀測時間 zeit hora obs_time hh hhmm hrmn hour_ending "
    "time_of_day time_utc hour_utc uur heure stunde uhrzeit ora jam hora_utc end_time end_hour "
    "hour_beginning hour_starting start_hour hour_start start_time",
)
_PARTS = [
    Role.of("", None, words)
    for words in (
        "year yr yyyy 年 jahr année año ano",
        "month mo 月 mon monat mois mes mm",
        "day dy dd 日 tag jour día dia",
    )
]
_MINUTE = Role.of("minutes", None, "minute 分 mi min mn")
_DATED = re.compile(r"\d[-/.年]\d\d?[-/.月]\d|^(19|20)\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d(00)?$")


def holds_dates(table: Table, name: str) -> bool:
    """Tell a column of dates, with or without times of day."""
    return any(_DATED.search(normalise(cell)) for cell in table.columns[name][:5])


def time_columns(table: Table, options: RainOptions) -> list[str]:
    """Return the columns that make up each row's time, by the flags or else by their headers."""
    chosen = table.find(TIME, options["time_column"]) if "time_column" in options else None
    dates = [name for name in _DATE.matches(table.columns) if _holds_days(table, name)]
    if "hour_column" in options:
        clock: str | None = table.named(options["hour_column"], "--hour-column")
    elif chosen and dates and _holds_clocks(table, chosen):
        clock, chosen = chosen, None
    else:
        clock = next((n for n in _CLOCK.matches(table.columns) if _holds_clocks(table, n)), None)
    date = chosen or next(iter(dates), None)
    if date and clock and date != clock and ("hour_column" in options or _holds_days(table, date)):
        return [date, clock]
    parts = [name for role in _PARTS if (name := table.find(role))]
    if date is None and len(parts) == len(_PARTS):
        after_hour = dict(pairwise(table.columns)).get(clock or "")
        minute = clock and table.find(_MINUTE)
        # Anywhere but just after the hour, "min" is a minimum.
        if minute and minute != after_hour and fold(minute) in ("min", "mn"):
            minute = None
        return parts + [name for name in (clock, minute) if name]
    time = chosen or table.find(TIME) or table.find(START)
    if "hour_column" in options and clock:
        return [time or table.require(TIME), clock]
    return [time] if time else []


def _holds_days(table: Table, name: str) -> bool:
    """Tell a column of dates with no time of day. A row of totals may stand among them."""
    cells = [cell for cell in table.columns[name][:50] if any(map(str.isdecimal, cell))]
    return bool(cells) and all(map(is_date, cells))


def start_column(table: Table, time: Sequence[str]) -> str | None:
    """Find when each total starts, which is not the day on which the station opened."""
    for name in START.matches(table.columns) if len(time) == 1 else ():
        is_own = 2 * len(set(table.columns[name])) > len(set(table.columns[time[0]]))
        if name not in time and is_own and holds_dates(table, name):
            return name
    return None


def _holds_clocks(table: Table, name: str) -> bool:
    cells = [normalise(cell) for cell in table.columns[name][:20] if cell]
    is_dated = (
        re.search(r"\d[-/.年]\d\d?[-/.月]\d|\d{7}|^\d{5}\b|[a-z]{3}\W*\d{4}", c) for c in cells
    )
    return bool(cells) and not any(is_dated)
