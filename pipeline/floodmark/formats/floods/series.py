"""A folder or glob pattern of grids, each one step in time."""

import glob
import re
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.gdal import open_raster
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.raster import choose_bands, grid_steps
from floodmark.formats.floods.recognise import is_raster
from floodmark.formats.floods.result import Result, Steps
from floodmark.formats.floods.terrain import is_same_grid
from floodmark.formats.floods.timeline import times_in_labels
from floodmark.notes import note
from floodmark.text import listing

_SIDECARS = {".ovr", ".msk", ".aux", ".xml", ".prj", ".hdr", ".tfw", ".rrd"}


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    files = _members(path)
    first = stack.enter_context(open_raster(files[0], options))

    def values(file: Path, band: int, window: slice) -> Floats:
        with open_raster(file, options) as raster:
            if not is_same_grid(first.grid, raster.grid) or raster.unit(band) != first.unit(band):
                raise InputError(
                    f"{file} differs from {first.path} in its grid or its unit, so they are not "
                    "steps of one result. Give a pattern that matches one result only."
                )
            return raster.layer(band)(window)

    def water() -> Steps:
        band, *others = choose_bands(first, options)
        if others:
            raise InputError(f"{first.path} has steps of its own. Give that one file.")
        layers = [partial(values, file, band) for file in files]
        times_s, started_at = times_in_labels([file.name for file in files])
        steps = grid_steps(first, band, layers, options, stack)
        return replace(steps, times_s=times_s, started_at=started_at)

    return Result(first.format, first.grid, water)


def _members(path: Path) -> list[Path]:
    """Return the one family of grids whose names differ only in numbers, in numerical order."""
    found = path.iterdir() if path.is_dir() else map(Path, glob.glob(str(path)))  # noqa: PTH207
    families: dict[str, list[Path]] = {}
    for file in found:
        if file.is_file() and file.suffix.lower() not in _SIDECARS and file.name[0] != ".":
            families.setdefault(re.sub(r"\d+(\.\d+)?", "*", file.name), []).append(file)
    # A family is judged as a whole, so that one damaged step is an error and not a gap.
    grids = {name: files for name, files in families.items() if any(map(is_raster, files))}
    series = {name: files for name, files in grids.items() if len(files) > 1} or grids
    if len(series) != 1:
        problem = f"several sets of grids ({listing(sorted(series))})" if series else "no grid"
        raise InputError(
            f"{path} gives {problem}. Give one file, or a quoted pattern such as 'depth_*.tif'."
        )
    ((name, files),) = series.items()
    if others := sorted(file.name for key in grids.keys() - {name} for file in grids[key]):
        note(f"{path}: the steps are {name}; left out {listing(others)}.")
    require_within(path, "time steps", len(files))
    return sorted(files, key=lambda file: [float(n) for n in re.findall(r"\d+\.?\d*", str(file))])
