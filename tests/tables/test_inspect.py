"""``floodmark inspect``. No database is within reach of these tests."""

import csv
import io
import json

import pytest

GRID = "ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9\n0 1.5 -9\n"
POINTS = "Halls\nid,name,lon,lat\n07,=cmd(),120.5,22.4\n08,b,0,0\n09,\x1b[31mc,22.5,120.6\n"
HOUSE = 'name,wkt\nHall,"POLYGON ((0 0, 20 0, 20 20, 0 20, 0 0))"\n'


def test_a_flood_is_summed_up(cli, write):
    found = cli("inspect", write(GRID, "a.asc"), "--crs", "local", "--format", "json").json
    expected = {"kind": "flood", "crs": "local", "step_count": 1, "wet_cell_count": 1}
    expected |= {"wet_area_m2": 100, "max_depth_m": 1.5, "unknown_cell_count": 1}
    assert expected.items() <= found.items()


@pytest.mark.parametrize(
    ("format_", "shown"), [("table", "1.50 m"), ("csv", "wet_area_m2"), ("geojson", "Polygon")]
)
def test_a_flood_comes_in_every_format(cli, write, format_, shown):
    assert shown in cli("inspect", write(GRID, "a.asc"), "--crs", "local", "--format", format_).out


def test_points_come_with_their_faulty_rows(cli, write):
    found = cli("inspect", write(POINTS), "--format", "json").json
    assert (found["kind"], found["crs"], found["point_count"]) == ("points", "EPSG:4326", 2)
    assert found["skipped"] == [{"row": 4, "reason": "position is zero"}]
    assert [report["row"] for report in found["mended"]] == [5]
    assert found["used_columns"] == {"id": "id", "name": "name", "x": "lon", "y": "lat"}


def test_points_are_listed_with_their_names_harmless(cli, write):
    path = write(POINTS)
    rows = list(csv.DictReader(io.StringIO(cli("inspect", path, "--format", "csv").out)))
    assert (rows[0]["id"], rows[0]["name"], rows[1]["x"]) == ("07", "'=cmd()", "120.6")
    features = cli("inspect", path, "--format", "geojson").json["features"]
    assert features[1]["geometry"]["coordinates"] == [120.6, 22.5]
    table = cli("inspect", path).out
    assert "position is zero" in table
    assert "\x1b" not in table


@pytest.mark.parametrize(
    ("more", "remedy"), [(["--strict"], "row 4"), (["--where", "town=a"], "not a column")]
)
def test_refusals_have_status_2(cli, write, more, remedy):
    result = cli("inspect", write(POINTS), *more)
    assert (result.status, result.out) == (2, "")
    assert remedy in result.err


@pytest.mark.parametrize(
    ("kind", "field", "value"),
    [
        ("flood", "wet_area_m2", 400),
        ("mesh", "cell_count", 1),
        ("points", "point_count", 1),
        ("polygons", "feature_count", 1),
        ("lines", "vertex_count", 5),
    ],
)
def test_a_flag_settles_what_polygons_are(cli, write, kind, field, value):
    found = cli("inspect", write(HOUSE), "--crs", "local", "--as", kind, "--format", "json").json
    assert (found["kind"], found[field]) == (kind, pytest.approx(value))


@pytest.mark.parametrize(
    ("file", "kind"),
    [
        ("floods/taipei/flood_simulate_78.geojson", "flood"),
        ("floods/jakarta/jakarta_building.gpkg", "points"),
        ("taiwan/basins_twd97.shp", "polygons"),
        ("taiwan/linbian_statistical_areas.topo.json", "polygons"),
    ],
)
def test_real_polygons_are_told_apart_with_a_note(cli, data, file, kind):
    result = cli("inspect", data / file, "--format", "json")
    assert result.json["kind"] == kind
    assert "--as" in result.err


def test_big5_fire_stations(cli, data):
    path = data / "taiwan/fire_stations_big5.csv"
    found = cli("inspect", path, "--crs", "EPSG:3826", "--format", "json").json
    assert (found["crs"], found["encoding"], found["point_count"]) == ("EPSG:4326", "cp950", 764)


@pytest.mark.parametrize(
    "text",
    [
        "time,a,b\n2024-07-25 01:00,1.5,-99\n2024-07-25 02:00,0,7\n",
        "gauge,time,rain\na,2024-07-25 01:00,1.5\nb,2024-07-25 01:00,-99\n"
        "a,2024-07-25 02:00,0\nb,2024-07-25 02:00,7\n",
    ],
)
def test_readings_are_summed_up(cli, write, text):
    arguments = ["inspect", write(text), "--timezone", "Asia/Taipei"]
    expected = {"kind": "readings", "gauge_count": 2, "reading_count": 3, "missing_count": 1}
    expected |= {"durations": ["1h"], "last_observed_at": "2024-07-25T02:00:00+08:00"}
    assert expected.items() <= cli(*arguments, "--format", "json").json.items()
    assert "Most rain (mm)  7.0" in cli(*arguments).out


def test_a_dated_list_of_addresses_is_not_taken_for_readings(cli, write):
    result = cli("inspect", write("name,address,date,capacity\nHall,1 Main St,2024-07-25,80\n"))
    assert (result.status, "has addresses" in result.err) == (2, True)


@pytest.mark.parametrize("flags", [[], ["--as", "readings"]])
def test_readings_with_only_a_header_are_refused(cli, write, flags):
    result = cli("inspect", write("date,time,a\n"), *flags)
    assert (result.status, "no rows" in result.err) == (2, True)


def test_lists_in_a_csv_summary_are_json(cli, write):
    out = cli("inspect", write("time,a\n2024-07-24 01:00,5\n"), "--format", "csv").out
    (row,) = csv.DictReader(out.splitlines())
    assert json.loads(row["columns"]) == ["time", "a"]
