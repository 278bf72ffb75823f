"""The life of an alert: which evidence calls for which message.

An all-clear has one way in: ``clear_after`` forecasts in a row that know its ground to be dry.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import Any, Literal, NamedTuple, TypeAlias

from floodmark.alerts.ground import WarnedGround
from floodmark.alerts.policy import Policy, Severity, Urgency, severity_level, urgency_level

Reason: TypeAlias = Literal["new", "changed", "renewed", "cleared", "cancelled"]
State: TypeAlias = Literal["active", "cleared", "cancelled", "expired"]
News: TypeAlias = list[tuple["Alert", Reason]]

# A depth that hovers at a threshold must fall this far below it before the severity drops.
_SEVERITY_MARGIN = 0.9


class Absence(Enum):
    """What a forecast says of an alert when it gives the landmark no warning."""

    DRY = auto()
    UNKNOWN = auto()
    LANDMARK_REMOVED = auto()


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What one forecast says of the flood at one landmark."""

    severity: Severity
    urgency: Urgency
    area_m2: float
    depth_m: float | None
    under_water: bool
    nearest_m: float
    sectors_m2: Mapping[str, float]
    scenario: str | None = None
    threat: str = "nearby"
    depth_at_landmark_m: float | None = None
    onset: str | None = None
    """When a flooded place itself floods; for a dry one, when water arrives nearby."""

    @property
    def direction(self) -> str:
        return max(self.sectors_m2, key=self.sectors_m2.__getitem__)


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
    floods_at: str | None = None
    peaks_at: str | None = None
    drains_at: str | None = None


def content_of(stored: Mapping[str, Any]) -> Content:
    """Load what any version stored. Each field added since the first release has a default."""
    stored = {"threat": "flooded" if stored["under_water"] else "nearby", **stored}
    return Content(**{one.name: stored[one.name] for one in fields(Content) if one.name in stored})


class Reference(NamedTuple):
    """An earlier message, as CAP cites it."""

    sender: str
    identifier: str
    sent: str


@dataclass(kw_only=True)
class Alert:
    """The flood at one landmark. A cancelled one stays open, lest the next run revive it."""

    id: int = 0
    """Zero until it is stored."""
    landmark_key: str
    content: Content
    """What was last announced."""
    state: State = "active"
    is_open: bool = True
    dry_count: int = 0
    began_at: datetime
    confirmed_at: datetime
    expires_at: datetime
    held_until: datetime
    ended_at: datetime | None = None
    references: list[Reference] = field(default_factory=list)
    """Its messages that have not expired."""
    ground: WarnedGround = field(default_factory=WarnedGround)

    @classmethod
    def begin(cls, key: str, content: Content, now: datetime, policy: Policy) -> "Alert":
        return cls(
            landmark_key=key,
            content=content,
            began_at=now,
            confirmed_at=now,
            expires_at=now + policy.lifetime,
            held_until=now + policy.hold,
        )

    def hear_flood(
        self, figures: Figures, now: datetime, policy: Policy, *, is_whole: bool
    ) -> Reason | None:
        """Take in a forecast that shows the flood. ``new`` closes this alert, for another.

        A forecast that is not whole is blind to some of the warned ground, so it cannot bring
        better news.
        """
        self.dry_count, self.confirmed_at = 0, now
        told = self.content
        if self.state == "cancelled":
            self.is_open = severity_level(figures.severity) <= severity_level(told.severity)
            return None if self.is_open else "new"
        self.held_until = now + policy.hold
        if _is_worse(told, figures, policy) or (is_whole and _is_other(told, figures, policy)):
            return "changed"
        return "renewed" if is_whole and self._has_under(policy.lifetime / 2, now) else None

    def no_milder(self, figures: Figures) -> Figures:
        """Return what to tell of a forecast that is not whole: the deep water may be unseen."""
        severity = max(figures.severity, self.content.severity, key=severity_level)
        return replace(figures, severity=severity)

    def hear_absence(
        self, absence: Absence, now: datetime, policy: Policy, *, counts: bool
    ) -> Reason | None:
        """Take in a forecast without the flood. One that only corrects the last does not count."""
        if absence is not Absence.DRY:
            self.dry_count = 0
            if absence is Absence.LANDMARK_REMOVED:
                self.held_until = min(self.held_until, now)
            return None
        self.dry_count += counts
        if self.dry_count < policy.clear_after or not counts:
            return None
        self.is_open = False
        if self.state == "cancelled":
            return None
        self.state, self.ended_at = "cleared", now
        return "cleared"

    def needs_renewal(self, now: datetime, policy: Policy) -> bool:
        """Tell whether to say it again with no news: to many readers, expiry looks like safety."""
        is_held = self.state == "active" and now < self.held_until
        return is_held and self._has_under(policy.lifetime / 4, now)

    def cancel(self, now: datetime, policy: Policy) -> None:
        self.state, self.ended_at, self.held_until = "cancelled", now, now + policy.hold

    def _has_under(self, time: timedelta, now: datetime) -> bool:
        return self.expires_at - now < time


def _is_worse(told: Figures, now: Figures, policy: Policy) -> bool:
    return (
        severity_level(now.severity) > severity_level(told.severity)
        or urgency_level(now.urgency) > urgency_level(told.urgency)
        or (now.under_water and not told.under_water)
        or now.area_m2 >= told.area_m2 * (1 + policy.area_change)
        or now.nearest_m < min(told.nearest_m / 2, told.nearest_m - 100)
        or now.direction not in told.sectors_m2
    )


def _is_other(told: Figures, now: Figures, policy: Policy) -> bool:
    """Tell whether the flood has eased or moved so much that the last message misleads."""
    with_margin = policy.severity.of(now.depth_m and now.depth_m / _SEVERITY_MARGIN)
    return (
        severity_level(with_margin) < severity_level(told.severity)
        or now.area_m2 * (1 + policy.area_change) <= told.area_m2
        or now.sectors_m2.get(told.direction, 0) < now.sectors_m2[now.direction] / 2
        or now.scenario != told.scenario
    )
