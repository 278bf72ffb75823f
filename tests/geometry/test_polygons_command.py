import csv
import json

import pyproj
import pytest
import shapely
from shapely.geometry import shape

import floodmark
from floodmark.formats.vectors import read_layer

# Two fields, a pond in the eastern one, a divider that stops 0.3 m short, and a tail.
LINES = [
    "LINESTRING (0 0, 200 0, 200 100, 0 100, 0 0)",
    "LINESTRING (100 0, 100 99.7)",
    "LINESTRING (140 40, 160 40, 160 60, 140 60, 140 40)",
    "LINESTRING (200 50, 230 50)",
]
LOCAL = ("--crs", "local", "--snap", "50cm")


def wkt_file(path, shapes):
    path.write_text("wkt\n" + "".join(f'"{each}"\n' for each in shapes))
    return path


@pytest.fixture
def lines(tmp_path):
    return wkt_file(tmp_path / "lines.csv", LINES)


@pytest.fixture
def labels(tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("id,name,x,y\nW,西,50,50\nE,=east(),110,10\nP,pond,150,50\nX,far,900,9\n")
    return path


def test_all_the_tables(cli, lines, labels):
    run = cli("polygons", lines, *LOCAL, "--labels", labels, "--format", "json")
    result = run.json
    assert {
        p["polygon_id"]: (p["name"], p["area_m2"], p["container_id"], set(p["neighbour_ids"]))
        for p in result["polygons"]
    } == {
        "W": ("西", 10_000, None, {"E"}),
        "E": ("=east()", 9_600, None, {"W", "P"}),
        "P": ("pond", 400, "E", {"E"}),
    }
    [divider] = [arc for arc in result["arcs"] if arc["row"] == 3]
    assert (divider["left_id"], divider["right_id"], divider["length_m"]) == ("W", "E", 100)
    assert (divider["from_azimuth_deg"], divider["to_azimuth_deg"]) == (0, 180)
    assert result["nodes"][divider["from_node"] - 1]["arcs"][0] == divider["arc"]
    assert [(d["row"], d["x"], d["y"], d["length_m"]) for d in result["dangles"]] == [
        (5, 230, 50, 30)
    ]
    assert [(s["row"], s["from_y"], s["y"]) for s in result["snaps"]] == [(3, 99.7, 100)]
    for said in ("snapped 1 end by up to 0.3 m", "1 dangle (row 5)", "no polygon holds far"):
        assert said in run.err


def test_csv_and_the_table_for_people(cli, lines, labels):
    run = cli("polygons", lines, *LOCAL, "--labels", labels, "--format", "csv")
    assert {row["name"] for row in csv.DictReader(run.out.splitlines())} == {
        "西",
        "'=east()",
        "pond",
    }
    assert "3 polygons from 7 arcs; 1 dangle; 1 end snapped" in cli("polygons", lines, *LOCAL).out


@pytest.mark.parametrize("table", ["polygons", "arcs", "nodes", "dangles", "snaps"])
def test_lines_that_enclose_nothing_are_a_result(cli, tmp_path, table):
    path = wkt_file(tmp_path / "open.csv", LINES[1:2])
    result = cli("polygons", path, *LOCAL, "--table", table, "--format", "geojson").json
    assert len(result["features"]) == {"arcs": 1, "nodes": 2, "dangles": 1}.get(table, 0)


@pytest.mark.parametrize("crs", ["EPSG:3826", "EPSG:3857", "EPSG:2271"])
def test_geojson_is_in_degrees_and_areas_are_on_the_ground(cli, tmp_path, crs):
    corner = {"EPSG:3826": (2e5, 25e5), "EPSG:3857": (1e6, 8e6), "EPSG:2271": (2e6, 3e5)}[crs]
    moved = shapely.transform(shapely.from_wkt(LINES), lambda xy: xy + corner)
    path = wkt_file(tmp_path / "lines.csv", moved)
    features = cli("polygons", path, "--crs", crs, "--snap", "0.4", "--format", "geojson").json
    assert len(features["features"]) == 3
    for feature in features["features"]:
        area_m2, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shape(feature["geometry"]))
        assert feature["properties"]["area_m2"] == pytest.approx(area_m2, rel=1e-4)


def test_lines_across_the_180th_meridian(cli, tmp_path):
    halves = ["(179.9 0, -179.9 0, -179.9 0.1)", "(-179.9 0.1, 179.9 0.1, 179.9 0)"]
    path = wkt_file(tmp_path / "fiji.csv", [f"LINESTRING {half}" for half in halves])
    [polygon] = cli("polygons", path, "--format", "json").json["polygons"]
    assert polygon["area_m2"] == pytest.approx(22_264 * 11_057, rel=1e-3)


@pytest.mark.parametrize(
    ("shapes", "flags", "message"),
    [
        (["POINT (1 1)"], LOCAL, "holds no lines"),
        ([LINES[0], "LINESTRING (0 0, 1e300 1)"], LOCAL, "row 3 is malformed"),
        (["LINESTRING (2000 2000, 3000 3000)"], (), "Give --crs"),
        (LINES, ("--snap", "wide"), "--snap cannot be"),
        (LINES, (*LOCAL, "--name-column", "name"), "Give --labels"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, tmp_path, shapes, flags, message):
    result = cli("polygons", wkt_file(tmp_path / "bad.csv", shapes), *flags)
    assert result.status == 2
    assert message in result.err


@pytest.mark.parametrize("kind", ["districts", "basins"])
def test_loose_lines_load_with_their_topology(cli, sql, lines, labels, kind):
    load = ("load", kind, lines, *LOCAL, "--labels", labels, "--format", "json")
    assert [cli(*load).json["change"] for _ in range(2)] == ["new", "unchanged"]
    areas = sql(f"SELECT name, ST_Area(local_geom) FROM floodmark.{kind}")
    assert dict(areas) == {"西": 10_000, "=east()": 9_600, "pond": 400}
    assert sql(
        "SELECT region_id, neighbour_id, shared_m FROM floodmark.region_neighbours ORDER BY 1, 2"
    ) == [("E", "P", 80), ("E", "W", 100), ("P", "E", 80), ("W", "E", 100)]
    assert sql("SELECT region_id, container_id FROM floodmark.region_containers") == [("P", "E")]
    rebuilt = sql(
        """SELECT r.name, ST_Area(ST_BuildArea(ST_Collect(a.local_geom)))
           FROM floodmark.region_rings r, unnest(r.arcs) AS signed
           JOIN floodmark.region_arcs a ON a.arc = abs(signed)
           WHERE r.region_id = CASE WHEN signed > 0 THEN a.left_id ELSE a.right_id END GROUP BY 1"""
    )
    assert dict(rebuilt) == dict(areas)


def test_open_lines_are_not_loaded(cli, sql, tmp_path):
    result = cli("load", "basins", wkt_file(tmp_path / "open.csv", LINES[1:2]), *LOCAL)
    assert (result.status, "enclose nothing" in result.err) == (2, True)
    assert sql("SELECT count(*) FROM floodmark.datasets") == [(0,)]


def test_nested_basins_load_without_topology(cli, sql, tmp_path):
    path = wkt_file(tmp_path / "nested.csv", [shapely.box(0, 0, 9, 9), shapely.box(0, 0, 4, 9)])
    assert "overlap" in cli("load", "basins", path, "--crs", "local").err
    assert sql("SELECT count(*) FROM floodmark.basins") == [(2,)]
    assert sql("SELECT count(*) FROM floodmark.region_arcs") == [(0,)]


def test_real_polygons_get_the_neighbours_that_their_file_implies(cli, sql, data):
    path = data / "taiwan" / "pingtung_townships.topo.json"
    assert cli("load", "districts", path).status == 0
    arcs = {
        each["properties"]["id"]: {max(arc, ~arc) for arc in each["arcs"][0]}
        for each in json.loads(path.read_text())["objects"]["map"]["geometries"]
    }
    expected = {(a, b) for a in arcs for b in arcs if a != b and arcs[a] & arcs[b]}
    assert set(sql("SELECT region_id, neighbour_id FROM floodmark.region_neighbours")) == expected
    assert sql("SELECT count(*) FROM floodmark.region_arcs") == [(94,)]
    built = cli("polygons", path, "--format", "geojson").json["features"]
    layer = read_layer(path)
    areas = {each["properties"]["name"]: shape(each["geometry"]).area for each in built}
    assert areas == pytest.approx(
        dict(zip(layer.columns["name"], shapely.area(layer.shapes), strict=True))
    )


@pytest.mark.parametrize("kind", ["districts", "basins"])
def test_python_loads_the_same_regions_as_the_command(cli, database, tmp_path, kind):
    path = wkt_file(tmp_path / "ring.csv", LINES[:1])
    first = cli("load", kind, path, "--crs", "local", "--snap", "1m", "--format", "json").json
    again = floodmark.load(kind, path, crs="local", snap="1m")
    assert (again.dataset_id, again.item_count) == (first["dataset_id"], 1)
    assert again.change == "unchanged"
    with pytest.raises(floodmark.InputError, match="districts and basins"):
        floodmark.load("barriers", path, snap="1m")
