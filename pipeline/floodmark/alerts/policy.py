"""The ``[alerts]`` table of a config: when to speak, how strongly, and in whose name."""

import re
from datetime import timedelta
from typing import Annotated, Literal, Self, TypeAlias, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from floodmark.alerts.config_values import (
    Count,
    Duration,
    Metres,
    PublicUrl,
    Section,
    SquareMetres,
    Text,
)
from floodmark.errors import InputError
from floodmark.formats.languages import language_tag, language_tags
from floodmark.options import Threat
from floodmark.text import suggestion

Severity: TypeAlias = Literal["Unknown", "Minor", "Moderate", "Severe", "Extreme"]
Urgency: TypeAlias = Literal["Unknown", "Future", "Expected", "Immediate"]
Response: TypeAlias = Literal["Shelter", "Evacuate", "Prepare", "Execute", "Avoid", "Monitor"]

COLUMN = re.compile(r"\{([^{}]+)\}")
"""Where an instruction names one of the landmark's own columns."""


def severity_level(severity: Severity) -> int:
    return get_args(Severity).index(severity)


def urgency_level(urgency: Urgency) -> int:
    return get_args(Urgency).index(urgency)


def threat_level(threat: Threat) -> int:
    """Greater is worse, as for severity and urgency."""
    return -get_args(Threat).index(threat)


def _language(text: str) -> str:
    try:
        return language_tag(text)
    except InputError:
        raise ValueError(f"cannot be {text!r}. {suggestion(text, language_tags())}") from None


Language = Annotated[str, AfterValidator(_language)]


class SeverityScale(Section):
    """The depth from which each severity applies. These are breaks of Taiwan's flood maps."""

    moderate: Metres = 0.3
    severe: Metres = 1.0
    extreme: Metres = 2.0
    unknown: Severity = "Unknown"
    """For a result with no depths."""

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if not self.moderate <= self.severe <= self.extreme:
            raise ValueError(
                f"must ascend, but moderate, severe and extreme are {self.moderate:g} m, "
                f"{self.severe:g} m and {self.extreme:g} m. Give all three."
            )
        return self

    def of(self, depth_m: float | None) -> Severity:
        if depth_m is None:
            return self.unknown
        if depth_m >= self.severe:
            return "Extreme" if depth_m >= self.extreme else "Severe"
        return "Moderate" if depth_m >= self.moderate else "Minor"

    def at_place(
        self, own_m: float | None, hectare_m: float | None, *, is_flooded: bool
    ) -> tuple[Severity, float | None]:
        """Return a place's severity, and the depth behind it.

        It is the greater of the class of the depth at the place, and one class below that of its
        hectare depth. It is at least Minor, or Moderate for a flooded place. So one deep pixel
        does not set it, and more water never lowers it.

        >>> SeverityScale().at_place(0.15, 2.5, is_flooded=True)
        ('Severe', 2.5)
        >>> SeverityScale().at_place(0.15, None, is_flooded=True)
        ('Moderate', 0.15)
        """
        minor = severity_level("Minor")
        level, depth_m = max(
            (
                max(minor, severity_level(self.of(depth_m)) - below) if depth_m else minor,
                depth_m or 0,
            )
            for depth_m, below in ((own_m, 0), (hectare_m, 1))
        )
        return get_args(Severity)[max(level, minor + is_flooded)], depth_m or None


class UrgencyScale(Section):
    """How soon the water must arrive for each urgency."""

    immediate: Duration = timedelta(hours=1)
    expected: Duration = timedelta(hours=6)
    unknown: Urgency = "Unknown"
    """For a result with no time steps."""

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if self.immediate > self.expected:
            raise ValueError("has immediate later than expected. Give both.")
        return self

    def of(self, lead: timedelta | None) -> Urgency:
        if lead is None:
            return self.unknown
        if lead <= self.immediate:
            return "Immediate"
        return "Expected" if lead <= self.expected else "Future"


class Advice(Section):
    """What to tell some places to do. Of several, the first that fits a place is used."""

    threat: Threat | None = None
    kinds: list[Text] = Field(default_factory=list)
    response: Response | None = None
    instruction: dict[Language, Text] = Field(min_length=1)
    action: dict[Language, Text] = Field(default_factory=dict)
    """The instruction in a few words, for the headline."""


class Policy(Section):
    sender: Text
    sender_name: Text | None = None
    status: Literal["Exercise", "Test", "Actual"] = "Exercise"
    languages: list[Language] = Field(default=["en"], min_length=1)
    clear_after: Count = 2
    clear_with: Literal["Update", "Cancel"] = "Update"
    min_area: SquareMetres = 0.0
    area_change: float = Field(default=0.5, gt=0, allow_inf_nan=False)
    lifetime: Duration = timedelta(hours=6)
    hold: Duration = timedelta(hours=24)
    severity: SeverityScale = SeverityScale()
    urgency: UrgencyScale = UrgencyScale()
    folder: Text | None = None
    base_url: PublicUrl | None = None
    web: PublicUrl | None = None
    instruction: dict[Language, Text] = Field(default_factory=dict)
    event_codes: dict[Text, Text] = Field(default_factory=dict)
    geocodes: dict[Text, Text] = Field(default_factory=dict)
    """From a geocode's name to the districts' column that holds it."""
    always: Literal["flooded", "close", "never"] = "flooded"
    min_threat: Threat = "nearby"
    clear_wait: Duration | None = None
    advice: list[Advice] = Field(default_factory=list, max_length=200)

    @property
    def wait_to_clear(self) -> timedelta:
        if self.clear_wait is not None:
            return self.clear_wait
        return timedelta(minutes=30 if self.status == "Actual" else 0)

    @property
    def named_columns(self) -> set[str]:
        """What the operator's instructions have in braces, in lower case."""
        tables = [table for one in self.advice for table in (one.instruction, one.action)]
        texts = (text for table in (self.instruction, *tables) for text in table.values())
        return {column.casefold() for text in texts for column in COLUMN.findall(text)}

    @field_validator("sender")
    @classmethod
    def _fits_references(cls, sender: str) -> str:
        if re.search(r"[\s,<>&]", sender):
            raise ValueError(
                "may hold no space, comma, <, > or &. Give one such as floods@example.org, and "
                "put the agency's name in sender_name."
            )
        return sender

    @field_validator("base_url")
    @classmethod
    def _is_a_folder(cls, url: str | None) -> str | None:
        if url and re.search(r"[?#]", url):
            raise ValueError("may hold no ? or #, as the name of each file is put after it.")
        return url

    @field_validator("languages")
    @classmethod
    def _distinct(cls, languages: list[str]) -> list[str]:
        return list(dict.fromkeys(languages))

    @field_validator("lifetime")
    @classmethod
    def _lasts(cls, lifetime: timedelta) -> timedelta:
        if lifetime < timedelta(seconds=1):
            raise ValueError("must be more than zero. Give a time such as 6h.")
        return lifetime
