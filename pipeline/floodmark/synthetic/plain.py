"""A synthetic coastal plain: the sea to the south, a river between levees, and sunken land.

Coordinates are metres from its southwest corner.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

from floodmark.arrays import Floats, Ints

WIDTH_M, HEIGHT_M = 9_000.0, 8_000.0
_NODE_COUNT = 15_800
_BREACH_Y_M = 3_900.0
_HOLLOWS = [(5_900, 2_900, 1_000, 2.3), (5_600, 1_200, 650, 1.5), (7_300, 1_900, 600, 1.4)]


@dataclass(frozen=True, eq=False)
class Plain:
    """Triangles, finest along the river, with the height of each."""

    nodes: Floats
    faces: Ints
    neighbours: Ints
    centres: Floats
    height_m: Floats


def river_x(y: Floats) -> Floats:
    x: Floats = 3_900 + 0.14 * y + 330 * np.sin(y / 900)
    return x


def make_plain(rng: np.random.Generator) -> Plain:
    trial = rng.uniform(0, [WIDTH_M, HEIGHT_M], (8 * _NODE_COUNT, 2))
    density = 0.25 + np.exp(-(((trial[:, 0] - river_x(trial[:, 1])) / 1_900) ** 2))
    inner = rng.choice(trial, _NODE_COUNT, replace=False, p=density / density.sum())
    along, ends = np.linspace(0, 1, 101)[:-1], np.ones(100)
    sides = [(along, 0 * ends), (ends, along), (1 - along, ends), (0 * ends, 1 - along)]
    edge = np.hstack(sides).T * [WIDTH_M, HEIGHT_M]
    # Move each node to the middle of its triangles, as a mesh generator would.
    first = Delaunay(np.vstack([inner, edge]))
    middles = first.points[first.simplices].mean(axis=1).repeat(3, axis=0)
    node = first.simplices.ravel()
    sums = np.column_stack([np.bincount(node, middles[:, axis]) for axis in range(2)])
    mesh = Delaunay(np.vstack([(sums / np.bincount(node)[:, None])[:_NODE_COUNT], edge]))
    centres = mesh.points[mesh.simplices].mean(axis=1)
    return Plain(mesh.points, mesh.simplices, mesh.neighbors, centres, _height_m(*centres.T))


def flood_depth_m(plain: Plain, breach_level_m: float, times_s: Floats) -> Floats:
    """Breach the east levee and return depths, shape (n_time, n_face).

    Water spreads from the breach over land that is below its surface, and loses head on the way.
    It is a sketch, not a hydraulic model.
    """
    breach = np.array([river_x(np.array([_BREACH_Y_M]))[0] + 280, _BREACH_Y_M])
    from_breach_m = np.hypot(*(plain.centres - breach).T)
    level_m = breach_level_m - 0.00075 * from_breach_m
    below = plain.height_m < level_m
    face, side = np.nonzero(below[:, None] & below[plain.neighbours] & (plain.neighbours >= 0))
    other = plain.neighbours[face, side]
    step_m = np.hypot(*(plain.centres[face] - plain.centres[other]).T)
    speed_m_s = 0.16 * np.sqrt(level_m[other] - plain.height_m[other] + 0.05)
    graph = coo_array((step_m / speed_m_s, (face, other)), shape=(len(below),) * 2).tocsr()
    arrival_s = 1_800 + dijkstra(graph, indices=from_breach_m.argmin())
    risen = np.clip((times_s[:, None] - arrival_s) / 7_200, 0, 1)
    return np.asarray(risen * np.maximum(level_m - plain.height_m, 0))


def _height_m(x: Floats, y: Floats) -> Floats:
    height_m = 1.2 + 0.00035 * y + 3e-8 * y**2
    height_m += 0.18 * np.sin(x / 310 + np.sin(y / 420)) * np.cos(y / 270 + x / 900)
    for hollow_x, hollow_y, width_m, depth_m in _HOLLOWS:
        height_m -= depth_m * np.exp(-((x - hollow_x) ** 2 + (y - hollow_y) ** 2) / width_m**2)
    levees_m = 9 * np.exp(-(((x - river_x(y)) / 130) ** 4))
    sea_wall_m = 4 * np.exp(-((y / 250) ** 2))
    return np.asarray(height_m + levees_m + sea_wall_m)
