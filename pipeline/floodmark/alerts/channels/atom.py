"""The Atom index (RFC 4287) that lists CAP messages, for consumers that poll."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from lxml import etree

from floodmark.text import printable

MEDIA_TYPE = "application/atom+xml"
CAP_MEDIA_TYPE = "application/cap+xml"
_ATOM = "http://www.w3.org/2005/Atom"
_CAP = "urn:oasis:names:tc:emergency:cap:1.2"
_XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
_NEVER = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, kw_only=True)
class Entry:
    """What the index says of one message. Its texts are in the message's first language."""

    identifier: str
    sender: str
    status: str
    msg_type: str
    sent_at: datetime
    expires_at: datetime
    severity: str
    urgency: str
    lang: str
    headline: str
    description: str
    is_current: bool
    """False once a later message about the same landmark has taken its place."""


def render_index(
    entries: Sequence[Entry],
    base_url: str,
    *,
    feed_id: str,
    name: str | None,
    updated_at: datetime | None,
    self_url: str | None = None,
) -> bytes:
    """Return the index of some entries, the same bytes for the same arguments.

    A message is linked as ``base_url/IDENTIFIER.cap``, or beside the index if there is no base.
    ``feed_id`` is a URI that no other feed has. ``updated_at`` is when the newest forecast came,
    which lets a reader tell a quiet feed from a dead one.
    """
    base = base_url.rstrip("/") + "/" if base_url else ""
    times = [entry.sent_at for entry in entries] + [updated_at or _NEVER]
    feed = etree.Element(f"{{{_ATOM}}}feed", nsmap={None: _ATOM, "cap": _CAP})  # type: ignore[dict-item]
    _add(feed, "id", feed_id)
    _add(feed, "title", f"Flood alerts: {name}" if name else "Flood alerts")
    _add(feed, "updated", _time(max(times)))
    _add(_add(feed, "author"), "name", "Floodmark")
    _add(feed, "link", rel="self", type=MEDIA_TYPE, href=self_url or f"{base}index.atom")
    for entry in entries:
        _add_entry(feed, entry, base)
    return etree.tostring(feed, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _add_entry(feed: etree._Element, entry: Entry, base: str) -> None:
    element = _add(feed, "entry")
    element.set(_XML_LANG, entry.lang)
    _add(element, "id", f"urn:floodmark:message:{entry.identifier}")
    _add(element, "title", entry.headline)
    _add(element, "updated", _time(entry.sent_at))
    _add(_add(element, "author"), "name", entry.sender)
    href = f"{base}{entry.identifier}.cap"
    _add(element, "link", rel="alternate", type=CAP_MEDIA_TYPE, href=href)
    _add(element, "summary", entry.description)
    _add(element, "category", term="current" if entry.is_current else "superseded")
    fields = {
        "identifier": entry.identifier,
        "status": entry.status,
        "msgType": entry.msg_type,
        "urgency": entry.urgency,
        "severity": entry.severity,
        "expires": _time(entry.expires_at),
    }
    for tag, text in fields.items():
        etree.SubElement(element, f"{{{_CAP}}}{tag}").text = text


def _add(
    parent: etree._Element, tag: str, text: str | None = None, **attributes: str
) -> etree._Element:
    element = etree.SubElement(parent, f"{{{_ATOM}}}{tag}")
    element.text = text and printable(text)
    for key, value in attributes.items():
        element.set(key, printable(value))
    return element


def _time(at: datetime) -> str:
    return at.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S-00:00")
