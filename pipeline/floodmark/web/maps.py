"""The routes of the map. Those under ``/map`` are private to the page, and may change."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from floodmark.jobs.scheduled.series import database_time
from floodmark.jobs.warn.stored_map import date_of_run, read_mapped_run
from floodmark.render.map.content import map_content
from floodmark.render.map.page import map_page
from floodmark.store.runs.loading import fetch_run, list_runs
from floodmark.store.scheduled.held_alerts import held_alerts
from floodmark.web.access import require_token
from floodmark.web.queries import RunId
from floodmark.web.replies import Body, reply
from floodmark.web.site import ThisSite

router = APIRouter(include_in_schema=False)


@router.get("/")
def page(request: Request, site: ThisSite) -> Response:
    """The page holds no data, so it needs no token, and can ask the user for one."""
    text, policy = map_page(None, lang=site.lang, tiles=site.map_settings.tiles)
    return reply(request, Body(text.encode(), "text/html"), policy)


@router.get("/map/state", dependencies=[Depends(require_token)])
def state(
    request: Request, site: ThisSite, limit: Annotated[int, Query(ge=1, le=100_000)] = 50
) -> Response:
    with site.snapshots.begin() as connection:
        now, series = database_time(connection), site.series(connection)
        runs = list_runs(connection, limit=limit + 1)
        named = [
            vars(one)
            | {
                "name": one.forecast or "",
                "flooded_count": one.run_id
                and fetch_run(connection, one.run_id).threat_counts["flooded"],
                "held": held_alerts(connection, one.forecast, one.run_id),
            }
            for one in series
        ]
    listed = [
        {
            "run_id": run.run_id,
            "series": run.forecast or "",
            "dated_at": date_of_run(run)[0],
            "warning_count": run.warning_count,
            "flooded_count": run.threat_counts["flooded"],
        }
        for run in runs[:limit]
    ]
    answer = {"now": now, "series": named, "runs": listed, "has_more": len(runs) > limit}
    return reply(request, Body.of_json(answer))


@router.get("/map/runs/{run_id}", dependencies=[Depends(require_token)])
def content(request: Request, site: ThisSite, run_id: RunId) -> Response:
    def draw() -> Body:
        with site.snapshots.begin() as connection:
            mapped = read_mapped_run(connection, fetch_run(connection, run_id))
        return Body.of_json(map_content(mapped) | {"series": run.forecast or ""})

    with site.snapshots.begin() as connection:
        run = fetch_run(connection, run_id)
    return reply(request, site.maps.get((run_id, run.created_at), draw))
