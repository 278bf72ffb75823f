"""Storing a run: first its flood, which the SQL engine joins, then its warnings."""

from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from typing import Any

import numpy as np
from psycopg import Connection, sql
from psycopg.types.json import Jsonb

from floodmark.arrays import Floats, Ints
from floodmark.store.bulk import copy_arrays, copy_rows, data_table, encode_array, encode_arrays
from floodmark.store.queries import fetch_value, lock, table_exists
from floodmark.warning.assessment import Assessment
from floodmark.warning.flood import Flood
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import SectorSums

RUNS_PER_PARTITION = 100
PARTITIONED_TABLES = ("run_cells", "run_detours", "run_sectors", "warning")
_CELLS_PER_PART = 8_192


def begin_run(connection: Connection, flood: Flood, settings: Mapping[str, object]) -> int:
    """Record a run, with those of its settings that the table has, and return its id."""
    offset = flood.started_at.utcoffset() if flood.started_at else None
    values = {
        **_with_columns(connection, "run", settings),
        "format": flood.format,
        "started_at": flood.started_at,
        "utc_offset_s": None if offset is None else int(offset.total_seconds()),
        "zone_name": getattr(flood.started_at and flood.started_at.tzinfo, "key", None),
        "step_count": flood.step_count,
        "step_times_s": None if flood.step_times_s is None else flood.step_times_s.tolist(),
        "wet_cell_count": len(flood.wet),
        "wet_area_m2": float(flood.area_m2.sum()),
        "max_depth_m": flood.max_depth_m,
        "depth_is_lower_bound": flood.depth_is_lower_bound,
        "dry_outside": flood.dry_outside,
        "unknown_cell_count": flood.unknown_count,
        "unknown_ranges": flood.unknown.ravel().tolist(),
    }
    insert = sql.SQL("INSERT INTO floodmark_data.run ({}) VALUES ({}) RETURNING id").format(
        sql.SQL(", ").join(map(sql.Identifier, values)),
        sql.SQL(", ").join(map(sql.Placeholder, values)),
    )
    run_id: int = fetch_value(connection, insert, values)
    _ensure_partitions(connection, run_id // RUNS_PER_PARTITION)
    return run_id


def store_wet_cells(connection: Connection, run_id: int, flood: Flood) -> None:
    arrays = {
        "cell": (flood.wet, "i8"),
        "area_m2": (flood.area_m2, "f8"),
        "depth_m": (flood.depth_m, "f4"),
        "arrival_s": (flood.arrival_s, "f4"),
    }
    parts = (slice(at, at + _CELLS_PER_PART) for at in range(0, len(flood.wet), _CELLS_PER_PART))
    rows = (
        [run_id, number]
        + [
            None if all_ is None else encode_array(all_[part], kind)
            for all_, kind in arrays.values()
        ]
        for number, part in enumerate(parts)
    )
    types = {"run_id": "int4", "part": "int4"} | dict.fromkeys(arrays, "bytea")
    copy_rows(connection, "run_cells", types, rows)


def store_detours(connection: Connection, run_id: int, wet: Ints, detours: Iterable[Pairs]) -> None:
    """Record what hindrances change, so that SQL can repeat a run that has no index."""
    arrays = ([(wet[p.cell], "i8"), (p.landmark, "i8"), (p.distance_m, "f4")] for p in detours)
    rows = ([run_id, at, *(encode_array(*one) for one in part)] for at, part in enumerate(arrays))
    types = {"run_id": "int4", "part": "int4"}
    types |= dict.fromkeys(["cell", "landmark", "distance_m"], "bytea")
    copy_rows(connection, "run_detours", types, rows)


def save_assessment(connection: Connection, assessment: Assessment) -> None:
    """Save all but the sectors. Each field of the report goes to the column of the same name."""
    report = assessment.report
    totals = _with_columns(connection, "run", vars(report)) | {
        "is_covered": np.packbits(assessment.covered).tobytes(),
        "flooded_landmarks": np.flatnonzero(assessment.is_flooded).tolist(),
        "unknown_landmarks": np.flatnonzero(~assessment.is_known).tolist(),
    }
    changes = (sql.SQL("{} = {}").format(sql.Identifier(k), sql.Placeholder(k)) for k in totals)
    update = sql.SQL("UPDATE floodmark_data.run SET {} WHERE id = {}")
    connection.execute(update.format(sql.SQL(", ").join(changes), report.run_id), totals)
    _copy_records(connection, "run_district", report.run_id, enumerate(report.districts))
    _copy_records(connection, "warning", report.run_id, assessment.places)
    steps = assessment.flood.probe_steps_m.items()
    rows = ([report.run_id, at, encode_array(depth_m, "f4")] for at, depth_m in steps)
    copy_rows(
        connection, "run_depths", {"run_id": "int4", "landmark": "int4", "depth_m": "bytea"}, rows
    )


def store_sectors(
    connection: Connection, run_id: int, sums: SectorSums, bearing_deg: Floats
) -> None:
    warned = np.flatnonzero(sums.cell_count.any(axis=1))
    figures = {
        "area_m2": (sums.area_m2, "f8"),
        "cell_count": (sums.cell_count, "i8"),
        "distance_m": (sums.distance_m, "f8"),
        "bearing_deg": (bearing_deg, "f8"),
    }
    arrays = (encode_arrays(figure[warned], kind) for figure, kind in figures.values())
    types = {"run_id": "i4", "landmark": "i4"} | dict.fromkeys(figures, "S")
    copy_arrays(connection, "run_sectors", types, [[run_id, warned, *arrays]])


def _ensure_partitions(connection: Connection, block: int) -> None:
    if table_exists(connection, f"warning_p{block}"):
        return
    lock(connection, "run partitions")
    if table_exists(connection, f"warning_p{block}"):
        return
    for table in PARTITIONED_TABLES:
        # Attaching, unlike CREATE ... PARTITION OF, does not lock readers out.
        statements = sql.SQL(
            """CREATE TABLE {part} (LIKE {whole} INCLUDING STORAGE);
               ALTER TABLE {whole} ATTACH PARTITION {part} FOR VALUES FROM ({first}) TO ({stop})"""
        ).format(
            part=data_table(f"{table}_p{block}"),
            whole=data_table(table),
            first=block * RUNS_PER_PARTITION,
            stop=(block + 1) * RUNS_PER_PARTITION,
        )
        connection.execute(statements)


def _column_types(connection: Connection, table: str) -> dict[str, str]:
    query = """SELECT attname, atttypid::regtype::text FROM pg_attribute
               WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
    return dict(connection.execute(query, [f"floodmark_data.{table}"]).fetchall())


def _with_columns(
    connection: Connection, table: str, values: Mapping[str, object]
) -> dict[str, object]:
    types = _column_types(connection, table)
    adapt: dict[str, Callable[[Any], object]] = {"jsonb": Jsonb, "text[]": list}
    return {
        k: adapt[types[k]](v) if types[k] in adapt else v for k, v in values.items() if k in types
    }


def _copy_records(
    connection: Connection, table: str, run_id: int | None, records: Iterable[tuple[int, object]]
) -> None:
    """Fill a table whose columns are a run's id, a position, and then fields of a dataclass."""
    types = _column_types(connection, table)
    fields = attrgetter(*list(types)[2:])
    copy_rows(connection, table, types, ([run_id, at, *fields(record)] for at, record in records))
