"""Finding the gauge, the time, the duration and the rain among a table's columns."""

import re
from dataclasses import dataclass

from floodmark.errors import InputError
from floodmark.formats.durations import DURATION, parse_duration
from floodmark.formats.tables import Role, Table, fold, headers
from floodmark.formats.tables.numbers import normalise
from floodmark.rain.options import RainOptions
from floodmark.text import listing, printable

_GAUGE = Role.of(
    "gauges",
    "--gauge-column",
    "gauge_id station_id gage_id gauge gage station 站號 站号 站碼 測站代碼 測站編號 測站代號 stid "
    "stno station_code station_no site_id site_no site 測站 测站 雨量站 站名 測站名稱 station_name "
    "gauge_name id code name 編號 代碼 名稱",
)
_TIME = Role.of(
    "times",
    "--time-column",
    "observed_at datetime timestamp obs_time observation_time end_time time_utc datetime_utc "
    "local_time 觀測時間 观测时间 日期時間 資料時間 time 時間 时间 date 日期 觀測日期 datum fecha",
)
_DATE = Role.of("dates", None, "date 日期 觀測日期 datum fecha")
_CLOCK = Role.of("times of day", None, "time hour hr 時間 时间 時 时 小時 時刻 觀測時間 zeit hora")
_PARTS = [Role.of("", None, words) for words in ("year yr yyyy 年", "month mo 月", "day dy dd 日")]
_MINUTE = Role.of("minutes", None, "minute 分")
_RAIN = Role.of(
    "rain",
    "--rain-column",
    "rain_mm rain rainfall_mm rainfall precipitation_mm precipitation precip_mm precip prcp precp "
    "雨量 降雨量 降水量 時雨量 value_mm value reading amount depth_mm mm 數值 值",
)
_RAINY = re.compile(r"rain|prec[ip]|prcp|niederschlag|lluvia|pluie|雨量|降水|降雨")
_RUNNING = re.compile(r"cumul|accum|累積|累計|累计")
_DURATION = Role.of(
    "durations",
    "--duration",
    "duration duration_min duration_minutes duration_h duration_hours duration_s interval "
    "interval_min period period_min minutes 延時 時距",
)


@dataclass(frozen=True)
class Layout:
    """Which columns hold what. With no ``gauge`` column, each of ``rain`` is a gauge."""

    gauge: str | None
    time: list[str]
    """One column, or a date and a clock, or year, month and day and perhaps hour and minute."""
    rain: list[str]
    duration: str | None


def layout_of(table: Table, options: RainOptions) -> Layout:
    """Tell a long table (gauge, time, rain) from a wide one (a column for each gauge)."""
    time = _time_columns(table, options.get("time_column"))
    duration = table.find(_DURATION)
    gauge = table.find(_GAUGE, options.get("gauge_column"))
    rest = [name for name in table.columns if name not in (*time, duration, gauge)]
    if gauge is not None and (rain := _rain_column(table, rest, options.get("rain_column"))):
        return Layout(gauge, time, [rain], duration)
    # In a wide table, a column headed "id" only numbers the rows.
    if gauge is not None and (fold(gauge) != "id" or "gauge_column" in options or not time):
        table.require(_RAIN)
    if "rain_column" in options or (gauge is None and rest[1:] and _RAIN.matches(rest)):
        table.require(_GAUGE)
    if not time and table.has_header and len(rest) > 1:
        first = table.columns[rest[0]]
        if any(re.search(r"\d[-/.年]\d\d?[-/.月]\d", normalise(cell)) for cell in first[:5]):
            time, rest = rest[:1], rest[1:]
    if not time:
        table.require(_TIME)
    if not rest:
        table.require(_RAIN)
    return Layout(None, time, rest, duration)


def time_cells(table: Table, columns: list[str]) -> list[str]:
    """Return each row's time as one text."""
    parts = [table.columns[name] for name in columns]
    if len(parts) == 1:
        return list(parts[0])
    if len(parts) == 2:
        # A spreadsheet's date comes with a midnight of its own.
        dates = (re.sub(r"[T ]0?0:00(:00)?$", "", date) for date in parts[0])
        return [f"{d} {_clock(c)}" if d else "" for d, c in zip(dates, parts[1], strict=True)]
    return [
        f"{y}-{m}-{d} {':'.join(n.zfill(2) for n in clock)}" if y else ""
        for y, m, d, *clock in zip(*parts, strict=True)
    ]


def stated_durations(table: Table, layout: Layout, options: RainOptions) -> list[int]:
    """Return each row's duration in seconds, by the flag, a column or a header; else 0."""
    if layout.duration is not None:
        unit = re.sub("^(duration|interval|period|延時|時距)(in)?", "", fold(layout.duration))
        cells = table.columns[layout.duration]
        origin = f"{table.path}: a duration in column {printable(layout.duration)}"
        seconds = {
            cell: parse_duration(cell + unit if cell[-1].isdigit() else cell, origin)
            for cell in set(cells) - {""}
        }
        default = _flagged(options)
        return [seconds.get(cell, default) for cell in cells]
    in_header = _duration_in(layout.rain[0]) if layout.gauge else 0
    return [_flagged(options) or in_header] * len(table)


def _flagged(options: RainOptions) -> int:
    return parse_duration(options["duration"], "--duration") if "duration" in options else 0


def _duration_in(header: str) -> int:
    header = normalise(header).lower()
    if match := DURATION.search(header):
        return parse_duration(match[0], f"The duration in the header {printable(header)}")
    if re.search("hourly|時雨量|时雨量", header):
        return 3600
    return 86400 if re.search("daily|日雨量", header) else 0


def _clock(cell: str) -> str:
    if cell.isdecimal() and len(cell) <= 4:  # 7 is an hour, and 730 is 07:30.
        return f"{cell}:00" if len(cell) <= 2 else f"{cell[:-2]}:{cell[-2:]}"
    return cell


def _time_columns(table: Table, chosen: str | None) -> list[str]:
    if chosen is not None:
        return [table.named(chosen, "--time-column")]
    date, clock = table.find(_DATE), table.find(_CLOCK)
    if date and clock and all(len(c) <= len("12:00:00+08:00") for c in table.columns[clock][:20]):
        return [date, clock]
    parts = [name for role in _PARTS if (name := table.find(role))]
    if date is None and len(parts) == len(_PARTS):
        return parts + [name for name in (clock, clock and table.find(_MINUTE)) if name]
    time = table.find(_TIME)
    return [time] if time else []


def _rain_column(table: Table, rest: list[str], chosen: str | None) -> str | None:
    if chosen is not None:
        return table.named(chosen, "--rain-column")
    found = _RAIN.matches(rest)[:1] or [name for name in rest if _RAINY.search(fold(name))]
    if not found:
        labels = {*headers.NAME.matches(rest), *headers.ID.matches(rest)}
        found = [name for name in rest if name not in labels and not headers.axis_header(name)]
        if len(found) != 1 or re.search("elev|alt|height|高", found[0].lower()):
            return None
    if len(found) > 1:
        raise InputError(
            f"{table.path} has several columns of rain ({printable(listing(found))}), and totals "
            "of different durations must not be mixed. Choose one with --rain-column."
        )
    if _RUNNING.search(fold(found[0])) and not _duration_in(found[0]):
        raise InputError(
            f"{table.path}: column {printable(found[0])} seems to be a running total. Give the "
            "rain of each interval, or, if it is that already, name it with --rain-column."
        )
    return found[0]
