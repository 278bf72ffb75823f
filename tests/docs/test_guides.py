"""The pages for newcomers, analysts and hydrologists, each followed as it is printed."""

import csv
import json
import re
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import pyogrio.raw
import shapely

import floodmark
from docs.manual import ROOT, prose
from floods.files import NODE_DEPTHS, raster, sms_mesh, ugrid
from scenes import write_rows


def read_json(name):
    return json.loads(Path(name).read_text("utf-8"))


def write_layer(name, shapes):
    wkb, kind = shapely.to_wkb(shapes), shapes[0].geom_type
    pyogrio.raw.write(name, wkb, [], [], geometry_type=kind, crs="EPSG:3826")


def test_readme(reader, demo_files):
    reader.follow()


def test_tutorial(reader):
    reader.follow(until="alerts retire")
    assert "Egret Temple" in reader.printed
    reader.follow()
    assert len(read_json("warnings.geojson")["features"]) == 20


def test_quickstart_zh_tw(reader):
    reader.follow()
    assert "國小" in Path("淹水警示.html").read_text("utf-8")


def test_warnings(reader, demo_files, capsys):
    reader.follow()
    assert capsys.readouterr().out.count("of flooding is expected") == 3


def test_floods(reader, sql):
    write_rows(Path("shelters.csv"), ["name", "x", "y"], [("Hall", 200_005, 2_500_005)])
    raster("depth.tif", [[0, 1]])
    ugrid("model_map.nc")
    sms_mesh(Path("run.2dm"))
    with h5py.File("run.xmdf", "w") as out:
        out["File Type"] = [b"Xmdf"]
        out["run/Depth/Times"], out["run/Depth/Values"] = [0, 1, 2], np.float32(NODE_DEPTHS)
    Path("results").mkdir()
    for step in range(2):
        raster(f"results/res-000{step}.wd", [[0, 3 * step]], crs=None, driver="AAIGrid")
    raster("level.tif", [[5, 9]])
    raster("dem.tif", [[5, 5]])
    reader.follow()
    runs = sql("SELECT max_depth_m, warning_count FROM floodmark.runs ORDER BY run_id")
    assert runs == [(1, 1), (2, 1), (1, 1), (3, 1), (4, 1)]


def test_tables(reader, town):
    reader.follow()
    assert len(read_json("check.geojson")["features"]) == 3


def test_barriers(reader, town):
    town.write(A=1, B=1).rename("depth.tif")
    write_layer("rivers.gpkg", [shapely.LineString([(200_000, 2_489_350), (201_000, 2_489_350)])])
    write_layer("buildings.gpkg", [shapely.box(202_000, 2_489_340, 202_100, 2_489_360)])
    reader.follow()
    assert re.findall(r"School \w", reader.printed) == ["School B"]


def test_compare(reader, town, cli):
    town.write(A=(1, 5), B=(1, 3), C=1).rename("past.tif")
    write_rows(Path("my-order.csv"), ["id"], "BAC")
    Path("tests").symlink_to(ROOT / "tests")
    reader.follow()
    table = re.findall(r"^\| `(\S+)`(?:, `(.*)`.*)? \| (0\.\d+) \|$", prose("compare.md"), re.M)
    assert len(table) == 4
    assert table[2][2] in reader.printed
    for method, flags, tau in table:
        rankings = (f"tests/cases/linbian-rankings.csv:{name}" for name in ("people", method))
        assert tau in cli("compare", *rankings, *flags.split()).out


def test_polygons(reader):
    square = [(0, 0), (2000, 0), (2000, 1000), (0, 1000), (0, 0)]
    lines = square, [(1000, 0), (1000, 999.5)], [(0, 500), (300, 500)]
    corner = np.array([200_000, 2_480_000])
    write_layer("boundaries.shp", [shapely.LineString(corner + line) for line in lines])
    labels = ("林邊鄉", 200_500, 2_480_700), ("佳冬鄉", 201_500, 2_480_700)
    write_rows(Path("names.csv"), ["name", "x", "y"], labels)
    reader.follow()
    assert reader.printed == "佳冬鄉|1000\n"
    assert len(read_json("districts.geojson")["features"]) == 2
    assert len(read_json("gaps.geojson")["features"]) == 1


def test_sql(reader, database, sql, monkeypatch):
    reader.type("floodmark demo")
    reader.run("CREATE ROLE gis_desk")
    try:
        as_analyst = database.replace("user=floodmark", "user=gis_desk")
        monkeypatch.setenv("FLOODMARK_DATABASE_URL", as_analyst)
        reader.follow()
    finally:
        sql("DROP ROLE gis_desk")


def test_rain(reader, demo_files, sql):
    header, *_, last = csv.reader((demo_files.folder / "readings.csv").read_text().splitlines())
    next_hour = datetime.fromisoformat(last[0]) + timedelta(hours=1)
    write_rows(demo_files.folder / "next-hour.csv", header, [[next_hour.isoformat(), *[7] * 6]])
    model = reader.take('"nugget"')
    reader.follow()

    assert all(Path(f"{name}.png").exists() for name in ("hyetograph", "weights", "fit"))
    assert len(Path("table.csv").read_text().splitlines()) == 1 + 63
    assert reader.variables["wettest"].rain_mm > 25
    newest = "SELECT round(rain_mm) FROM floodmark.areal_rain WHERE observed_at = %s"
    assert sql(newest, next_hour) == [(7,)]
    Path("by-hand.json").write_text(model)
    inputs = {"gauges": "gauges.csv", "basins": "basin.geojson", "variogram": "by-hand.json"}
    assert floodmark.rain_weights(**inputs, method="kriging").basins[0].variance > 0


def test_network(reader, data):
    for path in data.glob("rain/tsengwen_*"):
        shutil.copy(path, ".")
    reader.follow()
    assert len(reader.printed.splitlines()) == 5
    exponent = read_json("morakot.json")["structures"][0]["exponent"]
    assert f"of exponent {exponent:.2f}" in prose("network.md")
