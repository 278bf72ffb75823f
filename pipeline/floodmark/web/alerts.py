"""The routes for CAP consumers."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Path, Query, Request, Response

from floodmark.alerts.channels import atom
from floodmark.errors import NotFoundError
from floodmark.store.scheduled.feed import cap_message, freshness, index_entries
from floodmark.web.queries import IndexQuery
from floodmark.web.replies import Body, reply
from floodmark.web.site import ThisSite

router = APIRouter(prefix="/alerts")


class AtomResponse(Response):
    media_type = atom.MEDIA_TYPE


class CapResponse(Response):
    media_type = atom.CAP_MEDIA_TYPE


@router.get("/index.atom", response_class=AtomResponse)
def index(request: Request, site: ThisSite, query: Annotated[IndexQuery, Query()]) -> Response:
    """The Atom index of the CAP messages that have not expired, newest first."""
    with site.snapshots.begin() as connection:
        states = [one for one in freshness(connection) if query.forecast in (None, one.forecast)]
        if query.forecast is not None and not states:
            raise NotFoundError(f"There is no forecast {query.forecast!r}. /health lists them.")
        # A retired forecast's alerts stay until they expire: vanishing would read as an all-clear.
        names = None if query.forecast is None else [query.forecast]
        entries = index_entries(connection, names, current_only=query.current)
    base = site.url(request, router.prefix)
    own_url = f"{base}/index.atom?{urlencode(request.query_params)}".removesuffix("?")
    feed = atom.render_index(
        entries,
        base,
        feed_id=own_url,
        name=query.forecast,
        self_url=own_url,
        updated_at=max((one.received_at for one in states if one.received_at), default=None),
    )
    return reply(request, Body(feed, atom.MEDIA_TYPE))


@router.get("/{identifier}.cap", response_class=CapResponse)
def message(
    request: Request,
    site: ThisSite,
    identifier: Annotated[str, Path(description="The message's CAP identifier.")],
) -> Response:
    """One CAP 1.2 message, byte for byte as it was issued, even after it has expired."""
    with site.snapshots.begin() as connection:
        cap = cap_message(connection, identifier)
    if cap is None:
        raise NotFoundError("There is no such message. /alerts/index.atom lists them.")
    return reply(request, Body(cap, atom.CAP_MEDIA_TYPE))
