"""Laying a design out on the plane, to be drawn."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats
from floodmark.formats.network.designs import minor_range_text, unit_of
from floodmark.jobs.network.setting import Setting
from floodmark.rain.network.design import NetworkDesign, Step
from floodmark.render.plots import network as plots

_GRID_NODES = 180


def draw_design(path: Path, setting: Setting, design: NetworkDesign) -> None:
    """Draw the scenarios together if there are any, and else the design with its curve."""
    backdrop, chosen_xy = _backdrop(setting), _on_plane(setting, design.steps)
    if design.scenarios:
        variants = [
            plots.Variant(one.azimuth_deg, minor_range_text(one), _on_plane(setting, one.steps))
            for one in design.scenarios
        ]
        plots.plot_sensitivity(path, backdrop, chosen_xy, variants, adds=design.action == "add")
        return
    points = [(design.gauge_count, design.variance_before)]
    points += [(step.gauge_count, step.variance) for step in design.steps]
    if design.action == "add":
        draw_reduction(path, setting, design.steps, points)
        return
    rise = {one.gauge_id: one.variance_change for one in design.ranking}
    rises = np.array([rise[id_] for id_ in setting.study.gauges.ids], np.float64)
    percent = _percent(rises, design.variance_before)
    plots.plot_removals(path, backdrop, percent, chosen_xy, _curve(setting, points))


def draw_reduction(
    path: Path, setting: Setting, added: Sequence[Step], curve: Sequence[tuple[int, float]]
) -> None:
    """Draw the contour map, the new sites, and the variance for each number of gauges."""
    west, south, east, north = setting.land.shape.bounds
    x, y = np.meshgrid(np.linspace(west, east, _GRID_NODES), np.linspace(south, north, _GRID_NODES))
    reduction = setting.network.reduction_at(np.column_stack([x.ravel(), y.ravel()]))
    surface = plots.Surface(x, y, _percent(reduction, setting.network.variance).reshape(x.shape))
    new_xy = _on_plane(setting, added)
    plots.plot_additions(path, _backdrop(setting), surface, new_xy, _curve(setting, curve))


def _percent(change: Floats, variance: float) -> Floats:
    return 100 * change / (variance or np.inf)


def _backdrop(setting: Setting) -> plots.Backdrop:
    study, land = setting.study, None if setting.allowed is None else setting.land.shape
    return plots.Backdrop(study.basin_shapes, land, study.gauge_xy, study.gauges.labels)


def _curve(setting: Setting, points: Sequence[tuple[int, float]]) -> plots.Curve:
    counts, variances = map(np.array, zip(*sorted(points), strict=True))
    unit = unit_of(setting.variogram.scaled)
    return plots.Curve(counts, variances, len(setting.study.gauges), unit)


def _on_plane(setting: Setting, steps: Sequence[Step]) -> Floats:
    return setting.from_crs(np.array([(one.x, one.y) for one in steps]).reshape(-1, 2))
