"""What one run says about each landmark, in the terms of alerts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from floodmark.alerts.ground import WarnedGround, is_known
from floodmark.alerts.life import Absence, Content, Figures
from floodmark.alerts.outline import cap_polygons
from floodmark.alerts.policy import Policy
from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.languages import language_tags, phrasebook
from floodmark.geometry.cells import Cells
from floodmark.report import LandmarkWarning, Report
from floodmark.text import printable, suggestion
from floodmark.warning.assessment import Assessment
from floodmark.warning.flood import shortest_float
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.wording import Narrator, Phrasebook

_MATERIAL_MOVE_M = 100


@dataclass(frozen=True, kw_only=True)
class Basis:
    """What a run rests on: a model's forecast, or a scenario that the rain has reached."""

    at: datetime
    counts: bool = True
    """Whether it is a further forecast, and not a correction of the last."""
    is_certain: bool = True
    """False when a worse scenario may have been reached unseen. Then only bad news is heard."""
    scenario: str | None = None
    rain: Mapping[str, Any] | None = None
    """For a scenario, the values of its sentence, and ``until``: when its rain had fallen."""
    spike: Mapping[str, Any] | None = None
    """For a scenario that only one gauge's lone spike reaches: its ``gauge`` and its ``rain``."""

    def sentence(self, book: Phrasebook) -> str:
        if self.rain is None:
            return book.say("alert", "from_forecast", time=book.time(self.at))
        rain = book.say("alert", "from_scenario", time=book.time(self.rain["until"]), **self.rain)
        return book.join(
            [rain, book.say("alert", "from_spike", **self.spike) if self.spike else ""]
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """A whole run, before any digest or ``top``. Landmarks go by their keys."""

    assessment: Assessment
    mesh_id: int
    fetch_mesh: Callable[[int], Cells]
    basis: Basis
    policy: Policy
    now: datetime

    @property
    def report(self) -> Report:
        return self.assessment.report

    @cached_property
    def position(self) -> dict[str, int]:
        """Of twins with one key, the higher in rank speaks for both."""
        best_last = [*range(len(self._keys)), *self.assessment.order[::-1].tolist()]
        return {self._keys[at]: at for at in best_last}

    @cached_property
    def warnings(self) -> dict[str, LandmarkWarning]:
        """In order of rank."""
        keys, ranked = (
            self._keys,
            zip(self.assessment.order.tolist(), self.report.warnings, strict=True),
        )
        return {keys[at]: warning for at, warning in ranked if self.position[keys[at]] == at}

    def key_of(self, warning: LandmarkWarning) -> str:
        return self._keys[int(self.assessment.order[warning.rank - 1])]

    def key_now(self, key: str, told: Content) -> str:
        """Follow a landmark that has kept its name and position, but not its key.

        One row added with no id is enough to take the ids from a whole list.
        """
        if key in self.position:
            return key
        return self._key_of_place.get((told.name, told.x, told.y), key)

    def has_moved(self, key: str, told: Content) -> bool:
        """Tell whether a warned landmark now stands far from where its last message put it."""
        warning = self.warnings[key]
        if (warning.x, warning.y) == (told.x, told.y):
            return False
        x, y = np.array([warning.x, told.x]), np.array([warning.y, told.y])
        gap_m = np.linalg.norm(np.diff(self.assessment.landmarks.ground.to_space(x, y)))
        return bool(gap_m > _MATERIAL_MOVE_M)

    def wet_ids(self, key: str) -> Ints:
        return self.assessment.flood.wet[self._members(key)]

    def is_whole(self, ground: WarnedGround) -> bool:
        """Tell whether this run can see all of some ground."""
        flood = self.assessment.flood
        if not self.basis.is_certain:
            return False
        if not len(flood.unknown) and (flood.dry_outside or set(ground.runs) <= {self.mesh_id}):
            return True
        return (ids := self._cells_of(ground)) is not None and is_known(flood, ids)

    def absence(self, key: str, ground: WarnedGround) -> Absence:
        """Say why a landmark that had an alert has no warning."""
        if key not in self.position:
            return Absence.LANDMARK_REMOVED
        flood, ids = self.assessment.flood, self._cells_of(ground)
        is_under_water = self.assessment.is_flooded[self.position[key]]
        if ids is None or not len(ids) or is_under_water or not flood.is_dry(ids).all():
            return Absence.UNKNOWN
        return Absence.DRY

    def figures(self, key: str) -> Figures:
        warning, flood, members = self.warnings[key], self.assessment.flood, self._members(key)
        depths_m = [warning.depth_at_landmark_m or None]
        if flood.depth_m is not None:
            depths_m.append(weighted_median(flood.depth_m[members], flood.area_m2[members]))
        depth_m = max((depth for depth in depths_m if depth is not None), default=None)
        onset = self._onset(warning)
        urgency = self.policy.urgency.of(None if onset is None else onset - self.now)
        return Figures(
            severity=self.policy.severity.of(depth_m),
            # A scenario has no clock, but its rain has already fallen.
            urgency="Expected" if self.basis.scenario else urgency,
            area_m2=warning.area_m2,
            depth_m=depth_m,
            under_water=bool(warning.under_water),
            nearest_m=warning.nearest_m,
            sectors_m2={sector.sector: sector.area_m2 for sector in warning.sectors},
            scenario=self.basis.scenario,
            threat="flooded" if warning.under_water else "nearby",
            depth_at_landmark_m=warning.depth_at_landmark_m,
            onset=onset.isoformat() if onset else None,
        )

    def content(self, key: str, figures: Figures) -> Content:
        warning = self.warnings[key]
        descriptions = {}
        for lang, narrator in self._narrators.items():
            book = phrasebook(lang)
            descriptions[lang] = book.join([narrator.message(warning), self.basis.sentence(book)])
        cells = self.assessment.flood.cells
        return Content(
            **vars(figures),
            landmark_id=printable(warning.landmark_id),
            name=warning.name and printable(warning.name),
            x=warning.x,
            y=warning.y,
            district=warning.district and printable(warning.district),
            forecast_at=self.basis.at.isoformat(),
            kind=warning.kind and printable(warning.kind),
            district_id=warning.district_id and printable(warning.district_id),
            labels={lang: narrator.label(warning) for lang, narrator in self._narrators.items()},
            descriptions=descriptions,
            polygons=[] if self.report.is_local else cap_polygons(cells.measure(self.wet_ids(key))),
            geocodes=self.geocodes.get(warning.district_id or "", {}),
        )

    @cached_property
    def geocodes(self) -> dict[str, dict[str, str]]:
        """Each district's codes, by its id."""
        if (districts := self.assessment.features.get("districts")) is None:
            return {}
        columns = {column for row in districts.attributes for column in row}
        for name, column in self.policy.geocodes.items():
            if column not in columns:
                raise InputError(
                    f"The districts have no column {column!r} for the geocode {name}. "
                    + suggestion(column, sorted(columns))
                )
        return {
            id_: {name: printable(row.get(key, "")) for name, key in self.policy.geocodes.items()}
            for id_, row in zip(districts.ids, districts.attributes, strict=True)
        }

    @cached_property
    def _keys(self) -> list[str]:
        return landmark_keys(self.assessment.landmarks)

    @cached_property
    def _key_of_place(self) -> dict[tuple[str | None, float, float], str]:
        landmarks = self.assessment.landmarks
        names = (name and printable(name) for name in landmarks.names)
        places = zip(names, landmarks.x.tolist(), landmarks.y.tolist(), strict=True)
        return dict(zip(places, self._keys, strict=True))

    @cached_property
    def _narrators(self) -> dict[str, Narrator]:
        return {lang: Narrator(phrasebook(lang), self.report) for lang in language_tags()}

    def _members(self, key: str) -> Ints:
        assert self.assessment.members is not None
        return self.assessment.members[self.position[key]]

    def _onset(self, warning: LandmarkWarning) -> datetime | None:
        if warning.arrives_at or warning.arrival_s is None:
            return warning.arrives_at
        return self.basis.at + timedelta(seconds=round(warning.arrival_s))

    def _cells_of(self, ground: WarnedGround) -> Ints | None:
        return ground.cells_in(self.assessment.flood.cells, self.mesh_id, self.fetch_mesh)


def landmark_keys(landmarks: Landmarks) -> list[str]:
    """Return what each landmark is known by from one list to the next: never its row number."""
    if landmarks.has_ids:
        return [f"id {id_}" for id_ in landmarks.ids]
    decimals = 0 if landmarks.ground.is_local else 5  # about a metre
    places = zip(landmarks.names, landmarks.x.tolist(), landmarks.y.tolist(), strict=True)
    return [f"at {x:.{decimals}f} {y:.{decimals}f} {(name or '')[:200]}" for name, x, y in places]


def weighted_median(depth_m: Floats, area_m2: Floats) -> float | None:
    """Return the depth that half of the flooded area reaches. Unknown depths are left out.

    >>> weighted_median(np.array([0.2, 5.0, np.nan, 0.4]), np.array([10.0, 1, 50, 4]))
    0.2
    """
    deepest_first = np.argsort(-depth_m)[: np.count_nonzero(~np.isnan(depth_m))]
    if not len(deepest_first):
        return None
    reached_m2 = np.cumsum(area_m2[deepest_first])
    # Equal cells differ a little on the ground, which must not tip a tie to the shallow side.
    half = np.searchsorted(reached_m2, reached_m2[-1] * 0.4999)
    return shortest_float(float(depth_m[deepest_first[half]]))
