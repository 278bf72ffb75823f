"""Which walls do straight lines cross, when many of the lines start from each viewpoint?

The walls around a viewpoint are sorted into narrow wedges, nearest first. A line is tested only
against the walls of its own wedge, and only until it ends or the caller has heard enough.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Ints, Shapes, expand_ranges, position_in
from floodmark.geometry.parts import outlines, segment_tree

Rule: TypeAlias = Callable[[Ints, Ints], Bools]

_WEDGES = 256
_VIEWPOINTS_PER_QUERY = 32
_WALLS_PER_BATCH = 60_000  # keeps the working arrays in the processor's cache


class Holders:
    """Which of some shapes hold which of some points."""

    def __init__(self, point: Ints, shape: Ints, point_count: int) -> None:
        self._keys = np.sort((point.astype(np.int64) << 32) + shape)
        self.count = np.bincount(point, minlength=point_count)

    @classmethod
    def find(cls, shapes: shapely.STRtree, xy: Floats) -> "Holders":
        point, shape = shapes.query(shapely.points(xy), predicate="intersects")
        return cls(point, shape, len(xy))

    def holds(self, point: Ints, shape: Ints) -> Bools:
        held = self.count[point] > 0
        some = np.flatnonzero(held)
        held[some] = (
            position_in(self._keys, (point[some].astype(np.int64) << 32) + shape[some]) >= 0
        )
        return np.asarray(held)

    def of(self, point: Ints) -> tuple[Ints, Ints]:
        """List each holder of each point: the position in ``point``, and the shape."""
        first = np.searchsorted(self._keys, point.astype(np.int64) << 32)
        keys = self._keys[expand_ranges(first, self.count[point])]
        return np.arange(len(point)).repeat(self.count[point]), keys & 0xFFFFFFFF


class _View(NamedTuple):
    """Walls about their viewpoints, each running anticlockwise from a to b."""

    ax: Floats
    ay: Floats
    bx: Floats
    by: Floats
    owner: Ints
    near_m: Floats
    listed: Ints
    """Walls by viewpoint and wedge, nearest first."""
    first: Ints
    """Where each wedge starts in ``listed``."""


class Walls:
    """The straight pieces of some lines and polygon outlines.

    A wall within ``touch_m`` of either end of a line is not crossed by it. With ``entries_only``,
    a line crosses a polygon's wall only on its way in.
    """

    def __init__(self, parts: Shapes, *, touch_m: float = 0, entries_only: bool = False) -> None:
        lines, part = outlines(parts)
        xy, line = shapely.get_coordinates(lines, return_index=True)
        real = np.flatnonzero((line[1:] == line[:-1]) & (xy[1:] != xy[:-1]).any(axis=1))
        self._ends = np.vstack([xy[real].T, xy[real + 1].T])
        self._owner = part[line[real]]
        self._tree = segment_tree(xy, real)
        self._touch_m = touch_m
        self._entries_only = entries_only

    def trace(
        self, origin_xy: Floats, origin: Ints, target_xy: Floats, *, unseen: Rule, stop: Rule
    ) -> None:
        """Follow the line from ``origin_xy[origin[i]]`` to ``target_xy[i]``, for every ``i``.

        ``unseen(origin, part)`` tells which parts do not exist for which origins.
        ``stop(line, part)`` is told of crossings, at most one for each line in a call, and
        answers which of those lines need be followed no farther.
        """
        x, y = target_xy.T
        used = np.flatnonzero(np.bincount(origin, minlength=len(origin_xy)))
        bounds = np.vstack([origin_xy.T, origin_xy.T]).astype(np.float64)
        for bound, widen, value in zip(
            bounds, (np.minimum, np.minimum, np.maximum, np.maximum), (x, y, x, y), strict=True
        ):
            widen.at(bound, origin, value)
        boxes = np.asarray(shapely.box(*bounds[:, used]))
        order = np.argsort(origin.astype(np.min_scalar_type(len(origin_xy))), kind="stable")
        line_count = np.bincount(origin, minlength=len(origin_xy))
        first_line = np.cumsum(line_count) - line_count
        for box, wall in self._batches(boxes):
            seen = ~unseen(used[box], self._owner[wall])
            box, wall = box[seen], wall[seen]
            is_new = np.diff(box, prepend=-1) != 0
            viewers = used[box[is_new]]
            view = self._view(origin_xy[viewers], np.cumsum(is_new) - 1, wall)
            line = order[expand_ranges(first_line[viewers], line_count[viewers])]
            viewer = np.arange(len(viewers)).repeat(line_count[viewers])
            dx = x[line] - origin_xy[viewers, 0][viewer]
            dy = y[line] - origin_xy[viewers, 1][viewer]
            self._follow(view, line, viewer, dx, dy, stop)

    def _batches(self, boxes: Shapes) -> Iterator[Ints]:
        """Yield (box, wall) pairs, in order of box, with no box split between batches."""
        found: list[Ints] = []
        size = 0
        for start in range(0, len(boxes), _VIEWPOINTS_PER_QUERY):
            pairs = self._tree.query(boxes[start : start + _VIEWPOINTS_PER_QUERY])
            pairs[0] += start
            found.append(pairs)
            size += pairs.shape[1] + _VIEWPOINTS_PER_QUERY * 8
            if size > _WALLS_PER_BATCH or start + _VIEWPOINTS_PER_QUERY >= len(boxes):
                yield np.hstack(found)
                found, size = [], 0

    def _view(self, viewer_xy: Floats, viewer: Ints, wall: Ints) -> _View:
        x, y = viewer_xy[:, 0].take(viewer), viewer_xy[:, 1].take(viewer)
        ax, ay, bx, by = (
            end.take(wall) - at for end, at in zip(self._ends, (x, y, x, y), strict=True)
        )
        turn = ax * by - ay * bx
        keep = np.flatnonzero(turn < 0 if self._entries_only else turn != 0)
        ax, ay, bx, by, viewer, wall, turn = (
            each.take(keep) for each in (ax, ay, bx, by, viewer, wall, turn)
        )
        ax, bx = np.where(turn < 0, bx, ax), np.where(turn < 0, ax, bx)
        ay, by = np.where(turn < 0, by, ay), np.where(turn < 0, ay, by)
        ex, ey = bx - ax, by - ay
        along = np.clip(-(ax * ex + ay * ey) / (ex * ex + ey * ey), 0, 1)
        near_m = np.sqrt((ax + along * ex) ** 2 + (ay + along * ey) ** 2)

        # A little is added on each side, so that rounding cannot leave a wall out of a wedge.
        low, high = _wedge(ax, ay, -1e-9), _wedge(bx, by, 1e-9)
        span = np.where(near_m > self._touch_m, ((high - low) & (_WEDGES - 1)) + 1, 0)
        nearest_first = np.argsort(near_m)
        low, span = low[nearest_first], span[nearest_first]
        listed = nearest_first.repeat(span)
        wedge = (expand_ranges(low, span) & (_WEDGES - 1)) + viewer[listed] * _WEDGES
        # Sorting plain integers is several times quicker than a stable argsort.
        listed = listed[np.sort((wedge << 32) + np.arange(len(wedge))) & 0xFFFFFFFF]
        first = np.cumsum(np.bincount(wedge + 1, minlength=len(viewer_xy) * _WEDGES + 1))
        return _View(ax, ay, bx, by, self._owner[wall], near_m, listed, first)

    def _follow(
        self, view: _View, line: Ints, viewer: Ints, dx: Floats, dy: Floats, stop: Rule
    ) -> None:
        wedge = viewer * _WEDGES + _wedge(dx, dy, 0)
        at, end = view.first[wedge], view.first[wedge + 1]
        length_m = np.sqrt(dx * dx + dy * dy)
        live = np.flatnonzero(at < end)
        while len(live):
            wall = view.listed[at[live]]
            within = view.near_m[wall] < length_m[live]
            live, wall = live[within], wall[within]
            x, y = dx[live], dy[live]
            ax, ay, bx, by = view.ax[wall], view.ay[wall], view.bx[wall], view.by[wall]
            # Two walls that share a corner compute the same products, so no line slips between.
            between = (ax * y >= ay * x) & (x * by >= y * bx)
            ex, ey = bx - ax, by - ay
            beyond = ey * (x - ax) - ex * (y - ay) > self._touch_m * np.sqrt(ex * ex + ey * ey)
            hit = np.flatnonzero(between & beyond)
            done = live[hit[stop(line[live[hit]], view.owner[wall[hit]])]]
            end[done] = 0
            at[live] += 1
            live = live[at[live] < end[live]]


def _wedge(x: Floats, y: Floats, nudge: float) -> Ints:
    turns = np.arctan2(y, x) * (_WEDGES / (2 * np.pi)) + (_WEDGES + nudge)
    return np.asarray(turns.astype(np.int64) & (_WEDGES - 1))
