"""What ``floodmark inspect`` finds. Fields have the names of the JSON output."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, TypeAlias

from shapely.geometry.base import BaseGeometry

from floodmark.options import FileKind


class Item(NamedTuple):
    """One point or feature as it was read, in ground coordinates."""

    row: int
    id: str
    name: str | None
    kind: str | None
    shape: BaseGeometry


class Interpretation(NamedTuple):
    """What one thing in a flood file, such as its unit, was taken to be, and why."""

    topic: str
    taken_as: str
    evidence: str


@dataclass(kw_only=True)
class _Summary:
    kind: FileKind
    format: str
    crs: str | None
    bounds: list[float] | None
    """West, south, east and north, in ground coordinates."""


@dataclass(kw_only=True)
class MeshSummary(_Summary):
    """The cells of a model."""

    cell_count: int


@dataclass(kw_only=True)
class FloodSummary(MeshSummary):
    """A flood result."""

    step_count: int
    started_at: datetime | None
    wet_cell_count: int
    wet_area_m2: float
    max_depth_m: float | None
    depth_is_lower_bound: bool
    unknown_cell_count: int


@dataclass(kw_only=True)
class _TableSummary(_Summary):
    encoding: str | None
    layer: str | None
    columns: list[str]
    used_columns: dict[str, str]
    """The column that gave the id, the name and so on."""


@dataclass(kw_only=True)
class PointsSummary(_TableSummary):
    """A table that was read as landmarks."""

    point_count: int
    named_count: int
    skipped: list[dict[str, object]]
    mended: list[dict[str, object]]
    doubtful: list[dict[str, object]]
    placeholders: list[list[int]]


@dataclass(kw_only=True)
class LayerSummary(_TableSummary):
    """A layer of polygons or lines."""

    feature_count: int
    vertex_count: int


@dataclass(kw_only=True)
class ReadingsSummary(_TableSummary):
    """A table of rain, which has no CRS and no bounds."""

    gauge_count: int
    reading_count: int
    missing_count: int
    durations: list[str]
    first_observed_at: datetime | None
    last_observed_at: datetime | None
    max_rain_mm: float | None


Summary: TypeAlias = MeshSummary | PointsSummary | LayerSummary | ReadingsSummary


@dataclass
class Inspection:
    """What was understood of one file."""

    summary: Summary
    items: list[Item] = field(default_factory=list)
    """Empty for a flood, a mesh or readings."""
    notes: list[str] = field(default_factory=list)
    interpretation: list[Interpretation] = field(default_factory=list)
    """For a flood, what each thing in it was taken to be."""
