"""Standard Webhooks: signing and posting one message, and deciding when to try again."""

import asyncio
import base64
import hashlib
import ipaddress
import json
import logging
import os
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from functools import cache
from typing import Self
from urllib.parse import urlsplit

import httpx
from pydantic import Field, model_validator
from standardwebhooks.webhooks import Webhook as Signer

import floodmark
from floodmark.alerts.config_values import (
    Count,
    Duration,
    Name,
    Section,
    Url,
    Variable,
    checked_url,
)
from floodmark.errors import InputError
from floodmark.formats.output import to_json
from floodmark.notes import note

_LONGEST_PAUSE_S = 300
_MOST_REPLY_BYTES = 65_536
_posting = threading.local()
# httpx logs each URL in full, and a host such as Airflow would keep that.
logging.getLogger("httpx").addFilter(lambda _record: not getattr(_posting, "is_ours", False))


class Webhook(Section):
    """One ``[[webhooks]]`` table of a config."""

    name: Name | None = None
    url: Url | None = Field(default=None, repr=False)
    url_env: Variable | None = None
    secret_env: Variable
    timeout: Duration = timedelta(seconds=15)
    max_attempts: Count | None = None

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError("needs either url, or url_env to name the variable that holds it.")
        if not self.timeout:
            raise ValueError("has a timeout of zero. Give a time such as 15s.")
        return self

    @property
    def label(self) -> str:
        """What it is known by. Tokens hide in paths and queries too, so only the host is shown."""
        if self.name or self.url is None:
            return self.name or self.url_env or ""
        parts = urlsplit(self.url)
        digest = hashlib.sha256(f"{parts.path}?{parts.query}".encode()).hexdigest()[:6]
        return f"{parts.netloc.rpartition('@')[2]}/{digest}"


@dataclass(frozen=True)
class Endpoint:
    """Where to post, and the keys to sign with. Several secrets allow for changing one."""

    url: str = field(repr=False)
    signers: list[Signer] = field(repr=False)

    @classmethod
    def of(cls, name: str, url: str | None, url_env: str | None, secret_env: str) -> "Endpoint":
        def value(variable: str) -> str:
            if found := os.environ.get(variable, "").strip():
                return found
            raise InputError(
                f"The webhook {name} needs the environment variable {variable}, which is not set. "
                "Its messages are kept until it is."
            )

        secrets, url = value(secret_env).split(), url or value(url_env or "")
        signers = [_signer(secret, secret_env) for secret in secrets]
        try:
            httpx.URL(checked_url(url))
        except (ValueError, httpx.InvalidURL):
            raise InputError(f"The URL of the webhook {name} is not a valid HTTP URL.") from None
        return cls(url, signers)


@cache  # so that a job that stays up makes its note once
def _signer(secret: str, variable: str) -> Signer:
    """Decode a secret strictly. The library skips what is not base64, and signs with the rest."""
    remedy = "Make one with: echo whsec_$(openssl rand -base64 32)"
    text = secret.removeprefix("whsec_").rstrip("=")
    try:
        key = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except ValueError:
        key = b""
    if not key:
        raise InputError(f"{variable} does not hold a webhook secret. {remedy}")
    if not 24 <= len(key) <= 64:
        # The receiver may have chosen it, and is better warned with it than not at all.
        note(f"{variable} holds a secret of {len(key)} bytes, and should have 24 to 64. {remedy}")
    return Signer(key)


@dataclass(frozen=True)
class Reply:
    error: str | None
    """None for success. It holds no part of the URL, and nothing that the receiver wrote."""
    is_gone: bool = False
    retry_after_s: float = 0


def payload(summary: str, cap: bytes) -> str:
    """Return the body of a message, which is the same on every attempt."""
    data = json.loads(summary) | {"cap": cap.decode()}
    return to_json({"type": f"alert.{data['reason']}", "timestamp": data["sent_at"], "data": data})


def pause_s(attempt_count: int, reply: Reply) -> float:
    """Return how long to wait after a failure: doubling, with jitter, or as long as was asked."""
    backoff_s: float = min(2 ** min(attempt_count - 1, 20), _LONGEST_PAUSE_S)
    return max(backoff_s * random.uniform(0.5, 1), reply.retry_after_s)


@dataclass(frozen=True)
class Poster:
    """Posts to one endpoint from one thread. Only asyncio can cut short a reply that drips."""

    _endpoint: Endpoint
    _runner: asyncio.Runner
    _client: httpx.AsyncClient

    @classmethod
    @contextmanager
    def open(cls, endpoint: Endpoint) -> Iterator["Poster"]:
        _posting.is_ours = True
        url = httpx.URL(endpoint.url)
        # Given a transport, httpx takes no proxy from the environment.
        transport = httpx.AsyncHTTPTransport() if _is_loopback(url.host) else None
        client = httpx.AsyncClient(timeout=None, follow_redirects=False, transport=transport)
        with asyncio.Runner() as runner:
            try:
                yield cls(endpoint, runner, client)
            finally:
                runner.run(client.aclose())
                _posting.is_ours = False

    def post(self, identifier: str, body: str, timeout_s: float) -> Reply:
        now = datetime.now(UTC)
        signatures = (signer.sign(identifier, now, body) for signer in self._endpoint.signers)
        headers = {
            "content-type": "application/json",
            "user-agent": f"floodmark/{floodmark.__version__}",
            "webhook-id": identifier,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(signatures),
        }
        return self._runner.run(self._exchange(headers, body.encode(), timeout_s))

    async def _exchange(self, headers: dict[str, str], body: bytes, timeout_s: float) -> Reply:
        reply, url = None, self._endpoint.url
        try:
            async with (
                asyncio.timeout(timeout_s),
                self._client.stream("POST", url, headers=headers, content=body) as response,
            ):
                reply = _reply(response)
                async for _chunk in response.aiter_raw():  # so that the connection can be kept
                    if response.num_bytes_downloaded > _MOST_REPLY_BYTES:
                        break
                return reply
        except TimeoutError:
            return reply or Reply(f"no answer in {timeout_s:g} s")
        except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
            return reply or Reply(_cause(error))


def _reply(response: httpx.Response) -> Reply:
    if response.is_success:
        return Reply(None)
    remark = " (redirects are not followed)" if response.is_redirect else ""
    asked_s = _retry_after_s(response.headers.get("retry-after", ""))
    return Reply(f"HTTP {response.status_code}{remark}", response.status_code == 410, asked_s)


def _retry_after_s(header: str) -> float:
    try:
        if header.isdecimal():
            return min(float(header), 1e8)
        at = parsedate_to_datetime(header)
        return (at.replace(tzinfo=at.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except (ValueError, OverflowError):
        return 0


def _cause(error: BaseException) -> str:
    """Name a failure by its kinds alone, as its text may quote the URL or the reply."""
    root = error
    while (deeper := root.__cause__ or root.__context__) is not None:
        root = deeper
    names = dict.fromkeys([type(error).__name__, type(root).__name__])
    return ": ".join(names)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
