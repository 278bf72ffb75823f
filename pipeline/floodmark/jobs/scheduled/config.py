"""The config of a scheduled job: a TOML file, checked in full before any work."""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta, tzinfo
from functools import cache, cached_property
from pathlib import Path
from types import GenericAlias
from typing import Any, Self, cast

from pydantic import Field, create_model, model_validator

from floodmark.alerts.channels import CHANNELS, channel
from floodmark.alerts.channels.base import Channel
from floodmark.alerts.config_values import Duration, Section, Text
from floodmark.alerts.policy import Policy
from floodmark.errors import InputError
from floodmark.formats.floods import FloodOptions
from floodmark.formats.times import default_zone
from floodmark.formats.where import Where
from floodmark.geometry.crs import Crs
from floodmark.jobs.scheduled.config_errors import as_keys, validated
from floodmark.jobs.scheduled.config_forecast import ForecastSection
from floodmark.jobs.scheduled.config_rain import RainSection
from floodmark.jobs.warn.settings import Settings
from floodmark.options import FEATURE_KINDS, Source, WarnOptions
from floodmark.rain.options import RainOptions
from floodmark.text import UNPRINTABLE

_LARGEST_BYTES = 1_000_000
_FILE_OPTIONS = ("mesh", "terrain", "permanent_water", *FEATURE_KINDS)


class AlertsSection(Policy):
    """``[alerts]``: the policy, with who releases its messages and who else receives them."""

    approve: bool = False
    approve_within: Duration = timedelta(minutes=10)
    release_after: Duration | None = None
    subscribers: Text | None = None

    @model_validator(mode="after")
    def _releases_in_time(self) -> Self:
        if self.release_after is not None and not timedelta(0) < self.release_after < self.lifetime:
            raise ValueError("needs a release_after above zero and shorter than lifetime.")
        return self

    @property
    def patience(self) -> timedelta:
        """How long a draft may wait before that is an alarm."""
        return min(self.approve_within, self.release_after or self.approve_within)


class Sections(Section):
    forecast: ForecastSection
    alerts: AlertsSection | None = None
    rain: RainSection | None = None

    @property
    def receivers(self) -> list[Channel]:
        return [one for table in CHANNELS for one in getattr(self, table, ())]

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        warns = self.forecast.inbox or (self.rain and self.rain.scenarios)
        if not (self.forecast.inbox or self.rain):
            raise ValueError('[forecast] needs an inbox, such as inbox = "results/*.tif".')
        if warns and not self.forecast.landmarks:
            raise ValueError('[forecast] needs landmarks, such as landmarks = "shelters.csv".')
        if (warns or self.receivers) and not self.alerts:
            raise ValueError('[alerts] is missing. It needs a sender = "floods@example.org".')
        for label, count in Counter(one.label for one in self.receivers).items():
            if count > 1:
                nouns = {f"{one.noun}s" for one in self.receivers if one.label == label}
                both = f"Two {' or '.join(sorted(nouns))} are both {label}."
                raise ValueError(f"{both} Drop one, or give each a name of its own.")
        return self


@cache
def _sections_with(*tables: str) -> type[Sections]:
    lists: dict[str, Any] = {
        table: (GenericAlias(list, channel(table)), Field(default_factory=list)) for table in tables
    }
    return create_model("Sections", __base__=Sections, **lists)


@dataclass(frozen=True, kw_only=True)
class Config:
    path: Path
    forecast: ForecastSection
    alerts: AlertsSection | None
    """None only for a job that does no more than write basin rain."""
    receivers: list[Channel]
    rain: RainSection | None
    written_options: Mapping[str, Any]
    written_rain_options: Mapping[str, Any]
    database: str | None

    @property
    def name(self) -> str:
        return self.forecast.name

    @property
    def policy(self) -> AlertsSection:
        assert self.alerts is not None
        return self.alerts

    @cached_property
    def zone(self) -> tzinfo:
        given = self.written_options.get("timezone") or self.written_rain_options.get("timezone")
        return default_zone(given)

    @property
    def folder(self) -> Path | None:
        return (
            self.file(self.alerts.folder).resolve() if self.alerts and self.alerts.folder else None
        )

    @property
    def bases(self) -> dict[str, str]:
        """The series that alerts are tracked in, with what each rests on."""
        scenarios = self.rain.scenarios if self.rain else []
        own = {self.name: "forecast"} if self.forecast.inbox else {}
        return own | {self.series_of(scenario.basin): "scenario" for scenario in scenarios}

    def completed(self, receiver: Channel) -> Channel:
        """Check a receiver against the rest of the config, and give it the first language."""
        if receiver.districts and "districts" not in self.written_options:
            raise InputError(
                f"The {receiver.noun} {receiver.label} filters by districts. Give districts in "
                "[forecast]."
            )
        if getattr(receiver, "lang", "") is None:
            return receiver.model_copy(update={"lang": self.policy.languages[0]})
        return receiver

    def without_approval(self) -> "Config":
        """Return the config of a preview, whose messages are worded at once and rolled back."""
        alerts = self.alerts and self.alerts.model_copy(update={"approve": False})
        return replace(self, alerts=alerts)

    def series_of(self, basin: str) -> str:
        return f"{self.name}/{basin}"

    @property
    def options(self) -> WarnOptions:
        """The options of ``warn``, with files found from the config's folder."""
        return cast(WarnOptions, self._with_files(self.written_options))

    @property
    def rain_options(self) -> RainOptions:
        """Those of ``rain areal``. The CRS and the zone of [forecast] serve unless given here."""
        shared = {k: v for k, v in self.written_options.items() if k in ("crs", "timezone")}
        return cast(RainOptions, self._with_files(shared | dict(self.written_rain_options)))

    @property
    def landmarks(self) -> Source:
        assert self.forecast.landmarks is not None
        return self.source(self.forecast.landmarks)

    def file(self, written: str) -> Path:
        return self.path.parent / written

    def source(self, written: str) -> Source:
        """Return a file's path, or else a bare word as the name of a set loaded earlier."""
        path = self.file(written)
        is_word = not re.search(r"[/.]", written) and len(written.encode()) < 200
        return written if is_word and not path.exists() else path

    def input_files(self) -> list[Path]:
        """Return the files that the job reads besides its inboxes."""
        written = [self.forecast.landmarks]
        for options in (self.written_options, self.written_rain_options):
            written += [options.get(key) for key in _FILE_OPTIONS]
        if self.rain:
            written += [self.rain.gauges, self.rain.basins, self.rain.variogram]
            written += [scenario.flood for scenario in self.rain.scenarios]
        sources = [self.source(text) for text in written if text]
        return [source for source in sources if isinstance(source, Path)]

    def _with_files(self, options: Mapping[str, Any]) -> dict[str, Any]:
        found = {key: self.source(options[key]) for key in _FILE_OPTIONS if key in options}
        return {**options, **found}


def read_config(path: Path | str, database: str | None = None) -> Config:
    """Read and check a config. ``database`` overrides the one that it may name."""
    path = Path(path)
    try:
        config = _config(path.absolute(), _parsed(path), database)
        _check_options(config)
        config = replace(config, receivers=list(map(config.completed, config.receivers)))
    except InputError as error:
        raise InputError(f"{path}: {as_keys(str(error))}") from None
    return config


def salvage(path: Path) -> dict[str, str]:
    """Return the keys of ``[forecast]`` that hold text, as far as a faulty config shows them.

    Each line is read alone under its heading, so one that is broken hides no other.
    """
    text, heading, found = "", "", dict[str, str]()
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= _LARGEST_BYTES:
            text = path.read_text("utf-8-sig", "replace")
    for line in text.splitlines():
        if line.lstrip().startswith("["):
            heading = line
            continue
        with suppress(ValueError, RecursionError):
            if isinstance(table := tomllib.loads(f"{heading}\n{line}").get("forecast"), dict):
                found |= {key: value for key, value in table.items() if isinstance(value, str)}
    return found


def _parsed(path: Path) -> dict[str, Any]:
    try:
        if not path.is_file():
            raise InputError("no such file. Give the path of the job's TOML config.")
        if path.stat().st_size > _LARGEST_BYTES:
            raise InputError("it is too large to be a config. Give the job's TOML file.")
        return tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError("it is not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'it is not valid TOML: {error}. Text, and lengths such as "1km", go in quotes.'
        ) from None


def _config(path: Path, tables: dict[str, Any], database: str | None) -> Config:
    options = _take_options(tables, "forecast", ForecastSection, WarnOptions)
    rain_options = _take_options(tables, "rain", RainSection, RainOptions)
    further = {"forecast": WarnOptions, "rain": RainOptions}
    try:
        sections = validated(_sections_with(*(key for key in CHANNELS if key in tables)), tables)
    except InputError:  # with every key known, the error can offer the right one
        sections = validated(_sections_with(*CHANNELS), tables, further=further)
    options = dict(validated(WarnOptions, options, within="forecast"))
    rain_options = dict(validated(RainOptions, rain_options, within="rain"))
    for key, value in [*options.items(), *rain_options.items()]:
        if isinstance(value, str) and (not value.strip() or UNPRINTABLE.search(value)):
            raise InputError(f"{key} must be one line of text, and not empty.")
    return Config(
        path=path,
        **{key: getattr(sections, key) for key in (*Sections.model_fields, "receivers")},
        database=database or options.get("database") or rain_options.get("database"),
        written_options={key: value for key, value in options.items() if key != "database"},
        written_rain_options={k: v for k, v in rain_options.items() if k != "database"},
    )


def _take_options(
    tables: dict[str, Any], name: str, own: type[Section], allowed: type
) -> dict[str, Any]:
    """Take out of a table the keys that are a command's options."""
    table = tables.get(name)
    if not isinstance(table, dict):
        return {}
    keys = [key for key in table if key in allowed.__annotations__ and key not in own.model_fields]
    return {key: table.pop(key) for key in keys}


def _check_options(config: Config) -> None:
    options = cast(WarnOptions, config.written_options)
    if options.get("permanent_water") == "first-step":
        raise InputError(
            'permanent_water cannot be "first-step" in a scheduled job: a rolling forecast starts '
            "from today's flood, which would be erased. Give a file of the sea and the rivers."
        )
    if options.get("no_store") or config.written_rain_options.get("no_store"):
        raise InputError("no_store cannot be used: alerts are tracked in the database.")
    for key in {"since", "until"} & config.written_rain_options.keys():
        raise InputError(f"[rain] {key} cannot be used: the job always takes the newest readings.")
    Settings.of(options)
    FloodOptions.from_keywords(options, Where.parse(options.get("where", ())))
    default_zone(config.written_rain_options.get("timezone"))
    if "landmarks_crs" in options:
        Crs.parse(options["landmarks_crs"], "--landmarks-crs")
    if config.alerts and config.alerts.geocodes and "districts" not in options:
        raise InputError("[alerts] geocodes come from districts. Give districts in [forecast].")
