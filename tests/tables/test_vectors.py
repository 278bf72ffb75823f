import json

import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose

from floodmark.errors import InputError
from floodmark.formats.vectors import read_features
from floodmark.geometry.crs import LOCAL, Crs

TM2 = Crs.parse("EPSG:3826")
SQUARE = "POLYGON ((0 0, 2 0, 2 2, 0 2, 0 0))"


@pytest.fixture
def features(write):
    def features(*shapes, kind="polygons", crs=LOCAL):
        rows = "".join(f'f{i},"{shape}"\n' for i, shape in enumerate(shapes, 1))
        return read_features(write("id,wkt\n" + rows), kind=kind, crs=crs)

    return features


def test_basins_have_their_names_and_areas(data):
    basins = read_features(data / "taiwan/basins_twd97.shp", kind="polygons", crs=None)
    geod = pyproj.Geod(ellps="WGS84")
    areas = [abs(geod.geometry_area_perimeter(shape)[0]) / 1e6 for shape in basins.shapes]
    expected = {"曾文溪": 1253.7, "高屏溪": 3320.2, "東港溪": 478.8, "林邊溪": 314.7}
    assert_allclose(areas, [expected[name] for name in basins.names], rtol=5e-4)


def test_topojson_gives_polygons(data):
    path = data / "taiwan/pingtung_townships.topo.json"
    townships = read_features(path, kind="polygons", crs=TM2)
    assert (len(townships), townships.ids[0], townships.names[0]) == (33, "10013210", "佳冬鄉")


def test_a_wkt_column_keeps_its_hole(cases):
    basin = read_features(cases / "kriging/basin.csv", kind="polygons", crs=LOCAL)
    assert (basin.names, len(basin.shapes[0].interiors)) == (["upper"], 1)


@pytest.mark.parametrize("member", [None, {"type": "name", "properties": {"name": "CRS84"}}])
def test_geojson_in_metres_takes_the_given_crs(write, member):
    line = {"type": "LineString", "coordinates": [[250000, 2500000], [250000, 2500100]]}
    path = write(json.dumps({"type": "Feature", "crs": member, "geometry": line}))
    assert read_features(path, kind="lines", crs=TM2).shapes[0].bounds[0] == pytest.approx(121)
    assert read_features(path, kind="lines", crs=LOCAL).shapes[0].length == 100
    with pytest.raises(InputError, match="--crs"):
        read_features(path, kind="lines", crs=None)


def test_a_long_straight_edge_stays_where_it_was(features):
    line = features("LINESTRING (200000 2500000, 300000 2500000)", kind="lines", crs=TM2).shapes[0]
    along = shapely.line_interpolate_point(line, np.linspace(0, 1, 1001), normalized=True)
    # Between its two ends alone, the middle would be 80 m off.
    assert_allclose(TM2.from_ground(*shapely.get_coordinates(along).T)[1], 2500000, atol=0.01)


def test_a_polygon_across_the_180th_meridian_stays_whole(features):
    fiji = shapely.box(800000, 8100000, 840000, 8110000)
    west, _, east, _ = features(fiji, crs=Crs.parse("EPSG:32760")).shapes[0].bounds
    assert east - west < 0.5


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        ("POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))", 2),
        ("MULTIPOLYGON (((0 0, 2 0, 2 2, 0 2, 0 0)), ((1 1, 3 1, 3 3, 1 3, 1 1)))", 7),
    ],
)
def test_invalid_polygons_are_repaired_with_a_note(features, notes, shape, area):
    assert features(SQUARE, shape).shapes[1].area == area
    assert "repaired feature f2" in notes[0]


@pytest.mark.parametrize(
    "shape",
    [
        "POLYGON ((0 0, 1 1, 2 2, 0 0))",
        "POLYGON ((0 0, 1",
        "POINT (1 1)",
        SQUARE.replace("2", "nan"),
    ],
)
def test_hopeless_geometry_is_refused_by_id(features, shape):
    with pytest.raises(InputError, match="feature f2"):
        features(SQUARE, shape)


def test_outlines_and_closed_lines_stand_for_each_other(features):
    assert features(SQUARE, kind="lines").shapes[0].geom_type == "MultiLineString"
    assert features("LINESTRING (0 0, 2 0, 2 2, 0 2, 0 0)").shapes[0].area == 4


def test_a_row_with_no_geometry_is_skipped_with_a_note(features, notes):
    assert features("", SQUARE).ids == ["f2"]
    assert "row 2" in notes[0]
