"""What a message says, in CAP and in a webhook's body."""

import re
from datetime import datetime, timedelta

import netCDF4
import numpy as np
import pytest
import shapely
from pyproj import CRS

from alerts.home import AT_HOME, box, spot, water
from alerts.test_cap import shapes_of
from alerts.town import CAP, NORTH, WEST, text
from scenes import write_shapes

BOTH = {"languages": ["zh-TW", "en"], "status": "Actual"}
WET = f"{AT_HOME} 0.3"


def said(home, tag):
    return [text(info, tag) for info in home.caps()[-1].findall("c:info", CAP)]


@pytest.mark.parametrize(
    ("kind", "patch", "response", "words"),
    [
        ("office", "20:30 90:110 0.5", "Monitor", "Keep away from flood water"),
        ("office", "90:95 90:110 0.5", "Prepare", "Be ready to move to an upper floor"),
        ("office", WET, "Shelter", "Move to an upper floor"),
        ("office", f"{AT_HOME} 2.5", "Evacuate", "Leave for higher ground"),
        ("Nursing Home", WET, "Shelter", "Move residents and patients"),
        ("銀髮族服務", "90:95 90:110 0.5", "Prepare", "ready to move residents"),
        ("underground car park", WET, "Evacuate", "Leave all underground levels"),
        ("避難收容處所", WET, "Evacuate", "Send people to another"),
    ],
)
def test_the_response_follows_the_threat_and_the_kind_of_place(home, kind, patch, response, words):
    home.list_rows(("H", "Rose Court", kind, 100, 100))
    home.configure(alerts=BOTH)
    home.flood(patch)
    assert said(home, "responseType") == [response] * 2
    assert words in said(home, "instruction")[1]


def test_the_operator_s_advice_may_use_the_columns_that_it_names_and_no_others(home, caplog):
    home.list_rows(
        ("1", "Rose Court", "Care Home", "1", "<02> 555 {floor}", "Mr Private", 100, 100),
        ("2", "Lily Court", "care home", "3", "", "Ms Private", 102, 102),
        ("3", "The shop", "shop", "1", "", "", 104, 104),
        header=("id", "name", "kind", "Floor", "phone", "manager"),
    )
    flooded_home = {"threat": "flooded", "kinds": ["care home"]}
    advice = [
        {"instruction": {"en": "Ask {manger}."}},
        flooded_home
        | {"response": "Evacuate", "action": {"en": "Leave floor {floor}"}}
        | {"instruction": {"en": "Clear floor {floor} of {name}, and call {phone}."}},
        flooded_home | {"instruction": {"en": "Clear floor {floor}."}},
        {"threat": "close", "instruction": {"en": "Not for these."}},
    ]
    home.configure(alerts={"advice": advice})
    home.flood(WET)
    told = {one["landmark_id"]: one for one in home.told()}
    assert told["1"]["instruction"] == "Clear floor 1 of Rose Court, and call <02> 555 {floor}."
    assert told["1"]["headline"].endswith(". Leave floor 1")
    assert told["2"]["instruction"] == "Clear floor 3."
    assert told["3"]["instruction"].startswith("Move to an upper floor")
    assert [told[id_]["response_type"] for id_ in "123"] == ["Evacuate", "Shelter", "Shelter"]
    assert "Private" not in str(
        home.sql("SELECT content, cap, summary FROM floodmark_data.alert, floodmark_data.message")
    )
    assert "no column manger" in caplog.text


def test_a_general_instruction_keeps_braces_that_name_no_column(home):
    home.list_rows(
        ("1", "Rose Court", "555", 100, 100),
        ("2", "Lily", "", 102, 102),
        header=("id", "name", "phone"),
    )
    home.configure(alerts={"instruction": {"en": "Call {phone} {now} {."}})
    home.flood(WET)
    told = {one["landmark_id"]: one["instruction"] for one in home.told()}
    assert told["1"] == "Call 555 {now} {."
    assert told["2"].startswith("Move to an upper floor")


@pytest.mark.parametrize("patch", ["10:12 100:102 0.5", "0:200 0:60 0.5", WET])
def test_the_area_holds_the_place(home, patch):
    home.flood(patch)
    area = shapes_of([one.text for one in home.caps()[0].iterfind(".//c:polygon", CAP)])
    assert area.contains(box(99, 102, 99, 102))


def test_the_area_holds_all_of_a_footprint(home):
    write_shapes(home.folder / "campus.geojson", {"Campus": (campus := box(80, 120, 60, 140))})
    home.configure({"landmarks": "campus.geojson"})
    home.flood("78:82 58:62 0.5")
    area = shapes_of([one.text for one in home.caps()[0].iterfind(".//c:polygon", CAP)])
    assert area.contains(campus)
    assert area.contains(shapely.Point(spot(78, 58)))


def test_a_flooded_place_goes_by_its_own_time_and_the_webhook_has_its_figures(home, receivers):
    receiver, canal = receivers(), "10:30 90:110 0.3"
    home.configure({"model_timezone": "UTC"}, webhooks=[receiver.hook()])
    shallow, deepest = f"{AT_HOME} 0.12", f"{AT_HOME} 0.15"
    home.put_steps("a", {0: [canal], 15: [canal, shallow], 16: [canal, deepest], 17: [canal]})
    home.run()
    data = receiver.taken[0].body["data"]
    keys = "urgency", "threat", "under_water", "depth_at_landmark_m", "depth_m", "severity"
    assert [data[key] for key in keys] == ["Future", "flooded", True, 0.15, 0.3, "Moderate"]
    times = [datetime.fromisoformat(data[key]) for key in ("floods_at", "peaks_at", "drains_at")]
    assert times == [home.now + timedelta(hours=hours) for hours in (15, 16, 17)]
    assert data["floods_at"].endswith("+08:00")


@pytest.mark.parametrize("header", [("id", "name", "kind"), ("note", "name", "kind")])
def test_a_place_that_is_listed_twice_gets_one_alert(home, header):
    first, other = ("1", "臺北 Rose Court", "office", 100, 100), ("3", "Lily Court", "", 100, 100)
    twin = ("2", "台北rose court", "care home", 100.2, 100)
    home.list_rows(first, twin, other, header=header)
    home.configure(alerts={"clear_after": 1})
    assert sorted(home.flood(WET)) == ["1 new", "3 new"]
    (told,) = [one for one in home.told() if one["landmark_id"] == "1"]
    assert told["other_ids"] == ["2"]
    assert "residents" in told["instruction"]
    home.list_rows(twin, other, header=header)
    assert home.flood(WET) == []
    assert len(home.flood()) == 2


def test_the_headline_gives_the_depth_and_the_time_in_the_tense_of_the_moment(home, later):
    home.list_rows(("H", "慧光養護所", "", 100, 100))
    home.configure({"model_timezone": "UTC"}, BOTH | {"lifetime": "4h"})
    home.now = home.now.replace(minute=0)
    shallow = f"{AT_HOME} 0.15"
    home.put_steps("a", {0: [], 2: [shallow], 6: [WET], 6.1: [shallow], 10: []})
    headlines = []
    for hours in (0, 3.1, 6.3):
        later(hours)
        assert len(home.run()) == 1
        headlines.append(said(home, "headline"))
    floods, drains = (f"{home.now + timedelta(hours=8 + hours):%H}" for hours in (2, 10))
    day, date = r"(\d+日)?", r"( on \d+ \w+)?"
    expected = [
        rf"\[淹水警戒\]慧光養護所{day}{floods}時前恐淹30公分，請移往二樓以上",
        rf"Flooding expected at 慧光養護所 by {floods}:00{date}, 0.3 m deep. Move .*",
        r"\[淹水警戒\]慧光養護所恐已淹水，最深30公分，請留在高樓層",
        r"Flooding likely now at 慧光養護所, reaching 0.3 m. Stay upstairs",
        rf"\[淹水警戒\]慧光養護所淹水趨緩，預計{day}{drains}時前退水，請留在高樓層",
        rf"Flooding easing at 慧光養護所, gone by {drains}:00{date}. .*",
    ]
    for pattern, headline in zip(expected, np.ravel(headlines), strict=True):
        assert re.fullmatch(pattern, headline), headline


def test_less_water_elsewhere_is_not_easing_at_a_place_where_it_rises(home):
    home.flood(WET, "0:80 20:180 0.3")
    assert home.flood(f"{AT_HOME} 0.45") == ["H changed"]
    assert "Flooding expected at Rose Court, 0.45 m deep" in home.last("headline")[0]


@pytest.mark.parametrize(
    "depths_m", [(0, 1.5, 0, 1.4, 0), (0, 1.5, 1.5, 1.5, 0)], ids=["two tides", "a plateau"]
)
def test_water_is_not_easing_until_it_falls_for_good(home, depths_m):
    home.configure({"timezone": "UTC"})
    steps = zip((-2, -1.5, -1, 2, 4), depths_m, strict=True)
    home.put_steps("a", {hours: [f"{AT_HOME} {depth_m}"] for hours, depth_m in steps})
    home.run()
    assert "likely now at Rose Court, reaching 1.5 m" in home.last("headline")[0]


def test_falling_water_is_not_said_to_be_coming(home):
    home.configure(alerts=BOTH)
    home.flood(f"{AT_HOME} 1.2")
    home.flood(f"{AT_HOME} 0.15")
    assert "淹水趨緩，仍達15公分" in said(home, "headline")[0]
    assert "15 公分" in said(home, "description")[0]
    assert "即將" not in said(home, "description")[0]


@pytest.mark.parametrize(("wet_count", "certainty"), [(2, "Possible"), (3, "Likely")])
def test_an_ensemble_s_alert_is_likely_above_one_half(home, wet_count, certainty):
    with netCDF4.Dataset(home.inbox / "runs.nc", "w") as file:
        axes = {"y": NORTH - 5 - 10 * np.arange(200), "x": WEST + 5 + 10 * np.arange(200)}
        for name, values in {"realization": np.arange(4), **axes}.items():
            file.createDimension(name, len(values))
            (axis := file.createVariable(name, "f8", (name,)))[:] = values
            axis.standard_name = f"projection_{name}_coordinate" if name in axes else name
        file.createVariable("crs", "i4").crs_wkt = CRS(3826).to_wkt()
        depth = file.createVariable("depth", "f4", ("realization", "y", "x"))
        depth.setncatts({"units": "m", "grid_mapping": "crs"})
        depth[:] = [water(*[WET] * (member < wet_count)) for member in range(4)]
    home.date(home.inbox / "runs.nc")
    home.run()
    assert said(home, "certainty") == [certainty]
    assert home.last("probability") == (wet_count / 4,)
    assert f"{wet_count} of 4" in said(home, "description")[0]
