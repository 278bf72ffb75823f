"""The shortest way round obstacles: by their real outlines, or round one rectangle."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from floodmark.arrays import Bools, Floats, Ints, expand_ranges
from floodmark.geometry.sight import Holders
from floodmark.warning.visibility import NONE, Legs, VisibilityGraph

_CELLS_PER_BATCH = 20_000  # bounds the memory that their legs take
_ROUNDING_M = 1e-7


def round_rectangle_m(start_xy: Floats, end_xy: Floats, bounds: Floats) -> Floats:
    """Return the shortest way by the corners of each rectangle; infinite if an end is inside.

    >>> round_rectangle_m(np.array([[0, 0]]), np.array([[8, 0]]), np.array([[3, -4, 5, 9]]))
    array([12.])
    """
    x, y = bounds.T[[0, 2, 2, 0]], bounds.T[[1, 1, 3, 3]]
    out_x, out_y = np.array([[-1], [1], [1], [-1]]), np.array([[-1], [-1], [1], [1]])

    def to_corners_m(xy: Floats) -> Floats:
        dx, dy = xy[:, 0] - x, xy[:, 1] - y
        return np.where((dx * out_x >= 0) | (dy * out_y >= 0), np.hypot(dx, dy), np.inf)

    first_m, last_m = to_corners_m(start_xy), to_corners_m(end_xy)
    ways_m = [(first_m[i] + abs(x - x[i]) + abs(y - y[i]) + last_m).min(axis=0) for i in range(4)]
    return np.asarray(np.min(ways_m, axis=0))


def round_outlines_m(
    graph: VisibilityGraph, landmark_xy: Floats, landmark: Ints, cell_xy: Floats, limit_m: Floats
) -> Floats:
    """Return the shortest way for pairs whose straight line is blocked, or infinity.

    A way longer than the pair's ``limit_m`` may be missed.
    """
    way_m = np.full(len(landmark), np.inf)
    centres, cell = np.unique(cell_xy[:, 0] + 1j * cell_xy[:, 1], return_inverse=True)
    for start in range(0, len(centres), _CELLS_PER_BATCH):
        pairs = np.flatnonzero((cell >= start) & (cell < start + _CELLS_PER_BATCH))
        pairs = pairs[np.argsort(landmark[pairs], kind="stable")]
        batch = centres[start : start + _CELLS_PER_BATCH]
        xy = np.column_stack([batch.real, batch.imag])
        way_m[pairs] = _solve(
            graph, landmark_xy, landmark[pairs], xy, cell[pairs] - start, limit_m[pairs]
        )
    return way_m


def _solve(
    graph: VisibilityGraph,
    landmark_xy: Floats,
    landmark: Ints,
    cell_xy: Floats,
    cell: Ints,
    limit_m: Floats,
) -> Floats:
    """Search once from each landmark. Pairs come in order of landmark."""
    sources, first_pair = np.unique(landmark, return_index=True)
    source_range_m = np.maximum.reduceat(limit_m, first_pair)
    cell_range_m = np.zeros(len(cell_xy))
    np.maximum.at(cell_range_m, cell, limit_m)
    last = graph.legs_from_ends(cell_xy, cell_range_m, are_cells=True)
    first = graph.legs_from_ends(landmark_xy[sources], source_range_m, are_cells=False)
    source, corner = graph.corners_near(landmark_xy[sources], source_range_m)
    between = graph.legs_between(np.unique(corner), float(limit_m.max()))
    nearby = np.split(corner, np.searchsorted(source, np.arange(1, len(sources))))
    cell_holders = graph.holders(cell_xy)

    ways_m = []
    for i, pairs in enumerate(np.split(np.arange(len(cell)), first_pair[1:])):
        ignored = np.zeros(len(graph.is_tangled) + 1, bool)
        ignored[graph.landmark_holders.of(sources[i : i + 1])[1]] = ignored[NONE] = True
        search = _Search(graph, between, last, cell_xy, cell_holders, ignored)
        own = slice(first.first[i], first.first[i] + first.size[i])
        ways_m.append(search.run(first, own, nearby[i], cell[pairs], limit_m[pairs]))
    return np.concatenate(ways_m)


@dataclass(frozen=True)
class _Search:
    """The ways from one landmark."""

    graph: VisibilityGraph
    between: Legs
    last: Legs
    cell_xy: Floats
    cell_holders: Holders
    ignored: Bools
    """By obstacle, with ``NONE`` last: whether it holds the landmark."""

    def run(self, first: Legs, own: slice, nearby: Ints, cell: Ints, limit_m: Floats) -> Floats:
        # The landmark is one more node, after the corners.
        source = len(self.graph.corner_xy)
        which, leg = self.between.leaving(nearby)
        tail = np.concatenate([nearby[which], np.full(own.stop - own.start, source)])
        head = np.concatenate([self.between.corner[leg], first.corner[own]])
        length_m = np.concatenate([self.between.length_m[leg], first.length_m[own]])
        through = np.concatenate([self.between.through.take(leg, axis=0), first.through[own]])
        is_open = self._is_open(through)
        network = csr_array(
            (length_m[is_open], (tail[is_open], head[is_open])), shape=(source + 1, source + 1)
        )
        reached_m = dijkstra(network, indices=source, limit=limit_m.max() + _ROUNDING_M)

        pair, leg = self.last.leaving(cell)
        total_m = reached_m[self.last.corner[leg]] + self.last.length_m[leg]
        total_m[~self._is_open(self.last.through.take(leg, axis=0))] = np.inf
        way_m = np.full(len(cell), np.inf)
        np.minimum.at(way_m, pair, total_m)

        # Legs that would be short cuts, were the obstacle round some cell ignored as well.
        arrive_m = reached_m[tail] + length_m
        cut = np.flatnonzero(~is_open & (arrive_m < reached_m[head] - _ROUNDING_M))
        if len(cut):
            pair, at = self._cuts_by_pair(cell, through[cut])
            cut = cut[at]
            steps = (pair, head[cut], arrive_m[cut], through[cut])
            self._follow_cuts(steps, reached_m, cell, way_m, limit_m)
        return way_m

    def _is_open(self, through: Ints) -> Bools:
        is_open = self.ignored[through[:, 0]]
        several = np.flatnonzero(is_open & (through[:, 1] != NONE))
        is_open[several] = self.ignored[through[several]].all(axis=1)
        return is_open

    def _cuts_by_pair(self, cell: Ints, through: Ints) -> tuple[Ints, Ints]:
        """Match each pair with the legs whose first real obstacle holds its cell."""
        obstacle = through[np.arange(len(through)), self.ignored[through].argmin(axis=1)]
        order = np.argsort(obstacle)
        pair, holder = self.cell_holders.of(cell)
        start = np.searchsorted(obstacle[order], holder)
        count = np.searchsorted(obstacle[order], holder, side="right") - start
        return pair.repeat(count), order[expand_ranges(start, count)]

    def _follow_cuts(
        self,
        steps: tuple[Ints, Ints, Floats, Ints],
        reached_m: Floats,
        cell: Ints,
        way_m: Floats,
        limit_m: Floats,
    ) -> None:
        """Spread each pair's own short cuts for as long as they could improve ``way_m``."""
        pair, corner, so_far_m, through = steps
        known, known_m = np.empty(0, np.int64), np.empty(0)
        while len(pair):
            left_m = np.hypot(*(self.graph.corner_xy[corner] - self.cell_xy[cell[pair]]).T)
            bound_m = np.minimum(way_m - _ROUNDING_M, limit_m + _ROUNDING_M)
            hope = np.flatnonzero(
                (so_far_m + left_m < bound_m[pair]) & (so_far_m < reached_m[corner])
            )
            usable = self.ignored[through[hope]]
            step, slot = np.nonzero(~usable)
            usable[step, slot] = self.cell_holders.holds(
                cell[pair[hope[step]]], through[hope[step], slot]
            )
            hope = hope[usable.all(axis=1)]

            # Keep the best arrival of each pair at each corner. On a tie the older one wins.
            state = np.concatenate([known, (pair[hope] << 32) + corner[hope]])
            state_m = np.concatenate([known_m, so_far_m[hope]])
            order = np.lexsort((state_m, state))
            best = order[np.diff(state[order], prepend=-1) != 0]
            fresh = hope[best[best >= len(known)] - len(known)]
            known, known_m = state[best], state_m[best]
            pair, corner, so_far_m = pair[fresh], corner[fresh], so_far_m[fresh]

            arrival, leg = self.last.leaving(cell[pair])
            ends = np.flatnonzero(self.last.corner[leg] == corner[arrival])
            ends = ends[self._is_open(self.last.through[leg[ends]])]
            np.minimum.at(
                way_m, pair[arrival[ends]], so_far_m[arrival[ends]] + self.last.length_m[leg[ends]]
            )

            arrival, leg = self.between.leaving(corner)
            pair, corner, through = (
                pair[arrival],
                self.between.corner[leg],
                self.between.through[leg],
            )
            so_far_m = so_far_m[arrival] + self.between.length_m[leg]
