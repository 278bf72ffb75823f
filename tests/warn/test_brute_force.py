"""Every method, on both engines, with an index and without, against pyproj.Geod."""

from dataclasses import astuple

import numpy as np
import pyproj
import pytest
import shapely
from scipy.spatial import Delaunay

import floodmark
import reference
from floodmark.geometry.ground import Ground
from floodmark.geometry.plane import Plane
from scenes import assert_same_sectors, sectors_of, write_raster, write_rows

SIDE = 36
PLACES = {
    "Taiwan, projected": ("EPSG:3826", (150, 0, 200_000, 0, -150, 2_485_000)),
    "Java, in degrees": ("EPSG:4326", (0.0013, 0, 106.8, 0, -0.0013, -6.1)),
    "60°N, in degrees, south-up": ("EPSG:4326", (0.002, 0, 10.6, 0, 0.0015, 59.98)),
    "60°S, in Web Mercator": ("EPSG:3857", (300, 0, -5_000_000, 0, -300, -8_400_000)),
    "Fiji, across 180°, in degrees": ("EPSG:4326", (0.0015, 0, 179.973, 0, -0.0015, -16.8)),
    "Fiji, across 180°, rotated": ("EPSG:32760", (120, 70, 816_500, 70, -120, 8_141_000)),
}


def grid_flood(folder, rng, crs, transform):
    wet = rng.random((SIDE, SIDE)) < np.linspace(0.05, 0.6, SIDE)
    path = write_raster(folder / "flood.tif", wet * 0.7, transform, crs)
    return path, {}, [shapely.box(i, j, i + 1, j + 1) for j, i in np.argwhere(wet)]


def mesh_flood(folder, rng, crs, transform):
    """Unequal triangles, and a list of the flooded ones' centres, rounded."""
    nodes = np.vstack(
        [SIDE * rng.random((260, 2)) ** 1.3, [[0, 0], [SIDE, 0], [0, SIDE], [SIDE, SIDE]]]
    )
    triangles = shapely.polygons(nodes[Delaunay(nodes).simplices])
    slim = shapely.area(triangles) < 0.015 * shapely.length(triangles) ** 2
    wet = list(triangles[(rng.random(len(triangles)) < 0.4) & ~slim])
    mesh = write_rows(folder / "mesh.csv", ["wkt"], [[place(t, transform).wkt] for t in triangles])
    digits = 6 if crs == "EPSG:4326" else 1
    placed = [reference.measure(place(triangle, transform), crs) for triangle in wet]
    rows = [(round(c.crs_x, digits), round(c.crs_y, digits), c.area) for c in placed]
    path = write_rows(folder / "flood.csv", ["x", "y", "area_m2"], rows)
    return path, {"mesh": mesh, "crs": crs}, wet


def place(shape, transform):
    a, b, c, d, e, f = transform
    return shapely.affinity.affine_transform(shape, [a, b, d, e, c, f])


@pytest.mark.parametrize("make_flood", [grid_flood, mesh_flood])
@pytest.mark.parametrize("where", PLACES)
def test_methods_match_their_definitions(where, make_flood, tmp_path, database):
    crs, transform = PLACES[where]
    rng = np.random.default_rng(list(PLACES).index(where))
    flood, options, wet = make_flood(tmp_path, rng, crs, transform)
    cells = [reference.measure(place(shape, transform), crs) for shape in wet]
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    spots = place(shapely.multipoints(rng.uniform(-3, SIDE + 3, (11, 2))), transform)
    lon, lat = to_degrees(*shapely.get_coordinates(spots)[[*range(11), 4]].T)  # two at one spot
    places = list(zip(((lon + 180) % 360 - 180).tolist(), lat.tolist(), strict=True))
    landmarks = write_rows(tmp_path / "landmarks.csv", ["lon", "lat"], places)
    edge = place(shapely.box(0, 0, SIDE, SIDE), transform).envelope
    extent = to_degrees(*shapely.get_coordinates(edge).T)
    plane = Plane.around(Ground(is_local=False), *np.transpose(places))
    origin = plane.origin_x, plane.origin_y
    expected = {
        "c2l": reference.c2l(cells, places, 900),
        "nearest": reference.nearest(cells, places),
        "vc": reference.vc(cells, places, extent, origin),
        "vc+": reference.vc(cells, places, extent, origin, merge=400),
    }
    expected = {method: reference.summarise(pairs) for method, pairs in expected.items()}

    def check(method, **how):
        report = floodmark.warn(
            flood, landmarks, method=method, radius=900, merge=400, **options, **how
        )
        assert_same_sectors(
            sectors_of(report), expected[method], area_rtol=2e-4, distance_atol=0.01
        )
        areas = [round(warning.area_m2) for warning in report.warnings]
        assert areas == sorted(areas, reverse=True)
        return report

    for method in expected:
        in_python, in_sql = check(method), check(method, engine="sql")
        assert_same_report(in_sql, in_python)
        assert_same_report(check(method, no_store=True), in_python)
    unindexed = check("c2l")
    floodmark.index(flood, landmarks, radius=900, **options)
    assert_same_report(check("c2l"), unindexed)
    assert_same_report(check("c2l", engine="sql"), unindexed)


def assert_same_report(actual, expected):
    assert actual.uncovered_area_m2 == pytest.approx(expected.uncovered_area_m2)
    for got, wanted in zip(actual.warnings, expected.warnings, strict=True):
        assert (got.landmark_id, got.message) == (wanted.landmark_id, wanted.message)
        assert got.nearest_m == pytest.approx(wanted.nearest_m, abs=1e-3)
        for one, other in zip(got.sectors, wanted.sectors, strict=True):
            assert one.sector == other.sector
            assert astuple(one)[1:] == pytest.approx(astuple(other)[1:], rel=1e-6)
