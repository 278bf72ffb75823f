"""Closing the gaps that digitising leaves: end to end first, then end to arc."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from floodmark.arrays import Bools, Floats, Ints
from floodmark.errors import InputError
from floodmark.geometry.arcs.network import GRID_M, Network, rejoin, split_at_crossings
from floodmark.geometry.parts import segment_tree

_MOST_NEAR_ENDS = 200  # on average, for each end


class Snaps(NamedTuple):
    """Ends that were moved, by the line that each belongs to."""

    source: Ints
    from_xy: Floats
    to_xy: Floats


def default_snap_m(network: Network) -> float:
    """A thousandth of the extent's shorter side, or a quarter of the shortest arc if less."""
    if len(network) == 0:
        return 0.0
    length_m = np.diff(network.along_m[network.end_vertex])[::2]
    return float(min(np.ptp(network.xy, axis=0).min() / 1000, length_m.min() / 4))


def connect(network: Network, snap_m: float) -> tuple[Network, Snaps]:
    """Return arcs that meet exactly and only at their ends, and what was moved to get them."""
    reach_m = snap_m + GRID_M
    network, joined = _join_ends(network, reach_m)
    network, landed = _land_lone_ends(split_at_crossings(network), reach_m)
    snaps = Snaps._make(np.concatenate(both) for both in zip(joined, landed, strict=True))
    moved = np.hypot(*(snaps.to_xy - snaps.from_xy).T) > 2 * GRID_M
    return network, Snaps(*(column[moved] for column in snaps))


def _join_ends(network: Network, reach_m: float) -> tuple[Network, Snaps]:
    """Gather ends into nodes: where most of them already are, or else at their mean."""
    places, weight = network.node_xy, network.degree
    tree = KDTree(places)
    sample = places[:: len(places) // 500 + 1]
    near_count = tree.query_ball_point(sample, reach_m, return_length=True).sum()
    if near_count > _MOST_NEAR_ENDS * len(sample):
        raise InputError(
            f"A snap distance of {reach_m:.4g} m would join hundreds of ends at a time. "
            "Give a smaller --snap."
        )
    near = tree.query_pairs(reach_m, output_type="ndarray")
    links = coo_array((np.ones(len(near), bool), near.T), shape=(len(places),) * 2)
    count, group = connected_components(links, directed=False)
    most = np.zeros(count, np.int64)
    np.maximum.at(most, group, weight)
    votes = weight == most[group]
    total = np.column_stack([np.bincount(group, axis * votes) for axis in places.T])
    to_xy = (total / np.bincount(group, votes)[:, None])[group[network.end_node]]
    ends = np.flatnonzero((to_xy != places[network.end_node]).any(axis=1))
    xy, keep = _move_ends(network, ends, to_xy[ends], reach_m)
    snaps = Snaps(network.source[ends // 2], places[network.end_node[ends]], to_xy[ends])
    return Network.tidy(xy[keep], network.arc[keep], network.source), snaps


def _move_ends(network: Network, ends: Ints, to_xy: Floats, reach_m: float) -> tuple[Floats, Ints]:
    """Return the new coordinates, and the vertices to keep.

    Vertices just behind a moved end go with it: left there, they would hook over other arcs.
    """
    xy = network.xy.copy()
    xy[network.end_vertex[ends]] = to_xy
    walk, vertex = network.vertices_from(ends, skip_last=True)
    behind_m = abs(network.along_m[vertex] - network.along_m[network.end_vertex[ends]][walk])
    close = (behind_m <= 2 * reach_m) & (np.hypot(*(xy[vertex] - to_xy[walk]).T) <= reach_m)
    keep = np.ones(len(xy), bool)
    keep[vertex[close]] = False
    keep[network.end_vertex] = True
    return xy, np.flatnonzero(keep)


def _land_lone_ends(network: Network, reach_m: float) -> tuple[Network, Snaps]:
    """Cut back ends that overshoot an arc, and carry those that fall short onto it."""
    ends, segment, to_xy = _nearest_segments(network, network.loose_ends, reach_m)
    from_xy = network.xy[network.end_vertex[ends]]
    if len(ends) == 0:
        return network, Snaps(ends, from_xy, to_xy)
    over = _overshoots(network, ends, network.arc[segment], reach_m)
    to_xy[over] = network.xy[network.end_vertex[ends[over] ^ 1]]
    snaps = Snaps(network.source[ends // 2], from_xy, to_xy)

    xy, kept = _move_ends(network, ends[~over], to_xy[~over], reach_m)
    is_stub = np.isin(np.arange(len(network)), ends[over] // 2)
    kept = kept[~is_stub[network.arc[kept]]]
    # The landing point becomes a vertex of the other arc, so the two meet whatever the rounding.
    segment, landing_xy = segment[~over], to_xy[~over]
    after = np.concatenate([kept, segment])
    offset_m = np.append(np.zeros(len(kept)), np.hypot(*(landing_xy - network.xy[segment]).T))
    order = np.lexsort((offset_m, after))
    xy = np.vstack([xy[kept], landing_xy])[order]
    landed = Network.tidy(xy, network.arc[after[order]], network.source)
    return split_at_crossings(rejoin(landed)), snaps


def _nearest_segments(network: Network, ends: Ints, reach_m: float) -> tuple[Ints, Ints, Floats]:
    """Return the ends that have an arc in reach, its nearest segment's first vertex, and where."""
    xy, vertex = network.xy, network.end_vertex[ends]
    if len(ends) == 0:
        return ends, ends, xy[vertex]
    first = np.flatnonzero(np.diff(network.arc) == 0)
    segments = segment_tree(xy, first)
    end, found = segments.query(shapely.points(xy[vertex]), "dwithin", distance=reach_m)
    vertex, first = vertex[end], first[found]
    step = xy[first + 1] - xy[first]
    share = ((xy[vertex] - xy[first]) * step).sum(axis=1) / (step * step).sum(axis=1)
    share = np.clip(share, 0, 1)[:, None]
    to_xy = np.where(share == 1, xy[first + 1], xy[first] + share * step)
    # An arc may curl back to itself, but the stretch just behind an end is no landing place.
    landing_m = network.along_m[first] + share[:, 0] * np.hypot(*step.T)
    behind = (network.arc[first] == network.arc[vertex]) & (
        abs(landing_m - network.along_m[vertex]) <= 4 * reach_m
    )
    order = np.lexsort((np.hypot(*(to_xy - xy[vertex]).T), end))
    order = order[~behind[order]]
    best = order[np.diff(end[order], prepend=-1) != 0]
    return ends[end[best]], first[best], to_xy[best]


def _overshoots(network: Network, ends: Ints, target: Ints, reach_m: float) -> Bools:
    """Tell which ends' arcs branch from their target arc and never leave its reach."""
    root = network.end_node[ends ^ 1]
    branches = (network.end_node.reshape(-1, 2)[target] == root[:, None]).any(axis=1)
    branches &= (target != ends // 2) & (network.degree[root] > 2)
    some = np.flatnonzero(branches)
    walk, vertex = network.vertices_from(ends[some])
    gap_m = shapely.distance(shapely.points(network.xy[vertex]), network.lines[target[some][walk]])
    branches[some[walk[gap_m > reach_m]]] = False
    # A straight boundary across a polygon has both its vertices in reach of the outline.
    long = np.flatnonzero(branches & (shapely.length(network.lines[ends // 2]) > 2 * reach_m))
    beside = shapely.buffer(network.lines[target[long]], 2 * reach_m)
    branches[long] = shapely.covers(beside, network.lines[ends[long] // 2])
    return np.asarray(branches)
