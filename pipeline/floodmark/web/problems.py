"""From errors to statuses. A client gets only text that was written for clients."""

import time
from dataclasses import dataclass
from http import HTTPStatus

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from floodmark.errors import DatabaseError, FloodmarkError, InputError, NotFoundError
from floodmark.formats.output import to_json
from floodmark.notes import logger

MEDIA_TYPE = "application/problem+json"
_REPEAT_IN_LOG_S = 60
_logged_at: dict[str, float] = {}


class TokenError(FloodmarkError):
    """The request lacks the server's token."""


class WrongTokenError(TokenError):
    """The request has a token, which is not the server's."""


class PreconditionError(FloodmarkError):
    """The request's If-Match does not hold."""


class HostError(FloodmarkError):
    """The request is addressed to a name that is not this server's."""


@dataclass(frozen=True)
class Problem:
    """An error, as RFC 9457 has it."""

    status: int
    title: str
    detail: str


# The first that fits. With no text here, the error's own is meant for the client.
STATUSES: dict[type[Exception], tuple[int, str | None]] = {
    NotFoundError: (404, None),
    InputError: (400, None),
    RequestValidationError: (400, None),
    TokenError: (401, "Send the server's token in the header Authorization: Bearer TOKEN."),
    PreconditionError: (412, "ETags here are weak, so If-Match never holds. Use If-None-Match."),
    HostError: (421, "This server answers to localhost only. Start it with --public-url."),
    DatabaseError: (503, "The database cannot be used, so conditions are unknown. Retry soon."),
    Exception: (500, "The server failed, so conditions are unknown. Its log has the cause."),
}
_HEADERS = {
    401: {"WWW-Authenticate": 'Bearer realm="floodmark"'},
    405: {"Allow": "GET, HEAD"},
    503: {"Retry-After": "5"},
}


def problem_response(_request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):  # no such route, or not a reading method
        status, detail = error.status_code, "/docs lists the routes, which are all read with GET."
    else:
        status, text = next(row for kind, row in STATUSES.items() if isinstance(error, kind))
        detail = text or _own_text(error)
    headers = dict(_HEADERS.get(status, {}))
    if isinstance(error, WrongTokenError):  # RFC 6750 gives no code to a request with no token
        headers["WWW-Authenticate"] += ', error="invalid_token"'
    if status >= 500:
        log_failure(error)
    problem = Problem(status, HTTPStatus(status).phrase, detail)
    return Response(to_json(problem), status, headers, MEDIA_TYPE)


def log_failure(error: Exception) -> None:
    """Log a kind of failure once a minute, however many requests meet it."""
    kind, now = type(error).__name__, time.monotonic()
    if now - _logged_at.get(kind, -_REPEAT_IN_LOG_S) >= _REPEAT_IN_LOG_S:
        _logged_at[kind] = now
        if isinstance(error, FloodmarkError):
            logger.error(error)
        else:
            logger.error(f"An unexpected failure. {kind}: {error}", exc_info=error)


def _own_text(error: Exception) -> str:
    if isinstance(error, RequestValidationError):
        faults = (f"{fault['loc'][-1]}: {fault['msg']}." for fault in error.errors())
        return " ".join([*faults, "/docs lists the parameters."])
    return str(error)
