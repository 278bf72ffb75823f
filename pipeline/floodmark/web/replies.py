"""Replies with an ETag, compressed for the clients that ask."""

import gzip
import hashlib
import re
from dataclasses import dataclass
from functools import cached_property

from fastapi import Request, Response

from floodmark.formats.output import to_json
from floodmark.web.problems import PreconditionError

_WORTH_COMPRESSING = 1_000
_ACCEPTS_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))")


@dataclass(frozen=True)
class Body:
    content: bytes
    media_type: str

    @classmethod
    def of_json(cls, value: object, media_type: str = "application/json") -> "Body":
        return cls(to_json(value).encode(), media_type)

    @cached_property
    def tag(self) -> str:
        return f'"{hashlib.blake2b(self.content, digest_size=16).hexdigest()}"'

    @cached_property
    def compressed(self) -> bytes:
        return gzip.compress(self.content, 4, mtime=0)


def field(request: Request, name: str) -> str:
    """Return a header's value. Repeated lines form one list (RFC 9110, section 5.3)."""
    return ", ".join(request.headers.getlist(name))


def reply(request: Request, body: Body, policy: str | None = None) -> Response:
    """Send a body, or 304 if the client has it. No cache may answer without asking first."""
    if field(request, "If-Match") not in ("", "*"):
        raise PreconditionError
    headers = {
        "ETag": f"W/{body.tag}",  # weak, since it stands for the compressed form too
        "Cache-Control": "private, no-cache",
        "Vary": "Accept-Encoding",
    }
    if policy:
        headers["Content-Security-Policy"] = f"{policy}; frame-ancestors 'self'"
    known = field(request, "If-None-Match")
    if known == "*" or body.tag in known:
        return Response(status_code=304, headers=headers)
    content = body.content
    accepted = field(request, "Accept-Encoding")
    if len(content) >= _WORTH_COMPRESSING and _ACCEPTS_GZIP.search(accepted):
        content, headers["Content-Encoding"] = body.compressed, "gzip"
    return Response(content, headers=headers, media_type=body.media_type)
