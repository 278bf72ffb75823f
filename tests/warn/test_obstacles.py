import pickle
from itertools import pairwise

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import dijkstra
from shapely import LineString, Point, Polygon, affinity, box

from floodmark.warning.obstacles import Obstacles


def way_m(shapes, start, end, detour="exact"):
    obstacles = Obstacles(np.array(shapes, object), np.array([start], float), detour)
    extra_m = obstacles.extra_m(np.array([0]), np.array([end], float), np.array([np.inf]))
    return float(extra_m[0] + np.hypot(*np.subtract(end, start)))


def ignoring_ends(shapes, start, end):
    return [s for s in shapes if not s.intersects(Point(start)) and not s.intersects(Point(end))]


def brute_exact_m(shapes, start, end):
    """Dijkstra over every vertex of the union, with GEOS judging every line."""
    solid = shapely.union_all(ignoring_ends(shapes, start, end))
    nodes = np.vstack([start, end, np.unique(shapely.get_coordinates(solid), axis=0)])
    i, j = np.triu_indices(len(nodes), 1)
    lines = shapely.linestrings(np.stack([nodes[i], nodes[j]], axis=1))
    inside = solid.buffer(-1e-7, join_style="mitre")
    shapely.prepare(inside)
    lengths = np.zeros((len(nodes), len(nodes)))
    lengths[i, j] = shapely.length(lines) * ~shapely.intersects(inside, lines)
    return dijkstra(lengths, directed=False, indices=0)[1]


def brute_box_m(shapes, start, end):
    line = LineString([start, end])
    crossed = [s for s in ignoring_ends(shapes, start, end) if s.intersects(line)]
    if not crossed:
        return line.length
    rectangle = box(*shapely.total_bounds(crossed))
    if rectangle.contains(Point(start)) or rectangle.contains(Point(end)):
        return brute_exact_m(shapes, start, end)
    return brute_exact_m([rectangle], start, end)


def overlapping_stars(rng):
    shapes = []
    for centre in rng.uniform(10, 90, (9, 2)):
        angle = (np.arange(7) + rng.uniform(0, 0.9, 7)) * 2 * np.pi / 7
        radius = rng.uniform(3, 26, (7, 1))
        shapes.append(Polygon(centre + radius * np.column_stack([np.cos(angle), np.sin(angle)])))
    return shapes


def terraces(rng):
    """Blocks that share whole and part edges, and never just a corner."""
    shapes = []
    for row in range(6):
        edges = np.sort(rng.uniform(0, 100, 6))
        shapes += [
            box(west, 5 + 15 * row, east, 20 + 15 * row)
            for west, east in pairwise(edges)
            if rng.random() < 0.6
        ]
    return shapes


def courtyards(rng):
    ring = box(-20, -20, 20, 20) - box(-14, -14, 14, 14)
    kinds = [ring, ring - box(-5, 0, 5, 30), ring - box(-14, 0, 14, 30), *[box(-9, -2, 9, 2)] * 3]
    return [
        affinity.translate(affinity.rotate(kind, rng.uniform(0, 360)), *rng.uniform(15, 85, 2))
        for kind in kinds
    ]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scene", [overlapping_stars, terraces, courtyards])
@pytest.mark.parametrize(("detour", "brute"), [("exact", brute_exact_m), ("box", brute_box_m)])
def test_detours_match_brute_force(detour, brute, scene, seed):
    rng = np.random.default_rng(seed)
    shapes = scene(rng)
    landmarks, cells = rng.uniform(0, 100, (6, 2)), rng.uniform(0, 100, (8, 2))
    landmark, cell = np.divmod(rng.permutation(48), 8)
    straight_m = np.hypot(*(landmarks[landmark] - cells[cell]).T)
    expected_m = [
        brute(shapes, landmarks[i], cells[j]) for i, j in zip(landmark, cell, strict=True)
    ]
    expected_m -= straight_m
    assert (expected_m > 0.1).any()

    obstacles = Obstacles(np.array(shapes), landmarks, detour)
    for spare_m in (rng.uniform(0, 15, 48), np.full(48, np.inf)):
        chunks = np.array_split(np.arange(48), 3)
        actual_m = np.concatenate(
            [obstacles.extra_m(landmark[c], cells[cell[c]], spare_m[c]) for c in chunks]
        )
        matters = expected_m <= spare_m
        assert_allclose(actual_m[matters], expected_m[matters], atol=1e-3)
        assert (actual_m[~matters] > spare_m[~matters]).all()


def test_a_crowded_town_where_most_buildings_are_out_of_sight():
    rng = np.random.default_rng(0)
    centre, half = rng.uniform(0, 100, (60, 2)), rng.uniform(2, 5, (60, 2))
    shapes = shapely.box(*(centre - half).T, *(centre + half).T)
    starts, ends = rng.uniform(0, 100, (2, 12, 2))
    expected_m = [brute_exact_m(shapes, *pair) for pair in zip(starts, ends, strict=True)]
    extra_m = Obstacles(shapes, starts, "exact").extra_m(np.arange(12), ends, np.full(12, np.inf))
    assert_allclose(extra_m + np.hypot(*(ends - starts).T), expected_m, atol=1e-3)


@pytest.mark.parametrize("detour", ["exact", "box"])
class TestKnownWays:
    def test_round_a_rectangle(self, detour):
        assert way_m([box(4, -1, 6, 2)], (0, 0), (10, 0), detour) == pytest.approx(2 * 17**0.5 + 2)

    def test_no_squeezing_along_a_shared_edge(self, detour):
        shapes = [box(4, -3, 6, 0), box(4, 0, 6, 3)]
        assert way_m(shapes, (0, 0), (10, 0), detour) == pytest.approx(12)

    def test_grazing_a_side_costs_nothing(self, detour):
        assert way_m([box(4, 0, 6, 3)], (0, 0), (10, 0), detour) == 10

    def test_a_line_is_a_wall(self, detour):
        assert way_m([LineString([(4, -3), (4, 9)])], (0, 0), (8, 0), detour) == pytest.approx(10)

    def test_a_courtyard_has_no_way_out(self, detour):
        assert way_m([box(-3, -3, 3, 3) - box(-2, -2, 2, 2)], (0, 0), (9, 0), detour) == np.inf

    def test_an_obstacle_that_holds_an_end_is_ignored(self, detour):
        assert way_m([box(-1, -1, 1, 1), box(8, -1, 10, 1)], (0, 0), (10, 0), detour) == 10

    def test_no_obstacles(self, detour):
        assert way_m([], (0, 0), (3, 4), detour) == 5


def test_obstacles_can_be_sent_to_another_process():
    obstacles = Obstacles(np.array([box(4, -3, 6, 3)]), np.zeros((1, 2)), "exact")
    copy = pickle.loads(pickle.dumps(obstacles))
    assert_allclose(copy.extra_m(np.array([0]), np.array([[10.0, 0]]), np.array([9.0])), [2])
