"""One forecast is one step towards an all-clear, and keeps its time, however its files change."""

import numpy as np
import pytest
import rasterio
from pyproj import CRS

import floodmark
from alerts.town import NORTH, WEST, depths
from floodmark.jobs.scheduled.config import read_config
from floodmark.jobs.scheduled.job import run_once
from scenes import write_raster


def test_a_link_to_the_newest_result_is_not_a_second_forecast(site):
    site.play(A=0.5)
    (site.inbox / "latest.tif").symlink_to(site.write().name)
    assert site.run() == []
    assert site.play() == ["A cleared"]


def test_a_link_to_the_newest_folder_makes_no_true_forecast_late(site):
    site.configure({"inbox": "results/*/depth.tif", "time_pattern": "%Y%m%d%H/"})
    for name in ("2009080806", "2009080812"):
        (site.inbox / name).mkdir()
    (site.inbox / "latest").symlink_to("2009080806")
    assert site.play(name="2009080806/depth.tif") == []
    assert site.play(name="2009080812/depth.tif", A=0.5) == ["A new"]


def test_a_link_to_a_result_that_is_kept_elsewhere_is_read(site):
    (site.inbox / "latest.tif").symlink_to(site.write(A=0.5).replace(site.folder / "kept.tif"))
    assert site.run() == ["A new"]


def test_another_spelling_of_the_inbox_makes_nothing_new(site):
    site.play(A=0.5)
    site.play()
    site.configure({"inbox": "./results/*.tif"})
    assert floodmark.run(site.config).results == []


def test_a_series_that_is_read_as_it_grows_counts_once(site):
    site.play(minute=-10 * 365 * 1440, A=0.5)
    folder = site.inbox / "steps"
    folder.mkdir()
    for hour, floods in enumerate([{}, {}, {}, {"A": 0.5}]):
        path = folder / f"depth_20240725{hour:02}00.tif"
        site.date(write_raster(path, depths(**floods), (100, 0, WEST, 0, -100, NORTH)))
        if hour:
            assert "A cleared" not in site.run()
    assert site.sql("SELECT count(*) FROM floodmark.runs") == [(4,)]


def test_an_old_result_that_is_given_its_crs_does_not_become_the_newest(site):
    def write_grid(name, minute, depth):
        corner = f"xllcorner {WEST}\nyllcorner {NORTH - 1200}"
        header = f"ncols 40\nnrows 12\n{corner}\ncellsize 100"
        np.savetxt(site.inbox / name, depth, "%.1f", header=header, comments="")
        site.date(site.inbox / name, minute)

    def give_crs(name, minute):
        (site.inbox / name).write_text(CRS(3826).to_wkt("WKT1_ESRI"))
        site.date(site.inbox / name, minute)

    site.configure(alerts={"clear_after": 1})
    write_grid("1.asc", 1, depths())
    with pytest.raises(floodmark.InputError, match="crs"):
        site.run()
    write_grid("2.asc", 2, depths(A=0.5))
    give_crs("2.prj", 2)
    assert site.run() == ["A new"]
    give_crs("1.prj", 3)
    assert [result.state for result in floodmark.run(site.config).results] == ["late"]


def test_a_config_mended_while_a_pass_waits_to_start_has_the_result_tried_again(site):
    site.configure({"name_column": "nmae"})
    site.write(A=0.5)
    mistaken = read_config(site.config)
    site.configure({"name_column": "name"})
    assert run_once(mistaken).errors
    assert site.run() == ["A new"]


@pytest.mark.parametrize("is_dated_inside", [False, True])
def test_a_result_that_is_renamed_or_hard_linked_is_not_another_forecast(site, is_dated_inside):
    def write(**floods):
        path = site.write(**floods)
        if is_dated_inside:  # and all alike, as some models do
            with rasterio.open(path, "r+") as file:
                file.update_tags(TIFFTAG_DATETIME="2009:08:08 00:00:00")
        return site.date(path)

    write(A=0.5)
    dry = write()
    assert site.run() == ["A new"]
    renamed = dry.rename(site.inbox / "done.tif")
    (site.inbox / "latest.tif").hardlink_to(renamed)
    assert site.run() + site.run() == []
    assert site.sql("SELECT count(*) FROM floodmark.runs") == [(2,)]
    write()
    assert site.run() == ["A cleared"]


def test_a_stray_file_does_not_silence_the_forecasts_that_are_named(site):
    site.configure({"time_pattern": "_%Y%m%d%H"})
    site.play(name="depth_2009080806.tif")
    site.play(name="trial.tif")
    assert site.play(name="depth_2009080812.tif", A=0.5) == ["A new"]
    assert site.sql("SELECT landmark_id FROM floodmark.latest_warnings") == [("A",)]
    assert site.play(name="depth_2009080809.tif", B=0.5) == []
