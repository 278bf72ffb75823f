"""The continuous search for the site that lowers the variance most.

Every start is priced, which is one update of the factorisation. Those that stand above their
neighbours then climb, all at once, each looking at a ring of six points. Where these make a dome,
it leaps to the top. Elsewhere it walks to the best of them, since the surface has creases: at every
gauge, along a zonal model's azimuth, and at the land's edge.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from floodmark.arrays import Bools, Floats, Ints
from floodmark.rain.network.land import Land
from floodmark.rain.network.system import Network, Trials

Complexes: TypeAlias = NDArray[np.complex128]

_STARTS_PER_GAUGE, _FEWEST_STARTS, _MOST_STARTS = 15, 1500, 8000
_NEIGHBOURS = 5
_CLIMBERS = 16
_STENCIL = np.append(0, np.exp(2j * np.pi * np.arange(6) / 6))  # x + iy: a centre and its ring
_TURN = np.exp(2.4j)  # The golden angle: no direction is tried twice, so no ridge is a trap.
_SHRINK, _FASTEST_SHRINK = 1 / 3, 1 / 6
_LONGEST_LEAP = 2  # radii
_LAST_RADIUS = 1 / 400  # of the starts' spacing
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

    def best_site(
        self, network: Network, starts: Trials, to_beat: float = 0.0, rival: Floats | None = None
    ) -> Floats | None:
        """Return the best site, shape (1, 2), or None if none gives more than ``to_beat``.

        ``starts`` are this search's own, brought up to date for the network. ``rival`` is a summit
        known already, which is not climbed again.
        """
        height = network.reduction(starts)
        around = height[self.neighbours]
        has_hope = 2 * height - around.min(axis=0) >= max(to_beat, height.max())
        peaks = np.flatnonzero(has_hope & (height >= around.max(axis=0)))
        if rival is not None:
            peaks = peaks[np.hypot(*(starts.xy[peaks] - rival).T) > self.spacing_m]
        if not len(peaks):
            return None
        peaks = peaks[np.argsort(-height[peaks], kind="stable")[:_CLIMBERS]]
        xy, height = self._climb(network, starts.xy[peaks], height[peaks], to_beat)
        return xy[[height.argmax()]] if height.max() > to_beat else None

    def _climb(
        self, network: Network, xy: Floats, height: Floats, to_beat: float
    ) -> tuple[Floats, Floats]:
        active, centre = np.arange(len(xy)), xy.copy()
        radius_m = np.full(len(xy), self.spacing_m / 2)
        for turn in range(_MOST_ROUNDS):
            stencil = _STENCIL * _TURN**turn
            wanted = (centre[:, None] + radius_m[:, None, None] * _as_xy(stencil)).reshape(-1, 2)
            tried = self.land.nearest(wanted)
            found = network.reduction(network.trials(tried)).reshape(len(active), -1)
            best = found.argmax(axis=1) + len(stencil) * np.arange(len(active))
            rose = found.ravel()[best] > height[active]
            xy[active[rose]], height[active[rose]] = tried[best[rose]], found.ravel()[best[rose]]

            summit, is_dome = _summit(found, stencil)
            is_dome &= (tried == wanted).reshape(len(active), -1).all(axis=1) & (rose | (turn == 0))
            walks = rose & (best % len(stencil) > 0)
            leap = centre + radius_m[:, None] * _as_xy(summit)
            centre = np.where(is_dome[:, None], leap, xy[active])
            closer = np.clip(np.abs(summit) / 2, _FASTEST_SHRINK, 1)
            radius_m *= np.where(is_dome, closer, np.where(walks, 1, _SHRINK))

            # A peak inside the ring is no farther above the centre than the ring falls below it.
            has_hope = walks | (
                2 * height[active] - found.min(axis=1) >= max(to_beat, height.max())
            )
            going = has_hope & (radius_m > _LAST_RADIUS * self.spacing_m)
            if not going.any():
                break
            active, centre, radius_m = active[going], centre[going], radius_m[going]
        return xy, height


def _summit(found: Floats, stencil: Complexes) -> tuple[Complexes, Bools]:
    """Return the top of the quadratic through each stencil, in radii, and whether it has one.

    With z from the centre, the quadratic is Re(slope* z) + bend |z|² + Re(twist* z²).
    """
    slope, twist = found @ stencil / 3, found @ (stencil * stencil) / 3
    bend = found[:, 1:].sum(axis=1) / 6 - found[:, 0]
    determinant = bend * bend - np.abs(twist) ** 2
    is_dome = (bend < 0) & (determinant > 0)
    summit = (twist * slope.conj() - bend * slope) / np.where(is_dome, 2 * determinant, np.inf)
    return summit / np.maximum(np.abs(summit) / _LONGEST_LEAP, 1), is_dome


def _as_xy(points: Complexes) -> Floats:
    return points.view(np.float64).reshape(-1, 2)
