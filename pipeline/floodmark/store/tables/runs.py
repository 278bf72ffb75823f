"""Runs: a flood's wet cells, and the warnings that they gave.

The large tables are partitioned by blocks of runs, so that old ones are dropped cheaply. They
have no foreign keys, which would be checked for each row while a forecast waits.
"""

from datetime import datetime
from typing import Any

from sqlalchemy.orm import Mapped, mapped_column

from floodmark.store.tables.base import (
    Base,
    Big,
    Bigs,
    Doubles,
    Key,
    Now,
    Reals,
    Serial,
    part_of,
    refers_to,
)


class Run(Base):
    __tablename__ = "run"

    id: Mapped[Serial]
    created_at: Mapped[Now]
    forecast: Mapped[str | None] = mapped_column(comment="The scheduled job's name for its series.")
    forecast_at: Mapped[datetime | None]
    source: Mapped[str]
    format: Mapped[str]
    method: Mapped[str]
    engine: Mapped[str]
    rank_by: Mapped[str]
    lang: Mapped[str]
    min_depth_m: Mapped[float]
    radius_m: Mapped[float]
    merge_m: Mapped[float]
    mesh_id: Mapped[int] = refers_to("dataset")
    landmark_set_id: Mapped[int] = refers_to("dataset")
    barrier_set_id: Mapped[int | None] = refers_to("dataset")
    obstacle_set_id: Mapped[int | None] = refers_to("dataset")
    detour: Mapped[str | None]
    district_set_id: Mapped[int | None] = refers_to("dataset")
    index_id: Mapped[int | None] = refers_to("pair_index")
    started_at: Mapped[datetime | None]
    utc_offset_s: Mapped[int | None] = mapped_column(comment="The zone of started_at.")
    step_count: Mapped[int]
    wet_cell_count: Mapped[Big]
    wet_area_m2: Mapped[float]
    max_depth_m: Mapped[float | None]
    depth_is_lower_bound: Mapped[bool]
    dry_outside: Mapped[bool]
    unknown_cell_count: Mapped[Big]
    unknown_ranges: Mapped[Bigs] = mapped_column(
        comment="Start, stop, start, stop ... of cell ids."
    )
    warning_count: Mapped[int] = mapped_column(server_default="0")
    uncovered_area_m2: Mapped[float | None]
    digest_area_m2: Mapped[float | None]
    notes: Mapped[list[str]] = mapped_column(server_default="{}")
    is_covered: Mapped[bytes | None] = mapped_column(comment="A bit for each wet cell.")
    flooded_landmarks: Mapped[Bigs | None]
    unknown_landmarks: Mapped[Bigs | None]
    threat_counts: Mapped[dict[str, Any] | None]
    close_m: Mapped[float]
    has_times: Mapped[bool | None]
    member_count: Mapped[int | None]
    is_partial: Mapped[bool] = mapped_column(server_default="false")
    shown_columns: Mapped[list[str]] = mapped_column(server_default="{}")
    list_by: Mapped[str]
    step_times_s: Mapped[Reals | None]
    duration_s: Mapped[float | None]
    zone_name: Mapped[str | None]


class RunDistrict(Base):
    __tablename__ = "run_district"

    run_id: Mapped[Key] = part_of("run")
    position: Mapped[Key]
    district_id: Mapped[str | None]
    district: Mapped[str | None]
    area_m2: Mapped[float]
    cell_count: Mapped[Big]
    warning_count: Mapped[int]
    threat_counts: Mapped[dict[str, Any]]


class RunDepths(Base):
    """The depth at a flooded landmark at each of its run's ``step_times_s``. NaN is unknown."""

    __tablename__ = "run_depths"

    run_id: Mapped[Key] = part_of("run")
    landmark: Mapped[Key]
    depth_m: Mapped[Reals]


class _ByRun(Base):
    __abstract__ = True
    __table_args__ = ({"postgresql_partition_by": "RANGE (run_id)"},)

    run_id: Mapped[Key] = mapped_column(sort_order=-1)


class RunCells(_ByRun):
    """A slice of a run's wet cells, as arrays in step. NaN is an unknown depth or arrival."""

    __tablename__ = "run_cells"

    part: Mapped[Key]
    cell: Mapped[Bigs]
    area_m2: Mapped[Doubles]
    depth_m: Mapped[Reals | None]
    arrival_s: Mapped[Reals | None]


class RunDetours(_ByRun):
    """For a run with no index, the pairs that hindrances lengthen, or drop (to infinity)."""

    __tablename__ = "run_detours"

    part: Mapped[Key]
    cell: Mapped[Bigs]
    landmark: Mapped[Bigs]
    distance_m: Mapped[Reals]


class LandmarkWarning(_ByRun):
    __tablename__ = "warning"

    landmark: Mapped[Key]
    rank: Mapped[int]
    area_m2: Mapped[float]
    cell_count: Mapped[Big]
    nearest_m: Mapped[float]
    nearest_sector: Mapped[str]
    max_depth_m: Mapped[float | None]
    depth_at_landmark_m: Mapped[float | None]
    under_water: Mapped[bool | None]
    arrival_s: Mapped[float | None]
    district_id: Mapped[str | None]
    district: Mapped[str | None]
    district_rank: Mapped[int | None]
    digest_rank: Mapped[int | None]
    digest_area_m2: Mapped[float | None]
    label: Mapped[str]
    message: Mapped[str]
    threat: Mapped[str]
    threat_rank: Mapped[int]
    short_message: Mapped[str | None]
    probability: Mapped[float | None]
    wet_share: Mapped[float | None]
    floods_s: Mapped[float | None]
    peaks_s: Mapped[float | None]
    drains_s: Mapped[float | None]


class RunSectors(_ByRun):
    """The eight sectors of a warning, from north. One with no cells has NaN for its means."""

    __tablename__ = "run_sectors"

    landmark: Mapped[Key]
    area_m2: Mapped[Doubles]
    cell_count: Mapped[Bigs]
    distance_m: Mapped[Doubles]
    bearing_deg: Mapped[Doubles]
