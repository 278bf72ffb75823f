"""Starting the server: its settings, its socket, and its end."""

import ipaddress
import os
import re
import socket
from contextlib import closing, suppress
from urllib.parse import urlsplit

import uvicorn

from floodmark.errors import InputError
from floodmark.formats.languages import language_tag
from floodmark.jobs.warn.maps import MapSettings
from floodmark.notes import logger, note
from floodmark.store.connection import connect
from floodmark.store.read_only import Snapshots
from floodmark.web.app import create_app
from floodmark.web.site import Site

_TOKEN = re.compile(r"[\w.~+/-]{16,}=*", re.ASCII)  # the characters that RFC 6750 allows
_PUBLIC_URL = re.compile(r"https?://([\w.-]+|\[[0-9a-f:]+\])(:\d+)?(/[\w./~%-]*)?", re.ASCII)


def serve(
    host: str,
    port: int,
    *,
    database: str | None,
    lang: str,
    map_settings: MapSettings,
    public_url: str | None,
) -> None:
    """Answer requests until interrupted."""
    token, lang, public_url = _token(), language_tag(lang), _checked_url(public_url)
    with _listen(host, port) as listener, closing(Snapshots(database)) as snapshots:
        address, port = listener.getsockname()[:2]
        hosts = None
        if ipaddress.ip_address(address).is_loopback:
            public_host = urlsplit(public_url or "").hostname
            hosts = frozenset(filter(None, ["localhost", host.lower(), address, public_host]))
        elif token is None:
            note(f"Anyone who can reach {host} can read the warnings. Set FLOODMARK_TOKEN.")
        with connect(database):  # a wrong URL or an old schema is reported now, not as 503s
            pass
        site = Site(
            snapshots=snapshots,
            map_settings=map_settings,
            lang=lang,
            token=token,
            public_url=public_url,
            hosts=None if token else hosts,
        )
        logger.info(f"Serving on http://{f'[{address}]' if ':' in address else address}:{port}/")
        with suppress(KeyboardInterrupt):
            http_server(site).run([listener])


def http_server(site: Site) -> uvicorn.Server:
    config = uvicorn.Config(
        create_app(site),
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=30,  # longer than the map waits between questions
        timeout_graceful_shutdown=5,
    )
    return uvicorn.Server(config)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"Cannot listen on {host} port {port}: {cause}. Give another --port or --host."
        ) from None
    # Without this, a small reply waits 40 ms for the client to acknowledge its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _token() -> str | None:
    """An empty token is refused, not ignored: it is a secret that failed to arrive."""
    token = os.environ.get("FLOODMARK_TOKEN")
    if token is not None and not _TOKEN.fullmatch(token := token.strip()):
        raise InputError(
            "FLOODMARK_TOKEN must be 16 or more ASCII letters, digits or any of -._~+/. Make "
            "one with `openssl rand -hex 24`, or unset it to serve with no token."
        )
    return token


def _checked_url(url: str | None) -> str | None:
    if url is not None and not _PUBLIC_URL.fullmatch(url):
        raise InputError(
            f"--public-url cannot be {url!r}. Give the address that clients use, such as "
            "https://floods.example.org/map."
        )
    return url and url.rstrip("/")
