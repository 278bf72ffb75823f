"""Moving a set of new sites together. No move is kept unless it lowers the variance."""

import numpy as np

from floodmark.arrays import Floats
from floodmark.notes import progress
from floodmark.rain.network.search import Search
from floodmark.rain.network.system import Network

_MOST_SWEEPS, _MOST_LIFTS = 8, 400  # A lift costs more the more sites there are.
_MOST_SLIDES = 200
_PATIENCE = 5
_WORTH_A_SLIDE, _WORTH_A_JUMP = 1e-6, 1e-4  # as shares of the variance
_NUDGE = 1e-3  # of the starts' spacing


def refine(network: Network, search: Search, xy: Floats) -> Floats:
    """Return sites that serve ``network`` at least as well as ``xy``, shape (n, 2).

    All slide downhill at once. Then each in turn is lifted and put back wherever it does most
    good, which can be in another valley. This repeats until none jumps.
    """
    with progress("Moving the sites together", 0):
        xy = _slide(network, search, xy)
        for _ in range(min(_MOST_SWEEPS, _MOST_LIFTS // len(xy))):
            jumped = _jump(network, search, xy)
            if np.array_equal(jumped, xy):
                break
            xy = _slide(network, search, jumped)
    return xy


def _slide(network: Network, search: Search, xy: Floats) -> Floats:
    """Projected gradient descent, with Barzilai and Borwein's length of step."""
    nudge_m = _NUDGE * search.spacing_m
    best = network.with_sites(xy)
    slopes = best.slopes(len(xy), nudge_m)
    reach_m, idle = search.spacing_m / 2, 0
    for _ in range(_MOST_SLIDES):
        steepest = np.abs(slopes).max()
        if steepest == 0 or reach_m < nudge_m or idle == _PATIENCE:
            break
        moved = search.land.nearest(xy - slopes * (reach_m / steepest))
        tried = _grown(network, moved)
        if tried is None or tried.variance >= best.variance:
            reach_m /= 4
            continue
        idle = idle + 1 if tried.variance > best.variance * (1 - _WORTH_A_SLIDE) else 0
        new_slopes = tried.slopes(len(xy), nudge_m)
        shift = moved - xy
        bend = np.vdot(shift, new_slopes - slopes)
        reach_m = np.vdot(shift, shift) / bend * np.abs(new_slopes).max() if bend > 0 else np.inf
        reach_m = min(reach_m, 4 * search.spacing_m)
        xy, best, slopes = moved, tried, new_slopes
    return xy


def _jump(network: Network, search: Search, xy: Floats) -> Floats:
    variance = network.with_sites(xy).variance
    for site in range(len(xy)):
        others = network.with_sites(np.delete(xy, site, axis=0))
        to_beat = others.variance - variance * (1 - _WORTH_A_JUMP)
        found = search.best_site(others, others.update(search.starts), to_beat, xy[site])
        if found is not None:
            moved = np.concatenate([xy[:site], found, xy[site + 1 :]])
            if (tried := _grown(network, moved)) and tried.variance < variance:
                xy, variance = moved, tried.variance
    return xy


def _grown(network: Network, xy: Floats) -> Network | None:
    """The network with more sites, or None if one of them merely repeats the others."""
    try:
        grown = network.with_sites(xy)
    except np.linalg.LinAlgError:
        return None
    return grown if grown.are_telling(len(xy)) else None
