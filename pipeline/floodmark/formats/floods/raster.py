"""Depth grids that GDAL reads: GeoTIFF, ESRI ASCII and their kin."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.bands import describe_band, name_band
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.gdal import Raster, open_raster
from floodmark.formats.floods.lengths import unit_named
from floodmark.formats.floods.meaning import settle
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Ensemble, Layer, Result, Steps, whole_rows, windows
from floodmark.formats.floods.timeline import (
    Timeline,
    cf_start,
    in_seconds,
    split_units,
    start_date,
    times_in_labels,
)
from floodmark.formats.floods.variables import choose, over_terrain

_MEMBER = re.compile(r"(?:member|ens(?:emble)?|reali[sz]ation)[ _=#-]*(\d+)", re.IGNORECASE)


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    raster = stack.enter_context(open_raster(path, options))

    def water() -> Steps | Ensemble:
        bands = choose_bands(raster, options)
        layers = [raster.numbers(band, options) for band in bands]
        steps = grid_steps(raster, bands[0], layers, options)
        if len({unit_named(raster.unit(band)) for band in bands} - {None}) > 1:
            raise InputError(f"{path} has bands in different units. Name one with --variable.")
        if len(bands) == 1:
            if options.terrain:
                return steps
            # With nothing to reopen or resample, windows that fit the processor's cache are faster.
            block_height = raster.dataset.block_shapes[0][0]
            return replace(
                steps, window_cells=whole_rows(raster.grid.width, block_height, shrink=16)
            )
        if numbers := _member_numbers(raster):
            record(path, "members", str(len(numbers)), "the bands are named as members")
            return Ensemble([replace(steps, layers=[layer]) for layer in steps.layers], numbers)
        times_s, started_at = _times_of_bands(raster, options)
        return replace(steps, times_s=times_s, started_at=started_at)

    return Result(raster.format, raster.grid, water)


def choose_bands(raster: Raster, options: FloodOptions) -> list[int]:
    """Return the band that holds the water, or all bands if they are steps or members."""
    bands, wanted = raster.value_bands, options.variable
    if raster.is_picture and wanted is None:
        raise InputError(
            f"{raster.path} is a colour picture, not a grid of depths. Export the depths "
            "themselves, or name the band that holds them with --variable."
        )
    if wanted == "all" or (wanted is None and len(bands) == 1):
        return bands
    if wanted is None and (_member_numbers(raster) or _netcdf_times(raster) is not None):
        return bands
    if wanted is None and times_in_labels(_names(raster))[0] is not None:
        return bands
    if numbered := [band for band in bands if str(band) == wanted]:
        return numbered
    # A band of terrain is not read as the bed, so with --terrain a level still comes first.
    judged = [name_band(raster, band) for band in bands]
    judged = [replace(one, role="") if one.role == "bed" else one for one in judged]
    try:
        return [bands[choose(raster.path, judged, options)]]
    except InputError as error:
        raise InputError(f"{error} If the bands are time steps, give --variable all.") from None


def grid_steps(raster: Raster, band: int, layers: Sequence[Layer], options: FloodOptions) -> Steps:
    """Make steps from layers of ``Raster.numbers``, of which ``band`` is typical."""
    variable = over_terrain(raster.path, describe_band(raster, band, options), options)
    parts = list(windows(raster.grid.count, raster.window_cells))
    meaning = settle(
        raster.path,
        variable,
        raster.grid.crs,
        options,
        scan=lambda: (layer(window) for layer in layers for window in parts),
    )

    def depth(layer: Layer, window: slice) -> Floats:
        return meaning.depths(layer(window))

    steps = meaning.steps([partial(depth, layer) for layer in layers])
    return replace(steps, window_cells=raster.window_cells)


def _names(raster: Raster) -> list[str]:
    return [raster.descriptions[band - 1] or str(band) for band in raster.value_bands]


def _member_numbers(raster: Raster) -> list[int]:
    found = [int(match[1]) for name in _names(raster) if (match := _MEMBER.search(name))]
    return found if len(set(found)) == len(raster.value_bands) else []


def _netcdf_times(raster: Raster) -> Floats | None:
    """Return the times that GDAL keeps as tags when it makes bands of a NetCDF file's steps."""
    if "time#units" not in raster.tags(1):
        return None
    found = [raster.tags(band).get("netcdfdimtime") for band in raster.value_bands]
    return np.array(found, np.float64) if all(found) and len(set(found)) == len(found) else None


def _times_of_bands(raster: Raster, options: FloodOptions) -> Timeline:
    path, tags = raster.path, raster.tags(1)
    if (times := _netcdf_times(raster)) is not None:
        unit, origin = split_units(tags["time#units"])
        if (times_s := in_seconds(path, times, unit, options)) is not None:
            return times_s, cf_start(path, origin, times_s.min(), tags.get("time#calendar", ""))
    times_s, started_at = times_in_labels(_names(raster))
    if times_s is not None:
        record(path, "steps", "the bands", "their names are times")
    return times_s, start_date(path, started_at, 0, "the names of its bands")
