import numpy as np
from shapely import MultiPolygon, Polygon, box

from floodmark.geometry.arcs.tiling import tile
from floodmark.geometry.features import Features
from floodmark.geometry.ground import Ground


def tiled(*shapes):
    ids = [str(i) for i in range(len(shapes))]
    return tile(Features(Ground(True), np.array(shapes), ids, ids, [{}] * len(ids)))


def neighbours(tiling):
    return {tuple(sorted(p)) for p in tiling.region[tiling.topology.sides].tolist() if min(p) >= 0}


def test_regions_that_meet_only_at_a_corner_are_not_neighbours():
    tiling = tiled(box(0, 0, 1, 1), box(1, 0, 2, 1), box(0, 1, 1, 2), box(1, 1, 2, 2))
    assert neighbours(tiling) == {(0, 1), (0, 2), (1, 3), (2, 3)}
    assert (len(tiling.arcs), len(tiling.node_xy)) == (8, 5)


def test_a_hairline_gap_or_overlap_does_not_part_neighbours():
    for x in (100.02, 99.98):
        south = Polygon([(100, 0), (200, 0), (200, 50), (x, 50)])
        north = Polygon([(x, 50), (200, 50), (200, 100), (100, 100)])
        tiling = tiled(box(0, 0, 100, 100), south, north)
        assert neighbours(tiling) == {(0, 1), (0, 2), (1, 2)}
        assert sorted(tiling.region[:-1]) == [0, 1, 2]


def test_an_island_in_an_unnamed_lake_has_the_land_as_its_container():
    land = box(0, 0, 9, 9) - box(1, 1, 8, 8)
    islands = MultiPolygon([box(2, 2, 7, 7) - box(3, 3, 6, 6), box(20, 0, 21, 1)])
    tiling = tiled(land, islands, box(3, 3, 6, 6))
    assert tiling.containers() == [(1, 0), (2, 1)]
    assert neighbours(tiling) == {(1, 2)}


def test_nested_basins_do_not_tile():
    assert tiled(box(0, 0, 9, 9), box(0, 0, 4, 9)) is None
