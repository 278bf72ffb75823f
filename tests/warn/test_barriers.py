import numpy as np
import pytest
import shapely
from shapely import LineString, MultiPolygon, box

from floodmark.warning.barriers import Barriers


def separated(shapes, landmark, cells):
    barriers = Barriers(np.array(shapes, object), np.array([landmark], float))
    return barriers.separates(np.zeros(len(cells), int), np.array(cells, float)).tolist()


@pytest.mark.parametrize("seed", range(12))
def test_barriers_match_a_test_of_every_line_against_every_shape(seed):
    rng = np.random.default_rng(seed)
    offset = np.array([200_000, 2_500_000]) * (seed % 2)
    rivers = [
        LineString(offset + rng.uniform(0, 1000, 2) + rng.normal(0, 60, (30, 2)).cumsum(axis=0))
        for _ in range(3)
    ]
    centres = shapely.points(offset + rng.uniform(0, 1000, (3, 2)))
    moats = shapely.difference(shapely.buffer(centres, 150), shapely.buffer(centres, 60))
    landmarks = offset + rng.uniform(0, 1000, (300, 2))
    landmark = rng.integers(0, 300, 3000)
    cells = landmarks[landmark] + rng.normal(0, 200, (3000, 2))

    lines = shapely.linestrings(np.stack([landmarks[landmark], cells], axis=1))
    expected = np.zeros(3000, bool)
    for shape in [*rivers, *moats]:
        stands_in = shapely.intersects_xy(shape, *landmarks[landmark].T)
        expected |= shapely.intersects(lines, shape) & ~stands_in
    actual = Barriers(np.array([*rivers, *moats]), landmarks).separates(landmark, cells)
    assert 0.1 < expected.mean() < 0.9
    assert np.array_equal(actual, expected)


def test_no_line_slips_through_a_vertex_in_any_direction():
    corners = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]
    assert all(separated([LineString([*corners, corners[0]])], (0, 0), np.array(corners) * 3))


def test_a_landmark_on_a_line_is_warned_of_both_banks_but_not_beyond_the_next():
    rivers = [LineString([(0, -9), (0, 0), (0, 9)]), LineString([(5, -9), (5, 9)])]
    cells = [(-3, 1), (3, 1), (0, 5), (6, 0)]
    assert separated(rivers, (0, 0), cells) == [False, False, False, True]
    assert separated(rivers, (0.0005, 2), cells) == [False, False, False, True]


def test_a_polygon_does_not_exist_for_a_landmark_in_it_or_on_its_edge():
    river = MultiPolygon([box(0, -9, 2, 9), box(5, -9, 6, 9)])
    cells = [(-3, 0), (1.5, 0), (3, 0), (7, 0)]
    assert separated([river], (1, 0), cells) == [False, False, False, True]
    assert separated([river], (0, 0), cells) == [False, False, False, True]
    assert separated([river], (-1, 0), cells) == [False, True, True, True]


def test_nothing_separates_without_barriers_or_without_a_distance():
    assert separated([], (0, 0), [(1, 1)]) == [False]
    assert separated([LineString([(1, -1), (1, 1)])], (0, 0), [(0, 0)]) == [False]
    assert separated([box(1, 1, 2, 2)], (0, 0), np.empty((0, 2))) == []
