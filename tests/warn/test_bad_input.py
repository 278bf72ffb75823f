import json
import os
import subprocess
import sys

import numpy as np
import pytest
import shapely

import floodmark
from scenes import drawn, write_raster, write_rows, write_shapes

TWD97 = 40, 0, 200_000, 0, -40, 2_485_000


@pytest.fixture
def files(tmp_path):
    depth = np.random.default_rng(0).random((200, 200))
    flood = write_raster(tmp_path / "flood.tif", depth, TWD97)
    (tmp_path / "cut.tif").write_bytes(flood.read_bytes()[:60_000])
    write_raster(tmp_path / "bare.tif", depth, TWD97, crs=None)
    write_rows(tmp_path / "near.csv", ["name", "lon", "lat"], [["School", 120.55, 22.43]])
    write_rows(tmp_path / "far.csv", ["name", "lon", "lat"], [["School", 106.8, -6.2]])
    write_shapes(tmp_path / "seine.geojson", {"Seine": shapely.LineString([(2, 48), (3, 49)])})
    return tmp_path


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("bare.tif --landmarks near.csv", ["bare.tif", "--crs"]),
        ("flood.tif --landmarks far.csv", ["far.csv", "106.800", "flood.tif", "120.5", "--crs"]),
        ("bare.tif --landmarks near.csv --crs EPSG:3825", ["EPSG:3825", "km from"]),
        ("cut.tif --landmarks near.csv", ["cut.tif"]),
        ("missing.tif --landmarks near.csv", ["missing.tif"]),
        ("flood.tif --landmarks nearby", ["nearby", "floodmark load landmarks"]),
        ("flood.tif --landmarks near.csv --radius far", ["--radius", "1km"]),
        ("flood.tif --landmarks near.csv --lang fr", ["--lang", "zh-TW"]),
        ("flood.tif --landmarks near.csv --top 0", ["--top"]),
        ("flood.tif --landmarks near.csv --where kind=school", ["--where", "kind"]),
        ("flood.tif --landmarks near.csv --rank-by arrival", ["time steps"]),
        ("flood.tif --landmarks near.csv --engine sql --no-store", ["--no-store"]),
        ("flood.tif --landmarks near.csv --barriers seine.geojson", ["seine.geojson", "km from"]),
        ("flood.tif --landmarks near.csv --barriers seine.geojson --method vc", ["c2l"]),
        ("flood.tif --landmarks near.csv --output nowhere/out.csv", ["nowhere/out.csv"]),
    ],
)
def test_bad_input_names_its_remedy_and_changes_nothing(
    command, words, files, cli, sql, monkeypatch
):
    monkeypatch.chdir(files)
    result = cli("warn", *command.split())

    assert (result.status, result.out) == (2, "")
    assert all(word in result.err for word in words), result.err
    assert sql("SELECT count(*) FROM floodmark.datasets") == [(0,)]


def test_a_database_that_is_down_is_named_without_its_password(files, cli):
    url = f"postgresql://ops:hunter2@/floods?host={files}"
    result = cli("warn", files / "flood.tif", "--landmarks", files / "near.csv", "--database", url)

    assert (result.status, result.out) == (1, "")
    assert "ops:***@" in result.err
    assert "--no-store" in result.err
    assert "hunter2" not in result.err


@pytest.mark.parametrize(
    "url", ["floods", "mysql://ops:hunter2@/x", "postgresql://ops:a@hunter2@/x"]
)
def test_a_malformed_url_does_not_show_its_password(url, cli):
    result = cli("db", "status", "--database", url)
    assert result.status == 2
    assert "hunter2" not in result.err


def test_a_misspelt_keyword_is_an_error(tmp_path):
    with pytest.raises(floodmark.InputError, match="Did you mean radius"):
        floodmark.warn(*drawn(tmp_path, "A5"), raduis=5)


def test_a_flooded_landmark_that_the_method_passes_over_draws_a_note(tmp_path):
    flood, _ = drawn(tmp_path, "5.")
    landmarks = write_rows(tmp_path / "two.csv", ["id", "x", "y"], [["in", 1, 1], ["out", 101, 50]])
    report = floodmark.warn(flood, landmarks, crs="local", method="nearest", no_store=True)
    assert any("Under water" in note and "(in)" in note for note in report.notes)


def test_the_dry_polygons_of_a_traced_mask_draw_a_note(tmp_path):
    rows = [[0, shapely.box(0, 0, 100, 100).wkt], [1, shapely.box(100, 0, 200, 100).wkt]]
    flood = write_rows(tmp_path / "traced.csv", ["DN", "wkt"], rows)
    landmarks = drawn(tmp_path, "A")[1]
    whole = floodmark.warn(flood, landmarks, crs="local", no_store=True)
    assert any("--where DN=1" in note for note in whole.notes)
    assert (
        floodmark.warn(flood, landmarks, crs="local", no_store=True, where="DN=1").wet_area_m2
        == 1e4
    )


def test_a_file_name_in_big5_and_a_nul_in_a_name_are_stored_as_text(files, sql):
    def warn(flood):  # in a process of its own, as pytest cannot pass such names between workers
        command = [sys.executable, "-m", "floodmark", "warn", flood, "--landmarks", landmarks]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    landmarks = files / os.fsdecode("地標".encode("big5") + b".json")
    landmarks.write_text(json.dumps([{"kind": "國\0小", "lon": 120.55, "lat": 22.43}]))
    flood = files / os.fsdecode("淹水".encode("big5") + b".geojson")
    write_shapes(flood, {"pool": shapely.Point(120.55, 22.43).buffer(0.001)})
    raster = (files / "flood.tif").rename(flood.with_suffix(".tif"))

    assert "Rename it" in warn(raster).stderr  # GDAL cannot open it
    result = warn(flood)

    assert result.returncode == 0, result.stderr
    assert sql("SELECT kind FROM floodmark.warnings") == [("國小",)]
    assert sql("SELECT notes[1] LIKE '%--name-column%' FROM floodmark.runs") == [(True,)]
