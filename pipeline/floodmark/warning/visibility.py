"""The visibility graph of some obstacles: their corners, and the straight legs between them.

Obstacles are grown by a hair, so that two which touch overlap and leave no way between them.
Legs run a hair farther out again, so none grazes a wall; their lengths are those between the true
corners.

A pair ignores the obstacles that hold its ends, so each pair has a graph of its own. All share
this one, in which a leg lists the obstacles that must be ignored for it to be open. That is only
needed for *tangled* obstacles, those with another inside their convex hull: a way that has entered
any other can go straight to the end that it holds.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from floodmark.arrays import Bools, Floats, Ints, Shapes, expand_ranges, position_in
from floodmark.geometry.parts import outlines, point_tree
from floodmark.geometry.sight import Holders, Walls
from floodmark.warning.horizon import Horizon

HAIR_M = 0.0005
NONE = -1
_SLACK_M = 20 * HAIR_M  # more than a leg can differ from its true length
_MOST_IGNORED = 4  # obstacles that one leg can pass through
_ORIGINS_PER_BATCH = 64


class Legs(NamedTuple):
    """Straight legs from origins to corners, with those of each origin together."""

    first: Ints
    size: Ints
    corner: Ints
    length_m: Floats
    through: Ints
    """Shape (legs, _MOST_IGNORED): the obstacles in the way, then ``NONE``."""

    def leaving(self, origins: Ints) -> tuple[Ints, Ints]:
        """List the legs of some origins: the position in ``origins``, and the leg."""
        count = self.size[origins]
        return np.arange(len(origins)).repeat(count), expand_ranges(self.first[origins], count)


class VisibilityGraph:
    """Finds legs when they are first wanted, and keeps those between corners."""

    def __init__(self, parts: Shapes, landmark_xy: Floats) -> None:
        self.walls = Walls(_grow(parts, HAIR_M), entries_only=True)
        outer = _grow(parts, 2 * HAIR_M)
        self._outer = shapely.STRtree(outer)
        self._bounds = shapely.bounds(outer)
        self.landmark_holders = self.holders(landmark_xy)
        self._holds_landmark = np.zeros(len(parts), bool)
        self._holds_landmark[self.landmark_holders.of(np.arange(len(landmark_xy)))[1]] = True

        one, other = self._outer.query(shapely.convex_hull(outer), predicate="intersects")
        self.is_tangled = np.bincount(one, minlength=len(parts)) > 1
        touch = shapely.intersects(outer[one], outer[other])
        self._touching = np.sort((one[touch] << 32) + other[touch])

        links = coo_array((touch[touch], (one[touch], other[touch])), shape=(len(parts),) * 2)
        self._horizon = Horizon(self._outer, connected_components(links)[1], 2 * HAIR_M)

        self._turn_xy, self._sides, part = _convex_corners(outer)
        self._corner_count = np.bincount(part, minlength=len(parts))
        self._first_corner = np.cumsum(self._corner_count) - self._corner_count
        true_xy = shapely.get_coordinates(parts)
        self.corner_xy: Floats = true_xy[KDTree(true_xy).query(self._turn_xy)[1]]
        self._corners = point_tree(self._turn_xy)
        self._known = (np.zeros(len(self.corner_xy)), _join(len(self.corner_xy), []))

    def holders(self, xy: Floats) -> Holders:
        return Holders.find(self._outer, xy)

    def holds(self, part: Ints, xy: Floats) -> Bools:
        """Tell whether each obstacle holds the point that goes with it."""
        bounds = self._bounds[part]
        held = np.asarray(((bounds[:, :2] <= xy) & (xy <= bounds[:, 2:])).all(axis=1))
        held[held] = shapely.intersects_xy(self._outer.geometries[part[held]], *xy[held].T)
        return held

    def corners_near(self, xy: Floats, range_m: Floats) -> tuple[Ints, Ints]:
        """List the corners within range of each point: the point, and the corner."""
        x, y, range_m = xy[:, 0], xy[:, 1], range_m + _SLACK_M
        boxes = np.asarray(shapely.box(x - range_m, y - range_m, x + range_m, y + range_m))
        point, corner = self._corners.query(boxes)
        dx, dy = self._turn_xy[:, 0][corner] - x[point], self._turn_xy[:, 1][corner] - y[point]
        near = dx * dx + dy * dy <= (range_m**2)[point]
        return point[near], corner[near]

    def legs_from_ends(self, xy: Floats, range_m: Floats, *, are_cells: bool) -> Legs:
        """Find the legs from landmarks or cell centres, through the obstacles that hold them."""
        passable = self.is_tangled & self._holds_landmark if are_cells else self.is_tangled
        return _join(len(xy), list(self._find(xy, range_m, passable, None)))

    def legs_between(self, corners: Ints, range_m: float) -> Legs:
        """Return legs by corner, complete for the given corners up to the given length."""
        known_m, legs = self._known
        new = corners[known_m[corners] < range_m]
        if len(new):
            range_m *= 1.05  # or each chunk's slightly longer range would start the work again
            ranges_m = np.full(len(new), range_m)
            found = _join(
                len(new), list(self._find(self._turn_xy[new], ranges_m, self.is_tangled, new))
            )
            known_m, first, count = known_m.copy(), legs.first.copy(), legs.size.copy()
            known_m[new], first[new], count[new] = (
                range_m,
                found.first + len(legs.corner),
                found.size,
            )
            legs = Legs(
                first,
                count,
                np.concatenate([legs.corner, found.corner]),
                np.concatenate([legs.length_m, found.length_m]),
                np.concatenate([legs.through, found.through]),
            )
            self._known = (known_m, legs)  # in one step, as threads may share the graph
        return legs

    def _find(
        self, xy: Floats, range_m: Floats, passable: Bools, as_corners: Ints | None
    ) -> Iterator[tuple[Ints, Ints, Floats, Ints]]:
        """Yield batches of legs: origin, corner, length, and the obstacles in the way."""
        opaque = ~(passable & self._holds_landmark)
        for start in range(0, len(xy), _ORIGINS_PER_BATCH):
            batch = slice(start, start + _ORIGINS_PER_BATCH)
            here, reach_m = xy[batch], range_m[batch] + _SLACK_M
            holders = self.holders(here)
            origin, part = self._horizon.in_sight(here, reach_m, holders, ~passable, opaque)
            unseen = np.ones((len(here), len(passable)), bool)
            unseen[origin, part] = False
            if as_corners is None:
                unseen[holders.of(np.arange(len(here)))] = True

            count = self._corner_count[part]
            origin, corner = origin.repeat(count), expand_ranges(self._first_corner[part], count)
            dx, dy = (self._turn_xy[:, i][corner] - here[:, i][origin] for i in (0, 1))
            keep = self._is_tangent(corner, dx, dy) & (dx * dx + dy * dy <= (reach_m**2)[origin])
            if as_corners is not None:
                own = as_corners[batch][origin]
                keep &= self._is_tangent(own, dx, dy) & (own != corner)
            origin, corner = origin[keep], corner[keep]
            is_open, through = self._look(here, origin, corner, unseen, passable)
            origin, corner = origin[is_open], corner[is_open]
            true_xy = here if as_corners is None else self.corner_xy[as_corners[batch]]
            length_m = np.hypot(*(self.corner_xy[corner] - true_xy[origin]).T)
            yield origin + start, corner, length_m, through[is_open]

    def _is_tangent(self, corner: Ints, dx: Floats, dy: Floats) -> Bools:
        """A shortest way only turns at a corner whose two sides lie to one side of it."""
        ax, ay, bx, by = (side[corner] for side in self._sides)
        return np.asarray((ax * dy - ay * dx) * (bx * dy - by * dx) >= -1e-6 * (dx * dx + dy * dy))

    def _look(
        self, xy: Floats, origin: Ints, corner: Ints, unseen: Bools, passable: Bools
    ) -> tuple[Bools, Ints]:
        """Tell which legs some pair could use, and what it would have to ignore."""
        is_open = np.ones(len(origin), bool)
        through = np.full((len(origin), _MOST_IGNORED), NONE, np.int32)
        round_cell = np.full(len(origin), NONE)

        def stop(leg: Ints, part: Ints) -> Bools:
            shut = ~passable[part]
            rest = np.flatnonzero(~shut)
            rest = rest[(through[leg[rest]] != part[rest, None]).all(axis=1)]
            some, obstacle = leg[rest], part[rest]
            # Obstacles that hold no landmark must all hold the one cell, and so touch each other.
            needs_cell = ~self._holds_landmark[obstacle]
            other = round_cell[some]
            apart = (other != NONE) & (position_in(self._touching, (other << 32) + obstacle) < 0)
            round_cell[some[needs_cell]] = obstacle[needs_cell]
            shut[rest] = (needs_cell & apart) | (through[some, -1] != NONE)
            through[some, (through[some] == NONE).argmax(axis=1)] = obstacle
            is_open[leg[shut]] = False
            return shut

        self.walls.trace(
            xy, origin, self._turn_xy[corner], unseen=lambda i, j: unseen[i, j], stop=stop
        )
        return is_open, through


def _grow(parts: Shapes, by_m: float) -> Shapes:
    return np.asarray(shapely.buffer(parts, by_m, cap_style="square", join_style="mitre"))


def _convex_corners(polygons: Shapes) -> tuple[Floats, Floats, Ints]:
    """Return the corners, unit vectors along their sides as (4, corners), and their polygons."""
    pieces, polygon = shapely.get_parts(polygons, return_index=True)
    rings, piece = outlines(pieces)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    here = np.flatnonzero(ring[1:] == ring[:-1])
    ahead = xy[here + 1] - xy[here]
    ahead /= np.hypot(*ahead.T)[:, None]
    ring = ring[here]
    before = np.arange(len(here)) - 1
    before[np.diff(ring, prepend=-1) != 0] = np.flatnonzero(np.diff(ring, append=-1) != 0)
    behind = -ahead[before]
    convex = ahead[:, 0] * behind[:, 1] > ahead[:, 1] * behind[:, 0]
    sides = np.ascontiguousarray(np.hstack([ahead, behind])[convex].T)
    return xy[here[convex]], sides, polygon[piece[ring[convex]]]


def _join(origin_count: int, batches: Sequence[tuple[Ints, Ints, Floats, Ints]]) -> Legs:
    empty = np.empty(0, np.int64)
    nothing = (empty, empty, np.empty(0), np.empty((0, _MOST_IGNORED), np.int32))
    origin, corner, length_m, through = map(np.concatenate, zip(nothing, *batches, strict=True))
    count = np.bincount(origin, minlength=origin_count)
    return Legs(np.cumsum(count) - count, count, corner, length_m, through)
