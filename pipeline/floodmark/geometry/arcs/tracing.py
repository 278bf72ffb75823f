"""Tracing rings by azimuth: at each node, turn to the arc at the smallest angle."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from floodmark.arrays import Bools, Floats, Ints
from floodmark.geometry.arcs.network import Network


def azimuths_deg(network: Network) -> Floats:
    """Return the direction in which each end's arc leaves its node, clockwise from +y."""
    vertex = network.end_vertex
    dx, dy = (network.xy[vertex + np.tile([1, -1], len(network))] - network.xy[vertex]).T
    return np.asarray(np.degrees(np.arctan2(dx, dy)) % 360)


def successors(end_node: Ints, clockwise: Ints) -> Ints:
    """For the way from each end, return the way to take next, keeping one face on the left.

    ``clockwise`` lists the ends in use, by node and then azimuth. Others succeed themselves.
    """
    node = end_node[clockwise]
    turn = np.arange(1, len(node) + 1)
    turn[np.diff(node, append=-1) != 0] = np.flatnonzero(np.diff(node, prepend=-1) != 0)
    following = np.arange(len(end_node))
    following[clockwise ^ 1] = clockwise[turn]
    return following


def bounds_nothing(following: Ints) -> Bools:
    """Tell which arcs have the same face on both sides."""
    count = len(following)
    links = coo_array((np.ones(count, bool), (np.arange(count), following)), shape=(count, count))
    walk = connected_components(links, directed=False)[1]
    return np.asarray(walk[::2] == walk[1::2])


def dangling(network: Network, idle: Bools) -> Bools:
    """Among arcs that bound nothing, tell those that lead only to loose ends from bridges."""
    degree, end_node = network.degree.tolist(), network.end_node.tolist()
    ends_at = defaultdict(set)
    for end in np.flatnonzero(idle.repeat(2)).tolist():
        ends_at[end_node[end]].add(end)
    dangles = np.zeros(len(network), bool)
    loose = [node for node in ends_at if degree[node] == 1]
    while loose:
        for end in ends_at.pop(loose.pop()):
            dangles[end // 2] = True
            other = end_node[end ^ 1]
            ends_at[other].discard(end ^ 1)
            degree[other] -= 1
            if degree[other] == 1:
                loose.append(other)
    return dangles


def trace_rings(following: Ints, end_node: Ints, ends: Ints) -> Iterator[tuple[int, list[int]]]:
    """Use the way from each of ``ends`` once. Yield each ring with the number of its walk.

    A walk that comes to a node twice, as round a hole that touches the outline, is cut there into
    several rings, so that no ring touches itself.
    """
    successor, node = following.tolist(), end_node.tolist()
    for walk, end in enumerate(ends.tolist()):
        path: list[int] = []
        place: dict[int, int] = {}
        while successor[end] >= 0:
            place[node[end]] = len(path)
            path.append(end)
            successor[end], end = -1, successor[end]
            if (start := place.get(node[end])) is not None:
                ring = path[start:]
                del path[start:]
                for passed in ring:
                    del place[node[passed]]
                yield walk, ring
