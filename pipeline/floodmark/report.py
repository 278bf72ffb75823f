"""What the jobs return. Fields have the names of the JSON output; unknown is None."""

from dataclasses import dataclass, field
from datetime import datetime

from floodmark.options import Threat

CLOSE_M = 100.0


@dataclass
class SectorWarning:
    """The water in one of the eight directions from a landmark."""

    sector: str
    area_m2: float
    cell_count: int
    distance_m: float
    """The mean of the cells' distances."""
    bearing_deg: float
    """Towards the mean of the cells' centres, clockwise from true north."""


@dataclass(kw_only=True)
class LandmarkWarning:
    """The water that counts for one landmark.

    This is the one table of a warning's fields: JSON, CSV, saving and loading all follow it.
    A new field goes last.
    """

    rank: int
    landmark_id: str
    name: str | None
    label: str = ""
    """What the message calls it: its name, or else its kind, with its id where that is needed."""
    kind: str | None
    x: float
    """Longitude, or metres when the CRS is local."""
    y: float
    area_m2: float
    cell_count: int
    nearest_m: float
    nearest_sector: str
    max_depth_m: float | None
    depth_at_landmark_m: float | None
    under_water: bool | None
    arrival_s: float | None
    """Seconds from the start of the model result until the first of its cells is wet."""
    arrives_at: datetime | None
    district_id: str | None = None
    district: str | None = None
    district_rank: int | None = None
    digest_rank: int | None = None
    digest_area_m2: float | None = None
    """The area that it adds to the landmarks before it in the digest."""
    message: str = ""
    sectors: list[SectorWarning]
    """Largest first."""
    threat: Threat = "nearby"
    threat_rank: int = 0
    short_message: str | None = None
    """The gist, to fit one SMS. A run stored by version 0.1.0 has none."""
    probability: float | None = None
    """The share of an ensemble's members in which it has this threat, or a worse one."""
    wet_share: float | None = None
    """The flooded share of its footprint, if it has one."""
    attributes: dict[str, str] = field(default_factory=dict)
    """Its other columns, less those that are blank."""
    floods_s: float | None = None
    """Seconds from the start of the model result until the landmark itself is flooded."""
    floods_at: datetime | None = None
    peaks_s: float | None = None
    peaks_at: datetime | None = None
    drains_s: float | None = None
    """None too if the result ends with the landmark in water."""
    drains_at: datetime | None = None


@dataclass(kw_only=True)
class DistrictFlood:
    """The water in one district. The entry with no id holds what lies in none."""

    district_id: str | None
    district: str | None
    area_m2: float
    cell_count: int
    warning_count: int
    threat_counts: dict[Threat, int] = field(default_factory=dict)


@dataclass(kw_only=True)
class Report:
    """One flood, and the warnings that it gives."""

    run_id: int | None
    """None when the run was not stored."""
    method: str
    landmark_count: int
    warning_count: int
    """How many landmarks are warned, whether or not ``warnings`` lists them all."""
    wet_cell_count: int
    wet_area_m2: float
    uncovered_area_m2: float
    """Flooded area that counts for no landmark."""
    unknown_cell_count: int
    max_depth_m: float | None
    depth_is_lower_bound: bool
    """Whether depths come from classes, and so mean "at least"."""
    started_at: datetime | None
    is_local: bool
    digest_area_m2: float | None = None
    digest_share: float | None = None
    notes: list[str] = field(default_factory=list)
    districts: list[DistrictFlood] = field(default_factory=list)
    warnings: list[LandmarkWarning]
    threat_counts: dict[Threat, int] = field(default_factory=dict)
    """How many landmarks have each threat, whether or not ``warnings`` lists them all."""
    close_m: float = CLOSE_M
    has_times: bool = False
    member_count: int | None = None
    """How many runs an ensemble has."""
    is_partial: bool = False
    """Whether the file is only a part of a result, so that the rest is unknown."""
    also_flooded: list[LandmarkWarning] = field(default_factory=list)
    """Landmarks in water for which the method counts no cell. They have no sectors."""
    duration_s: float | None = None
    """Seconds from the start of the model result to its last step."""


@dataclass(kw_only=True)
class IndexReport:
    """A cell-to-landmark index."""

    index_id: int
    is_new: bool
    cell_count: int
    landmark_count: int
    pair_count: int
    radius_m: float


@dataclass(kw_only=True)
class LoadReport:
    """A set that was loaded under a name."""

    kind: str
    name: str
    dataset_id: int
    item_count: int
    change: str
    """``new``, ``new version`` or ``unchanged``."""
