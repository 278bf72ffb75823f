"""Storing a run: first its flood, which the SQL engine joins, then its warnings."""

from collections.abc import Iterable, Mapping
from operator import attrgetter

import numpy as np
from psycopg import Connection, sql

from floodmark.arrays import Floats, Ints
from floodmark.report import Report
from floodmark.store.bulk import copy_arrays, copy_rows, data_table, encode_array, encode_arrays
from floodmark.store.queries import fetch_value, lock, table_exists
from floodmark.warning.flood import Flood
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import SectorSums

RUNS_PER_PARTITION = 100
PARTITIONED_TABLES = ("run_cells", "run_detours", "run_sectors", "warning")
WARNING_COLUMNS = {
    "rank": "int4",
    "area_m2": "float8",
    "cell_count": "int8",
    "nearest_m": "float8",
    "nearest_sector": "text",
    "max_depth_m": "float8",
    "depth_at_landmark_m": "float8",
    "under_water": "bool",
    "arrival_s": "float8",
    "district_id": "text",
    "district": "text",
    "district_rank": "int4",
    "digest_rank": "int4",
    "digest_area_m2": "float8",
    "label": "text",
    "message": "text",
}
DISTRICT_COLUMNS = {
    "district_id": "text",
    "district": "text",
    "area_m2": "float8",
    "cell_count": "int8",
    "warning_count": "int4",
}
_CELLS_PER_PART = 8_192


def begin_run(connection: Connection, flood: Flood, settings: Mapping[str, object]) -> int:
    """Record a run with the given columns of the table ``run``, and return its id."""
    offset = flood.started_at.utcoffset() if flood.started_at else None
    values = {
        **settings,
        "format": flood.format,
        "started_at": flood.started_at,
        "utc_offset_s": None if offset is None else int(offset.total_seconds()),
        "step_count": flood.step_count,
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


def finish_run(connection: Connection, report: Report, order: Ints) -> None:
    """Store a whole report but for its sectors. Its warnings follow the landmarks in ``order``."""
    run_id = report.run_id
    assert run_id is not None
    connection.execute(
        """UPDATE floodmark_data.run
           SET warning_count = %s, uncovered_area_m2 = %s, digest_area_m2 = %s, notes = %s
           WHERE id = %s""",
        [
            report.warning_count,
            report.uncovered_area_m2,
            report.digest_area_m2,
            report.notes,
            run_id,
        ],
    )
    fields = attrgetter(*DISTRICT_COLUMNS)
    rows = ([run_id, at, *fields(district)] for at, district in enumerate(report.districts))
    types = {"run_id": "int4", "position": "int4"} | DISTRICT_COLUMNS
    copy_rows(connection, "run_district", types, rows)

    warned = zip(order.tolist(), report.warnings, strict=True)
    fields = attrgetter(*WARNING_COLUMNS)
    rows = ([run_id, landmark, *fields(warning)] for landmark, warning in warned)
    copy_rows(connection, "warning", {"run_id": "int4", "landmark": "int4"} | WARNING_COLUMNS, rows)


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
