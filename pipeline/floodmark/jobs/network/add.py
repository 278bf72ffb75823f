"""``floodmark network add``: where the next gauges should go."""

from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.jobs.network.saving import keep_design
from floodmark.jobs.network.scenarios import Listed, anisotropies, scenario_of, under_each
from floodmark.jobs.network.setting import MOST_ADDED, Setting
from floodmark.jobs.rain.study import checked, session_for
from floodmark.notes import collect_notes, note
from floodmark.options import Source
from floodmark.rain.kriging import BlockKriging
from floodmark.rain.network.adding import add_gauges
from floodmark.rain.network.design import NetworkDesign
from floodmark.rain.options import RainOptions
from floodmark.text import counted, listing

_BESIDE_M = 100


def network_add(
    count: int | None = None,
    *,
    gauges: Source,
    basins: Source,
    variogram: Source,
    allowed: Source | None = None,
    target_variance: float | None = None,
    refine: bool = False,
    seed: int = 0,
    sensitivity: bool = False,
    azimuths: Listed | None = None,
    minor_ranges: Listed | None = None,
    plot: Path | str | None = None,
    **keywords: Unpack[RainOptions],
) -> NetworkDesign:
    """Site ``count`` new gauges, or as many as bring the variance down to ``target_variance``.

    With both, ``count`` is the most that may be added.
    """
    options = checked(keywords)
    _check(count, target_variance, seed)
    with collect_notes() as notes, session_for(options) as session:
        setting = Setting.open(session, (gauges, basins, variogram), options, allowed)
        cases = anisotropies(setting.variogram, sensitivity, azimuths, minor_ranges)
        add = partial(add_gauges, land=setting.land, refine=refine, seed=seed)
        added = add(
            setting.network, count=count or MOST_ADDED, target_variance=target_variance or 0.0
        )
        before, after = (added.variances[[0, -1]] @ setting.shares).tolist()
        design = NetworkDesign(
            action="add",
            crs=setting.study.gauges.crs.definition,
            scaled=setting.variogram.scaled,
            gauge_count=len(setting.study.gauges),
            variance_before=before,
            variance_after=after,
            target_met=None if target_variance is None else after <= target_variance,
            steps=setting.added_steps(added.xy, added.variances),
            basins=setting.basin_changes(added.variances),
            notes=notes,
        )
        _check_outcome(design, count, target_variance)
        _note_neighbours(setting.study.gauge_xy, added.xy)
        for case, other in under_each(setting, cases):
            again = add(other.network, count=len(added.xy))
            steps = other.added_steps(again.xy, again.variances)
            of_main = _variance_with(other, added.xy)
            design.scenarios.append(
                scenario_of(case, steps, again.variances @ other.shares, of_main)
            )
        if plot:
            from floodmark.jobs.network.pictures import draw_design

            draw_design(Path(plot), setting, design)
        choices = {"refine": refine, "seed": seed, "target_variance": target_variance}
        keep_design(session, setting, design, choices)
    return design


def check_seed(seed: int) -> None:
    if seed < 0:
        raise InputError(f"--seed cannot be {seed}. Give a whole number from 0 up.")


def _check(count: int | None, target_variance: float | None, seed: int) -> None:
    check_seed(seed)
    if count is None and target_variance is None:
        raise InputError("Say how many gauges to add, or give --target-variance.")
    if count is not None and not 1 <= count <= MOST_ADDED:
        raise InputError(f"The number of gauges to add cannot be {count}. Give 1 to {MOST_ADDED}.")
    if target_variance is not None and not 0 < target_variance < np.inf:
        raise InputError(
            f"--target-variance cannot be {target_variance:g}. Give a variance above zero, in the "
            "variogram's units."
        )


def _check_outcome(design: NetworkDesign, count: int | None, target_variance: float | None) -> None:
    added = counted(len(design.steps), "new gauge")
    if design.target_met is False:
        shortfall = (
            f"The target of {target_variance:g} is not met: {added} would leave a variance of "
            f"{design.variance_after:.4g}. "
        )
        if count is None:
            raise InputError(f"{shortfall}Raise --target-variance, or allow more land.")
        note(f"{shortfall}Leave out the count to see how many it takes.")
    if len(design.steps) < (count or 0) and not design.target_met:
        note(
            f"Stopped at {added}: under this variogram, no further site lowers the variance by "
            "enough to compute. A model with a nugget is more realistic."
        )


def _note_neighbours(gauge_xy: Floats, new_xy: Floats) -> None:
    close = [
        step + 1
        for step, xy in enumerate(new_xy)
        if np.hypot(*(np.vstack([gauge_xy, new_xy[:step]]) - xy).T).min() < _BESIDE_M
    ]
    if close:
        note(
            f"Within {_BESIDE_M} m of another gauge: new site {listing(close)}. The variogram "
            "says that a second reading there helps most; more land may serve better."
        )


def _variance_with(setting: Setting, new_xy: Floats) -> float:
    """Sites chosen under one model may repeat each other under another, so solve afresh."""
    xy = np.vstack([setting.study.gauge_xy, new_xy])
    kriging = BlockKriging(setting.variogram, xy, setting.blocks)
    return float(setting.shares @ kriging.variance(kriging.weights(np.ones(len(xy), bool))))
