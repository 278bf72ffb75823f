"""The environment's proxies and certificates, read so that a fault names its setting."""

import ipaddress
import os
import ssl
from contextlib import suppress
from functools import lru_cache
from urllib.request import getproxies

import certifi
import httpx

from floodmark.errors import InputError


def transport_to(url: httpx.URL) -> tuple[httpx.AsyncHTTPTransport, str | None]:
    """Return the way to a URL, with the name of the variable that gives its proxy, if one does."""
    proxies = getproxies()
    key = next((key for key in (url.scheme, "all") if proxies.get(key)), None)
    trust = _trust(url.scheme == "https", os.getenv("SSL_CERT_FILE"), os.getenv("SSL_CERT_DIR"))
    if key is None or is_direct(url, proxies.get("no", "")):
        return httpx.AsyncHTTPTransport(verify=trust), None
    variable, proxy = f"{key.upper()}_PROXY", proxies[key]
    try:
        proxy = proxy if "://" in proxy else f"http://{proxy}"
        return httpx.AsyncHTTPTransport(verify=trust, proxy=proxy), variable
    except ImportError:
        fault = "is a SOCKS proxy, which needs `pip install socksio`"
    except (ValueError, httpx.InvalidURL):
        fault = "is not the URL of an HTTP or SOCKS5 proxy"
    raise InputError(f"{variable} {fault}. Or unset it, or name the receiver in NO_PROXY.")


def is_direct(url: httpx.URL, no_proxy: str) -> bool:
    """Tell whether a URL is on loopback, or NO_PROXY names its host, domain or network.

    >>> [is_direct(httpx.URL(f"http://{host}"), "[::1], .example.org, 10.0.0.0/8, hub:81")
    ...  for host in ("a.example.org", "badexample.org", "10.1.2.3", "hub:81", "hub")]
    [True, False, True, True, False]
    """
    host = url.host.lower()
    for entry in f"localhost 127.0.0.0/8 ::1 {no_proxy}".lower().replace(",", " ").split():
        port = url.port or (443 if url.scheme == "https" else 80)
        name = entry.rpartition("://")[2].lstrip("*.")
        if name.count(":") == 1 or "]:" in name:
            name = name.removesuffix(f":{port}")
        name = name.replace("[", "").replace("]", "")
        if entry == "*" or host == name or host.endswith(f".{name}"):
            return True
        with suppress(ValueError):
            if ipaddress.ip_address(host) in ipaddress.ip_network(name, strict=False):
                return True
    return False


@lru_cache(maxsize=4)  # each holds about 0.9 MB that Python's collector cannot see
def _trust(is_needed: bool, file: str | None, folder: str | None) -> ssl.SSLContext:
    """Trust what the variables name; or else both the system's certificates and certifi's."""
    if not is_needed:
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if not (file or folder):
        context = ssl.create_default_context()
        context.load_verify_locations(certifi.where())
        return context
    try:
        return ssl.create_default_context(cafile=file or None, capath=folder or None)
    except OSError:
        raise InputError(
            f"SSL_CERT_FILE names {file}, which cannot be read as certificates. Correct it, or "
            "unset it to trust the system's."
        ) from None
