"""What a map shows."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeAlias

from floodmark.arrays import Bools
from floodmark.geometry.features import Features
from floodmark.report import Report
from floodmark.warning.flood import Flood
from floodmark.warning.landmarks import Landmarks

DatedBy: TypeAlias = Literal["forecast", "scenario", "start", "file", "run"]


@dataclass(frozen=True, eq=False, kw_only=True)
class MappedRun:
    """A run, fresh from a join or read back from the database."""

    report: Report
    """With all of its warnings: a landmark left out would look safe."""
    flood: Flood
    covered: Bools
    """Which wet cells count for some landmark."""
    landmarks: Landmarks
    features: Mapping[str, Features]
    """Barriers, obstacles and districts, by kind."""
    radius_m: float
    rank_by: str
    title: str
    dated_at: datetime
    """What the forecast's age counts from."""
    dated_by: DatedBy
    """Where that time came from, which the page says."""


def date_of(
    started_at: datetime | None, seen_at: datetime, seen_as: DatedBy
) -> tuple[datetime, DatedBy]:
    """Date a result with no forecast time by the earlier of its start and when it was seen.

    A start in the future says when the water comes, not how old the forecast is.
    """
    return (started_at, "start") if started_at and started_at <= seen_at else (seen_at, seen_as)
