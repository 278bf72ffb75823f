"""Warnings as sentences: landmark, direction, distance, area, then depth and arrival."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache, partial
from typing import Any

from floodmark.report import LandmarkWarning, Report
from floodmark.text import printable

_TOUCHING_M = 5  # nearer than this, a distance would round to nothing


@dataclass(frozen=True)
class Phrasebook:
    """The phrases of one language, as tables of templates. See ``formats/languages/en/``."""

    phrases: Mapping[str, Any]
    _amounts: dict[tuple[str, float], str] = field(default_factory=dict)

    def say(self, table: str, key: str, **values: object) -> str:
        template: str = self.phrases[table][key]
        return template.format_map(values)

    def join(self, sentences: list[str]) -> str:
        text: str = self.phrases["format"]["between_sentences"].join(filter(None, sentences))
        return text

    def area(self, area_m2: float) -> str:
        rounded = max(1, round(_two_figures(area_m2)))
        return self._unit("m2", rounded) if rounded < 1e4 else self._unit("km2", rounded / 1e6)

    def distance(self, distance_m: float) -> str:
        step = 5 if distance_m < 50 else 10 if distance_m < 200 else 50
        rounded = max(5, step * round(distance_m / step))
        if rounded < 1000:
            return self._unit("m", rounded)
        return self._unit("km", _two_figures(max(1, distance_m / 1000)))

    def depth(self, depth_m: float, *, at_least: bool = False) -> str:
        if at_least:
            return self.say(
                "units", "at_least", amount=self._unit("m", max(0.01, round(depth_m, 2)))
            )
        if depth_m >= 0.095:
            return self._unit("m", round(depth_m, 1))
        return self._unit("cm", max(1, round(depth_m * 100)))

    def duration(self, seconds: float) -> str:
        """Round down: water that comes sooner than announced is the worse mistake."""
        minutes = max(1, int(seconds // 60))
        if minutes < 120:
            return self._unit("minute" if minutes == 1 else "minutes", minutes)
        return self._unit("hours", minutes // 30 / 2 if minutes < 360 else minutes // 60)

    def time(self, at: datetime) -> str:
        offset = at.strftime("%z")
        hours, minutes = f"{offset[0]}{int(offset[1:3])}", offset[3:5]
        zone = "UTC" if offset == "+0000" else f"UTC{hours}:{minutes}".removesuffix(":00")
        month = self.phrases["format"]["months"][at.month - 1]
        return self.say("format", "time", clock=f"{at:%H:%M}", day=at.day, month=month, zone=zone)

    def share(self, fraction: float) -> str:
        """Say "0%" or "100%" only when that is exact."""
        if 0 < fraction < 0.01 or 0.99 < fraction < 1 - 1e-9:
            return "<1%" if fraction < 0.5 else ">99%"
        return f"{fraction:.0%}"

    def number(self, value: float) -> str:
        marks = self.phrases["format"]
        digits = f"{value:,.3f}".rstrip("0").rstrip(".")
        return digits.translate({ord(","): marks["thousands"], ord("."): marks["decimal"]})

    def _unit(self, unit: str, value: float) -> str:
        if (unit, value) not in self._amounts:  # rounded figures are few, and recur
            self._amounts[unit, value] = self.say("units", unit, n=self.number(value))
        return self._amounts[unit, value]


class Narrator:
    """Words the warnings of one report in one language."""

    def __init__(self, book: Phrasebook, report: Report) -> None:
        """``report`` should still hold all of its warnings, so that namesakes can be told apart."""
        self._book = book
        self._namesakes = Counter(warning.name for warning in report.warnings)
        self._templates: Mapping[str, str] = book.phrases["warning"]
        self._depth = cache(partial(book.depth, at_least=report.depth_is_lower_bound))
        self._direction = cache(partial(book.say, "directions"))

    def label(self, warning: LandmarkWarning) -> str:
        """Call a landmark by its name, or else its kind, with its id where that is not enough."""
        if warning.name and self._namesakes[warning.name] == 1:
            return printable(warning.name)
        form = "namesake" if warning.name else "unnamed" if warning.kind else "anonymous"
        values = {"name": warning.name, "kind": warning.kind, "id": warning.landmark_id}
        return printable(self._book.say("labels", form, **values))

    def message(self, warning: LandmarkWarning) -> str:
        first = self._at_landmark(warning), self._main(warning), self._nearest(warning)
        return self._book.join([*first, self._deepest(warning), self._arrival(warning)])

    def _sentence(self, key: str, **values: object) -> str:
        sentence = self._templates[key].format_map(values)
        # A name keeps its own case; only our stand-ins for one take a capital.
        return sentence if values.get("keep_case") else sentence[0].upper() + sentence[1:]

    def _at_landmark(self, warning: LandmarkWarning) -> str:
        if not warning.under_water:
            return ""
        depth_m = warning.depth_at_landmark_m
        return self._sentence(
            "under_depth" if depth_m else "under_water",
            name=self.label(warning),
            depth=depth_m and self._depth(depth_m),
            keep_case=warning.name,
        )

    def _main(self, warning: LandmarkWarning) -> str:
        book, largest = self._book, warning.sectors[0]
        area, total = book.area(largest.area_m2), book.area(warning.area_m2)
        values = {
            "name": book.say("labels", "same") if warning.under_water else self.label(warning),
            "direction": self._direction(largest.sector),
            "distance": book.distance(largest.distance_m),
            "area": area,
            "total": total,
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
        if warning.under_water or warning.nearest_m > min(0.6 * mean_m, mean_m - 20):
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
        if warning.under_water and own_m and deepest == self._depth(own_m):
            return ""
        return self._sentence("deepest", depth=deepest)

    def _arrival(self, warning: LandmarkWarning) -> str:
        if warning.arrival_s is None:
            return ""
        if warning.arrival_s <= 0:
            return self._sentence("already")
        if warning.arrives_at:
            return self._sentence("arrives_at", time=self._book.time(warning.arrives_at))
        return self._sentence("arrives_after", duration=self._book.duration(warning.arrival_s))


def worded(report: Report, book: Phrasebook) -> Report:
    """Return a report, which must hold all of its warnings, with its words in one language."""
    narrator = Narrator(book, report)
    words: list[dict[str, Any]] = [
        {"label": narrator.label(w), "message": narrator.message(w)} for w in report.warnings
    ]
    both = zip(report.warnings, words, strict=True)
    return replace(report, warnings=[LandmarkWarning(**vars(w) | said) for w, said in both])


def overview(book: Phrasebook, report: Report) -> list[str]:
    """Return a few lines on the whole flood, with what no warning speaks of."""

    def say(key: str, **values: object) -> str:
        return book.say("report", key, **values)

    unknown = say("unknown", count=book.number(report.unknown_cell_count))
    caveats = [unknown] if report.unknown_cell_count else []
    if report.wet_cell_count == 0:
        return [say("no_flooding_known" if caveats else "no_flooding"), *caveats]
    warned, landmarks = book.number(report.warning_count), book.number(report.landmark_count)
    head = [say("flood", area=book.area(report.wet_area_m2), warned=warned, landmarks=landmarks)]
    if report.max_depth_m:
        depth = book.depth(report.max_depth_m, at_least=report.depth_is_lower_bound)
        head.append(say("deepest", depth=depth))
    lines = [book.join(head), say("all_covered")]
    if report.uncovered_area_m2:
        share = book.share(report.uncovered_area_m2 / report.wet_area_m2)
        lines[1] = say("uncovered", area=book.area(report.uncovered_area_m2), share=share)
    if report.digest_area_m2 and report.digest_share:
        area, share = book.area(report.digest_area_m2), book.share(report.digest_share)
        lines.append(say("digest", area=area, share=share))
    return lines + caveats


def _two_figures(value: float) -> float:
    return round(value, min(3, 1 - math.floor(math.log10(value)))) if value > 0 else 0
