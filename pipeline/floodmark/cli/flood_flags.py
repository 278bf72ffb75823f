"""Flags that say how to read a flood."""

from floodmark.cli.flags import Flags, flag
from floodmark.flood_options import DepthUnit, Nodata

_FLOOD = "Reading the flood"

FLOOD: Flags = {
    "mesh": flag(str, "The mesh of a result that holds none.", "FILE|NAME", _FLOOD),
    "min_depth": flag(str, "Wet means deeper than this. Default: 0.1m.", "LENGTH", _FLOOD),
    "depth_unit": flag(DepthUnit, "For a file that states none. Default: m.", None, _FLOOD),
    "variable": flag(str, "The variable or band that holds depth.", "NAME", _FLOOD),
    "member": flag(int, "One member of an ensemble. Default: the worst in each cell.", "N", _FLOOD),
    "terrain": flag(str, "Ground heights, to take from the water level.", "FILE", _FLOOD),
    "terrain_unit": flag(DepthUnit, "The unit of the heights in --terrain.", None, _FLOOD),
    "nodata": flag(Nodata, "What a raster's nodata means. Default: unknown.", None, _FLOOD),
    "cell_size": flag(
        str,
        "For cutting polygons (default: 10m), or for listed centres with no area.",
        "LENGTH",
        _FLOOD,
    ),
    "depth_column": flag(str, "The column of depths or depth classes.", "COLUMN", _FLOOD),
    "depth_classes": flag(
        str, "The depths that class numbers stand for: '1=0-0.5,2=0.5-3'.", "CLASSES", _FLOOD
    ),
    "permanent_water": flag(str, "Sea and rivers to leave out.", "FILE|first-step", _FLOOD),
    "start": flag(str, "When the result starts, if it has no real date.", "TIME", _FLOOD),
    "time_step": flag(str, "Between the grids of a series, such as 1h.", "DURATION", _FLOOD),
    "time_unit": flag(str, "The unit of the result's times: s, min, h or d.", "UNIT", _FLOOD),
    "timezone": flag(
        str, "For the times that people read. Default: FLOODMARK_TIMEZONE, or UTC.", "ZONE", _FLOOD
    ),
    "model_timezone": flag(
        str, "For a result's dates that state no zone. Default: --timezone.", "ZONE", _FLOOD
    ),
}
