"""The tables of a config, with their keys and defaults. ``alerts`` has two more."""

import re
from collections import Counter
from datetime import timedelta
from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from floodmark.alerts.fields import Duration, Name, Section, Text, worded
from floodmark.alerts.policy import Policy
from floodmark.alerts.webhooks import Webhook
from floodmark.jobs.scheduled.forecast_time import compile_pattern
from floodmark.rain.options import RainMethod
from floodmark.units import parse_length

_HOUR = timedelta(hours=1)


def _millimetres(value: object) -> float:
    text = str(value).strip()
    if match := re.fullmatch(r"(\d{1,4}(?:\.\d+)?) ?in", text):
        return float(match[1]) * 25.4
    length_m = parse_length(f"{text}mm" if text[-1:].isdigit() else text, "", allow_zero=False)
    return round(length_m * 1000, 9)


def _time_pattern(pattern: str) -> str:
    compile_pattern(pattern)
    return pattern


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


class ForecastSection(Section):
    name: Name
    inbox: Text | None = None
    landmarks: Text | None = None
    time_pattern: Annotated[Name, AfterValidator(_time_pattern)] | None = None
    settle: Annotated[Duration, Field(le=_HOUR)] = timedelta(seconds=2)
    stale_after: Annotated[Duration, Field(gt=timedelta(0))] = timedelta(hours=3)

    @field_validator("name")
    @classmethod
    def _has_no_slash(cls, name: str) -> str:
        if "/" in name:
            raise ValueError("may hold no slash, which sets a basin's name off from it.")
        return name


class Sections(Section):
    forecast: ForecastSection
    alerts: Policy | None = None
    webhooks: list[Webhook] = Field(default_factory=list, max_length=50)
    rain: RainSection | None = None

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        warns = self.forecast.inbox or (self.rain and self.rain.scenarios)
        if not (self.forecast.inbox or self.rain):
            raise ValueError('[forecast] needs an inbox, such as inbox = "results/*.tif".')
        if warns and not self.forecast.landmarks:
            raise ValueError('[forecast] needs landmarks, such as landmarks = "shelters.csv".')
        if (warns or self.webhooks) and not self.alerts:
            raise ValueError('[alerts] is missing. It needs a sender = "floods@example.org".')
        for label, count in Counter(hook.label for hook in self.webhooks).items():
            if count > 1:
                raise ValueError(f"Two webhooks are both {label}. Drop one, or give each a name.")
        return self
