"""The health route."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from floodmark.errors import DatabaseError
from floodmark.formats.output import to_json
from floodmark.jobs.scheduled.alarms import in_force
from floodmark.jobs.scheduled.series import Series, database_time, watched
from floodmark.store.scheduled.alarms import Alarm
from floodmark.web.access import Refusal
from floodmark.web.problems import log_failure
from floodmark.web.queries import ForecastQuery
from floodmark.web.site import Site, ThisSite

router = APIRouter()


@dataclass
class Health:
    status: Literal["ok", "stale", "no_forecast", "no_database", "alarm"]
    forecasts: list[Series]
    alarms: list[Alarm] = field(default_factory=list)


@router.get(
    "/health",
    response_model=Health,
    responses={503: {"model": Health, "description": "Any status but ok"}},
)
def health(site: ThisSite, refusal: Refusal, query: Annotated[ForecastQuery, Query()]) -> Response:
    """200 only if the database answers, every forecast is fresh and no alarm stands. Without the
    token, it gives the status alone."""
    if query.forecast is not None and refusal:
        raise refusal
    found = _examine(site, query.forecast)
    shown: object = {"status": found.status, "forecasts": []} if refusal else found
    return Response(to_json(shown), 200 if found.status == "ok" else 503, None, "application/json")


def _examine(site: Site, forecast: str | None) -> Health:
    try:
        with site.snapshots.begin() as connection:
            series = watched(site.series(connection), forecast)
            job = forecast and forecast.partition("/")[0]
            found = in_force(connection, database_time(connection))
            alarms = [alarm for alarm in found if job in (None, alarm.job)]
    except DatabaseError as error:
        log_failure(error)
        return Health("no_database", [])
    if not series:
        return Health("no_forecast", [], alarms)
    if any(one.is_stale for one in series):
        return Health("stale", series, alarms)
    return Health("alarm" if alarms else "ok", series, alarms)
