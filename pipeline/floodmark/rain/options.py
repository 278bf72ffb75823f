"""The keywords of the rain functions. Each is the flag of the same name, with ``_`` for ``-``.

This module is light on purpose: the command line imports it just to print its help.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Literal, TypeAlias, get_args

from typing_extensions import TypedDict

from floodmark.errors import InputError
from floodmark.options import Length, Source
from floodmark.text import suggestion

RainMethod: TypeAlias = Literal[
    "thiessen", "kriging", "two-axis", "height-balance", "isohyetal", "mean"
]
Anisotropy: TypeAlias = Literal["none", "geometric", "zonal", "mixed"]
RainUnit: TypeAlias = Literal["mm", "0.1mm", "cm", "in", "0.01in", "m"]
Values: TypeAlias = Literal["totals", "tips", "counter"]
DateOrder: TypeAlias = Literal["dmy", "mdy"]
Stamped: TypeAlias = Literal["end", "start"]
SuspectRule: TypeAlias = Literal["drop", "keep"]


class ReadingsOptions(TypedDict, total=False):
    """How to read a file of rain."""

    readings_layer: str
    gauge: str
    gauge_column: str
    time_column: str
    hour_column: str
    rain_column: str
    date_order: DateOrder
    stamped: Stamped
    values: Values
    duration: str
    rain_unit: RainUnit
    max_rain: float
    zero_codes: str | Sequence[str]
    missing_codes: str | Sequence[str]


class RainOptions(ReadingsOptions, total=False):
    """How to read gauges, basins and readings, and where to keep them."""

    crs: str
    encoding: str
    strict: bool
    database: str
    no_store: bool
    # The gauges
    id_column: str
    name_column: str
    x_column: str
    y_column: str
    gauges_layer: str
    gauges_id_column: str
    gauges_name_column: str
    gauges_encoding: str
    without: str | Sequence[str]
    within: Length
    # The basins
    basin_column: str
    basins_layer: str
    basins_id_column: str
    basins_name_column: str
    basins_encoding: str
    terrain: Source
    # The readings
    where: str | Sequence[str]
    timezone: str
    since: str | datetime
    until: str | datetime
    suspect: SuspectRule


_CHOICES = {
    "rain_unit": RainUnit,
    "values": Values,
    "date_order": DateOrder,
    "stamped": Stamped,
    "suspect": SuspectRule,
}


def require_choices(options: Mapping[str, object]) -> None:
    """Refuse a word that its option does not know. Only a call from Python can bring one."""
    for key, kind in _CHOICES.items():
        if key in options and options[key] not in get_args(kind):
            hint = suggestion(str(options[key]), get_args(kind))
            raise InputError(f"--{key.replace('_', '-')} cannot be {options[key]!r}. {hint}")
