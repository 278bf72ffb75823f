"""No flooded place goes untold, and more water never gives a milder message."""

import shutil
from datetime import UTC, datetime, timedelta

import pytest

import floodmark
from alerts.home import AT_HOME, NAMED, logged, water
from alerts.town import text
from scenes import write_rows


@pytest.mark.parametrize("limit", ["digest", "top"])
def test_all_six_flooded_sites_of_taipei_are_alerted_whatever_the_limit(home, data, limit):
    taipei = data / "floods" / "taipei"
    home.configure({"landmarks": str(taipei / "socl_welfare_organization_plc.geojson"), limit: 30})
    home.date(shutil.copy(taipei / "flood_simulate_78.geojson", home.inbox))
    home.run()
    flooded = home.sql("SELECT landmark_id FROM floodmark.latest_warnings WHERE under_water")
    told = [one for one in home.told() if one["threat"] == "flooded"]
    assert len(flooded) == 6
    assert {id_ for one in told for id_ in (one["landmark_id"], *one["other_ids"])} >= {
        id_ for (id_,) in flooded
    }
    assert {one["response_type"] for one in told} <= {"Shelter", "Evacuate"}
    assert len(home.told()) <= 36


@pytest.mark.parametrize(
    ("alerts", "expected"),
    [
        ({"min_area": "9ha"}, "F"),
        ({"min_area": "9ha", "always": "close"}, "FC"),
        ({"min_area": "9ha", "always": "never"}, ""),
        ({}, "FCN"),
        ({"min_threat": "close"}, "FC"),
        ({"min_threat": "flooded", "always": "close"}, "F"),
    ],
)
def test_always_and_min_threat_say_who_gets_an_alert(home, alerts, expected):
    home.list_rows(
        ("N", "Far", "", 160, 100), ("C", "Near", "", 115, 100), ("F", "In", "", 100, 100)
    )
    home.configure(alerts=alerts)
    assert home.flood(f"{AT_HOME} 0.2") == [f"{id_} new" for id_ in expected]


def test_a_flooded_place_to_which_the_method_gives_no_cell_has_its_alert(home):
    home.list_rows(("A", "Hall", "", 100, 100), ("B", "Annex", "", 100.3, 100.3))
    home.configure({"method": "nearest"}, {"clear_after": 1})
    assert sorted(home.flood("100:101 100:101 1.2")) == ["A new", "B new"]
    assert home.sql("SELECT DISTINCT threat, severity FROM floodmark.alerts") == [
        ("flooded", "Severe")
    ]
    assert home.flood("100:101 100:101 1.2") == []
    assert sorted(home.flood()) == ["A cleared", "B cleared"]


@pytest.mark.parametrize(
    ("patches", "severity", "depth_m"),
    [
        (["90:110 103:123 0.2", "95:96 105:106 6"], "Minor", 0.2),  # one deep pixel
        (["90:100 103:113 2.5"], "Severe", 2.5),  # just a hectare, one class below Extreme
        (["90:110 103:123 0.5", "90:99 103:114 2.5"], "Minor", 0.5),  # 99 cells are not one
        (["90:110 103:123 1.0"], "Moderate", 1.0),
        (["100:101 100:101 0.15"], "Moderate", 0.15),  # the least for a flooded place
        ([f"{AT_HOME} 0.2", "100:101 100:101 2"], "Extreme", 2.0),
        ([f"{AT_HOME} 0.4", "20:40 90:110 3"], "Severe", 3.0),
    ],
)
def test_severity_follows_the_place_and_its_hectare_depth(home, patches, severity, depth_m):
    home.flood(*patches)
    assert home.last("severity", "depth_m") == (severity, depth_m)


def test_a_flood_that_grows_shallow_edges_is_not_downgraded(home):
    home.flood("90:110 103:123 2.5")
    assert home.flood("80:120 95:135 0.15", "90:110 103:123 2.6") == ["H changed"]
    assert [(one["severity"], one["threat"]) for one in home.told()] == [
        ("Severe", "close"),
        ("Severe", "flooded"),
    ]


def test_urgency_does_not_fall_when_water_that_was_near_will_also_reach_the_place(home):
    home.configure({"timezone": "UTC"})
    canal = "20:21 100:101 0.4"
    home.put_steps("a", {-0.2: [canal], 15: [canal]})
    home.run()
    home.put_steps("b", {-0.1: [canal], 15: [canal, f"{AT_HOME} 0.5"]})
    assert home.run() == ["H changed"]
    assert home.last("threat", "urgency") == ("flooded", "Immediate")


@pytest.mark.parametrize(
    "worse", ["20:140 60:140 0.95", "20:26 100:103 0.4", "95:98 100:103 0.4", "100:101 100:101 0.2"]
)
def test_a_cancelled_alert_returns_on_any_material_worsening(home, cli, worse):
    home.flood("20:23 100:103 0.4")
    cli("alerts", "cancel", home.config, "--all")
    assert home.flood("20:23 100:103 0.45") == ["H cancelled"]
    assert home.flood(worse) == ["H new"]


def test_deeper_water_at_the_place_is_told_and_a_hovering_depth_is_not(home):
    depths_m = [0.3, 0.35, 0.28, 0.45, 0.99, 0.9, 0.99, 0.8, 0.5, 0.11, 0.09, 0.11, 0.09, 0.05]
    depths_m += [0.2, 0.31, 0.29, 0.31]
    told = [m for m in depths_m if home.flood("60:90 90:110 0.2", f"100:101 100:101 {m}")]
    assert told == [0.3, 0.99, 0.5, 0.11, 0.05, 0.2, 0.31]


def test_slow_growth_adds_up_until_it_is_told(home):
    told = [m for m in (0.3, 0.37, 0.44, 0.51, 0.58) if home.flood(f"{AT_HOME} {m}")]
    assert told == [0.3, 0.51]


def test_water_that_comes_sooner_is_told_and_a_hovering_time_is_not(home):
    home.configure({"timezone": "UTC"})
    told = []
    for number, hours in enumerate([11, 10, 12, 7, 8, 7, 12]):
        home.put_steps(str(number), {number / 60 - 0.5: [], hours: [f"{AT_HOME} 0.5"]})
        told += [hours] * len(home.run())
    assert told == [11, 7, 12]
    times = [datetime.fromisoformat(one["floods_at"]) for one in home.told()]
    assert times == [home.now + timedelta(hours=hours) for hours in told]


@pytest.mark.parametrize("by_name", [True, False], ids=["by its name", "by its mtime"])
def test_a_result_dated_ahead_makes_nothing_late_and_eases_nothing(home, by_name):
    def flood(hours, *patches):
        name = f"{home.stamp(hours)}.tif" if by_name else None
        return home.flood(*patches, name=name, hours=None if by_name else hours)

    home.configure(NAMED if by_name else {}, {"clear_after": 1})
    assert flood(8) == []
    assert flood(-0.5, f"{AT_HOME} 1.5") == ["H new"]
    assert flood(9) == []
    assert home.sql("SELECT depth_at_landmark_m FROM floodmark.latest_warnings") == [(1.5,)]
    assert flood(10, f"{AT_HOME} 0.2") == []
    assert flood(7, f"{AT_HOME} 2.5") == ["H changed"]
    assert flood(-0.4, f"{AT_HOME} 0.5") == ["H changed"]
    assert flood(-0.3) == ["H cleared"]
    assert home.sql("SELECT DISTINCT state FROM floodmark.results") == [("used",)]


@pytest.mark.parametrize("by_name", [True, False], ids=["dated by name", "dated inside"])
@pytest.mark.parametrize("key", ["timezone", "model_timezone"])
def test_adding_a_time_zone_makes_nothing_late(home, key, by_name):
    def put(hours, *patches):
        if by_name:
            home.put(*patches, name=f"{home.stamp(hours)}.tif")
        else:
            home.put_steps(str(hours), {hours: patches, hours + 1: patches})
        return home.run()

    forecast = {"timezone": None, "time_pattern": NAMED["time_pattern"] if by_name else None}
    home.configure(forecast)
    put(-1)
    home.configure(forecast | {key: "Asia/Taipei"})  # so every date is now eight hours earlier
    assert put(-0.5, f"{AT_HOME} 0.5") == ["H new"]


def test_names_in_utc_can_be_told_in_local_time(home):
    home.configure(NAMED | {"timezone": "Asia/Taipei", "model_timezone": "UTC"})
    home.flood(f"{AT_HOME} 0.5", name=f"{home.stamp(-1)}.tif")
    assert home.sql("SELECT forecast_at FROM floodmark.runs") == [(home.now - timedelta(hours=1),)]
    assert f"forecast of {home.now + timedelta(hours=7):%H:%M}" in home.last("description")[0]


def test_a_wet_result_that_is_set_aside_is_an_alarm(home, health, caplog):
    home.flood(hours=-0.2)
    home.flood(hours=-0.4)
    assert (health()[0], logged(caplog, "alarm")) == ("ok", [])
    assert home.flood(f"{AT_HOME} 1.2", hours=-0.3) == []
    assert health()[0] == "alarm"
    assert "003.tif" in logged(caplog, "alarm")[0].message
    home.flood(hours=8)
    assert health()[0] == "alarm"
    home.flood(hours=-0.1)
    assert health()[0] == "ok"


def test_a_wet_result_that_a_broken_list_keeps_untold_is_an_alarm(home, health):
    home.flood()
    write_rows(home.folder / "schools.csv", ["id", "name"], [["H", "No position"]])
    with pytest.raises(floodmark.InputError):
        home.flood(f"{AT_HOME} 1.2")
    assert health()[0] == "alarm"
    home.list_rows(("H", "Rose Court", "", 100, 100))
    assert (home.run(), health()[0]) == (["H new"], "ok")


def test_alerts_dated_by_a_clock_that_was_ahead_are_issued_again(home, later):
    later(72)
    home.flood(f"{AT_HOME} 0.5")
    later(0)
    assert home.run() + home.run() == ["H renewed"]
    first, again = home.caps()
    sent, expires = (datetime.fromisoformat(text(again, tag)) for tag in ("sent", "info/expires"))
    assert sent <= datetime.now(UTC) < expires <= sent + timedelta(hours=6)
    assert text(first, "identifier") in text(again, "references")
    assert home.flood() + home.flood() == ["H cleared"]


def test_an_alert_that_a_wrong_clock_expired_lives_on(home, later):
    home.flood(f"{AT_HOME} 0.5")
    later(72)
    assert home.run() == []
    later(0)
    assert home.run() == ["H renewed"]
    assert home.sql("SELECT state FROM floodmark.alerts") == [("active",)]
    assert home.flood() + home.flood() == ["H cleared"]


def test_an_all_clear_that_a_wrong_clock_allowed_is_taken_back(home, later):
    home.configure(alerts={"clear_after": 1, "clear_wait": "1h"})
    home.flood(f"{AT_HOME} 0.5")
    later(2)
    assert home.flood() == ["H cleared"]
    later(0)
    assert home.run() == ["H renewed"]
    assert home.flood() == []


def test_a_result_dated_by_the_same_wrong_clock_makes_nothing_late(home, later):
    later(72)
    home.flood(hours=72)
    later(0)
    assert home.flood(f"{AT_HOME} 0.5") == ["H new"]


def test_a_place_that_is_added_to_the_list_is_alerted_with_no_new_result(home):
    home.flood(f"{AT_HOME} 0.5")
    home.list_rows(("H", "Rose Court", "", 100, 100), ("T", "A tent", "", 105, 105))
    assert home.run() + home.run() == ["T new"]
    home.list_rows(("H", "Rose Court", "", 100, 100), ("T", "The tent", "", 105, 105))
    assert home.run() == []
    assert home.sql("SELECT count(*) FROM floodmark.runs") == [(2,)]


def test_an_edit_that_cannot_be_checked_against_the_newest_flood_is_an_alarm(home, health):
    path = home.put(f"{AT_HOME} 0.5")
    home.run()
    path.unlink()
    assert (home.run(), health()[0]) == ([], "ok")
    home.list_rows(("H", "Rose Court", "", 100, 100), ("T", "A tent", "", 105, 105))
    assert (home.run(), health()[0]) == ([], "alarm")
    assert (home.flood(f"{AT_HOME} 0.5"), health()[0]) == (["T new"], "ok")


def test_the_flood_of_a_drill_never_becomes_a_real_warning(home):
    home.flood(f"{AT_HOME} 0.5")
    home.configure({"radius": "900m"}, {"status": "Actual"})
    assert home.run() == []


def test_an_alert_that_expired_while_the_job_was_down_returns_if_its_forecast_holds(home, later):
    home.configure({"stale_after": "12h"})
    home.flood(f"{AT_HOME} 0.5")
    later(7)
    assert home.run() == ["H new"]


def test_a_stale_result_speaks_after_all_if_the_newer_one_is_bad(home):
    home.put(f"{AT_HOME} 0.5", hours=-5)
    home.configure(NAMED)
    (home.inbox / f"{home.stamp(-1)}.tif").write_bytes(home.put().read_bytes()[:900])
    (home.inbox / "002.tif").unlink()
    with pytest.raises(floodmark.InputError):
        home.run()
    assert home.news() == ["H new"]


def test_the_worst_go_first_and_all_clears_last(home):
    rows = [(str(column), f"Hall {column}", "", 100, column) for column in range(10, 200, 30)]
    home.list_rows(*rows)
    home.configure({"radius": "120m"}, {"clear_after": 1})
    home.flood("95:105 5:15 0.5")
    home.write(
        water(
            *("80:95 30:50 0.2", "100:101 70:71 0.2", "100:101 100:101 2.5"),
            *("100:101 130:131 1.2", "89:90 160:161 0.2", "100:101 190:191 0.6"),
        ),
        cell_m=10,
    )
    assert home.run() == [f"{id_} new" for id_ in (100, 130, 190, 70, 40, 160)] + ["10 cleared"]


def test_renumbering_a_list_leaves_each_alert_with_its_place(home):
    home.configure({"radius": "200m"}, {"clear_after": 1})
    home.list_rows(("1", "West", "", 100, 20), ("2", "East", "", 100, 180))
    west, east = "95:105 15:25 0.5", "95:105 175:185 1.5"
    home.flood(west, east)
    home.list_rows(("1", "East", "", 100, 180), ("2", "West", "", 100, 20))
    assert home.flood(west, east) == []
    home.flood(east)
    assert home.last("name", "reason") == ("West", "cleared")


def test_a_key_column_keeps_an_alert_through_a_new_name_and_position(home):
    home.list_rows(("17", "Rose Court", 100, 100), header=("gid", "name"))
    home.flood(f"{AT_HOME} 0.5")
    home.list_rows(("9", "Far", 199, 0), ("17", "Lily Court", 101, 102), header=("gid", "name"))
    assert home.flood(f"{AT_HOME} 0.5") == []


def test_a_place_that_takes_the_id_of_a_removed_one_has_an_alert_of_its_own(home):
    home.configure({"radius": "200m"})
    home.list_rows(("1", "West", "", 100, 20))
    home.flood("95:105 15:25 2.5", "95:105 175:185 0.5")
    home.list_rows(("1", "East", "", 100, 180))
    assert home.run() == ["1 new"]
    assert home.last("name", "severity") == ("East", "Moderate")
