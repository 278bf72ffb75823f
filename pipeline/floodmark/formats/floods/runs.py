"""Making the steps of several files comparable: the same members, unit and clock."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import WET_NO_DEPTH, Ensemble, Layer, Steps
from floodmark.formats.floods.scan import wet_limit

ONE_RESULT = "Give a pattern that matches one result only."


def by_member(
    path: Path, waters: Sequence[Steps | Ensemble], join: Callable[[Sequence[Steps]], Steps]
) -> Steps | Ensemble:
    """Join the runs of some files, or each member of their ensembles with its namesakes."""
    ensembles = [water for water in waters if isinstance(water, Ensemble)]
    if not ensembles:
        return join([water for water in waters if isinstance(water, Steps)])
    if len(ensembles) < len(waters) or len({tuple(one.numbers) for one in ensembles}) > 1:
        raise InputError(f"{path}: the files do not hold the same ensemble members. {ONE_RESULT}")
    members = zip(*(ensemble.members for ensemble in ensembles), strict=True)
    return Ensemble([join(runs) for runs in members], ensembles[0].numbers)


def alike(path: Path, runs: Sequence[Steps], options: FloodOptions) -> list[Steps]:
    """Return runs whose values all mean the same, converting them to metres if they do not."""
    for run in runs:
        if len(run.layers) == 0:
            raise damaged(path, "one of its files holds no time step")
        if run.times_s is not None and len(run.times_s) != len(run.layers):
            raise damaged(path, "one of its files has not as many times as steps")
    if len({run.holds_levels for run in runs}) > 1:
        raise InputError(f"{path}: some files hold water levels, and some depths. {ONE_RESULT}")
    if len({(run.metres_per_unit, run.wet_above, run.has_depths) for run in runs}) > 1:
        runs = [_in_metres(run, options) for run in runs]
    is_lower_bound = any(run.depth_is_lower_bound for run in runs)
    return [replace(run, depth_is_lower_bound=is_lower_bound) for run in runs]


def _in_metres(run: Steps, options: FloodOptions) -> Steps:
    """Convert the values, so that exactly the same cells are wet as before."""
    limit, limit_m = wet_limit(run, options), np.float32(options.min_depth_m)

    def heights(layer: Layer, window: slice) -> Floats:
        return (layer(window).astype(np.float64) * run.metres_per_unit).astype(np.float32)

    def depths(layer: Layer, window: slice) -> Floats:
        values = layer(window)
        depth_m = (values.astype(np.float64) * run.metres_per_unit).astype(np.float32)
        wet_m = np.where(run.has_depths & (depth_m > limit_m), depth_m, WET_NO_DEPTH)
        return np.where(values > limit, wet_m, np.minimum(depth_m, limit_m))

    water = heights if run.holds_levels else depths
    return replace(
        run,
        layers=[partial(water, layer) for layer in run.layers],
        maxima=[partial(water, layer) for layer in run.maxima],
        beds=[partial(heights, layer) for layer in run.beds],
        metres_per_unit=1.0,
        wet_above=None,
        has_depths=True,
    )


def shared_clock(runs: Sequence[Steps], options: FloodOptions) -> list[Floats] | None:
    """Return the seconds of each run's steps from one origin, or None if some run has no times."""
    starts = [zoned(run.started_at, options).timestamp() for run in runs if run.started_at]
    if len(starts) < len(runs):
        starts = []
    clocks = []
    for at, run in enumerate(runs):
        times_s = np.zeros(1) if starts and len(run.layers) == 1 else run.times_s
        if times_s is None or not np.isfinite(times_s).all():
            return None
        times_s = times_s.astype(np.float64)
        clocks.append((times_s - times_s.min() + starts[at] if starts else times_s).round(1))
    return clocks


def zoned(moment: datetime, options: FloodOptions) -> datetime:
    """Give a date the model's zone, only so that it can be compared with others."""
    return moment if moment.tzinfo else moment.replace(tzinfo=options.model_zone or options.zone)
