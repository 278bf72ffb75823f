"""Reading rain from a long table, a wide table or Taiwan's feed."""

from dataclasses import replace
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np

from floodmark.arrays import Ints
from floodmark.errors import InputError
from floodmark.formats.rain import cwa
from floodmark.formats.rain.columns import Layout, layout_of, stated_durations, time_cells
from floodmark.formats.rain.values import CellReader, is_rate, mm_per_unit
from floodmark.formats.tables import Table, fold
from floodmark.formats.times import ASSUMED_UTC, default_zone, parse_times, zone_in
from floodmark.notes import note
from floodmark.rain.durations import Habits, with_durations
from floodmark.rain.options import RainOptions
from floodmark.rain.readings import HOUR_S, WORLD_RECORD_MM, Readings, Status, greatest_mm
from floodmark.text import counted, listing, printable

_SUMMARY_ROWS = {"", "total", "totals", "sum", "合計", "合计", "總計", "总计", "總和"}


def read_readings(path: Path | str, options: RainOptions, habits: Habits | None = None) -> Readings:
    """Read one or more readings, each with a duration, and none twice.

    ``habits`` tells how the gauges reported before, if these readings add to a record.
    """
    return readings_of(cwa.read_table_or_feed(Path(path), options.get("encoding")), options, habits)


def readings_of(table: Table, options: RainOptions, habits: Habits | None = None) -> Readings:
    origin = str(table.path)
    if len(table) == 0:
        raise InputError(f"{origin} has no rows of data. Check that it is the right file.")
    layout = layout_for(table, options)
    readings = _last_of_each(_entries(table, layout, options), origin, options)
    readings = with_durations(readings, origin, habits or {})
    if layout.gauge and readings.zone and is_rate(layout.rain[0]):
        note(f"{origin}: {printable(layout.rain[0])} is a rate, so it was turned into totals.")
        totals_mm = readings.reported_mm * readings.duration_s / HOUR_S
        # Finer than hours are rounded, so that six sixths of 20 mm do not fall short of 20.
        readings = replace(readings, reported_mm=totals_mm.round(12))
    return _flag_impossible(readings, origin, options)


def _entries(table: Table, layout: Layout, options: RainOptions) -> Readings:
    table = _labelled_rows(table, layout, options)
    at_s, zone = _times(table, layout, options)
    if table.format == cwa.FORMAT:
        scale, duration_s = 1.0, np.repeat([cwa.TOTALS[name] for name in layout.rain], len(table))
    else:
        scale = mm_per_unit(table, layout.rain[0] if layout.gauge else None, options)
        duration_s = np.tile(stated_durations(table, layout, options), len(layout.rain))
    if layout.gauge is None:
        labels, gauge = layout.rain, np.arange(len(layout.rain)).repeat(len(table))
        _refuse_repeated_headers(table, labels)
    else:
        place: dict[str, int] = {}
        by_row = [place.setdefault(cell, len(place)) for cell in table.columns[layout.gauge]]
        labels, gauge = list(place), np.tile(by_row, len(layout.rain))
    reader = CellReader(options)
    values, status = zip(*(reader.read(table, name) for name in layout.rain), strict=True)
    reader.report(str(table.path))
    rain_mm = (np.concatenate(values) * scale).round(9)
    at_s = np.tile(at_s, len(layout.rain))
    return Readings(labels, gauge, at_s, duration_s, rain_mm, np.concatenate(status), zone)


def layout_for(table: Table, options: RainOptions) -> Layout:
    """Find which columns of a table, or of the feed, hold what."""
    if table.format != cwa.FORMAT:
        return layout_of(table, options)
    rain = [name for name in cwa.TOTALS if name in table.columns]
    if not rain:
        raise InputError(
            f"{table.path} is a weather feed with no ten-minute or hourly rain. "
            "Fetch the rain-gauge dataset, O-A0002-001."
        )
    return Layout("id", ["time"], rain, None)


def _refuse_repeated_headers(table: Table, labels: list[str]) -> None:
    for label in labels:
        if f"{label} (2)" in table.columns:
            raise InputError(
                f"{table.path} has two columns headed {printable(label)}. Remove or rename one."
            )


def _labelled_rows(table: Table, layout: Layout, options: RainOptions) -> Table:
    """Leave out rows that name no gauge or no time, such as a row of totals."""
    kept = np.ones(len(table), bool)
    for name in filter(None, [layout.gauge, *layout.time[:1]]):
        cells = table.columns[name]
        unusable = {cell for cell in set(cells) if fold(cell) in _SUMMARY_ROWS}
        kept &= [cell not in unusable for cell in cells]
    if kept.all():
        return table
    fault = f"{table.path}: there is no gauge or no time in row {listing(table.rows[~kept])}"
    if options.get("strict") or not kept.any():
        raise InputError(f"{fault}. Fill it in, or check --gauge-column and --time-column.")
    note(f"{fault}, which is left out.")
    return table.take(kept)


def _times(table: Table, layout: Layout, options: RainOptions) -> tuple[Ints, tzinfo | None]:
    if not layout.time:
        return np.zeros(len(table), np.int64), None
    zone = default_zone(options.get("timezone"))
    cells = time_cells(table, layout.time)
    written_in = next(filter(None, map(zone_in, layout.time)), zone)
    times = parse_times(cells, written_in, str(table.path), table.rows)
    at_s = np.array([round(time.timestamp()) for time in times])
    if layout.gauge is not None:
        _unfold(at_s, table, layout.gauge, written_in)
    if zone is ASSUMED_UTC:
        zone = timezone(times[at_s.argmax()].utcoffset() or timedelta())
    return at_s, zone


def _unfold(at_s: Ints, table: Table, gauge_column: str, zone: tzinfo) -> None:
    """When clocks go back, a gauge's second reading of one local time is the later one."""
    again_s = {
        at: round(datetime.fromtimestamp(at, zone).replace(fold=1).timestamp())
        for at in np.unique(at_s).tolist()
    }
    seen = set()
    twice = [at for at, then in again_s.items() if then > at]
    for row in np.flatnonzero(np.isin(at_s, twice)).tolist():
        key = (table.columns[gauge_column][row], int(at_s[row]))
        if key in seen:
            at_s[row] = again_s[key[1]]
        seen.add(key)


def _last_of_each(readings: Readings, origin: str, options: RainOptions) -> Readings:
    """Keep the last of repeated readings, as a correction, unless it is blank."""
    keys = (readings.duration_s, readings.at_s, readings.gauge)
    readings = readings.take(np.lexsort((readings.status != Status.BLANK, *keys)))
    keys = (readings.duration_s, readings.at_s, readings.gauge)
    repeated = np.logical_and.reduce([np.diff(key) == 0 for key in keys])
    if repeated.any() and readings.zone is None:
        raise InputError(
            f"{origin} gives {printable(readings.describe(int(repeated.argmax())))} and another "
            "reading of that gauge, but no times. Name the column of times with --time-column."
        )
    value = np.nan_to_num(readings.reported_mm, nan=-np.pi)
    differs = repeated & (value[1:] != value[:-1]) & (readings.status[:-1] != Status.BLANK)
    if differs.any():
        which = _some(readings, np.flatnonzero(differs) + 1)
        fault = f"{origin} gives different values for the same gauge and time"
        if options.get("strict"):
            raise InputError(f"{fault}: {which}. Keep one of each, or drop --strict.")
        note(f"{fault}, so the last is used: {which}.")
    return readings.take(np.append(~repeated, True))


def _flag_impossible(readings: Readings, origin: str, options: RainOptions) -> Readings:
    limit_mm = options.get("max_rain", WORLD_RECORD_MM)
    if not limit_mm > 0:
        raise InputError(f"--max-rain cannot be {limit_mm}. Give mm in one hour, such as 250.")
    rain_mm = readings.rain_mm
    impossible = (rain_mm < 0) | (rain_mm > greatest_mm(readings.duration_s, limit_mm))
    if not impossible.any():
        return readings
    found = f"{counted(int(impossible.sum()), 'impossible reading')}"
    which = _some(readings, np.flatnonzero(impossible))
    remedy = "Check --rain-unit, --duration, --missing-codes and --max-rain."
    if options.get("strict"):
        raise InputError(f"{origin} has {found}: {which}. {remedy}")
    note(f"{origin}: flagged {found} and took each as missing: {which}. {remedy}")
    return replace(readings, status=np.where(impossible, Status.IMPOSSIBLE, readings.status))


def _some(readings: Readings, entries: Ints) -> str:
    shown = ", ".join(readings.describe(entry) for entry in entries[:3])
    return printable(shown) + (f" and {len(entries) - 3:,} more" if len(entries) > 3 else "")
