"""Files on the same cells, which are steps in time or the members of an ensemble."""

import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.forecasts import Forecast, dates_in
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.opening import open_result
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.parts import Part
from floodmark.formats.floods.recognise import is_raster
from floodmark.formats.floods.result import Ensemble, Layer, Listed, Result, Steps, Water
from floodmark.formats.floods.runs import alike, by_member, shared_clock, zoned
from floodmark.formats.floods.timeline import start_date, times_in_labels
from floodmark.geometry.grid import Grid
from floodmark.notes import note
from floodmark.text import listing

_MEMBER = re.compile(
    r"(?<![a-z])(?:member|mem|mbr|ensemble|ens|reali[sz]ation)[-_ ]?(\d{1,4})(?!\d)", re.IGNORECASE
)


def same_cells_together(
    path: Path, forecast: Forecast, options: FloodOptions, stack: ExitStack, remedy: str
) -> list[Part]:
    """Make one part of the flood from each set of files that share their cells."""
    files = list(forecast.labels)
    if len(files) > 1 and any(map(is_raster, files)):
        opened, groups = {}, _by_grid(files, options)
    else:
        require_within(path, "parts", len(files), "Merge them into fewer files.")
        opened = {file: open_result(file, options, stack) for file in files}
        by_cells: dict[str, list[Path]] = {}
        for file, result in opened.items():
            by_cells.setdefault(result.cells.fingerprint, []).append(file)
        groups = list(by_cells.values())
    require_within(path, "parts", len(groups), "Merge them into fewer files.")
    _require_same_steps(groups, forecast)

    def run(files: list[Path]) -> Result:
        if len(files) == 1:
            result = opened.get(files[0]) or open_result(files[0], options, stack)
        elif opened:
            result = _files_in_time(path, {f: opened[f] for f in files}, options, remedy)
        else:
            result = _grids_in_time(files, options, stack)
        return replace(result, water=lambda: _timed_by_names(result, files, forecast))

    return [Part(group[0], _of_members(path, group, forecast, options, run)) for group in groups]


def _by_grid(files: list[Path], options: FloodOptions) -> list[list[Path]]:
    from floodmark.formats.floods.gdal import open_raster
    from floodmark.formats.floods.terrain import is_same_grid

    groups: list[tuple[Grid, list[Path]]] = []
    for file in files:
        with open_raster(file, options) as raster:
            same = next((same for grid, same in groups if is_same_grid(grid, raster.grid)), None)
            if same is None:
                groups.append((raster.grid, same := []))
            same.append(file)
    return [same for _, same in groups]


def _require_same_steps(groups: list[list[Path]], forecast: Forecast) -> None:
    """Parts have the same steps. Otherwise a stray step on another grid would pass for a tile."""

    def steps(group: list[Path]) -> object:
        labels = [forecast.labels[file] for file in group]
        return len(group), sorted(str(dates_in(label)) for label in labels)

    for group in groups[1:]:
        if steps(group) != steps(groups[0]):
            raise InputError(
                f"{group[0]} differs from {groups[0][0]} in its grid and in its steps, so they are "
                "not steps or tiles of one result. Give a pattern that matches one result only."
            )


def _of_members(
    path: Path,
    files: list[Path],
    forecast: Forecast,
    options: FloodOptions,
    run: Callable[[list[Path]], Result],
) -> Result:
    """Make an ensemble of files whose names number its members, or else a single run."""
    members: dict[int, list[Path]] = {}
    for file in files:
        if (match := _MEMBER.search(forecast.labels[file])) is None:
            return run(files)
        members.setdefault(int(match[1]), []).append(file)
    if len(members) == 1:
        return run(files)
    require_within(path, "parts", len(members), "Merge them into fewer files.")
    results = [run(members[number]) for number in sorted(members)]

    def water() -> Ensemble:
        runs = [result.water() for result in results]
        steps = [one for one in runs if isinstance(one, Steps)]
        clocks = {(len(one.layers), one.started_at, _elapsed(one)) for one in steps}
        if len(steps) < len(runs) or len(clocks) > 1:
            raise InputError(
                f"{path}: the members of the ensemble differ in their steps. If some are still "
                "being written, wait; otherwise give a pattern that matches one member."
            )
        record(path, "members", str(len(steps)), "the files are named as members")
        return Ensemble(alike(path, steps, options), sorted(members))

    return replace(results[0], water=water)


def _elapsed(steps: Steps) -> tuple[float, ...]:
    return () if steps.times_s is None else tuple((steps.times_s - steps.times_s.min()).round(1))


def _timed_by_names(result: Result, files: list[Path], forecast: Forecast) -> Water:
    """Give the times in the names of files to steps that have none of their own."""

    def timed(runs: Sequence[Steps]) -> Steps:
        (steps,) = runs
        steps = replace(
            steps,
            forecast_at=steps.forecast_at or forecast.issued_at,
            unfinished=steps.unfinished or forecast.unfinished,
        )
        if steps.started_at or steps.times_s is not None or len(steps.layers) != len(files):
            return steps
        if forecast.issued_at and forecast.leads_s:
            leads_s = np.array([forecast.leads_s[file] for file in files])
            if len(set(leads_s)) == len(files):
                start = forecast.issued_at + timedelta(seconds=leads_s.min())
                evidence = "the issue time and lead times in the names of its files"
                start_date(files[0], start, 0, evidence)
                return replace(steps, times_s=leads_s, started_at=start)
        times_s, started_at = times_in_labels([forecast.labels[file] for file in files])
        if started_at is not None:
            started_at = start_date(files[0], started_at, 0, "the names of its files")
        return replace(steps, times_s=times_s, started_at=started_at)

    water = result.water()
    return water if isinstance(water, Listed) else by_member(files[0], [water], timed)


def _grids_in_time(files: list[Path], options: FloodOptions, stack: ExitStack) -> Result:
    """Make a step of each grid. They may be many, so each is open only while it is read."""
    from floodmark.formats.floods.gdal import open_raster
    from floodmark.formats.floods.raster import choose_bands, grid_steps
    from floodmark.formats.floods.terrain import is_same_grid

    first = stack.enter_context(open_raster(files[0], options))

    def values(file: Path, band: int, window: slice) -> Floats:
        with open_raster(file, options) as raster:
            if not is_same_grid(first.grid, raster.grid) or raster.unit(band) != first.unit(band):
                raise InputError(
                    f"{file} differs from {first.path} in its grid or its unit, so they are not "
                    "steps of one result. Give a pattern that matches one result only."
                )
            return raster.numbers(band, options)(window)

    def water() -> Steps:
        band, *others = choose_bands(first, options)
        if others:
            raise InputError(f"{first.path} has steps of its own. Give that one file.")
        layers = [partial(values, file, band) for file in files]
        return grid_steps(first, band, layers, options)

    return Result(first.format, first.grid, water)


def _files_in_time(
    path: Path, results: dict[Path, Result], options: FloodOptions, remedy: str
) -> Result:
    """Put the files that a model writes for each day, or the like, end to end."""
    overlap = InputError(
        f"{path}: {listing(file.name for file in results)} are on the same cells and do not follow "
        f"one another in time, so they may be several forecasts or scenarios. {remedy}"
    )

    def end_to_end(runs: Sequence[Steps]) -> Steps:
        issued = [zoned(run.forecast_at, options) for run in runs if run.forecast_at]
        if len(issued) == len(runs) and len(set(issued)) > 1:
            note(
                f"{path} holds {len(set(issued)):,} forecasts. Only the newest is read, which was "
                f"issued at {max(issued):%Y-%m-%d %H:%M}."
            )
            runs = [run for run, at in zip(runs, issued, strict=True) if at == max(issued)]
        runs = alike(path, runs, options)
        clocks = shared_clock(runs, options)
        if clocks is None and any(len(run.layers) != 1 for run in runs):
            raise overlap
        if clocks is not None:
            order = np.argsort([clock.min() for clock in clocks], kind="stable")
            runs, clocks = [runs[i] for i in order], [clocks[i] for i in order]
            for before, after in pairwise(clocks):
                if after.min() < before.max() or after.max() <= before.max():
                    raise overlap
        return _appended(runs, clocks)

    def water() -> Water:
        waters = [result.water() for result in results.values()]
        runs = [water for water in waters if not isinstance(water, Listed)]
        if len(runs) < len(waters):
            raise overlap
        return by_member(path, runs, end_to_end)

    return replace(next(iter(results.values())), water=water)


def _appended(runs: Sequence[Steps], clocks: list[Floats] | None) -> Steps:
    layers: list[Layer] = []
    beds: list[Layer] = []
    times_s: list[float] = []
    maxima = [layer for run in runs for layer in run.maxima]
    for at, run in enumerate(runs):
        for step, layer in enumerate(run.layers):
            if clocks is not None and times_s and clocks[at][step] == times_s[-1]:
                maxima.append(layer)  # a restart writes its first step again
                continue
            layers.append(layer)
            beds += run.beds[min(step, len(run.beds) - 1) :][:1]
            times_s += [] if clocks is None else [clocks[at][step]]
    return replace(
        runs[0],
        layers=layers,
        beds=beds if len(beds) == len(layers) else (),
        maxima=maxima,
        times_s=None if clocks is None else np.array(times_s),
        started_at=None if clocks is None else runs[0].started_at,
        unfinished=next((run.unfinished for run in runs if run.unfinished), None),
    )
