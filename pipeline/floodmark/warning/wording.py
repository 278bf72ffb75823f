"""Warnings as sentences: what happens to the place and when, then where the water lies."""

from collections import Counter
from datetime import datetime
from functools import cache, cached_property, partial

from floodmark.report import LandmarkWarning, Report
from floodmark.text import printable
from floodmark.warning import sms
from floodmark.warning.phrasebook import Phrasebook as Phrasebook

_TOUCHING_M = 5  # nearer than this, a distance would round to nothing
_LEAST_NAME = 24, 16, 0  # each form of an SMS gives way to a terser one, to keep this much name
_LONGEST_ID = 12


class Narrator:
    """Words the warnings of one report in one language."""

    def __init__(self, book: Phrasebook, report: Report, now: datetime | None = None) -> None:
        """``report`` should still hold all of its warnings, so that namesakes can be told apart.

        The tense is that of ``now``, or else of the start of the result.
        """
        self._book, self._report, self._now = book, report, now
        self._warnings = [*report.warnings, *report.also_flooded]
        self._namesakes = Counter(warning.name for warning in self._warnings)
        self._labels: dict[str, str] = {}
        self._depth = cache(partial(book.depth, at_least=report.depth_is_lower_bound))
        self._direction = cache(partial(book.say, "directions"))

    def label(self, warning: LandmarkWarning) -> str:
        """Call a landmark by its name, or else its kind, with its id where that is not enough."""
        id_, name = warning.landmark_id, warning.name
        if id_ not in self._labels:
            if not name or self._namesakes[name] > 1:
                form = "namesake" if name else "unnamed" if warning.kind else "anonymous"
                name = self._book.say("labels", form, name=name, kind=warning.kind, id=id_)
            self._labels[id_] = printable(name)
        return self._labels[id_]

    def message(self, warning: LandmarkWarning) -> str:
        """Say all that is known, the place itself first."""
        if warning.threat == "flooded":
            sentences = [self._flooded(warning), self._chance(warning), *self._course(warning)]
            sentences.append(self._main(warning))
        else:
            is_close = warning.threat == "close"
            sentences = [self._close(warning) if is_close else self._main(warning)]
            sentences += [self._arrival(warning), self._chance(warning)]
            sentences.append(self._sentence("no_data") if warning.under_water is None else "")
            sentences.append(self._main(warning) if is_close else self._nearest(warning))
        return self._book.join([*sentences, self._deepest(warning)])

    def short(self, warning: LandmarkWarning) -> str:
        """Say the gist in one SMS.

        It drops the advice, then shortens the name, and says the rest more tersely only if that
        would leave too little of the name.
        """
        say, name = partial(self._book.say, "short"), sms.plain(self.label(warning))
        gist = self._gist(warning)
        advice = say(f"advice_{'no_data' if warning.under_water is None else warning.threat}")
        told = say("told", name=name, gist=gist)
        for text in (say("advised", text=told, advice=advice), told):
            if sms.spare(text) >= 0:
                return text
        terse = self._gist(warning, "terse_")
        forms = ("told", gist), ("terse", terse), ("terse", self._gist(warning, "terse_", False))
        for (key, gist), least in zip(forms, _LEAST_NAME, strict=True):
            form = partial(say, key, gist=gist)
            over = -sms.spare(text := form(name=name))
            if over <= 0:
                return text
            if (room := sms.length(name) - over) >= least:
                break
        stem, tail = self._stem(warning)
        mark = "" if tail else _mark(warning)
        for left in range(max(room - sms.length(tail), 4), 3, -1):
            text = form(name=self._names.shorten(stem, left, mark) + tail)
            if sms.spare(text) >= 0:  # a cut may change the alphabet, and with it the count
                break
        return text

    def _stem(self, warning: LandmarkWarning) -> tuple[str, str]:
        """Split a label into what may be cut, and the id that alone tells a namesake apart."""
        label, stem = self.label(warning), printable(warning.name or warning.kind or "")
        if stem in ("", label):
            return sms.plain(label), ""
        return sms.plain(stem), f" {_mark(warning)}"

    @cached_property
    def _names(self) -> sms.Names:
        return sms.Names(self._stem(warning)[0] for warning in self._warnings)

    def _gist(self, warning: LandmarkWarning, style: str = "", says_chance: bool = True) -> str:
        book, is_flooded = self._book, warning.threat == "flooded"
        seconds, at = warning.arrival_s, warning.arrives_at
        if is_flooded:
            seconds, at = warning.floods_s, warning.floods_at
        # Water comes at some time before the step that shows it, so "from" would promise too much.
        when, has_come = "", self._has_come(seconds, at)
        if at and not has_come:
            clock = book.clock(at, self._now or self._report.started_at, names_utc=True)
            when = book.say("short", "by", time=clock)
        elif seconds and not has_come:
            when = book.say("short", "by_after", duration=book.duration(seconds))
        if not is_flooded:
            gist = book.say(
                "short",
                style + ("near" if warning.nearest_m >= _TOUCHING_M else "beside"),
                when=when,
                distance=book.distance(warning.nearest_m),
                direction=self._direction(warning.nearest_sector),
            )
        else:
            depth = warning.depth_at_landmark_m and book.depth(warning.depth_at_landmark_m)
            if depth and self._report.depth_is_lower_bound:
                depth = book.say("short", "at_least", depth=depth)
            form = ("depth" if depth else "flooded") + "_now" * (has_come and not style)
            gist = book.say("short", style + form, when=when, depth=depth)
        if says_chance and (runs := self._runs(warning)):
            gist = book.say("short", f"{style}chance", gist=gist, **runs)
        gist = gist.replace(" ", book.phrases["format"]["short_space"])
        # With no space between them, the end of "Ward 3" would run into the hour.
        return f" {gist}" if gist[0].isdigit() and self.label(warning)[-1].isascii() else gist

    def _sentence(self, key: str, **values: object) -> str:
        template: str = self._book.phrases["warning"][key]
        return template.format_map(values)

    def _has_come(self, seconds: float | None, at: datetime | None) -> bool:
        if at and self._now:
            return at.timestamp() <= self._now.timestamp()  # whatever the clocks do
        return seconds is not None and seconds <= 0

    def _when(
        self, form: str, seconds: float, at: datetime | None, since: datetime | None = None
    ) -> str:
        """Say a time in full, or by the clock alone if it follows one of the same day."""
        if at is None:
            duration = self._book.duration(seconds, round_up=form == "until")
            return self._book.say("when", f"{form}_after", duration=duration)
        if since and (since.date(), since.utcoffset()) == (at.date(), at.utcoffset()):
            time = self._book.say("format", "same_day", clock=f"{at:%H:%M}")
        else:
            time = self._book.time(at)
        return self._book.say("when", form, time=time)

    def _flooded(self, warning: LandmarkWarning) -> str:
        depth_m, seconds, at = warning.depth_at_landmark_m, warning.floods_s, warning.floods_at
        form, when = "under", ""
        if self._has_come(seconds, at):
            form = "under_now" if self._now and at else "under_at_start"
        elif seconds is not None:
            form, when = "floods", self._when("by", seconds, at)
        label = self.label(warning)
        return self._book.say(
            "unlikely" if _is_unlikely(warning) else "warning",
            f"{form}_depth" if depth_m else f"{form}_water",
            # A name keeps its own case; only our stand-ins for one take a capital.
            name=label if warning.name else label[0].upper() + label[1:],
            depth=depth_m and self._depth(depth_m),
            when=when,
        )

    def _course(self, warning: LandmarkWarning) -> list[str]:
        """Say how much of the place floods, and when the water there peaks and drains."""
        share = warning.wet_share
        sentences = [self._sentence("share", share=self._book.share(share))] if share else []
        if warning.floods_s is None:
            return [*sentences, self._arrival(warning)]
        since = None if self._has_come(warning.floods_s, warning.floods_at) else warning.floods_at
        peaks_s, peaks_at = warning.peaks_s, warning.peaks_at
        if peaks_s and peaks_s == self._report.duration_s:  # which is no peak, but the last step
            when = self._when("at", peaks_s, peaks_at, since)
            return [*sentences, self._sentence("rising", when=when)]
        if peaks_s is not None and peaks_s > warning.floods_s:
            form = "peaked" if self._has_come(peaks_s, peaks_at) else "peaks"
            sentences.append(self._sentence(form, when=self._when("at", peaks_s, peaks_at, since)))
            since = peaks_at
        if warning.drains_s is None:
            return [*sentences, self._sentence("stays")]
        form = "drained" if self._has_come(warning.drains_s, warning.drains_at) else "drains"
        when = self._when("until", warning.drains_s, warning.drains_at, since)
        return [*sentences, self._sentence(form, when=when)]

    def _tense(self, warning: LandmarkWarning) -> str:
        """Say "soon" only of water that has not begun to come, as far as the result can tell."""
        if _is_unlikely(warning):
            return self._book.say("tense", "unlikely")
        is_open = warning.arrival_s is None and (self._now or warning.threat != "nearby")
        has_come = self._has_come(warning.arrival_s, warning.arrives_at)
        return self._book.say("tense", "open" if is_open or has_come else "coming")

    def _close(self, warning: LandmarkWarning) -> str:
        return self._sentence(
            "close_beside" if warning.nearest_m < _TOUCHING_M else "close",
            name=self.label(warning),
            distance=self._book.distance(warning.nearest_m),
            direction=self._direction(warning.nearest_sector),
            expected=self._tense(warning),
        )

    def _runs(self, warning: LandmarkWarning) -> dict[str, int]:
        total, share = self._report.member_count, warning.probability
        return {"count": round(share * total), "total": total} if total and share else {}

    def _chance(self, warning: LandmarkWarning) -> str:
        runs = self._runs(warning)
        return self._sentence(f"chance_{warning.threat}", **runs) if runs else ""

    def _main(self, warning: LandmarkWarning) -> str:
        if not warning.sectors:
            return ""
        book, largest = self._book, warning.sectors[0]
        area, total = book.area(largest.area_m2), book.area(warning.area_m2)
        values = {
            "name": self.label(warning)
            if warning.threat == "nearby"
            else book.say("labels", "same"),
            "direction": self._direction(largest.sector),
            "distance": book.distance(largest.distance_m),
            "area": area,
            "total": total,
            "expected": self._tense(warning),
        }
        if largest.distance_m < _TOUCHING_M:
            return self._sentence("around" if warning.under_water else "beside", **values)
        if len(warning.sectors) == 8 and warning.sectors[-1].area_m2 >= largest.area_m2 / 10:
            return self._sentence("every_side", **values)
        if area == total:
            return self._sentence("one_side", **values)
        return self._sentence("several_sides", **values)

    def _nearest(self, warning: LandmarkWarning) -> str:
        mean_m = warning.sectors[0].distance_m
        if warning.nearest_m > min(0.6 * mean_m, mean_m - 20):
            return ""
        return self._sentence(
            "nearest_beside" if warning.nearest_m < _TOUCHING_M else "nearest",
            distance=self._book.distance(warning.nearest_m),
            direction=self._direction(warning.nearest_sector),
        )

    def _deepest(self, warning: LandmarkWarning) -> str:
        if not warning.max_depth_m:
            return ""
        deepest, own_m = self._depth(warning.max_depth_m), warning.depth_at_landmark_m
        if (
            warning.under_water
            and own_m
            and (deepest == self._depth(own_m) or own_m > warning.max_depth_m)
        ):
            return ""
        return self._sentence("deepest", depth=deepest)

    def _arrival(self, warning: LandmarkWarning) -> str:
        seconds, at = warning.arrival_s, warning.arrives_at
        if seconds is None:
            return "" if warning.threat == "nearby" else self._sentence("no_time")
        if self._has_come(seconds, at):
            return self._sentence("arrived" if self._now and at else "already")
        return self._sentence("arrives", when=self._when("by", seconds, at))


def _mark(warning: LandmarkWarning) -> str:
    """Give an id as an SMS has room for it: of a long one, such as a UUID, only the end."""
    id_ = printable(warning.landmark_id)
    return f"#{id_}" if len(id_) <= _LONGEST_ID else f"#{id_[-_LONGEST_ID:].rpartition('/')[2]}"


def _is_unlikely(warning: LandmarkWarning) -> bool:
    """What no more than half of an ensemble's runs show is possible, and is not expected."""
    return warning.probability is not None and warning.probability <= 0.5


def add_words(report: Report, book: Phrasebook) -> None:
    """Fill in the words of a report, which must hold all of its warnings, in one language."""
    narrator = Narrator(book, report)
    for warning in (*report.warnings, *report.also_flooded):
        warning.label = narrator.label(warning)
        warning.message = narrator.message(warning)
        warning.short_message = narrator.short(warning)
