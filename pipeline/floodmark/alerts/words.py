"""A message's words in one language: the headline, and what people at the place should do."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import NamedTuple

from floodmark.alerts.figures import Content
from floodmark.alerts.life import Reason
from floodmark.alerts.policy import COLUMN, Policy, Response
from floodmark.formats.languages import language_tags, phrasebook
from floodmark.text import printable
from floodmark.warning.phrasebook import Phrasebook

_LONGEST_HEADLINE = 139
_LEAST_NAME = 40
"""A headline drops its advice before it cuts a name shorter than this."""
_SORTS = ("underground", "care", "school", "shelter")
"""The sorts of place that have advice of their own. The first that fits is used."""
_RESPONSES: dict[str, Response] = {"flooded": "Shelter", "close": "Prepare", "nearby": "Monitor"}
_LEAVING = ("flooded_deep", "flooded_underground", "flooded_school", "flooded_shelter")


@dataclass(frozen=True, kw_only=True)
class Info:
    """A message's words in one language."""

    lang: str
    event: str
    headline: str
    description: str
    instruction: str | None
    area: str
    short: str = ""
    """One line for a phone, with no mark of a drill and no instruction."""
    action: str | None = None
    """The instruction in a few words."""
    response: str = "Monitor"
    """CAP's ``responseType``."""


class _Advice(NamedTuple):
    response: str
    instruction: str | None
    action: str | None = None


def info_of(
    content: Content, reason: Reason, lang: str, policy: Policy, now: datetime, *, is_repeat: bool
) -> Info:
    """Word a message, in the tense that fits the time at which it is sent."""
    book, name = phrasebook(lang), content.labels[lang]

    def say(key: str, name: str = name) -> str:
        return book.say("alert", key, name=name, district=content.district)

    def marked(text: str) -> str:
        # Apps have pushed drills as real, so the words must say it as well as the status.
        return text if policy.status == "Actual" else book.say("alert", policy.status, text=text)

    def title(name: str) -> str:
        return say(reason, name) if reason in ("cleared", "cancelled") else gist.replace("\0", name)

    gist = _gist(book, content, now)
    if reason == "cleared":
        body = say("forecast_dry" if content.scenario is None else "scenario_dry")
        advice = _Advice("AllClear", None)
    elif reason == "cancelled":
        # CAP's Monitor means "as the instruction says".
        body, advice = say("withdrawn"), _Advice("Monitor", book.say("instruction", "nearby"))
    else:
        body = book.join([content.descriptions[lang], say("still_stands") if is_repeat else ""])
        advice = _advice(content, lang, policy, now)

    def headline(name: str, action: str | None) -> str:
        text = title(name)
        return marked(book.say("headline", "advised", text=text, action=action) if action else text)

    fits = len(headline(name[:_LEAST_NAME], advice.action)) <= _LONGEST_HEADLINE
    action = advice.action if fits else None
    room = _LONGEST_HEADLINE - len(headline("", action))
    return Info(
        lang=lang,
        event=say("event"),
        headline=headline(_cut(name, room), action),
        description=printable(marked(body)),
        area=say("area_in" if content.district else "area"),
        short=title(name),
        **advice._asdict(),
    )


def _cut(name: str, room: int) -> str:
    """Keep both ends, as long names of one owner often differ only at the end."""
    if len(name) <= room:
        return name
    tail = (room - 1) // 2
    return f"{name[: room - 1 - tail]}…{name[len(name) - tail :]}"


def _gist(book: Phrasebook, content: Content, now: datetime) -> str:
    """Say what happens to the place, how deep and when, with NUL in place of its name."""

    def say(key: str, **values: object) -> str:
        return book.say("headline", key, **values)

    def at(form: str, time: str | None) -> str:
        if not time or _is_past(time, now):
            return ""
        clock = book.clock(datetime.fromisoformat(time).astimezone(now.tzinfo), now)
        return say(form, time=clock if now.utcoffset() else say("utc", time=clock))

    threat = content.threat if content.threat in ("flooded", "close") else "nearby"
    phase, depth = "possible" if content.scenario else _phase(content, now), ""
    # The depth is that of the peak, which says nothing of the water once it is falling.
    if content.under_water and content.depth_at_landmark_m and not _is_falling(content, now):
        depth = book.depth(content.depth_at_landmark_m, at_least=content.depth_is_lower_bound)
    gist = say(
        f"{threat}_{phase}{'_depth' if depth else ''}",
        name="\0",
        depth=depth,
        distance=book.distance(content.nearest_m),
        by=at("by", content.onset),
        gone=at("gone", content.drains_at),
    )
    return gist.replace(" ", book.say("format", "short_space"))


def _phase(content: Content, now: datetime) -> str:
    """Tell whether the water is to come, is there, or is going down."""
    if content.onset and not _is_past(content.onset, now):
        return "expected"
    if content.is_easing or _is_falling(content, now):
        return "easing"
    return "present" if content.onset else "expected"


def _is_falling(content: Content, now: datetime) -> bool:
    return _is_past(content.falls_at, now)


def _is_past(time: str | None, now: datetime) -> bool:
    return time is not None and datetime.fromisoformat(time) <= now


def _advice(content: Content, lang: str, policy: Policy, now: datetime) -> _Advice:
    """Take the operator's first advice that fits, else their general instruction, else ours."""
    ours = _our_advice(content, lang, policy, now)
    values = {name.casefold(): text for name, text in content.columns.items()}
    own = {"name": content.labels[lang], "kind": content.kind, "district": content.district}
    values = {name: text for name, text in own.items() if text} | values
    kinds = {kind.casefold() for kind in (content.kind, *content.other_kinds) if kind}
    for one in policy.advice:
        is_kind = not one.kinds or kinds & {kind.casefold() for kind in one.kinds}
        if not is_kind or one.threat not in (None, content.threat):
            continue
        # The response is the same in every language, so advice fits all of them or none.
        if all(_filled(text, values) for text in one.instruction.values()):
            instruction = _filled(one.instruction.get(lang), values) or ours.instruction
            action = _filled(one.action.get(lang), values)
            return _Advice(one.response or ours.response, instruction, action)
    if general := policy.instruction.get(lang):
        # Version 0.1.0 had no templates, so braces that name no column are the operator's words.
        text = COLUMN.sub(lambda match: values.get(match[1].casefold(), match[0]), general)
        if not {name.casefold() for name in COLUMN.findall(text)} & set(content.blank_columns):
            return _Advice(ours.response, text)
    return ours


def _filled(template: str | None, values: Mapping[str, str]) -> str | None:
    """Put a place's columns into a template. None means that one of them is blank."""
    if template is None or any(name.casefold() not in values for name in COLUMN.findall(template)):
        return None
    return COLUMN.sub(lambda match: values[match[1].casefold()], template)


def _our_advice(content: Content, lang: str, policy: Policy, now: datetime) -> _Advice:
    book = phrasebook(lang)
    threat = content.threat if content.threat in _RESPONSES else "close"
    key: str = threat
    if (sort := _sort_of(content)) and f"{threat}_{sort}" in book.phrases["instruction"]:
        key = f"{threat}_{sort}"
    # Water this deep can reach an upper floor, so going upstairs is not enough.
    if content.under_water and (content.depth_at_landmark_m or 0) >= policy.severity.extreme:
        key = "flooded_deep"
    response = "Evacuate" if key in _LEAVING else _RESPONSES[threat]
    if content.under_water and key != "flooded_underground" and _is_past(content.onset, now):
        key, response = "flooded_present", "Shelter"  # it is too late to leave on foot
    actions = book.phrases["action"]
    return _Advice(response, book.say("instruction", key), actions.get(key, actions.get(threat)))


def _sort_of(content: Content) -> str | None:
    """Go by the kind, and failing that by the name, in any language."""
    for text in (" ".join(filter(None, [content.kind, *content.other_kinds])), content.name or ""):
        for sort in _SORTS:
            if _pattern(sort).search(text):
                return sort
    return None


@cache
def _pattern(sort: str) -> re.Pattern[str]:
    words = (phrasebook(lang).phrases["sort_of_place"][sort] for lang in language_tags())
    return re.compile("|".join(words), re.IGNORECASE)
