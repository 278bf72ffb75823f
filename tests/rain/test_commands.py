import csv
import json

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
from matplotlib import font_manager, image
from numpy.testing import assert_allclose

import floodmark
from floodmark.render.plots import canvas


@pytest.fixture
def case(cases):
    folder = cases / "kriging"
    return "--gauges", folder / "gauges.csv", "--basins", folder / "basin.csv", "--crs", "local"


@pytest.fixture
def rain(cli):
    return lambda *arguments: cli("rain", *arguments, "--no-store")


@pytest.fixture
def storm(upper, tmp_path):
    """Six synthetic hours: one dry, one with a gauge silent, and one with all silent."""
    rows = np.arange(6)[:, None] * (upper.xy[:, 0] // 5000) + upper.xy[:, 1] // 9000
    rows[0], rows[2, 6], rows[4] = 0, np.nan, np.nan
    lines = [f"2024-07-24 0{h}:00,{','.join(map(str, row))}" for h, row in enumerate(rows)]
    (tmp_path / "storm.csv").write_text("\n".join(["time," + ",".join(upper.ids), *lines]))
    return tmp_path / "storm.csv"


@pytest.fixture
def tsengwen(data):
    return {
        "readings": data / "rain/tsengwen_morakot_2009_hourly.csv",
        "gauges": data / "rain/tsengwen_gauges.csv",
        "basins": data / "rain/tsengwen_basin.geojson",
        "timezone": "Asia/Taipei",
        "no_store": True,
    }


def test_one_command_compares_the_methods(rain, case, cases, upper):
    model = cases / "kriging/mixed.json"
    found = rain("weights", *case, "--method", "all", "--variogram", model, "--format", "json")
    by_method = {row["method"]: row for row in found.json["basins"]}
    expected = upper.expected["kriging"]["mixed"]
    assert list(by_method) == ["thiessen", "kriging", "two-axis", "mean"]
    assert by_method["kriging"]["basin"] == "upper"
    assert by_method["kriging"]["weights"] == pytest.approx(expected["weights"], abs=1e-3)
    assert by_method["thiessen"]["variance"] == pytest.approx(expected["thiessen_variance"], 1e-3)
    assert "height-balance, which needs --terrain" in found.err


def test_nine_gauges_have_511_rows_and_each_equals_leaving_gauges_out(rain, case):
    nine = (*case, "--without", "10,24", "--without", "新高口")
    table = rain("weights", *nine, "--all-outages", "--format", "csv").out
    rows = {row["without"]: row for row in csv.DictReader(table.splitlines())}
    (alone,) = rain("weights", *nine, "--without", "15", "--format", "json").json["basins"]
    assert len(rows) == 511
    assert rows["10,24,25,15"]["15"] == ""
    assert {i: float(rows["10,24,25,15"][i]) for i in alone["weights"]} == pytest.approx(
        alone["weights"]
    )
    assert alone["variance"] is None


def test_height_balance_reads_a_terrain_raster(rain, tmp_path):
    heights = np.tile((np.arange(-45, 1050, 10.0) ** 2) / 1000, (30, 1))
    transform = rasterio.Affine(10, 0, -50, 0, -10, 250)
    with rasterio.open(
        tmp_path / "dem.tif", "w", "GTiff", 110, 30, 1, transform=transform, dtype="float32"
    ) as dem:
        dem.write(heights, 1)
    (tmp_path / "g.csv").write_text("id,x,y\nlow,0,100\nhigh,1000,100\n")
    (tmp_path / "b.csv").write_text('wkt\n"POLYGON ((0 0, 1000 0, 1000 200, 0 200, 0 0))"\n')
    found = rain(
        *("weights", "--gauges", tmp_path / "g.csv", "--basins", tmp_path / "b.csv"),
        *("--crs", "local", "--method", "height-balance", "--terrain", tmp_path / "dem.tif"),
        *("--format", "json", "--plot", tmp_path / "cells.svg"),
    )
    assert found.json["basins"][0]["weights"]["low"] == pytest.approx(0.5**0.5, abs=1e-3)


def test_the_series_has_a_row_for_every_hour_and_no_rain_where_none_is_known(rain, case, storm):
    table = rain("areal", storm, *case, "--timezone", "+08:00", "--format", "csv").out
    rows = list(csv.DictReader(table.splitlines()))
    assert list(rows[0])[:5] == ["basin", "observed_at", "rain_mm", "variance_mm2", "gauge_count"]
    assert [row["gauge_count"] for row in rows] == ["12", "12", "11", "12", "0", "12"]
    assert (rows[0]["rain_mm"], rows[4]["rain_mm"]) == ("0.0", "")
    assert rows[1]["observed_at"] == "2024-07-24T01:00:00+08:00"
    assert float(rows[2]["coverage"]) == pytest.approx(1 - 0.241852891)
    assert "at least" in rain("areal", storm, *case).out


def test_kriging_says_which_variogram_it_fitted_and_a_saved_one_gives_the_same(
    rain, case, storm, tmp_path
):
    kriging = ("areal", storm, *case, "--method", "kriging", "--format", "json")
    fitted = rain(*kriging)
    rain("variogram", storm, *case[:2], *case[4:], "--output", tmp_path / "v.json")
    assert f"{fitted.json['variogram']['structures'][0]['model']} (sill" in fitted.err
    assert rain(*kriging, "--variogram", tmp_path / "v.json").json == fitted.json


def test_kriging_a_record_that_fits_no_variogram_still_gives_rain(rain, case, tmp_path):
    (tmp_path / "level.csv").write_text("time,3,10,15\n2024-07-24 01:00,10,,10\n")
    found = rain("areal", tmp_path / "level.csv", *case, "--method", "kriging", "--format", "json")
    assert [(row["rain_mm"], row["variance_mm2"]) for row in found.json["rows"]] == [(10, None)]
    assert "No variogram can be fitted" in found.err


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["--method", "kriging"], "needs --variogram"),
        (["--method", "isohyetal"], "no fixed weights"),
        (["--method", "height-balance"], "--terrain"),
        (["--method", "thiesen"], "Did you mean thiessen"),
        (["--without", "99"], "no gauge's id"),
        (["--without", "3,10,11,12,13,14,15,16,17,18,24,25"], "no gauge at all"),
        (["--variogram", "absent.json"], "no such file"),
        (["--plot", "cells.doc"], ".png"),
    ],
)
def test_a_request_that_cannot_be_met_names_its_remedy(rain, case, arguments, remedy):
    found = rain("weights", *case, *arguments)
    assert (found.status, found.out) == (2, "")
    assert remedy in found.err


def test_readings_of_other_gauges_and_gauges_of_another_place_are_refused(rain, case, tmp_path):
    (tmp_path / "r.csv").write_text("time,p,q\n2024-07-24 01:00,1,2\n")
    (tmp_path / "g.csv").write_text("id,x,y\np,900000,50000\n")
    assert "same id or name" in rain("areal", tmp_path / "r.csv", *case).err
    assert "Check --crs" in rain("weights", "--gauges", tmp_path / "g.csv", *case[2:]).err


def test_every_picture_is_drawn(rain, case, storm, tmp_path):
    paths = [tmp_path / f"{name}.png" for name in ("cells", "series", "isohyets", "variogram")]
    rain("weights", *case, "--method", "thiessen,two-axis", "--plot", paths[0])
    rain("areal", storm, *case, "--method", "kriging", "--plot", paths[1], "--isohyets", paths[2])
    rain("variogram", storm, *case[:2], *case[4:], "--directions", "2", "--plot", paths[3])
    for path in paths:
        is_coloured = np.ptp(image.imread(path)[..., :3], axis=2) > 0.1
        assert is_coloured.mean() > 0.003, path.name


def test_chinese_names_need_no_note_where_there_is_a_font(rain, case, tmp_path):
    if not canvas._cjk_family():
        pytest.skip("this machine has no Chinese font")
    assert canvas._cjk_family()[0] in font_manager.get_font_names()
    assert rain("weights", *case, "--plot", tmp_path / "cells.svg").err == ""


def test_a_missing_font_draws_a_note_and_a_name_is_never_a_formula(
    rain, case, tmp_path, monkeypatch
):
    monkeypatch.setattr(canvas, "_cjk_family", list)
    (tmp_path / "g.csv").write_text(
        "id,name,x,y\n=1+1,北寮,6e4,5e4\nb,$\\bad{$ <b>,7e4,6e4\n", "utf-8"
    )
    inputs = ("--gauges", tmp_path / "g.csv", *case[2:])
    found = rain("weights", *inputs, "--plot", tmp_path / "cells.svg", "--format", "csv")
    assert found.status == 0
    assert "fonts-noto-cjk" in found.err
    assert ",'=1+1," in found.out
    assert "<b>" not in (tmp_path / "cells.svg").read_text("utf-8")


@pytest.mark.parametrize(("method", "total_mm"), [("thiessen", 1520.1), ("mean", 1554.3)])
def test_morakot_over_the_tsengwen_basin(tsengwen, method, total_mm):
    rows = floodmark.areal_rain(**tsengwen, method=method).rows
    assert (len(rows), rows[0].basin) == (120, "曾文溪")
    assert sum(row.rain_mm for row in rows) == pytest.approx(total_mm, rel=1e-3)


def test_morakot_kriged_has_a_variance_and_agrees_with_its_isohyets(tsengwen, tmp_path):
    kriged = floodmark.areal_rain(**tsengwen, method="kriging")
    assert all(row.variance_mm2 > 0 for row in kriged.rows if row.rain_mm > 1)
    (tmp_path / "v.json").write_text(json.dumps(kriged.variogram))
    banded = floodmark.areal_rain(**tsengwen, method="isohyetal", variogram=tmp_path / "v.json")
    assert_allclose([r.rain_mm for r in banded.rows], [r.rain_mm for r in kriged.rows], 0.02, 0.2)


def test_emilia_romagna_with_its_gaps_and_twins(data, tmp_path):
    (tmp_path / "basin.csv").write_text(
        'name,wkt\nsynthetic,"POLYGON ((10.8 44.1, 11.5 44.2, 11.6 44.7, 11.1 44.5, 10.8 44.1))"'
    )
    thiessen, kriged = (
        floodmark.areal_rain(
            data / "rain/emilia_romagna_2022_hourly.csv",
            gauges=data / "rain/emilia_romagna_gauges.csv",
            basins=tmp_path / "basin.csv",
            method=method,
            no_store=True,
        )
        for method in ("thiessen", "kriging")
    )
    assert len(kriged.rows) == 191
    assert sum(row.gauge_count for row in kriged.rows) == 319 * 191 - 6878 - 2  # two are stuck
    assert sum(row.rain_mm == 0 == row.variance_mm2 for row in kriged.rows) >= 94
    totals = [sum(row.rain_mm for row in result.rows) for result in (thiessen, kriged)]
    assert totals[0] == pytest.approx(totals[1], rel=0.05)
    assert any("32 gauges" in note for note in kriged.notes)


def test_sic97_from_the_command_line(rain, data, tmp_path):
    given = data / "rain/sic97_observed.csv"
    inputs = (given, "--gauges", given, "--crs", "local")
    rain(
        "variogram",
        *inputs,
        "--model",
        "spherical",
        "--anisotropy",
        "none",
        "-o",
        tmp_path / "v.json",
    )
    against = ("--against", data / "rain/sic97_validation.csv", "--format", "json")
    found = rain("validate", *inputs, "--variogram", tmp_path / "v.json", *against).json
    assert (found["count"], found["rmse_mm"]) == (367, pytest.approx(5.508, abs=5e-4))


@pytest.mark.parametrize("command", ["variogram", "validate"])
def test_a_note_is_said_once_and_not_for_each_hour(cli, data, command):
    files = [data / "rain/tsengwen_morakot_2009_hourly.csv", data / "rain/tsengwen_gauges.csv"]
    result = cli("rain", command, files[0], "--gauges", files[1], "--no-store")
    assert (result.status, result.err.count("read as UTC")) == (0, 1)


def test_sliding_totals_are_never_summed(cli, cases, tmp_path):
    rows = "".join(f"3,2024-07-24 0{hour}:00,200\n" for hour in (1, 2, 3))
    (tmp_path / "rain.csv").write_text("gauge,time,rain_24h\n" + rows)
    command = ["rain", "areal", tmp_path / "rain.csv", "--crs", "local", "--no-store"]
    command += ["--gauges", cases / "kriging/gauges.csv", "--basins", cases / "kriging/basin.csv"]
    result = cli(*command)
    assert (result.status, "overlap" in result.err) == (2, True)
    assert "200.0 mm in all" in cli(*command, "--since", "2024-07-24 03:00").out


@pytest.mark.parametrize(
    ("flag", "value"), [("--name", "a/b"), ("--name", " "), ("--output", "fit.png")]
)
def test_a_name_or_an_output_that_cannot_serve_is_refused_at_once(cli, flag, value):
    result = cli("rain", "variogram", "absent.csv", "--gauges", "absent.csv", flag, value)
    assert (result.status, flag in result.err) == (2, True)


def test_the_blend_predicts_sic97_better_than_the_spherical_model(rain, data, tmp_path):
    given = data / "rain/sic97_observed.csv"
    inputs = (given, "--gauges", given, "--crs", "local")
    against = ("--against", data / "rain/sic97_validation.csv", "--format", "json")
    rain("variogram", *inputs, "--model", "blend", "-o", tmp_path / "v.json")
    assert len(json.loads((tmp_path / "v.json").read_text())["structures"]) == 8
    for model in (("--variogram", tmp_path / "v.json"), ("--model", "blend")):
        found = rain("validate", *inputs, *model, *against).json
        assert found["rmse_mm"] == pytest.approx(5.459, abs=5e-4)


def test_gauges_and_basins_name_their_own_layers_and_columns(rain, tmp_path):
    path = tmp_path / "project.gpkg"
    layers = {
        "stations": [shapely.Point(120.5, 22.44), shapely.Point(120.52, 22.44)],
        "catchments": [shapely.box(120.48, 22.42, 120.54, 22.46)],
    }
    for layer, shapes in layers.items():
        labels = [np.array([f"{word} {i}" for i in range(len(shapes))], object) for word in "ab"]
        kind = shapes[0].geom_type
        pyogrio.raw.write(
            path,
            shapely.to_wkb(shapes),
            labels,
            ["one", "two"],
            layer=layer,
            geometry_type=kind,
            crs="EPSG:4326",
        )
    command = ["weights", "--gauges", path, "--basins", path, "--format", "json"]
    assert "--gauges-layer" in rain(*command).err
    command += ["--gauges-layer", "stations", "--gauges-id-column", "two"]
    assert "--basins-layer" in rain(*command).err
    command += ["--basins-layer", "catchments"]
    assert "--basins-name-column" in rain(*command, "--basins-name-column", "three").err
    for flag, basin in (("--basins-name-column", "b 0"), ("--basins-id-column", "b 0")):
        (row,) = rain(*command, flag, "two").json["basins"]
        assert (row["basin"], list(row["weights"])) == (basin, ["b 0", "b 1"])
