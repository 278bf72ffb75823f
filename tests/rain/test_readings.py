import json
from datetime import UTC, datetime

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

from floodmark.errors import InputError
from floodmark.formats.rain.gauges import read_gauges
from floodmark.formats.rain.readings import read_readings
from floodmark.formats.rain.variogram import read_variogram
from floodmark.notes import collect_notes
from floodmark.rain.hours import Clock, to_hours

GEOD = pyproj.Geod(ellps="WGS84")


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "rain.txt").write_bytes(text.encode(encoding))
        return tmp_path / "rain.txt"

    return write


def hourly(path, **options):
    """Each gauge's totals, with None for missing, and the times under the key "at"."""
    readings = read_readings(path, options)
    hours = to_hours(readings, Clock.of(readings, is_whole=True))
    columns = np.where(np.isnan(hours.rain_mm), None, hours.rain_mm).T.tolist()
    times = [time and time.isoformat() for time in hours.times]
    return dict(zip(hours.labels, columns, strict=True)) | {"at": times}


def ten_minutes(gauge, values):
    return "".join(
        f"{gauge},2024-07-24 {(k + 1) // 6:02}:{(k + 1) % 6}0,{value}\n"
        for k, value in enumerate(values)
        if value is not None
    )


@pytest.mark.parametrize(
    "text",
    [
        "time,09007,b\n1986-09-19 23:00,1.5 mm,0\n1986-09-20 00:00,2mm,\n",
        "Date;Hour;09007;b\n19.09.1986;23;1,5;0\n19.09.1986;24;2;NA\n",
        "year,month,day,hour,09007,b\n1986,9,19,23,1.5,0\n1986,9,19,24,2,X\nTotal,,,,3.5,0\n",
        "站號,時間,雨量\n09007,75/09/19 23:00,1.5\nb,75/09/19 23:00,T\n09007,75/09/19 24:00,2\n",
        "gauge,time,rain_tenth_mm\n09007,1986-09-19T15:00Z,15\nb,1986-09-19T15:00Z,-98\n"
        "b,1986-09-19T16:00Z,-99\n09007,1986-09-19T16:00Z,20\n",
    ],
)
def test_long_and_wide_tables_give_the_same_hours(write, text):
    assert hourly(write(text, "cp950"), timezone="Asia/Taipei") == {
        "09007": [1.5, 2],
        "b": [0, None],
        "at": ["1986-09-19T23:00:00+08:00", "1986-09-20T00:00:00+08:00"],
    }


def test_ten_minute_readings_make_hours_and_an_incomplete_hour_is_missing(write):
    rows = ten_minutes("a", [0.1] * 12) + ten_minutes("b", [1] * 8 + [None] + [1] * 3)
    rows += ten_minutes("c", [1, -99] + [2] * 10) + ten_minutes("hourly", ([None] * 5 + [7]) * 2)
    found = hourly(write("gauge,time,rain\n" + rows))
    assert found.pop("at") == ["2024-07-24T01:00:00+00:00", "2024-07-24T02:00:00+00:00"]
    assert found == {"a": [0.6, 0.6], "b": [6, None], "c": [None, 12], "hourly": [7, 7]}


def test_a_rate_is_turned_into_totals(write):
    assert hourly(write("gauge,time,rain (mm/h)\n" + ten_minutes("a", [6, 12] * 3)))["a"] == [9]


@pytest.mark.parametrize(
    ("header", "mm"), [("rain (in/hr)", 50.8), ("rain_cm_per_hour", 20), ("rain in hour", 12)]
)
def test_a_rate_may_be_in_another_unit(write, header, mm):
    assert hourly(write(f"gauge,time,{header}\n" + ten_minutes("a", [2] * 6)))["a"] == [mm]


@pytest.mark.parametrize(
    ("header", "hour"),
    [("time_utc", 9), ("DateTimeUTC", 9), ("Time (GMT+07:00)", 2), ("time (UTC-3)", 12)],
)
def test_a_zone_in_the_header_holds_over_the_default(write, header, hour):
    found = hourly(write(f"{header},a\n2024-07-24 01:00,5\n"), timezone="Asia/Taipei")
    assert found["at"] == [f"2024-07-24T{hour:02}:00:00+08:00"]


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("duration (mins)", 120),
        ("Duration (hrs)", 7200),
        ("period (days)", 172800),
        ("延時(分)", 120),
    ],
)
def test_a_column_of_durations_is_in_the_unit_of_its_header(write, header, seconds):
    path = write(f"gauge,time,{header},rain\na,2024-07-24 01:00,2,5\n")
    assert read_readings(path, {}).duration_s.tolist() == [seconds]


def test_totals_of_different_durations_are_never_added(write):
    rows = ["01:00,60,5", "01:00,10,1", "01:30,60,9", "01:30,30,2", "02:00,10,1", "02:00,1440,80"]
    text = "gauge,time,duration_min,rain\n" + "".join(f"a,2024-07-24 {row}\n" for row in rows)
    assert hourly(write(text))["a"] == [5, None]


def test_a_daily_record_stays_daily_and_absent_steps_are_missing(write):
    found = hourly(write("date,a\n2024-07-24,600\n2024-07-25,2\n2024-07-26,3\n2024-07-28,4\n"))
    assert found["a"] == [600, 2, 3, None, 4]


def test_hours_follow_a_zone_that_is_half_an_hour_off(write):
    found = hourly(write("gauge,time,rain\n" + ten_minutes("a", [1] * 6)), timezone="Asia/Kolkata")
    assert found == {"a": [6], "at": ["2024-07-24T01:00:00+05:30"]}


def test_the_hour_that_comes_twice_is_kept_twice(write):
    rows = [f"{g},2024-10-27 0{h}:00,{mm}\n" for mm, h in enumerate([1, 2, 2, 3]) for g in "ab"]
    found = hourly(write("gauge,time,rain\n" + "".join(rows)), timezone="Europe/Rome")
    assert found["a"] == found["b"] == [0, 1, 2, 3]


def test_impossible_and_unreadable_values_are_missing_and_reported(write):
    path = write("time,a,b,c,d,e\n2024-07-24 01:00,-999.6,999.9,inf,NaN,421\n")
    with collect_notes() as notes:
        found = hourly(path)
    assert [found[gauge] for gauge in "abcde"] == [[None]] * 4 + [[421]]
    assert "2 impossible readings" in " ".join(notes)
    assert "row 2 has 'inf'" in " ".join(notes)
    assert hourly(path, max_rain=300)["e"] == [None]
    with pytest.raises(InputError, match="row 2"):
        hourly(path, strict=True)


def test_codes_are_a_setting(write):
    path = write("time,a,b,c\n2024-07-24 01:00,-98,tr,99.9\n")
    found = hourly(path, zero_codes="tr", missing_codes="-98,99.9")
    assert [found[gauge] for gauge in "abc"] == [[None], [0], [None]]


def test_a_repeated_reading_counts_once_and_the_last_is_right(write):
    rows = "a,2024-07-24 01:00,5\na,2024-07-24 01:00,7\na,2024-07-24 01:00,\n"
    assert hourly(write("gauge,time,rain\n" + rows))["a"] == [7]


def test_one_corrected_reading_keeps_the_duration_of_its_record(write):
    habit = (600, int(datetime(2024, 7, 24, 5, 50, tzinfo=UTC).timestamp()))
    path = write("gauge,time,rain\na,2024-07-24 01:00,5\n")
    assert read_readings(path, {}, {"a": habit}).duration_s.tolist() == [600]


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("gauge,time,rain\na,2024-07-24 01:10,5\n", "--duration"),
        ("gauge,time,rain_1h,rain_24h\na,2024-07-24 01:00,5,9\n", "--rain-column"),
        ("gauge,time,累積雨量\na,2024-07-24 01:00,5\n", "running total"),
        ("gauge,time,wind,heat\na,2024-07-24 01:00,5,9\n", "--rain-column"),
        ("sensor,time,rain\n7,2024-07-24 01:00,5\n", "--gauge-column"),
        ("gauge,wann,rain\na,1,5\na,2,9\n", "--time-column"),
        ("time,a,a\n2024-07-24 01:00,5,9\n", "two columns"),
        ("time,a\nsoon,5\n", "row 2"),
        ("time,a\n", "no rows"),
        ('{"type": "Point", "coordinates": [1, 2]}', "no rows"),
        ('{"records": {"Station": [{"RainfallElement": ', "in full"),
        ("<cwbopendata><location>", "cut short"),
        ('{"result": {"resource_id": "O-A0002-001"}, "records": {"Station": []}}', "no stations"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><cwbopendata>&b;</cwbopendata>', "DOCTYPE"),
    ],
)
def test_an_unclear_file_is_refused_with_the_remedy(write, text, remedy):
    with pytest.raises(InputError, match=f"rain.txt.*{remedy}"):
        hourly(write(text))


def test_the_new_feed_takes_wgs84_and_its_codes(write):
    pairs = [
        {"CoordinateName": name, "StationLongitude": lon, "StationLatitude": "24.8"}
        for name, lon in (("TWD67", "121.44"), ("WGS84", "121.45"))
    ]
    codes = ["1.5", 2, "-98", "T", "-99", -990, "-999.0", "X"]
    stations = [
        {
            "StationId": f"0{i}",
            "ObsTime": {"DateTime": "2024-07-24T18:50:00+08:00"},
            "GeoInfo": {"Coordinates": pairs},
            "RainfallElement": {
                "Past1Hr": {"Precipitation": code},
                "Past3hr": {"Precipitation": 9},
            },
        }
        for i, code in enumerate(codes)
    ]
    path = write(json.dumps({"records": {"Station": stations}}))
    found = hourly(path)
    assert found.pop("at") == ["2024-07-24T18:50:00+08:00"]
    assert [mm for (mm,) in found.values()] == [1.5, 2, 0, 0, None, None, None, None]
    assert set(read_gauges(path, {}).x) == {121.45}


def test_the_old_feed_as_xml_is_shifted_from_twd67(write):
    path = write(
        '<?xml version="1.0" encoding="UTF-8"?><cwbopendata xmlns="urn:cwb:gov:tw:cwbcommon:0.1">'
        "<location><lat>24.877410</lat><lon>121.443795</lon><locationName>熊空山</locationName>"
        "<stationId>01AG10</stationId><time><obsTime>2022-03-10T23:00:00+08:00</obsTime></time>"
        "<weatherElement><elementName>RAIN</elementName><elementValue><value>-998.00</value>"
        "</elementValue></weatherElement></location></cwbopendata>"
    )
    gauges = read_gauges(path, {})
    assert hourly(path)["01AG10"] == [0]
    assert gauges.names == ["熊空山"]
    assert GEOD.inv(gauges.x[0], gauges.y[0], 121.451992, 24.875610)[2] < 15


def test_the_real_feeds(data):
    old = hourly(data / "taiwan/cwb_O-A0002-001_2022_file.json")
    assert len(old) - 1 == 1193
    assert sum(values == [0] for values in old.values()) >= 1188
    new = data / "taiwan/cwa_O-A0002-001_2026_api_8stations.json"
    assert hourly(new)["01AG10"] == [1]
    gauges = read_gauges(new, {})
    assert (len(gauges), gauges.x[0], gauges.elevation_m[0]) == (8, 121.451992, 778)
    typhoon = hourly(data / "taiwan/cwa_rain_2025_fungwong_reshaped.json")
    assert typhoon.pop("at") == ["2025-11-11T18:50:00+08:00"]
    assert max(typhoon.values()) == [130.5]


def test_gauges_in_degrees_minutes_seconds_moved_as_published(cases):
    old, new = (read_gauges(cases / f"tsengwen/gauges-{s}.csv", {}) for s in ("yearbook", "gps"))
    shifts_m = GEOD.inv(old.x, old.y, new.x, new.y)[2]
    assert_allclose(shifts_m, [1109, 916, 1233, 1177, 398, 571, 2491, 1944, 2567], atol=0.6)


def test_labels_find_gauges_by_id_or_name_but_never_twice(write):
    text = "id,name,x,y\n09007,北寮,1,2\nC0,same,3,4\nC1,same,5,6\n09007,北寮,1,2\n"
    gauges = read_gauges(write(text), {"crs": "local"})
    assert gauges.find(["9007", "c1", "same", "other"]).tolist() == [0, 2, -1, -1]
    assert gauges.find(["9007.0", "C0.0"]).tolist() == [0, -1]
    assert gauges.find(["北寮", "09007"]).tolist() == [-1, 0]


def test_one_id_at_two_places_is_refused(write):
    with pytest.raises(InputError, match="repeats '2' in rows 2, 3"):
        read_gauges(write("id,x,y\n2,1,2\n2,3,4\n"), {"crs": "local"})


@pytest.mark.parametrize("text", ["", "nugget = 1", "[1]", "{}", '{"structures": 3}'])
def test_a_file_that_is_no_variogram_is_refused(write, text):
    with pytest.raises(InputError, match=r"rain\.txt"):
        read_variogram(write(text))
