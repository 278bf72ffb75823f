"""Opening a flood result of any format."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.floods.faults import blaming
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.permanent import WaterTest, leave_out, polygon_test
from floodmark.formats.floods.recognise import reader_for, recognise
from floodmark.formats.floods.reduce import reduce_listed, reduce_steps
from floodmark.formats.floods.result import Ensemble, Result, Steps
from floodmark.geometry.cells import Cells
from floodmark.notes import note
from floodmark.warning.flood import Flood

_NO_PROBE = np.empty(0, np.int64)
# Rivers in flood are seldom deeper than this, and hardly any flood is so deep over half its area.
_DEEPEST_M, _DEEPEST_MEDIAN_M = 50, 15
_TAKES_MESH = {"sms_dat", "xmdf", "vector"}
_TAKES_TERRAIN = {"raster", "series", "netcdf"}
_HAS_BED = {"sfincs", "anuga"}


@dataclass(frozen=True)
class FloodSource:
    """An open result. Its cells are known; its depths are not read until ``read``."""

    path: Path
    _result: Result
    _options: FloodOptions

    @property
    def format(self) -> str:
        return self._result.format

    @property
    def cells(self) -> Cells:
        return self._result.cells

    def read(self, probe: Ints = _NO_PROBE, at: tuple[Floats, Floats] | None = None) -> Flood:
        """Reduce the result to its wet cells, and find the peak depth in the ``probe`` cells.

        ``at`` gives the ground coordinates behind ``probe``, as polygons may cover part of a cell.
        """
        probe = np.asarray(probe, np.int64)
        flood = self._reduce(probe, at)
        if isinstance(mask := self._options.permanent_water, Path):
            flood = leave_out(flood, probe, mask, self._water_test(mask))
        self._note_implausible(flood.depth_m)
        if self._options.terrain and len(flood.wet) == 0:
            note(
                f"{self.path}: no level is above the terrain. If the file holds depths, leave out "
                "--terrain; else check that both have the same vertical datum and unit."
            )
        return flood

    def _reduce(self, probe: Ints, at: tuple[Floats, Floats] | None = None) -> Flood:
        with blaming(self.path):
            water = self._result.water()
            if isinstance(water, Ensemble):
                raise InputError(f"{self.path} holds an ensemble. Export one of its members.")
            if isinstance(water, Steps):
                return reduce_steps(self.path, self._result, water, self._options, probe)
            flood = reduce_listed(self.path, self._result, water, self._options, probe)
            if at is None or water.depth_at is None:
                return flood
            return replace(flood, probe_depth_m=water.depth_at(*at))

    def _water_test(self, mask: Path) -> WaterTest:
        crs = self._options.crs or self.cells.crs
        if recognise(mask) == "vector":
            return polygon_test(mask, crs, self.cells.crs)
        # A mask may hold depths or flags, and a flag of 1 must count whatever the minimum depth.
        least = min(self._options.min_depth_m, 0.5)
        options = FloodOptions(crs=crs, nodata="dry", min_depth_m=least, depth_unit="m")
        with open_flood(mask, options) as source:
            water = source._reduce(_NO_PROBE)
        options.require_same_ground(mask, water.cells.crs, self.cells.crs)
        return lambda x, y: water.is_wet(water.cells.locate(x, y))

    def _note_implausible(self, depth_m: Floats | None) -> None:
        if depth_m is None or not (depth_m > _DEEPEST_MEDIAN_M).any():
            return
        if np.nanmax(depth_m) > _DEEPEST_M or np.nanmedian(depth_m) > _DEEPEST_MEDIAN_M:
            note(
                f"{self.path}: depths reach {np.nanmax(depth_m):,.1f} m, which is implausible for "
                "a flood. If they are in another unit, give --depth-unit; if they are water "
                "levels, give --terrain; if they are the sea, give --permanent-water."
            )


@contextmanager
def open_flood(path: Path | str, options: FloodOptions) -> Iterator[FloodSource]:
    """Open a result file, or a folder or glob pattern of grids that are steps in time."""
    path = Path(path)
    with ExitStack() as stack:
        with blaming(path):
            kind = recognise(path)
            if options.mesh is not None and kind not in _TAKES_MESH:
                note(f"{path} has cells of its own, so --mesh is not used.")
            if kind not in _TAKES_TERRAIN:
                options = _without_terrain(path, options)
            if isinstance(options.mesh, Path) and kind in _TAKES_MESH:
                options = replace(options, mesh=read_cells(options.mesh, options.for_mesh()))
            result = reader_for(kind).read(path, options, stack)
        if result.format in _HAS_BED:
            options = _without_terrain(path, options)
        yield FloodSource(path, result, options)


def _without_terrain(path: Path, options: FloodOptions) -> FloodOptions:
    if options.terrain is not None:
        note(f"{path} gives its own depths or bed, so --terrain is not used.")
    return replace(options, terrain=None)


def read_cells(path: Path | str, options: FloodOptions) -> Cells:
    """Return the cells of a model result, or of a bare mesh, without reading any depth."""
    path = Path(path)
    with blaming(path):
        if options.mesh is None and recognise(path) == "vector":
            from floodmark.formats.floods.vector import read_bare_cells

            return read_bare_cells(path, options)
    with open_flood(path, options) as source:
        return source.cells
