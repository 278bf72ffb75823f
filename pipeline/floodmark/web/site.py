"""What the routes share."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Annotated, Generic, TypeAlias, TypeVar

from fastapi import Depends, Request
from psycopg import Connection

from floodmark.jobs.scheduled.series import Series, all_series
from floodmark.jobs.warn.maps import MapSettings
from floodmark.report import Report
from floodmark.store.read_only import Snapshots
from floodmark.web.replies import Body

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """The few values used last. When a run lands, all ask for it at once, and one makes it."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[Hashable, Value] = OrderedDict()
        self._looking, self._making = threading.Lock(), threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        if (value := self._find(key)) is not None:
            return value
        with self._making:
            if (value := self._find(key)) is None:
                value = make()
                with self._looking:
                    self._values[key] = value
                    if len(self._values) > self._size:
                        self._values.popitem(last=False)
            return value

    def _find(self, key: Hashable) -> Value | None:
        with self._looking:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)


@dataclass(frozen=True, kw_only=True)
class Site:
    snapshots: Snapshots
    map_settings: MapSettings = field(default_factory=MapSettings)
    lang: str = "en"
    token: str | None = field(default=None, repr=False)
    public_url: str | None = None
    """The address that clients use, with no final slash, when a proxy stands in front."""
    hosts: frozenset[str] | None = None
    """The only host names to answer to; None for any."""
    # A run never changes. Keys hold its time too, since a new database counts from 1 again.
    reports: Recent[Report] = field(default_factory=lambda: Recent(8))
    maps: Recent[Body] = field(default_factory=lambda: Recent(8))
    feeds: Recent[Body] = field(default_factory=lambda: Recent(16))

    def series(self, connection: Connection) -> list[Series]:
        return all_series(connection, self.map_settings.stale_after_s)

    def url(self, request: Request, path: str) -> str:
        return f"{self.public_url or str(request.base_url).rstrip('/')}{path}"


async def _site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


ThisSite: TypeAlias = Annotated[Site, Depends(_site_of)]
