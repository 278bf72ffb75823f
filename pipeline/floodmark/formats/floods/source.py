"""Opening a flood result of any format."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats, Ints, Shapes
from floodmark.errors import InputError
from floodmark.formats.floods.faults import blaming, damaged
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.permanent import WaterTest, in_water, leave_out, polygon_test
from floodmark.formats.floods.plausible import plausible
from floodmark.formats.floods.recognise import reader_for, recognise
from floodmark.formats.floods.reduce import reduce_listed, reduce_steps
from floodmark.formats.floods.result import Ensemble, Listed, Result, Steps
from floodmark.formats.floods.samples import Samples
from floodmark.geometry.cells import Cells
from floodmark.notes import note
from floodmark.text import listing
from floodmark.warning.flood import Flood

_NO_PROBE = np.empty(0, np.int64)
_TAKES_MESH = {"sms_dat", "xmdf", "vector"}
_TAKES_TERRAIN = {"raster", "series", "netcdf", "hecras"}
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

    def read(
        self,
        probe: Ints = _NO_PROBE,
        at: tuple[Floats, Floats] | None = None,
        footprints: Shapes | None = None,
    ) -> Flood:
        """Reduce the result to its wet cells, and find the water at some landmarks.

        Parameters
        ----------
        probe : ndarray, shape (n_landmark,)
            The cell under each landmark's point, or -1.
        at : tuple of ndarray, optional
            The ground coordinates of those points. They tell where in its cell a landmark is,
            which matters over a terrain and at the edge of a flood polygon.
        footprints : ndarray of Shapely polygons, optional
            In ground coordinates, with None for a landmark that is a point.
        """
        mask = self._options.permanent_water
        is_water = self._water_test(mask) if isinstance(mask, Path) else None
        is_permanent = partial(in_water, self.cells, is_water) if is_water else None
        samples = Samples.of(self.cells, np.asarray(probe, np.int64), at, footprints, is_permanent)
        flood = self._reduce(samples)
        if isinstance(mask, Path) and is_water:
            flood = leave_out(flood, mask, is_water)
        flood = plausible(self.path, flood, self._options)
        if self._options.terrain and len(flood.wet) == 0:
            note(
                f"{self.path}: no level is above the terrain. If the file holds depths, leave out "
                "--terrain; else check that both have the same vertical datum and unit."
            )
        return flood

    def _reduce(self, samples: Samples) -> Flood:
        with blaming(self.path):
            water = self._result.water()
            members = self._members(water)
            if isinstance(water, Listed):
                return reduce_listed(self.path, self._result, water, self._options, samples)
            return reduce_steps(self.path, self._result, members, self._options, samples)

    def _members(self, water: Steps | Ensemble | Listed) -> Sequence[Steps]:
        """Return the runs to read: the one that ``--member`` names, or else all."""
        wanted = self._options.member
        if not isinstance(water, Ensemble):
            if wanted is not None:
                note(f"{self.path} is not an ensemble, so --member is not used.")
            return [water] if isinstance(water, Steps) else []
        numbers = list(water.numbers)
        if not numbers:
            raise damaged(self.path, "its ensemble has no member")
        if wanted is None:
            require_within(self.path, "members", len(numbers), "Choose one with --member.")
            if len(numbers) > 1:
                note(
                    f"{self.path} is an ensemble of {len(numbers):,} members, and each cell takes "
                    "the worst of them. To read one alone, give --member."
                )
            return water.members
        if wanted not in numbers:
            raise InputError(
                f"{self.path} has no member {wanted}. Give --member one of {listing(numbers)}."
            )
        return [water.members[numbers.index(wanted)]]

    def _water_test(self, mask: Path) -> WaterTest:
        crs = self._options.crs or self.cells.crs
        if recognise(mask) == "vector":
            return polygon_test(mask, crs, self.cells.crs)
        # A mask may hold depths or flags, and a flag of 1 must count whatever the minimum depth.
        least = min(self._options.min_depth_m, 0.5)
        options = FloodOptions(crs=crs, nodata="dry", min_depth_m=least, depth_unit="m")
        with open_flood(mask, options) as source:
            water = source._reduce(Samples.of(source.cells, _NO_PROBE))
        options.require_same_ground(mask, water.cells.crs, self.cells.crs)
        return lambda x, y: water.is_wet(water.cells.locate(x, y))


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
