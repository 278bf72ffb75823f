"""Opening a flood result of any format."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats, Ints, Shapes
from floodmark.errors import InputError
from floodmark.formats.floods.faults import blaming, damaged
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.opening import open_result
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.permanent import WaterTest, in_water, leave_out, polygon_test
from floodmark.formats.floods.plausible import plausible
from floodmark.formats.floods.recognise import recognise
from floodmark.formats.floods.reduce import reduce_listed, reduce_steps
from floodmark.formats.floods.result import Ensemble, Listed, Result, Steps, Water
from floodmark.formats.floods.samples import Samples
from floodmark.geometry.cells import Cells
from floodmark.notes import note
from floodmark.text import counted, listing
from floodmark.warning.flood import Flood

_NO_PROBE = np.empty(0, np.int64)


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
        with blaming(self.path):
            water = self._result.water()
        flood = self._reduce(water, samples)
        if isinstance(mask, Path) and is_water:
            flood = leave_out(flood, mask, is_water)
        flood = plausible(self.path, flood, self._options, has_bed=_has_bed(water))
        if (partition := self._result.partition) is None:
            return flood
        note(
            f"{self.path} is only part of a larger result, since {partition.evidence}. The rest is "
            "unknown. Give all the parts, as a folder or a quoted pattern such as 'run_*_map.nc'."
        )
        return replace(flood, is_partial=True)

    def _reduce(self, water: Water, samples: Samples) -> Flood:
        path, options = self.path, self._options
        with blaming(path):
            members = self._members(water)
            if options.terrain and not any(steps.beds or steps.holds_levels for steps in members):
                note(f"{path} gives depths and no bed to add them to, so --terrain is not used.")
            if isinstance(water, Listed):
                return reduce_listed(path, self._result, water, options, samples)
            flood = reduce_steps(path, self._result, members, options, samples)
        if options.terrain and not members[0].beds and len(flood.wet) == 0:
            note(
                f"{path}: no level is above the terrain. If the file holds depths, leave out "
                "--terrain; else check that both have the same vertical datum and unit."
            )
        return flood

    def _members(self, water: Water) -> Sequence[Steps]:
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
        with open_flood(mask, options) as source, blaming(mask):
            water = source._reduce(source._result.water(), Samples.of(source.cells, _NO_PROBE))
        options.require_same_ground(mask, water.cells.crs, self.cells.crs)
        return lambda x, y: water.is_wet(water.cells.locate(x, y))


def _has_bed(water: Water) -> bool:
    runs = water.members if isinstance(water, Ensemble) else [water]
    return any(isinstance(run, Steps) and run.beds for run in runs)


@contextmanager
def open_flood(path: Path | str | Sequence[Path], options: FloodOptions) -> Iterator[FloodSource]:
    """Open a result: a file, an archive, a folder, a glob pattern, or a list of a flood's parts.

    Where the files of a list overlap, the deeper water holds. They are never steps in time.
    """
    files = [Path(path)] if isinstance(path, str | PathLike) else [Path(file) for file in path]
    if not files:
        raise InputError("The list of a flood's files is empty. Give at least one.")
    with ExitStack() as stack:
        if len(files) == 1:
            yield FloodSource(files[0], open_result(files[0], options, stack), options)
            return
        from floodmark.formats.floods.folder import read_parts

        label = Path(f"{files[0]} (and {counted(len(files) - 1, 'other file')})")
        yield FloodSource(label, read_parts(label, files, options, stack), options)
