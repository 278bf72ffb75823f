"""Pictures of network design: where a gauge would help, what is proposed, and what it brings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.ticker import MaxNLocator
from shapely.geometry.base import BaseGeometry

from floodmark.arrays import Floats, Ints, Shapes
from floodmark.rain.network.seasons import RANGE_MONTHS, TimeVariogram
from floodmark.render.plots.canvas import picture
from floodmark.render.plots.maps import draw_gauges, draw_outline, frame_map
from floodmark.text import printable

_MOST_LABELS = 40
_NEW, _GONE = "#d7301f", "#7a0177"


@dataclass(frozen=True, eq=False)
class Backdrop:
    """What every map shows. All is on the plane, in metres."""

    basins: Shapes
    land: BaseGeometry | None
    """Where new gauges may stand, if that is not just the basins."""
    gauge_xy: Floats
    labels: Sequence[str]


@dataclass(frozen=True, eq=False)
class Surface:
    """How far one more gauge would lower the variance, in percent, at the nodes of a grid."""

    x: Floats
    y: Floats
    percent: Floats


@dataclass(frozen=True, eq=False)
class Curve:
    gauge_counts: Ints
    variances: Floats
    present_count: int
    unit: str


@dataclass(frozen=True, eq=False)
class Variant:
    """The sites or the gauges chosen under one anisotropy."""

    azimuth_deg: float
    minor_range: str
    xy: Floats


def plot_additions(
    path: Path, backdrop: Backdrop, surface: Surface, new_xy: Floats, curve: Curve
) -> None:
    """Draw the contours of the first gauge's worth, the new sites in order, and the curve."""
    area = backdrop.land or shapely.union_all(backdrop.basins)
    inside = shapely.contains_xy(area, surface.x, surface.y)
    shown = surface.percent[inside] if inside.any() else surface.percent
    levels = MaxNLocator(10).tick_values(0, max(float(shown.max()), 1e-6))
    grid = surface.x / 1000, surface.y / 1000, np.minimum(surface.percent, levels[-1])
    with picture(path, 11.5, 6) as figure:
        axes = _beside_curve(figure, curve)
        bands = axes.contourf(*grid, levels, cmap="YlGnBu")
        lines = axes.contour(*grid, levels, colors="0.3", linewidths=0.3)
        for layer in (bands, lines):
            layer.set_clip_path(draw_outline(area), axes.transData)
        figure.colorbar(bands, label="Fall in variance from one more gauge (%)", shrink=0.7)
        _draw_backdrop(axes, backdrop, "Where a new gauge helps most")
        _draw_numbered(axes, new_xy, _NEW)
        _legend(axes, backdrop, [(_NEW, "new site, in order")] if len(new_xy) else [])


def plot_removals(
    path: Path, backdrop: Backdrop, loss_percent: Floats, gone_xy: Floats, curve: Curve
) -> None:
    """Draw what each gauge's loss would cost, the gauges to give up in order, and the curve."""
    known = np.isfinite(loss_percent)
    size = np.where(known, loss_percent / max(loss_percent[known].max(initial=0), 1e-9), 1)
    values = [f"+{percent:.1f}%" if np.isfinite(percent) else "" for percent in loss_percent]
    with picture(path, 11, 6) as figure:
        axes = _beside_curve(figure, curve)
        _fill_basins(axes, backdrop)
        x, y = backdrop.gauge_xy.T / 1000
        axes.scatter(x, y, 700 * size, "#7fb2d9", alpha=0.7, linewidths=0)
        title = "The rise in variance if each gauge alone were lost"
        _draw_backdrop(axes, backdrop, title, values, gone_xy)
        _draw_numbered(axes, gone_xy, _GONE, size=9)
        _legend(axes, backdrop, [(_GONE, "to remove, in order")] if len(gone_xy) else [])


def plot_sensitivity(
    path: Path, backdrop: Backdrop, main_xy: Floats, variants: Sequence[Variant], *, adds: bool
) -> None:
    """Draw a map for each minor range, with the choices under every azimuth together."""
    ranges = list(dict.fromkeys(one.minor_range for one in variants))
    azimuths = list(dict.fromkeys(one.azimuth_deg for one in variants))
    columns = min(len(ranges), 2 if len(ranges) == 4 else 3)
    rows = -(-len(ranges) // columns)
    with picture(path, 6.2 * columns, 6 * rows) as figure:
        for place, minor in enumerate(ranges, 1):
            axes = figure.add_subplot(rows, columns, place)
            _fill_basins(axes, backdrop)
            title = f"{'New sites' if adds else 'Gauges to remove'}, with a minor range of "
            _draw_backdrop(axes, backdrop, title + minor, also=main_xy)
            for one in (one for one in variants if one.minor_range == minor):
                turn = azimuths.index(one.azimuth_deg)
                if adds:
                    _draw_numbered(axes, one.xy, colormaps["tab10"](turn), size=10)
                else:  # The same gauge is often chosen again, so rings stand one round another.
                    ring = {"ms": 11 + 4 * turn, "mec": colormaps["tab10"](turn), "mew": 1.6}
                    axes.plot(*one.xy.T / 1000, "o", mfc="none", **ring)  # type: ignore[arg-type]
            axes.plot(*main_xy.T / 1000, "*", ms=17, mfc="none", mec="black", zorder=6)
        keys = [_key(colormaps["tab10"](i), f"{turn:g}°") for i, turn in enumerate(azimuths)]
        star = Line2D([], [], ls="", marker="*", ms=13, mfc="none", mec="black", label="as given")
        figure.legend(
            handles=[*keys, star], loc="outside lower center", ncols=6, title="Azimuth of the range"
        )


def plot_time_variograms(path: Path, fits: Sequence[tuple[str, TimeVariogram]]) -> None:
    """Draw each gauge's variogram in time, with the two parts of its model."""
    columns = min(len(fits), 3)
    rows = -(-len(fits) // columns)
    with picture(path, 2 + 4 * columns, 0.6 + 3 * rows) as figure:
        for place, (label, fit) in enumerate(fits, 1):
            axes = figure.add_subplot(rows, columns, place)
            axes.plot(fit.lag_months, fit.gamma_mm2, "o", ms=3, color="0.3", label="totals")
            near = np.linspace(1e-6, RANGE_MONTHS, 30)
            far = np.linspace(RANGE_MONTHS + 1e-6, fit.lag_months[-1], 400)
            axes.plot(near, fit.model.at(near), color=_NEW, label="spherical")
            axes.plot(far, fit.model.at(far), color="#08519c", label="12-month cosine")
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1.2, 2.4, 3, 6], integer=True))
            axes.set(xlim=0, ylim=0, xlabel="Months apart", ylabel="γ (mm²)")
            axes.set_title(f"{printable(label)[:30]} ({fit.month_count:,} months)")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _beside_curve(figure: Figure, curve: Curve) -> Axes:
    """Draw the curve on the right, and return the axes left for a map."""
    grid = figure.add_gridspec(3, 2, width_ratios=[2, 1], height_ratios=[1, 5, 1], wspace=0.06)
    axes = figure.add_subplot(grid[1, 1])
    counts, variances, now = curve.gauge_counts, curve.variances, curve.present_count
    for side, colour in ((counts <= now, _GONE), (counts >= now, _NEW)):
        axes.plot(counts[side], variances[side], "o-", ms=4 if len(counts) < 60 else 0, c=colour)
    axes.plot(now, variances[counts == now], "o", color="black")
    present = now, float(variances[counts == now][0])
    axes.annotate("now", present, (4, 4), textcoords="offset points")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(ylim=(0, 1.08 * variances.max() or 1), xlabel="Gauges")
    axes.set(ylabel=f"Variance ({curve.unit})", title="Error variance of basin rain")
    axes.grid(color="0.9")
    return figure.add_subplot(grid[:, 0])


def _fill_basins(axes: Axes, backdrop: Backdrop) -> None:
    for basin in backdrop.basins:
        axes.add_patch(PathPatch(draw_outline(basin), facecolor="0.94", linewidth=0))


def _draw_backdrop(
    axes: Axes,
    backdrop: Backdrop,
    title: str,
    values: Sequence[str] | None = None,
    also: Floats | None = None,
) -> None:
    """Draw outlines and gauges, in a frame that holds the named gauges and the points ``also``."""
    for basin in backdrop.basins:
        axes.add_patch(PathPatch(draw_outline(basin), fill=False, linewidth=1.1))
    if backdrop.land is not None:
        axes.add_patch(
            PathPatch(draw_outline(backdrop.land), fill=False, ec="0.35", ls="--", lw=0.8)
        )
    area, xy = shapely.union_all([*backdrop.basins, backdrop.land]), backdrop.gauge_xy
    width_m = np.ptp(np.reshape(area.bounds, (2, 2)), axis=0).max()
    near = shapely.dwithin(area, shapely.points(xy), 0.25 * width_m)
    named = near & (near.sum() <= _MOST_LABELS)
    draw_gauges(axes, xy, backdrop.labels, values or [""] * len(xy), np.ones(len(xy), bool), named)
    for text in axes.texts:
        text.set_text(text.get_text().rstrip())
    frame_map(axes, title, area, xy[named] if also is None else np.vstack([xy[named], also]))


def _draw_numbered(
    axes: Axes, xy: Floats, colour: str | tuple[float, float, float, float], size: float = 13
) -> None:
    is_few = len(xy) <= _MOST_LABELS
    x, y = xy.T / 1000
    for at in reversed(range(len(xy)) if is_few else ()):
        layer = 5 - at / len(xy)  # The first stays on top.
        axes.plot(x[at], y[at], "o", ms=size, mfc=colour, mec="white", mew=0.7, zorder=layer)
        label = axes.text(x[at], y[at], str(at + 1), ha="center", va="center_baseline")
        label.set(color="white", fontsize=0.6 * size, fontweight="bold", zorder=layer)
    if not is_few:
        axes.plot(x, y, "o", ms=5, mfc=colour, mec="white", mew=0.5, zorder=4)


def _key(colour: str | tuple[float, float, float, float], label: str, size: float = 9) -> Line2D:
    return Line2D([], [], ls="", marker="o", ms=size, mfc=colour, mec="white", label=label)


def _legend(axes: Axes, backdrop: Backdrop, more: Sequence[tuple[str, str]]) -> None:
    keys = [_key("black", "gauge", 5), *(_key(*one) for one in more)]
    if backdrop.land is not None:
        keys.append(Line2D([], [], color="0.35", ls="--", lw=0.8, label="allowed land"))
    axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, -0.09), ncols=3)
