"""Flooded centres, extent polygons and bare meshes."""

import json
import math

import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import Delaunay

from floodmark.errors import InputError
from floodmark.formats.floods import is_flood, read_cells
from floodmark.formats.floods.classes import parse_class
from floodmark.geometry.crs import LOCAL
from floodmark.geometry.cutting import aligned_grid, cut
from floods.files import options_of, raster, read


def table(path, header, rows):
    lines = [",".join(f'"{cell}"' for cell in row) for row in rows]
    path.write_text("\n".join([header, *lines, ""]), encoding="utf-8")
    return path


def geojson(path, shapes):
    features = [
        {"type": "Feature", "properties": {}, "geometry": s.__geo_interface__} for s in shapes
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.fixture
def csv(tmp_path):
    return tmp_path / "flood.csv"


def test_the_papers_centres_are_squares_with_dry_land_beyond(cases):
    flood = read(cases / "worked-example/flooded.csv", crs="local")
    assert flood.measures.x[:2].tolist() == [2500, 3500]
    assert_allclose(flood.measures.reach_m, [500 * math.sqrt(2)] * 5)
    assert (flood.depth_m, flood.dry_outside) == (None, True)
    assert not is_flood(cases / "worked-example/landmarks.csv")


def test_centres_may_have_depths_units_and_repeats(csv):
    rows = [(120.5, 22.4, 1, 50), (120.6, 22.4, 1, 10), (120.5, 22.4, 1, 80)]
    flood = read(table(csv, "經度,緯度,面積(公頃),淹水深度(公分)", rows), probe=[0, 1, -1])
    assert (flood.wet.tolist(), flood.area_m2.tolist()) == ([0], [10_000])
    assert_allclose(flood.probe_depth_m, [0.8, 0.1, 0])


def test_a_header_alone_or_no_polygon_is_no_flooding(csv, tmp_path):
    for path in table(csv, "x,y,area_m2", []), geojson(tmp_path / "none.json", []):
        flood = read(path, crs="3826")
        assert (len(flood.wet), flood.dry_outside) == (0, True)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "Service unavailable\n",
        "x,y,ar",
        "x,y,area_m2\n5,5,100\n15,",
        "x,y,area_m2\n5,5,",
        "{}",
        "[]",
        '{"type":"FeatureCollection","features":[',
        '{"error":"no"}',
        "name,x,y\nschool,5,5\n",
    ],
)
def test_what_is_not_a_whole_list_is_never_no_flooding(csv, text):
    csv.write_text(text)
    with pytest.raises(InputError):
        read(csv, crs="local")


@pytest.mark.parametrize("form", ["wkt", "corners"])
def test_rounded_centres_find_their_own_triangles(csv, tmp_path, form):
    random = np.random.default_rng(5)
    nodes = random.uniform(0, 0.02, (300, 2)) + np.array([120.5, 22.4])
    corners = nodes[Delaunay(nodes).simplices]
    shapes = shapely.polygons(corners)
    mesh = tmp_path / "mesh.csv"
    if form == "wkt":
        table(mesh, "wkt", [[shape.wkt] for shape in shapes])
    else:
        table(mesh, "x1,y1,x2,y2,x3,y3", corners.reshape(-1, 6))
    wet = random.choice(len(shapes), 300, replace=False)
    geod = pyproj.Geod(ellps="WGS84")
    rows = [
        (*corners[i].mean(axis=0).round(4), round(abs(geod.geometry_area_perimeter(shapes[i])[0])))
        for i in wet
    ]
    flood = read(table(csv, "lon,lat,area", rows), mesh=mesh)
    assert_array_equal(flood.wet, np.sort(wet))
    assert not flood.dry_outside
    assert flood.cells.fingerprint == read_cells(mesh, options_of()).fingerprint
    with pytest.raises(InputError, match="row 2 is in no cell"):
        read(table(csv, "lon,lat,area", [(121, 23, 5)]), mesh=mesh)


def test_centres_match_a_raster_too(csv, tmp_path):
    grid = raster(tmp_path / "grid.tif", np.zeros((2, 2)))
    assert read(table(csv, "x,y", [(200_015, 2_499_985)]), mesh=grid).wet.tolist() == [3]


@pytest.mark.parametrize("seed", range(8))
def test_cutting_agrees_with_geos(seed):
    random = np.random.default_rng(seed)
    blobs = shapely.buffer(
        shapely.points(random.uniform(-40, 40, (6, 2))), random.uniform(1, 30, 6)
    )
    on_lines = shapely.box(-20, -30, 10, 5) - shapely.box(-10, -20, 0, -10)
    shapes = np.array([shapely.union_all(blobs[:4]) - blobs[4], blobs[5], on_lines])
    grid = aligned_grid(LOCAL, tuple(shapely.total_bounds(shapes)), 10)
    pieces, shares = cut(shapes, grid), np.zeros((3, grid.count))
    shares[pieces.shape, pieces.cell] = pieces.share
    expected = shapely.area(
        shapely.intersection(shapes[:, None], grid.outlines(np.arange(grid.count)))
    )
    assert_allclose(shares * 100, expected, atol=1e-5)


@pytest.mark.parametrize(("lon", "lat"), [(120.5, 22.4), (-70, -33), (10, 60), (179.999, -17)])
def test_extents_keep_their_ground_area_and_gain_no_depth(tmp_path, lon, lat):
    shape = shapely.Point(lon, lat).buffer(0.003)
    flood = read(geojson(tmp_path / "extent.json", [shape, shape]), probe=[-1], cell_size="25m")
    area_m2 = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shape)[0])
    assert flood.area_m2.sum() == pytest.approx(area_m2, rel=1e-5)
    assert flood.area_m2.max() == pytest.approx(625, rel=3e-3)
    assert flood.cells.transform[2] % 25 == flood.cells.transform[5] % 25 == 0
    assert (flood.depth_m, flood.dry_outside) == (None, True)


def test_the_deeper_class_holds_and_where_selects(csv):
    rows = [
        (shapely.box(0, 0, 25, 10), "0.5-1", "a"),
        (shapely.box(10, 0, 20, 10), ">3", "b"),
        (shapely.box(30, 0, 40, 10), "0-0.3", "b"),
        (shapely.box(40, 0, 50, 10), "0.05-0.1", "b"),
    ]
    flood = read(table(csv, "wkt,type,storm", rows), probe=[4, -1], crs="local")
    assert flood.area_m2.tolist() == [100, 100, 50, 100]
    assert_array_equal(flood.depth_m, [0.5, 3, 0.5, np.nan])
    assert_allclose(flood.probe_depth_m, [0.05, 0])
    assert flood.depth_is_lower_bound
    assert read(csv, crs="local", where="storm=a").area_m2.sum() == 250


def test_a_depth_column_that_is_doubtful_or_unreadable_names_the_flag(csv):
    box = shapely.box(0, 0, 10, 10)
    for header, row in ("wkt,depth", (box, "deep")), ("wkt,depth_10y,depth_50y", (box, 1, 2)):
        with pytest.raises(InputError, match="--depth-column"):
            read(table(csv, header, [row]), crs="local")
    assert read(csv, crs="local", depth_column="depth_50y").max_depth_m == 2


def test_too_fine_a_cut_is_refused_before_it_is_made(csv):
    with pytest.raises(InputError, match="--cell-size"):
        read(table(csv, "wkt", [[shapely.box(0, 0, 2e5, 2e5)]]), crs="local")


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("0.5-1", (0.5, 1, None)),
        ("０.３～０.５公尺", (0.3, 0.5, "m")),
        ("0,5 - 1,0 m", (0.5, 1, "m")),
        ("50cm to 1m", (0.5, 1, "m")),
        ("0.5 to 1", (0.5, 1, None)),
        ("(1, 2]", (1, 2, None)),
        ("0.5m以上3.0m未満", (0.5, 3, "m")),
        ("≥ 3 ft", (3, math.inf, "ft")),
        ("3+", (3, math.inf, None)),
        ("未滿0.3公尺", (0, 0.3, "m")),
        ("30 cm", (30, 30, "cm")),
        ("class 2", None),
        ("2024-07-25", None),
    ],
)
def test_class_labels(label, expected):
    assert parse_class(label) == expected


@pytest.mark.parametrize(("east", "north"), [(200_000, 2_500_000), (120.5, 22.6)])
def test_centres_with_swapped_axes_do_not_mirror_the_bearing(cli, tmp_path, east, north):
    step = 500 if east > 180 else 0.005
    flood = table(tmp_path / "flood.csv", "x,y,area_m2", [(north + step, east, 100)])
    places = table(tmp_path / "places.csv", "name,x,y", [("School", east, north)])
    flags = ["--crs", "3826", "--no-store", "--format", "json"]
    result = cli("warn", flood, "--landmarks", places, *flags)
    assert result.json["warnings"][0]["sectors"][0]["sector"] == "N"
    assert "swapped back in row 2" in result.err


def test_a_flooded_centre_at_zero_is_refused(tmp_path):
    path = table(tmp_path / "flood.csv", "lon,lat,area_m2", [(120.5, 23, 100), (0, 0, 100)])
    with pytest.raises(InputError, match="row 3 has no possible position"):
        read(path)


def test_centres_with_no_area_take_the_cell_size(tmp_path):
    path = table(tmp_path / "flood.csv", "x,y,depth", [(0, 0, 1), (40, 0, 0), (80, 0, 2)])
    assert_allclose(read(path, crs="local", cell_size="40m").area_m2, [1600, 1600])
    with pytest.raises(InputError, match="--cell-size"):
        read(path, crs="local")
