"""All that a run concludes, worked out once from the join and read by everything else."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from floodmark.arrays import Bools, Ints
from floodmark.geometry.features import Features
from floodmark.options import Method, RankBy
from floodmark.report import CLOSE_M, LandmarkWarning, Report
from floodmark.warning.flood import Flood
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.members import Members


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """The options that shape an assessment."""

    method: Method
    radius_m: float
    rank_by: RankBy
    lang: str
    digest: int | None = None
    top: int | None = None
    close_m: float = CLOSE_M
    shown_columns: Sequence[str] = ()
    """Those of the landmarks' own columns that may reach the web, the map and messages."""
    list_by: RankBy = field(default="threat", compare=False)
    """The order of the table and the map: by threat, unless another ranking was asked for."""

    @property
    def reach_m(self) -> float:
        """Only c2l has a radius. The other methods give a landmark water at any distance."""
        return self.radius_m if self.method == "c2l" else math.inf

    def shown(self, attributes: Mapping[str, str]) -> dict[str, str]:
        return shown_attributes(attributes, self.shown_columns)


def shown_attributes(attributes: Mapping[str, str], names: Sequence[str]) -> dict[str, str]:
    """Keep the attributes that the operator has named. The others may be personal."""
    wanted = {name.casefold() for name in names}
    return {name: text for name, text in attributes.items() if name.casefold() in wanted}


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """One flood and what it means, whether fresh from a join or loaded from the database."""

    report: Report
    """With every warning, whatever the digest and ``top`` say."""
    positions: Ints
    """Where among the landmarks each of the report's ``warnings`` and ``also_flooded`` stands."""
    criteria: Criteria
    flood: Flood
    landmarks: Landmarks
    features: Mapping[str, Features]
    """Barriers, obstacles and districts, by kind."""
    covered: Bools
    """Which wet cells count for some landmark."""
    is_flooded: Bools
    is_known: Bools
    """Which landmarks the result shows to be either flooded or dry."""
    members: Members | None = None
    """Each landmark's wet cells, if the join kept them. They are not saved."""

    @property
    def order(self) -> Ints:
        """The positions of the report's ``warnings`` alone."""
        return self.positions[: len(self.report.warnings)]

    @cached_property
    def places(self) -> list[tuple[int, LandmarkWarning]]:
        """Every place that has a threat, worst first, with its position among the landmarks."""
        warnings = [*self.report.warnings, *self.report.also_flooded]
        both = zip(self.positions.tolist(), warnings, strict=True)
        return sorted(both, key=lambda place: place[1].threat_rank)

    def listed(self) -> list[tuple[int, LandmarkWarning]]:
        """Return every warning in the order for people, with the number that it goes by."""
        if self.criteria.list_by == "threat":
            return [(warning.threat_rank, warning) for _, warning in self.places]
        return [(w.rank, w) for w in (*self.report.warnings, *self.report.also_flooded)]

    def shortened(self) -> Report:
        """Return the report with only the warnings that the digest and ``top`` ask for."""
        warnings = self.report.warnings
        if self.criteria.digest:
            picked = {w.digest_rank: w for w in warnings if w.digest_rank}
            warnings = [picked[rank] for rank in sorted(picked)]
        return replace(self.report, warnings=warnings[: self.criteria.top])
