import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from shapely import LineString, box

from floodmark.errors import InputError
from floodmark.formats.linework import read_linework
from floodmark.formats.vectors import read_layer
from floodmark.geometry.arcs import OUTSIDE, build_topology

SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)]


def build(*lines, snap_m=None):
    return build_topology(np.array([LineString(line) for line in lines], object), snap_m)


def areas(topology):
    return sorted(shapely.area(topology.polygons).tolist())


def square(low, high):
    return box(low, low, high, high).exterior.coords


def assert_tables_agree(topology):
    """Rebuild each polygon from its signed arcs, and hold the other tables against GEOS."""
    arcs, polygons = topology.network.lines, topology.polygons
    assert shapely.is_valid(polygons).all()
    for number, rings in enumerate(topology.rings):
        walked = [
            np.vstack([arcs[abs(a) - 1].coords[:: np.sign(a)] for a in ring]) for ring in rings
        ]
        assert shapely.Polygon(walked[0], walked[1:]).equals(polygons[number])
        assert all(topology.sides[abs(a) - 1, int(a < 0)] == number for r in rings for a in r)
    assert shapely.contains(polygons, topology.interior_points).all()
    assert topology.neighbours() == sharing_an_edge(polygons)
    for xy, leaving in zip(topology.network.node_xy, topology.node_arcs(), strict=True):
        assert {arcs[abs(a) - 1].coords[0 if a > 0 else -1] for a in leaving} == {tuple(xy)}


def sharing_an_edge(polygons):
    found = [[] for _ in polygons]
    for i, j in sorted(shapely.STRtree(polygons).query(polygons).T.tolist()):
        if i != j and polygons[i].relate(polygons[j])[4] == "1":
            found[i].append(j)
    return found


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("on_lattice", [False, True])
def test_faces_dangles_and_bridges_match_geos(seed, on_lattice):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 100, (40, 1, 2)) + rng.normal(0, 10, (40, 4, 2)).cumsum(axis=1)
    islands = shapely.boundary(
        shapely.buffer(shapely.points(rng.uniform(0, 99, (20, 2))), 2, quad_segs=1)
    )
    lines = np.append(shapely.linestrings((xy / 8).round() * 8 if on_lattice else xy), islands)
    noded = shapely.get_parts(shapely.union_all(lines, grid_size=1e-6))
    faces, bridges, dangles, _ = shapely.polygonize_full(noded)

    topology = build_topology(lines, 0)
    assert_allclose(areas(topology), sorted(face.area for face in faces.geoms), atol=1e-4)
    length_m = shapely.length(topology.network.lines)
    assert length_m[topology.is_dangle].sum() == pytest.approx(dangles.length)
    assert length_m[topology.is_bridge].sum() == pytest.approx(bridges.length)
    assert_tables_agree(topology)


@pytest.mark.parametrize("seed", [None, 0, 1, 2])
@pytest.mark.parametrize(
    ("name", "count"), [("pingtung_townships", 33), ("linbian_statistical_areas", 215)]
)
def test_real_arcs_give_their_polygons_even_when_shuffled_and_jittered(data, name, count, seed):
    path = data / "taiwan" / f"{name}.topo.json"
    linework = read_linework(path, crs=None)
    lines = linework.flat()
    if seed is not None:
        rng = np.random.default_rng(seed)
        lines = rng.permutation(lines)
        for i, line in enumerate(lines):
            xy = np.array(line.coords)[:: rng.choice([1, -1])]
            shift = rng.uniform(0, 0.2, 2) * np.exp(2j * np.pi * rng.random(2))
            xy[[0, -1]] += np.column_stack([shift.real, shift.imag])
            lines[i] = LineString(xy)
    topology = build_topology(lines, None if seed is None else 0.5)
    assert len(topology.polygons) == count
    assert not topology.is_dangle.any()

    expected = read_layer(path).shapes  # by GDAL, from the file's own lists of arcs
    inside = linework.in_crs(topology.interior_points)
    same = shapely.STRtree(expected).query(inside, predicate="within")[1]
    assert sorted(same) == list(range(count))
    built_area = shapely.area(linework.in_crs(topology.polygons))
    assert_allclose(built_area, shapely.area(expected[same]), rtol=0.02)
    assert topology.neighbours() == sharing_an_edge(expected[same])


def test_nested_islands_have_their_immediate_container():
    topology = build(square(2, 8), square(0, 10), square(3, 7), square(1, 9), square(20, 21))
    assert shapely.area(topology.polygons).tolist() == [20, 36, 16, 28, 1]
    assert topology.container.tolist() == [3, OUTSIDE, 0, 1, OUTSIDE]
    assert_tables_agree(topology)


def test_a_hole_that_touches_the_outline_is_a_ring_of_its_own():
    topology = build(SQUARE, [(0, 0), (4, 2), (2, 4), (0, 0)])
    assert topology.rings == [[[1], [-2]], [[2]]]
    assert topology.container.tolist() == [OUTSIDE, 0]
    assert_tables_agree(topology)


def test_a_line_out_to_an_island_is_a_bridge():
    topology = build(SQUARE, square(4, 6), [(0, 5), (4, 5)])
    assert areas(topology) == [4, 96]
    assert topology.sides[topology.is_bridge].tolist() == [[0, 0]]
    assert not topology.is_dangle.any()


def test_four_lines_crossing_as_a_hash():
    topology = build([(1, 0), (1, 3)], [(2, 0), (2, 3)], [(0, 1), (3, 1)], [(0, 2), (3, 2)])
    assert areas(topology) == [1]
    assert topology.is_dangle.sum() == 8


@pytest.mark.parametrize("side", [1, 100])
def test_a_millimetre_gap_closes_by_default(side):
    topology = build([(0, 0), (side, 0), (side, side), (0, side), (0, 0.001)])
    assert areas(topology) == pytest.approx([side**2], rel=1e-3)
    assert len(topology.snaps.source) == 2


def test_a_tail_is_a_dangle_of_its_line():
    topology = build(SQUARE, [(10, 5), (15, 5)])
    assert areas(topology) == [100]
    assert topology.network.source[topology.is_dangle].tolist() == [1]


@pytest.mark.parametrize("miss", [-0.3, 0.3])
@pytest.mark.parametrize("lean", [0, 3])
def test_an_end_that_falls_short_or_overshoots_lands_on_the_arc(miss, lean):
    divider = [(5 - lean, -miss), (5, 5), (5 + lean, 10 + miss)]
    topology = build(SQUARE, divider, snap_m=0.5)
    assert areas(topology) == pytest.approx([50, 50])
    assert not topology.is_dangle.any()
    assert_allclose(sorted(topology.snaps.to_xy[:, 1]), [0, 10])
    assert build(SQUARE, divider, snap_m=0.2).is_dangle.any()


def test_a_straight_boundary_that_falls_short_of_the_arc_it_left_is_no_overshoot():
    assert areas(build(SQUARE, [(4, 0), (4, 9.7)], snap_m=0.5)) == pytest.approx([40, 60])


def test_an_arc_may_land_on_itself():
    topology = build([(-5, 0), (10, 0), (10, 10), (0, 10), (0, 0.2)], snap_m=0.5)
    assert areas(topology) == [100]
    assert topology.is_dangle.sum() == 1


def test_a_line_drawn_twice_counts_once():
    topology = build(SQUARE, SQUARE[::-1], [(5, 0), (5, 10)], [(5, 10), (5, 2), (5, 0)])
    assert areas(topology) == [50, 50]
    assert shapely.length(topology.network.lines).sum() == 50


@pytest.mark.parametrize(
    "lines", [[], [[(0, 0), (1, 1)]], [[(0, 0), (0, 0)]], [[(0, 0), (0.1, 0)]]]
)
def test_lines_that_enclose_nothing(lines):
    topology = build(*lines, snap_m=0.5)
    assert (areas(topology), topology.neighbours(), topology.container.tolist()) == ([], [], [])


def test_a_snap_that_would_swallow_the_map_is_refused():
    with pytest.raises(InputError, match="smaller --snap"):
        build(*np.random.default_rng(0).random((500, 2, 2)), snap_m=5)
