"""The routes for runs and their warnings."""

from dataclasses import dataclass, fields
from datetime import datetime
from typing import Annotated, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse

from floodmark.errors import InputError, NotFoundError
from floodmark.formats.languages import language_tags, phrasebook
from floodmark.jobs.scheduled.series import Series, newest_run_id, watched
from floodmark.jobs.warn.selection import Box, select_warnings, with_shown_columns
from floodmark.options import Threat
from floodmark.report import DistrictFlood, LandmarkWarning, Report
from floodmark.store.runs.loading import StoredRun, fetch_report, fetch_run, list_runs
from floodmark.warning.wording import add_words
from floodmark.web.queries import RunId, RunsQuery, WarningsQuery
from floodmark.web.replies import Body, reply
from floodmark.web.site import Site, ThisSite

router = APIRouter()


class GeoJsonResponse(JSONResponse):
    media_type = "application/geo+json"


# Spelt out, so that a field that is added to a stored run or a report is not published unawares.
@dataclass(kw_only=True)
class Run:
    """One flood, under the names of the view ``runs``."""

    run_id: int
    forecast: str | None
    forecast_at: datetime | None
    created_at: datetime
    started_at: datetime | None
    is_stale: bool
    """False only for the newest run of its forecast, while that is fresh."""
    method: str
    rank_by: str
    is_local: bool
    landmark_count: int
    warning_count: int
    wet_cell_count: int
    wet_area_m2: float
    uncovered_area_m2: float
    unknown_cell_count: int
    max_depth_m: float | None
    depth_is_lower_bound: bool
    threat_counts: dict[Threat, int]
    close_m: float
    has_times: bool
    member_count: int | None
    is_partial: bool
    duration_s: float | None


@dataclass(kw_only=True)
class RunWithDistricts(Run):
    districts: list[DistrictFlood]


@dataclass
class Link:
    rel: Literal["next"]
    href: str


@dataclass
class Runs:
    runs: list[Run]
    links: list[Link]


@dataclass(kw_only=True)
class Point:
    type: Literal["Point"] = "Point"
    coordinates: tuple[float, float]


@dataclass(kw_only=True)
class Feature:
    type: Literal["Feature"] = "Feature"
    id: str
    geometry: Point
    properties: LandmarkWarning


@dataclass(kw_only=True)
class Warnings:
    """The paging members are spelt as in OGC API Features."""

    type: Literal["FeatureCollection"] = "FeatureCollection"
    run: Run
    numberMatched: int
    numberReturned: int
    links: list[Link]
    features: list[Feature]


@router.get("/warnings", response_class=GeoJsonResponse, response_model=Warnings)
def warnings(
    request: Request, site: ThisSite, query: Annotated[WarningsQuery, Query()]
) -> Response:
    """A run's warnings as GeoJSON. Check `run.is_stale` before trusting an empty page."""
    if query.lang is not None and query.lang not in language_tags():
        raise InputError(f"lang cannot be {query.lang!r}. Give {' or '.join(language_tags())}.")
    with site.snapshots.begin() as connection:
        series = site.series(connection)
        run = fetch_run(connection, query.run or newest_run_id(series, query.forecast))
    if query.forecast not in (None, run.forecast or ""):
        raise NotFoundError(f"Run {run.run_id} is not of the forecast {query.forecast!r}.")
    box = None if query.bbox is None else Box.parse(query.bbox, is_local=run.is_local)
    report = _report(site, run, query.lang or run.lang)
    matched = select_warnings(report, query.district, box, query.min_threat)
    stop = query.offset + query.limit
    features = [
        Feature(id=one.landmark_id, geometry=Point(coordinates=(one.x, one.y)), properties=one)
        for one in matched[query.offset : stop]
    ]
    # The link names the run, so that a new one cannot slip in between two pages.
    links = _next(site, request, run=run.run_id, offset=stop) if stop < len(matched) else []
    page = Warnings(
        run=_summary(run, series),
        numberMatched=len(matched),
        numberReturned=len(features),
        links=links,
        features=features,
    )
    return reply(request, Body.of_json(page, GeoJsonResponse.media_type))


@router.get("/runs", response_model=Runs)
def runs(request: Request, site: ThisSite, query: Annotated[RunsQuery, Query()]) -> Response:
    """The stored runs, the last stored first."""
    with site.snapshots.begin() as connection:
        series = site.series(connection)
        watched(series, query.forecast)
        found = list_runs(
            connection, limit=query.limit + 1, before=query.before, forecast=query.forecast
        )
    page = found[: query.limit]
    links = _next(site, request, before=page[-1].run_id) if len(found) > len(page) else []
    return reply(request, Body.of_json(Runs([_summary(run, series) for run in page], links)))


@router.get("/runs/{run_id}", response_model=RunWithDistricts)
def run(request: Request, site: ThisSite, run_id: RunId) -> Response:
    """One run, with the flooded area of each district."""
    with site.snapshots.begin() as connection:
        series, found = site.series(connection), fetch_run(connection, run_id)
    districts = _report(site, found, found.lang).districts
    whole = RunWithDistricts(**vars(_summary(found, series)), districts=districts)
    return reply(request, Body.of_json(whole))


def _report(site: Site, run: StoredRun, lang: str) -> Report:
    def read() -> Report:
        with site.snapshots.begin() as connection:
            report = fetch_report(connection, fetch_run(connection, run.run_id))
        report = with_shown_columns(report, run.shown_columns)
        if lang != run.lang:
            add_words(report, phrasebook(lang))
        return report

    return site.reports.get((run.run_id, run.created_at, lang), read)


def _summary(run: StoredRun, series: list[Series]) -> Run:
    stored = {one.name: getattr(run, one.name) for one in fields(Run) if one.name != "is_stale"}
    is_fresh = any(one.run_id == run.run_id and not one.is_stale for one in series)
    return Run(**stored, is_stale=not is_fresh)


def _next(site: Site, request: Request, **changes: int) -> list[Link]:
    query = urlencode({**request.query_params, **changes})
    return [Link("next", site.url(request, f"{request.url.path}?{query}"))]
