"""When an alert begins, changes and ends; above all, when it must not end."""

import numpy as np
import pytest
import shapely

import floodmark
from alerts.town import NORTH, WEST, depths, text, to_degrees
from floodmark.jobs.admin.prune import prune_database
from scenes import write_raster, write_shapes


def test_only_a_material_change_is_told(site):
    assert site.play(A=(1.01, 3)) == ["A new"]
    assert site.play(A=(0.95, 4)) == []  # hovering at a threshold, and a third larger
    assert site.play(A=(1.01, 5)) == ["A changed"]  # two thirds larger than was told
    assert site.play(A=(0.2, 5)) == ["A changed"]
    assert site.play(depths(A=(0.2, 5))[::-1]) == ["A changed"]  # the same pool, to the north
    under = depths(A=(0.2, 5))[::-1]
    under[5, 5] = 0.2
    assert site.play(under) == ["A changed"]
    assert "Flooding expected at School A" in text(site.caps()[-1], "info/headline")


def test_urgency_follows_arrival_by_the_configured_thresholds(site):
    site.configure({"time_step": "1h"}, {"urgency": {"immediate": "30min", "expected": "2h"}})
    folder = site.inbox / "steps"
    folder.mkdir()
    for hour, floods in enumerate(["A", "A", "AB", "AB", "ABC"]):
        depth = depths(**dict.fromkeys(floods, 0.5))
        site.date(write_raster(folder / f"d{hour}.tif", depth, (100, 0, WEST, 0, -100, NORTH)), 45)
    site.run()
    assert site.sql("SELECT landmark_id, urgency FROM floodmark.alerts ORDER BY 1") == [
        ("A", "Immediate"),
        ("B", "Expected"),
        ("C", "Future"),
    ]


def test_the_count_of_dry_forecasts_starts_again_when_the_flood_returns(site):
    assert site.play(A=0.5) == ["A new"]
    assert site.play() + site.play(A=0.5) + site.play() == []
    assert site.play() == ["A cleared"]
    assert site.play(A=0.5) == ["A new"]
    assert text(site.caps()[-1], "references") is None


def test_unknown_cells_where_water_ever_was_never_clear_or_ease_an_alert(site):
    site.configure(alerts={"clear_after": 1})
    site.play(A=(1.5, 3), B=0.5)
    blind = depths(A=0.2)
    blind[7, 4] = blind[0, 20] = np.nan  # the second is near B, but was never wet
    assert site.play(blind) == ["B cleared"]
    blind[7:9, 5] = 0
    assert site.play(blind) + site.play(blind) == []
    assert site.play() == ["A cleared"]


def test_ground_is_followed_from_one_mesh_to_another(site):
    site.configure(alerts={"clear_after": 1})
    site.play(A=0.5, B=0.5, C=0.5)
    finer = np.zeros((24, 60))  # it stops short of C
    finer[14, 10] = np.nan  # a quarter of a cell that was wet for A
    assert site.play(finer, cell_m=50) == ["B cleared"]
    assert sorted(site.play(np.zeros((24, 80)), cell_m=50)) == ["A cleared", "C cleared"]


def test_extent_polygons_warn_with_no_invented_depth_and_clear_when_gone(site):
    site.configure(alerts={"clear_after": 1})

    def extent(name, minute, *columns):
        pools = {
            str(c): shapely.box(
                *to_degrees(WEST + 100 * c, NORTH - 900),
                *to_degrees(WEST + 100 * c + 100, NORTH - 700),
            )
            for c in columns
        }
        site.date(write_shapes(site.inbox / name, pools), minute)
        return sorted(site.run())

    assert extent("1.geojson", 1, 5, 20) == ["A new", "B new"]
    assert site.sql("SELECT DISTINCT severity, depth_m FROM floodmark.alerts") == [
        ("Unknown", None)
    ]
    assert extent("2.geojson", 2, 20) == ["A cleared"]


@pytest.mark.parametrize(
    ("forecast", "alerts"), [({"digest": 1}, {}), ({"top": 1}, {}), ({}, {"min_area": "5ha"})]
)
def test_filters_hold_back_new_alerts_but_never_end_one(site, forecast, alerts):
    site.configure(forecast, alerts | {"clear_after": 1})
    assert site.play(A=(0.5, 3), B=0.5) == ["A new"]
    assert sorted(site.play(A=0.5, B=(0.5, 3))) == ["A changed", "B new"]
    assert site.play(A=0.5, B=(0.5, 3)) == []


def test_an_alert_belongs_to_a_place_and_not_to_a_row(site):
    site.configure(alerts={"clear_after": 1})
    site.list_landmarks("ABC", ids=False)
    assert site.play(A=0.5) == ["1 new"]
    site.list_landmarks("CBA", ids=False)
    assert site.play(A=0.5) == []
    assert site.sql("SELECT count(*) FROM floodmark.indexes") == [(2,)]


def test_an_alert_whose_landmark_is_removed_expires_with_no_all_clear(site, later):
    site.play(A=0.5)
    site.list_landmarks("BC")
    assert site.play() + site.play() == []
    for hours in (5, 7):
        later(hours)
        assert site.run() == []
    assert site.sql("SELECT state FROM floodmark.alerts") == [("expired",)]


def test_with_no_forecast_an_alert_is_renewed_for_a_while_and_never_cleared(site, later):
    site.configure(alerts={"hold": "12h"})
    site.play(A=0.5)
    heard = {}
    for hours in (4, 5, 10, 15, 17):
        later(hours)
        heard[hours] = site.run()
    assert heard == {4: [], 5: ["A renewed"], 10: ["A renewed"], 15: [], 17: []}
    first, second, third = site.caps()
    assert "end of the flood is not confirmed" in text(third, "info/description")
    assert text(first, "identifier") in text(second, "references")
    assert text(third, "references").split(",")[1::2] == [text(second, "identifier")]
    assert site.sql("SELECT state FROM floodmark.alerts") == [("expired",)]
    assert site.play(A=0.5) == ["A new"]


def test_a_forecast_renews_an_alert_past_half_its_life(site, later):
    site.play(A=0.5)
    later(3.5)
    assert site.play(A=0.5) == ["A renewed"]
    assert "not confirmed" not in text(site.caps()[-1], "info/description")


def test_a_cancelled_alert_stays_away_until_it_is_worse_or_another_flood(site, cli):
    site.play(A=(0.5, 3), B=0.5)
    a_id = cli("alerts", "list", "--format", "json").json["alerts"][0]["alert_id"]
    refused = cli("alerts", "cancel", site.config, a_id, 99)
    assert (refused.status, site.news()) == (2, [])
    assert "no active alert 99" in refused.err

    assert cli("alerts", "cancel", site.config, a_id, "--note", "A blocked sensor").status == 0
    cancel = site.caps()[-1]
    assert (text(cancel, "msgType"), text(cancel, "info/responseType")) == ("Cancel", "Monitor")
    assert "A blocked sensor" in text(cancel, "note")
    assert site.identifiers()[0] in text(cancel, "references")
    assert cli("alerts", "cancel", site.config, "--all").out == "Cancelled 1 alert.\n"
    assert site.news() == ["A cancelled", "B cancelled"]
    assert cli("alerts", "list").out == "No alerts.\n"

    assert site.play(A=(0.55, 4), B=0.5) == []
    assert site.play(A=1.5) == ["A new"]
    assert site.play(A=1.5) == []
    assert site.play(A=1.5, B=0.5) == ["B new"]


def test_a_drill_and_a_real_alert_never_touch(site):
    site.configure(alerts={"clear_after": 1})
    site.play(A=0.5)
    site.configure(alerts={"clear_after": 1, "status": "Actual"})
    assert site.play(A=0.5) == ["A new"]
    site.configure(alerts={"clear_after": 1})
    assert site.play() == ["A cleared"]
    states = site.sql("SELECT status, state FROM floodmark.alerts ORDER BY 1")
    assert states == [("Actual", "active"), ("Exercise", "cleared")]


def test_pruning_keeps_what_a_live_alert_needs_and_makes_no_file_look_new(site):
    def prune():
        prune_database(None, keep_days=0, keep_runs=1, dry_run=False)
        return site.sql("SELECT count(*) FROM floodmark.datasets WHERE kind = 'mesh'")[0][0]

    site.play(A=0.5)
    site.play(np.zeros((24, 80)), cell_m=50)
    assert prune() == 2
    assert floodmark.run(site.config).results == []
    assert site.play(np.zeros((24, 80)), cell_m=50) == ["A cleared"]
    assert prune() == 1
    assert site.sql("SELECT count(*) FROM floodmark.runs") == [(1,)]
    assert len(site.caps()) == 2


def test_a_repeat_grows_more_urgent_as_the_water_comes_nearer(site, later):
    site.configure({"time_step": "10h"})
    folder = site.inbox / "steps"
    folder.mkdir()
    for step, depth in enumerate([depths(), depths(A=0.5)]):
        site.date(write_raster(folder / f"d{step}.tif", depth, (100, 0, WEST, 0, -100, NORTH)), 49)
    for hours in (0, 4.75, 9.5):
        later(hours)
        site.run()
    assert [text(cap, "info/urgency") for cap in site.caps()] == ["Future", "Expected", "Immediate"]


def test_a_partly_blind_forecast_tells_what_is_worse_and_keeps_the_severity(site):
    site.play(A=(2.5, 3))
    blind = depths()
    blind[4:9, 4:7] = 0.4  # shallower, but it has spread to the landmark
    blind[8, 4] = np.nan
    assert site.play(blind) == ["A changed"]
    update = site.caps()[-1]
    assert "Flooding expected at School A" in text(update, "info/headline")
    assert text(update, "info/severity") == "Severe"
    assert site.play(blind) == []


def test_content_loads_without_the_fields_added_since_the_release_and_with_unknown_ones(site):
    released = """severity urgency area_m2 depth_m under_water nearest_m sectors_m2 scenario
        landmark_id name x y district forecast_at onset labels descriptions polygons geocodes"""
    site.play(A=0.5, B=0.5)
    site.sql(
        f"""UPDATE floodmark_data.alert SET content = '{{"of_a_later_version": 1}}'::jsonb || (
                SELECT jsonb_object_agg(key, value) FROM jsonb_each(content)
                WHERE key = ANY('{{{",".join(released.split())}}}'))"""
    )
    assert site.play(A=0.5) + site.play(A=0.5) == ["B cleared"]
