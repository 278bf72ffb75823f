"""Reading a stored run back, as the report or the whole assessment that was saved."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from datetime import datetime, timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from psycopg import Connection
from psycopg.rows import class_row, dict_row

from floodmark.errors import InputError, NotFoundError
from floodmark.geometry.cells import Cells
from floodmark.geometry.ground import SECTORS
from floodmark.options import FEATURE_KINDS, THREATS, Method, RankBy, Threat
from floodmark.report import DistrictFlood, LandmarkWarning, Report, SectorWarning
from floodmark.store.bulk import decode_array
from floodmark.store.queries import fetch_value
from floodmark.store.runs.sql_engine import pairs_in_sql
from floodmark.store.sets.cells import fetch_cells
from floodmark.store.sets.datasets import get_dataset
from floodmark.store.sets.features import fetch_features
from floodmark.store.sets.landmarks import fetch_landmarks
from floodmark.warning.assessment import Assessment, Criteria
from floodmark.warning.flood import Flood


@dataclass(kw_only=True)
class StoredRun:
    """A row of the view ``runs``. A report takes from it the fields of the same names."""

    run_id: int
    created_at: datetime
    forecast: str | None
    forecast_at: datetime | None
    source: str
    format: str
    method: Method
    rank_by: RankBy
    lang: str
    is_local: bool
    started_at: datetime | None
    step_count: int
    landmark_count: int
    warning_count: int
    wet_cell_count: int
    wet_area_m2: float
    uncovered_area_m2: float
    unknown_cell_count: int
    max_depth_m: float | None
    depth_is_lower_bound: bool
    digest_area_m2: float | None
    digest_share: float | None
    notes: list[str]
    threat_counts: dict[Threat, int]
    close_m: float
    has_times: bool
    member_count: int | None
    is_partial: bool
    shown_columns: list[str]
    duration_s: float | None
    utc_offset_s: int | None
    zone_name: str | None

    def __post_init__(self) -> None:
        self.threat_counts = _in_order(self.threat_counts)
        # Sentences give times in the result's own zone, not in that of the connection.
        if self.started_at and self.utc_offset_s is not None:
            zone = timezone(timedelta(seconds=self.utc_offset_s))
            self.started_at = self.started_at.astimezone(zone)
        if self.started_at and self.zone_name:  # whose clocks may change during the forecast
            with suppress(ZoneInfoNotFoundError):
                self.started_at = self.started_at.astimezone(ZoneInfo(self.zone_name))


def _in_order(counts: dict[Threat, int]) -> dict[Threat, int]:
    """PostgreSQL keeps the keys of JSON in an order of its own."""
    return {threat: counts[threat] for threat in THREATS}


def _columns(record: type) -> str:
    return ", ".join(field.name for field in fields(record))


_SELECT = f"""
    SELECT {_columns(StoredRun)} FROM floodmark.runs
    JOIN (SELECT id AS run_id, utc_offset_s, zone_name FROM floodmark_data.run) zone
    USING (run_id)"""


def fetch_run(connection: Connection, run_id: int) -> StoredRun:
    cursor = connection.cursor(row_factory=class_row(StoredRun))
    if run := cursor.execute(f"{_SELECT} WHERE run_id = %s", [run_id]).fetchone():
        return run
    raise _gone(run_id)


def list_runs(
    connection: Connection, *, limit: int, before: int | None = None, forecast: str | None = None
) -> list[StoredRun]:
    """Return the runs stored last, first. The forecast "" stands for runs made by hand."""
    query = f"""{_SELECT}
        WHERE (%(before)s::int8 IS NULL OR run_id < %(before)s)
          AND (%(forecast)s::text IS NULL OR coalesce(forecast, '') = %(forecast)s)
        ORDER BY run_id DESC LIMIT %(limit)s"""
    values = {"before": before, "forecast": forecast, "limit": limit}
    return connection.cursor(row_factory=class_row(StoredRun)).execute(query, values).fetchall()


def load_assessment(connection: Connection, run: StoredRun) -> Assessment:
    """Return all that a run concluded, with the sets that it was joined against."""
    row = next(
        connection.cursor(row_factory=dict_row, binary=True).execute(
            "SELECT * FROM floodmark_data.run WHERE id = %s", [run.run_id]
        )
    )
    cells = fetch_cells(connection, get_dataset(connection, row["mesh_id"]))
    landmarks = fetch_landmarks(connection, get_dataset(connection, row["landmark_set_id"]))
    flood, report = _fetch_flood(connection, run, cells, row), fetch_report(connection, run)
    position = {id_: at for at, id_ in enumerate(landmarks.ids)}
    warnings = [*report.warnings, *report.also_flooded]
    order = np.array([position[w.landmark_id] for w in warnings], np.int64)
    if row["is_covered"] is None:  # Version 0.1.0 did not save these three.
        covered = np.full(len(flood.wet), not run.uncovered_area_m2)
        for pairs in (
            () if covered.all() else pairs_in_sql(connection, run.run_id, run.method, flood.wet)
        ):
            covered[pairs.cell] = True
        own_cell = cells.locate(landmarks.x, landmarks.y)
        is_flooded, is_known = (
            flood.is_wet(own_cell),
            flood.is_wet(own_cell) | flood.is_dry(own_cell),
        )
        is_flooded[order] = [bool(w.under_water) for w in warnings]
    else:
        covered = (
            np.unpackbits(np.frombuffer(row["is_covered"], np.uint8), count=len(flood.wet)) > 0
        )
        is_flooded = np.isin(np.arange(len(landmarks)), row["flooded_landmarks"])
        is_known = ~np.isin(np.arange(len(landmarks)), row["unknown_landmarks"])
    return Assessment(
        report=report,
        positions=order,
        criteria=Criteria(**{f.name: row[f.name] for f in fields(Criteria) if f.name in row}),
        flood=flood,
        landmarks=landmarks,
        features={
            kind: fetch_features(connection, get_dataset(connection, row[column]))
            for kind, column in FEATURE_KINDS.items()
            if row[column] is not None
        },
        covered=covered,
        is_flooded=is_flooded,
        is_known=is_known,
    )


def fetch_report(connection: Connection, run: StoredRun) -> Report:
    """Return the report with all of its warnings, in the language that it was stored in."""
    warnings = _fetch_warnings(connection, run)
    # Pruning drops whole partitions, which even an older snapshot then sees as empty.
    if len(warnings) != sum(run.threat_counts.values()):
        raise _gone(run.run_id)
    districts = connection.cursor(row_factory=class_row(DistrictFlood)).execute(
        f"""SELECT {_columns(DistrictFlood)} FROM floodmark_data.run_district
            WHERE run_id = %s ORDER BY position""",
        [run.run_id],
    )
    shared = {f.name: getattr(run, f.name) for f in fields(Report) if hasattr(run, f.name)}
    return Report(
        **shared,
        districts=[replace(one, threat_counts=_in_order(one.threat_counts)) for one in districts],
        warnings=warnings[: run.warning_count],
        also_flooded=warnings[run.warning_count :],
    )


def _fetch_flood(
    connection: Connection, run: StoredRun, cells: Cells, row: dict[str, Any]
) -> Flood:
    """Return the flood on its cells. Depths under dry landmarks are in the report alone."""
    parts = connection.execute(
        """SELECT array_send(cell), array_send(area_m2), array_send(depth_m), array_send(arrival_s)
           FROM floodmark_data.run_cells WHERE run_id = %s ORDER BY part""",
        [run.run_id],
        binary=True,
    ).fetchall()
    wet, area_m2, depth_m, arrival_s = (
        np.concatenate([decode_array(part[at] or b"", kind) for part in parts or [(b"",) * 4]])
        for at, kind in enumerate(["i8", "f8", "f4", "f4"])
    )
    if len(wet) != run.wet_cell_count:
        raise _gone(run.run_id)
    return Flood(
        format=run.format,
        cells=cells,
        wet=wet,
        covered_m2=area_m2,
        depth_m=depth_m if len(depth_m) else None,
        depth_is_lower_bound=run.depth_is_lower_bound,
        arrival_s=arrival_s if len(arrival_s) else None,
        started_at=run.started_at,
        step_count=run.step_count,
        unknown=np.array(row["unknown_ranges"], np.int64).reshape(-1, 2),
        dry_outside=row["dry_outside"],
        is_partial=run.is_partial,
    )


def _fetch_warnings(connection: Connection, run: StoredRun) -> list[LandmarkWarning]:
    """Read the public view, which has a column for each field but the sectors."""
    names = [field.name for field in fields(LandmarkWarning) if field.name != "sectors"]
    rows = connection.cursor(row_factory=dict_row, binary=True).execute(
        f"""SELECT key, {", ".join(names)} FROM floodmark.threatened_places
            WHERE run_id = %s ORDER BY rank""",
        [run.run_id],
    )
    sectors, zone = _fetch_sectors(connection, run.run_id), run.started_at and run.started_at.tzinfo
    times, warnings = [name for name in names if name.endswith("_at")], []
    for row in rows.fetchall():
        row |= {name: row[name].astimezone(zone) for name in times if row[name]}
        warnings.append(LandmarkWarning(sectors=sectors[row.pop("key") % 2**32], **row))
    return warnings


def _fetch_sectors(connection: Connection, run_id: int) -> dict[int, list[SectorWarning]]:
    rows = connection.cursor(row_factory=dict_row, binary=True).execute(
        f"""SELECT landmark, {_columns(SectorWarning)} FROM floodmark_data.wet_sector
            WHERE run_id = %s ORDER BY landmark, round(area_m2) DESC, sector""",
        [run_id],
    )
    sectors = defaultdict(list)
    for row in rows.fetchall():
        landmark, row["sector"] = row.pop("landmark"), SECTORS[row["sector"]]
        sectors[landmark].append(SectorWarning(**row))
    return sectors


def _gone(run_id: int) -> NotFoundError:
    return NotFoundError(f"There is no run {run_id}. It may have been pruned.")


def fetch_ranking(connection: Connection, run_id: int) -> list[tuple[str, int, str | None]]:
    """Return the landmark's id, the rank and the district of each of a run's warnings."""
    if not fetch_value(connection, "SELECT true FROM floodmark.runs WHERE run_id = %s", [run_id]):
        newest = fetch_value(connection, "SELECT max(run_id) FROM floodmark.runs")
        hint = f"The newest run is {newest}." if newest else "`floodmark warn` stores one."
        raise InputError(f"{run_id}: no such file, and no stored run has that id. {hint}")
    query = """SELECT landmark_id, rank, coalesce(district, district_id) FROM floodmark.warnings
               WHERE run_id = %s ORDER BY rank"""
    return connection.execute(query, [run_id]).fetchall()
