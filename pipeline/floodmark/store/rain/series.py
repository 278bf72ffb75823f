"""Each basin's stored series."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from psycopg import Connection
from psycopg.rows import class_row

from floodmark.arrays import Ints
from floodmark.rain.areal import BasinRain
from floodmark.store.bulk import copy_arrays
from floodmark.store.queries import fetch_value
from floodmark.store.rain.records import Record
from floodmark.store.rain.times import to_stored

_COLUMNS = {
    "series_id": "i4",
    "observed_at": "i8",
    "basin": "i4",
    "rain_mm": "f8",
    "variance_mm2": "f8",
    "coverage": "f8",
    "gauge_count": "i4",
    "floored": "?",
}
_SELECT = "SELECT id, name, record_id, weighing_id, drops_suspects FROM floodmark_data.rain_series"


@dataclass(frozen=True)
class Series:
    id: int
    name: str
    record_id: int
    weighing_id: int
    drops_suspects: bool


def ensure_series(
    connection: Connection, name: str, record: Record, weighing_id: int, *, drops: bool
) -> tuple[Series, bool]:
    """Return the series of this name, and whether it is new. Other inputs make it afresh.

    ``drops`` says whether the readings of stuck gauges are left out of it.
    """
    find = f"{_SELECT} WHERE name = %s"
    old = connection.cursor(row_factory=class_row(Series)).execute(find, [name]).fetchone()
    if old and old == Series(old.id, name, record.id, weighing_id, drops):
        return old, False
    if old:
        delete_series(connection, old)
    series_id = fetch_value(
        connection,
        """INSERT INTO floodmark_data.rain_series (name, record_id, weighing_id, drops_suspects)
           VALUES (%s, %s, %s, %s) RETURNING id""",
        [name, record.id, weighing_id, drops],
    )
    return Series(series_id, name, record.id, weighing_id, drops), True


def delete_series(connection: Connection, series: Series) -> None:
    connection.execute("DELETE FROM floodmark_data.basin_rain WHERE series_id = %s", [series.id])
    connection.execute("DELETE FROM floodmark_data.rain_series WHERE id = %s", [series.id])


def series_of(connection: Connection, record: Record) -> list[Series]:
    query = f"{_SELECT} WHERE record_id = %s ORDER BY id"
    return connection.cursor(row_factory=class_row(Series)).execute(query, [record.id]).fetchall()


def stored_hours(connection: Connection, series: Series, first_s: int, last_s: int) -> Ints:
    """Return the ends of the hours that a series holds between two times."""
    rows = connection.execute(
        """SELECT extract(epoch FROM observed_at)::bigint FROM floodmark_data.basin_rain
           WHERE series_id = %s AND observed_at BETWEEN to_timestamp(%s) AND to_timestamp(%s)
             AND basin = 0""",
        [series.id, first_s, last_s],
    )
    return np.array([row[0] for row in rows], np.int64)


def write_hours(connection: Connection, series: Series, at_s: Ints, rain: BasinRain) -> None:
    """Replace these hours of a series."""
    connection.execute(
        """DELETE FROM floodmark_data.basin_rain WHERE series_id = %s
           AND observed_at = ANY(ARRAY(SELECT to_timestamp(at) FROM unnest(%s::bigint[]) at))""",
        [series.id, at_s.tolist()],
    )
    basin = np.arange(rain.rain_mm.shape[1])
    columns = np.broadcast_arrays(
        to_stored(at_s)[:, None],
        basin,
        rain.rain_mm,
        rain.variance_mm2,
        rain.coverage,
        rain.gauge_count[:, None],
        rain.floored,
    )
    copy_arrays(connection, "basin_rain", _COLUMNS, [(series.id, *map(np.ravel, columns))])


StoredRow = tuple[int, datetime, float | None, float | None, int, float, bool]
"""The basin's position, the time, rain, variance, gauge count, coverage and whether floored."""


def fetch_hours(
    connection: Connection, series: Series, after: datetime | None, until: datetime | None
) -> list[StoredRow]:
    """Return rows in order of basin, then of time."""
    return connection.execute(
        """SELECT basin, observed_at, nullif(rain_mm, 'NaN'), nullif(variance_mm2, 'NaN'),
                  gauge_count, coverage, floored
           FROM floodmark_data.basin_rain
           WHERE series_id = %s AND observed_at > coalesce(%s::timestamptz, '-infinity')
             AND observed_at <= coalesce(%s::timestamptz, 'infinity')
           ORDER BY basin, observed_at""",
        [series.id, after, until],
        binary=True,
    ).fetchall()
