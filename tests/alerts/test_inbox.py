"""Which files count as new, in what order, and what becomes of bad ones."""

import os
import shutil
import sys
import threading
import time
from datetime import UTC, datetime

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely

import floodmark
from alerts.town import NORTH, WEST, depths
from floodmark.jobs.scheduled import job, parts
from floodmark.store.connection import connect
from floodmark.store.scheduled import feed
from scenes import editing, write_raster


def taken(site):
    return [(result.path, result.state) for result in floodmark.run(site.config).results]


def test_an_overwritten_file_counts_each_time_even_with_the_same_content(site):
    assert site.play(name="latest.tif", A=0.5) == ["A new"]
    assert site.play(name="latest.tif") + site.run() == []
    assert site.play(name="latest.tif") == ["A cleared"]


def test_new_content_is_noticed_under_the_old_size_and_time(site):
    site.play(name="latest.tif", minute=1, A=0.5)
    assert site.play(name="latest.tif", minute=1, A=1.5) == ["A changed"]


def test_moving_the_job_or_changing_a_file_s_mode_makes_nothing_new(site, tmp_path, monkeypatch):
    site.play(A=0.5)
    (site.inbox / "001.tif").chmod(0o600)
    moved = shutil.copytree(site.folder, tmp_path / "moved [1]")
    monkeypatch.chdir(tmp_path)
    assert floodmark.run("moved [1]/job.toml").results == []
    assert len(list((moved / "public").glob("*.cap"))) == 1


def test_the_name_gives_the_time_and_a_rerun_does_not_count_twice(site):
    site.configure({"time_pattern": "_%Y%m%d%H"})
    site.play(name="z_2009080800.tif", A=0.5)
    site.write(name="a_2009080812.tif")
    site.write(name="b_2009080806.tif", A=0.5)
    assert taken(site) == [
        ("results/b_2009080806.tif", "used"),
        ("results/a_2009080812.tif", "used"),
    ]
    assert site.sql("SELECT min(forecast_at) FROM floodmark.runs") == [
        (datetime(2009, 8, 7, 16, tzinfo=UTC),)
    ]
    assert site.play(name="rerun_2009080812.tif") == []
    assert site.play(name="c_2009080818.tif") == ["A cleared"]


def test_a_file_s_own_date_goes_before_its_modification_time(site):
    for name, hour in (("1.tif", 12), ("2.tif", 6)):
        path = site.write(name=name, A=0.5)
        with rasterio.open(path, "r+") as file:
            file.update_tags(TIFFTAG_DATETIME=f"2009:08:08 {hour:02}:00:00")
        site.date(path)
    assert [path for path, _ in taken(site)] == ["results/2.tif", "results/1.tif"]

    folder = site.inbox / "steps"
    folder.mkdir()
    for hour in (9, 10):
        path = folder / f"depth_20090808{hour:02}00.tif"
        site.date(write_raster(path, depths(), (100, 0, WEST, 0, -100, NORTH)))
    assert taken(site) == [("results/steps", "late")]


def test_a_slip_in_a_date_does_not_silence_the_forecasts_after_it(site):
    site.play(minute=10 * 365 * 1440, A=0.5)
    assert site.play(minute=51, A=1.5) == ["A changed"]
    assert site.sql("SELECT max_depth_m FROM floodmark.latest_warnings") == [(1.5,)]


def test_a_bad_file_is_reported_once_and_blocks_nothing(site, cli):
    site.play(A=0.5)
    site.cut_short()
    site.date(site.write()).write_text("not a flood")
    site.date(site.inbox / "003.tif")
    site.write(A=0.5, B=0.5)
    result = cli("run", site.config)
    assert result.status == 2
    assert "002.tif" in result.err
    assert "Traceback" not in result.err
    assert result.out == "New results: 2 failed, 1 used. Messages: 1.\n"
    assert cli("run", site.config).status == 0
    with connect() as connection:
        (state,) = feed.freshness(connection)
    assert "003.tif" in state.failure
    assert (state.is_stale, state.active_alert_count) == (False, 2)


def test_a_result_is_tried_again_once_its_landmarks_are_mended(site):
    (site.folder / "schools.csv").write_text("id,name\n1,No position\n")
    site.write(A=0.5)
    with pytest.raises(floodmark.InputError, match=r"schools\.csv"):
        site.run()
    site.list_landmarks("ABC")
    assert site.run() == ["A new"]


def test_a_result_is_tried_again_once_a_geopackage_that_stays_open_is_mended(site):
    path = site.folder / "schools.gpkg"
    points = shapely.to_wkb(shapely.points([site.position("A")]))
    layer = {"geometry_type": "Point", "layer_options": {"SPATIAL_INDEX": "NO"}}
    pyogrio.raw.write(path, points, [np.array(["A"], object)], ["id"], crs="EPSG:4326", **layer)
    site.configure({"landmarks": path.name})
    site.write(A=0.5)
    with editing(path) as edit:
        edit("CREATE TEMP TABLE kept AS SELECT * FROM schools; DELETE FROM schools")
        with pytest.raises(floodmark.InputError, match=r"schools\.gpkg"):
            site.run()
        assert site.run() == []  # reading it is no change
        edit("INSERT INTO schools SELECT * FROM kept")
        assert site.run() == ["A new"]


def test_drafts_and_sidecars_are_not_results(site):
    for name in (".hidden.tif", "next.tif.part", "001.tif.aux.xml", "other.prj"):
        (site.inbox / name).write_text("")
    os.mkfifo(site.inbox / "pipe.tif")
    site.write(A=0.5)
    assert taken(site) == [("results/001.tif", "used")]


def test_a_file_that_grows_is_waited_for(site):
    site.configure({"settle": "1s"})
    site.play()
    content = site.write(A=0.5).read_bytes()
    (path := site.inbox / "002.tif").write_bytes(content[:400])

    def grow():
        for start in range(400, len(content), 500):
            time.sleep(0.1)
            with path.open("ab") as file:
                file.write(content[start : start + 500])

    writer = threading.Thread(target=grow)
    writer.start()
    assert site.run() == ["A new"]
    writer.join()
    assert site.sql("SELECT state FROM floodmark.results") == [("used",), ("used",)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells that a file is open")
def test_a_file_that_a_model_holds_open_is_left_however_whole_it_looks(site, monkeypatch):
    monkeypatch.setattr(job, "_PATIENCE_S", 0.1)
    site.configure({"settle": "0s"})
    path = site.date(site.write(A=0.5), minute=49)
    with path.open("ab"):
        report = floodmark.run(site.config)
    assert (report.results, report.waiting) == ([], ["results/001.tif"])
    assert site.run() == ["A new"]


def test_a_file_that_keeps_killing_the_job_is_passed_over(site, monkeypatch, later):
    read_forecast = parts.read_forecast

    def fatal(session, path, *rest):
        if path.name == "001.tif":
            raise SystemExit
        return read_forecast(session, path, *rest)

    monkeypatch.setattr(parts, "read_forecast", fatal)
    site.write(A=0.5)
    site.write(B=0.5)
    for _ in range(4):
        with pytest.raises(SystemExit):
            site.run()
    later(0.2)
    with pytest.raises(floodmark.InputError, match="cut short 4 times"):
        site.run()
    assert site.news() == ["B new"]


def test_a_passing_fault_is_tried_again(site, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    site.write(A=0.5)
    with monkeypatch.context() as patch:
        patch.setattr(parts, "read_forecast", exhausted)
        with pytest.raises(floodmark.InputError, match="MemoryError"):
            site.run()
    assert site.run() == ["A new"]


def test_a_job_with_no_recent_forecast_is_stale_until_it_is_retired(site, cli):
    site.write(minute=-600)
    assert "has had no good forecast since" in cli("run", site.config).err
    with connect() as connection:
        assert [state.is_stale for state in feed.freshness(connection)] == [True]
    assert "Did you mean town?" in cli("alerts", "retire", "twon").err
    assert cli("alerts", "retire", "town").status == 0
    with connect() as connection:
        assert feed.freshness(connection) == []
