"""How many observed events each ranking finds, and what each distance gains over chance."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from floodmark.render.plots.canvas import picture
from floodmark.text import counted
from floodmark.warning.verification import Verification

_CHANCE = {"color": "0.4", "linestyle": "--", "linewidth": 1.0, "label": "chance"}


def plot_verification(path: Path, result: Verification) -> None:
    """Draw the head of each ranking, the whole of it, and the contingency table by distance."""
    with picture(path, 13.5, 4.2) as figure:
        head, whole, by_distance = figure.subplots(1, 3, width_ratios=[1, 1, 1.2])
        count = result.landmark_count
        figure.suptitle(
            f"{counted(result.event_count, 'observed event')} among {counted(count, 'landmark')}. "
            "No report is no proof of dryness."
        )
        top = min(result.top, count)
        for axes, length in ((head, top), (whole, count)):
            _draw_rankings(axes, result, length, with_auc=axes is whole)
        head.set_title(f"The first {top:,} of each ranking")
        whole.set_title("The whole list (dotted: not warned)")
        _draw_distances(by_distance, result)


def _draw_rankings(axes: Axes, result: Verification, length: int, *, with_auc: bool) -> None:
    for at, one in enumerate(result.rankings):
        listed = np.arange(min(length, one.listed_count) + 1)
        found = np.searchsorted(one.event_ranks, listed, side="right")
        label = f"by {one.rank_by}"
        if with_auc and one.auc is not None:
            label += f", AUC {one.auc:.2f}"
        # Earlier lines are wider, so that one which another follows exactly still shows.
        width = max(1.0, 2.6 - 0.55 * at)
        (line,) = axes.plot(listed, found, label=label, linewidth=width)
        if with_auc:  # the unwarned are in no order, so their events come at an even rate
            rest = [listed[-1], length], [found[-1], result.event_count]
            axes.plot(*rest, color=line.get_color(), linestyle=":", linewidth=width)
    axes.plot([0, length], [0, length * result.event_count / result.landmark_count], **_CHANCE)  # type: ignore[arg-type]
    axes.set(xlim=(0, length), xlabel="Landmarks looked at, in order", ylabel="Events found")
    axes.set_ylim(0, max(1, axes.get_ylim()[1]))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True))
    axes.legend(loc="best")


def _draw_distances(axes: Axes, result: Verification) -> None:
    scores, at = result.distances, np.arange(len(result.distances))
    hits = [one.hits for one in scores]
    axes.bar(at, hits, color="#0b5394", label="hits")
    false_alarms = [one.false_alarms for one in scores]
    bars = axes.bar(at, false_alarms, bottom=hits, color="0.8", label="false alarms")
    chance = [one.chance_hits for one in scores]
    axes.hlines(chance, at - 0.4, at + 0.4, color="#e69f00", linewidth=2, label="hits by chance")
    axes.axhline(result.event_count, color="black", linewidth=0.8, label="all events")
    labels = [f"{one.hits:,} of\n{one.warned_count:,}" for one in scores]
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    axes.bar_label(bars, labels, padding=2, fontsize=8, bbox=backing)
    axes.set_ylim(0, 1.15 * max(1, result.event_count, *(one.warned_count for one in scores)))
    axes.set_xticks(at, [f"{one.distance_m:,g}" for one in scores])
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(xlabel="Flooded, or water within (m)", ylabel="Landmarks warned")
    axes.set_title("Warning by distance")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
