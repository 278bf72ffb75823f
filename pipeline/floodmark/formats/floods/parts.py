"""Joining the parts of one flood: tiles, the partitions of a parallel run, or districts.

Where parts overlap, the deeper water holds. Land that no grid or mesh covers is unknown.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints, position_in
from floodmark.errors import InputError
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.faults import blaming
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.mosaic import Mosaic, lay_out, require_apart
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import (
    DRY_LEVEL,
    Ensemble,
    Layer,
    Listed,
    Partition,
    Result,
    Steps,
    Water,
    windows,
)
from floodmark.formats.floods.runs import ONE_RESULT, alike, by_member, shared_clock, zoned
from floodmark.geometry.cutting import aligned_grid
from floodmark.geometry.grid import Grid
from floodmark.geometry.parts import made_valid
from floodmark.notes import note
from floodmark.text import counted, listing

_POLYGONS, _CENTRES = "polygons", "flooded-centres"
_MOST_SHARED = 0.5  # of a file's water: with more of it in another file too, neither is a part


@dataclass(frozen=True)
class Part:
    path: Path
    result: Result
    family: str = ""
    """Its name, with ``*`` for each number."""

    def water(self) -> Water:
        with blaming(self.path):
            return self.result.water()


def join_parts(
    path: Path, parts: list[Part], options: FloodOptions, if_overlapping: InputError | None = None
) -> Result:
    """Make one result of some parts.

    ``if_overlapping`` is raised if files with different names hold the same water, as a model's
    depths and velocities would, or its scenarios.
    """
    parts = [part for part in parts if part.result.cells.count] or parts[:1]
    if len(parts) == 1:
        return parts[0].result
    formats = {part.result.format for part in parts}
    if len(formats) > 1 and formats & {_POLYGONS, _CENTRES}:
        raise InputError(f"{path} mixes {listing(sorted(formats))}. {ONE_RESULT}")
    note(f"{path}: {counted(len(parts), 'part')} are read as one flood.")
    record(path, "part", f"{len(parts):,} parts of one flood", "they have different cells or names")
    if formats == {_POLYGONS}:
        if if_overlapping and _polygons_share_water(parts):
            raise if_overlapping
        return _of_polygons(path, parts, options)
    mosaic = lay_out(path, [part.result.cells for part in parts])
    if formats == {_CENTRES}:
        return Result(_CENTRES, mosaic.cells, lambda: _of_centres(parts, mosaic))
    require_apart(path, mosaic)

    def join(runs: Sequence[Steps]) -> Steps:
        return _of_steps(path, parts, alike(path, runs, options), mosaic, options)

    def water() -> Water:
        waters = [water for part in parts if not isinstance(water := part.water(), Listed)]
        joined = by_member(path, waters, join)
        if if_overlapping and _share_water(parts, waters, mosaic):
            raise if_overlapping
        return joined

    return Result(parts[0].result.format, mosaic.cells, water, _missing(parts))


def _missing(parts: list[Part]) -> Partition | None:
    """Return the evidence that a parallel run has more partitions than these."""
    marks = [part.result.partition for part in parts if part.result.partition]
    numbers = {mark.number for mark in marks if mark.number is not None}
    count = max([len(numbers), *(mark.count or 0 for mark in marks), *(n + 1 for n in numbers)])
    if any(mark.number is None for mark in marks):
        return (
            Partition(f"it has {len(marks)} of {count} partitions") if len(marks) < count else None
        )
    absent = sorted(set(range(count)) - numbers)
    return Partition(f"it lacks partition {listing(absent)}", count=count) if absent else None


def _of_steps(
    path: Path, parts: list[Part], runs: list[Steps], mosaic: Mosaic, options: FloodOptions
) -> Steps:
    if len({zoned(run.forecast_at, options) for run in runs if run.forecast_at}) > 1:
        raise InputError(f"{path}: the files are from different forecasts. {ONE_RESULT}")
    times_s, step_of = _common_steps(path, runs, options)
    fills_gaps = runs[0].holds_levels and not runs[0].keeps_gaps and options.nodata == "dry"

    def joined(layers: Sequence[Layer | None], *, is_water: bool = True) -> Layer:
        def own(part: Part, layer: Layer, window: slice) -> Floats:
            with blaming(part.path):
                values = layer(window)
            if is_water and fills_gaps:  # here, since the gaps between parts must stay unknown
                values[np.isnan(values)] = DRY_LEVEL
            return values

        def read(window: slice) -> Floats:
            out = np.full(window.stop - window.start, np.nan, np.float32)
            for part, paste, layer in zip(parts, mosaic.pastes, layers, strict=True):
                if layer is not None:
                    paste(partial(own, part, layer), window, out)
            return out

        return read

    def nth(series: Sequence[Sequence[Layer]], steps: Sequence[int]) -> list[Layer | None]:
        pairs = zip(series, steps, strict=True)
        return [own[min(step, len(own) - 1)] if own and step >= 0 else None for own, step in pairs]

    beds = [run.beds for run in runs]
    bed_steps = step_of if max(map(len, beds)) > 1 else [[0] * len(runs)] * any(beds)
    peak_count = max(len(run.maxima) for run in runs)
    starts = [run.started_at for run in runs if run.started_at]
    return replace(
        runs[0],
        layers=[joined(nth([run.layers for run in runs], steps)) for steps in step_of],
        maxima=[joined(nth([r.maxima for r in runs], [n] * len(runs))) for n in range(peak_count)],
        beds=[joined(nth(beds, steps), is_water=False) for steps in bed_steps],
        times_s=times_s,
        started_at=min(starts, key=lambda at: zoned(at, options))
        if len(starts) == len(runs)
        else None,
        window_cells=mosaic.window_cells,
        unfinished=next((run.unfinished for run in runs if run.unfinished), None),
        keeps_gaps=True,
    )


def _common_steps(
    path: Path, runs: list[Steps], options: FloodOptions
) -> tuple[Floats | None, list[list[int]]]:
    """Return the times of all steps, and which step of each run holds at each, or -1.

    A step holds until the run's next one. Before its first and after its last, a run is unknown.
    """
    counts = {len(run.layers) for run in runs}
    clocks = shared_clock(runs, options)
    if clocks is None or (counts == {1} and not all(run.started_at for run in runs)):
        if len(counts) > 1:
            raise InputError(
                f"{path}: the files have different numbers of steps, and not all give their "
                f"times. {ONE_RESULT}"
            )
        return None, [[step] * len(runs) for step in range(counts.pop())]
    times_s = np.unique(np.concatenate(clocks))
    require_within(path, "time steps", len(times_s))
    if len({(clock.min(), clock.max()) for clock in clocks}) > 1:
        note(f"{path}: the files cover different periods, and each is unknown outside its own.")
    step_of = []
    for clock in clocks:
        order = np.argsort(clock, kind="stable")
        latest = order[np.searchsorted(clock[order], times_s, "right") - 1]
        step_of.append(np.where((times_s >= clock.min()) & (times_s <= clock.max()), latest, -1))
    return times_s, np.transpose(step_of).tolist()


def _share_water(parts: list[Part], waters: Sequence[Steps | Ensemble], mosaic: Mosaic) -> bool:
    """Tell whether most of one family's water is in another family too.

    Files on the very same cells must not even both have values, since one may be all dry.
    """
    runs = [water.members[0] if isinstance(water, Ensemble) else water for water in waters]
    families = sorted({part.family for part in parts})
    on_cells = {(part.result.cells.fingerprint, part.family) for part in parts}
    by_value = len(dict(on_cells)) < len(on_cells) or runs[0].holds_levels
    own, shared = np.zeros((2, len(families)))
    for window in windows(mosaic.cells.count, mosaic.window_cells):
        found: list[Ints] = []
        for family in families:
            peak = np.full(window.stop - window.start, np.nan, np.float32)
            for part, run, paste in zip(parts, runs, mosaic.pastes, strict=True):
                for layer in run.layers if part.family == family else ():
                    paste(layer, window, peak)
            found.append(np.flatnonzero(~np.isnan(peak) if by_value else peak > 0))
        count = np.bincount(np.concatenate(found), minlength=len(peak))
        own += [len(ids) for ids in found]
        shared += [(count[ids] > 1).sum() for ids in found]
    return bool((shared > _MOST_SHARED * own).any())


def _polygons_share_water(parts: list[Part]) -> bool:
    """Tell whether most of one file's water is in another too, from a sample of its cells."""
    pairs = zip(parts, _lists(parts), strict=True)
    floods = [(part.result.cells, one.ids[one.is_wet]) for part, one in pairs if one.is_wet.any()]
    for at, (cells, wet) in enumerate(floods):
        x, y = cells.ground_centres(wet[:: 1 + len(wet) // 1000])
        for others, theirs in floods[:at] + floods[at + 1 :]:
            if (position_in(theirs, others.locate(x, y)) >= 0).mean() > _MOST_SHARED:
                return True
    return False


def _lists(parts: list[Part]) -> list[Listed]:
    return [water for part in parts if isinstance(water := part.water(), Listed)]


def _depths(arrays: Sequence[Floats | None], counts: Sequence[int]) -> Floats | None:
    """Put depths end to end. A file with none is wet to an unknown depth."""
    if all(depth_m is None for depth_m in arrays):
        return None
    pairs = zip(arrays, counts, strict=True)
    return np.concatenate([np.full(n, np.nan, np.float32) if d is None else d for d, n in pairs])


def _of_centres(parts: list[Part], mosaic: Mosaic) -> Listed:
    from floodmark.formats.floods.depth_column import RowDepths

    lists = _lists(parts)
    ids = np.concatenate([to[one.ids] for to, one in zip(mosaic.face_ids, lists, strict=True)])
    depths = RowDepths(
        np.concatenate([one.is_wet for one in lists]),
        _depths([one.depth_m for one in lists], [len(one.ids) for one in lists]),
    )
    rows = depths.deepest(np.arange(len(ids)), ids)
    areas = [
        part.result.cells.area_m2(one.ids) if one.covered_m2 is None else one.covered_m2
        for part, one in zip(parts, lists, strict=True)
    ]
    has_areas = any(one.covered_m2 is not None for one in lists)
    return Listed(
        ids=ids[rows],
        is_wet=depths.is_wet[rows],
        depth_m=None if depths.depth_m is None else depths.depth_m[rows],
        depth_is_lower_bound=any(one.depth_is_lower_bound for one in lists),
        covered_m2=np.concatenate(areas)[rows] if has_areas else None,
        dry_outside=all(one.dry_outside for one in lists),
    )


def _of_polygons(path: Path, parts: list[Part], options: FloodOptions) -> Result:
    """Cut the polygons of all files on one grid, as if they had been in one file."""
    from floodmark.formats.floods.depth_column import RowDepths
    from floodmark.formats.floods.extents import cut_polygons

    first = parts[0].result.cells
    assert isinstance(first, Grid)
    lists, shapes = _lists(parts), []
    for part, one in zip(parts, lists, strict=True):
        assert one.polygons is not None
        crs, own = part.result.cells.crs, one.polygons.shapes
        options.require_same_ground(part.path, crs, first.crs)
        if crs != first.crs:
            own = made_valid(first.crs.shapes_from_ground(crs.shapes_to_ground(own)))
        shapes.append(own)
    drawn = [one.polygons for one in lists if one.polygons]
    depths = RowDepths(
        np.concatenate([one.is_wet for one in drawn]),
        _depths([one.depth_m for one in drawn], [len(one.shapes) for one in drawn]),
        any(one.depth_is_lower_bound for one in lists),
    )
    every = np.concatenate(shapes)
    west, south, east, north = bounds = tuple(shapely.total_bounds(every))
    size = first.transform[0]
    remedy = "Give a larger --cell-size, or check the CRS of each file."
    require_within(path, "grid cells", (east - west) * (north - south) / size**2, remedy)
    grid = aligned_grid(first.crs, bounds, size)
    return Result(_POLYGONS, grid, lambda: cut_polygons(path, every, depths, grid))
