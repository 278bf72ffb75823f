"""Flags that say how to read a flood."""

from floodmark.cli.flags import Flags, flag
from floodmark.flood_options import DepthUnit, Nodata

_FLOOD = "Reading the flood"

FLOOD: Flags = {
    "mesh": flag(str, "The mesh of a result that holds none.", "FILE|NAME", _FLOOD),
    "min_depth": flag(str, "Wet means deeper than this. Default: 0.1m.", "LENGTH", _FLOOD),
    "depth_unit": flag(DepthUnit, "For a file that states none. Default: m.", None, _FLOOD),
    "variable": flag(str, "The variable or band that holds depth.", "NAME", _FLOOD),
    "terrain": flag(str, "Ground heights, when the file holds water level.", "FILE", _FLOOD),
    "nodata": flag(Nodata, "What a raster's nodata means. Default: unknown.", None, _FLOOD),
    "cell_size": flag(
        str,
        "For cutting polygons (default: 10m), or for listed centres with no area.",
        "LENGTH",
        _FLOOD,
    ),
    "depth_column": flag(str, "The column of depths or depth classes.", "COLUMN", _FLOOD),
    "permanent_water": flag(str, "Sea and rivers to leave out.", "FILE|first-step", _FLOOD),
    "start": flag(str, "When the result starts, if it has no real date.", "TIME", _FLOOD),
    "time_step": flag(str, "Between the grids of a series, such as 1h.", "DURATION", _FLOOD),
    "timezone": flag(
        str, "For times with none. Default: FLOODMARK_TIMEZONE, or UTC.", "ZONE", _FLOOD
    ),
}
