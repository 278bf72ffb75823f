"""What one run says about each place, in the terms of alerts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from floodmark.alerts.figures import Figures
from floodmark.alerts.ground import is_known
from floodmark.alerts.life import Absence, Alert
from floodmark.alerts.places import Places, places_of
from floodmark.alerts.policy import Policy, threat_level
from floodmark.arrays import Floats, Ints
from floodmark.geometry.cells import Cells
from floodmark.report import LandmarkWarning
from floodmark.warning.assessment import Assessment
from floodmark.warning.flood import Flood, shortest_float

# Cells that make up a hectare on the map fall a little short of one on the ground.
_HECTARE_M2 = 10_000 * 0.997
# A figure that hovers at a threshold must fall to this share of it before an alert eases.
_SEVERITY_MARGIN, _THREAT_MARGIN = 0.9, 0.75
_SLIP = timedelta(days=7)
"""A result dated further ahead than this has a wrong date, and is no forecast for that day."""


@dataclass(frozen=True, kw_only=True)
class Basis:
    """What a run rests on: a model's forecast, or a scenario that the rain has reached."""

    at: datetime
    moment: str | None = None
    """Names the forecast, where its time is not enough."""
    counts: bool = True
    """False for an earlier forecast again, which must not count twice towards an all-clear."""
    is_certain: bool = True
    """False when it may not be whole and present. Then it can bring only bad news."""
    lacks_files: bool = False
    """Whether files of this forecast that were read before are gone. Then it eases nothing."""
    is_silent: bool = False
    """Whether a newer result is about to speak for it."""
    is_newest: bool = True
    """False while another result waits, which may flood what this one would clear."""
    scenario: str | None = None
    rain: Mapping[str, Any] | None = None
    """For a scenario, the values of its sentence, and ``until``: when its rain had fallen."""
    spike: Mapping[str, Any] | None = None
    """For a scenario that only one gauge's lone spike reaches: its ``gauge`` and its ``rain``."""

    @property
    def name(self) -> str:
        return self.moment or f"{self.at.timestamp():.0f}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """A whole run, before any digest or ``top``."""

    assessment: Assessment
    mesh_id: int
    min_depth_m: float
    fetch_mesh: Callable[[int], Cells]
    read_again: Callable[[float], Flood]
    """Gives the flood as it is under another ``min_depth``."""
    basis: Basis
    policy: Policy
    now: datetime
    _depths: dict[int, tuple[float | None, float | None]] = field(default_factory=dict, init=False)

    @cached_property
    def places(self) -> Places:
        return places_of(self.assessment.landmarks)

    @cached_property
    def warnings(self) -> dict[int, LandmarkWarning]:
        """By place, worst first. Of the rows that list one place, the worst speaks for all."""
        warnings = dict(self.assessment.places)
        return {place: warnings[row] for place, row in self.rows.items()}

    @cached_property
    def rows(self) -> dict[int, int]:
        """The row that speaks for each warned place."""
        rows: dict[int, int] = {}
        for row, _ in self.assessment.places:
            rows.setdefault(self.places.place_of[row], row)
        return rows

    @cached_property
    def chosen(self) -> set[int]:
        """The places at which an alert may begin. One that is open is updated in any case."""
        policy = self.policy
        listed = {warning.landmark_id for warning in self.assessment.shortened().warnings}
        always = np.inf if policy.always == "never" else threat_level(policy.always)
        return {
            self.places.place_of[row]
            for row, warning in self.assessment.places
            if (level := threat_level(warning.threat)) >= threat_level(policy.min_threat)
            and (
                level >= always
                or (warning.landmark_id in listed and warning.area_m2 >= policy.min_area)
            )
        }

    def figures(self, place: int, *, is_cautious: bool = False) -> Figures:
        """Return the flood at a warned place; if cautious, a little deeper and nearer."""
        warning, flood = self.warnings[place], self.assessment.flood
        threat, own_m = warning.threat, warning.depth_at_landmark_m
        if is_cautious and (own_m or 0) > self.min_depth_m * _THREAT_MARGIN:
            threat = "flooded"
        elif is_cautious and warning.nearest_m * _THREAT_MARGIN <= self.assessment.criteria.close_m:
            threat = max(threat, "close", key=threat_level)

        if place not in self._depths:
            self._depths[place] = self._depths_nearby(place)
        hectare_m, shallowest_m = self._depths[place]
        if is_cautious:
            own_m, hectare_m = (depth and depth / _SEVERITY_MARGIN for depth in (own_m, hectare_m))
        scale = self.policy.severity
        severity, depth_m = scale.at_place(own_m, hectare_m, is_flooded=threat == "flooded")
        if flood.depth_m is None or not (depth_m or shallowest_m):
            severity = scale.unknown

        floods_at = self._time(warning.floods_s)
        onset = floods_at or self._time(warning.arrival_s)
        urgency = self.policy.urgency.of(None if onset is None else onset - self.now)
        peaks_at, drains_at = self._time(warning.peaks_s), self._time(warning.drains_s)
        return Figures(
            severity=severity,
            # A scenario has no clock, but its rain has already fallen.
            urgency="Expected" if self.basis.scenario else urgency,
            area_m2=warning.area_m2,
            depth_m=depth_m or shallowest_m,
            under_water=warning.threat == "flooded",
            nearest_m=warning.nearest_m,
            sectors_m2={sector.sector: sector.area_m2 for sector in warning.sectors},
            scenario=self.basis.scenario,
            threat=threat,
            depth_at_landmark_m=own_m,
            hectare_depth_m=hectare_m,
            probability=warning.probability,
            onset=_text(onset),
            floods_at=_text(floods_at),
            peaks_at=_text(peaks_at),
            falls_at=_text(self._time(self._falls_s(place))),
            drains_at=_text(drains_at),
        )

    def wet_until(self, place: int) -> datetime | None:
        """Return the last time for which this run has water at a place, as far as it is known.

        That is when a flooded place drains, or else the end of the result; and for a dry place,
        when the last of the water near it arrives.
        """
        warning, flood = self.warnings[place], self.assessment.flood
        if self.basis.scenario or self.basis.at > self.now + _SLIP:
            return None
        if flood.arrival_s is None or flood.step_times_s is None:
            return max(self.basis.at, flood.started_at or self.basis.at)
        last_s = float(np.fmax.reduce(flood.arrival_s[self.members(place)], initial=0))
        if warning.threat == "flooded":
            last_s = max(last_s, warning.drains_s or float(flood.step_times_s[-1]))
        return self._time(last_s)

    def wet_ids(self, place: int) -> Ints:
        """Return the cells that count for a place, and its own if that is wet."""
        flood, own = self.assessment.flood, self._own_cells[[self.rows[place]]]
        is_flooded = self.warnings[place].threat == "flooded"
        return np.append(flood.wet[self.members(place)], own[flood.is_wet(own) & is_flooded])

    def members(self, place: int) -> Ints:
        """Return where among the wet cells are those that count for a place."""
        assert self.assessment.members is not None
        return self.assessment.members[self.rows[place]]

    def may_ease(self, alert: Alert) -> bool:
        """Tell whether this run is proof of what has become of all the ground of an alert."""
        flood, ground = self.assessment.flood, alert.ground
        if not self.basis.is_certain or self.basis.lacks_files or self._is_place_unseen(alert):
            return False
        if self._hides_shallow_water(alert):
            return False
        if not len(flood.unknown) and (flood.dry_outside or set(ground.runs) <= {self.mesh_id}):
            return True
        ids = ground.cells_in(flood.cells, self.mesh_id, self.fetch_mesh)
        return ids is not None and is_known(flood, ids)

    def absence(self, alert: Alert) -> Absence:
        """Say why a place that has an alert has no warning."""
        if (row := self.places.row_of.get(alert.landmark_key)) is None:
            return Absence.LANDMARK_REMOVED
        flood = self.assessment.flood
        ids = alert.ground.cells_in(flood.cells, self.mesh_id, self.fetch_mesh)
        if ids is None or flood.is_partial or self._is_place_unseen(alert):
            return Absence.UNKNOWN
        if not len(ids):  # it was closed by a wrong clock, and its ground was let go
            least_m = self.min_depth_m if alert.min_depth_m is None else alert.min_depth_m
            seen = self.read_again(least_m) if least_m < self.min_depth_m else flood
            is_hidden = len(seen.wet) > len(flood.wet)
            is_dry = self.assessment.is_known[row] and not (flood.unknown_count or is_hidden)
        else:
            is_dry = flood.is_dry(ids).all() and not self._hides_shallow_water(alert)
        return Absence.DRY if is_dry else Absence.UNKNOWN

    def _is_place_unseen(self, alert: Alert) -> bool:
        row = self.places.row_of[alert.landmark_key]
        return alert.content.under_water and not self.assessment.is_known[row]

    def _hides_shallow_water(self, alert: Alert) -> bool:
        """Tell whether some of an alert's ground is dry only because ``min_depth`` was raised."""
        if alert.min_depth_m is None or alert.min_depth_m >= self.min_depth_m:
            return False
        flood, finer = self.assessment.flood, self.read_again(alert.min_depth_m)
        is_same = finer.cells.fingerprint == flood.cells.fingerprint
        ids = alert.ground.cells_in(finer.cells, self.mesh_id if is_same else -1, self.fetch_mesh)
        if ids is None:
            return True
        wet = ids[finer.is_wet(ids)]
        here = wet if is_same else flood.cells.locate(*finer.cells.ground_centres(wet))
        return not flood.is_wet(here).all()

    @cached_property
    def _own_cells(self) -> Ints:
        landmarks = self.assessment.landmarks
        return self.assessment.flood.cells.locate(landmarks.x, landmarks.y)

    def _falls_s(self, place: int) -> float | None:
        """Return the first step after the last at which the place's water rises, is at its peak or
        is unknown. Between two tides it is not falling."""
        flood = self.assessment.flood
        depth_m = flood.probe_steps_m.get(self.rows[place])
        if depth_m is None or flood.step_times_s is None or np.isnan(depth_m).all():
            return None
        is_falling = (np.diff(depth_m, prepend=0) <= 0) & (depth_m < np.nanmax(depth_m))
        step = np.flatnonzero(~is_falling)[-1] + 1
        return float(flood.step_times_s[step]) if step < len(depth_m) else None

    def _depths_nearby(self, place: int) -> tuple[float | None, float | None]:
        """Return the hectare depth of a place's cells, and the shallowest of them."""
        flood, members = self.assessment.flood, self.members(place)
        if flood.depth_m is None:
            return None, None
        depth_m = flood.depth_m[members]
        shallowest_m = float(np.fmin.reduce(depth_m, initial=np.inf))
        if shallowest_m == np.inf:
            return None, None
        return hectare_depth(depth_m, flood.area_m2[members]), shortest_float(shallowest_m)

    def _time(self, seconds: float | None) -> datetime | None:
        """Steps that have no date count from the forecast's time."""
        start = self.assessment.flood.started_at or self.basis.at
        if seconds is None or self.basis.scenario:
            return None
        return (start.astimezone(self.now.tzinfo)) + timedelta(seconds=round(seconds))


def hectare_depth(depth_m: Floats, area_m2: Floats) -> float | None:
    """Return the greatest depth that is reached over at least a hectare; None if there is less.

    Unknown depths are left out.

    >>> hectare_depth(np.array([0.2, 5.0, np.nan, 0.4]), np.array([9e4, 100, 5e4, 9900]))
    0.4
    """
    deepest_first = np.argsort(-depth_m)[: np.count_nonzero(~np.isnan(depth_m))]
    reached = np.searchsorted(np.cumsum(area_m2[deepest_first]), _HECTARE_M2)
    if reached == len(deepest_first):
        return None
    return shortest_float(float(depth_m[deepest_first[reached]]))


def _text(time: datetime | None) -> str | None:
    return time.isoformat() if time else None
