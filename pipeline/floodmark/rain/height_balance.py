"""Height-balance polygons: borders between gauges lie half-way up the slope, not half-way along."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import Delaunay, QhullError

from floodmark.arrays import Floats, Ints, Shapes
from floodmark.notes import note
from floodmark.rain.territory import Territory

_MOST_SAMPLES = 2000  # on each half of an edge
_Piece = tuple[int, list[Floats]]  # the site that owns it, and its corners


@dataclass(frozen=True)
class Terrain:
    """Ground heights in metres at plane points (n, 2); NaN where unknown."""

    height_m: Callable[[Floats], Floats]
    spacing_m: float


class HeightBalance(Territory):
    """The height-balance polygon method: Thiessen's idea, with borders half-way up the slope.

    The gauges are triangulated. On each edge lies the point where the ground is at (hᵢ + hⱼ) / 2,
    and these points are joined to each triangle's incentre. With Pᵢ the polygon that this leaves
    round gauge i and B the basin, wᵢ = area(Pᵢ ∩ B) / area(B). Wang and Lee compare this method
    with kriging without defining it.

    Parameters
    ----------
    gauge_xy, basins
        The gauges, shape (n_gauge, 2), and the basins' polygons, in metres on one plane.
    elevation_m
        The gauges' heights, which must all be known.
    terrain
        The ground between them.
    """

    def __init__(
        self, gauge_xy: Floats, basins: Shapes, elevation_m: Floats, terrain: Terrain
    ) -> None:
        super().__init__(gauge_xy, basins)
        self._elevation_m, self._terrain = self.sites.mean(elevation_m), terrain
        self._points: dict[tuple[int, int], Floats] = {}
        west, south, east, north = self.bounds
        self._far_m = 2 * float(np.hypot(east - west, north - south))

    def pieces(self, present: Ints) -> tuple[Shapes, Ints]:
        if len(present) == 1:
            return np.array([shapely.box(*self.bounds)]), present
        xy = self.sites.xy[present]
        try:
            mesh = Delaunay(xy - xy.mean(axis=0))
        except QhullError:  # Two gauges, or all in a line.
            found = list(self._strips(present))
        else:
            triangles = present[mesh.simplices]
            found = [*self._inside(triangles), *self._outside(triangles, mesh.neighbors)]
        shapes = np.array([shapely.Polygon(corners) for _, corners in found])
        solid = shapely.area(shapes) > 1e-12 * shapely.length(shapes) ** 2
        return shapely.make_valid(shapes[solid]), np.array([site for site, _ in found])[solid]

    def balance_point(self, a: int, b: int) -> Floats:
        """Return where the ground between two sites is at the mean of their heights."""
        edge = (min(a, b), max(a, b))
        if edge not in self._points:
            start, end = self.sites.xy[list(edge)]
            half = min(np.hypot(*(end - start)) / self._terrain.spacing_m, _MOST_SAMPLES)
            share = np.linspace(0, 1, 2 * int(half) + 3)
            ground_m = self._terrain.height_m(start + share[:, None] * (end - start))
            if np.isnan(ground_m).any():
                note(
                    "The terrain does not cover every line between two gauges. Where no balance "
                    "point was found on the part that it covers, the middle was used."
                )
            excess_m = ground_m - self._elevation_m[list(edge)].mean()
            self._points[edge] = start + _middlemost_zero(share, excess_m) * (end - start)
        return self._points[edge]

    def _inside(self, triangles: Ints) -> Iterator[_Piece]:
        for triangle in triangles:
            corner = self.sites.xy[triangle]
            facing_m = np.hypot(*(corner[[1, 2, 0]] - corner[[2, 0, 1]]).T)
            incentre = facing_m @ corner / facing_m.sum()
            for k in range(3):
                site, after, before = triangle[k], triangle[k - 2], triangle[k - 1]
                left, right = self.balance_point(site, after), self.balance_point(site, before)
                yield site, [corner[k], left, incentre, right]

    def _outside(self, triangles: Ints, neighbours: Ints) -> Iterator[_Piece]:
        # SciPy lists corners anticlockwise, so the hull's outside is to the right of each edge.
        hull = {
            triangles[t, k - 2]: triangles[t, k - 1]
            for t, k in zip(*np.nonzero(neighbours < 0), strict=True)
        }
        xy = self.sites.xy
        for site, following in hull.items():
            ahead, out = self._directions(site, following)
            middle = self.balance_point(site, following)
            yield site, [xy[site], middle, middle + out, xy[site] + out]
            yield following, [xy[following], middle, middle + out, xy[following] + out]
            next_ahead, next_out = self._directions(following, hull[following])
            tip = out + next_out + ahead - next_ahead
            tip *= self._far_m / np.hypot(*tip)
            yield following, [xy[following] + step for step in (0, out, tip, next_out)]

    def _strips(self, present: Ints) -> Iterator[_Piece]:
        xy = self.sites.xy[present]
        order = present[np.argsort(xy[:, np.ptp(xy, axis=0).argmax()])]
        ahead, out = self._directions(order[0], order[-1])
        cuts = [self.balance_point(a, b) for a, b in pairwise(order)]
        ends = pairwise([cuts[0] - ahead, *cuts, cuts[-1] + ahead])
        for site, (start, end) in zip(order, ends, strict=True):
            yield site, [start + out, end + out, end - out, start - out]

    def _directions(self, a: int, b: int) -> tuple[Floats, Floats]:
        """Steps along an edge and to its right, each long enough to leave the bounds."""
        ahead = self.sites.xy[b] - self.sites.xy[a]
        ahead *= self._far_m / np.hypot(*ahead)
        return ahead, np.array([ahead[1], -ahead[0]])


def _middlemost_zero(share: Floats, excess: Floats) -> float:
    """Of the places where a profile meets zero, return the nearest to 0.5; of none, 0.5."""
    excess = excess.round(6)  # Interpolation leaves noise on level ground.
    at = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    between = share[at] + (share[1] - share[0]) * excess[at] / (excess[at] - excess[at + 1])
    zeros = np.concatenate([between, share[excess == 0]])
    return float(zeros[np.abs(zeros - 0.5).argmin()]) if len(zeros) else 0.5
