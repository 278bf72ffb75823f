"""Flags that the rain and network commands share."""

from pathlib import Path
from typing import Annotated, TypeAlias

from typer import Argument, Option

from floodmark.cli import flags
from floodmark.cli.flags import Flags, flag
from floodmark.rain.options import DateOrder, RainUnit, Stamped, SuspectRule, Values

Readings: TypeAlias = Annotated[
    str, Argument(metavar="READINGS", help="A table, NetCDF, Taiwan's feed, or a loaded record.")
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
_BASINS = "Reading the basins"
ANY_FILE: Flags = {
    **flags.pick(flags.READING, "crs", "strict"),
    "encoding": flag(str, "If it cannot be told, such as cp950.", "NAME", _ANY),
}
GAUGE_COLUMNS: Flags = {
    "id_column": flag(str, "The column of ids.", "COLUMN", _GAUGES),
    "name_column": flag(str, "The column of names.", "COLUMN", _GAUGES),
    "gauges_layer": flag(str, "The layer or sheet of --gauges.", "NAME", _GAUGES),
    "gauges_id_column": flag(str, "The same as --id-column.", "COLUMN", _GAUGES),
    "gauges_name_column": flag(str, "The same as --name-column.", "COLUMN", _GAUGES),
    "gauges_encoding": flag(str, "If it differs from --encoding.", "NAME", _GAUGES),
    "x_column": flag(str, "The column of longitudes or eastings.", "COLUMN", _GAUGES),
    "y_column": flag(str, "The column of latitudes or northings.", "COLUMN", _GAUGES),
}
WITHOUT: Flags = {"without": flag(list[str], "Gauges to leave out, by id or name.", "ID,ID")}
BASINS: Flags = {
    "within": flag(str, "Use only the gauges this near a basin.", "LENGTH"),
    "basin_column": flag(str, "The column of the basins' names.", "COLUMN", _BASINS),
    "basins_layer": flag(str, "The layer of --basins.", "NAME", _BASINS),
    "basins_name_column": flag(str, "The same as --basin-column.", "COLUMN", _BASINS),
    "basins_id_column": flag(str, "The column of the basins' ids.", "COLUMN", _BASINS),
    "basins_encoding": flag(str, "If it differs from --encoding.", "NAME", _BASINS),
}
TERRAIN: Flags = {"terrain": flag(str, "Ground heights, for height-balance.", "FILE")}
READINGS: Flags = {
    "readings_layer": flag(str, "The sheet or layer of the readings.", "NAME", _READINGS),
    "where": flag(list[str], "Read only these rows. Repeatable.", "COLUMN=VALUE", _READINGS),
    "gauge_column": flag(str, "The column of gauges, in a long table.", "COLUMN", _READINGS),
    "time_column": flag(str, "The column of times, or of dates.", "COLUMN", _READINGS),
    "hour_column": flag(str, "The column of hours that goes with the dates.", "COLUMN", _READINGS),
    "date_order": flag(DateOrder, "Whether 04/07 has the day or the month first.", None, _READINGS),
    "stamped": flag(Stamped, "Which end of its total a time is. Default: end.", None, _READINGS),
    "values": flag(
        Values,
        "Totals of an interval (the default), the rain since the last row, or a running total.",
        None,
        _READINGS,
    ),
    "rain_column": flag(str, "The column or NetCDF variable of rain.", "COLUMN", _READINGS),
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
ONE_GAUGE: Flags = {
    "gauge": flag(str, "The gauge of a file that holds one, or the one to read.", "NAME", _READINGS)
}
SUSPECT: Flags = {
    "suspect": flag(SuspectRule, "What to do with a stuck gauge's readings. Default: drop.")
}
PERIOD: Flags = {
    "since": flag(str, "Start with the hour that ends at this time.", "TIME"),
    "until": flag(str, "Stop with the hour that ends at this time.", "TIME"),
}
STORE: Flags = {**flags.DATABASE, **flags.NO_STORE}
