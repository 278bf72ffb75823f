"""What a pass of the scheduled job returns."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class TakenResult:
    """A file that was new to the job, or a scenario's map that the rain called for."""

    forecast: str
    path: str
    forecast_at: datetime
    state: Literal["used", "late", "failed"]
    run_id: int | None = None
    message_count: int = 0
    error: str | None = None


@dataclass(kw_only=True)
class DeliveryReport:
    delivered_count: int = 0
    failed_count: int = 0
    """Given up for good, until they are replayed."""
    pending_count: int = 0
    """Left in the outbox for later."""
    errors: list[str] = field(default_factory=list)
    """What the operator must mend: a bad file, say, or a secret that is not set."""


@dataclass(kw_only=True)
class JobReport(DeliveryReport):
    """What one pass did."""

    forecast: str
    results: list[TakenResult] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    """Files that are still being written."""
    message_count: int = 0
    draft_count: int = 0
    """Messages that wait for approval."""
