"""Who may ask: the bearer token, and the names that the server answers to."""

import hmac
from typing import Annotated

from fastapi import Depends
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from floodmark.web.problems import HostError, TokenError
from floodmark.web.site import Site, ThisSite

_bearer = HTTPBearer(auto_error=False, description="Needed only if FLOODMARK_TOKEN is set.")


async def is_admitted(
    site: ThisSite, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> bool:
    if site.token is None:
        return True
    return given is not None and hmac.compare_digest(
        given.credentials.encode(), site.token.encode()
    )


async def require_token(admitted: Annotated[bool, Depends(is_admitted)]) -> None:
    if not admitted:
        raise TokenError


def require_host(site: Site, host: str) -> None:
    """Keep out a web page that has pointed a name of its own at the loopback address."""
    name = host.partition("]")[0][1:] if host.startswith("[") else host.partition(":")[0]
    if site.hosts is not None and name and name.lower() not in site.hosts:
        raise HostError
