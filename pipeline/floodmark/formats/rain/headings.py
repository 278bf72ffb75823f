"""What a file says above its data: further rows of headers, a legend, the station's name."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from floodmark.formats.tables import Table, fold
from floodmark.formats.tables.headers import known_header_count
from floodmark.formats.tables.numbers import is_missing, normalise, parse_number
from floodmark.formats.tables.table import distinct_headers

RAINY = re.compile(
    r"rain|prec[ip]|prcp|niederschlag|neerslag|lluvia|pluie|chuva|pioggia|雨量|降水|降雨"
)
_MOST_HEADER_ROWS = 8
_ROW_LABEL = re.compile(
    r"(station|gauge|site)?(id|code|name|number|no)|station|gauge|units?|lat(itude)?|lon(gitude)?"
    r"|elev(ation)?m?|alt(itude)?m?|站號|站名|測站|單位|經度|緯度|海拔"
)
_TIME_OR_CODE = re.compile(r"\d{4}|\d:\d\d|\d[-/.]\d\d?[-/.]\d|^[TXM&]$")
_STATEMENT = re.compile(r"[#\s]*([^=:,;\t]{1,40}?)\s*[=:,;\t][=:,;\s]*(.+)")
_KEYS = {
    "station": "stationid gaugeid siteid stationnumber stationcode 站號 測站代碼 station gauge "
    "site stationname gaugename sitename 測站 站名 雨量站 toa5",
    "unit": "unit units 單位 einheit unité unidad",
    "zone": "timezone tz zone 時區",
    "missing": "missing missingvalue missingvalues missingdata nodata nodatavalue fillvalue 缺值",
}
# Column names that only one agency's own manual explains.
_AGENCY_COLUMNS = {
    "p01i": "hourly precipitation (in)",  # airports in the United States
    "p01m": "hourly precipitation (mm)",
    "r1": "precipitation (mm)",  # Germany
    "rws10": "precipitation (mm)",
    "messdatum": "(UTC)",
    "rr1": "precipitation (mm)",  # France
    "rre150h0": "hourly precipitation (mm)",  # Switzerland
}
_USGS_RAIN = re.compile(r"(?:^|_)00045(?:_|$)")  # the parameter "precipitation, total, inches"


@dataclass(frozen=True)
class Headings:
    """What was said of a table besides its columns' names."""

    about: Mapping[str, str]
    """By column: its unit from a further row of headers, or its line of a legend."""
    station: str | None = None
    unit: str | None = None
    zone: str | None = None
    missing: str | None = None


def with_headings(table: Table) -> tuple[Table, Headings]:
    """Take further rows of headers out of the data, and read them and the preamble."""
    table, below = _without_header_rows(table)
    said = {}
    for line in table.preamble:
        if match := _STATEMENT.match(normalise(line[:600])):
            said[match[1]] = match[2].strip()
    about = {}
    is_usgs = any(_USGS_RAIN.search(name) for name in table.columns)
    for name in table.columns:
        words = [f"({cell})" for cell in below.get(name, ()) if cell]
        words += filter(None, [said.get(name), _AGENCY_COLUMNS.get(fold(name))])
        if is_usgs and (name == "rain" or (_USGS_RAIN.search(name) and not name.endswith("_cd"))):
            words.append("precipitation (in)")
        about[name] = " ".join(words)
    folded = {fold(key): text for key, text in said.items() if key not in table.columns}
    found = {
        role: next((folded[key] for key in keys.split() if key in folded), None)
        for role, keys in _KEYS.items()
    }
    first = {role: text and re.split(r"[,;\t]", text)[0].strip() for role, text in found.items()}
    return table, Headings(about, **first)


def is_in_ghcn_tenths(table: Table, column: str, quantity: str) -> bool:
    """Tell the daily files of the Global Historical Climatology Network, which state no unit.

    They hold whole tenths of a mm. Exports of the same data in mm or inches have decimals.
    """
    has_marks = bool({"prcpattributes", "mflag", "qflag"} & set(map(fold, table.columns)))
    is_rain = "PRCP" in (column, quantity)
    return has_marks and is_rain and not any("." in cell for cell in table.columns[column])


def _without_header_rows(table: Table) -> tuple[Table, dict[str, list[str]]]:
    rows = [list(table.columns)]
    for at in range(min(len(table) - 1, _MOST_HEADER_ROWS) if table.has_header else 0):
        row = [cells[at] for cells in table.columns.values()]
        if not _is_header(row):
            break
        rows.append(row)
    if len(rows) == 1:
        return table, {}
    # A logger's first line describes the logger, and the names of the columns come second.
    names_at = int("TOA5" in rows[0] or known_header_count(rows[1]) > known_header_count(rows[0]))
    if names_at and _ROW_LABEL.fullmatch(fold(rows[1][0])):
        names_at = 0
    data = table.take(np.arange(len(rows) - 1, len(table)))
    columns, below = {}, {}
    for at, (name, cells) in enumerate(
        zip(distinct_headers(rows[names_at]), data.columns.values(), strict=True)
    ):
        if rows[names_at][at] or any(cells):
            columns[name] = cells
            below[name] = [row[at] for row in rows[names_at + 1 :]]
    # Japan heads all of a station's columns with its name, and says below what each holds.
    for station in {name for name in columns if f"{name} (2)" in columns}:
        own = [name for name in columns if re.fullmatch(rf"{re.escape(station)}( \(\d+\))?", name)]
        rain = [
            n
            for n in own
            if below[n] and RAINY.search(below[n][0].lower()) and not any(below[n][1:])
        ]
        if len(rain) == 1:
            columns[station], below[station] = columns[rain[0]], below[rain[0]]
            columns = {name: cells for name, cells in columns.items() if name not in own[1:]}
    preamble = [*table.preamble, *(",".join(row) for row in rows[:names_at])]
    return replace(data, columns=columns, preamble=preamble), below


def _is_header(row: Sequence[str]) -> bool:
    if _ROW_LABEL.fullmatch(fold(row[0])) and not any(":" in cell for cell in row):
        return True
    is_data = any(_TIME_OR_CODE.search(cell) or not math.isnan(parse_number(cell)) for cell in row)
    return not is_data and not all(map(is_missing, row[1:]))
