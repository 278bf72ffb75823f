"""Assembling traced rings into polygons, with the tables that relate them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Ints, Shapes
from floodmark.geometry.arcs import tracing
from floodmark.geometry.arcs.network import Network
from floodmark.geometry.arcs.snapping import Snaps, connect, default_snap_m

OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Topology:
    """Polygons, arcs and nodes, each numbered from 0.

    A *signed arc* is the arc's number plus one, negative when it is walked backwards.
    """

    network: Network
    azimuth_deg: Floats
    """By end of an arc, as ``Network`` numbers them."""
    sides: Ints
    """Shape (arcs, 2): the polygon on the left and on the right, or ``OUTSIDE``."""
    is_dangle: Bools
    """Arcs that lead only to loose ends."""
    is_bridge: Bools
    """Other arcs that bound nothing, such as a line from a shore to an island."""
    polygons: Shapes
    rings: list[list[list[int]]]
    """Each polygon's outline and then its holes, as signed arcs with the polygon on their left."""
    snap_m: float
    snaps: Snaps

    @cached_property
    def interior_points(self) -> Shapes:
        return np.asarray(shapely.point_on_surface(self.polygons))

    @cached_property
    def container(self) -> Ints:
        """The polygon in whose hole each one immediately lies, or ``OUTSIDE``."""
        holed = np.flatnonzero(shapely.get_num_interior_rings(self.polygons) > 0)
        filled = np.asarray(shapely.polygons(shapely.get_exterior_ring(self.polygons[holed])))
        return _smallest_around(filled, holed, self.interior_points, np.arange(len(self.polygons)))

    def node_arcs(self) -> list[list[int]]:
        """List the signed arcs that leave each node, clockwise from north."""
        clockwise = iter(signed(np.lexsort((self.azimuth_deg, self.network.end_node))).tolist())
        return [[next(clockwise) for _ in range(count)] for count in self.network.degree.tolist()]

    def neighbours(self) -> list[list[int]]:
        """List, for each polygon, those that share an arc with it."""
        left, right = self.sides[(self.sides >= 0).all(axis=1)].T
        found: list[list[int]] = [[] for _ in self.polygons]
        for key in np.unique(np.append((left << 32) + right, (right << 32) + left)).tolist():
            if key >> 32 != key & 0xFFFFFFFF:
                found[key >> 32].append(key & 0xFFFFFFFF)
        return found


def signed(ends: Ints) -> Ints:
    """Return the signed arc that starts from each end."""
    return np.asarray((ends // 2 + 1) * (1 - 2 * (ends & 1)))


def build_topology(lines: Shapes, snap_m: float | None = None) -> Topology:
    """Build every polygon that some line strings enclose, on a plane in metres.

    >>> corners = [(0, 0), (4, 0), (4, 4), (0, 4), (0, 0.001)]
    >>> lines = np.array([shapely.LineString(corners), shapely.LineString([(1, -1), (1, 4)])])
    >>> built = build_topology(lines)
    >>> shapely.area(built.polygons).round(2).tolist(), built.neighbours()
    ([4.0, 12.0], [[1], [0]])
    >>> built.rings, np.flatnonzero(built.is_dangle).tolist()
    ([[[1, 5, 3]], [[2, -5]]], [3])
    """
    network = Network.of_lines(lines)
    snap_m = default_snap_m(network) if snap_m is None else snap_m
    network, snaps = connect(network, snap_m)
    azimuth_deg = tracing.azimuths_deg(network)
    clockwise = np.lexsort((azimuth_deg, network.end_node))
    idle = tracing.bounds_nothing(tracing.successors(network.end_node, clockwise))
    following = tracing.successors(network.end_node, clockwise[~idle[clockwise // 2]])
    traced = list(tracing.trace_rings(following, network.end_node, np.flatnonzero(~idle.repeat(2))))

    polygons, arc_lists, sides = _assemble(network, traced)
    sides[idle] = _holding(polygons, network.lines[idle])[:, None] if idle.any() else OUTSIDE
    dangles = tracing.dangling(network, idle)
    return Topology(
        network, azimuth_deg, sides, dangles, idle & ~dangles, polygons, arc_lists, snap_m, snaps
    )


def _assemble(
    network: Network, traced: list[tuple[int, list[int]]]
) -> tuple[Shapes, list[list[list[int]]], Ints]:
    """Return the polygons, their rings as signed arcs, and the polygons on each arc's sides."""
    rings = [ring for _, ring in traced]
    ends = np.fromiter(chain.from_iterable(rings), np.int64)
    ring_of_end = np.arange(len(rings)).repeat([len(ring) for ring in rings])
    step, vertex = network.vertices_from(ends, skip_last=True)
    shapes = np.empty(len(rings), object)
    if rings:
        shapely.linearrings(network.xy[vertex], indices=ring_of_end[step], out=shapes)
    is_outline = np.asarray(shapely.is_ccw(shapes))
    owner = _owners(shapes, is_outline, np.array([walk for walk, _ in traced], np.int64))

    order = np.lexsort((~is_outline, owner))
    order = order[owner[order] != OUTSIDE]
    polygons = np.empty(is_outline.sum(), object)
    if rings:
        shapely.polygons(shapes[order], indices=owner[order], out=polygons)
    arcs, stops = signed(ends).tolist(), np.cumsum(np.bincount(ring_of_end)).tolist()
    arc_lists: list[list[list[int]]] = [[] for _ in polygons]
    for ring, polygon in zip(order.tolist(), owner[order].tolist(), strict=True):
        arc_lists[polygon].append(arcs[stops[ring] - len(rings[ring]) : stops[ring]])

    sides = np.full((len(network), 2), OUTSIDE)
    sides.ravel()[ends] = owner[ring_of_end]
    return polygons, arc_lists, sides


def _owners(rings: Shapes, is_outline: Bools, walk: Ints) -> Ints:
    """Give each ring its polygon.

    A walk with no anticlockwise ring goes round the outside of a connected part. It is a hole in
    the smallest outline around it, if there is one.
    """
    outlines = np.flatnonzero(is_outline)
    numbers = np.arange(len(outlines))
    of_walk = np.full(walk.max(initial=0) + 1, OUTSIDE)
    of_walk[walk[outlines]] = numbers
    owner = of_walk[walk]
    owner[outlines] = numbers
    outer = np.flatnonzero(owner == OUTSIDE)
    owner[outer] = _smallest_around(
        np.asarray(shapely.polygons(rings[outlines])) if len(outlines) else rings[:0],
        numbers,
        np.asarray(shapely.get_point(rings[outer], 0)),
        owner[outer],
    )
    return owner


def _smallest_around(filled: Shapes, numbers: Ints, points: Shapes, excluded: Ints) -> Ints:
    """Return the number of the smallest shape with each point inside, other than its excluded."""
    shape, point = shapely.STRtree(points).query(filled, predicate="contains_properly")
    order = np.lexsort((shapely.area(filled)[shape], point))
    order = order[numbers[shape[order]] != excluded[point[order]]]
    best = order[np.diff(point[order], prepend=-1) != 0]
    found = np.full(len(points), OUTSIDE)
    found[point[best]] = numbers[shape[best]]
    return found


def _holding(polygons: Shapes, lines: Shapes) -> Ints:
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    return _smallest_around(
        polygons, np.arange(len(polygons)), middles, np.full(len(lines), OUTSIDE)
    )
