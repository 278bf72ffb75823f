"""Flags that several commands share, each defined once."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from typer import Option

from floodmark.options import OWN_OPTIONS, SET_KINDS, Detour, Engine, Method, RankBy

Command = TypeVar("Command", bound=Callable[..., None])
Flags: TypeAlias = Mapping[str, Any]


def flag(kind: Any, help_text: str, metavar: str | None = None, panel: str | None = None) -> Any:
    """Return the annotation of an optional flag for ``with_flags``."""
    return Annotated[kind | None, Option(help=help_text, metavar=metavar, rich_help_panel=panel)]


def switch(name: str, help_text: str, panel: str | None = None) -> Any:
    return Annotated[bool | None, Option(name, help=help_text, rich_help_panel=panel)]


def with_flags(*groups: Flags) -> Callable[[Command], Command]:
    """Give a command the flags of some groups. They arrive in its ``**options``, None if unset."""

    def decorate(command: Command) -> Command:
        own = list(inspect.signature(command).parameters.values())[:-1]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for group in groups
            for name, kind in group.items()
        ]
        command.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in own + added}
        return command

    return decorate


def pick(group: Flags, *names: str) -> Flags:
    return {name: group[name] for name in names}


def _features(kind: str) -> Flags:
    panel = "Reading barriers, obstacles and districts"
    return {kind: flag(str, SET_KINDS[kind].summary, "FILE|NAME")} | {
        f"{kind}_{key}": flag(str, f"The {key.replace('_', ' ')} of --{kind}.", "NAME", panel)
        for key in OWN_OPTIONS
    }


Output: TypeAlias = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write here, in the format of its ending."),
]
RowsFormat: TypeAlias = Annotated[
    Literal["table", "csv", "json"] | None, Option("--format", help="Default: table.")
]
Database: TypeAlias = Annotated[
    str | None,
    Option(metavar="URL", help="Default: FLOODMARK_DATABASE_URL, or else the private database."),
]
LandmarksFlag: TypeAlias = Annotated[
    str, Option("--landmarks", metavar="FILE|NAME", help="A file, or a set loaded earlier.")
]
Tiles: TypeAlias = Annotated[
    str | None,
    Option(metavar="URL", help="A background: https://HOST/{z}/{x}/{y}.png", rich_help_panel="Map"),
]
TilesCredit: TypeAlias = Annotated[
    str | None,
    Option(metavar="TEXT", help="Whom to credit for --tiles.", rich_help_panel="Map"),
]
StaleAfter: TypeAlias = Annotated[
    str | None,
    Option(
        metavar="DURATION",
        help="When a run made by hand is out of date. Default: 6h.",
        rich_help_panel="Map",
    ),
]

DATABASE: Flags = {"database": Database}
NO_STORE: Flags = {"no_store": switch("--no-store", "Use no database at all.")}

_READING, _TABLE = "Reading any input", "Reading the landmarks"
READING: Flags = {
    "crs": flag(str, "For inputs that state none: EPSG:3826, local ...", "CRS", _READING),
    "where": flag(list[str], "Keep only these features. Repeatable.", "COLUMN=VALUE", _READING),
    "strict": switch("--strict", "Refuse a file rather than skip or mend a row.", _READING),
}
LANDMARKS: Flags = {
    "landmarks_crs": flag(str, "If it differs from --crs.", "CRS", _TABLE),
    "name_column": flag(str, "The column of names.", "COLUMN", _TABLE),
    "id_column": flag(str, "The column of ids. With none, rows count from 1.", "COLUMN", _TABLE),
    "x_column": flag(str, "The column of longitudes or eastings.", "COLUMN", _TABLE),
    "y_column": flag(str, "The column of latitudes or northings.", "COLUMN", _TABLE),
    "kind_column": flag(str, "The column of kinds, such as school.", "COLUMN", _TABLE),
    "weight_column": flag(str, "How well known each one is, for --digest.", "COLUMN", _TABLE),
    "encoding": flag(str, "If it cannot be told, such as cp950.", "NAME", _TABLE),
    "layer": flag(str, "The layer or sheet to read.", "NAME", _TABLE),
    "landmarks_layer": flag(str, "As --layer, for the landmarks alone.", "NAME", _TABLE),
    "flood_layer": flag(str, "As --layer, for flood polygons alone.", "NAME", _TABLE),
}
PAIRS: Flags = {
    "radius": flag(str, "How far from a landmark water counts. Default: 1km.", "LENGTH"),
    **_features("barriers"),
    **_features("obstacles"),
    "detour": flag(Detour, "Round their outlines, or their box. Default: exact."),
}
TABLE_ROWS = 20
METHOD: Flags = {
    "method": flag(Method, "Which wet cells count for a landmark. Default: c2l."),
    "merge": flag(str, "For vc+, merge cells this close. Default: 200m.", "LENGTH"),
    "engine": flag(Engine, "Where the join runs. Default: python."),
}
SUMMARY: Flags = {
    **_features("districts"),
    "close": flag(str, "Water this near to a place is close. Default: 100m.", "LENGTH"),
    "show_columns": flag(
        list[str], "The landmarks' own columns that the map and the web may show.", "COLUMN,..."
    ),
    "digest": flag(int, "List the N landmarks that speak for most of the flood.", "N"),
    "rank_by": flag(RankBy, "Default: threat for the table and the map, and area for files."),
    "top": flag(int, f"List only the first N. A table shows {TABLE_ROWS} by default.", "N"),
    "lang": flag(str, "The language of the sentences: en or zh-TW.", "TAG"),
}
