"""Rows that give one gauge and time twice: a correction, or a sign of a column that was missed."""

import numpy as np

from floodmark.errors import InputError
from floodmark.formats.rain.columns import Layout
from floodmark.formats.rain.headings import RAINY
from floodmark.formats.tables import Table, fold
from floodmark.notes import note
from floodmark.rain.options import RainOptions
from floodmark.rain.readings import Readings, Status, left_out
from floodmark.text import listing, printable

_MOST_KINDS = 200


def last_of_each(
    readings: Readings, table: Table, layout: Layout, options: RainOptions
) -> Readings:
    """Keep the last of repeated readings, as a correction, unless it is blank.

    ``readings`` holds the rows of ``table`` in order, once for each column of rain.
    """
    origin = str(table.path)
    keys = (readings.duration_s, readings.at_s, readings.gauge)
    order = np.lexsort((readings.status != Status.BLANK, *keys))
    readings = readings.take(order)
    keys = (readings.duration_s, readings.at_s, readings.gauge)
    repeated = np.logical_and.reduce([np.diff(key) == 0 for key in keys])
    if repeated.any() and readings.zone is None:
        raise InputError(
            f"{origin} gives {printable(readings.describe(int(repeated.argmax())))} and another "
            "reading of that gauge, but no times. Name the column of times with --time-column."
        )
    value = np.nan_to_num(readings.reported_mm, nan=-np.pi)
    differs = repeated & (value[1:] != value[:-1]) & (readings.status[:-1] != Status.BLANK)
    # Corrections are few. Where many rows repeat a time, they are not the same reading.
    if repeated.sum() >= max(2, len(readings) / 5) and "values" not in options:
        rows = order % len(table)
        pairs = list(zip(rows[:-1][repeated].tolist(), rows[1:][repeated].tolist(), strict=True))
        _refuse_other_rows(table, layout, pairs, do_differ=differs.sum() >= max(4, len(pairs) / 2))
    if differs.any():
        which = readings.describe_some(np.flatnonzero(differs) + 1)
        fault = f"{origin} gives different values for the same gauge and time"
        if options.get("strict"):
            raise InputError(f"{fault}: {which}. Keep one of each, or drop --strict.")
        lost = left_out(readings.rain_mm[:-1][differs])
        note(f"{fault}, so the last is used, which {lost}: {which}.")
    return readings.take(np.append(~repeated, True))


def _refuse_other_rows(
    table: Table, layout: Layout, pairs: list[tuple[int, int]], *, do_differ: bool
) -> None:
    """Find the column that tells repeated rows apart, and name the flag that takes it in."""
    fault = f"{table.path} has several rows for one gauge and time, such as row "
    fault += f"{table.rows[pairs[0][0]]} and row {table.rows[pairs[0][1]]}"
    for name, cells in table.columns.items():
        kinds = list(dict.fromkeys(cells))
        # In a wide table, a column of hours with a strange header has passed for a gauge.
        is_hour = _are_hours(kinds) and len(layout.time) in (1, 3)
        if (name in layout.used and not (layout.is_wide and is_hour)) or len(kinds) > _MOST_KINDS:
            continue
        if all(cells[first] != cells[second] for first, second in pairs):
            shown = printable(name)
            if is_hour:
                remedy = f"If that is the hour, give --hour-column {shown!r}."
            elif layout.label and not any(RAINY.search(fold(kind)) for kind in kinds):
                remedy = f"If those are gauges, give --gauge-column {shown!r}."
            else:
                remedy = f"Keep one kind with --where {f'{shown}=VALUE'!r}."
            raise InputError(
                f"{fault}. They differ in {shown}, which holds {printable(listing(kinds, 4))}. "
                + remedy
            )
    if do_differ and 2 * len(pairs) >= len(table):
        raise InputError(
            f"{fault}, and most of its rain would be lost. If they add up, give --values tips. If "
            "the last corrects the others, give --values totals."
        )


def _are_hours(kinds: list[str]) -> bool:
    digits = [kind.replace(":", "") for kind in kinds]
    if len(kinds) < 3 or not all(text.isdecimal() and len(text) <= 6 for text in digits):
        return False
    return all(int(text) <= 24 or int(text) % 5 == 0 for text in digits)
