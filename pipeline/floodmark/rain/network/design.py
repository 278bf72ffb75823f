"""What a design returns. Fields have the names of the JSON output; unknown is None.

Positions are in the gauges' CRS. A variance is the mean of the basins' kriging variances, weighted
by area, in the variogram's units.
"""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(kw_only=True)
class Step:
    """One gauge added or removed."""

    step: int
    gauge_id: str | None = None
    """None for a new site."""
    name: str | None = None
    x: float
    y: float
    gauge_count: int
    variance: float
    """After this step and all before it."""


@dataclass(kw_only=True)
class GaugeWorth:
    """What one gauge is worth to the network, with all the others as they are."""

    rank: int
    gauge_id: str
    name: str | None
    x: float
    y: float
    variance_change: float | None
    """The rise if a working gauge is lost, or the fall (below zero) if a silent one is repaired.
    None for the only gauge, without which there is no estimate."""


@dataclass(kw_only=True)
class BasinChange:
    basin: str
    area_share: float
    variance_before: float
    variance_after: float


@dataclass(kw_only=True)
class Scenario:
    """The design repeated under another anisotropy."""

    azimuth_deg: float
    minor_range_m: float
    minor_share: float
    """The minor range over the major."""
    variance_before: float
    variance_after: float
    main_design_variance: float
    """What the main design would leave, if this anisotropy were the true one."""
    steps: list[Step]


@dataclass(kw_only=True)
class NetworkDesign:
    """Gauges to add or to remove, in order."""

    design_id: int | None = None
    """None when the design was not stored."""
    action: Literal["add", "remove"]
    crs: str
    scaled: bool
    """Whether variances are shares of an hour's spatial variance, and not mm²."""
    gauge_count: int
    """Before any step."""
    variance_before: float
    variance_after: float
    target_met: bool | None = None
    steps: list[Step]
    basins: list[BasinChange]
    ranking: list[GaugeWorth] = field(default_factory=list)
    """Every working gauge, the costliest to lose first."""
    repairs: list[GaugeWorth] = field(default_factory=list)
    """The gauges that were left out as silent, the most worth repairing first."""
    scenarios: list[Scenario] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
