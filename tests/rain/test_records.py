"""Agencies' own records, kind by kind, from the command line."""

import json
import re
from datetime import UTC, datetime, timedelta

import pytest

import floodmark
from floodmark.formats.rain.readings import read_readings
from floodmark.rain.network.seasons import monthly_totals


@pytest.fixture
def misreads(cases):
    return cases / "misreads/rain"


@pytest.fixture
def areal(cli, misreads, tmp_path):
    """Run a case, or some text, over a basin with the one gauge Alder."""

    def areal(source, *flags):
        if "\n" in str(source):
            (tmp_path / "export.txt").write_text(source, "utf-8")
            source = tmp_path / "export.txt"
        inputs = ("--gauges", misreads / "one.csv", "--basins", misreads / "basin.geojson")
        return cli(
            "rain", "areal", misreads / source, *inputs, *flags, "--no-store", "--format", "json"
        )

    return areal


def hours(result):
    assert result.status == 0, result.err
    return {row["observed_at"]: row["rain_mm"] for row in result.json["rows"]}


def rain(result):
    return list(hours(result).values())


def total(result):
    return sum(filter(None, rain(result)))


def rows(step_min, values, start="2024-07-24 00:00", header="station,time,rain_mm"):
    at = datetime.fromisoformat(start)
    steps = step_min if isinstance(step_min, list) else [step_min] * len(values)
    lines = [
        f"Alder,{(at := at + timedelta(minutes=step)):%Y-%m-%d %H:%M:%S},{value}"
        for step, value in zip(steps, values, strict=True)
    ]
    return "\n".join([header, *lines, ""])


@pytest.mark.parametrize(
    ("name", "flags", "total_mm", "wettest"),
    [
        ("noaa_airport_lga.csv", [], 278.38, None),
        ("usgs_05408480.csv", [], 1364.74, ("2016-06-14T22:00:00-05:00", 42.42)),
        (
            "cwa_codis_466920.csv",
            ["--timezone", "Asia/Taipei"],
            3177.9,
            ("2021-06-04T15:00:00+08:00", 71.5),
        ),
        ("knmi_hourly_260.txt", ["--timezone", "Europe/Amsterdam"], 932.4, None),
    ],
)
def test_real_exports_give_their_totals(areal, data, name, flags, total_mm, wettest):
    found = hours(areal(data / "rain/agencies" / name, "--gauge", "Alder", *flags))
    known = {at: mm for at, mm in found.items() if mm is not None}
    assert sum(known.values()) == pytest.approx(total_mm, abs=0.005)
    if wettest:
        assert max(known, key=known.get) == wettest[0]
        assert known[wettest[0]] == pytest.approx(wettest[1], abs=0.005)
    if name.startswith("usgs"):
        assert found["2016-03-10T12:00:00-06:00"] is None  # in a gap of eight days
    if name.startswith("knmi"):
        assert (len(known), min(known)) == (8784, "2000-01-01T02:00:00+01:00")


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("off_hour.csv", ["--duration", "1h"], [10] * 6),
        ("faster_in_rain.csv", [], [0] * 12 + [36] + [0] * 35),
        ("jitter.csv", [], [12] * 3),
        ("jitter.csv", ["--duration", "5min"], [12] * 3),
        ("tips.csv", ["--values", "tips"], [6]),
        ("only_when_wet.csv", ["--values", "tips"], [0, 12, 0, 0]),
        ("counter_wide.csv", ["--values", "counter"], [None, 8, 20, 0, 0, 0]),
        ("split_time.csv", ["--time-column", "Date"], ([2] * 23 + [1]) * 2),
        ("split_time.csv", ["--hour-column", "ObsTime"], ([2] * 23 + [1]) * 2),
        ("metres.csv", [], [10, 30, 20]),
        ("flux.csv", [], [9, 18, 9]),
        ("parameters.csv", [], [0, 4, 2]),
        ("parameters.csv", ["--where", "parameter=precipitation_height"], [0, 4, 2]),
        ("code_9999.csv", ["--missing-codes", "999.9"], [0, 10, None, 20]),
        ("code_9999.csv", ["--missing-codes", "none"], [0, 10, 999.9, 20]),
        ("spring.csv", ["--timezone=-06:00"], [1, 2, 10, 20, 3, 4]),
        ("carried.csv", [], [5, None, None, None, None, 5]),
        ("flagged.csv", [], [None, 0]),
        ("logger.dat", ["--gauge", "Alder"], [2, 4, 6]),
        ("logger.dat", [], [2, 4, 6]),
        ("../right/rising.csv", [], [2, 10, 30]),
        ("../right/gap.csv", [], [6, None, 6]),
    ],
)
def test_each_kind_gives_its_hours(areal, name, flags, expected):
    assert rain(areal(name, *flags)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "flags", "ending", "rain_mm"),
    [
        ("off_hour.csv", ["--duration", "1h"], "2024-07-24T01:00:00+00:00", 10),
        ("unit_column.csv", [], "2024-07-24T06:00:00+00:00", 50.8),
        ("start_time.csv", ["--time-column", "start_time"], "2024-07-24T02:00:00+00:00", 40),
        ("start_time.csv", ["--stamped", "end"], "2024-07-24T01:00:00+00:00", 40),
        ("daily.csv", [], "2024-07-24T00:00:00+00:00", 300),
        ("daily.csv", ["--stamped", "start"], "2024-07-25T00:00:00+00:00", 300),
        ("day_first.csv", ["--date-order", "dmy"], "2024-07-04T01:00:00+00:00", 5),
        ("day_first.csv", ["--date-order", "mdy"], "2024-04-07T01:00:00+00:00", 5),
    ],
)
def test_each_kind_gives_its_times(areal, name, flags, ending, rain_mm):
    found = {datetime.fromisoformat(at): mm for at, mm in hours(areal(name, *flags)).items()}
    assert found[datetime.fromisoformat(ending)] == pytest.approx(rain_mm)


@pytest.mark.parametrize(
    ("source", "flags", "remedy", "total_mm"),
    [
        ("off_hour.csv", [], "--duration 1h", 60),
        ("tips.csv", [], "--values tips", 6),
        ("tips.csv", ["--duration", "1h"], "--values tips", 6),
        ("only_when_wet.csv", [], "--values tips", 12),
        ("only_when_wet.csv", ["--duration", "1h"], "--values tips", 12),
        ("faster_in_rain.csv", ["--duration", "15min"], "--values tips", 36),
        ("counter_wide.csv", [], "--values counter", 28),
        ("code_9999.csv", [], "--missing-codes 999.9", 30),
        ("spring.csv", ["--timezone", "America/Chicago"], "--timezone=-06:00", 40),
        ("day_first.csv", [], "--date-order dmy", 12),
        (rows(60, [50, 51, 9999, 53]), ["--values", "counter"], "--missing-codes 9999", 1),
        (rows(60, [1, 3, 7], header="station,time,accumulated_rain"), [], "--values counter", 6),
        (rows(60, [1, 3, 7, 2], header="station,time,rain since 9am"), [], "--values counter", 8),
        (rows(30, [1, 3, 7, 2], header="station,time,rain_intensity"), [], "--values totals", 13),
        (rows(10, [0, 9, 0, 0, 0, 0] * 3), ["--duration", "1h"], "--values tips", 27),
        (
            rows(60, [0, 99.99, 1], header="station,time,rain_in"),
            ["--max-rain", "9000"],
            "--missing-codes 99.99",
            25.4,
        ),
        (
            "date,slot,Alder\n" + "".join(f"2024-07-24,{h},{h % 2}\n" for h in range(1, 25)),
            [],
            "--hour-column slot",
            12,
        ),
        (
            "station,time,element,value\nAlder,2024-07-24 01:00,rain_1h,3\n"
            "Alder,2024-07-24 01:00,rain_24h,40\n",
            [],
            "--where element=rain_1h",
            3,
        ),
        (
            "station,time,value,unit\nAlder,2024-07-24 01:00,3,mm\n"
            "Alder,2024-07-24 02:00,21,degC\n",
            [],
            "--where unit=mm",
            3,
        ),
    ],
)
def test_the_flag_that_a_refusal_names_gives_the_right_rain(areal, source, flags, remedy, total_mm):
    refused = areal(source, *flags)
    assert refused.status == 2
    assert remedy in refused.err.replace("'", "")
    assert total(areal(source, *flags, *remedy.split())) == pytest.approx(total_mm)


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("off_hour.csv", ["--duration", "1h"], "left out 2 mm"),
        ("carried.csv", [], "left out 120 mm"),
        ("flagged.csv", [], "left out 99.9 mm"),
        ("../right/gap.csv", [], "left out 3 mm"),
        ("daily.csv", [], "--stamped start"),
    ],
)
def test_what_is_left_out_or_in_doubt_is_said(areal, name, flags, words):
    assert words in areal(name, *flags).err


@pytest.mark.parametrize(
    "text",
    [
        "Station: Alder\nUnits: inches\nTime zone: +08:00\n\nDate,Time,Rain,Battery\n"
        "2024-07-24,09:00,0.1,12.5\n2024-07-24,10:00,0.2,12.4\n",
        "time,Alder,Birch\n,in,mm\n2024-07-24 01:00,0.1,7\n2024-07-24 02:00,0.2,7\n",
        "time,Alder (in),Birch (mm)\n2024-07-24 01:00,0.1,7\n2024-07-24 02:00,0.2,7\n",
        "time,Alder,Birch\nlatitude,22.44,22.5\n2024-07-24 01:00,2.54,7\n2024-07-24 02:00,5.08,7\n",
        '"TOA5","Alder","CR1000X","7","Std.05","CPU:a.CR1X","9","Hourly"\n'
        '"TIMESTAMP","RECORD","Rain_in_Tot"\n"TS","RN","inch"\n"","","Tot"\n'
        '"2024-07-24 01:00:00",1,0.1\n"2024-07-24 02:00:00",2,0.2\n',
        "# Data for one site\n#\nagency_cd\tsite_no\tdatetime\ttz_cd\t7_00045\t7_00045_cd\n"
        "5s\t15s\t20d\t6s\t14n\t10s\nUSGS\tAlder\t2024-07-23 20:00\tCDT\t0.1\tP\n"
        "USGS\tAlder\t2024-07-23 21:00\tCDT\t0.2\tP\n",
        "STATIONS_ID;MESS_DATUM;QN_8;R1;RS_IND;eor\nAlder;2024072401;3;2.54;1;eor\n"
        "Alder;2024072402;3;5.08;1;eor\n",
        "station,year,month,day,hhmm,rain (0.01 in)\nAlder,2024,7,24,30,4\nAlder,2024,7,24,100,6\n"
        "Alder,2024,7,24,130,10\nAlder,2024,7,24,200,10\n",
        "station,from,to,rain (mm/day)\nAlder,2024-07-24 00:00,2024-07-24 01:00,60.96\n"
        "Alder,2024-07-24 01:00,2024-07-24 02:00,121.92\n",
        "station,time,what,value\nAlder,2024-07-24 01:00,Rainfall,2.54\n"
        "Alder,2024-07-24 01:00,Air temperature,21\nAlder,2024-07-24 02:00,Rainfall,5.08\n",
        "station,date,hour,rain\nAlder,45497,1,2.54\nAlder,45497,2,5.08\n",
        "time,Alder,Peak (900 m)\n2024-07-24 01:00,2.54,1\n2024-07-24 02:00,5.08,1\n",
        "station,單位,start_date,time,rain,status\n"
        "Alder,水利署,1990-01-01,2024-07-24 01:00,2.54,default\n"
        "Alder,水利署,1990-01-01,2024-07-24 02:00,5.08,default\n",
        "station,time,rain\nALDER,2024-07-24 01:00,2.54\nａｌｄｅｒ,2024-07-24 02:00,5.08\n",
    ],
)
def test_other_spellings_of_these_kinds_give_the_same_two_hours(areal, text):
    found = hours(areal(text, "--timezone", "UTC"))
    assert found == pytest.approx(
        {"2024-07-24T01:00:00+00:00": 2.54, "2024-07-24T02:00:00+00:00": 5.08}
    )


@pytest.mark.parametrize(
    ("header", "first", "second", "zone"),
    [
        ("STATIONS_ID;MESS_DATUM;R1", "7;2024072401;2.54", "7;2024072402;5.08", "Europe/Berlin"),
        (
            "Station Name,Date/Time (LST),Precip. Amount (mm)",
            "A,2024-07-23 20:00,2.54",
            "A,2024-07-23 21:00,5.08",
            "America/Toronto",
        ),
        (
            "ダウンロードした時刻：2024/08/01\n\n,Alder,Alder,Alder,Birch,Birch\n"
            "年月日時,気温(℃),降水量(mm),降水量(mm),降水量(mm),降水量(mm)\n,,,品質情報,,品質情報",
            "2024/7/24 10:00:00,25,2.54,8,1,8",
            "2024/7/24 11:00:00,26,5.08,8,1,8",
            "Asia/Tokyo",
        ),
        (
            '"Plot Title: A"\n#,"Date Time, GMT+08:00","Rain, in (LGR S/N: 1)","Temp, °F"',
            "1,07/24/24 09:00:00 AM,0.1,70",
            "2,07/24/24 10:00:00 AM,0.2,70",
            "UTC",
        ),
        (
            "ob_end_time,id,ob_hour_count,prcp_amt,prcp_amt_q,prcp_dur",
            "2024-07-24 01:00,7,1,2.54,1,60",
            "2024-07-24 02:00,7,1,5.08,1,60\n2024-07-24 02:00,7,12,30,1,60",
            "UTC",
        ),
        (
            "Data;Hora UTC;PRECIPITAÇÃO TOTAL (mm);TEMPERATURA",
            "2024/07/24;0100 UTC;2,54;20",
            "2024/07/24;0200 UTC;5,08;20",
            "America/Sao_Paulo",
        ),
        ("stamp;tre200h0;rre150h0", "24.07.2024 01:00;9;2.54", "24.07.2024 02:00;9;5.08", "UTC"),
        ("date,hour,rain", "2024-07-24,00:00-01:00,2.54", "2024-07-24,01:00-02:00,5.08", "UTC"),
        ("time,rain", "2024-07-23 23-00,2.54", "2024-07-24 00-01,5.08", "-01:00"),
        ("time,rain", "2024-07-23 21:00-04:00,2.54", "2024-07-23 22:00-04:00,5.08", "UTC"),
        ("date,hour_beginning,rain", "2024-07-24,0,2.54", "2024-07-24,1,5.08", "UTC"),
        ("date,time,rain", "2024-07-23,23:00,2.54", "2024-07-23,00:00,5.08", "-02:00"),
        ("year,month,day,hour,min,rain", "2024,7,24,6,30,2.54", "2024,7,24,7,30,5.08", "+05:30"),
        (
            "time,temp,flag,rain,flag",
            "2024-07-24 01:00,,M,2.54,",
            "2024-07-24 02:00,9,,5.08,",
            "UTC",
        ),
    ],
)
def test_other_services_layouts_give_the_same_two_hours(areal, header, first, second, zone):
    result = areal(f"{header}\n{first}\n{second}\n", "--gauge", "Alder", f"--timezone={zone}")
    found = {datetime.fromisoformat(at): mm for at, mm in hours(result).items()}
    expected = {datetime(2024, 7, 24, hour, tzinfo=UTC): 2.54 * hour for hour in (1, 2)}
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("PRCP,PRCP_ATTRIBUTES", ["25,W", "300,W", "0,W"], [2.5, 30, 0]),
        ("PRCP,PRCP_ATTRIBUTES", ["2.5,W", "30.0,W", "0.0,W"], [2.5, 30, 0]),
        ("ELEMENT,DATA_VALUE,Q_FLAG", ["PRCP,25,", "PRCP,300,", "PRCP,0,"], [2.5, 30, 0]),
        ("PRCP", [25, 300, 0], [25, 300, 0]),
        ("rain_today", [25, 30, 0], [25, 30, 0]),
        (
            "Rainfall amount (millimetres),Period over which rainfall was measured (days)",
            ["2,1", ",", "40,2", "0,"],
            [2, None, None, 0],
        ),
    ],
)
def test_daily_files_of_other_services(areal, header, cells, expected):
    text = rows(1440, cells, header=f"station,date,{header}")
    assert rain(areal(text)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "rain_mm"), [("rain_rate", 21), ("rain intensity (mm/10min)", 126)]
)
def test_a_rate_that_names_no_time_is_by_the_hour(areal, header, rain_mm):
    text = rows(10, [6, 12, 18, 24, 30, 36], header=f"station,time,{header}")
    assert rain(areal(text)) == [rain_mm]


@pytest.mark.parametrize("label", ["{}", "H{:02}", "{:02}:00"])
def test_a_row_for_each_day_gives_its_24_hours(areal, label):
    header = ",".join(["station,date", *map(label.format, range(1, 25))])
    days = [",".join([f"Alder,2024-07-{day}", *map(str, range(day, day + 24))]) for day in (24, 25)]
    found = hours(areal("\n".join([header, *days])))
    assert list(found.values()) == [*range(24, 48), *range(25, 49)]
    assert max(found) == "2024-07-26T00:00:00+00:00"


@pytest.mark.parametrize(
    ("header", "cells"), [("temperature", [21, 22, 20]), ("rain", ['"01,0020,9,5"'] * 3)]
)
def test_a_column_that_holds_no_rain_is_refused(areal, header, cells):
    assert areal(rows(60, cells, header=f"station,time,{header}")).status == 2


def test_hours_numbered_from_0_and_counts_of_tips_draw_notes(areal):
    text = "station,date,hour,tips\n" + "".join(f"Alder,2024-07-24,{h},1\n" for h in range(24))
    notes = areal(text).err
    assert "--stamped start" in notes
    assert "depth of one tip" in notes


def test_rows_lost_at_a_steady_beat_by_chance_are_no_longer_totals(areal):
    result = areal(rows([10] * 6 + [20] * 6 + [10] * 6, [1, 0] * 9))
    assert rain(result) == [3, None, None, 3]


def test_inspect_knows_a_logger_s_file_and_does_not_sum_totals_that_overlap(
    cli, misreads, tmp_path
):
    (gauge,) = cli("inspect", misreads / "logger.dat", "--format", "json").json["gauges"]
    assert (gauge["gauge"], gauge["total_mm"]) == ("Alder", 12)
    (tmp_path / "sliding.csv").write_text(rows(60, [5, 9, 7], header="station,time,rain_24h"))
    (gauge,) = cli("inspect", tmp_path / "sliding.csv", "--format", "json").json["gauges"]
    assert (gauge["total_mm"], gauge["wettest_mm"]) == (None, 9)


def test_a_file_of_times_and_rain_alone_is_named_for_its_gauge(areal, tmp_path):
    (tmp_path / "alder.csv").write_text("time,rain_mm\n2024-07-24 01:00,4\n")
    assert rain(areal(tmp_path / "alder.csv")) == [4]
    assert "--gauge" in areal("time,rain_mm\n2024-07-24 01:00,4\n").err


def test_each_gauge_of_a_wide_table_may_have_its_own_flags(areal):
    text = "time,Alder,Alder_flag,Birch,Birch_flag\n2024-07-24 01:00,9,bad,1,ok\n"
    assert rain(areal(text + "2024-07-24 02:00,2,suspect,1,bad\n")) == [None, 2]


@pytest.mark.parametrize(
    ("steps", "counts", "expected"),
    [
        (60, [10, 30, 4, 9], [None, 20, 4, 5]),  # reset
        (60, [300, 299.8, 300.1, 305], [None, 0, 0.1, 4.9]),  # drift
        (30, [300, 301, 0, 303, 304, 306], [None, 2, 3]),  # dropout
        ([60, 60, 240, 60], [5, 6, 6, 8], [None, 1, 0, 0, 0, 0, 2]),  # silent while dry
        ([60, 60, 240, 60], [5, 6, 16, 18], [None, 1, None, None, None, None, 2]),
        ([60, 40, 30, 50], [0, 4, 7, 12], [None, 6, 6]),  # shared between hours
    ],
)
def test_a_counter_gives_its_rises(areal, steps, counts, expected):
    assert rain(areal(rows(steps, counts), "--values", "counter")) == pytest.approx(expected)


def test_a_counter_that_is_reset_each_day_is_refused_too(areal):
    day = [0, 0, 1, 3, 4, 4, 4, 4, 9, *[12] * 15]
    assert "--values counter" in areal(rows(60, day * 3)).err


def test_tips_at_one_time_add_up_and_hours_between_tips_are_dry(areal):
    assert rain(areal(rows([5, 0, 180], [0.5, 0.5, 0.2]), "--values", "tips")) == [1, 0, 0, 0.2]


def test_a_gauge_that_changed_its_interval_for_good_still_shows_a_lost_reading(areal):
    steps = [60] * 8 + [10] * 8 + [20] + [10] * 8
    found = rain(areal(rows(steps, [3, 0] * 4 + [1] * 17)))
    assert found == [3, 0] * 4 + [6, None, 6]


def test_the_old_feed_with_no_zone_is_in_taiwan_time(areal):
    station = {
        "locationName": "赤楊",
        "stationId": "Alder",
        "time": {"obsTime": "2024-07-24 09:00:00"},
    }
    station["weatherElement"] = [{"elementName": "RAIN", "elementValue": "4"}]
    feed = json.dumps({"records": {"location": [station]}}) + "\n"
    assert hours(areal(feed)) == {"2024-07-24T09:00:00+08:00": 4}


@pytest.mark.parametrize(
    ("options", "files", "expected"),
    [
        ({"values": "counter"}, [[(60, 100)], [(120, 104)], [(180, 111)]], [None, 4, 7]),
        ({"values": "tips"}, [[(10, 1), (20, 1)], [(50, 1)], [(200, 2)]], [3, 0, 0, 2]),
        ({}, [[(60, 5), (120, "&")], [(180, 90)], [(240, 1)]], [5, None, None, 1]),
        (
            {"duration": "1h"},
            [[(51, 2), (111, 3), (120, 1)], [(171, 4), (185, 1)], [(231, 5)]],
            [2, 3, 4, 5],
        ),
    ],
    ids=["counter", "tips", "carried", "airport"],
)
def test_a_record_that_comes_in_pieces_reads_as_the_whole_would(
    cli, sql, misreads, tmp_path, options, files, expected
):
    flags = [word for key, value in options.items() for word in (f"--{key}", value)]
    inputs = {"gauges": misreads / "one.csv", "basins": misreads / "basin.geojson"}
    for readings in files:
        lines = [f"2024-07-24 {at // 60:02}:{at % 60:02},{value}\n" for at, value in readings]
        (tmp_path / "new.csv").write_text("time,rain\n" + "".join(lines))
        loaded = cli(
            "load", "rain", tmp_path / "new.csv", "--name", "live", "--gauge", "Alder", *flags
        )
        assert loaded.status == 0, loaded.err
        if readings is files[0]:
            floodmark.areal_rain("live", **inputs)
    stored = sql("SELECT rain_mm FROM floodmark.areal_rain ORDER BY observed_at")
    assert [mm for (mm,) in stored] == expected


def test_python_takes_the_same_options_and_refuses_unknown_words(misreads):
    inputs = {
        "gauges": misreads / "one.csv",
        "basins": misreads / "basin.geojson",
        "no_store": True,
    }
    (row,) = floodmark.areal_rain(misreads / "tips.csv", values="tips", **inputs).rows
    assert row.rain_mm == 6
    with pytest.raises(floodmark.InputError, match="Did you mean tips"):
        floodmark.areal_rain(misreads / "tips.csv", values="tip", **inputs)


def test_a_month_keeps_the_rain_that_was_logged_at_a_faster_beat(data):
    readings = read_readings(data / "rain/agencies/usgs_05408480.csv", {})
    lines = (data / "rain/agencies/usgs_05408480.csv").read_text().splitlines()
    june_mm = 25.4 * sum(float(line.split(",")[3]) for line in lines if ",2016-06-" in line)
    assert monthly_totals(readings)[0][8, 0] == pytest.approx(june_mm, abs=0.3)  # from October


def test_inspect_gives_each_gauge_s_total_and_wettest_hour(cli, misreads, data):
    arguments = ("inspect", misreads / "counter_wide.csv", "--values", "counter")
    assert cli(*arguments, "--format", "json").json["gauges"] == [
        {
            "gauge": "Alder",
            "total_mm": 28,
            "wettest_mm": 20,
            "wettest_at": "2024-07-24T03:00:00+00:00",
            "hour_count": 5,
            "missing_hour_count": 1,
        }
    ]
    shown = cli("inspect", data / "rain/agencies/cwa_codis_466920.csv", "--timezone", "+08:00").out
    assert re.search(r"466920 +3,177.90 +71.50 +2021-06-04 15:00\+08:00", shown)


def test_a_steady_logger_that_loses_many_rows_is_read_with_unknown_hours(areal):
    result = areal(rows([10, 10, 20, 10, 10] * 2 + [10] * 6, [2] * 10 + [0, 1] * 3))
    assert rain(result) == [None, None, 3]
    assert "left out 20 mm" in result.err


def test_values_that_look_like_inches_and_state_no_unit_draw_a_note(areal):
    values = [0.01, 0.03, 0, 0.12, 0.02] * 3
    assert "--rain-unit in" in areal(rows(60, values, header="station,time,rain")).err
    assert "--rain-unit" not in areal(rows(60, values)).err
