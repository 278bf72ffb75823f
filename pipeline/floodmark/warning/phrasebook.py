"""The phrases of one language, and figures rounded as a person would say them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any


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
        rounded = round(_two_figures(area_m2)) or 1
        return self._unit("m2", rounded) if rounded < 1e4 else self._unit("km2", rounded / 1e6)

    def distance(self, distance_m: float) -> str:
        step = 5 if distance_m < 50 else 10 if distance_m < 200 else 50
        rounded = step * round(distance_m / step) or 5
        if rounded < 1000:
            return self._unit("m", rounded)
        return self._unit("km", _two_figures(max(1, distance_m / 1000)))

    def length(self, length_m: float) -> str:
        """Say a length that the user chose, which is not to be rounded."""
        return self._unit("m", length_m) if length_m < 1000 else self._unit("km", length_m / 1000)

    def depth(self, depth_m: float, *, at_least: bool = False) -> str:
        """Give centimetres below a metre, and for the edge of a class; else tenths of a metre."""
        cm = max(1, round(depth_m * 100))
        if cm < int(self.phrases["format"]["centimetres_below"]):
            amount = self._unit("cm", cm)
        else:
            amount = self._unit("m", cm / 100 if at_least or cm < 100 else (cm + 5) // 10 / 10)
        return self.say("units", "at_least", amount=amount) if at_least else amount

    def duration(self, seconds: float, *, round_up: bool = False) -> str:
        """Round down, as water that comes sooner than announced is the worse mistake."""
        whole = math.ceil if round_up else math.floor
        minutes = max(1, whole(seconds / 60))
        if minutes < 120:
            return self._unit("minute" if minutes == 1 else "minutes", minutes)
        return self._unit(
            "hours", whole(minutes / 30) / 2 if minutes < 360 else whole(minutes / 60)
        )

    def clock(self, at: datetime, today: datetime | None = None, *, names_utc: bool = False) -> str:
        """Say a time briefly, with its day unless that is the day of ``today``."""
        form = "clock" if at.minute else "hour"
        clock = self.say("format", form, hour=f"{at:%H}", minute=f"{at:%M}")
        if names_utc and not at.utcoffset():  # which may stand for a zone that nobody gave
            clock += " UTC"
        if today is None or today.astimezone(at.tzinfo).date() == at.date():
            return clock
        month = self.phrases["format"]["months"][at.month - 1]
        return self.say("format", "day_and_clock", clock=clock, day=at.day, month=month)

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


def _two_figures(value: float) -> float:
    return round(value, min(3, 1 - math.floor(math.log10(value)))) if value > 0 else 0
