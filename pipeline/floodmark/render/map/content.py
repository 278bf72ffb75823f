"""A run as the JSON that the page draws, with every figure worded in every language."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
import shapely

from floodmark.formats.languages import language_tags, phrasebook
from floodmark.geometry.features import Features
from floodmark.render.map.patches import pack_flood
from floodmark.render.map.shades import depth_legend, wet_shades
from floodmark.render.map.sheet import Sheet
from floodmark.render.table import worst_districts
from floodmark.report import LandmarkWarning, Report
from floodmark.text import printable
from floodmark.warning.assessment import Assessment
from floodmark.warning.overview import overview
from floodmark.warning.phrasebook import Phrasebook
from floodmark.warning.wording import Narrator

_DECIMALS = 2
_DISTRICT_DETAIL = 1 / 5_000  # of the districts' extent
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


class _Wordings:
    """Texts in every language, each kept once. The content refers to them by position."""

    def __init__(self) -> None:
        self.books = {tag: phrasebook(tag) for tag in language_tags()}
        self._position: dict[tuple[str, ...], int] = {}
        self._first_book = next(iter(self.books.values()))
        self._amounts: dict[str, int] = {}

    def add(self, *in_each_language: str) -> int:
        return self._position.setdefault(in_each_language, len(self._position))

    def amount(self, word: Callable[[Phrasebook, float], str], value: float) -> int:
        """Word an amount. Every language rounds alike, so the first tells if it is new."""
        first = word(self._first_book, value)
        if first not in self._amounts:
            self._amounts[first] = self.add(*(word(book, value) for book in self.books.values()))
        return self._amounts[first]

    def by_language(self) -> dict[str, list[str]]:
        return {tag: [texts[at] for texts in self._position] for at, tag in enumerate(self.books)}


def map_content(mapped: MappedRun) -> dict[str, Any]:
    """Return all that the page needs of a run. This is private to the page, and may change."""
    run, criteria = mapped.assessment, mapped.assessment.criteria
    report, flood, landmarks = run.report, run.flood, run.landmarks
    middle = np.argsort(landmarks.x)[len(landmarks) // 2]
    sheet = Sheet(landmarks.ground, float(landmarks.x[middle]), float(landmarks.y[middle]))
    shades, wordings = wet_shades(flood), _Wordings()
    books = wordings.books
    return {
        "run_id": report.run_id,
        "title": printable(mapped.title),
        "dated_at": mapped.dated_at,
        "dated_by": mapped.dated_by,
        "is_local": report.is_local,
        "is_dry": report.wet_cell_count == 0 and not report.also_flooded,
        "dry_outside": flood.dry_outside,
        "has_unknown": report.unknown_cell_count > 0,
        "has_uncovered": not run.covered.all(),
        "rank_by": criteria.list_by,
        "method": report.method,
        # The other methods share out cells by Voronoi cell, however far away they are.
        "radius_m": criteria.radius_m if report.method == "c2l" else None,
        "radius": wordings.add(*(book.length(criteria.radius_m) for book in books.values())),
        "notes": [printable(text) for text in report.notes],
        "overview": {tag: _overview(book, report, mapped.dated_by) for tag, book in books.items()},
        "legend": {tag: depth_legend(flood, shades, book) for tag, book in books.items()},
        "patches": pack_flood(flood, shades, run.covered, sheet),
        "landmarks": _landmarks(run, sheet, wordings),
        "districts": _districts(run, wordings),
        "shapes": {kind: _shapes(kind, shapes, sheet) for kind, shapes in run.features.items()},
        "wordings": wordings.by_language(),
    }


def _overview(book: Phrasebook, report: Report, dated_by: DatedBy) -> list[str]:
    if dated_by != "scenario":
        return overview(book, report)
    if report.wet_cell_count == 0:  # which is no model's word that the land is dry
        return [book.say("map", "no_scenario")]
    return [*overview(book, report), book.say("map", "scenario")]


def _after_start(book: Phrasebook, arrival_s: float) -> str:
    key = "after_start" if arrival_s > 0 else "at_start"
    return book.say("map", key, duration=book.duration(arrival_s))


def _when(book: Phrasebook, warning: LandmarkWarning, report: Report) -> str:
    """Say briefly when a place floods, and in how many runs of an ensemble it has its threat."""
    when = "" if warning.floods_s is None else _after_start(book, warning.floods_s)
    if warning.floods_at and warning.floods_s:
        when = book.clock(warning.floods_at, report.started_at, names_utc=True)
    if warning.probability and (total := report.member_count):
        count = round(warning.probability * total)
        when = book.say("short", "terse_chance", gist=when, count=count, total=total)
    return when.strip()


def _landmarks(run: Assessment, sheet: Sheet, wordings: _Wordings) -> list[dict[str, Any]]:
    """Return the warned landmarks, worst first, and then the rest, which a search must find too."""
    landmarks = run.landmarks
    points = sheet.place(landmarks.x, landmarks.y).round(_DECIMALS + 1).tolist()
    ground = np.select([run.is_flooded, run.is_known], ["wet", "dry"], "unknown")
    entries = {
        id_: {"id": id_, "kind": kind and printable(kind), "at": point, "ground": state}
        for id_, kind, point, state in zip(
            landmarks.ids, landmarks.kinds, points, ground.tolist(), strict=True
        )
    }
    narrators = [Narrator(book, run.report) for book in wordings.books.values()]
    warned = [
        entries.pop(warning.landmark_id)
        | {"rank": number}
        | _warning(warning, run, narrators, wordings)
        for number, warning in run.listed()
    ]
    for id_, name, kind in zip(landmarks.ids, landmarks.names, landmarks.kinds, strict=True):
        if id_ in entries:
            form = "unnamed" if kind else "anonymous"
            labels = (
                name or b.say("labels", form, kind=kind, id=id_) for b in wordings.books.values()
            )
            entries[id_]["label"] = wordings.add(*map(printable, labels))
    return [*warned, *entries.values()]


def _warning(
    warning: LandmarkWarning, run: Assessment, narrators: list[Narrator], wordings: _Wordings
) -> dict[str, Any]:
    word_depth = partial(Phrasebook.depth, at_least=run.report.depth_is_lower_bound)
    own_m = warning.depth_at_landmark_m if warning.under_water else None
    figure = None
    if run.criteria.list_by == "threat":
        if warning.floods_s is not None or warning.probability:
            figure = wordings.add(*(_when(b, warning, run.report) for b in wordings.books.values()))
    elif run.criteria.list_by == "depth" and (depth_m := own_m or warning.max_depth_m):
        figure = wordings.amount(word_depth, depth_m)
    elif run.criteria.list_by == "arrival" and warning.arrival_s is not None:
        figure = wordings.amount(_after_start, warning.arrival_s)
    else:
        figure = wordings.amount(Phrasebook.area, warning.area_m2)
    return {
        "threat": warning.threat,
        "attributes": [
            tuple(map(printable, pair)) for pair in run.criteria.shown(warning.attributes).items()
        ],
        "label": wordings.add(*(narrator.label(warning) for narrator in narrators)),
        "message": wordings.add(*(narrator.message(warning) for narrator in narrators)),
        "figure": figure,
        "depth": wordings.amount(word_depth, own_m) if own_m else None,
        "nearest": wordings.amount(Phrasebook.distance, warning.nearest_m),
        "nearest_sector": warning.nearest_sector,
        "district": warning.district_id,
        "digest_rank": warning.digest_rank,
        "sectors": [
            (
                sector.sector,
                round(sector.area_m2 / (warning.sectors[0].area_m2 or 1), _DECIMALS),
                round(sector.distance_m, 1),
                round(sector.bearing_deg),
                wordings.amount(Phrasebook.area, sector.area_m2),
                wordings.amount(Phrasebook.distance, sector.distance_m),
            )
            for sector in warning.sectors
        ],
    }


def _districts(run: Assessment, wordings: _Wordings) -> list[dict[str, Any]]:
    nowhere = [book.say("report", "no_district") for book in wordings.books.values()]
    return [
        {
            "id": district.district_id,
            "label": wordings.add(*(printable(district.district or name) for name in nowhere)),
            "area": wordings.amount(Phrasebook.area, district.area_m2)
            if district.area_m2
            else None,
            "warning_count": district.warning_count,
            "counts": district.threat_counts,
        }
        for district in worst_districts(run.report)
    ]


def _shapes(kind: str, features: Features, sheet: Sheet) -> list[dict[str, Any]]:
    """Return each feature as lines, with a polygon's rings for its lines."""
    shapes = shapely.transform(features.shapes, lambda points: sheet.place(*points.T).astype(float))
    if kind == "districts":  # which side of a barrier a landmark is on must stay exact
        west, south, east, north = shapely.total_bounds(shapes)
        shapes = shapely.simplify(shapes, max(east - west, north - south) * _DISTRICT_DETAIL)
    return [
        {
            "id": id_,
            "name": printable(name or id_),
            "at": shapely.get_coordinates(shape.point_on_surface())[0].round(_DECIMALS),
            "lines": [shapely.get_coordinates(line).round(_DECIMALS) for line in _lines(shape)],
        }
        for id_, name, shape in zip(features.ids, features.names, shapes, strict=True)
    ]


def _lines(shape: Any) -> list[Any]:
    if hasattr(shape, "geoms"):
        return [line for part in shape.geoms for line in _lines(part)]
    return [shape.exterior, *shape.interiors] if shape.geom_type == "Polygon" else [shape]
