"""From the cells of a table to one entry for each: its gauge, its time, its rain in mm."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.rain import cwa, rows, stamps
from floodmark.formats.rain.columns import Layout
from floodmark.formats.rain.headings import Headings
from floodmark.formats.rain.units import MM_PER, Unit, unit_in
from floodmark.formats.rain.values import CellReader, stated_unit
from floodmark.formats.tables import Table
from floodmark.formats.tables.numbers import normalise
from floodmark.notes import note
from floodmark.rain.options import RainOptions
from floodmark.rain.readings import Readings, Status, left_out
from floodmark.text import counted, printable

_NINES = re.compile(r"9{3,}(\.9+)?|99\.99+|32767|65535|8888(\.8+)?|888\.8+")
_BRACKETED = re.compile(r"[(\[](?!IN\))[^()\[\]]*[)\]]$")  # (IN) is Indiana


@dataclass(frozen=True)
class Sheet:
    """A table of rain, less its further headers, with what each column holds."""

    table: Table
    layout: Layout
    headings: Headings


def entries_of(sheet: Sheet, options: RainOptions) -> tuple[Readings, float | None]:
    """Return an entry for each cell of rain. Rates come in mm for so many seconds."""
    table, layout, headings = sheet.table, sheet.layout, sheet.headings
    at_s, zone = stamps.times_of(table, layout, headings, options)
    if table.format == cwa.FORMAT:
        duration_s = np.repeat([cwa.TOTALS[name] for name in layout.rain], len(table))
    else:
        by_row = stamps.durations_of(table, layout, headings, at_s, options)
        duration_s = np.tile(by_row, len(layout.rain))
    if layout.is_wide:
        labels, gauge = (
            _column_labels(table, layout),
            np.arange(len(layout.rain)).repeat(len(table)),
        )
    else:
        cells = table.columns[layout.gauge] if layout.gauge else [layout.label or ""] * len(table)
        labels, by_row = _row_labels(cells, at_s)
        gauge = np.tile(by_row, len(layout.rain))
    reader = CellReader(options)
    rain_mm, status, per_s = values_of(sheet, options, reader)
    reader.report(str(table.path))
    readings = Readings(
        labels, gauge, np.tile(at_s, len(layout.rain)), duration_s, rain_mm, status, zone
    )
    is_chosen = "where" in options
    bad = [rows.marked_bad(table, layout.quality.get(n), is_chosen=is_chosen) for n in layout.rain]
    if (flagged := np.concatenate(bad) & (status == Status.OK)).any():
        note(
            f"{table.path}: {left_out(rain_mm[flagged])} in "
            f"{counted(int(flagged.sum()), 'reading')} that the file flags as bad: "
            f"{readings.describe_some(np.flatnonzero(flagged))}."
        )
    return replace(readings, status=np.where(flagged, Status.MISSING, status)), per_s


def values_of(
    sheet: Sheet, options: RainOptions, reader: CellReader
) -> tuple[Floats, Ints, float | None]:
    """Return every cell of rain in mm, its status, and the seconds that rates are given for."""
    table, layout, headings = sheet.table, sheet.layout, sheet.headings
    rain_mm, statuses, per_s = [], [], set()
    for name in layout.rain:
        about = headings.about.get(name, "")
        # The name of a gauge is no unit, unless that stands in brackets after it.
        header = "".join(_BRACKETED.findall(name)) if layout.is_wide else name
        said = [header, about, f"({headings.unit})"] if table.format != cwa.FORMAT else []
        what = "the rain" if layout.is_wide else f"column {name}"
        cells = table.columns[layout.unit] if layout.unit else [""]
        units = {
            cell: stated_unit(table, what, [_unit_cell(sheet, cell, options), *said], options)
            for cell in dict.fromkeys(cells)
        }
        values, status = reader.read(table, name, about, headings.missing)
        rain_mm.append(values * np.array([MM_PER[units[cell].depth] for cell in cells]))
        statuses.append(status)
        if not (layout.unit or "rain_unit" in options or any(map(unit_in, said))):
            _note_if_inches(table, values)
            if not layout.is_wide and re.search(r"(?i)tips|counts|pulses|^event", name):
                note(
                    f"{table.path}: column {printable(name)} is read as mm. If it counts the tips "
                    "of a bucket, give --rain-unit, or multiply it by the depth of one tip."
                )
        per_s |= {unit.per_s for unit in units.values()}
    if len(per_s) > 1:
        raise InputError(
            f"{table.path} mixes totals and rates of rain. Keep one kind with --where or --gauge."
        )
    return np.concatenate(rain_mm).round(12), np.concatenate(statuses), per_s.pop()


def _note_if_inches(table: Table, values: Floats) -> None:
    """A bucket tips at 0.1 mm or more, or else at 0.01 inch."""
    hundredths = values[values > 0] * 100
    is_stepped = np.allclose(hundredths, hundredths.round())
    if (
        len(hundredths) >= 10
        and is_stepped
        and hundredths.min() == 1
        and np.median(hundredths) < 10
    ):
        note(
            f"{table.path} states no unit, and is read as mm. But its values come in steps of "
            "0.01, as inches do. If they are inches, give --rain-unit in."
        )


def refuse_codes(readings: Readings, sheet: Sheet, options: RainOptions) -> None:
    """Refuse a value such as 999.9, which could be rain but is more often a code for none.

    Whoever has listed the codes has settled that.
    """
    large_mm = np.unique(readings.rain_mm[readings.rain_mm > 99.9]).round(6)
    if "missing_codes" in options or not len(large_mm):
        return
    table, rain_mm = sheet.table, values_of(sheet, options, CellReader(options))[0]
    written = np.concatenate([table.numbers(name, lenient=True) for name in sheet.layout.rain])
    for at in np.flatnonzero(np.isin(rain_mm.round(6), large_mm)).tolist():
        if _NINES.fullmatch(code := f"{written[at]:g}"):
            raise InputError(
                f"{table.path}, row {table.rows[at % len(table)]}: {code} looks like a code for no "
                f"reading. If it is, give --missing-codes {code}. If that much rain fell, list the "
                "file's true codes there instead, or the word none."
            )


def _unit_cell(sheet: Sheet, cell: str, options: RainOptions) -> str:
    """A word in the column of units is never passed over: it may show another quantity."""
    if cell and unit_in(f"({cell})") is None:
        column = printable(sheet.layout.unit or "")
        cells = dict.fromkeys(sheet.table.columns[sheet.layout.unit or ""])
        depths = [one for one in cells if unit_in(f"({one})")]
        if depths or "rain_unit" not in options:
            remedy = f"--where {f'{column}={depths[0]}'!r}" if depths else "--rain-unit"
            raise InputError(
                f"{sheet.table.path}: {cell[:40]!r} in column {column} is no unit of rain. "
                f"Give {remedy}."
            )
    return f"({cell})"


def _row_labels(cells: Sequence[str], at_s: Ints) -> tuple[list[str], Ints]:
    """Number the gauges. Two spellings of a label are one gauge, unless both report at one time."""
    place: dict[str, int] = {}
    gauge = np.array([place.setdefault(cell, len(place)) for cell in cells])
    first: dict[str, int] = {}
    for label, at in place.items():
        same = first.setdefault(normalise(label).casefold(), at)
        if same != at and not np.isin(at_s[gauge == at], at_s[gauge == same]).any():
            gauge[gauge == at] = same
    kept, gauge = np.unique(gauge, return_inverse=True)
    return np.array(list(place), object)[kept].tolist(), gauge


def _column_labels(table: Table, layout: Layout) -> list[str]:
    for label in layout.rain:
        if f"{label} (2)" in table.columns:
            raise InputError(
                f"{table.path} has two columns headed {printable(label)}. Remove or rename one."
            )
    return [
        _BRACKETED.sub("", name).strip()
        if unit_in("".join(_BRACKETED.findall(name))) not in (None, Unit("mm"))
        else name
        for name in layout.rain
    ]
