"""Describing rain readings, with each gauge's total and its wettest hour."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, cast

import numpy as np

from floodmark.errors import InputError
from floodmark.formats.rain import stations
from floodmark.formats.rain.entries import Sheet
from floodmark.formats.rain.headings import RAINY
from floodmark.formats.rain.readings import open_sheet, readings_in, sheet_of
from floodmark.formats.tables import Table, fold, headers
from floodmark.formats.tables.coordinates import axis_pairs
from floodmark.jobs.inspect.summaries import ReadingsSummary
from floodmark.notes import note
from floodmark.options import ReadOptions
from floodmark.rain.account import note_unused
from floodmark.rain.hours import Clock, Hours, require_apart, to_hours
from floodmark.rain.options import RainOptions, ReadingsOptions
from floodmark.rain.readings import duration_text

_SHARED = ("encoding", "timezone", "strict", "where", *ReadingsOptions.__annotations__)


class InspectOptions(ReadOptions, ReadingsOptions, total=False):
    """How to read a file of any kind."""


@dataclass(kw_only=True)
class GaugesSummary(ReadingsSummary):
    """Readings, and what they come to."""

    step: str | None
    """The length of the "hours" below: ``1h``, unless the record has only longer totals."""
    gauges: list[dict[str, object]]


def is_surely_readings(path: Path, options: Mapping[str, Any]) -> bool:
    """Tell readings by a flag that only they have, or as NetCDF series of stations."""
    return bool(options.keys() & ReadingsOptions.__annotations__) or stations.holds_rain(path)


def holds_readings(table: Table) -> bool:
    """Tell times and amounts of rain from a list of places, which may have dates and numbers."""
    if (sheet := _sheet_if_any(table)) is None or not sheet.layout.time:
        return False
    data, layout = sheet.table, sheet.layout
    places = [*headers.ADDRESS.matches(table.columns), *headers.POSITION.matches(table.columns)]
    if table.shapes is None and not places and not axis_pairs(table):
        return any(np.isfinite(data.numbers(name, lenient=True)).any() for name in layout.rain)
    # A record may repeat each gauge's position in every row.
    said = f"{fold(layout.rain[0])} {sheet.headings.about.get(layout.rain[0], '').lower()}"
    if not (layout.gauge and RAINY.search(said)):
        return False
    return 2 * len(set(data.columns[layout.gauge])) <= len(data)


def _sheet_if_any(table: Table) -> Sheet | None:
    """A file of one gauge that does not name it is still readings, though it needs --gauge."""
    for options in (RainOptions(), RainOptions(gauge=table.path.name)):
        with suppress(InputError):
            return sheet_of(table, options)
    return None


def describe_readings(path: Path, options: Mapping[str, Any]) -> GaugesSummary:
    """Read a file as ``rain areal`` would, with the same notes."""
    given = {"readings_layer": options.get("layer")} | {
        key: options[key] for key in _SHARED if key in options
    }
    rain_options = cast(
        RainOptions, {key: value for key, value in given.items() if value is not None}
    )
    sheet = open_sheet(path, rain_options)
    table, layout, readings = sheet.table, sheet.layout, readings_in(sheet, rain_options)
    clock = Clock.of(readings, is_whole=True)
    note_unused(readings, clock, str(path))
    hours = to_hours(readings, clock)
    try:
        require_apart(hours, str(path))
        gauges = [_gauge(hours, at) for at in range(len(hours.labels))]
    except InputError as overlap:  # Their sum would count the same rain many times.
        note(str(overlap))
        gauges = [_gauge(hours, at) | {"total_mm": None} for at in range(len(hours.labels))]
    known_mm = readings.rain_mm[~np.isnan(readings.rain_mm)]
    first, last = (
        None if readings.zone is None else datetime.fromtimestamp(at_s, readings.zone)
        for at_s in (readings.at_s.min(), readings.at_s.max())
    )
    used = {
        "gauge": layout.gauge,
        "time": ", ".join(layout.time),
        "rain": None if layout.is_wide else ", ".join(layout.rain),
        "duration": layout.duration,
        "start": layout.start,
        "zone": layout.zone,
        "unit": layout.unit,
        "quality": ", ".join(dict.fromkeys(layout.quality.values())),
    }
    return GaugesSummary(
        kind="readings",
        format=table.format,
        crs=None,
        bounds=None,
        encoding=table.encoding,
        layer=table.layer,
        columns=list(table.columns),
        used_columns={role: name for role, name in used.items() if name},
        gauge_count=len(readings.labels),
        reading_count=len(known_mm),
        missing_count=len(readings) - len(known_mm),
        durations=[duration_text(s) for s in np.unique(readings.duration_s).tolist() if s],
        first_observed_at=first,
        last_observed_at=last,
        max_rain_mm=float(known_mm.max()) if len(known_mm) else None,
        step=duration_text(clock.step_s) if clock.step_s else None,
        gauges=gauges,
    )


def _gauge(hours: Hours, gauge: int) -> dict[str, object]:
    rain_mm = hours.rain_mm[:, gauge]
    known = ~np.isnan(rain_mm)
    wettest = int(np.nanargmax(rain_mm)) if known.any() else None
    ending = None if wettest is None else hours.take(np.arange(len(known)) == wettest).times[0]
    return {
        "gauge": hours.labels[gauge],
        "total_mm": round(float(rain_mm[known].sum()), 6) if known.any() else None,
        "wettest_mm": None if wettest is None else float(rain_mm[wettest]),
        "wettest_at": ending,
        "hour_count": int(known.sum()),
        "missing_hour_count": int((~known).sum()),
    }
