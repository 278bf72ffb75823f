"""Messages in the Common Alerting Protocol 1.2, with the JSON that webhooks carry beside them."""

import re
import secrets
from collections.abc import Container
from dataclasses import dataclass
from datetime import UTC, datetime

from lxml import etree

from floodmark.alerts.life import Alert, Reason, Reference
from floodmark.alerts.policy import Policy, urgency_level
from floodmark.alerts.words import Info, info_of
from floodmark.formats.output import to_json
from floodmark.text import printable

NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"


@dataclass(frozen=True, kw_only=True)
class Message:
    identifier: str
    alert: Alert
    forecast: str
    policy: Policy
    reason: Reason
    sent_at: datetime
    expires_at: datetime
    references: tuple[Reference, ...]
    infos: tuple[Info, ...]
    note: str | None
    is_repeat: bool = False
    geocodes: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(
        cls,
        alert: Alert,
        reason: Reason,
        forecast: str,
        policy: Policy,
        sent_at: datetime,
        *,
        is_repeat: bool = False,
        note: str | None = None,
        geocodes_in_force: Container[tuple[str, str]] = (),
    ) -> "Message":
        """Word what has just happened to an alert. A repeat has no new forecast behind it.

        A message that ends an alert leaves out the geocodes of those that are still in force, or
        consumers would take it for the end of the whole district's.
        """
        withheld = geocodes_in_force if reason in ("cleared", "cancelled") else ()
        known = alert.content.descriptions
        languages = [lang for lang in policy.languages if lang in known] or list(known)
        slug = re.sub(r"[^a-z0-9]+", "-", forecast.lower()).strip("-")[:40] or "flood"
        return cls(
            # It is also a file's name and a webhook's id, which may hold no full stop.
            identifier=f"{slug}-{sent_at.astimezone(UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(8)}",
            alert=alert,
            forecast=forecast,
            policy=policy,
            reason=reason,
            sent_at=sent_at,
            # No message may be outlived by one that it replaces.
            expires_at=max(sent_at + policy.lifetime, alert.expires_at.replace(microsecond=0)),
            references=tuple(alert.references),
            infos=tuple(
                info_of(alert.content, reason, lang, policy, sent_at, is_repeat=is_repeat)
                for lang in languages
            ),
            note=note,
            is_repeat=is_repeat,
            geocodes=tuple(code for code in alert.content.geocodes.items() if code not in withheld),
        )

    def info(self, lang: str) -> Info:
        """Return the words in any language; or in the first, for an alert that lacks that one."""
        for info in self.infos:
            if info.lang == lang:
                return info
        if lang not in self.alert.content.descriptions:
            return self.infos[0]
        return info_of(
            self.alert.content,
            self.reason,
            lang,
            self.policy,
            self.sent_at,
            is_repeat=self.is_repeat,
        )

    @property
    def msg_type(self) -> str:
        by_reason = {"new": "Alert", "cancelled": "Cancel", "cleared": self.policy.clear_with}
        return by_reason.get(self.reason, "Update")

    @property
    def is_last(self) -> bool:
        return self.reason in ("cleared", "cancelled")

    @property
    def severity(self) -> str:
        return "Minor" if self.reason == "cleared" else self.alert.content.severity

    @property
    def urgency(self) -> str:
        if self.is_last:
            return "Past"
        told = self.alert.content.urgency
        # By the time of a repeat, the water is nearer than when it was forecast.
        now = self.policy.urgency.of(self.onset - self.sent_at) if self.onset else told
        return max(told, now, key=urgency_level)

    @property
    def certainty(self) -> str:
        return "Likely" if self.alert.content.is_likely else "Possible"

    @property
    def onset(self) -> datetime | None:
        onset = self.alert.content.onset
        return datetime.fromisoformat(onset) if onset and not self.is_last else None

    @property
    def basis(self) -> str:
        return "forecast" if self.alert.content.scenario is None else "scenario"

    def time(self, at: datetime) -> str:
        """Write a time in the zone of ``sent_at``."""
        return cap_time(at.astimezone(self.sent_at.tzinfo))

    def xml(self) -> bytes:
        policy = self.policy
        root = etree.Element(f"{{{NAMESPACE}}}alert", nsmap={None: NAMESPACE})  # type: ignore[dict-item]
        drill = None if policy.status == "Actual" else f"{policy.status}: {self.forecast}"
        _add(
            root,
            identifier=self.identifier,
            sender=policy.sender,
            sent=self.time(self.sent_at),
            status=policy.status,
            msgType=self.msg_type,
            scope="Public",
            note=". ".join(filter(None, [drill, self.note])),
            references=" ".join(",".join(reference) for reference in self.references),
        )
        for info in self.infos:
            self._add_info(_child(root, "info"), info)
        return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)

    def summary(self, run_id: int | None) -> str:
        """Return the ``data`` of a webhook, all but the CAP itself."""
        content = self.alert.content
        head = {
            "identifier": self.identifier,
            "alert_id": self.alert.id,
            "forecast": self.forecast,
            "basis": self.basis,
            "run_id": run_id,
            "status": self.policy.status,
            "msg_type": self.msg_type,
            "reason": self.reason,
            "sent_at": self.sent_at,
            "expires_at": self.expires_at.astimezone(self.sent_at.tzinfo),
            "references": [reference.identifier for reference in self.references],
            "severity": self.severity,
            "urgency": self.urgency,
            "headline": self.infos[0].headline,
            "description": self.infos[0].description,
        }
        place = ("landmark_id", "name", "x", "y", "district", "scenario")
        water = (
            *("area_m2", "depth_m", "threat", "threat_rank", "under_water", "depth_at_landmark_m"),
            *("probability", "onset", "floods_at", "peaks_at", "drains_at"),
        )
        return to_json(
            head
            | {key: getattr(content, key) for key in place}
            | {key: None if self.is_last else getattr(content, key) for key in water}
            | {key: getattr(content, key) for key in ("kind", "district_id", "other_ids")}
            | {
                "attributes": content.columns,
                "certainty": self.certainty,
                "response_type": self.infos[0].response,
                "instruction": self.infos[0].instruction,
                "short_message": self.infos[0].short,
            }
        )

    def _add_info(self, element: etree._Element, info: Info) -> None:
        policy, content, onset = self.policy, self.alert.content, self.onset
        _add(
            element,
            language=info.lang,
            category="Met",
            event=info.event,
            responseType=info.response,
            urgency=self.urgency,
            severity=self.severity,
            certainty=self.certainty,
        )
        _add_pairs(element, "eventCode", policy.event_codes)
        own_url = policy.base_url and f"{policy.base_url.rstrip('/')}/{self.identifier}.cap"
        _add(
            element,
            effective=self.time(self.sent_at),
            # Validators refuse an onset after the expiry. The description still gives it.
            onset=self.time(onset) if onset and onset < self.expires_at else None,
            expires=self.time(self.expires_at),
            senderName=policy.sender_name,
            headline=info.headline,
            description=info.description,
            instruction=info.instruction,
            web=policy.web or own_url,
        )
        parameters = {
            "forecast": self.forecast,
            "landmark_id": content.landmark_id,
            "basis": self.basis,
        }
        _add_pairs(element, "parameter", parameters)
        area = _child(element, "area")
        _add(area, areaDesc=info.area)
        for polygon in content.polygons:
            _add(area, polygon=polygon)
        _add_pairs(area, "geocode", dict(self.geocodes))


def cap_time(at: datetime) -> str:
    """Write a time as CAP must have it: whole seconds, no ``Z``, and UTC as ``-00:00``.

    >>> cap_time(datetime(2009, 8, 8, 6, 0, 0, 500, UTC))
    '2009-08-08T06:00:00-00:00'
    """
    offset = at.utcoffset()
    if not offset or offset.seconds % 60 or abs(offset.total_seconds()) > 14 * 3600:
        return at.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "-00:00")
    return at.isoformat(timespec="seconds")


def _child(parent: etree._Element, tag: str) -> etree._Element:
    return etree.SubElement(parent, f"{{{NAMESPACE}}}{tag}")


def _add(parent: etree._Element, **texts: str | None) -> None:
    for tag, text in texts.items():
        if text:
            _child(parent, tag).text = printable(text)


def _add_pairs(parent: etree._Element, tag: str, pairs: dict[str, str]) -> None:
    for name, value in pairs.items():
        if value:
            _add(_child(parent, tag), valueName=name, value=value)
