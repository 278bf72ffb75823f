"""Who hears of what: the facts that are kept with a message, and the filters that read them."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import Annotated, Any, Literal, TypeAlias, get_args

from pydantic import BeforeValidator, Field

from floodmark.alerts.cap import Message
from floodmark.alerts.config_values import Section, Text
from floodmark.alerts.policy import Severity, Urgency
from floodmark.alerts.words import Info

Threat: TypeAlias = Literal["nearby", "close", "cut_off", "flooded"]
LeastSeverity: TypeAlias = Literal["Minor", "Moderate", "Severe", "Extreme"]
NAMING_FILTERS = ("districts", "landmarks", "kinds")
_THREATS, _SEVERITIES, _URGENCIES = get_args(Threat), get_args(Severity), get_args(Urgency)


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What filters and phones need to know of a message. None is unknown."""

    status: str
    reason: str
    is_last: bool
    severity: str
    urgency: str
    threat: str | None = None
    depth_m: float | None = None
    depth_at_landmark_m: float | None = None
    nearest_m: float | None = None
    is_easing: bool = False
    area_m2: float | None = None
    onset_s: float | None = None
    """When the water comes, in seconds since 1970."""
    landmarks: Sequence[str]
    """The ids and the name of its place."""
    districts: Sequence[str]
    kinds: Sequence[str] | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    words: Mapping[str, Info] = field(default_factory=dict)
    note: str | None = None

    @classmethod
    def of(cls, message: Message, languages: Iterable[str]) -> "Facts":
        content = message.alert.content
        words = {info.lang: info for info in (*message.infos, *map(message.info, languages))}
        kinds = _given(content.kind, *content.other_kinds)
        return cls(
            status=message.policy.status,
            reason=message.reason,
            is_last=message.is_last,
            severity=message.severity,
            urgency=message.urgency,
            threat=content.threat,
            depth_m=content.depth_m,
            depth_at_landmark_m=content.depth_at_landmark_m,
            nearest_m=content.nearest_m,
            is_easing=content.is_easing,
            area_m2=content.area_m2,
            onset_s=message.onset.timestamp() if message.onset else None,
            landmarks=_given(content.landmark_id, *content.other_ids, content.name),
            districts=_given(content.district_id, content.district),
            # An alert from before ranks were kept has no kind because none was kept either.
            kinds=kinds if kinds or content.threat_rank else None,
            labels=content.labels,
            words=words,
            note=message.note,
        )

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> "Facts":
        words = {lang: Info(**_known(Info, one)) for lang, one in stored.get("words", {}).items()}
        return cls(**_known(cls, {**stored, "words": words}))

    @property
    def danger(self) -> tuple[int, int, int]:
        """Sorts from the mildest to the worst. The end of an alert is milder than any."""
        if self.is_last:
            return -1, -1, -1
        threat = _THREATS.index(self.threat or "nearby")
        return threat, _SEVERITIES.index(self.severity), _URGENCIES.index(self.urgency)


def _given(*names: str | None) -> list[str]:
    return [name for name in names if name]


def _known(kind: type, stored: Mapping[str, Any]) -> dict[str, Any]:
    return {one.name: stored[one.name] for one in fields(kind) if one.name in stored}


@lru_cache(maxsize=100_000)
def plain(name: str) -> str:
    """Return a name without the differences that nobody means: case, width, spaces, 臺 for 台.

    >>> plain(" Care  Home"), plain("臺北市１２")
    ('care home', '台北市12')
    """
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("臺", "台").split())


def _as_names(value: object) -> object:
    """Take one name for a list of one, and an id that is written as a number."""
    items = value if isinstance(value, list) else [value]
    return [str(item) if type(item) is int else item for item in items]


Names = Annotated[list[Text], BeforeValidator(_as_names)]


class Filters(Section):
    """A message passes if it meets every filter that is given. What is unknown of it passes."""

    districts: Names = Field(default_factory=list)
    landmarks: Names = Field(default_factory=list)
    kinds: Names = Field(default_factory=list)
    min_threat: Threat | None = None
    min_severity: LeastSeverity | None = None

    @property
    def is_filtered(self) -> bool:
        return any(getattr(self, key) for key in Filters.model_fields)


class Sieve:
    """Some messages, indexed so that thousands of filters can each choose among thousands."""

    def __init__(self, messages: Sequence[Facts]) -> None:
        self._messages = messages
        self._named: dict[tuple[str, str | None], set[int]] = defaultdict(set)
        for at, facts in enumerate(messages):
            for key in NAMING_FILTERS:
                names = getattr(facts, key)
                for name in [None] if names is None else map(plain, names):
                    self._named[key, name].add(at)

    def passing(self, filters: Filters) -> list[int]:
        """Return the positions of those that pass. An ending is only for whoever saw the start."""
        if not filters.is_filtered:
            return list(range(len(self._messages)))
        named = [
            set().union(*(self._named.get((key, name), ()) for name in (None, *map(plain, names))))
            for key in NAMING_FILTERS
            if (names := getattr(filters, key))
        ]
        chosen = sorted(set.intersection(*named)) if named else range(len(self._messages))
        return [at for at in chosen if _is_bad_enough(self._messages[at], filters)]


def _is_bad_enough(facts: Facts, filters: Filters) -> bool:
    threat, severity, _ = facts.danger
    return (
        not facts.is_last
        and (facts.threat is None or threat >= _THREATS.index(filters.min_threat or "nearby"))
        and (
            facts.severity == "Unknown"
            or severity >= _SEVERITIES.index(filters.min_severity or "Minor")
        )
    )
