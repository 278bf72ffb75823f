"""Charts: a variogram with its fit, and each basin's hyetograph with its error band."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from floodmark.arrays import Floats
from floodmark.rain.areal import BasinRain
from floodmark.rain.empirical import Bins
from floodmark.rain.hours import Hours
from floodmark.rain.readings import duration_text
from floodmark.rain.suspects import Suspect
from floodmark.rain.variogram import Variogram
from floodmark.render.plots.canvas import picture
from floodmark.text import listing, printable

_NORMAL_95 = 1.96
_MARKS = {
    "stuck_at_zero": ("stuck at zero", "x", "#b2182b"),
    "stuck_on_value": ("stuck on a value", "s", "#762a83"),
    "spike": ("lone spike", "v", "#1a1a1a"),
}
_MARK_ROW = 0.05  # of a panel's height
_TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]  # by years, months, days and so on


def plot_variogram(path: Path, variogram: Variogram, bins: Bins) -> None:
    """Draw the bins, sized by their pairs, and the model along each of their directions."""
    distance_m = np.linspace(0, 1.05 * bins.distance_m.max(), 300)[1:]
    size = 12 + 70 * bins.pair_count / bins.pair_count.max()
    direction = np.nan_to_num(bins.direction_deg, nan=-1)
    with picture(path, 7.5, 4.8) as figure:
        axes = figure.add_subplot()
        for degrees in np.unique(direction):
            these, turn = direction == degrees, np.radians(degrees)
            model = variogram.at(distance_m * np.sin(turn), distance_m * np.cos(turn))
            label = "model" if degrees < 0 else f"{degrees:g}° from north"
            (line,) = axes.plot(distance_m / 1000, model, label=label)
            points = bins.distance_m[these] / 1000, bins.gamma[these]
            axes.scatter(*points, size[these], line.get_color(), alpha=0.65, linewidths=0)
        axes.scatter([], [], 40, "0.5", label="readings (larger: more pairs)")
        axes.set(xlim=0, ylim=0, xlabel="Distance (km)", title=fill(variogram.describe(), 80))
        axes.set_ylabel("γ ÷ the hour's spatial variance" if variogram.scaled else "γ (mm²)")
        axes.legend(loc="upper left")


def plot_hyetographs(
    path: Path,
    titles: Mapping[int, str],
    hours: Hours,
    rain: BasinRain,
    suspects: Mapping[int, Sequence[Suspect]],
) -> None:
    """Draw the basins whose columns have a title, and mark the ``suspects`` that bear on each.

    A missing hour is shaded, not dry.
    """
    zone, step_days = hours.zone, hours.clock.step_s / 86400
    ends = date2num(hours.at_s.astype("datetime64[s]"))  # type: ignore[no-untyped-call]
    # Each hour has both its edges, so that a gap in the record is drawn as a gap.
    edges = np.column_stack([ends - step_days, ends]).ravel()
    with picture(path, 10, 1 + 2.6 * len(titles)) as figure:
        panels = figure.subplots(len(titles), sharex=True, squeeze=False)[:, 0]
        for axes, (basin, title) in zip(panels, titles.items(), strict=True):
            _draw_series(axes, edges, rain.rain_mm[:, basin], rain.variance_mm2[:, basin])
            _mark_suspects(axes, hours, ends - step_days / 2, suspects[basin])
            # In the corner, the legend would hide the marks of the first hours.
            top = 1 - _MARK_ROW * len({one.reason for one in suspects[basin]})
            axes.legend(loc="upper left", bbox_to_anchor=(0, top))
            axes.set(ylabel=f"mm in {duration_text(hours.clock.step_s)}", title=printable(title))
        locator = AutoDateLocator(tz=zone)  # type: ignore[no-untyped-call]
        panels[-1].xaxis.set_major_locator(locator)
        panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator, zone, _TICKS))  # type: ignore[no-untyped-call]
        panels[-1].set(xlabel=f"Time ({zone})", xlim=(edges[0], edges[-1]))


def _draw_series(axes: Axes, edges: Floats, rain_mm: Floats, variance_mm2: Floats) -> None:
    parted = np.flatnonzero(edges[2::2] - edges[1:-1:2] > 1e-6) * 2 + 2
    rain_mm, spread_mm = (
        np.insert(values.repeat(2), parted, np.nan)
        for values in (rain_mm, _NORMAL_95 * np.sqrt(variance_mm2))
    )
    edges = np.insert(edges, parted, edges[parted])
    axes.fill_between(edges, rain_mm, color="#7fb2d9", linewidth=0, label="basin rain")
    if not np.isnan(spread_mm).all():
        low, high = np.maximum(rain_mm - spread_mm, 0), rain_mm + spread_mm
        axes.fill_between(
            edges, low, high, color="#e08214", alpha=0.4, lw=0, label="95% error band"
        )
    axes.plot(edges, rain_mm, color="#08519c", linewidth=0.8)
    if (missing := np.isnan(rain_mm)).any():
        whole = axes.get_xaxis_transform()
        axes.fill_between(
            edges, 0, 1, missing.tolist(), fc="0.85", transform=whole, label="missing"
        )
    axes.set_ylim(bottom=0)


def _mark_suspects(axes: Axes, hours: Hours, middles: Floats, suspects: Sequence[Suspect]) -> None:
    """Put a row of marks above the rain for each reason, and name its gauges in the legend."""
    reasons = [reason for reason in _MARKS if any(one.reason == reason for one in suspects)]
    axes.set_ylim(top=axes.get_ylim()[1] * (1 + 0.06 * len(reasons)))
    for row, reason in enumerate(reasons):
        own = [one for one in suspects if one.reason == reason]
        words, marker, colour = _MARKS[reason]
        gauges = listing(dict.fromkeys(hours.labels[one.gauge][:20] for one in own), 3)
        done = "left out" if any(one.is_left_out for one in own) else "counted"
        at = middles[np.searchsorted(hours.at_s, [one.at_s for one in own])]
        axes.scatter(
            at,
            np.full(len(at), 0.96 - _MARK_ROW * row),
            18,
            colour,
            marker=marker,
            transform=axes.get_xaxis_transform(),
            label=printable(f"suspect, {words} ({done}): {gauges}"),
        )
