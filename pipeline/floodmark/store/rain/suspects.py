"""The suspect readings of each series."""

from collections.abc import Sequence
from typing import NamedTuple

from psycopg import Connection

from floodmark.arrays import Ints
from floodmark.rain.suspects import Suspect
from floodmark.store.rain.series import Series


class WeighedSuspect(NamedTuple):
    """A suspect reading, and how it bears on each basin of its series."""

    suspect: Suspect
    added_mm: Sequence[float]
    """For a spike, how much less rain each basin would have without it."""


def write_suspects(
    connection: Connection,
    series: Series,
    at_s: Ints,
    suspects: Sequence[WeighedSuspect],
    labels: Sequence[str],
) -> None:
    """Replace the suspects of these hours. ``labels`` is what the record calls each gauge."""
    connection.execute(
        """DELETE FROM floodmark_data.rain_suspect WHERE series_id = %s
           AND observed_at = ANY(ARRAY(SELECT to_timestamp(at) FROM unnest(%s::bigint[]) at))""",
        [series.id, at_s.tolist()],
    )
    connection.cursor().executemany(
        """INSERT INTO floodmark_data.rain_suspect (
               series_id, observed_at, gauge, reason, rain_mm, neighbours_mm, is_left_out,
               missed_mm, added_mm, label)
           VALUES (%s, to_timestamp(%s), %s, %s, %s, %s, %s, %s, %s, %s)""",
        [(series.id, *one, added_mm, labels[one.gauge]) for one, added_mm in suspects],
    )


def fetch_suspects(
    connection: Connection, series: Series, first_s: float, last_s: float
) -> list[WeighedSuspect]:
    """Return the suspects of the hours that end between two times, in order of time."""
    rows = connection.execute(
        """SELECT extract(epoch FROM observed_at)::bigint, gauge, reason, rain_mm, neighbours_mm,
                  is_left_out, missed_mm, added_mm
           FROM floodmark_data.rain_suspect
           WHERE series_id = %s AND observed_at BETWEEN to_timestamp(%s) AND to_timestamp(%s)
           ORDER BY observed_at, gauge""",
        [series.id, first_s, last_s],
    )
    return [WeighedSuspect(Suspect(*row[:-1]), row[-1]) for row in rows]


def still_stuck(connection: Connection, series: Series, before_s: int) -> dict[int, float]:
    """Find the gauges that stuck at zero before a time, and had read nothing else by then.

    Each comes with the rain that its neighbours had meanwhile.
    """
    rows = connection.execute(
        """SELECT gauge, missed_mm + neighbours_mm FROM (
               SELECT DISTINCT ON (gauge) gauge, label, observed_at, missed_mm, neighbours_mm
               FROM floodmark_data.rain_suspect
               WHERE series_id = %(series)s AND reason = 'stuck_at_zero'
                 AND observed_at < to_timestamp(%(before)s)
               ORDER BY gauge, observed_at DESC
           ) last
           JOIN floodmark_data.rain_label l ON l.record_id = %(record)s AND l.label = last.label
           WHERE (SELECT r.observed_at FROM floodmark_data.rain_reading r
                  WHERE r.record_id = %(record)s AND r.position = l.position AND r.status = 0
                    AND r.reported_mm > 0 AND r.observed_at > last.observed_at
                    AND r.observed_at < to_timestamp(%(before)s)
                  ORDER BY r.observed_at LIMIT 1) IS NULL""",
        {"series": series.id, "record": series.record_id, "before": before_s},
    )
    return dict(rows.fetchall())
