"""Maps of basins and gauges: each gauge's weight and polygon, and isohyets."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from shapely.geometry.base import BaseGeometry

from floodmark.arrays import Bools, Floats, Shapes
from floodmark.rain.isohyets import contour_interval
from floodmark.rain.kriging import krige_points
from floodmark.rain.territory import Territory
from floodmark.rain.two_axis import TwoAxis, axes_of
from floodmark.rain.variogram import LINEAR, Variogram
from floodmark.rain.weights import Weigher
from floodmark.render.plots.canvas import picture
from floodmark.text import printable

_MOST_LABELS = 40
_GRID_NODES = 200
_HALO = [withStroke(linewidth=2.5, foreground="white")]


@dataclass(frozen=True, eq=False)
class WeightPanel:
    """One basin under one method."""

    title: str
    basin: BaseGeometry
    weigher: Weigher
    weights: Floats


def plot_weights(
    path: Path, panels: Sequence[WeightPanel], xy: Floats, labels: Sequence[str]
) -> None:
    """Draw a map for each panel. Everything is on the plane, in metres."""
    columns = min(len(panels), 2 if len(panels) == 4 else 3)
    rows = -(-len(panels) // columns)
    side = 7.5 if len(panels) == 1 else 5.5
    with picture(path, side * columns, side * rows) as figure:
        for place, panel in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, place)
            _draw_method(axes, panel)
            size = np.abs(panel.weights)
            named = (size >= np.sort(size)[-_MOST_LABELS:][0]) & (size >= 5e-4)
            named |= len(xy) <= _MOST_LABELS
            values = [f"{weight:.3f}" for weight in panel.weights]
            draw_gauges(axes, xy, labels, values, np.ones(len(xy), bool), named)
            frame_map(axes, panel.title, panel.basin, xy[named])


def plot_isohyets(
    path: Path,
    title: str,
    basins: Shapes,
    xy: Floats,
    labels: Sequence[str],
    rain_mm: Floats,
    variogram: Variogram | None,
) -> None:
    """Contour the gauges' rain over the basins. NaN is a gauge with no total."""
    area = shapely.union_all(basins)
    west, south, east, north = area.bounds
    x, y = np.meshgrid(np.linspace(west, east, _GRID_NODES), np.linspace(south, north, _GRID_NODES))
    nodes = np.column_stack([x.ravel(), y.ravel()])
    field = np.maximum(krige_points(variogram or LINEAR, xy, rain_mm, nodes), 0).reshape(x.shape)
    inside = shapely.contains_xy(area, x, y)
    shown = (field[inside] if inside.any() else field).round(6)
    interval = float(contour_interval(np.maximum(np.ptp(shown), 0.1)))
    levels = interval * np.arange(shown.min() // interval, shown.max() // interval + 2)
    field = np.clip(field, levels[0], levels[-1])
    with picture(path, 8.5, 7) as figure:
        axes = figure.add_subplot()
        bands = axes.contourf(x / 1000, y / 1000, field, levels, cmap="YlGnBu")
        lines = axes.contour(x / 1000, y / 1000, field, levels, colors="0.3", linewidths=0.4)
        for layer in (bands, lines):
            layer.set_clip_path(draw_outline(area), axes.transData)
        figure.colorbar(bands, label="Rain (mm)", shrink=0.7)
        for basin in basins:
            axes.add_patch(PathPatch(draw_outline(basin), fill=False, linewidth=1.2))
        near = shapely.dwithin(area, shapely.points(xy), 0.15 * max(east - west, north - south))
        values = ["no total" if np.isnan(mm) else f"{mm:,.1f}" for mm in rain_mm]
        named = near & (near.sum() <= _MOST_LABELS)
        draw_gauges(axes, xy, labels, values, ~np.isnan(rain_mm), named)
        frame_map(axes, title, area, xy[near])


def _draw_method(axes: Axes, panel: WeightPanel) -> None:
    weigher, basin = panel.weigher, panel.basin
    axes.add_patch(PathPatch(draw_outline(basin), facecolor="0.94", linewidth=0))
    if isinstance(weigher, Territory):
        pieces, owner = weigher.pieces(np.arange(len(weigher.sites)))
        for turn, site in enumerate(np.unique(owner[shapely.intersects(pieces, basin)])):
            # Closing by a millimetre joins pieces that rounding has left a hair apart.
            cell = shapely.union_all(shapely.buffer(pieces[owner == site], 1e-3)) & basin
            colour = colormaps["Set3"](turn % 12)
            axes.add_patch(PathPatch(draw_outline(cell), fc=colour, ec="0.4", linewidth=0.6))
    if isinstance(weigher, TwoAxis):
        for ends in axes_of(basin):
            axes.plot(*(ends.T / 1000), color="tab:red", linewidth=1, linestyle="--")
    axes.add_patch(PathPatch(draw_outline(basin), fill=False, linewidth=1.2))


def draw_gauges(
    axes: Axes,
    xy: Floats,
    labels: Sequence[str],
    values: Sequence[str],
    reporting: Bools,
    named: Bools,
) -> None:
    axes.plot(*(xy[reporting].T / 1000), "o", color="black", markeredgecolor="white", markersize=5)
    axes.plot(*(xy[~reporting].T / 1000), "x", color="tab:red", markersize=5)
    for i in np.flatnonzero(named).tolist():
        # A label stands on the side away from the nearest other one.
        offsets = xy[named] - xy[i]
        nearest = offsets[np.argsort(np.hypot(*offsets.T))[:2][-1]]
        is_above = nearest[1] <= 0
        axes.annotate(
            f"{printable(labels[i])[:16]}\n{values[i]}",
            (xy[i, 0] / 1000, xy[i, 1] / 1000),
            xytext=(0, 4 if is_above else -5),
            textcoords="offset points",
            ha="center",
            va="bottom" if is_above else "top",
            fontsize=8,
            path_effects=_HALO,
        )


def frame_map(axes: Axes, title: str, area: BaseGeometry, xy: Floats) -> None:
    corners = np.vstack([np.reshape(area.bounds, (2, 2)), xy]) / 1000
    margin = 0.08 * np.ptp(corners, axis=0).max()
    (west, south), (east, north) = corners.min(axis=0) - margin, corners.max(axis=0) + margin
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.set(xlabel="km east", ylabel="km north", title=printable(title))


def draw_outline(shape: BaseGeometry) -> Outline:
    """A shape's rings in km, wound so that holes stay empty."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    paths = [Outline(shapely.get_coordinates(ring) / 1000, closed=True) for ring in rings]
    return Outline.make_compound_path(*paths)
