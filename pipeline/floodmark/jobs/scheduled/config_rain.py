"""The ``[rain]`` table of a config, with its scenarios."""

import re
from datetime import timedelta
from typing import Annotated

from pydantic import Field, field_validator

from floodmark.alerts.config_values import Duration, Name, Section, Text, worded
from floodmark.rain.options import RainMethod
from floodmark.units import parse_length

_HOUR = timedelta(hours=1)


def _millimetres(value: object) -> float:
    text = str(value).strip()
    if match := re.fullmatch(r"(\d{1,4}(?:\.\d+)?) ?in", text):
        return float(match[1]) * 25.4
    length_m = parse_length(f"{text}mm" if text[-1:].isdigit() else text, "", allow_zero=False)
    return round(length_m * 1000, 9)


class Scenario(Section):
    """A flood map prepared for a design storm, and the rain that calls for it."""

    basin: Name
    duration: Duration
    threshold: Annotated[float, worded(_millimetres)]
    """In millimetres."""
    flood: Text

    @field_validator("duration")
    @classmethod
    def _is_whole_hours(cls, duration: timedelta) -> timedelta:
        if not duration or duration % _HOUR or duration > 240 * _HOUR:
            raise ValueError("must be whole hours, from 1h to 240h, as basin rain is hourly.")
        return duration

    @property
    def hours(self) -> int:
        return self.duration // _HOUR

    @property
    def label(self) -> str:
        return f"{self.threshold:g} mm in {self.hours} h"


class RainSection(Section):
    readings: Text
    gauges: Text
    basins: Text
    method: RainMethod = "thiessen"
    variogram: Text | None = None
    series: Text | None = None
    series_length: Duration = timedelta(days=30)
    linger: Annotated[Duration, Field(le=240 * _HOUR)] = timedelta(hours=3)
    min_coverage: float = Field(default=1.0, gt=0, le=1)
    scenarios: list[Scenario] = Field(default_factory=list)
