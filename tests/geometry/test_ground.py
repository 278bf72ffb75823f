import numpy as np
import pyproj
import pytest

from floodmark.geometry.ground import Ground


@pytest.mark.parametrize(("length_m", "tolerance_m"), [(1e3, 1e-6), (5e4, 1e-3), (1e6, 8)])
def test_distance_and_bearing_follow_the_geodesic_anywhere(length_m, tolerance_m):
    rng = np.random.default_rng(2)
    lon, lat, bearing = rng.uniform([-180, -85, 0], [180, 85, 360], (2000, 3)).T
    far_lon, far_lat, _ = pyproj.Geod(ellps="WGS84").fwd(lon, lat, bearing, lon * 0 + length_m)
    earth = Ground(is_local=False)

    distance_m, bearing_deg = earth.viewpoints(lon, lat).look(
        np.arange(2000), earth.to_space(far_lon, far_lat)
    )

    assert np.abs(distance_m - length_m).max() < tolerance_m
    assert np.abs((bearing_deg - bearing + 180) % 360 - 180).max() < 1e-3
