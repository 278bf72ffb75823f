"""Where results must follow RFC 7946, RFC 9110, and PostGIS on an older GEOS."""

import numpy as np
import pyproj
import pytest
import shapely
from fastapi import Request
from shapely.geometry import shape

from floodmark.geometry.antimeridian import bounding_box, box_shape, for_geojson
from floodmark.web.replies import Body, reply
from scenes import write_raster, write_rows

CIRCLES = [shapely.Point(x, 0).buffer(250) for x in (0, 40)]


@pytest.fixture
def fiji(tmp_path):
    """A clockwise square of 4 km in the Fiji Map Grid, with the 180th meridian down its middle."""
    x, y = pyproj.Transformer.from_crs(4326, 3460, always_xy=True).transform(180, -16.8)
    square = shapely.box(x - 2000, y - 2000, x + 2000, y + 2000, ccw=False)
    return write_rows(tmp_path / "fiji.csv", ["name", "wkt"], [["Taveuni", square.wkt]])


def assert_cut_square(collection):
    (feature,) = collection["features"]
    parts = shape(feature["geometry"]).geoms
    assert sorted(round(part.centroid.x, 2) for part in parts) == [-179.99, 179.99]
    assert np.abs(shapely.get_coordinates(parts)[:, 0]).max() == 180
    # This area is signed: positive for an anticlockwise ring.
    areas = [pyproj.Geod(ellps="WGS84").geometry_area_perimeter(part)[0] for part in parts]
    assert areas == pytest.approx([8e6, 8e6], rel=0.02)


def test_polygons_are_anticlockwise_and_cut_at_the_180th_meridian(cli, fiji):
    assert_cut_square(cli("polygons", fiji, "--crs", "3460", "--format", "geojson").json)


def test_a_layer_across_the_meridian_is_boxed_the_short_way(cli, fiji):
    command = "inspect", fiji, "--crs", "3460", "--as", "polygons", "--format"
    assert cli(*command, "json").json["bounds"][::2] == pytest.approx([179.981, -179.981], abs=1e-3)
    assert_cut_square(cli(*command, "geojson").json)


def test_a_flood_across_the_meridian_is_boxed_the_short_way(cli, tmp_path):
    x, y = pyproj.Transformer.from_crs(4326, 3460, always_xy=True).transform(180, -16.8)
    grid = 1000, 0, x - 2000, 0, -1000, y + 2000
    flood = write_raster(tmp_path / "fiji.tif", np.full((4, 4), 0.5), grid, "EPSG:3460")
    assert_cut_square(cli("inspect", flood, "--format", "geojson").json)


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        # The two examples of RFC 7946, section 3.1.9.
        ("LINESTRING (170 45, -170 45)", "MULTILINESTRING ((170 45, 180 45), (-180 45, -170 45))"),
        (
            "POLYGON ((170 40, -170 40, -170 50, 170 50, 170 40))",
            "MULTIPOLYGON (((180 40, 180 50, 170 50, 170 40, 180 40)),"
            "((-170 40, -170 50, -180 50, -180 40, -170 40)))",
        ),
        ("POLYGON ((190 0, 191 0, 191 1, 190 0))", "POLYGON ((-170 0, -169 0, -169 1, -170 0))"),
        ("POLYGON ((-180 0, 180 0, 180 9, -180 9, -180 0))", None),
        ("MULTIPOINT (179 0, -179 0, 180 1)", None),
    ],
)
def test_shapes_are_cut_as_in_the_rfc(given, wanted):
    shapes = shapely.from_wkt([given])
    assert shape(*for_geojson(shapes, is_local=False)).equals(shapely.from_wkt(wanted or given))
    assert shape(*for_geojson(shapes, is_local=True)).bounds == shapes[0].bounds


def test_holes_are_clockwise():
    ring = shapely.Polygon(CIRCLES[0].exterior, [shapely.box(0, 0, 9, 9).exterior])
    written = shape(*for_geojson(np.array([ring]), is_local=True))
    assert (written.exterior.is_ccw, written.interiors[0].is_ccw) == (True, False)


@pytest.mark.parametrize(
    ("x", "width"), [([177, -178], 5), ([-100, 0, 100], 200), (np.linspace(-180, 180, 17), 360)]
)
def test_a_box_is_as_narrow_as_its_points_allow(x, width):
    box = bounding_box(np.array(x, float), np.linspace(0, 1, len(x)), is_local=False)
    assert shape(*for_geojson(np.array([box_shape(*box)]), is_local=False)).area == width


@pytest.mark.parametrize(
    "area",
    [
        shapely.MultiPolygon(CIRCLES),
        shapely.MultiPolygon([CIRCLES[0], shapely.box(0, 0, 50, 50)]),
        shapely.Polygon(shapely.box(-400, -400, 400, 400).exterior, [c.exterior for c in CIRCLES]),
        shapely.Polygon([(0, 0), (300, 300), (300, 0), (0, 100)]),
        shapely.Polygon([(200 * np.cos(a), 200 * np.sin(a)) for a in np.arange(5) * 0.8 * np.pi]),
    ],
    ids=["circles", "nested", "holes", "bow tie", "star"],
)
def test_an_overlap_is_wet_without_the_repair_that_old_geos_lacks(sql, area):
    query = "SELECT sum(area_m2) FROM unnest(floodmark_data.cut_into_cells(%s::geometry, true, 10))"
    wanted_m2 = shapely.make_valid(area, method="structure").area
    assert sql(query, area.wkt)[0][0] == pytest.approx(wanted_m2)
    assert sql("SELECT proname FROM pg_proc WHERE prosrc LIKE '%''method=structure''%'") == []


def test_repeated_header_lines_form_one_list():
    body = Body.of_json(list(range(1000)))

    def answer(name, *values):
        headers = [(name.encode(), value.encode()) for value in values]
        return reply(Request({"type": "http", "headers": headers}), body)

    assert answer("if-none-match", '"old"', f"W/{body.tag}").status_code == 304
    assert answer("if-none-match", '"old"', '"older"').status_code == 200
    assert answer("accept-encoding", "br", "gzip").headers["Content-Encoding"] == "gzip"
