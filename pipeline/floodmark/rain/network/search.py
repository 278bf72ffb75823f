"""The continuous search for the site that lowers the variance most.

Every start is priced, which is one update of the factorisation. Those that stand above their
neighbours then climb, all at once. The climb compares a ring of points and uses no gradient, since
the surface has creases: at every gauge, along a zonal model's azimuth, and at the land's edge.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from floodmark.arrays import Floats, Ints
from floodmark.rain.network.land import Land
from floodmark.rain.network.system import Network, Trials

_STARTS_PER_GAUGE, _FEWEST_STARTS, _MOST_STARTS = 15, 1500, 8000
_NEIGHBOURS = 4
_CLIMBERS = 16
_RING = np.exp(2j * np.pi * np.arange(6) / 6)
_TURN = np.exp(2.4j)  # The golden angle: no direction is tried twice, so no ridge is a trap.
_SHRINK = 1 / 3
_LAST_STEP = 1 / 200  # of the starts' spacing
_MOST_ROUNDS = 100


@dataclass(frozen=True, eq=False)
class Search:
    """Seeded starts over some land, which serve a network and all that grow from it."""

    land: Land
    starts: Trials
    spacing_m: float
    neighbours: Ints

    @classmethod
    def of(cls, network: Network, land: Land, seed: int) -> "Search":
        count = min(max(_STARTS_PER_GAUGE * len(network.xy), _FEWEST_STARTS), _MOST_STARTS)
        xy, spacing_m = land.scatter(count, np.random.default_rng(seed))
        neighbours = KDTree(xy).query(xy, min(_NEIGHBOURS + 1, len(xy)))[1].reshape(len(xy), -1)
        return cls(land, network.trials(xy), spacing_m, np.ascontiguousarray(neighbours.T))

    def best_site(self, network: Network, starts: Trials, to_beat: float = 0.0) -> Floats | None:
        """Return the best site, shape (1, 2), or None if none gives more than ``to_beat``.

        ``starts`` are this search's own, brought up to date for the network.
        """
        height = network.reduction(starts)
        peaks = np.flatnonzero(height >= height[self.neighbours].max(axis=0))
        peaks = peaks[np.argsort(-height[peaks], kind="stable")[:_CLIMBERS]]
        xy, height = self._climb(network, starts.xy[peaks], height[peaks], to_beat)
        return xy[[height.argmax()]] if height.max() > to_beat else None

    def _climb(
        self, network: Network, xy: Floats, height: Floats, to_beat: float
    ) -> tuple[Floats, Floats]:
        step_m = np.full(len(xy), self.spacing_m / 2)
        active = np.arange(len(xy))
        for turn in range(_MOST_ROUNDS):
            ring = (_RING * _TURN**turn).view(np.float64).reshape(-1, 2)
            around = xy[active, None] + step_m[active, None, None] * ring
            around = self.land.nearest(around.reshape(-1, 2))
            found = network.reduction(network.trials(around)).reshape(len(active), -1)
            best = found.argmax(axis=1) + len(ring) * np.arange(len(active))
            rose = found.ravel()[best] > height[active]
            xy[active[rose]], height[active[rose]] = around[best[rose]], found.ravel()[best[rose]]
            step_m[active[~rose]] *= _SHRINK
            # A peak inside the ring is no farther above the centre than the ring falls below it.
            ceiling = 2 * height[active] - found.min(axis=1)
            has_hope = rose | (ceiling >= max(to_beat, height.max()))
            active = active[has_hope & (step_m[active] > _LAST_STEP * self.spacing_m)]
            if not len(active):
                break
        return xy, height
