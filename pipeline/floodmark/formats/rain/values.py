"""What a cell of rain means: a number in some unit, or an agency's code."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.rain.units import MM_PER, Unit, unit_in
from floodmark.formats.tables import Table
from floodmark.formats.tables.numbers import is_missing, normalise, parse_number
from floodmark.notes import note
from floodmark.rain.options import RainOptions, require_choices
from floodmark.rain.readings import Status
from floodmark.text import comma_list, counted, listing, printable

# Taiwan's codes: -98 and -998 mark a dry spell, and T a trace.
ZERO_CODES = ("-98", "-998", "T")
MISSING_CODES = ("-99", "-990", "-999", "-9999", "X")
CARRIED_CODES = ("&", "-9996")
"""Taiwan's marks for rain that is counted in a later hour."""

_TRACE = re.compile(r"tr\.?|trace|微量|雨跡|< ?0[.,]\d+")
_NO_READING = re.compile(r"m|/+|\.{2,}|…|\*+|miss(ing)?|-{4,}|eqp|ice")
_TRACE_IN_LEGEND = re.compile(r"(-\d+) ?(?:for|=|means|:) ?(?:<|less than|(?:a )?trace)")
_MM_IN_CELL = re.compile(r"(?<=\d)\s?(mm|㎜|毫米|公釐)$", re.MULTILINE)


def stated_unit(table: Table, column: str, said: Sequence[str], options: RainOptions) -> Unit:
    """Return a column's unit: by ``--rain-unit``, else by the first of ``said`` with one, else mm.

    ``--rain-unit`` gives the depth alone, so a rate stays a rate.
    """
    require_choices(options)
    unit = next(filter(None, map(unit_in, said)), Unit("mm"))
    if "rain_unit" in options:
        return Unit(options["rain_unit"], unit.per_s)
    if unit.depth != "mm":
        note(
            f"{table.path}: {printable(column)} is taken to be in units of {unit.depth}, and "
            "turned into mm. If it is not, give --rain-unit."
        )
    return unit


def mm_per_unit(table: Table, header: str | None, options: RainOptions) -> float:
    """Return the scale of the values: by ``--rain-unit``, else by their header, else mm."""
    return MM_PER[stated_unit(table, f"column {header}", [header or ""], options).depth]


@dataclass
class CellReader:
    """Reads columns of rain, and keeps count of the codes and the faults that it meets."""

    options: RainOptions
    _zeros: dict[str, int] = field(default_factory=dict)
    _unreadable: list[str] = field(default_factory=list)
    _has_number: bool = False

    def read(
        self, table: Table, column: str, legend: str = "", missing_code: str | None = None
    ) -> tuple[Floats, Ints]:
        """Return the column's numbers, still in its own unit, and their ``Status``.

        The file's ``legend`` may give a code for a trace, and its preamble a ``missing_code``.
        """
        cells = table.columns[column]
        values = table.numbers(column, lenient=True)
        if _MM_IN_CELL.search("\n".join(cells)):
            bare = [_MM_IN_CELL.sub("", cell) for cell in cells]
            values = replace(table, columns={column: bare}).numbers(column, lenient=True)
        status = np.full(len(values), Status.OK, np.int8)
        spoilt = np.isin(table.rows, list(table.overlong))  # Their cells may have moved along.
        zero = {_code(code) for code in comma_list(self.options.get("zero_codes", ZERO_CODES))}
        listed = comma_list(self.options.get("missing_codes", MISSING_CODES))
        zero |= {_code(code) for code in _TRACE_IN_LEGEND.findall(legend.lower())}
        missing = {_code(code) for code in filter(None, [*listed, missing_code])}
        carried = {_code(code) for code in CARRIED_CODES} - zero - missing
        numeric = [code for code in zero | missing | carried if isinstance(code, float)]
        for i in np.flatnonzero(np.isnan(values) | np.isin(values, numeric) | spoilt).tolist():
            cell = cells[i]
            code = _code(cell) if math.isnan(values[i]) else float(values[i])
            values[i], status[i] = np.nan, Status.MISSING
            if not cell:
                status[i] = Status.BLANK
            elif spoilt[i]:
                self._unreadable.append(f"row {table.rows[i]} has more cells than headers")
            elif code in carried:
                status[i] = Status.CARRIED
            elif (code in zero or _TRACE.fullmatch(str(code))) and code not in missing:
                values[i], status[i] = 0, Status.OK
                name = f"{code:g}" if isinstance(code, float) else code.upper()
                self._zeros[name] = self._zeros.get(name, 0) + 1
            elif code not in missing and not (is_missing(cell) or _NO_READING.fullmatch(str(code))):
                self._unreadable.append(f"row {table.rows[i]} has {cell[:20]!r}")
        self._has_number |= bool((status == Status.OK).any())
        return values, status

    def report(self, origin: str) -> None:
        """Say what was met. With ``--strict``, a cell that is not understood is an error."""
        if self._zeros:
            note(
                f"{origin}: read {counted(sum(self._zeros.values()), 'value')} of "
                f"{printable(listing(self._zeros))} as no rain. --zero-codes sets these codes."
            )
        if self._unreadable:
            faults = printable(listing(dict.fromkeys(self._unreadable), 5))
            remedy = "Correct them, or list the codes in --zero-codes or --missing-codes."
            has_no_rain = len(self._unreadable) > 2 and not self._has_number
            if self.options.get("strict") or has_no_rain:
                raise InputError(
                    f"{origin}: some cells are not amounts of rain: {faults}. {remedy}"
                )
            note(
                f"{origin}: took {counted(len(self._unreadable), 'unreadable cell')} as missing: "
                f"{faults}. {remedy}"
            )


def _code(text: str) -> float | str:
    number = parse_number(text)
    return normalise(text).strip().lower() if math.isnan(number) else number
