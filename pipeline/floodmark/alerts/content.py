"""Gathering from a run all that an alert's messages need: its words, outline and codes."""

from dataclasses import fields
from functools import cached_property

import numpy as np
import shapely

from floodmark.alerts.evidence import Evidence
from floodmark.alerts.figures import Change, Content, Figures
from floodmark.alerts.ground import WarnedGround
from floodmark.alerts.outline import cap_polygons
from floodmark.errors import InputError
from floodmark.formats.languages import language_tags, phrasebook
from floodmark.geometry.cells import Measures
from floodmark.text import printable, suggestion
from floodmark.warning.phrasebook import Phrasebook
from floodmark.warning.wording import Narrator

_ROUND_PLACE_M = 30
"""How far the area reaches beyond a place, as a phone there knows its position only so well."""
_METRES_PER_DEGREE = 111_700


class Writer:
    """Writes the content of alerts from one run."""

    def __init__(self, run: Evidence) -> None:
        self._run = run
        # A wrong column should fail on a dry day, and not first in a storm.
        self._geocodes = self._district_codes()

    def content(
        self, place: int, key: str, figures: Figures, change: Change | None, ground: WarnedGround
    ) -> Content:
        """Return what to announce. ``change`` and ``ground`` are those of an alert that is open."""
        run, landmarks = self._run, self._run.assessment.landmarks
        warning, rows, own = run.warnings[place], run.places.rows_of[place], run.places.row_of[key]
        # The sentences tell this forecast, so they must say so if an earlier one still holds.
        is_held = change is not None and figures.harm != change.now.harm
        descriptions = {}
        for lang, narrator in self._narrators.items():
            book = phrasebook(lang)
            held = book.say("alert", "not_eased") if is_held else ""
            descriptions[lang] = book.join([narrator.message(warning), held, *self._source(book)])
        kinds = dict.fromkeys(landmarks.kinds[row] for row in rows)
        columns = {k: v for row in (*rows, own) for k, v in self._named_columns(row).items()}
        return Content(
            **{one.name: getattr(figures, one.name) for one in fields(Figures)},
            landmark_id=printable(landmarks.ids[own]),
            name=warning.name and printable(warning.name),
            x=warning.x,
            y=warning.y,
            district=warning.district and printable(warning.district),
            forecast_at=run.basis.at.isoformat(),
            labels={lang: narrator.label(warning) for lang, narrator in self._narrators.items()},
            descriptions=descriptions,
            polygons=self._polygons(place, ground if change and not change.may_ease else None),
            geocodes=self._geocodes.get(warning.district_id or "", {}),
            threat_rank=warning.threat_rank,
            kind=warning.kind and printable(warning.kind),
            district_id=warning.district_id and printable(warning.district_id),
            other_ids=[printable(landmarks.ids[row]) for row in rows if row != own],
            other_kinds=[printable(kind) for kind in kinds if kind and kind != warning.kind],
            columns=columns,
            blank_columns=sorted(self.usable_columns - {name.casefold() for name in columns}),
            depth_is_lower_bound=run.assessment.flood.depth_is_lower_bound,
            is_easing=change is not None and change.is_easing,
        )

    @cached_property
    def usable_columns(self) -> set[str]:
        """The columns that instructions name and that some landmark has, in lower case."""
        if not (named := self._run.policy.named_columns):
            return set()
        rows = self._run.assessment.landmarks.attributes
        return named & {name.casefold() for name in {name for row in rows for name in row}}

    @cached_property
    def _narrators(self) -> dict[str, Narrator]:
        """In every language, as a subscriber may ask for one that CAP messages do not have."""
        report, now = self._run.assessment.report, self._run.now
        return {lang: Narrator(phrasebook(lang), report, now) for lang in language_tags()}

    def _source(self, book: Phrasebook) -> list[str]:
        basis = self._run.basis
        if basis.rain is None:
            return [book.say("alert", "from_forecast", time=book.time(basis.at))]
        rain = book.say("alert", "from_scenario", time=book.time(basis.rain["until"]), **basis.rain)
        return [rain, book.say("alert", "from_spike", **basis.spike) if basis.spike else ""]

    def _named_columns(self, row: int) -> dict[str, str]:
        assessment = self._run.assessment
        columns = assessment.landmarks.attributes[row]
        named = self._run.policy.named_columns
        shown = assessment.criteria.shown(columns)
        shown |= {name: text for name, text in columns.items() if name.casefold() in named}
        return {printable(name): printable(text) for name, text in shown.items()}

    def _polygons(self, place: int, unseen: WarnedGround | None) -> list[str]:
        """Outline the water and the place itself, with any ground that this run cannot see."""
        run, cells = self._run, self._run.assessment.flood.cells
        if run.assessment.report.is_local:
            return []
        members = run.members(place)
        water = Measures(*(column[members] for column in run.assessment.flood.measures))
        parts = [self._place_box(place), water]
        for mesh_id in unseen.runs if unseen else ():
            earlier = cells if mesh_id == run.mesh_id else run.fetch_mesh(mesh_id)
            if unseen and not earlier.crs.is_local:
                parts.append(earlier.measure(unseen.ids(mesh_id)))
        return cap_polygons(Measures(*map(np.concatenate, zip(*parts, strict=True))))

    def _place_box(self, place: int) -> Measures:
        warning, footprints = self._run.warnings[place], self._run.assessment.landmarks.footprints
        shape = None if footprints is None else footprints[self._run.rows[place]]
        x, y, width_m, height_m = warning.x, warning.y, 0.0, 0.0
        if shape is not None:
            west, south, east, north = shapely.bounds(shape)
            if east - west < 180:  # and so not cut at the 180th meridian
                x, y = (west + east) / 2, (south + north) / 2
                width_m = (east - west) * _METRES_PER_DEGREE * np.cos(np.radians(y))
                height_m = (north - south) * _METRES_PER_DEGREE
        half_m = width_m / 2 + _ROUND_PLACE_M, height_m / 2 + _ROUND_PLACE_M
        return Measures(*(np.array([value]) for value in (x, y, 0.0, *half_m)))

    def _district_codes(self) -> dict[str, dict[str, str]]:
        """Return each district's geocodes, by its id."""
        districts, wanted = (
            self._run.assessment.features.get("districts"),
            self._run.policy.geocodes,
        )
        if districts is None:
            return {}
        columns = {column for row in districts.attributes for column in row}
        for name, column in wanted.items():
            if column not in columns:
                raise InputError(
                    f"The districts have no column {column!r} for the geocode {name}. "
                    + suggestion(column, sorted(columns))
                )
        return {
            id_: {name: printable(row.get(column, "")) for name, column in wanted.items()}
            for id_, row in zip(districts.ids, districts.attributes, strict=True)
        }
