"""Records of readings. Loading changes only the rows that differ, and says which they were."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo

import numpy as np
from psycopg import Connection

from floodmark.arrays import Ints, fingerprint
from floodmark.errors import InputError
from floodmark.formats.times import default_zone
from floodmark.rain.clock import Clock
from floodmark.rain.durations import Habits
from floodmark.rain.loggers import Counts
from floodmark.rain.readings import Readings, Status
from floodmark.store.bulk import copy_arrays, decode_records
from floodmark.store.queries import fetch_value, lock
from floodmark.store.rain.times import from_stored, to_stored
from floodmark.text import suggestion

_COLUMNS = {
    "observed_at": "i8",
    "position": "i4",
    "duration_s": "i4",
    "status": "i2",
    "reported_mm": "f8",
}
_PACKED = """string_agg(timestamptz_send(observed_at) || int4send(position) || int4send(duration_s)
                        || int2send(status) || float8send(reported_mm), '')"""


@dataclass(frozen=True)
class Record:
    id: int
    name: str
    fingerprint: str | None
    zone: tzinfo
    clock: Clock


def lock_record(connection: Connection, name: str) -> Record | None:
    """Return the record of this name, if any. No one else changes it until the transaction ends."""
    lock(connection, f"rain {name}")
    return find_record(connection, name)


def find_record(connection: Connection, name: str) -> Record | None:
    row = connection.execute(
        """SELECT id, fingerprint, timezone, step_s, offset_s
           FROM floodmark_data.rain_record WHERE name = %s""",
        [name],
    ).fetchone()
    return Record(row[0], name, row[1], default_zone(row[2]), Clock(*row[3:])) if row else None


def named_record(connection: Connection, name: str) -> Record:
    """Lock the record that a name stands for, given that it is not a file."""
    if record := lock_record(connection, name):
        return record
    query = "SELECT name FROM floodmark_data.rain_record WHERE fingerprint IS NULL ORDER BY name"
    names = [row[0] for row in connection.execute(query)]
    hint = suggestion(name, names) if names else "Load some with `floodmark load rain FILE`."
    raise InputError(f"{name}: no such file, and no readings loaded under that name. {hint}")


def create_record(
    connection: Connection, name: str, zone: tzinfo, clock: Clock, content: str | None = None
) -> Record:
    zone_name = getattr(zone, "key", None) or f"{datetime.now(zone):%z}"
    record_id = fetch_value(
        connection,
        """INSERT INTO floodmark_data.rain_record (name, fingerprint, timezone, step_s, offset_s)
           VALUES (%s, %s, %s, %s, %s) RETURNING id""",
        [name, content, zone_name, clock.step_s, clock.offset_s],
    )
    return Record(record_id, name, content, zone, clock)


def mirror_file(connection: Connection, name: str, readings: Readings, clock: Clock) -> Record:
    """Keep a copy of one file's readings. A changed file replaces the copy and its series."""
    assert readings.zone is not None
    columns = (readings.gauge, readings.at_s, readings.duration_s, readings.status)
    values = np.nan_to_num(readings.reported_mm)
    content = fingerprint(list(readings.labels), str(readings.zone), *columns, values)
    record = lock_record(connection, name)
    if record and record.fingerprint == content:
        return record
    if record and record.fingerprint is None:
        raise InputError(f"{name} is both a file and a loaded record. Rename the file.")
    if record:
        delete_record(connection, record.id)
    record = create_record(connection, name, readings.zone, clock, content)
    add_readings(connection, record, readings)
    return record


def delete_record(connection: Connection, record_id: int) -> None:
    """Delete a record, with its readings and its series."""
    connection.execute(
        """WITH results AS (
               DELETE FROM floodmark_data.basin_rain WHERE series_id IN
                   (SELECT id FROM floodmark_data.rain_series WHERE record_id = %(id)s)
           ), readings AS (
               DELETE FROM floodmark_data.rain_reading WHERE record_id = %(id)s
           )
           DELETE FROM floodmark_data.rain_record WHERE id = %(id)s""",
        {"id": record_id},
    )


def habits_of(connection: Connection, record: Record) -> Habits:
    rows = connection.execute(
        """SELECT label, duration_s, latest_at FROM floodmark_data.rain_label
           WHERE record_id = %s AND latest_at IS NOT NULL""",
        [record.id],
    )
    return {label: (duration_s, int(at.timestamp())) for label, duration_s, at in rows}


def counts_of(connection: Connection, record: Record) -> Counts:
    """Return where each counter stood when it was last read."""
    rows = connection.execute(
        """SELECT label, counted_at, count_mm FROM floodmark_data.rain_label
           WHERE record_id = %s AND counted_at IS NOT NULL""",
        [record.id],
    )
    return {label: (int(at.timestamp()), count_mm) for label, at, count_mm in rows}


def newest_reading_at(connection: Connection, record: Record) -> datetime | None:
    query = "SELECT max(latest_at) FROM floodmark_data.rain_label WHERE record_id = %s"
    newest: datetime | None = fetch_value(connection, query, [record.id])
    return newest


def add_readings(connection: Connection, record: Record, readings: Readings) -> Readings:
    """Store readings in a locked record, and return those that were new or different."""
    labels = _labels(connection, record)
    labels = list(dict.fromkeys([*labels, *readings.labels]))
    place = {label: position for position, label in enumerate(labels)}
    position = np.array([place[label] for label in readings.labels])[readings.gauge]
    readings = replace(readings, labels=labels, gauge=position)
    _store_labels(connection, record, readings)
    connection.cursor().executemany(
        """UPDATE floodmark_data.rain_label SET counted_at = to_timestamp(%s), count_mm = %s
           WHERE record_id = %s AND position = %s
             AND coalesce(counted_at, '-infinity') <= to_timestamp(%s)""",
        [(at, mm, record.id, place[label], at) for label, (at, mm) in readings.counts.items()],
    )
    old = fetch_readings(connection, record, np.unique(record.clock.ends(readings.at_s)))
    is_new, differs = readings.compared_with(old)
    corrected = readings.take(differs)
    connection.execute(
        """DELETE FROM floodmark_data.rain_reading
           WHERE record_id = %s AND (observed_at, position, duration_s) IN (
               SELECT to_timestamp(at), position, duration_s
               FROM unnest(%s::bigint[], %s::int[], %s::int[]) k (at, position, duration_s))""",
        [record.id, *(c.tolist() for c in (corrected.at_s, corrected.gauge, corrected.duration_s))],
    )
    changed = readings.take(is_new | differs)
    changed = changed.take(np.argsort(changed.at_s, kind="stable"))  # as the index is
    columns = (changed.gauge, changed.duration_s, changed.status, changed.reported_mm)
    batch = (record.id, to_stored(changed.at_s), *columns)
    copy_arrays(connection, "rain_reading", {"record_id": "i4", **_COLUMNS}, [batch])
    return changed


def fetch_readings(connection: Connection, record: Record, hours: Ints | None = None) -> Readings:
    """Return a record's readings: all, or those that fall in the hours ending at these times."""
    if hours is None:
        spans, ends = "(VALUES ('-infinity'::timestamptz, 'infinity'::timestamptz))", {}
    else:
        spans = """(SELECT to_timestamp(at - %(step_s)s), to_timestamp(at)
                    FROM unnest(%(ends)s::bigint[]) at)"""
        ends = {"step_s": record.clock.step_s, "ends": hours.tolist()}
    return _fetch(connection, record, spans, ends)


def fetch_between(connection: Connection, record: Record, after_s: int, until_s: int) -> Readings:
    """Return the readings whose times are after one time and by another."""
    spans = "(VALUES (to_timestamp(%(after_s)s), to_timestamp(%(until_s)s)))"
    return _fetch(connection, record, spans, {"after_s": after_s, "until_s": until_s})


def _fetch(
    connection: Connection, record: Record, spans: str, values: Mapping[str, object]
) -> Readings:
    packed = connection.execute(
        f"""SELECT packed FROM {spans} span (after, until), LATERAL (
                SELECT {_PACKED} AS packed FROM floodmark_data.rain_reading
                WHERE record_id = %(id)s AND observed_at > after AND observed_at <= until
                GROUP BY observed_at
            ) by_time""",
        {"id": record.id, **values},
        binary=True,
    ).fetchall()
    return _unpack(packed, _labels(connection, record), record)


def _unpack(rows: list[tuple[bytes]], labels: list[str], record: Record) -> Readings:
    content = b"".join(row[0] for row in rows)
    at, gauge, duration_s, status, mm = decode_records(content, list(_COLUMNS.values()))
    return Readings(labels, gauge, from_stored(at), duration_s.astype(int), mm, status, record.zone)


def _labels(connection: Connection, record: Record) -> list[str]:
    query = "SELECT label FROM floodmark_data.rain_label WHERE record_id = %s ORDER BY position"
    return [row[0] for row in connection.execute(query, [record.id])]


def _store_labels(connection: Connection, record: Record, readings: Readings) -> None:
    """Add new labels, and note the latest and shortest reading of each."""
    given = readings.take(readings.status != Status.BLANK)
    order = np.lexsort((given.duration_s, -given.at_s, given.gauge))
    latest = given.take(order[np.unique(given.gauge[order], return_index=True)[1]])
    durations = dict(zip(latest.gauge.tolist(), latest.duration_s.tolist(), strict=True))
    times = [datetime.fromtimestamp(at_s, UTC) for at_s in latest.at_s.tolist()]
    latest_at = dict(zip(durations, times, strict=True))
    positions = list(range(len(readings.labels)))
    connection.execute(
        """INSERT INTO floodmark_data.rain_label AS l
               (record_id, position, label, duration_s, latest_at)
           SELECT %s, * FROM unnest(%s::int[], %s::text[], %s::int[], %s::timestamptz[])
           ON CONFLICT (record_id, position) DO UPDATE
           SET duration_s = excluded.duration_s, latest_at = excluded.latest_at
           WHERE excluded.latest_at > coalesce(l.latest_at, '-infinity')""",
        [
            record.id,
            positions,
            list(readings.labels),
            [durations.get(position) for position in positions],
            [latest_at.get(position) for position in positions],
        ],
    )
