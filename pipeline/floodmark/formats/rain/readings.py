"""Reading rain from a table in any layout, Taiwan's feed, or NetCDF series of stations."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from floodmark.errors import InputError
from floodmark.formats.rain import cwa, rows, stamps, stations
from floodmark.formats.rain.columns import Layout, duration_in, layout_of, running_total
from floodmark.formats.rain.day_rows import with_a_row_for_each_hour
from floodmark.formats.rain.entries import Sheet, entries_of, refuse_codes, values_of
from floodmark.formats.rain.headings import Headings, is_in_ghcn_tenths, with_headings
from floodmark.formats.rain.repeats import last_of_each
from floodmark.formats.rain.values import CellReader
from floodmark.formats.tables import Table, fold
from floodmark.notes import note
from floodmark.rain import loggers, plausibility
from floodmark.rain.durations import Habits, on_the_beat, with_durations
from floodmark.rain.gauges import plain_label
from floodmark.rain.options import RainOptions, require_choices
from floodmark.rain.readings import (
    DAY_S,
    HOUR_S,
    WORLD_RECORD_MM,
    Readings,
    Status,
    greatest_mm,
    left_out,
)
from floodmark.text import counted, listing, printable, suggestion

_SINCE_A_TIME = re.compile(r"since(?!(the)?(last|prev))|today|sofar|raintrace|本日|今日|當日")
_RATE = re.compile(r"(rain|fall|precip|tion)rate")
_INTENSITY = re.compile(r"intensit|強度|强度")


def read_readings(
    path: Path | str,
    options: RainOptions,
    habits: Habits | None = None,
    counts: loggers.Counts | None = None,
) -> Readings:
    """Read one or more readings, each with a duration, and none twice.

    Rain that the file holds and the readings do not is named in a note, or else refused.

    Parameters
    ----------
    path, options
        The file, and the flags that say how to read it.
    habits, counts
        How the gauges last reported, and where their counters stood, if the file adds to a record.
    """
    return readings_in(open_sheet(Path(path), options), options, habits, counts)


def open_sheet(path: Path, options: RainOptions) -> Sheet:
    """Read a file as a table, and find what its columns hold."""
    require_choices(options)
    if stations.is_netcdf(path):
        table = stations.read_series(path, options)
    else:
        try:
            table = cwa.read_table_or_feed(
                path, options.get("encoding"), options.get("readings_layer")
            )
        except InputError as error:
            error.args = (str(error).replace("--layer", "--readings-layer"),)
            raise
    return sheet_of(table, options)


def sheet_of(table: Table, options: RainOptions) -> Sheet:
    """Find which columns of a table, or of the feed, hold what."""
    if len(table) == 0 or not table.columns:
        raise InputError(f"{table.path} has no rows of data. Check that it is the right file.")
    if table.format != cwa.FORMAT:
        table, headings = with_headings(table)
        table = with_a_row_for_each_hour(table)
        return Sheet(table, layout_of(table, options, headings), headings)
    rain = [name for name in cwa.TOTALS if name in table.columns]
    if not rain:
        raise InputError(
            f"{table.path} is a weather feed with no ten-minute or hourly rain. "
            "Fetch the rain-gauge dataset, O-A0002-001."
        )
    return Sheet(table, Layout("id", ["time"], rain, None), Headings({}, zone=cwa.ZONE))


def readings_in(
    sheet: Sheet,
    options: RainOptions,
    habits: Habits | None = None,
    counts: loggers.Counts | None = None,
) -> Readings:
    """Turn a sheet into readings. The parameters are those of ``read_readings``."""
    origin, habits, values = str(sheet.table.path), habits or {}, options.get("values")
    sheet = _chosen_rows(sheet, options)
    table, layout = sheet.table, sheet.layout
    readings, per_s = entries_of(sheet, options)
    if values in ("tips", "counter") and (per_s or readings.zone is None):
        what = "rates" if per_s else "no times"
        raise InputError(f"{origin} has {what}, so --values {values} cannot apply. Drop it.")
    if values in ("tips", "counter"):
        refuse_codes(readings, sheet, options)
    if values == "tips":
        return loggers.from_tips(_flag_impossible(readings, origin, options), habits)
    readings = last_of_each(on_the_beat(readings, habits), table, layout, options)
    if values == "counter":
        readings = _flag_impossible(
            replace(readings, duration_s=0 * readings.at_s), origin, options
        )
        readings = loggers.from_counter(readings, counts or {}, origin)
        return _flag_impossible(readings, origin, options)
    if values is None and not per_s and not habits:
        plausibility.refuse_counters(readings, origin)
    readings = with_durations(readings, origin, habits)
    readings = stamps.at_their_ends(readings, table, layout, options)
    if values is None and not per_s and readings.zone and not layout.is_wide:
        per_s = _by_its_name(readings, layout.rain[0], origin)
    if per_s and readings.zone:
        note(f"{origin}: {printable(layout.rain[0])} is a rate, so it was turned into totals.")
        totals_mm = readings.reported_mm * readings.duration_s / per_s
        # Finer than hours are rounded, so that six sixths of 20 mm do not fall short of 20.
        readings = replace(readings, reported_mm=totals_mm.round(12))
    readings = _flag_impossible(readings, origin, options)
    if not per_s:
        refuse_codes(readings, sheet, options)
    if readings.zone and not per_s:
        plausibility.refuse_lost_rain(readings, origin, habits, has_gaps=values == "totals")
    return readings


def _by_its_name(readings: Readings, header: str, origin: str) -> float | None:
    """Heed a header that says the values are no totals. For a rate, return its seconds."""
    longest_s = readings.duration_s.max()
    if _SINCE_A_TIME.search(fold(header)) and longest_s < DAY_S:
        raise running_total(origin, header)
    if longest_s >= HOUR_S or duration_in(header):
        return None
    # A rate that names no time is by the hour, but people call totals an intensity too.
    if _INTENSITY.search(fold(header)):
        raise InputError(
            f"{origin}: column {printable(header)} could hold rates or totals. If each is the rain "
            "of its interval, give --values totals. If they are rates, add (mm/h) to the header."
        )
    return HOUR_S if _RATE.search(fold(header)) else None


def _chosen_rows(sheet: Sheet, options: RainOptions) -> Sheet:
    """Apply ``--where`` and ``--gauge``, and drop other quantities and rows with no time."""
    table, layout, headings = sheet.table, sheet.layout, sheet.headings
    if "where" in options:
        kept = rows.matching(table, options["where"])
        if not kept.all():
            other = np.concatenate([table.numbers(n, lenient=True)[~kept] for n in layout.rain])
            note(
                f"{table.path}: --where passed over {counted(int((~kept).sum()), 'row')}, whose "
                f"values add up to {other[other > 0].sum():,.6g}."
            )
        table = table.take(kept)
    table, quantity = rows.of_rain(table, layout, is_chosen="where" in options)
    about = {name: f"{headings.about.get(name, '')} {quantity}" for name in layout.rain}
    if is_in_ghcn_tenths(table, layout.rain[0], quantity):
        about[layout.rain[0]] += " (0.1 mm)"
    headings = replace(headings, about={**headings.about, **about})
    if not (kept := rows.labelled(table, layout)).all():
        fault = f"{table.path}: there is no gauge or no time in row {listing(table.rows[~kept])}"
        if options.get("strict") or not kept.any():
            raise InputError(f"{fault}. Fill it in, or check --gauge-column and --time-column.")
        lost_mm = values_of(Sheet(table.take(~kept), layout, headings), options, CellReader({}))[0]
        note(f"{fault}, so {left_out(lost_mm)}.")
        table = table.take(kept)
    if "gauge" in options and layout.label is None:
        table, layout = _one_gauge(table, layout, options["gauge"])
    return Sheet(table, layout, headings)


def _one_gauge(table: Table, layout: Layout, name: str) -> tuple[Table, Layout]:
    """Give the only gauge of a file this name, or pick it from among several."""
    labels = list(dict.fromkeys(table.columns[layout.gauge] if layout.gauge else layout.rain))
    if layout.gauge and len(labels) == 1:
        return table, replace(layout, gauge=None, label=name)
    same = [label for label in labels if plain_label(label) == plain_label(name)]
    if not same:
        hint = printable(suggestion(name, labels))
        raise InputError(f"--gauge names {name!r}, of which {table.path} has no readings. {hint}")
    if layout.gauge is None:
        return table, replace(layout, rain=same[:1])
    return table.take(np.array([cell in same for cell in table.columns[layout.gauge]])), layout


def _flag_impossible(readings: Readings, origin: str, options: RainOptions) -> Readings:
    limit_mm = options.get("max_rain", WORLD_RECORD_MM)
    if not limit_mm > 0:
        raise InputError(f"--max-rain cannot be {limit_mm}. Give mm in one hour, such as 250.")
    rain_mm, duration_s = readings.rain_mm, readings.with_carried_rain().duration_s
    impossible = (rain_mm < 0) | (rain_mm > greatest_mm(duration_s, limit_mm))
    if not impossible.any():
        return readings
    found = f"{counted(int(impossible.sum()), 'impossible reading')}"
    which = readings.describe_some(np.flatnonzero(impossible))
    remedy = "Check --rain-unit, --duration, --zero-codes, --missing-codes and --max-rain."
    if options.get("strict"):
        raise InputError(f"{origin} has {found}: {which}. {remedy}")
    note(
        f"{origin}: flagged {found} and took each as missing, which "
        f"{left_out(rain_mm[impossible])}: {which}. {remedy}"
    )
    return replace(readings, status=np.where(impossible, Status.IMPOSSIBLE, readings.status))
