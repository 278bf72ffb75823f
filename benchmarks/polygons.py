"""Polygons from 10,000 and 100,000 synthetic arcs, beside ``shapely.polygonize``.

The peer gives faces only: no snapping and no tables. It needs noded lines, so it is timed both
alone and after the noding that lines of unknown quality need.

Run: python benchmarks/polygons.py
"""

from functools import partial

import numpy as np
import shapely

from floodmark.geometry.arcs import build_topology
from harness import print_machine, print_table, race


def lattice_arcs(count, rng):
    """Wavy arcs of eight vertices between the nodes of a disturbed lattice, in random order."""
    side = round((count / 2) ** 0.5)
    nodes = 100.0 * np.stack(np.mgrid[: side + 1, : side + 1], axis=-1)
    nodes += rng.uniform(-15, 15, nodes.shape)
    start = np.vstack([nodes[:-1].reshape(-1, 2), nodes[:, :-1].reshape(-1, 2)])
    end = np.vstack([nodes[1:].reshape(-1, 2), nodes[:, 1:].reshape(-1, 2)])
    xy = np.linspace(start, end, 8, axis=1)
    xy[:, 1:-1] += rng.uniform(-2, 2, (len(xy), 6, 2))
    return rng.permutation(xy), side * side


def with_tables(lines, snap_m=None):
    topology = build_topology(lines, snap_m)
    _ = topology.container, topology.neighbours(), topology.node_arcs()
    return len(topology.polygons)


def polygonize(lines):
    return shapely.get_num_geometries(shapely.polygonize(lines))


def node_and_polygonize(lines):
    return polygonize(shapely.get_parts(shapely.node(shapely.multilinestrings(lines))))


def main():
    print_machine()
    rng, rows = np.random.default_rng(0), []
    for count in (10_000, 100_000):
        xy, faces = lattice_arcs(count, rng)
        lines = shapely.linestrings(xy)
        xy[:, [0, -1]] += rng.uniform(-0.14, 0.14, (len(xy), 2, 2))
        entrants = {
            "shapely.polygonize": partial(polygonize, lines),
            "shapely.node, then polygonize": partial(node_and_polygonize, lines),
            "Floodmark, with its tables": partial(with_tables, lines),
            "Floodmark, snapping every end": partial(with_tables, shapely.linestrings(xy), 0.5),
        }
        for name, work in entrants.items():
            if (found := work()) != faces:
                raise SystemExit(f"{name} gave {found} polygons, not {faces}.")
        times = race(entrants, rounds=3)
        peer_s = times["shapely.polygonize"].median
        rows += [
            (f"{len(lines):,}", name, t, f"{t.median / peer_s:.2f}") for name, t in times.items()
        ]
    print_table(["Arcs", "Method", "Time", "Ratio to polygonize"], rows)


if __name__ == "__main__":
    main()
