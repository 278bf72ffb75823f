"""The routes for CAP consumers."""

import uuid
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field

from floodmark.alerts.channels import atom
from floodmark.alerts.filters import NAMING_FILTERS, Filters, LeastSeverity, Threat
from floodmark.errors import NotFoundError
from floodmark.store.scheduled.feed import (
    cap_message,
    freshness,
    index_entries,
    index_state,
    passing,
)
from floodmark.text import comma_list
from floodmark.web.queries import IndexQuery
from floodmark.web.replies import Body, reply
from floodmark.web.site import ThisSite

router = APIRouter(prefix="/alerts")


class AtomResponse(Response):
    media_type = atom.MEDIA_TYPE


class CapResponse(Response):
    media_type = atom.CAP_MEDIA_TYPE


class FeedQuery(IndexQuery):
    districts: list[str] = Field([], description="Only these districts, by id or name.")
    landmarks: list[str] = Field([], description="Only these landmarks, by id or name.")
    kinds: list[str] = Field([], description="Only landmarks of these kinds.")
    min_threat: Threat | None = Field(None, description="Only alerts that have reached this.")
    min_severity: LeastSeverity | None = Field(None, description="The same, for severity.")

    @property
    def filters(self) -> Filters:
        """A list may be repeated or hold commas, and a name may hold commas too."""
        values = {key: getattr(self, key) for key in Filters.model_fields}
        for key in NAMING_FILTERS:
            values[key] = [name for name in (*values[key], *comma_list(values[key])) if name]
        return Filters.model_construct(**values)


@router.get("/index.atom", response_class=AtomResponse)
def index(request: Request, site: ThisSite, query: Annotated[FeedQuery, Query()]) -> Response:
    """The Atom index of the CAP messages that have not expired, newest first. An alert that has
    passed the filters once stays in it to its end."""
    base = site.url(request, router.prefix)
    asked = f"/index.atom?{urlencode(request.query_params.multi_items())}".removesuffix("?")
    with site.snapshots.begin() as connection:
        states = [one for one in freshness(connection) if query.forecast in (None, one.forecast)]
        if query.forecast is not None and not states:
            raise NotFoundError(f"There is no forecast {query.forecast!r}. /health lists them.")
        updated_at = max((one.received_at for one in states if one.received_at), default=None)
        database, state = index_state(connection)
        # A reader would take a feed with another id for another feed, so no client may choose it.
        own = uuid.uuid5(uuid.NAMESPACE_URL, f"{database} {request.scope['server'][1]} {asked}")

        def build() -> Body:
            # A retired forecast's alerts stay until they expire: vanishing would read as all clear.
            names = None if query.forecast is None else [query.forecast]
            entries = index_entries(connection, names, current_only=query.current)
            if query.filters.is_filtered:
                wanted = passing(connection, query.filters)
                entries = [entry for entry in entries if entry.identifier in wanted]
            feed = atom.render_index(
                entries,
                base,
                feed_id=base + asked if site.public_url else own.urn,
                name=query.forecast,
                self_url=base + asked,
                updated_at=updated_at,
            )
            return Body(feed, atom.MEDIA_TYPE)

        body = site.feeds.get((base, asked, database, state, updated_at), build)
    return reply(request, body)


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
