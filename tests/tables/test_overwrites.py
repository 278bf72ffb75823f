"""No command writes over one of its inputs, or one format under another's ending."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import shapely

from floodmark.cli.main import app
from release import outputs

WARN = "warn flood.tif --no-store --landmarks"
RAIN = "--gauges gauges.csv --basins basin.geojson --variogram variogram.json --no-store"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        outputs.write_inputs()
        point = shapely.to_wkb([shapely.Point(120.5025, 22.4005)])
        for name in ("project.gpkg", "places.shp"):
            names = [np.array(["Hall"], object)]
            pyogrio.raw.write(name, point, names, ["name"], geometry_type="Point", crs="EPSG:4326")
        Path("link.csv").symlink_to("places.csv")
        Path("part.txt").symlink_to("places.dbf")
        Path("flood.tif.aux.xml").write_text("<PAMDataset/>")
        Path("parts").mkdir()
        shutil.copy("halves.geojson", "parts/a.geojson")
        Path("jobs").mkdir()
        Path("jobs/job.conf").write_text(
            '[forecast]\nname = "a"\ninbox = "../parts/*"\nlandmarks = "../places.csv"\n'
        )
        Path("postgres/base").mkdir(parents=True)
        Path("postgres/PG_VERSION").write_text("17")
    return folder


@pytest.fixture(autouse=True)
def _among_inputs(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work", symlinks=True))
    os.link("places.csv", "hard.csv")
    os.link("flood.tif.aux.xml", "hard.txt")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(cli, command, words):
    before, done = contents(), cli(*command.split())
    assert (done.status, done.out) == (2, "")
    assert words in done.err
    assert contents() == before


@pytest.mark.parametrize(
    "command",
    [
        f"{WARN} project.gpkg -o project.gpkg",
        f"{WARN} places.csv -o places.csv",
        f"{WARN} places.csv --output=steps/../places.csv",
        f"{WARN} places.csv -o link.csv",
        f"{WARN} link.csv -o places.csv",
        f"{WARN} places.csv -o hard.csv",
        f"{WARN} places.shp -o places.dbf",
        f"{WARN} places.shp -o part.txt",
        f"{WARN} places.csv -o flood.tif.aux.xml",
        f"{WARN} places.csv -o hard.txt",
        f"{WARN} places.csv --barriers river.geojson -o river.geojson",
        "warn steps --landmarks places.csv -o steps/1.tif",
        "warn parts --landmarks places.csv -o parts/a.geojson",
        "warn parts/*.geojson --landmarks places.csv -o parts/a.geojson",
        "replay flood.tif centres.csv --landmarks places.csv -o centres.csv",
        "compare places.csv:lon gauges.csv:lat -o gauges.csv",
        "inspect places.csv -o places.csv",
        "load landmarks places.csv -o places.csv",
        "polygons halves.geojson --table arcs -o halves.geojson",
        "polygons halves.geojson --labels places.csv -o places.csv",
        f"rain areal readings.csv {RAIN} -o readings.csv",
        f"rain areal readings.csv {RAIN} --plot a.png --isohyets steps/../a.png",
        f"rain weights {RAIN} --terrain dem.png --plot dem.png",
        f"network add 1 {RAIN} -o variogram.json",
        f"network map {RAIN} --allowed flood.tif --geotiff flood.tif",
        "run jobs/job.conf -o jobs/job.conf",
        "run jobs/job.conf -o places.csv",
        "run jobs/job.conf -o parts/a.geojson",
    ],
)
def test_an_output_never_replaces_an_input_or_another_output(cli, command):
    assert_refused(cli, command, "would replace")


@pytest.mark.parametrize(
    "command",
    [
        *(f"inspect places.csv -o x.{end}" for end in ("gpkg", "XLSX", "parquet", "shp", "tif")),
        f"{WARN} places.csv -o x.shp",
        f"{WARN} places.csv -o flood.prj",
        f"{WARN} places.csv -o x.csv.gz",
        f"{WARN} places.csv --format csv -o x.json",
        f"{WARN} places.csv --format json -o x.geojson",
        f"{WARN} places.csv --format table -o x.csv",
        f"{WARN} gauges.csv -o part.txt",
        "db status -o x.geojson",
        "alerts list -o x.html",
        "db backup project.gpkg",
        "db backup places.csv",
        f"network map {RAIN} --geotiff x.png",
    ],
)
def test_no_format_is_written_under_the_ending_of_another(cli, command):
    assert_refused(cli, command, "is named as a")


def test_a_database_and_a_folder_of_others_files_are_left_alone(cli):
    assert_refused(cli, "db backup postgres/base/1", "database's own files")
    assert_refused(cli, "db backup /dev/stdout", "is not a file")
    assert_refused(cli, "demo --no-store --folder parts", "holds other files")


@pytest.mark.parametrize(
    ("options", "start"),
    [
        ("-o flood.json", '{"run_id"'),
        ("--format geojson -o x.json", '{"type": "FeatureCollection"'),
        ("--format json -o x.jsonl", '{"run_id"'),
        ("--format csv -o flood.txt", "rank,"),
        ("--format csv -o flood.dat", "rank,"),
        ("--format csv -o csv", "rank,"),
        ("-o steps/warnings.csv", "rank,"),
    ],
)
def test_an_ordinary_output_can_be_written_again_and_again(cli, options, start):
    for flood in ("steps", "steps", "flood.tif"):
        done = cli("warn", flood, "--landmarks", "places.csv", "--no-store", *options.split())
        assert done.status == 0, done.err
        assert Path(options.split()[-1]).read_text("utf-8").startswith(start)


def test_standard_output_is_appended_to_whatever_its_file_is_called():
    Path("log.csv").write_text("earlier\n")
    command = "-m floodmark inspect places.csv --format json -o /dev/stdout"
    with Path("log.csv").open("a") as log:
        subprocess.run([sys.executable, *command.split()], stdout=log, check=True)
    earlier, added = Path("log.csv").read_text("utf-8").splitlines()
    assert (earlier, json.loads(added)["point_count"]) == ("earlier", 2)


def test_every_command_is_guarded():
    def callbacks(group):
        yield from (command.callback for command in group.registered_commands)
        for inner in group.registered_groups:
            yield from callbacks(inner.typer_instance)

    assert {Path(one.__code__.co_filename).name for one in callbacks(app)} == {"overwrites.py"}
