"""Flags that the rain and network commands share."""

from pathlib import Path
from typing import Annotated, TypeAlias

from typer import Argument, Option

from floodmark.cli import flags
from floodmark.cli.flags import Flags, flag
from floodmark.rain.options import RainUnit

Readings: TypeAlias = Annotated[
    str, Argument(metavar="READINGS", help="A table, Taiwan's feed, or a record loaded earlier.")
]
Gauges: TypeAlias = Annotated[
    str, Option("--gauges", metavar="FILE|NAME", help="The gauges' ids and positions.")
]
Basins: TypeAlias = Annotated[
    str, Option("--basins", metavar="FILE|NAME", help="Polygons, or their loose boundary lines.")
]
Variogram: TypeAlias = Annotated[
    str | None,
    Option("--variogram", metavar="FILE|NAME", help="A model, as `rain variogram` writes it."),
]
Plot: TypeAlias = Annotated[
    Path | None, Option("--plot", metavar="FILE", help="Draw a picture: .png, .svg or .pdf.")
]

_ANY, _GAUGES, _READINGS = "Reading any input", "Reading the gauges", "Reading the readings"
ANY_FILE: Flags = {
    **flags.pick(flags.READING, "crs", "strict"),
    "encoding": flag(str, "If it cannot be told, such as cp950.", "NAME", _ANY),
}
GAUGE_COLUMNS: Flags = {
    "id_column": flag(str, "The column of ids.", "COLUMN", _GAUGES),
    "name_column": flag(str, "The column of names.", "COLUMN", _GAUGES),
    "x_column": flag(str, "The column of longitudes or eastings.", "COLUMN", _GAUGES),
    "y_column": flag(str, "The column of latitudes or northings.", "COLUMN", _GAUGES),
}
WITHOUT: Flags = {"without": flag(list[str], "Gauges to leave out, by id or name.", "ID,ID")}
BASINS: Flags = {
    "within": flag(str, "Use only the gauges this near a basin.", "LENGTH"),
    "basin_column": flag(str, "The column of the basins' names.", "COLUMN", _ANY),
}
TERRAIN: Flags = {"terrain": flag(str, "Ground heights, for height-balance.", "FILE")}
READINGS: Flags = {
    "gauge_column": flag(str, "The column of gauges, in a long table.", "COLUMN", _READINGS),
    "time_column": flag(str, "The column of times at which totals end.", "COLUMN", _READINGS),
    "rain_column": flag(str, "The column of rain, in a long table.", "COLUMN", _READINGS),
    "timezone": flag(
        str, "For times with none. Default: FLOODMARK_TIMEZONE, or UTC.", "ZONE", _READINGS
    ),
    "duration": flag(
        str, "Of each total, such as 10min. Default: their spacing.", "TIME", _READINGS
    ),
    "rain_unit": flag(RainUnit, "Default: as the header says, or mm.", None, _READINGS),
    "max_rain": flag(float, "More in an hour is impossible. Default: 422.", "MM", _READINGS),
    "zero_codes": flag(str, "What means no rain. Default: -98,-998,T.", "CODES", _READINGS),
    "missing_codes": flag(
        str, "What means no reading. Default: -99,-990,-999,-9999,X.", "CODES", _READINGS
    ),
}
PERIOD: Flags = {
    "since": flag(str, "Start with the hour that ends at this time.", "TIME"),
    "until": flag(str, "Stop with the hour that ends at this time.", "TIME"),
}
STORE: Flags = {**flags.DATABASE, **flags.NO_STORE}
