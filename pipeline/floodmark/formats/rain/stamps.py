"""When each row's rain fell: its time, its zone, and the length of its total."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np

from floodmark.arrays import Ints
from floodmark.errors import InputError
from floodmark.formats.durations import parse_duration
from floodmark.formats.rain.columns import Layout, duration_in
from floodmark.formats.rain.headings import Headings
from floodmark.formats.rain.time_cells import ends_of_ranges, time_cells
from floodmark.formats.tables import Table, fold
from floodmark.formats.times import ASSUMED_UTC, default_zone, is_date, parse_times, zone_in
from floodmark.notes import note
from floodmark.rain.options import RainOptions
from floodmark.rain.readings import DAY_S, HOUR_S, MONTH_S, Readings
from floodmark.text import printable

# Elsewhere these letters mean other zones: CST is also the time of China and Taiwan.
_USGS_HOURS = {"AST": -4, "EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10}
_USGS_HOURS |= {name.replace("ST", "DT"): hours + 1 for name, hours in _USGS_HOURS.items()}
_STANDARD_TIME = re.compile(r"(?i)(?<![a-z])(lst|standard[ _]time)(?![a-z])")


def times_of(
    table: Table, layout: Layout, headings: Headings, options: RainOptions
) -> tuple[Ints, tzinfo | None]:
    """Return each row's time as it is written, in seconds since 1970, and the zone to show it in.

    A zone in the cell holds over one in a column, a header or the preamble, and those over
    ``--timezone``.
    """
    if not layout.time:
        return np.zeros(len(table), np.int64), None
    chosen = default_zone(options.get("timezone"))
    cells = ends_of_ranges(time_cells(table, layout.time))
    said = [f"{name} {headings.about.get(name, '')}" for name in layout.time]
    stated = next(filter(None, map(zone_in, said)), None) or _named_zone(headings.zone or "")
    if stated is None and _STANDARD_TIME.search(" ".join(said)):
        stated = _without_summer_time(chosen, cells[0])
    names = table.columns[layout.zone] if layout.zone else [""] * len(table)
    zones = {name: _cell_zone(table, layout, name, options) or stated for name in set(names)}
    gauges = table.columns[layout.gauge] if layout.gauge else [""] * len(table)
    at_s, newest = np.zeros(len(table), np.int64), None
    for name, zone in sorted(zones.items()):
        rows = np.flatnonzero([cell == name for cell in names])
        own = [cells[row] for row in rows.tolist()]
        times = parse_times(
            own,
            zone or chosen,
            str(table.path),
            table.rows[rows],
            order=options.get("date_order"),
            order_flag="--date-order",
        )
        _require_real(table, rows, own, times, zone or chosen, is_stated=zone is not None)
        at_s[rows] = [round(time.timestamp()) for time in times]
        _unfold(at_s, rows, gauges, zone or chosen)
        _move_midnights(table, at_s, rows, gauges, times, zone or chosen)
        newest = max(times if newest is None else [newest, *times])
    if chosen is not ASSUMED_UTC:
        return at_s, chosen
    if len(zones) == 1 and (only := zones.popitem()[1]) and hasattr(only, "key"):
        return at_s, only
    return at_s, timezone((newest and newest.utcoffset()) or timedelta())


def durations_of(
    table: Table, layout: Layout, headings: Headings, at_s: Ints, options: RainOptions
) -> Ints:
    """Return each row's duration in seconds, by a column, the flag or a header; else 0."""
    flagged = parse_duration(options["duration"], "--duration") if "duration" in options else 0
    if layout.duration is not None:
        named = re.search("day|hour|min|sec", fold(layout.duration))
        unit = re.sub("^(duration|interval|period|延時|時距)(in)?", "", fold(layout.duration))
        unit = named[0] if named else unit
        cells = table.columns[layout.duration]
        origin = f"{table.path}: a duration in column {printable(layout.duration)}"
        seconds = {
            cell: parse_duration(cell + unit if cell[-1].isdigit() else cell, origin)
            for cell in set(cells) - {""}
        }
        return np.array([seconds.get(cell, flagged) for cell in cells], np.int64)
    if layout.start is not None:
        start_s, _ = times_of(table, replace(layout, time=[layout.start]), headings, options)
        if (backwards := start_s >= at_s).any():
            raise InputError(
                f"{table.path}, row {table.rows[backwards][0]}: {printable(layout.start)} is not "
                f"before {printable(layout.time[0])}. Correct it, or remove that column."
            )
        # A total from 01:00:00 to 01:59:59 is one of an hour.
        return np.asarray(np.maximum((at_s - start_s + 30) // 60 * 60, 1))
    rain = layout.rain[0]
    in_header = 0 if layout.is_wide else duration_in(rain, headings.about.get(rain, ""))
    return np.full(len(table), flagged or in_header)


def at_their_ends(
    readings: Readings, table: Table, layout: Layout, options: RainOptions
) -> Readings:
    """Move totals that are stamped with their start to their end."""
    if readings.zone is None:
        return readings
    stamped = options.get("stamped") or ("start" if layout.is_start else None)
    if stamped is None and len(layout.time) in (1, 3) and (readings.duration_s == DAY_S).all():
        first = time_cells(table.take(np.arange(min(len(table), 50))), layout.time)
        if all(map(is_date, first)):
            day = datetime.fromtimestamp(readings.at_s.max(), readings.zone).date()
            note(
                f"{table.path} has dates alone, and each total is taken to end as its date begins: "
                f"that of {day} fell on {day - timedelta(days=1)}. If it fell on {day}, give "
                "--stamped start. --stamped end drops this note."
            )
    if stamped is None and len(layout.time) in (2, 4) and (readings.duration_s == HOUR_S).all():
        hours = {cell.lstrip("0") for cell in table.columns[layout.time[-1]] if cell}
        if {"", "23"} <= hours and "24" not in hours:
            note(
                f"{table.path} numbers its hours from 0 to 23, and each total is taken to end at "
                "its hour. If hour 0 is from 00:00 to 01:00, give --stamped start. --stamped end "
                "drops this note."
            )
    if stamped != "start" or layout.start is not None:
        return readings
    if "stamped" not in options:
        note(
            f"{table.path}: {printable(layout.time[-1])} is taken as the start of each total. If "
            "it is the end, give --stamped end."
        )
    at_s = readings.at_s + readings.duration_s
    months = readings.duration_s == MONTH_S
    for start_s in np.unique(readings.at_s[months]).tolist():
        start = datetime.fromtimestamp(start_s, readings.zone)
        end = (start.replace(day=1) + timedelta(days=32)).replace(day=min(start.day, 28))
        at_s[months & (readings.at_s == start_s)] = end.timestamp()
    days = readings.duration_s == DAY_S  # One of them is an hour short when the clocks go forward.
    starts, of_start = np.unique(readings.at_s[days], return_inverse=True)
    ends = [datetime.fromtimestamp(at, readings.zone) + timedelta(days=1) for at in starts.tolist()]
    at_s[days] = np.array([end.timestamp() for end in ends], np.int64)[of_start]
    return replace(readings, at_s=at_s)


def _without_summer_time(zone: tzinfo, cell: str) -> tzinfo | None:
    """Return a zone's standard time in the year of a cell, if its clocks change in that year."""
    year = int(match[0]) if (match := re.search(r"(19|20)\d\d", cell)) else datetime.now(UTC).year
    offsets = {datetime(year, month, 1, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7)}
    return timezone(min(offsets)) if len(offsets) > 1 else None


def _move_midnights(
    table: Table,
    at_s: Ints,
    rows: Ints,
    gauges: Sequence[str],
    times: Sequence[datetime],
    zone: tzinfo,
) -> None:
    """Some files end each day with 00:00 under that day's date, where others write 24:00."""
    number: dict[str, int] = {}
    gauge = np.array([number.setdefault(label, len(number)) for label in gauges])[rows]
    order = np.argsort(gauge, kind="stable")
    is_midnight = np.array([not (time.hour or time.minute or time.second) for time in times])[order]
    rows = rows[order]
    step_s = np.where(np.diff(gauge[order]) == 0, np.diff(at_s[rows]), 0)
    falls_back = np.append(False, (step_s <= -21 * HOUR_S) & (step_s > -DAY_S))
    # The rows must otherwise run forward, and no midnight may start its day.
    if (
        falls_back.any()
        and (falls_back == is_midnight).all()
        and (step_s[~falls_back[1:]] >= 0).all()
    ):
        for at, row in zip(order[falls_back].tolist(), rows[falls_back].tolist(), strict=True):
            # A day on which the clocks change is not 24 hours long.
            is_in_zone = times[at].utcoffset() == times[at].replace(tzinfo=zone).utcoffset()
            midnight = times[at].replace(tzinfo=zone) if is_in_zone else times[at]
            at_s[row] = (midnight + timedelta(days=1)).timestamp()
        note(f"{table.path}: 00:00 follows the last hours of its date, so it is taken as 24:00.")


def _named_zone(name: str) -> tzinfo | None:
    try:
        return default_zone(name) if name else None
    except InputError:
        return zone_in(name)


def _cell_zone(table: Table, layout: Layout, name: str, options: RainOptions) -> tzinfo | None:
    if fold(layout.zone or "") == "tzcd" and name in _USGS_HOURS:
        return timezone(timedelta(hours=_USGS_HOURS[name]))
    zone = _named_zone(name)
    if name and zone is None and "timezone" not in options:
        raise InputError(
            f"{table.path}: {name[:40]!r} in column {printable(layout.zone or '')} could be more "
            "than one zone, or none. Give --timezone, such as Asia/Taipei or +08:00."
        )
    return zone


def _require_real(
    table: Table,
    rows: Ints,
    cells: Sequence[str],
    times: Sequence[datetime],
    zone: tzinfo,
    *,
    is_stated: bool,
) -> None:
    """Refuse a time that the clocks skipped: the logger keeps standard time all year."""
    if zone.utcoffset(None) is not None:
        return
    for cell, time in dict(zip(cells, times, strict=True)).items():
        local = time.replace(tzinfo=zone)
        is_skipped = local.replace(fold=1).timestamp() < local.timestamp()
        if is_skipped and time.utcoffset() == local.utcoffset() and not _has_offset(cell):
            offset = time.isoformat()[-6:]
            remedy = f"write {offset} as its zone" if is_stated else f"give --timezone={offset}"
            raise InputError(
                f"{table.path}, row {table.rows[rows[cells.index(cell)]]}: {cell[:40]!r} does not "
                f"exist in {zone}, where the clocks went forward. If the gauge keeps standard time "
                f"all year, {remedy}."
            )


def _has_offset(cell: str) -> bool:
    return bool(re.search(r"(?i)(:\d\d ?[-+]\d\d?:?(\d\d)?|z|utc|gmt)$", cell))


def _unfold(at_s: Ints, rows: Ints, gauges: Sequence[str], zone: tzinfo) -> None:
    """When clocks go back, a gauge's second reading of one local time is the later one."""
    if zone.utcoffset(None) is not None:
        return
    again_s = {
        at: round(datetime.fromtimestamp(at, zone).replace(fold=1).timestamp())
        for at in np.unique(at_s[rows]).tolist()
    }
    seen = set()
    twice = [at for at, then in again_s.items() if 0 < then - at <= HOUR_S]
    for row in rows[np.isin(at_s[rows], twice)].tolist():
        key = (gauges[row], int(at_s[row]))
        if key in seen:
            at_s[row] = again_s[key[1]]
        seen.add(key)
