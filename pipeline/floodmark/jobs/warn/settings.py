"""The options of a join, checked and given their defaults."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast, get_args

from floodmark.errors import InputError
from floodmark.formats.floods import FloodOptions
from floodmark.formats.languages import language_tag
from floodmark.options import Detour, Engine, Method, RankBy, WarnOptions
from floodmark.text import comma_list, suggestion
from floodmark.units import parse_length
from floodmark.warning.assessment import Criteria

_LONGEST_RADIUS_M = 500_000


def given_options(options: Mapping[str, Any], allowed: type) -> WarnOptions:
    """Drop keywords that are None, and refuse those that are not keys of a ``TypedDict``."""
    for key in options.keys() - allowed.__annotations__.keys():
        raise InputError(f"There is no option {key!r}. {suggestion(key, allowed.__annotations__)}")
    return cast(WarnOptions, {key: value for key, value in options.items() if value is not None})


@dataclass(frozen=True, kw_only=True)
class Settings(Criteria):
    engine: Engine
    min_depth_m: float
    merge_m: float
    detour: Detour
    is_for_alerts: bool = False

    @property
    def needs_members(self) -> bool:
        """Whether a join must keep each landmark's cells."""
        return self.is_for_alerts or self.digest is not None

    @classmethod
    def of(cls, options: WarnOptions) -> "Settings":
        settings = cls(
            method=options.get("method", "c2l"),
            engine=options.get("engine", "python"),
            min_depth_m=parse_length(
                options.get("min_depth", FloodOptions.min_depth_m), "--min-depth"
            ),
            radius_m=parse_length(options.get("radius", 1000), "--radius"),
            merge_m=parse_length(options.get("merge", 200), "--merge"),
            detour=options.get("detour", "exact"),
            rank_by=options.get("rank_by", "area"),
            lang=language_tag(options.get("lang", "en")),
            digest=options.get("digest"),
            top=options.get("top"),
            close_m=parse_length(options.get("close", cls.close_m), "--close"),
            shown_columns=tuple(comma_list(options.get("show_columns", ()))),
            list_by=options.get("rank_by", "threat"),
        )
        settings._check_values()
        if settings.method != "c2l" and ("barriers" in options or "obstacles" in options):
            raise InputError(
                f"The method {settings.method} cannot honour barriers or obstacles. "
                "Use --method c2l, or leave them out."
            )
        if settings.engine == "sql" and options.get("no_store"):
            raise InputError("--engine sql works in the database. Leave out --no-store.")
        return settings

    def _check_values(self) -> None:
        choices = {"method": Method, "engine": Engine, "detour": Detour, "rank_by": RankBy}
        for field, literal in choices.items():
            if (value := getattr(self, field)) not in get_args(literal):
                hint = suggestion(str(value), get_args(literal))
                raise InputError(f"--{field.replace('_', '-')} cannot be {value!r}. {hint}")
        for flag, count in (("--digest", self.digest), ("--top", self.top)):
            if count is not None and count < 1:
                raise InputError(f"{flag} cannot be {count}. Give 1 or more.")
        if self.radius_m > _LONGEST_RADIUS_M:
            raise InputError(f"--radius is {self.radius_m / 1000:g} km. Give 500 km or less.")
