"""What a cell of rain means: a number in some unit, or an agency's code."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.tables import Table
from floodmark.formats.tables.numbers import is_missing, normalise, parse_number
from floodmark.notes import note
from floodmark.rain.options import RainOptions
from floodmark.rain.readings import Status
from floodmark.text import comma_list, counted, listing, printable, suggestion

# Taiwan's codes: -98 and -998 mark a dry spell, and T a trace.
ZERO_CODES = ("-98", "-998", "T")
MISSING_CODES = ("-99", "-990", "-999", "-9999", "X")

_MM_PER = {"mm": 1.0, "0.1mm": 0.1, "cm": 10.0, "in": 25.4}
_PER_HOUR = r"(/|_per_| per )h(r|our)?\b"
_UNIT_IN_HEADER = {
    "0.1mm": r"tenths?[ _]*(of[ _]*)?(a[ _]*)?mm|0[.,]1 ?mm|1/10 ?mm",
    "in": rf"[ _(\[](in|inch|inches)({_PER_HOUR})?[)\]]?$",
    "cm": rf"[ _(\[]cm({_PER_HOUR})?[)\]]?$",
}
_MM_IN_CELL = re.compile(r"(?<=\d)\s?(mm|㎜|毫米|公釐)$", re.MULTILINE)


def is_rate(header: str) -> bool:
    """Tell whether a header speaks of rain an hour, not of totals."""
    return bool(re.search(rf"{_PER_HOUR}|mm_h(r|our)?\b", normalise(header).lower()))


def mm_per_unit(table: Table, header: str | None, options: RainOptions) -> float:
    """Return the scale of the values: by ``--rain-unit``, else by their header, else mm."""
    if unit := options.get("rain_unit"):
        if unit not in _MM_PER:
            raise InputError(f"--rain-unit cannot be {unit!r}. {suggestion(unit, _MM_PER)}")
        return _MM_PER[unit]
    for name, pattern in _UNIT_IN_HEADER.items():
        if header and re.search(pattern, normalise(header).lower()):
            note(
                f"{table.path}: column {printable(header)} is taken to be in units of {name}, and "
                "turned into mm. If it is not, give --rain-unit."
            )
            return _MM_PER[name]
    return 1.0


@dataclass
class CellReader:
    """Reads columns of rain, and keeps count of the codes and the faults that it meets."""

    options: RainOptions
    _zeros: dict[str, int] = field(default_factory=dict)
    _unreadable: list[str] = field(default_factory=list)

    def read(self, table: Table, column: str) -> tuple[Floats, Ints]:
        """Return the column's numbers, still in its own unit, and their ``Status``."""
        cells = table.columns[column]
        values = table.numbers(column, lenient=True)
        if _MM_IN_CELL.search("\n".join(cells)):
            bare = [_MM_IN_CELL.sub("", cell) for cell in cells]
            values = replace(table, columns={column: bare}).numbers(column, lenient=True)
        status = np.full(len(values), Status.OK, np.int8)
        spoilt = np.isin(table.rows, list(table.overlong))  # Their cells may have moved along.
        zero = {_code(code) for code in comma_list(self.options.get("zero_codes", ZERO_CODES))}
        listed = comma_list(self.options.get("missing_codes", MISSING_CODES))
        missing = {_code(code) for code in listed}
        numeric = [code for code in zero | missing if isinstance(code, float)]
        for i in np.flatnonzero(np.isnan(values) | np.isin(values, numeric) | spoilt).tolist():
            cell = cells[i]
            code = _code(cell) if math.isnan(values[i]) else float(values[i])
            values[i], status[i] = np.nan, Status.MISSING
            if not cell:
                status[i] = Status.BLANK
            elif spoilt[i]:
                self._unreadable.append(f"row {table.rows[i]} has more cells than headers")
            elif code in zero and code not in missing:
                values[i], status[i] = 0, Status.OK
                name = f"{code:g}" if isinstance(code, float) else code.upper()
                self._zeros[name] = self._zeros.get(name, 0) + 1
            elif code not in missing and not is_missing(cell):
                self._unreadable.append(f"row {table.rows[i]} has {cell[:20]!r}")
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
            if self.options.get("strict"):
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
