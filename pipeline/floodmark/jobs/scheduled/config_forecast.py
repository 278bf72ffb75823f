"""The ``[forecast]`` table of a config, less the keys that are options of ``warn``."""

from datetime import timedelta
from typing import Annotated

from pydantic import AfterValidator, Field, field_validator

from floodmark.alerts.config_values import Duration, Name, Section, Text
from floodmark.jobs.scheduled.forecast_time import compile_pattern

_HOUR = timedelta(hours=1)


def _time_pattern(pattern: str) -> str:
    compile_pattern(pattern)
    return pattern


class ForecastSection(Section):
    name: Name
    inbox: Text | None = None
    landmarks: Text | None = None
    time_pattern: Annotated[Name, AfterValidator(_time_pattern)] | None = None
    settle: Annotated[Duration, Field(le=_HOUR)] = timedelta(seconds=2)
    stale_after: Annotated[Duration, Field(gt=timedelta(0))] = timedelta(hours=3)
    index: bool = True

    @field_validator("name")
    @classmethod
    def _has_no_slash(cls, name: str) -> str:
        if "/" in name:
            raise ValueError("may hold no slash, which sets a basin's name off from it.")
        return name
