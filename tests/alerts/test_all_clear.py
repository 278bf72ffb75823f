"""An all-clear needs whole, present evidence that the ground is dry, and waits for its time."""

import os
import shutil

import netCDF4
import numpy as np
import pytest
from pyproj import Transformer

import floodmark
from alerts.home import AT_HOME, NAMED, box, water
from alerts.town import NORTH, WEST, text
from floodmark.jobs.scheduled import job
from scenes import write_raster, write_rows

WET = f"{AT_HOME} 1.2"
HOME_POOL, FAR_POOL, OTHER_POOL = (90, 110, 90, 110, 1.2), (0, 5, 0, 5, 0.5), (195, 200, 0, 5, 0.5)


def test_loose_steps_of_one_forecast_do_not_clear_before_the_water_comes(home, later):
    home.configure(NAMED)
    for hours, patches in ((1 / 3, [WET]), (6 + 1 / 3, []), (7 + 1 / 3, [])):
        home.put(*patches, name=f"{home.stamp(hours)}.tif")
    assert home.run() == ["H new"]
    for hours in (-0.2, -0.1):  # nor do forecasts of the present
        assert home.flood(name=f"{home.stamp(hours)}.tif") == []
    later(0.5)
    assert home.run() == []
    assert home.flood(name=f"{home.stamp(0.45)}.tif") == ["H cleared"]


def test_no_all_clear_comes_before_the_place_was_to_drain(home, later):
    home.configure({"timezone": "UTC"}, {"clear_after": 1})
    heard = []
    for start in (0, 0.5, 1.5, 2.5, 3.2):
        later(start)
        home.put_steps(
            str(start), {start + n: [WET] * (not start and n in (1, 2)) for n in range(4)}
        )
        heard.append(home.run())
    assert heard == [["H new"], [], [], [], ["H cleared"]]


def test_an_alert_is_kept_in_force_until_the_time_of_its_water(home, later):
    home.configure({"timezone": "UTC"}, {"hold": "1h"})
    home.put_steps("a", {0: [], 9: [WET]})
    home.run()
    later(5)
    assert home.run() == ["H renewed"]


@pytest.mark.parametrize(
    ("alerts", "wait_h"),
    [({"status": "Actual"}, 0.5), ({"clear_wait": "2h"}, 2), ({"status": "Test"}, 0)],
)
def test_clear_wait_runs_on_the_clock_from_the_last_wet_result(home, later, alerts, wait_h):
    home.configure(alerts=alerts)
    assert home.flood(WET) + home.flood() == ["H new"]
    if wait_h:
        later(wait_h - 0.05)
        assert home.flood() == []
    later(wait_h)
    assert home.flood() == ["H cleared"]


def test_two_dry_files_a_second_apart_are_one_forecast(home):
    home.flood(WET)
    for second in (0, 1):
        home.put(hours=-0.1 + second / 3600)
    assert home.run() == []
    assert home.flood(hours=-0.05) == ["H cleared"]


@pytest.mark.parametrize("order", ["abc", "cab"])
@pytest.mark.parametrize("layout", ["loose", "named", "folder"])
def test_a_file_for_each_district_is_one_flood(home, layout, order):
    def forecast(hours, own_pool):
        prefix = {"loose": f"{hours}-", "named": home.stamp(hours), "folder": f"{hours}/"}[layout]
        (home.inbox / f"{prefix}x").parent.mkdir(exist_ok=True)
        for district, pool in zip(order, (own_pool, FAR_POOL, OTHER_POOL), strict=True):
            path = home.put_polygons(f"{prefix}{district}.geojson", pool)
            home.touch(path, hours + "abc".index(district) / 3600)
        return home.run()

    home.configure(NAMED if layout == "named" else {}, {"clear_after": 1})
    assert forecast(-0.9, HOME_POOL) + forecast(-0.8, HOME_POOL) == ["H new"]
    ((count, area_m2),) = home.sql("SELECT count(*), max(wet_area_m2) FROM floodmark.runs")
    assert (count, area_m2) == (2, pytest.approx(45_000, rel=0.01))
    assert forecast(-0.7, (0, 5, 195, 200, 0.5)) == ["H cleared"]


def test_district_files_that_come_one_pass_apart_clear_nothing_until_all_are_in(home):
    def district(hours, name, pool):
        home.put_polygons(f"{home.stamp(hours)}-{name}.geojson", pool)
        return home.run()

    home.configure(NAMED, {"clear_after": 1})
    assert district(-0.9, "a", HOME_POOL) + district(-0.9, "b", FAR_POOL) == ["H new"]
    assert district(-0.8, "b", FAR_POOL) + district(-0.8, "a", HOME_POOL) == []
    assert district(-0.7, "b", FAR_POOL) == []
    assert district(-0.7, "a", OTHER_POOL) == ["H cleared"]


def test_a_tile_alone_leaves_the_rest_unknown_and_all_tiles_count_once(home):
    def tile(hours, left, *patches):
        path = home.inbox / f"{home.stamp(hours)}-{left}.tif"
        depth = water(*patches)[:, left : left + 100]
        home.date(write_raster(path, depth, (10, 0, WEST + 10 * left, 0, -10, NORTH)))
        return home.run()

    home.configure(NAMED)
    assert tile(-0.9, 0, WET) + tile(-0.9, 100, WET) == ["H new", "H changed"]
    assert home.last("threat", "area_m2") == ("flooded", pytest.approx(40_000, rel=0.01))
    assert tile(-0.8, 0, WET) + tile(-0.8, 100, WET) == []  # half of the water is no easing
    assert tile(-0.7, 0) + tile(-0.7, 100) + tile(-0.6, 100) == []
    assert tile(-0.6, 0) == ["H cleared"]


def test_the_partitions_of_a_parallel_run_are_one_forecast(home, cases):
    def deliver(cycle, *numbers, is_dry=False):
        (home.inbox / cycle).mkdir(exist_ok=True)
        for number in numbers:
            name = f"run_000{number}_map.nc"
            path = shutil.copy(cases / "misreads/floods/parts" / name, home.inbox / cycle)
            if is_dry:
                with netCDF4.Dataset(path, "r+") as file:
                    file["mesh2d_waterdepth"][:] = 0
            home.touch(path, int(cycle) / 10 + number / 60 - 1)
        return home.run()

    place = Transformer.from_crs(32633, 4326, always_xy=True).transform(500175, 5000055)
    write_rows(home.folder / "schools.csv", ["id", "lon", "lat"], [["E", *place]])
    home.configure({"inbox": "results/*/*.nc"}, {"clear_after": 1})
    assert deliver("1", 0, 1) == ["E new"]
    assert home.sql("SELECT count(*) FROM floodmark.runs") == [(1,)]
    assert deliver("2", 0, is_dry=True) == []
    assert deliver("3", 0, 1, is_dry=True) == ["E cleared"]


def test_a_rerun_under_another_name_does_not_clear_what_that_forecast_floods(home):
    home.configure(NAMED, {"clear_after": 1})
    home.flood(WET, name=f"{home.stamp(-1)}.tif")
    (home.inbox / f"{home.stamp(-1)}.tif").unlink()
    assert home.flood("20:23 100:103 0.2", name=f"{home.stamp(-1)}-b.tif") == []
    (home.inbox / f"{home.stamp(-1)}-b.tif").unlink()
    assert home.flood(name=f"{home.stamp(-1)}-c.tif") == []
    assert home.flood(name=f"{home.stamp(-0.5)}.tif") == ["H cleared"]


@pytest.mark.parametrize(("last_step", "news"), [([WET], []), ([], ["H cleared"])])
def test_a_folder_that_is_still_growing_counts_when_it_is_whole(home, last_step, news):
    home.configure({"timezone": "UTC"})
    home.put_steps("a", {-2.9: [], -2.8: [], -2.7: [WET]})
    home.put_steps("b", {-2: [], -1.9: [], -1.8: []})
    assert home.run() == ["H new"]
    for hours in (-1, -0.9):
        home.put_steps("c", {hours: []})
        assert home.run() == []
    home.put_steps("c", {-0.8: last_step})
    assert home.run() == news


def test_the_first_step_of_the_first_folder_is_no_whole_forecast(home):
    home.configure({"timezone": "UTC"})
    assert home.flood(WET, hours=-2) + home.flood(hours=-1.5) == ["H new"]
    home.put_steps("c", {-0.5: []})
    assert home.run() == []


def test_a_model_that_is_shortened_for_good_is_believed_in_the_end(home):
    home.configure({"timezone": "UTC"}, {"clear_after": 1})
    home.put_steps("long", {-2.9: [], -2.8: [], -2.7: [WET]})
    home.run()
    heard = []
    for hours in (-2, -1.5, -1):
        home.put_steps(str(hours), {hours: [], hours + 0.1: []})
        heard.append(home.run())
    assert heard == [[], [], ["H cleared"]]


def test_an_alert_is_judged_by_the_min_depth_that_raised_it(home):
    home.flood(f"{AT_HOME} 0.2")
    home.configure({"min_depth": "0.3m"})
    for _ in range(2):
        assert home.flood(f"{AT_HOME} 0.29") == []
    assert home.flood(f"{AT_HOME} 0.29", "90:92 90:110 0.35") == []
    assert home.last("threat") == ("flooded",)
    assert home.flood(f"{AT_HOME} 0.05") + home.flood() == ["H cleared"]


def test_polygons_too_are_judged_by_the_min_depth_that_raised_the_alert(home):
    home.configure(alerts={"clear_after": 1})
    home.put_polygons("1.geojson", (90, 110, 90, 110, 0.2), FAR_POOL)
    home.run()
    home.configure({"min_depth": "0.3m"}, {"clear_after": 1})
    home.put_polygons("2.geojson", (90, 110, 90, 110, 0.29), FAR_POOL)
    assert home.run() == []
    home.put_polygons("3.geojson", FAR_POOL)
    assert home.run() == ["H cleared"]


@pytest.mark.parametrize("by_hand", [False, True])
def test_an_end_carries_no_geocode_while_another_alert_there_is_in_force(home, cli, by_hand):
    write_rows(
        home.folder / "towns.csv",
        ["name", "code", "wkt"],
        [["Town", "07", box(0, 200, 0, 200).wkt]],
    )
    home.list_rows(("W", "West", "", 100, 20), ("E", "East", "", 100, 180))
    geocodes = {"geocodes": {"town": "code"}, "clear_after": 1}
    home.configure({"districts": "towns.csv", "radius": "200m"}, geocodes)
    east = "95:105 175:185 0.5"
    home.flood("95:105 15:25 1.5", east)
    if by_hand:
        cli("alerts", "cancel", home.config, home.told()[0]["alert_id"])
    home.flood(east)
    home.flood()
    codes = [text(cap, "info/area/geocode/value") for cap in home.caps()]
    assert codes == ["07", "07", None, "07"]


def test_a_backlog_of_stale_results_is_stored_and_sends_nothing(home, later):
    home.configure({"index": False}, {"lifetime": "3d", "status": "Actual"})
    home.flood(WET, hours=-0.1)
    later(50)
    for hour in range(1, 51):  # dry and wet by turns, and dry twice just before the newest
        home.put(*[f"{AT_HOME} 2.5"] * (hour % 5 < 3 or hour == 50), hours=hour - 0.5)
    report = floodmark.run(home.config)
    assert [result.state for result in report.results] == ["used"] * 50
    assert home.sql("SELECT count(*) FROM floodmark.runs") == [(51,)]
    assert [result.message_count for result in report.results][:47] == [0] * 47
    assert home.news() == ["H changed"]


def test_an_all_clear_is_not_held_up_by_a_bad_file_after_it(home):
    home.flood(WET)
    home.put(), home.put(), home.cut_short()
    with pytest.raises(floodmark.InputError):
        home.run()
    assert home.news() == ["H cleared"]


def test_an_all_clear_waits_for_a_result_that_is_being_written_but_not_for_ever(
    home, monkeypatch, later
):
    monkeypatch.setattr(job, "_PATIENCE_S", 0.1)
    home.configure({"settle": "0.1s"})
    home.flood(WET)
    home.put(), home.put()
    os.utime(unfinished := home.put(WET))
    with unfinished.open("ab"):
        assert home.run() == []
        later(0.3)
        assert home.run() == ["H cleared"]


def test_in_actual_service_a_stale_result_clears_nothing(home):
    home.configure(alerts={"status": "Actual", "clear_wait": 0, "clear_after": 1})
    assert home.flood(WET, hours=-9) + home.flood(hours=-8) == ["H new"]
    assert home.flood(hours=-1) == ["H cleared"]


def test_a_flooded_place_that_has_no_data_is_neither_eased_nor_cleared(home):
    home.configure(alerts={"clear_after": 1})
    home.flood(WET)
    blind = water("170:200 0:200 0.2")
    blind[100, 100] = np.nan
    assert home.play(blind, cell_m=10) == ["H changed"]  # there is water on a new side
    assert home.last("threat", "severity", "depth_at_landmark_m") == ("flooded", "Severe", 1.2)
    assert "An earlier forecast was worse" in home.last("description")[0]
    blind[170:] = 0
    assert home.play(blind, cell_m=10) == []
