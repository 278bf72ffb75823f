"""The keywords of the Python API. Each is the flag of the same name, with ``_`` for ``-``.

This module is light on purpose: the command line imports it just to print its help.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias, get_args

from floodmark.flood_options import FloodKeywords

Source: TypeAlias = str | Path
"""A file, or the name of a set that was loaded earlier."""
Length: TypeAlias = str | float
"""Metres, or text with a unit such as ``"1km"``."""

Method: TypeAlias = Literal["c2l", "vc", "vc+", "nearest"]
Engine: TypeAlias = Literal["python", "sql"]
Detour: TypeAlias = Literal["exact", "box"]
RankBy: TypeAlias = Literal["area", "depth", "arrival", "threat"]
Threat: TypeAlias = Literal["flooded", "cut_off", "close", "nearby"]
THREATS: tuple[Threat, ...] = get_args(Threat)
"""Worst first. No place is cut off unless its roads are known."""
FileKind: TypeAlias = Literal["flood", "mesh", "points", "polygons", "lines", "readings"]


class SetKind(NamedTuple):
    """Something that can be loaded under a name."""

    summary: str
    shape: Literal["points", "cells", "any", "polygons", "regions"]
    """How it is read. Regions are polygons that may come as loose boundary lines."""
    run_column: str | None = None
    """For lines or polygons that a run can use: the column of ``run`` that holds the set's id."""


SET_KINDS = {
    "landmarks": SetKind("Named places, from a table or a vector file.", "points"),
    "mesh": SetKind("A mesh or a grid, or any result on it.", "cells"),
    "barriers": SetKind(
        "Rivers or levees: water beyond one does not count.", "any", "barrier_set_id"
    ),
    "obstacles": SetKind(
        "Polygons that distances are measured round.", "polygons", "obstacle_set_id"
    ),
    "districts": SetKind(
        "Districts to rank and sum by: polygons, or loose lines.", "regions", "district_set_id"
    ),
    "basins": SetKind("River basins, as polygons or loose boundary lines.", "regions"),
}
FEATURE_KINDS = {name: kind.run_column for name, kind in SET_KINDS.items() if kind.run_column}
OWN_OPTIONS = ("layer", "encoding", "name_column", "id_column")
"""Each of the ``FEATURE_KINDS`` has these under its own name, such as ``districts_layer``."""


class ReadOptions(FloodKeywords, total=False):
    """How to read a flood result and a table of landmarks."""

    crs: str
    where: str | Sequence[str]
    strict: bool
    # The landmarks
    landmarks_crs: str
    name_column: str
    id_column: str
    x_column: str
    y_column: str
    kind_column: str
    weight_column: str
    encoding: str
    layer: str
    landmarks_layer: str
    flood_layer: str


class LoadOptions(ReadOptions, total=False):
    """How to read a file, and where to store it."""

    database: str


class IndexOptions(LoadOptions, total=False):
    """What an index depends on, besides its mesh and its landmarks."""

    radius: Length
    barriers: Source
    barriers_layer: str
    barriers_encoding: str
    barriers_name_column: str
    barriers_id_column: str
    obstacles: Source
    obstacles_layer: str
    obstacles_encoding: str
    obstacles_name_column: str
    obstacles_id_column: str
    detour: Detour


class WarnOptions(IndexOptions, total=False):
    """Everything that shapes a run."""

    method: Method
    merge: Length
    engine: Engine
    districts: Source
    districts_layer: str
    districts_encoding: str
    districts_name_column: str
    districts_id_column: str
    close: Length
    show_columns: str | Sequence[str]
    digest: int
    rank_by: RankBy
    top: int
    lang: str
    no_store: bool
