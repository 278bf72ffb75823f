"""An outline may only grow to get simpler."""

import numpy as np
import shapely

from floodmark.alerts.outline import cap_polygons
from floodmark.geometry.crs import Crs
from floodmark.geometry.grid import Grid


def test_no_corner_of_a_scattered_flood_is_cut_off():
    grid = Grid(Crs.parse("EPSG:3826"), (0.5, 0, 200_000, 0, -0.5, 2_490_000), 80, 80)
    rng = np.random.default_rng(0)
    for _ in range(300):
        ids = np.unique(rng.integers(grid.count, size=25))
        rings = [
            np.array([point.split(",")[::-1] for point in ring.split()], float)
            for ring in cap_polygons(grid.measure(ids))
        ]
        outline = shapely.MultiPolygon(map(shapely.Polygon, rings))
        assert outline.is_valid
        assert shapely.covers(outline, grid.ground_outlines(ids)).all()
