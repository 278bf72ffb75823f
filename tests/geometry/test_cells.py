import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose

from floodmark.errors import InputError
from floodmark.geometry.crs import LOCAL, WGS84, Crs
from floodmark.geometry.grid import Grid
from floodmark.geometry.mesh import Mesh
from floodmark.notes import collect_notes

GEOD = pyproj.Geod(ellps="WGS84")
GRIDS = {
    "degrees": ("EPSG:4326", (0.0005, 0, 120, 0, -0.0005, 24), 700, 513),
    "rotated": ("EPSG:3826", (32, 24, 160_000, 24, -32, 2_500_000), 2000, 2000),
    "feet": ("EPSG:2271", (100, 0, 2_000_000, 0, 100, 300_000), 300, 1),
    "mercator at 60N": ("EPSG:3857", (90, 0, 1_000_000, 0, -90, 8_400_000), 900, 900),
    "across 180": ("EPSG:32760", (50, 0, 800_000, 0, -50, 8_150_000), 900, 300),
    "round the pole": ("EPSG:3413", (500, 0, -10_100, 0, -500, 10_100), 40, 40),
}


@pytest.mark.parametrize("name", GRIDS)
def test_grid_cells_lie_where_proj_puts_them_with_geodesic_areas(name):
    code, transform, width, height = GRIDS[name]
    grid = Grid(Crs.parse(code), transform, width, height)
    ids = np.append(np.random.default_rng(1).integers(grid.count, size=200), [0, grid.count - 1])
    measures = grid.measure(ids)

    to_degrees = pyproj.Transformer.from_crs(code, 4326, always_xy=True).transform
    outlines = grid.outlines(ids)
    lon, lat = to_degrees(*shapely.get_coordinates(shapely.centroid(outlines)).T)
    assert GEOD.inv(lon, lat, measures.x, measures.y)[2].max() < 1e-3
    rings = [to_degrees(*outline.exterior.xy) for outline in outlines]
    expected = [abs(GEOD.polygon_area_perimeter(*ring)[0]) for ring in rings]
    assert_allclose(measures.area_m2, expected, rtol=1e-5)
    assert_allclose(grid.locate(lon, lat), ids)


def test_mesh_faces_of_mixed_shapes_have_shapely_s_centroids_and_areas():
    x, y = np.array([0.0, 4, 4, 1, 9]), np.array([0.0, 0, 3, 2, 1])
    mesh = Mesh(LOCAL, x, y, np.array([[0, 1, 2, 3], [2, 4, 1, -1]]))
    polygons = [
        shapely.Polygon([(0, 0), (4, 0), (4, 3), (1, 2)]),
        shapely.Polygon([(4, 3), (9, 1), (4, 0)]),
    ]
    measures = mesh.measure(np.arange(2))
    assert_allclose(measures.area_m2, shapely.area(polygons))
    assert_allclose(measures.x, [polygon.centroid.x for polygon in polygons])
    assert_allclose(measures.reach_m, [2.5, np.hypot(5, 3) / 2])
    assert mesh.locate(np.array([1.0, 8.5, 0]), np.array([1.0, 1, 3])).tolist() == [0, 1, -1]


def test_a_face_across_the_180th_meridian_keeps_its_size():
    lon, lat = np.array([179.99, -179.99, -179.99]), np.array([-17.0, -17, -16.99])
    mesh = Mesh(WGS84, lon, lat, np.array([[0, 1, 2]]))
    assert_allclose(mesh.area_m2(np.array([0])), GEOD.polygon_area_perimeter(lon, lat)[0], 1e-4)
    assert mesh.locate(np.array([-179.995]), np.array([-16.999])).tolist() == [0]


def test_a_cell_known_by_centre_and_area_is_a_square_on_the_ground():
    mesh = Mesh.of_squares(WGS84, np.array([10.0]), np.array([60.0]), np.array([1e4]))
    assert_allclose(np.ravel(mesh.measure(np.array([0]))), [10, 60, 1e4, 50, 50])


def test_projected_coordinates_called_degrees_are_refused():
    with pytest.raises(InputError, match="--crs"):
        Grid(WGS84, (10, 0, 200_000, 0, -10, 2_500_000), 5, 5).measure(np.array([0]))


@pytest.mark.parametrize("code", ["EPSG:3821", "EPSG:3828"])
def test_twd67_is_shifted_as_the_published_parameters_say(code):
    datum = (
        "+ellps=aust_SA +towgs84=-752,-358,-179,-0.0000011698,0.0000018398,0.0000009822,0.00002329"
    )
    kind, x, y = {
        "EPSG:3821": ("+proj=longlat", 120.5, 22.5),
        "EPSG:3828": ("+proj=tmerc +lon_0=121 +k=0.9999 +x_0=250000", 200e3, 2500e3),
    }[code]
    expected = pyproj.Transformer.from_crs(f"{kind} {datum}", 4326, always_xy=True).transform(x, y)
    with collect_notes() as notes:
        actual = Crs.parse(code).to_ground(np.array([x]), np.array([y]))
    assert_allclose(np.ravel(actual), expected, atol=1e-8, rtol=0)
    assert notes == []


def test_a_datum_with_no_known_shift_draws_a_note():
    with collect_notes() as notes:
        Crs.parse("+proj=longlat +ellps=bessel").to_ground(np.array([10.0]), np.array([50.0]))
    assert "no datum shift" in notes[0]
