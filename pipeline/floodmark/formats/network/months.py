"""Tables of monthly totals, whose rows name a month and no day."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC
from pathlib import Path

import numpy as np

from floodmark.errors import InputError
from floodmark.formats.rain.columns import layout_of
from floodmark.formats.rain.cwa import read_table_or_feed
from floodmark.formats.rain.values import CellReader, mm_per_unit
from floodmark.formats.tables import Role, Table
from floodmark.formats.tables.numbers import normalise
from floodmark.formats.times import ROC_EPOCH
from floodmark.notes import note
from floodmark.rain.options import RainOptions
from floodmark.rain.readings import MONTH_S, Readings, Status
from floodmark.text import counted, listing, printable

_YEAR = Role("years", ["year", "yr", "yyyy", "年", "年份", "年度"])
_MONTH = Role("months", ["month", "mo", "月", "月份"])
_DAY = Role("days", ["day", "dy", "dd", "日", "date", "日期"])
_GAUGE = Role("gauges", ["gauge_id", "station_id", "gauge", "station", "站號", "測站", "站名"])
_YEAR_MONTH = re.compile(r"(\d{4}|\d{2,3}(?= ?年)) ?[-/年] ?(\d\d?) ?月?")
_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec"
_STAMP = "month "  # No header ends in a space.


def read_months(path: Path, options: RainOptions) -> Readings | None:
    """Read monthly totals, or return None if the file is no such table.

    A month is written ``2009-08``, or in columns of year and month, or as one of twelve columns in
    a row for each year.
    """
    table = read_table_or_feed(path, options.get("encoding"))
    year, month = table.find(_YEAR), table.find(_MONTH)
    if len(table) == 0 or (year and table.find(_DAY)):
        return None
    if year and month:
        pairs = zip(table.columns[year], table.columns[month], strict=True)
        return _readings(_stamped(table, [_stamp(*pair) for pair in pairs], year, month), options)
    if year:
        return _yearbook(table, year, options)
    chosen = options.get("time_column")
    for name in [table.named(chosen, "--time-column")] if chosen else table.columns:
        if any(_YEAR_MONTH.fullmatch(normalise(cell)) for cell in table.columns[name][:3]):
            found = (_YEAR_MONTH.fullmatch(normalise(cell)) for cell in table.columns[name])
            stamps = [_stamp(one[1], one[2]) if one else "" for one in found]
            return _readings(_stamped(table, stamps, name), options)
    return None


def _month_number(text: str) -> int | None:
    text = normalise(text).lower().removesuffix("月").strip()
    if text.isalpha() and text[:3] in _NAMES.split():
        return _NAMES.split().index(text[:3]) + 1
    return int(text) if re.fullmatch("0?[1-9]|1[0-2]", text) else None


def _stamp(year: str, month: str) -> str:
    """Write a month as NumPy reads it, or nothing. A short year is of the Republic of China."""
    year, number = normalise(year), _month_number(month)
    if number is None or not re.fullmatch(r"[0-9]{2,3}|[12][0-9]{3}", year):
        return ""
    return f"{int(year) + (ROC_EPOCH if len(year) < 4 else 0)}-{number:02}"


def _stamped(table: Table, stamps: Sequence[str], *instead_of: str) -> Table:
    rest = {name: cells for name, cells in table.columns.items() if name not in instead_of}
    return replace(table, columns={_STAMP: stamps, **rest})


def _yearbook(table: Table, year: str, options: RainOptions) -> Readings | None:
    months = [name for name in table.columns if _month_number(name)]
    if sorted(_month_number(name) or 0 for name in months) != list(range(1, 13)):
        return None
    gauge = table.find(_GAUGE, options.get("gauge_column"))
    columns = {
        _STAMP: [_stamp(cell, name) for name in months for cell in table.columns[year]],
        gauge or "gauge": list(table.columns[gauge] if gauge else [table.path.stem] * len(table))
        * 12,
        "rain": [cell for name in months for cell in table.columns[name]],
    }
    return _readings(replace(table, columns=columns, rows=np.tile(table.rows, 12)), options)


def _readings(table: Table, options: RainOptions) -> Readings:
    dated = np.array([bool(stamp) for stamp in table.columns[_STAMP]])
    if not dated.all():
        fault = f"{table.path}: there is no month in row {listing(np.unique(table.rows[~dated]))}"
        if options.get("strict") or not dated.any():
            raise InputError(f"{fault}. Write it as 2009-08.")
        note(f"{fault}, which is left out.")
        table = table.take(dated)
    months = np.array(table.columns[_STAMP], "datetime64[M]")
    named = {"time" if name == _STAMP else name: cells for name, cells in table.columns.items()}
    table = replace(table, columns=named)
    layout = layout_of(table, {**options, "time_column": "time"})
    rain = layout.rain
    names = table.columns[layout.gauge] if layout.gauge else np.repeat(rain, len(table)).tolist()
    place: dict[str, int] = {}
    gauge = np.array([place.setdefault(name, len(place)) for name in names])
    reader = CellReader(options)
    values, statuses = zip(*(reader.read(table, name) for name in rain), strict=True)
    reader.report(str(table.path))
    rain_mm = np.concatenate(values) * mm_per_unit(table, layout.gauge and rain[0], options)
    status = np.concatenate(statuses)
    if (negative := (status == Status.OK) & (rain_mm < 0)).any():
        note(f"{table.path}: left out {counted(int(negative.sum()), 'total')} below zero.")
        status[negative] = Status.IMPOSSIBLE
    at_s = np.tile(months.astype("datetime64[s]").astype(np.int64), len(rain))
    cells, counts = np.unique(np.column_stack([gauge, at_s]), axis=0, return_counts=True)
    if counts.max() > 1:
        which, when = cells[counts.argmax()].tolist()
        raise InputError(
            f"{table.path} has {counts.max()} totals for {printable(list(place)[which])} in "
            f"{np.datetime64(when, 's').astype('datetime64[M]')}. Keep one, or name the column "
            "that tells the gauges apart with --gauge-column."
        )
    return Readings(list(place), gauge, at_s, np.full(len(at_s), MONTH_S), rain_mm, status, UTC)
