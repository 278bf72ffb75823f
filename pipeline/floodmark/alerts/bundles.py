"""What a person reads on a phone or in an e-mail.

Each function gives the ways to say one thing, from the fullest to the shortest. The channel takes
the first that fits, so a text is never cut.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from floodmark.alerts.filters import Facts
from floodmark.alerts.words import Info
from floodmark.formats.languages import phrasebook
from floodmark.text import printable
from floodmark.warning.sms import Names

SHORTEST_LIMIT = 40
"""The last wording of everything fits in so many characters, in each language."""
_MOST_LINES, _FEW = 20, 3
_CHANGES = ("new", "worse", "updated", "eased", "renewed", "cancelled", "cleared")
_WORD = re.compile(r"[^\W\u2e80-\U0010ffff]+")


class Wording(NamedTuple):
    title: str
    """It only repeats what the body says, so a service may go without it."""
    body: str


@dataclass(frozen=True)
class Voice:
    """The phrases for one reader. Whatever a drill says starts with its mark."""

    lang: str
    status: str = "Actual"

    def say(self, key: str, **values: object) -> str:
        return phrasebook(self.lang).say("channel", key, **values)

    def join(self, *sentences: str | None) -> str:
        """Put sentences on one line, each with its full stop."""
        stop = self.say("stop")
        whole = [s if s.endswith(tuple(".!?。！？")) else s + stop for s in sentences if s]
        return phrasebook(self.lang).join(whole)

    def listed(self, parts: Sequence[str]) -> str:
        return self.say("comma").join(parts)

    def wording(self, title: str, *lines: str | None, is_brief: bool = False) -> Wording:
        mark = "" if self.status == "Actual" else self.say(self.status + "_brief" * is_brief)
        body = "\n".join(printable(line) for line in lines if line)
        return Wording(mark + printable(title), mark + body)

    def info(self, facts: Facts) -> Info:
        return facts.words.get(self.lang) or next(iter(facts.words.values()))

    def label(self, facts: Facts) -> str:
        return facts.labels.get(self.lang) or facts.landmarks[-1]

    def unmarked(self, info: Info, text: str) -> str:
        """Take the mark of a drill off a CAP's text, as the whole message has one."""
        if self.status == "Actual":
            return text
        return text.removeprefix(phrasebook(info.lang).say("alert", self.status, text=""))

    def line(self, facts: Facts) -> str:
        info = self.info(facts)
        return info.short or self.unmarked(info, info.headline)

    def labelled(self, facts: Facts, change: str) -> str:
        """Start a line with what has changed, in place of any tag that it has."""
        return self.say(f"{change}_line", line=self.line(facts).removeprefix(self.say("tag")))

    def briefly(self, facts: Facts) -> list[str]:
        """Say where and what ever more briefly: a name is cut a little, and then figures go."""
        label, line = self.label(facts), self.line(facts).removeprefix(self.say("tag"))
        names = _names(label)
        ways = [line.replace(label, name) for name in names if len(name) >= min(len(label), 14)]
        return [*ways, *(self.terse(facts, name) for name in names)]

    def terse(self, facts: Facts, name: str | None) -> str:
        """Say only what happens, and where if a name is given."""
        ending = "cleared" if facts.reason == "cleared" else "cancelled"
        what = ending if facts.is_last else "flooded" if facts.threat == "flooded" else "near"
        return self.say(f"{what}_at", name=name) if name else self.say(f"{what}_alone")


def change(facts: Facts, before: Facts | None) -> str:
    """Name what a message changes for a reader who last got ``before``. Any worsening is worse."""
    if facts.is_last:
        return "cleared" if facts.reason == "cleared" else "cancelled"
    if before is None:
        return "new"
    if _is_worse(facts, before):
        return "worse"
    if facts.reason == "renewed":
        return "renewed"
    # That some figure has fallen is not enough: the life of the alert must have proved it.
    return "eased" if facts.is_easing or facts.danger[:2] < before.danger[:2] else "updated"


def _is_worse(now: Facts, then: Facts) -> bool:
    def exceeds(one: float | None, other: float | None, by: float, times: float = 1) -> bool:
        return (
            one is not None and other is not None and one + 1e-6 >= max(other + by, other * times)
        )

    return (
        any(level > was for level, was in zip(now.danger, then.danger, strict=True))
        or exceeds(now.depth_at_landmark_m, then.depth_at_landmark_m, 0.01)
        or exceeds(now.depth_m, then.depth_m, 0.1)
        or exceeds(now.area_m2, then.area_m2, 1, 1.25)
        or exceeds(then.nearest_m, now.nearest_m, 10, 1.25)
        or exceeds(then.onset_s, now.onset_s, 1800)
    )


def alerts(lang: str, news: Sequence[tuple[Facts, str]], other_count: int) -> Iterator[Wording]:
    """Word one forecast's messages, each given with its ``change``, in the order of their issue.

    ``other_count`` is how many more of the reader's places are still under warning.
    """
    voice = Voice(lang, news[0][0].status)
    if len(news) == 1:
        return _one(voice, *news[0], other_count)
    return _bundle(voice, news, other_count)


def _one(voice: Voice, facts: Facts, change: str, other_count: int) -> Iterator[Wording]:
    info, line = voice.info(facts), voice.line(facts)
    title = voice.labelled(facts, change) if change in ("worse", "updated", "renewed") else line
    others = voice.say("others", n=f"{other_count:,}") if other_count else None
    details = voice.unmarked(info, info.description)
    yield voice.wording(title, title, info.instruction, facts.note, details, others)
    # One place's all-clear must not read as the all-clear of them all.
    kept = voice.say("others_brief", n=f"{other_count:,}") if others and facts.is_last else None
    action = info.action or info.instruction
    named = voice.briefly(facts)
    ways = [(title, info.instruction), (title, action), *((what, action) for what in named)]
    if action and not other_count:  # whoever has one place knows which, and needs what to do
        ways.append((voice.terse(facts, None), action))
    ways += [(what, None) for what in (*named, voice.terse(facts, None))]
    for what, to_do in ways:
        yield voice.wording(title, voice.join(what, to_do, kept), is_brief=True)
    yield from _counts_alone(voice, Counter([change]), other_count)


def _bundle(voice: Voice, news: Sequence[tuple[Facts, str]], other_count: int) -> Iterator[Wording]:
    def place(item: tuple[Facts, str]) -> tuple[int, ...]:
        facts, change = item
        return max(1, _CHANGES.index(change)), *(-level for level in facts.danger)

    news = sorted(news, key=place)
    counts = Counter(change for _, change in news)
    title = voice.say("heading", counts=_counted(voice, counts, other_count))
    listed = [
        (voice.labelled(facts, change), voice.info(facts)) for facts, change in news[:_MOST_LINES]
    ]
    if len(news) <= _FEW:
        yield voice.wording(
            title, title, *(voice.join(line, info.instruction) for line, info in listed)
        )
    lines = [voice.join(line, info.action) for line, info in listed]
    for count in range(len(lines), 0, -1):
        rest = voice.say("not_listed", n=f"{len(news) - count:,}") if count < len(news) else None
        yield voice.wording(title, title, *lines[:count], rest)
    # With no room for a list, the worst place is named and the others are counted.
    first, rest_counts = news[0][0], Counter(change for _, change in news[1:])
    in_force = sum(not facts.is_last for facts, _ in news[1:]) + other_count
    rests = [voice.say("also", counts=_counted(voice, rest_counts, other_count))]
    rests += [voice.say("others_brief", n=f"{in_force:,}")] if in_force else []
    for action in dict.fromkeys([voice.info(first).action, None]):
        for what in voice.briefly(first):
            for rest in rests:
                yield voice.wording(title, voice.join(what, action, rest), is_brief=True)
    yield from _counts_alone(voice, counts, other_count)


def _counts_alone(voice: Voice, counts: Counter[str], other_count: int) -> Iterator[Wording]:
    title = voice.say("heading", counts=_counted(voice, counts, other_count))
    yield voice.wording(title, title, is_brief=True)
    in_force = counts.total() - counts["cleared"] - counts["cancelled"] + other_count
    ended = "cancelled_alone" if counts["cancelled"] else "cleared_alone"
    last = voice.say("in_force", n=f"{in_force:,}") if in_force else voice.say(ended)
    yield voice.wording(title, last, is_brief=True)


def _counted(voice: Voice, counts: Mapping[str, int], other_count: int) -> str:
    counts = {**counts, "renewed": counts.get("renewed", 0) + other_count}
    return voice.listed([voice.say(c, n=f"{counts[c]:,}") for c in _CHANGES if counts.get(c)])


def _names(label: str) -> list[str]:
    """Return a name, and ever shorter forms of it that leave each word and number whole."""
    words = set(_WORD.findall(label))
    forms = (Names([label]).shorten(label, room) for room in (len(label) * 2, 40, 28, 20, 14, 10))
    return list(dict.fromkeys(form for form in forms if set(_WORD.findall(form)) <= words))


def notice(
    voice: Voice, kind: str, lines: Sequence[str], foot: str = "", gists: Sequence[str] = ()
) -> list[Wording]:
    """Word a list that is no alert, under the phrase ``kind``, which may count its lines.

    ``gists`` are ever shorter forms of its first line.
    """
    title = voice.say(kind, n=f"{len(lines):,}")
    ways = []
    for count in dict.fromkeys(min(most, len(lines)) for most in (_MOST_LINES, 10, 5, 3, 2, 1)):
        rest = voice.say("not_listed", n=f"{len(lines) - count:,}") if count < len(lines) else None
        ways.append(voice.wording(title, title, *lines[:count], rest, foot))
    brief = voice.say(f"{kind}_brief", n=f"{len(lines):,}")
    texts = [*(voice.join(brief, first) for first in (lines[0], *gists)), title, brief]
    return [*ways, *(voice.wording(title, text, is_brief=True) for text in texts)]
