import csv
import io
import json
import subprocess
import sys

import pyogrio
import pytest
from rich.cells import cell_len

from scenes import drawn, write_raster, write_rows

HOSTILE = [
    "=cmd()",
    "<script>x</script>",
    "'; DROP TABLE run; --",
    "[red]a\nb\x1b[2J\x9b",
    "{name} %s",
]


@pytest.fixture
def warn(cli, tmp_path):
    def run(picture, *flags, names=None):
        flood, landmarks = drawn(tmp_path, picture, names)
        return cli("warn", flood, "--landmarks", landmarks, "--crs", "local", *flags)

    return run


def test_csv_has_a_row_for_each_landmark_and_sector(warn):
    rows = list(csv.DictReader(io.StringIO(warn("5.A.55", "--no-store", "--format", "csv").out)))
    columns = (
        "rank",
        "landmark_id",
        "sector",
        "area_m2",
        "cell_count",
        "total_area_m2",
        "total_cell_count",
    )
    assert [[row[name] for name in columns] for row in rows] == [
        ["1", "A", "E", "20000.0", "2", "30000.0", "3"],
        ["1", "A", "W", "10000.0", "1", "30000.0", "3"],
    ]


def test_geojson_opens_in_gdal_at_the_landmarks(cli, tmp_path):
    flood = write_raster(
        tmp_path / "flood.tif", [[0, 1.3]], (0.001, 0, 120.5, 0, -0.001, 22.4), 4326
    )
    school = write_rows(
        tmp_path / "school.csv", ["名稱", "經度", "緯度"], [["餉潭國小", 120.5, 22.4]]
    )
    output = tmp_path / "out.geojson"
    assert cli("warn", flood, "--landmarks", school, "--no-store", "-o", output).out == ""

    assert (
        tuple(pyogrio.read_info(output, force_total_bounds=True)["total_bounds"])
        == (120.5, 22.4) * 2
    )
    collection = json.loads(output.read_text("utf-8"))
    assert collection["features"][0]["properties"]["name"] == "餉潭國小"
    assert (collection["max_depth_m"], collection["uncovered_area_m2"]) == (1.3, 0)


def test_the_table_aligns_chinese_text(warn):
    out = warn("A.5.B55", "--no-store", "--lang", "zh-TW", names={"A": "餉潭國小", "B": "B"}).out
    assert len({cell_len(line) for line in out.partition("\n\n")[2].splitlines()}) == 1


@pytest.mark.parametrize("format_", ["table", "csv", "json", "geojson"])
def test_every_format_tells_of_water_that_no_landmark_covers(format_, warn):
    result = warn("A5....55", "--no-store", "--radius", "200m", "--format", format_)
    assert "no warning: 0.02 km² (67%)" in result.out + result.err
    assert format_ == "table" or "uncovered_area_m2" in result.out


@pytest.mark.parametrize("format_", ["table", "csv", "json", "geojson"])
def test_hostile_names_stay_text(format_, warn, sql):
    result = warn("ABCDE5", "--format", format_, names=dict(zip("ABCDE", HOSTILE, strict=True)))

    assert result.status == 0
    assert not {"\x1b", "\x9b"} & set(result.out + result.err)
    assert "[red]a" in result.out
    if format_ == "csv":
        assert not any(
            c.startswith("=") for row in csv.reader(io.StringIO(result.out)) for c in row
        )
    stored = {name for (name,) in sql("SELECT name FROM floodmark.warnings")}
    assert stored >= set(HOSTILE) - {HOSTILE[3]}


@pytest.mark.parametrize("engine", ["python", "sql"])
@pytest.mark.parametrize("method", ["c2l", "vc", "vc+", "nearest"])
def test_all_dry_is_a_result(method, engine, warn, sql):
    result = warn("A..", "--method", method, "--engine", engine, "--digest", 3, "--format", "json")
    assert (result.json["warnings"], result.json["wet_cell_count"]) == ([], 0)
    assert "No flooding" in result.err
    assert sql("SELECT wet_cell_count FROM floodmark.runs") == [(0,)]


def test_an_empty_list_of_flooded_cells_is_stored_as_a_dry_run(cli, tmp_path, cases, sql):
    flood = write_rows(tmp_path / "none.csv", ["x", "y", "area_m2"], [])
    landmarks = cases / "worked-example" / "landmarks.csv"
    assert "No flooding" in cli("warn", flood, "--landmarks", landmarks, "--crs", "local").out
    assert sql("SELECT count(*) FROM floodmark.warn_vc(1)") == [(0,)]


def test_unknown_cells_qualify_an_all_clear(warn):
    assert "which may be wet: 2" in warn("A.??", "--no-store").out


def test_top_shortens_the_list_but_not_the_stored_run(warn, sql):
    report = warn("ABC5", "--top", 1, "--format", "json").json
    assert (len(report["warnings"]), report["warning_count"]) == (1, 3)
    assert sql("SELECT count(*) FROM floodmark.warnings") == [(3,)]


def test_help_loads_no_numerical_or_database_library():
    code = (
        "import sys, floodmark.cli.main as m\ntry: m.main(['--help'])\nfinally: print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()[-1]
    heavy = {"numpy", "scipy", "shapely", "pyproj", "psycopg", "sqlalchemy", "rasterio", "numba"}
    assert not heavy & set(modules.split())
