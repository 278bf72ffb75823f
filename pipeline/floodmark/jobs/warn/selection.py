"""Narrowing a report to a district, a box or a threat, and to what may be published."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from floodmark.errors import InputError, NotFoundError
from floodmark.options import THREATS, Threat
from floodmark.report import LandmarkWarning, Report
from floodmark.text import suggestion
from floodmark.warning.assessment import shown_attributes


@dataclass(frozen=True)
class Box:
    west: float
    south: float
    east: float
    north: float
    is_local: bool

    @classmethod
    def parse(cls, text: str, *, is_local: bool) -> "Box":
        """Read a box as RFC 7946 has it: a west beyond its east crosses the 180th meridian.

        >>> Box.parse("177,-20,-178,-16", is_local=False).holds(-179.5, -17)
        True
        """
        try:
            west, south, east, north = map(float, text.split(","))
        except ValueError:
            west = south = east = north = math.nan
        fits = west <= east if is_local else south >= -90 and north <= 90
        if not (math.isfinite(west + south + east + north) and south <= north and fits):
            unit = "metres" if is_local else "degrees, longitude first"
            raise InputError(f"bbox cannot be {text!r}. Give west,south,east,north in {unit}.")
        return cls(west, south, east, north, is_local)

    def holds(self, x: float, y: float) -> bool:
        if not self.south <= y <= self.north:
            return False
        if self.is_local:
            return self.west <= x <= self.east
        width = self.east - self.west
        return width >= 360 or (x - self.west) % 360 <= width % 360


def with_shown_columns(report: Report, names: Sequence[str]) -> Report:
    """Return a report that may be published: with only the attributes that were named."""
    warnings, also_flooded = (
        [replace(one, attributes=shown_attributes(one.attributes, names)) for one in listed]
        for listed in (report.warnings, report.also_flooded)
    )
    return replace(report, warnings=warnings, also_flooded=also_flooded)


def select_warnings(
    report: Report, district: str | None, box: Box | None, min_threat: Threat | None = None
) -> list[LandmarkWarning]:
    """Return the warnings in the district and the box. Given a threat, the worst come first."""
    warnings = report.warnings
    if min_threat:
        wanted = THREATS[: THREATS.index(min_threat) + 1]
        warnings = [one for one in (*warnings, *report.also_flooded) if one.threat in wanted]
        warnings.sort(key=lambda one: one.threat_rank)
    ids = None if district is None else _district_ids(report, district)
    return [
        warning
        for warning in warnings
        if (ids is None or warning.district_id in ids)
        and (box is None or box.holds(warning.x, warning.y))
    ]


def _district_ids(report: Report, wanted: str) -> set[str]:
    """A district that does not exist is an error: no warnings would read as no flooding."""
    names = {one.district_id: one.district or "" for one in report.districts if one.district_id}
    if wanted in names:
        return {wanted}
    if namesakes := {id_ for id_, name in names.items() if name == wanted}:
        return namesakes
    hint = suggestion(wanted, names.values()) if names else "It was made with no districts."
    raise NotFoundError(f"Run {report.run_id} has no district {wanted!r}. {hint}")
