"""The keywords of the Python API. Each is the flag of the same name, with ``_`` for ``-``.

This module is light on purpose: the command line imports it just to print its help.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, TypeAlias

from floodmark.flood_options import FloodKeywords

Source: TypeAlias = str | Path
"""A file, or the name of a set that was loaded earlier."""
Length: TypeAlias = str | float
"""Metres, or text with a unit such as ``"1km"``."""

Method: TypeAlias = Literal["c2l", "vc", "vc+", "nearest"]
Engine: TypeAlias = Literal["python", "sql"]
Detour: TypeAlias = Literal["exact", "box"]
RankBy: TypeAlias = Literal["area", "depth", "arrival"]
FileKind: TypeAlias = Literal["flood", "mesh", "points", "polygons", "lines", "readings"]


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


class LoadOptions(ReadOptions, total=False):
    """How to read a file, and where to store it."""

    database: str


class IndexOptions(LoadOptions, total=False):
    """What an index depends on, besides its mesh and its landmarks."""

    radius: Length
    barriers: Source
    obstacles: Source
    detour: Detour


class WarnOptions(IndexOptions, total=False):
    """Everything that shapes a run."""

    method: Method
    merge: Length
    engine: Engine
    districts: Source
    digest: int
    rank_by: RankBy
    top: int
    lang: str
    no_store: bool
