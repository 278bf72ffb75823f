"""Who may ask: the bearer token, and the names that the server answers to."""

import hmac
from typing import Annotated, TypeAlias

from fastapi import Depends
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from floodmark.web.problems import HostError, TokenError, WrongTokenError
from floodmark.web.site import Site, ThisSite

_bearer = HTTPBearer(auto_error=False, description="Needed only if FLOODMARK_TOKEN is set.")


async def _refusal(
    site: ThisSite, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> TokenError | None:
    if site.token is None:
        return None
    if given is None:
        return TokenError()
    is_right = hmac.compare_digest(given.credentials.encode(), site.token.encode())
    return None if is_right else WrongTokenError()


Refusal: TypeAlias = Annotated[TokenError | None, Depends(_refusal)]
"""Why the request may see no data; None if it may."""


async def require_token(refusal: Refusal) -> None:
    if refusal:
        raise refusal


def require_host(site: Site, host: str) -> None:
    """Keep out a web page that has pointed a name of its own at the loopback address."""
    name = host.partition("]")[0][1:] if host.startswith("[") else host.partition(":")[0]
    if site.hosts is not None and name and name.lower() not in site.hosts:
        raise HostError
