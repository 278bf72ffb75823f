"""Voronoi cells, cut from half-planes.

GEOS returns overlapping cells, with no error, for some cocircular points. Here each cell starts
as the whole rectangle and is cut until none of its corners is nearer to another point. A convex
polygon with that property is the Voronoi cell, so the result proves itself.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from floodmark.arrays import Bools, Floats, Ints, Shapes

_FIRST_CUTS = 5  # by the nearest neighbours, which leaves few corners to search from


class _Rings(NamedTuple):
    """The corners of convex polygons, each about its own site, one ring after another."""

    site: Ints
    corner: Floats

    def only(self, keep: Bools) -> "_Rings":
        return _Rings(self.site[keep], self.corner[keep])


def voronoi_cells(xy: Floats, bounds: tuple[float, float, float, float]) -> Shapes:
    """Return the part of a rectangle that is nearest to each point.

    Parameters
    ----------
    xy : ndarray, shape (n, 2)
        One or more points on a plane. Points at one spot get the same cell.
    bounds : (xmin, ymin, xmax, ymax)
        A point outside may get an empty cell.

    Examples
    --------
    >>> shapely.area(voronoi_cells(np.array([[1.0, 1], [1, 1], [5, 1]]), (0, 0, 10, 2))).tolist()
    [6.0, 6.0, 14.0]
    """
    sites, site_of_point = np.unique(np.asarray(xy, np.float64), axis=0, return_inverse=True)
    tree = KDTree(sites)
    west, south, east, north = bounds
    rectangle = np.array([[west, south], [east, south], [east, north], [west, north]])
    rings = _Rings(np.arange(len(sites)).repeat(4), (rectangle - sites[:, None]).reshape(-1, 2))
    neighbours = tree.query(sites, k=_FIRST_CUTS + 1)[1].T[1 : len(sites)]
    for neighbour in neighbours:
        rings = _cut(rings, sites[neighbour] - sites)

    cells = np.full(len(sites), shapely.Polygon(), object)
    rounding_m = 1e-14 * np.ptp(np.vstack([sites, rectangle]), axis=0).sum()
    while len(rings.site):
        rival = _worst_rival(rings, sites, tree, rounding_m)
        settled = rival[rings.site] == rings.site
        _fill_cells(cells, rings.only(settled), sites)
        rings = _cut(rings.only(~settled), sites[rival] - sites)
    return cells[site_of_point.ravel()]


def _worst_rival(rings: _Rings, sites: Floats, tree: KDTree, rounding_m: float) -> Ints:
    """For each site, find the one that claims a corner by the widest margin, or else itself."""
    nearest = tree.query(rings.corner + sites[rings.site])[1]
    toward = sites[nearest] - sites[rings.site]
    excess = _excess(rings.corner, toward)
    claimed = np.flatnonzero(excess > rounding_m * np.hypot(*toward.T))
    claimed = claimed[np.argsort(excess[claimed])]
    rival = np.arange(len(sites))
    rival[rings.site[claimed]] = nearest[claimed]
    return rival


def _excess(corner: Floats, toward: Floats) -> Floats:
    """Positive beyond the bisector between a ring's site and the point at ``toward``."""
    return np.asarray(((corner - toward / 2) * toward).sum(axis=1))


def _cut(rings: _Rings, toward: Floats) -> _Rings:
    """Clip every ring by one bisector (Sutherland and Hodgman)."""
    if len(rings.site) == 0:
        return rings
    first = np.flatnonzero(np.diff(rings.site, prepend=-1))
    following = np.arange(1, len(rings.site) + 1)
    following[np.append(first[1:], len(following)) - 1] = first
    excess = _excess(rings.corner, toward[rings.site])
    crosses = np.sign(excess) * np.sign(excess[following]) < 0
    # Interpolate from the kept end: the other may be so far off that it would cost digits.
    here = np.arange(len(excess))
    near, far = np.where(excess < 0, here, following), np.where(excess < 0, following, here)
    share = excess[near] / np.where(crosses, excess[near] - excess[far], 1)
    crossing = rings.corner[near] + share[:, None] * (rings.corner[far] - rings.corner[near])
    both = _Rings(rings.site.repeat(2), np.stack([rings.corner, crossing], axis=1).reshape(-1, 2))
    return both.only(np.column_stack([excess <= 0, crosses]).ravel())


def _fill_cells(cells: Shapes, rings: _Rings, sites: Floats) -> None:
    if len(rings.site):
        site, ring = np.unique(rings.site, return_inverse=True)
        # The hull drops corners that rounding has doubled or folded, so the polygon is valid.
        hulls = shapely.convex_hull(
            shapely.multipoints(rings.corner + sites[rings.site], indices=ring)
        )
        has_area = shapely.area(hulls) > 0
        cells[site[has_area]] = np.asarray(hulls)[has_area]
