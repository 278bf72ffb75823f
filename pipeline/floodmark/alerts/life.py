"""The life of an alert: which evidence calls for which message.

Any result can raise an alert or make it worse. An all-clear has one way in: ``clear_after`` whole
forecasts in a row know its ground to be dry, the last of them after ``clear_wait`` and after the
time for which water was forecast.
"""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import Literal, NamedTuple, TypeAlias

from floodmark.alerts.figures import Change, Content
from floodmark.alerts.ground import WarnedGround
from floodmark.alerts.policy import Policy

Reason: TypeAlias = Literal["new", "changed", "renewed", "cleared", "cancelled"]
State: TypeAlias = Literal["active", "cleared", "cancelled", "expired"]
News: TypeAlias = list[tuple["Alert", Reason]]


class Absence(Enum):
    """What a forecast says of an alert when it gives the landmark no warning."""

    DRY = auto()
    UNKNOWN = auto()
    LANDMARK_REMOVED = auto()


class Reference(NamedTuple):
    """An earlier message, as CAP cites it."""

    sender: str
    identifier: str
    sent: str


@dataclass(kw_only=True)
class Alert:
    """The flood at one place. A cancelled one stays open, or the next run would raise it again."""

    id: int = 0
    """Zero until it is stored."""
    landmark_key: str
    content: Content
    """What was last announced."""
    state: State = "active"
    is_open: bool = True
    began_at: datetime
    confirmed_at: datetime
    expires_at: datetime
    held_until: datetime
    ended_at: datetime | None = None
    wet_until: datetime | None = None
    """The last time for which water was forecast."""
    min_depth_m: float | None = None
    """The least ``min_depth`` under which it was warned. Its ground must be dry by that one."""
    dry_count: int = 0
    moment: str | None = None
    """Names the last forecast that spoke of it. All files of a forecast share one."""
    dry_count_before: int = 0
    """The count before that forecast; -1 if any file of that forecast floods the place."""
    proved_dry_at: datetime | None = None
    """When it earned its all-clear, which is sent once no newer result is waiting."""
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

    def reason_for(self, change: Change, now: datetime, *, has_moved: bool) -> Reason | None:
        """Say which message a forecast of its flood calls for. ``new`` is for another alert."""
        if change.is_worse or has_moved:
            return "new" if self.state == "cancelled" else "changed"
        if self.state == "cancelled":
            return None
        if change.has_eased or change.has_shifted:
            return "changed"
        is_due = self._has_under(change.policy.lifetime / 2, now)
        return "renewed" if change.may_ease and is_due else None

    def record_flood(
        self, moment: str, wet_until: datetime | None, now: datetime, policy: Policy
    ) -> None:
        """Take in a forecast that shows the flood, which starts the way to an all-clear again."""
        self.moment, self.dry_count, self.dry_count_before = moment, 0, -1
        self.confirmed_at, self.wet_until, self.proved_dry_at = now, wet_until, None
        if self.state == "active":
            self.held_until = max(now, wet_until or now) + policy.hold

    def record_absence(self, absence: Absence, moment: str, now: datetime, policy: Policy) -> None:
        """Take in a whole and present forecast without the flood. However many its files and
        corrections, it is one step towards an all-clear."""
        if moment != self.moment:
            self.moment, self.dry_count_before = moment, self.dry_count
        self.dry_count = self.dry_count_before + 1 if absence is Absence.DRY else 0
        if absence is Absence.LANDMARK_REMOVED:
            self.held_until = min(self.held_until, now)
        has_waited = now - self.confirmed_at >= policy.wait_to_clear or not policy.wait_to_clear
        is_past = self.wet_until is None or now >= self.wet_until
        is_proved = self.dry_count >= policy.clear_after and has_waited and is_past
        self.proved_dry_at = now if is_proved else None

    def clear(self, now: datetime) -> Reason | None:
        """Close an alert that is proved dry. One that was cancelled needs no message."""
        self.is_open, self.proved_dry_at = False, None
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
