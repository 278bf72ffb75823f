"""The keywords that say how to read a flood. Like ``options``, this module is light."""

from datetime import datetime
from pathlib import Path
from typing import Literal, TypeAlias

from typing_extensions import TypedDict

DepthUnit: TypeAlias = Literal["m", "cm", "mm", "ft", "in", "dm"]
Nodata: TypeAlias = Literal["unknown", "dry"]


class FloodKeywords(TypedDict, total=False):
    """Each is the flag of the same name."""

    mesh: str | Path
    min_depth: str | float
    depth_unit: DepthUnit
    variable: str
    terrain: str | Path
    nodata: Nodata
    cell_size: str | float
    depth_column: str
    permanent_water: str | Path
    start: str | datetime
    time_step: str
    timezone: str
    model_timezone: str
    time_unit: str
    terrain_unit: DepthUnit
    member: int
    depth_classes: str
