"""``floodmark network remove``: which gauges can be spared, and which matter most."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import numpy as np

from floodmark.arrays import Bools, Floats
from floodmark.errors import InputError
from floodmark.jobs.network.saving import keep_design
from floodmark.jobs.network.scenarios import Listed, anisotropies, scenario_of, under_each
from floodmark.jobs.network.setting import Setting
from floodmark.jobs.rain.study import (
    Study,
    checked,
    named_gauges,
    on_plane,
    session_for,
    silent_gauges,
)
from floodmark.notes import collect_notes, note
from floodmark.options import Source
from floodmark.rain.gauges import Gauges
from floodmark.rain.network.design import GaugeWorth, NetworkDesign
from floodmark.rain.network.removing import loss_costs, remove_gauges
from floodmark.rain.options import RainOptions
from floodmark.text import counted, listing, printable


def network_remove(
    count: int,
    *,
    gauges: Source,
    basins: Source,
    variogram: Source,
    keep: str | Sequence[str] = (),
    sensitivity: bool = False,
    azimuths: Listed | None = None,
    minor_ranges: Listed | None = None,
    plot: Path | str | None = None,
    **keywords: Unpack[RainOptions],
) -> NetworkDesign:
    """Give up the ``count`` gauges that cost least, and rank all by what their loss would cost.

    Gauges named in ``without`` count as silent, and are ranked by what their repair would bring.
    """
    options = checked(keywords)
    with collect_notes() as notes, session_for(options) as session:
        setting = Setting.open(session, (gauges, basins, variogram), options)
        study = setting.study
        kept = _kept(study, keep)
        check_removal(count, kept)
        _note_twins(setting)
        cases = anisotropies(setting.variogram, sensitivity, azimuths, minor_ranges)
        removed = remove_gauges(setting.kriging, count, kept)
        before, after = (removed.variances[[0, -1]] @ setting.shares).tolist()
        design = NetworkDesign(
            action="remove",
            crs=study.gauges.crs.definition,
            scaled=setting.variogram.scaled,
            gauge_count=len(study.gauges),
            variance_before=before,
            variance_after=after,
            steps=setting.removed_steps(removed.gauges, removed.variances),
            basins=setting.basin_changes(removed.variances),
            ranking=_ranked(setting, study.gauges, loss_costs(setting.kriging)),
            repairs=_repairs(setting, options),
            notes=notes,
        )
        left = ~np.isin(np.arange(len(kept)), removed.gauges)
        for case, other in under_each(setting, cases):
            again = remove_gauges(other.kriging, count, kept)
            steps = other.removed_steps(again.gauges, again.variances)
            of_main = float(other.kriging.variance(other.kriging.weights(left)) @ other.shares)
            design.scenarios.append(
                scenario_of(case, steps, again.variances @ other.shares, of_main)
            )
        if plot:
            from floodmark.jobs.network.pictures import draw_design

            draw_design(Path(plot), setting, design)
        keep_design(session, setting, design, {"keep": list(study.gauges.take(kept).ids)})
    return design


def check_removal(count: int, kept: Bools) -> None:
    if count < 0:
        raise InputError(f"The number of gauges to remove cannot be {count}. Give 0 or more.")
    if count >= len(kept):
        raise InputError(
            f"Removing {count:,} of {counted(len(kept), 'gauge')} would leave none to estimate "
            f"rain from. Remove at most {len(kept) - 1:,}."
        )
    if count > (free := int((~kept).sum())):
        raise InputError(
            f"--keep leaves only {counted(free, 'gauge')} that may go, not {count:,}. "
            "Remove fewer, or keep fewer."
        )


def _kept(study: Study, keep: str | Sequence[str]) -> Bools:
    kept = study.listed.take(named_gauges(study.listed, keep, "--keep"))
    return np.isin(study.gauges.ids, kept.ids)


def _note_twins(setting: Setting) -> None:
    site = setting.kriging.sites.of_gauge
    twins = setting.study.gauges.take(np.bincount(site)[site] > 1)
    if len(twins):
        note(
            f"{counted(len(twins), 'gauge')} share a spot with another, so losing one costs "
            f"nothing: {printable(listing(twins.ids))}. If some have closed, use --without."
        )


def _repairs(setting: Setting, options: RainOptions) -> list[GaugeWorth]:
    listed = setting.study.listed
    silent = listed.take(silent_gauges(listed, options))
    if not len(silent):
        return []
    gains = setting.network.reduction_at(on_plane(silent, setting.study.plane))
    return _ranked(setting, silent, 0.0 - gains)


def _ranked(setting: Setting, gauges: Gauges, changes: Floats) -> list[GaugeWorth]:
    places = setting.ground_to_crs(gauges.x, gauges.y).tolist()
    return [
        GaugeWorth(
            rank=rank,
            gauge_id=gauges.ids[gauge],
            name=gauges.names[gauge],
            x=places[gauge][0],
            y=places[gauge][1],
            variance_change=float(changes[gauge]) if np.isfinite(changes[gauge]) else None,
        )
        for rank, gauge in enumerate(np.argsort(-np.abs(changes), kind="stable").tolist(), 1)
    ]
