"""Reading rain gauges from a table, a vector layer or Taiwan's feed."""

from pathlib import Path

import numpy as np

from floodmark.formats.rain import stations
from floodmark.formats.rain.cwa import note_datum, read_table_or_feed
from floodmark.formats.tables import PointOptions, Role, Table, headers, read_points
from floodmark.formats.tables.coordinates import read_coordinates
from floodmark.geometry.crs import Crs
from floodmark.rain.gauges import Gauges
from floodmark.rain.options import RainOptions
from floodmark.units import METRES_PER

_ID = Role("ids", [*headers.ID.synonyms, "gauge", "gage", "gage_id", "station"])
_HEIGHT_WORDS = (
    "elevation_m elevation elev altitude_m altitude alt height_m height z 海拔高度 海拔 高程 標高 "
    "高度 elevation_ft elev_ft altitude_ft"
)
_ELEVATION = Role("heights", _HEIGHT_WORDS.split())
_LOWEST_M, _HIGHEST_M = -450, 9000  # Anything beyond is a code for "unknown".


def read_gauges(path: Path | str, options: RainOptions) -> Gauges:
    """Read gauges. A table of readings that repeats each gauge's position will do.

    Parameters
    ----------
    path
        A table, a vector layer, Taiwan's feed, or NetCDF series of stations.
    options
        Of these, ``gauges_id_column`` holds over ``id_column``, and so on.
    """
    if stations.is_netcdf(Path(path)):
        table = stations.read_stations(Path(path), options)
    else:
        encoding = options.get("gauges_encoding", options.get("encoding"))
        table = read_table_or_feed(Path(path), encoding, options.get("gauges_layer"))
    note_datum(table)
    # Readings find their gauge by id, so a faulty id is refused, never swapped for a row number.
    id_column = options.get("gauges_id_column") or options.get("id_column") or table.find(_ID)
    if id_column is not None:
        table = _without_repeats(table, table.named(id_column, "--id-column"), options)
    crs = options.get("crs")
    point_options = PointOptions(
        crs=Crs.parse(crs) if crs else None,
        x_column=options.get("x_column"),
        y_column=options.get("y_column"),
        id_column=id_column,
        name_column=options.get("gauges_name_column", options.get("name_column")),
        strict=options.get("strict", False),
    )
    points = read_points(table, point_options)
    elevation_m = np.full(len(points), np.nan)
    if (column := points.table.find(_ELEVATION)) is not None:
        unit = "ft" if headers.fold(column).endswith(("ft", "feet")) else "m"
        elevation_m = points.table.numbers(column, lenient=True) * METRES_PER[unit]
        unknown = (elevation_m < _LOWEST_M) | (elevation_m > _HIGHEST_M) | (elevation_m == -99)
        elevation_m[unknown] = np.nan
    return Gauges(
        points.crs, points.x, points.y, points.ids, points.names, elevation_m, points.has_ids
    )


def _without_repeats(table: Table, id_column: str, options: RainOptions) -> Table:
    ids = table.columns[id_column]
    if len(set(ids)) == len(ids):
        return table
    written = read_coordinates(table, options.get("x_column"), options.get("y_column"))
    first: dict[tuple[str, str], int] = {}
    for row, (id_, x, y) in enumerate(zip(ids, written.x, written.y, strict=True)):
        first.setdefault((id_, f"{x} {y}"), row)
    return table.take(np.array(list(first.values())))
