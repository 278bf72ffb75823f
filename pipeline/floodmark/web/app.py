"""The application: its routes, and what happens round every request."""

import time
from collections.abc import Awaitable, Callable
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

import floodmark
from floodmark.web import alerts, health, maps, metrics, problems, reference, runs
from floodmark.web.access import require_host, require_token
from floodmark.web.site import Site

_DEFAULT_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}
_PROBLEM: dict[int | str, dict[str, Any]] = {
    "default": {
        "description": "An error, which never means that there is no flooding",
        "model": problems.Problem,
        "content": {problems.MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}},
    }
}


def create_app(site: Site) -> FastAPI:
    app = FastAPI(
        title="Floodmark",
        version=floodmark.__version__,
        description=(
            "Ranked landmark warnings and CAP alerts, read-only. Warnings, runs and alerts carry "
            "an ETag: send it back in If-None-Match, and 304 says that nothing has changed."
        ),
        openapi_url=None,  # FastAPI's own pages load their scripts from a CDN
        responses=_PROBLEM,
        redirect_slashes=False,
    )
    app.state.site, app.state.metrics = site, metrics.Metrics(site)
    for router in (runs.router, alerts.router, metrics.router):
        app.include_router(router, dependencies=[Depends(require_token)])
    for router in (health.router, maps.router, reference.router):
        app.include_router(router)
    for kind in (HTTPException, RequestValidationError):
        app.add_exception_handler(kind, problems.problem_response)
    app.middleware("http")(_round_each_request)
    return app


async def _round_each_request(
    request: Request, answer: Callable[[Request], Awaitable[Response]]
) -> Response:
    started, method = time.perf_counter(), request.method
    try:
        require_host(request.app.state.site, request.headers.get("Host", ""))
        # Monitors ask with HEAD. The HTTP server drops the body once the method is put back.
        request.scope["method"] = "GET" if method == "HEAD" else method
        response = await answer(request)
    except Exception as error:
        response = problems.problem_response(request, error)
    finally:
        request.scope["method"] = method
    for name, value in _DEFAULT_HEADERS.items():
        response.headers.setdefault(name, value)
    # The route's pattern, not its path, or clients could make labels without end.
    route = getattr(request.scope.get("route"), "path", "other")
    request.app.state.metrics.count(route, response.status_code, time.perf_counter() - started)
    return response
