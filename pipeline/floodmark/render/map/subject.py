"""What a map shows."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeAlias

from floodmark.warning.assessment import Assessment

DatedBy: TypeAlias = Literal["forecast", "scenario", "start", "file", "run"]


@dataclass(frozen=True, eq=False)
class MappedRun:
    """An assessment, with what heads its map."""

    assessment: Assessment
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
