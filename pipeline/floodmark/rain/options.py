"""The keywords of the rain functions. Each is the flag of the same name, with ``_`` for ``-``.

This module is light on purpose: the command line imports it just to print its help.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal, TypeAlias

from typing_extensions import TypedDict

from floodmark.options import Length, Source

RainMethod: TypeAlias = Literal[
    "thiessen", "kriging", "two-axis", "height-balance", "isohyetal", "mean"
]
Anisotropy: TypeAlias = Literal["none", "geometric", "zonal", "mixed"]
RainUnit: TypeAlias = Literal["mm", "0.1mm", "cm", "in"]


class RainOptions(TypedDict, total=False):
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
    without: str | Sequence[str]
    within: Length
    # The basins
    basin_column: str
    terrain: Source
    # The readings
    gauge_column: str
    time_column: str
    rain_column: str
    timezone: str
    duration: str
    rain_unit: RainUnit
    max_rain: float
    zero_codes: str | Sequence[str]
    missing_codes: str | Sequence[str]
    since: str | datetime
    until: str | datetime
