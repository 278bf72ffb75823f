"""Adding gauges: zonal variance reduction analysis (ZVRA).

Each new gauge goes where it lowers the basins' block-kriging variance most, given those before it.
``system.py`` has the formula. Source: Lin, Liu and Shieh's study of Taipei's gauge network.
"""

from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Floats
from floodmark.notes import progress
from floodmark.rain.network import refining
from floodmark.rain.network.land import Land
from floodmark.rain.network.search import Search
from floodmark.rain.network.system import Network


@dataclass(frozen=True, eq=False)
class Additions:
    """New sites in the order to build them."""

    xy: Floats
    variances: Floats
    """Each basin's variance before, and after each site: shape (n_site + 1, n_basin)."""


def add_gauges(
    network: Network,
    land: Land,
    count: int,
    *,
    target_variance: float = 0.0,
    refine: bool = False,
    seed: int = 0,
) -> Additions:
    """Add the best site, ``count`` times or until the variance is down to the target.

    It also stops when no site would make a difference that can be computed. ``refine`` then moves
    the sites together, and drops those that the target no longer needs.
    """
    search = Search.of(network, land, seed)
    xy, variances = _one_at_a_time(network, search, count, target_variance)
    if not refine or len(xy) < 2:
        return Additions(xy, variances)
    refined = _in_order(network, refining.refine(network, search, xy))
    while len(refined.xy) > 2 and _final(network, refined) <= target_variance > 0:
        fewer = _in_order(network, refining.refine(network, search, refined.xy[:-1]))
        if _final(network, fewer) > target_variance:
            break
        refined = fewer
    return refined


def _one_at_a_time(
    network: Network, search: Search, count: int, target_variance: float
) -> tuple[Floats, Floats]:
    first, starts, variances = len(network.xy), search.starts, [network.variances]
    with progress("Placing gauges", 0 if target_variance else count) as advance:
        while len(variances) <= count and network.variance > max(
            target_variance, network.resolution
        ):
            starts = network.update(starts)
            site = search.best_site(network, starts)
            if site is None:
                break
            network = network.with_sites(site)
            variances.append(network.variances)
            advance(1)
    return network.xy[first:], np.maximum(variances, 0)


def _in_order(network: Network, xy: Floats) -> Additions:
    """Order sites so that each is the most useful of those still to be built."""
    trials, waiting = network.trials(xy), np.ones(len(xy), bool)
    variances = [network.variances]
    for _ in range(len(xy)):
        trials = network.update(trials)
        best = np.where(waiting, network.reduction(trials), -1).argmax()
        network, waiting[best] = network.with_sites(xy[[best]]), False
        variances.append(network.variances)
    return Additions(network.xy[-len(xy) :], np.maximum(variances, 0))


def _final(network: Network, additions: Additions) -> float:
    return float(network.shares @ additions.variances[-1])
