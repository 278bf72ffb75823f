"""Arcs as plain arrays, and splitting them where they cross."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Ints, Shapes, expand_ranges

GRID_M = 1e-6
"""Crossings are rounded to this, so that three lines through one point leave no speck between."""


@dataclass(frozen=True, eq=False)
class Network:
    """Arcs of two or more vertices, one after another.

    Arc ``i`` has the ends ``2 * i`` and ``2 * i + 1``. An end also stands for the way along the
    arc that starts there, so ``end ^ 1`` is the way back.
    """

    xy: Floats
    arc: Ints
    """The arc of each vertex."""
    source: Ints
    """The line that each arc came from."""

    @classmethod
    def tidy(cls, xy: Floats, arc: Ints, source: Ints) -> "Network":
        """Drop repeated vertices, and the arcs that are then only a point."""
        keep = np.ones(len(arc), bool)
        keep[1:] = (arc[1:] != arc[:-1]) | (xy[1:, 0] != xy[:-1, 0]) | (xy[1:, 1] != xy[:-1, 1])
        real = np.bincount(arc[keep], minlength=len(source)) > 1
        keep &= real[arc]
        return cls(xy[keep], (np.cumsum(real) - 1)[arc[keep]], source[real])

    @classmethod
    def of_lines(cls, lines: Shapes) -> "Network":
        xy, arc = shapely.get_coordinates(lines, return_index=True)
        return cls.tidy(xy, arc, np.arange(len(lines)))

    def __len__(self) -> int:
        return len(self.source)

    def only(self, keep: Bools) -> "Network":
        return Network.tidy(self.xy[keep[self.arc]], self.arc[keep[self.arc]], self.source)

    @cached_property
    def end_vertex(self) -> Ints:
        count = np.bincount(self.arc, minlength=len(self))
        stop = np.cumsum(count)
        return np.column_stack([stop - count, stop - 1]).ravel()

    @cached_property
    def _nodes(self) -> tuple[Floats, Ints]:
        x, y = self.xy[self.end_vertex].T
        places, node = np.unique(x + 1j * y, return_inverse=True)
        return np.column_stack([places.real, places.imag]), node

    @property
    def node_xy(self) -> Floats:
        return self._nodes[0]

    @property
    def end_node(self) -> Ints:
        return self._nodes[1]

    @cached_property
    def degree(self) -> Ints:
        """How many ends meet at each node."""
        return np.bincount(self.end_node)

    @property
    def loose_ends(self) -> Ints:
        """The ends that meet nothing."""
        return np.flatnonzero(self.degree[self.end_node] == 1)

    @cached_property
    def along_m(self) -> Floats:
        """A running length by vertex, whose differences within an arc are distances along it."""
        step_m = np.hypot(*np.diff(self.xy, axis=0, prepend=self.xy[:1]).T)
        step_m[self.end_vertex[::2]] = 0
        return np.asarray(np.cumsum(step_m))

    @cached_property
    def lines(self) -> Shapes:
        if len(self) == 0:
            return np.empty(0, object)
        return np.asarray(shapely.linestrings(self.xy, indices=self.arc))

    def vertices_from(self, ends: Ints, *, skip_last: bool = False) -> tuple[Ints, Ints]:
        """Walk the arc from each end. Return the position in ``ends``, and the vertex."""
        first, last = self.end_vertex[ends], self.end_vertex[ends ^ 1]
        count = abs(last - first) + (not skip_last)
        walk = np.arange(len(ends)).repeat(count)
        steps = expand_ranges(np.zeros_like(count), count)
        return walk, first[walk] + np.sign(last - first)[walk] * steps


def split_at_crossings(network: Network) -> Network:
    """Make arcs meet only at their ends, keeping their order and direction. Overlaps count once."""
    if len(network) == 0:
        return network
    whole = shapely.multilinestrings(network.lines)
    if shapely.is_simple(whole):
        return network
    pieces = Network.of_lines(shapely.get_parts(shapely.union_all(whole, grid_size=GRID_M)))

    # GEOS does not say where a piece came from, so look under its longest segment.
    step_m = np.append(np.diff(pieces.along_m), 0)
    longest = np.lexsort((-step_m, pieces.arc))[pieces.end_vertex[::2]]
    start, step = pieces.xy[longest], pieces.xy[longest + 1] - pieces.xy[longest]
    early, late = (np.asarray(shapely.points(start + share * step)) for share in (0.41, 0.43))
    parent = np.full(len(pieces), len(network) - 1)
    arc, piece = shapely.STRtree(early).query(network.lines, "dwithin", distance=2 * GRID_M)
    np.minimum.at(parent, piece, arc)
    early_m, late_m = (shapely.line_locate_point(network.lines[parent], at) for at in (early, late))

    order = np.lexsort((early_m, parent))
    arc, vertex = pieces.vertices_from(2 * order + (late_m < early_m)[order])
    return rejoin(Network(pieces.xy[vertex], arc, network.source[parent[order]]))


def rejoin(network: Network) -> Network:
    """Join successive pieces of one line where nothing else meets them."""
    if len(network) == 0:
        return network
    head, tail = network.end_node[1:-1:2], network.end_node[2::2]
    joins = (head == tail) & (network.degree[head] == 2) & (np.diff(network.source) == 0)
    starts = np.append(True, ~joins)
    return Network.tidy(network.xy, (np.cumsum(starts) - 1)[network.arc], network.source[starts])
