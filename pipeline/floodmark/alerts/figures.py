"""What a forecast says of one place, and when that differs enough from the last message to be told.

Each forecast is compared with what was last announced, never with the forecast before it. So slow
growth adds up until it is told. Easing needs a larger change than worsening, so that a figure that
hovers sends one message and not many.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime, timedelta
from typing import Any

from floodmark.alerts.policy import (
    Policy,
    Severity,
    Urgency,
    severity_level,
    threat_level,
    urgency_level,
)
from floodmark.options import Threat
from floodmark.report import CLOSE_M

_LEAST_SOONER, _LONG_WHILE = timedelta(minutes=30), timedelta(hours=3)
_BEHIND_SEVERITY = ["severity", "depth_m", "hectare_depth_m"]


@dataclass(frozen=True, kw_only=True)
class Figures:
    """The flood at one place. Times are ISO 8601 text, as they are stored."""

    severity: Severity
    urgency: Urgency
    area_m2: float
    depth_m: float | None
    """The depth behind the severity."""
    under_water: bool
    nearest_m: float
    sectors_m2: Mapping[str, float]
    scenario: str | None = None
    threat: Threat = "nearby"
    depth_at_landmark_m: float | None = None
    hectare_depth_m: float | None = None
    """The greatest depth that is reached over a hectare of its cells."""
    probability: float | None = None
    onset: str | None = None
    """When a flooded place itself floods; for a dry one, when water arrives nearby."""
    floods_at: str | None = None
    peaks_at: str | None = None
    falls_at: str | None = None
    """From when the water at the place is below its peak, and does not rise again."""
    drains_at: str | None = None

    @property
    def direction(self) -> str | None:
        return max(self.sectors_m2, key=self.sectors_m2.__getitem__, default=None)

    @property
    def is_likely(self) -> bool:
        return self.scenario is None and (self.probability is None or self.probability > 0.5)

    @property
    def harm(self) -> tuple[int, int]:
        """A key that is greater for worse news."""
        return severity_level(self.severity), threat_level(self.threat)


@dataclass(frozen=True, kw_only=True)
class Content(Figures):
    """All that a message needs, so that an alert can be renewed or ended without its run."""

    landmark_id: str
    name: str | None
    x: float
    y: float
    district: str | None
    forecast_at: str
    labels: Mapping[str, str]
    """What to call the landmark, by language."""
    descriptions: Mapping[str, str]
    polygons: list[str]
    geocodes: Mapping[str, str]
    threat_rank: int | None = None
    kind: str | None = None
    district_id: str | None = None
    other_ids: Sequence[str] = ()
    """Of the rows that list the same place again."""
    other_kinds: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    """Those of the landmark's own columns that the operator has named."""
    blank_columns: Sequence[str] = ()
    """Those that an instruction names and the list has, but that are blank for this place."""
    depth_is_lower_bound: bool = False
    is_easing: bool = False
    """Whether the news is that there is less water than the message before said."""


def content_of(stored: Mapping[str, Any]) -> Content:
    """Load what any version stored. Each field added since the first release has a default."""
    # Version 0.1.0 had no threats, and one depth for the place and the water near it.
    is_close = stored["nearest_m"] <= CLOSE_M
    threat = "flooded" if stored["under_water"] else "close" if is_close else "nearby"
    stored = {"threat": threat, "hectare_depth_m": stored["depth_m"], **stored}
    return Content(**{one.name: stored[one.name] for one in fields(Content) if one.name in stored})


@dataclass(frozen=True, kw_only=True)
class Change:
    """How a forecast's figures differ from those that were last told."""

    told: Figures
    now: Figures
    cautious: Figures
    """The new figures with the water a little deeper and nearer. Easing is judged by these."""
    may_ease: bool
    """Whether the forecast is whole, present, and sees all of the ground that was warned of."""
    since: datetime
    """The forecast's time. Water that was due before it is simply there."""
    policy: Policy

    @property
    def is_worse(self) -> bool:
        told, now = self.told, self.now
        told_lead, now_lead = self._leads
        told_own_m = told.depth_at_landmark_m or (told.depth_m if told.under_water else 0)
        return (
            severity_level(now.severity) > severity_level(told.severity)
            or threat_level(now.threat) > threat_level(told.threat)
            or urgency_level(now.urgency) > urgency_level(told.urgency)
            or _is_deeper(now.depth_at_landmark_m, told_own_m, 0.2, 1.25)
            or (
                now.under_water
                and self._class_of(now.depth_at_landmark_m) > self._class_of(told_own_m)
            )
            or _is_deeper(now.depth_at_landmark_m, told_own_m, 0.5, 1)
            or _is_deeper(now.hectare_depth_m, told.hectare_depth_m, 0.5, 1.5)
            or told_lead - now_lead >= min(max(told_lead / 4, _LEAST_SOONER), _LONG_WHILE)
            or (now.area_m2 > 0 and now.area_m2 >= told.area_m2 * (1 + self.policy.area_change))
            or _is_much_nearer(now, told)
            or (now.direction is not None and now.direction not in told.sectors_m2)
            or (now.is_likely and not told.is_likely)
        )

    @property
    def has_eased(self) -> bool:
        told, now = self.told, self.now
        return self.may_ease and (
            self._is_less_severe
            or self._is_less_threatened
            or _is_deeper(told.depth_at_landmark_m, now.depth_at_landmark_m, 0.3, 1.5)
            or (told.area_m2 > 0 and now.area_m2 * (1 + self.policy.area_change) <= told.area_m2)
        )

    @property
    def is_easing(self) -> bool:
        """Whether the place itself is better off, which less water elsewhere does not make it."""
        told, now = self.told, self.now
        if self.is_worse or not self.has_eased:
            return False
        if now.under_water:
            return (now.depth_at_landmark_m or 0) < (told.depth_at_landmark_m or 0)
        is_deeper = (now.hectare_depth_m or 0) > (told.hectare_depth_m or 0)
        return told.under_water or not (is_deeper or now.nearest_m < told.nearest_m - 1)

    @property
    def has_shifted(self) -> bool:
        """Whether the last message misleads about where or when, or about what it rests on."""
        told, now = self.told, self.now
        largest_m2 = max(now.sectors_m2.values(), default=0)
        return self.may_ease and (
            now.sectors_m2.get(told.direction or "", 0) < largest_m2 / 2
            or self._is_later
            or now.scenario != told.scenario
        )

    @property
    def to_tell(self) -> Figures:
        """The new figures, but no milder than the last in any way that has not been proved."""
        told, now, kept = self.told, self.now, list[str]()
        if severity_level(now.severity) < severity_level(told.severity):
            kept += [] if self.may_ease and self._is_less_severe else _BEHIND_SEVERITY
        if threat_level(now.threat) < threat_level(told.threat) and not (
            self.may_ease and self._is_less_threatened
        ):
            kept += ["threat", "under_water", "depth_at_landmark_m", "nearest_m", "probability"]
            kept += ["onset", "floods_at", "peaks_at", "falls_at", "drains_at"]
        if urgency_level(now.urgency) < urgency_level(told.urgency):
            kept += [] if self.may_ease and self._is_later else ["urgency"]
        if not self.may_ease:
            told_lead, now_lead = self._leads
            kept += ["area_m2"] * (now.area_m2 < told.area_m2)
            kept += ["nearest_m"] * (now.nearest_m > told.nearest_m)
            kept += ["onset", "floods_at"] * (now_lead > told_lead)
            for depth in ("depth_at_landmark_m", "hectare_depth_m"):
                kept += [depth] * ((getattr(now, depth) or 0) < (getattr(told, depth) or 0))
        return replace(now, **{name: getattr(told, name) for name in kept})

    def _class_of(self, depth_m: float | None) -> int:
        return severity_level(self.policy.severity.of(depth_m or 0))

    @property
    def _is_less_severe(self) -> bool:
        """The water must have fallen: another scale, or another version's, eases nothing."""
        told, cautious = self.told, self.cautious
        has_fallen = self._is_less_threatened or any(
            (getattr(cautious, depth) or 0) < (getattr(told, depth) or 0)
            for depth in ("depth_at_landmark_m", "hectare_depth_m")
        )
        is_lower = severity_level(cautious.severity) < severity_level(told.severity)
        return is_lower and has_fallen and self.now.depth_m is not None

    @property
    def _is_less_threatened(self) -> bool:
        return threat_level(self.cautious.threat) < threat_level(self.told.threat)

    @property
    def _is_later(self) -> bool:
        told_lead, now_lead = self._leads
        return now_lead - told_lead >= _LONG_WHILE

    @property
    def _leads(self) -> tuple[timedelta, timedelta]:
        """The time until the water, as told and as now; zeros if the two cannot be compared."""
        told, now, zero = self.told, self.now, timedelta(0)
        if not (told.onset and now.onset) or told.under_water != now.under_water:
            return zero, zero
        return (
            max(zero, datetime.fromisoformat(told.onset) - self.since),
            max(zero, datetime.fromisoformat(now.onset) - self.since),
        )


def _is_deeper(one_m: float | None, other_m: float | None, by_m: float, times: float) -> bool:
    if one_m is None or other_m is None:
        return False
    return one_m + 1e-9 >= max(other_m + by_m, other_m * times)


def _is_much_nearer(one: Figures, other: Figures) -> bool:
    return one.nearest_m < min(other.nearest_m / 2, other.nearest_m - 100)
