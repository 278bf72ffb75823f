"""Standard Webhooks: signing and posting one message."""

import asyncio
import base64
import json
import logging
import ssl
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache

import httpx
from lxml import etree
from pydantic import Field
from standardwebhooks.webhooks import Webhook as Signer

import floodmark
from floodmark.alerts.cap import NAMESPACE, cap_time
from floodmark.alerts.channels.base import Channel, Issued, Parcel, Reply, Send
from floodmark.alerts.channels.routes import transport_to
from floodmark.alerts.config_values import Url, Variable, checked_url
from floodmark.errors import InputError
from floodmark.formats.output import to_json
from floodmark.notes import note

_MOST_REPLY_BYTES = 65_536
_REJECTIONS = {400, 403, 406, 409, 413, 415, 422, 451}
"""Answers that may be about one message, and say nothing of the next."""
_posting = threading.local()
# httpx logs each URL in full, and a host such as Airflow would keep that.
logging.getLogger("httpx").addFilter(lambda _record: not getattr(_posting, "is_ours", False))


class Webhook(Channel):
    """One ``[[webhooks]]`` table of a config."""

    noun = "webhook"
    url: Url | None = Field(default=None, repr=False)
    secret_env: Variable

    @contextmanager
    def open(self) -> Iterator[Send]:
        # Several secrets allow for changing one.
        signers = [_signer(one, self.secret_env) for one in self.variable(self.secret_env).split()]
        try:
            url = httpx.URL(checked_url(self.url or self.variable(self.url_env)))
        except (ValueError, httpx.InvalidURL):
            raise InputError(
                f"The URL of the webhook {self.label} is not a valid HTTP URL."
            ) from None
        try:
            transport, proxy = transport_to(url)
        except InputError as error:
            raise InputError(f"The webhook {self.label} cannot be reached: {error}") from None
        client = httpx.AsyncClient(timeout=None, transport=transport, trust_env=False)

        def send(parcel: Parcel) -> Reply:
            reply = runner.run(self._post(client, url, signers, parcel.messages[0]))
            if reply.error and proxy:
                return replace(reply, error=f"{reply.error} (through {proxy})")
            return reply

        _posting.is_ours = True
        with asyncio.Runner() as runner:  # only asyncio can cut short a reply that drips
            try:
                yield send
            finally:
                runner.run(client.aclose())
                _posting.is_ours = False

    def trial(self, job: str, sender: str) -> Parcel:
        now, identifier = datetime.now(UTC), f"test-{uuid.uuid4().hex}"
        words = "TEST, not a real warning: this webhook works."
        head = {"identifier": identifier, "sender": sender, "sent": cap_time(now)}
        head |= {"status": "Test", "msgType": "Alert", "scope": "Public", "note": words}
        cap = etree.Element(f"{{{NAMESPACE}}}alert")
        for tag, text in head.items():
            etree.SubElement(cap, f"{{{NAMESPACE}}}{tag}").text = text
        data = {"identifier": identifier, "forecast": job, "status": "Test", "msg_type": "Alert"}
        summary = to_json(data | {"reason": "test", "sent_at": now, "headline": words})
        return Parcel(messages=[Issued(identifier, summary, etree.tostring(cap))])

    async def _post(
        self, client: httpx.AsyncClient, url: httpx.URL, signers: list[Signer], message: Issued
    ) -> Reply:
        now, body = datetime.now(UTC), payload(message.summary, message.cap)
        headers = {
            "content-type": "application/json",
            "user-agent": f"floodmark/{floodmark.__version__}",
            "webhook-id": message.identifier,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(s.sign(message.identifier, now, body) for s in signers),
        }
        reply, timeout_s = None, self.timeout.total_seconds()
        try:
            async with (
                asyncio.timeout(timeout_s),
                client.stream("POST", url, headers=headers, content=body.encode()) as response,
            ):
                reply = _reply(response)
                async for _chunk in response.aiter_raw():  # so that the connection can be kept
                    if response.num_bytes_downloaded > _MOST_REPLY_BYTES:
                        break
                return reply
        except TimeoutError:
            return reply or Reply(f"no answer in {timeout_s:g} s")
        except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
            is_down = isinstance(error, httpx.ConnectError | httpx.ProxyError)
            return reply or Reply(_cause(error), blames="receiver" if is_down else None)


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


def payload(summary: str, cap: bytes) -> str:
    """Return the body of a message, which is the same on every attempt."""
    data = json.loads(summary) | {"cap": cap.decode()}
    return to_json({"type": f"alert.{data['reason']}", "timestamp": data["sent_at"], "data": data})


def _reply(response: httpx.Response) -> Reply:
    if response.is_success:
        return Reply(None)
    remark = " (redirects are not followed)" if response.is_redirect else ""
    asked_s = _retry_after_s(response.headers.get("retry-after", ""))
    status = response.status_code
    reply = Reply(f"HTTP {status}{remark}", status == 410, asked_s)
    if asked_s > 0 or status in (429, 503):
        return replace(reply, blames="receiver")
    return replace(reply, blames="message") if status in _REJECTIONS else reply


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
    names = ": ".join(dict.fromkeys([type(error).__name__, type(root).__name__]))
    is_untrusted = isinstance(root, ssl.SSLCertVerificationError)
    return f"{names} (see SSL_CERT_FILE)" if is_untrusted else names
