"""Depth grids that GDAL reads: GeoTIFF, ESRI ASCII and their kin."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.gdal import Raster, open_raster
from floodmark.formats.floods.masks import as_mask_if_flags
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Layer, Result, Steps, whole_rows
from floodmark.formats.floods.terrain import terrain_layer
from floodmark.formats.floods.timeline import times_in_labels
from floodmark.formats.floods.values import as_depth, metres_per_unit
from floodmark.formats.floods.variables import Variable, choose, refuse_depths_over_terrain


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    raster = stack.enter_context(open_raster(path, options))

    def water() -> Steps:
        bands = choose_bands(raster, options)
        steps = grid_steps(raster, bands[0], [raster.layer(b) for b in bands], options, stack)
        if len(bands) == 1:
            if options.terrain:
                return steps
            # With nothing to reopen or resample, windows that fit the processor's cache are faster.
            block_height = raster.dataset.block_shapes[0][0]
            return replace(
                steps, window_cells=whole_rows(raster.grid.width, block_height, shrink=16)
            )
        times_s, started_at = times_in_labels([raster.descriptions[b - 1] for b in bands])
        return replace(steps, times_s=times_s, started_at=started_at)

    return Result(raster.format, raster.grid, water)


def choose_bands(raster: Raster, options: FloodOptions) -> list[int]:
    """Return the band that holds the water, or all bands if they are steps in time."""
    bands = raster.value_bands
    names = [raster.descriptions[band - 1] or str(band) for band in bands]
    wanted = options.variable
    if raster.is_picture and wanted is None:
        raise InputError(
            f"{raster.path} is a colour picture, not a grid of depths. Export the depths "
            "themselves, or name the band that holds them with --variable."
        )
    if wanted == "all" or (wanted is None and len(bands) == 1):
        return bands
    if wanted is None and times_in_labels(names)[0] is not None:
        return bands
    if numbered := [band for band in bands if str(band) == wanted]:
        return numbered
    try:
        return [bands[choose(raster.path, [Variable.named(name) for name in names], options)]]
    except InputError as error:
        raise InputError(f"{error} If the bands are time steps, give --variable all.") from None


def grid_steps(
    raster: Raster, band: int, layers: Sequence[Layer], options: FloodOptions, stack: ExitStack
) -> Steps:
    """Make depths from layers of depths, levels or flags, of which ``band`` is typical."""
    path, description = raster.path, raster.descriptions[band - 1]
    unit_m = metres_per_unit(path, raster.unit(band), raster.grid.crs, options)
    variable = Variable.named(description)
    refuse_depths_over_terrain(path, variable, options)
    if variable.role == "level" and not options.terrain:
        raise InputError(
            f"{path} holds water levels ({description!r}), not depths. Give the ground's "
            "heights with --terrain."
        )
    bed = terrain_layer(raster.grid, unit_m, options, stack) if options.terrain else None

    def depth(layer: Layer, window: slice) -> Floats:
        return as_depth(layer(window), options, bed(window) if bed else None)

    steps = Steps(
        layers=[partial(depth, layer) for layer in layers],
        metres_per_unit=unit_m,
        window_cells=raster.window_cells,
    )
    if bed or options.depth_unit or raster.unit(band) or not raster.holds_integers(band):
        return steps
    return as_mask_if_flags(path, steps, raster.grid.count)
