"""Finding the gauge, the duration and the rain among a table's columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from floodmark.errors import InputError
from floodmark.formats.durations import DURATION, parse_duration
from floodmark.formats.rain.headings import RAINY, Headings
from floodmark.formats.rain.time_columns import START, TIME, holds_dates, start_column, time_columns
from floodmark.formats.rain.units import unit_in, without_unit
from floodmark.formats.tables import Role, Table, fold, headers
from floodmark.rain.options import RainOptions
from floodmark.text import listing, printable

GAUGE = Role.of(
    "gauges",
    "--gauge-column",
    "gauge_id station_id gage_id gauge gage station 站號 站号 站碼 測站代碼 測站編號 測站代號 stid "
    "stno station_code station_no site_id site_no site 測站 测站 雨量站 站名 測站名稱 station_name "
    "gauge_name id code name 編號 代碼 名稱 stn stations_id station_number num_poste estacion "
    "bureau_of_meteorology_station_number",
)
_ZONE = Role.of("zones", None, "timezone tz tz_cd utc_offset 時區")
_UNIT = Role.of(
    "units", None, "unit units uom unit_of_measure unit_name value_unit 單位", "unit units"
)
_OTHER_UNIT = re.compile(r"(°|deg\w* ?)?[cfk]|℃|%|h?pa|mbar|ft|feet|tips?|counts?")
_QUALITY_WORDS = "quality qc flag flags qflag qual qa cd status validity valid 品質 檢核"
_QUALITY = Role.of(
    "flags",
    None,
    "quality_code quality_flag qc_flag data_quality qualifier qualifiers is_valid "
    + _QUALITY_WORDS,
)
_RAIN = Role.of(
    "rain",
    "--rain-column",
    "rain_mm rain rainfall_mm rainfall precipitation_mm precipitation precip_mm precip prcp precp "
    "雨量 降雨量 降水量 時雨量 value_mm value reading amount depth_mm mm 數值 值 data_value",
)
NOT_AN_AMOUNT = re.compile(
    r"duration|dur$|form$|type$|indicator|index$|probab|時數|flag$|quality$|(amt|dur)q$"
    r"|attributes$"
)
OTHER_QUANTITY = re.compile(
    r"temp|wind|humid|pressure|snow|level|stage|flow|discharge|radiat|sunshine|batter|volt"
    r"|^tm[ai][xn]|溫|温|風|风|濕|湿|氣壓|水位|流量"
)
_RUNNING = re.compile(r"cumul|accum|counter|running|累積|累計|累计")
_DURATION = Role.of(
    "durations",
    "--duration",
    "duration duration_min duration_minutes duration_h duration_hours duration_s interval "
    "interval_min period period_min minutes 延時 時距 ob_hour_count "
    "period_over_which_rainfall_was_measured",
)
_NO_HEADINGS = Headings({})


@dataclass(frozen=True)
class Layout:
    """Which columns hold what. In a wide table, each of ``rain`` is a gauge."""

    gauge: str | None
    time: list[str]
    """One column, or a date and a clock, or year, month and day and perhaps hour and minute."""
    rain: list[str]
    duration: str | None
    label: str | None = None
    """The name of the one gauge of a file that has no column of gauges."""
    start: str | None = None
    """When each total starts, if ``time`` is when it ends."""
    zone: str | None = None
    unit: str | None = None
    quality: Mapping[str, str] = field(default_factory=dict)
    """For columns of rain, their column of flags."""

    @property
    def is_wide(self) -> bool:
        return self.gauge is None and self.label is None

    @property
    def is_start(self) -> bool:
        """Whether the header of the times says that they are when totals start."""
        return bool(START.matches(self.time))

    @property
    def used(self) -> list[str]:
        single = (self.gauge, self.duration, self.start, self.zone, self.unit)
        return [*self.time, *self.rain, *self.quality.values(), *filter(None, single)]


def layout_of(table: Table, options: RainOptions, headings: Headings = _NO_HEADINGS) -> Layout:
    """Tell a long table (gauge, time, rain) from a wide one, and from the file of one gauge."""
    time = time_columns(table, options)
    gauge = table.find(GAUGE, options.get("gauge_column"))
    layout = Layout(
        gauge,
        time,
        [],
        table.find(_DURATION),
        start=start_column(table, time),
        zone=table.find(_ZONE),
        unit=_unit_column(table),
    )
    rest = [name for name in table.columns if name not in layout.used]
    flags = [name for name in rest if _is_flag(name, rest)]
    rest = [name for name in rest if name not in flags]
    label = None if gauge else _one_gauge(table, rest, headings, options)
    if (gauge or label) and (rain := _rain_column(table, rest, headings, options)):
        # Where each gauge has one row, a date may be no time of rain, such as the day it opened.
        if not time and (not gauge or len(set(table.columns[gauge])) < len(table)):
            dated = [name for name in rest if holds_dates(table, name)]
            time = dated if len(dated) == 1 else []
        if label and not time:
            table.require(TIME)
        quality = _paired(table, flags, [rain], rest)
        return replace(layout, time=time, rain=[rain], label=label, quality=quality)
    # In a wide table, a column headed "id" only numbers the rows.
    if label or (gauge and (fold(gauge) != "id" or "gauge_column" in options or not time)):
        table.require(_RAIN)
    if "rain_column" in options or (gauge is None and rest[1:] and _RAIN.matches(rest)):
        raise InputError(
            f"{table.path} has no column of gauges: its columns are {table.header_list}. If it "
            "holds one gauge, name that with --gauge. Else name the column with --gauge-column."
        )
    if not time and table.has_header and len(rest) > 1 and holds_dates(table, rest[0]):
        time, rest = rest[:1], rest[1:]
    if not time:
        table.require(TIME)
    if not rest:
        table.require(_RAIN)
    quality = _paired(table, flags, rest, rest)
    return replace(layout, gauge=None, time=time, rain=rest, quality=quality)


def duration_in(header: str, about: str = "") -> int:
    """Return the duration in seconds that a header states, or a few words ``about`` it; else 0."""
    plain = without_unit(header)
    # A legend's sentences hold other numbers, such as the 0.1 hour in which sunshine is given.
    plain = re.sub(r"^[a-z]{3}\d{3}[hd]\d$", "", plain)  # a Swiss code, such as rre150h0
    if match := DURATION.search(f"{plain} {without_unit(about) if len(about) < 40 else ''}"):
        return parse_duration(match[0], f"The duration in the header {printable(header)}")
    if re.search("hourly|時雨量|时雨量", f"{plain} {about.lower()}"):
        return 3600
    return 86400 if re.search("daily|日雨量", f"{plain} {about.lower()}") else 0


def _unit_column(table: Table) -> str | None:
    """Find the rain's units. Under the same header may stand the agency that keeps the gauge."""
    for name in _UNIT.matches(table.columns):
        is_of_rain = fold(name) in map(fold, _UNIT.synonyms) or RAINY.search(fold(name))
        cells = set(table.columns[name]) if is_of_rain else ()
        if any(unit_in(f"({cell})") or _OTHER_UNIT.fullmatch(cell.lower()) for cell in cells):
            return name
    return None


def _is_flag(name: str, columns: Sequence[str]) -> bool:
    return bool(_QUALITY.matches([name])) or _flagged_column(name, columns) is not None


def _flagged_column(name: str, columns: Sequence[str]) -> str | None:
    """Return the column that a header such as ``rain_flag`` or ``Alder QC`` belongs to."""
    for word in _QUALITY_WORDS.split():
        if (whole := fold(name)).endswith(word):
            stem = whole.removesuffix(word)
            owners = (c for c in columns if c != name and stem and stem == fold(c.split("(")[0]))
            if owner := next(owners, None):
                return owner
            if name.lower().endswith(f"_{word}") and (RAINY.search(stem) or "00045" in stem):
                return ""  # of the rain, whatever that column is called
    return None


def _paired(
    table: Table, flags: Sequence[str], rain: Sequence[str], columns: Sequence[str]
) -> dict[str, str]:
    """Give each column of rain its flags. Of several headed alike, those just after it."""
    owners = {flag: _flagged_column(flag, columns) for flag in flags}
    general = [flag for flag, owner in owners.items() if not owner]
    own = {owner: flag for flag, owner in owners.items()}
    if any(f"{flag} (2)" in general for flag in general):
        own |= {name: flag for name, flag in pairwise(table.columns) if flag in general}
        general = []
    return {name: flag for name in rain if (flag := own.get(name, next(iter(general), None)))}


def _one_gauge(
    table: Table, rest: Sequence[str], headings: Headings, options: RainOptions
) -> str | None:
    """Return the name of the file's one gauge, or None if its columns are gauges."""
    if "gauge" in options:
        return None if fold(options["gauge"]) in map(fold, rest) else options["gauge"]
    if headings.station and ("rain_column" in options or _likely_rain(rest, headings)):
        return headings.station
    is_bare = len(rest) == 1 and (_RAIN.matches(rest) or "rain_column" in options)
    return table.path.name.split(".")[0] if is_bare else None


def _likely_rain(rest: Sequence[str], headings: Headings) -> list[str]:
    named = [n for n in rest if RAINY.search(fold(n)) and not NOT_AN_AMOUNT.search(fold(n))]
    abouts = ((name, headings.about.get(name, "")) for name in rest)
    described = [name for name, about in abouts if RAINY.search(about.lower()) and unit_in(about)]
    return _RAIN.matches(rest)[:1] or named or described


def _rain_column(
    table: Table, rest: Sequence[str], headings: Headings, options: RainOptions
) -> str | None:
    if "rain_column" in options:
        return table.named(options["rain_column"], "--rain-column")
    found = _likely_rain(rest, headings)
    if not found:
        labels = {*headers.NAME.matches(rest), *headers.ID.matches(rest)}
        found = [name for name in rest if name not in labels and not headers.axis_header(name)]
        if len(found) != 1 or re.search("elev|alt|height|高", found[0].lower()):
            return None
        if OTHER_QUANTITY.search(fold(found[0])):
            return None
    if len(found) > 1:
        raise InputError(
            f"{table.path} has several columns of rain ({printable(listing(found))}), and totals "
            "of different durations must not be mixed. Choose one with --rain-column."
        )
    if _RUNNING.search(fold(found[0])) and not duration_in(found[0]) and "values" not in options:
        raise running_total(str(table.path), found[0])
    return found[0]


def running_total(origin: str, header: str) -> InputError:
    """Return the refusal of a column whose header says that it is a counter."""
    return InputError(
        f"{origin}: column {printable(header)} seems to be a running total. If it is, give "
        "--values counter. If it is the rain of each interval, give --values totals."
    )
