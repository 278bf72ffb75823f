import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from floodmark.geometry.voronoi import voronoi_cells

RNG = np.random.default_rng(3)
TURN = np.linspace(0, 2 * np.pi, 60, endpoint=False)
CIRCLE = 50 + 30 * np.column_stack([np.cos(TURN), np.sin(TURN)])
LAYOUTS = {
    "one": [[20, 30]],
    "two": [[20, 30], [70, 30]],
    "collinear": [[i, i] for i in range(5, 95, 3)],
    "lattice": [[i, j] for i in range(5, 100, 10) for j in range(5, 100, 10)],
    "cocircular": CIRCLE,
    "cocircular about one": [[50, 50], *CIRCLE],
    "a hair apart": [[50, 50], [50 + 1e-7, 50], [50, 50 + 1e-7], [10, 80]],
    "some outside": RNG.uniform(-200, 300, (40, 2)),
    "random": RNG.uniform(0, 100, (500, 2)),
}


@pytest.mark.parametrize("offset", [0, 2.5e6])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_cells_tile_the_rectangle_and_hold_what_is_nearest(layout, offset):
    xy = np.array(LAYOUTS[layout], float) + offset
    cells = voronoi_cells(xy, (offset, offset, offset + 100, offset + 100))

    assert shapely.is_valid(cells).all()
    assert_allclose(shapely.area(cells).sum(), 1e4, rtol=1e-10)
    probes = offset + np.random.default_rng(4).uniform(0, 100, (500, 2))
    nearest = np.linalg.norm(probes[:, None] - xy, axis=2).argmin(axis=1)
    assert shapely.dwithin(cells[nearest], shapely.points(probes), 1e-4).all()


def test_cocircular_trapezoids_never_overlap():
    rng = np.random.default_rng(5)
    for wide, narrow, low, high in rng.uniform(1, 45, (200, 4)):
        xy = 50 + np.array([[-wide, -low], [wide, -low], [narrow, high], [-narrow, high]])
        assert_allclose(shapely.area(voronoi_cells(xy, (0, 0, 100, 100))).sum(), 1e4, rtol=1e-12)
