import json
from datetime import datetime, timedelta

import numpy as np
import pytest
import rasterio

import floodmark
from floodmark.jobs.rain import records
from floodmark.jobs.session import Session
from floodmark.rain.territory import Thiessen

MIDNIGHT = datetime.fromisoformat("2024-07-24T00:00+08:00")


def at(hours):
    return MIDNIGHT + timedelta(hours=hours)


@pytest.fixture
def strip(tmp_path, database):
    """Two gauges whose Thiessen weights are 0.3 and 0.7."""
    (tmp_path / "pair.csv").write_text("id,name,x,y\na,'; DROP,100,100\nb,北寮,500,100\n", "utf-8")
    (tmp_path / "strip.csv").write_text(
        'name,wkt\nstrip,"POLYGON ((0 0, 1000 0, 1000 200, 0 200, 0 0))"\n'
    )
    return {"gauges": tmp_path / "pair.csv", "basins": tmp_path / "strip.csv"}


@pytest.fixture
def write(tmp_path):
    def write(*rows):
        lines = [f"{gauge},{at(hours).isoformat()},{mm}" for gauge, hours, mm in rows]
        (tmp_path / "new.csv").write_text("\n".join(["gauge,time,rain", *lines]))
        return tmp_path / "new.csv"

    return write


@pytest.fixture
def load(cli, write, database):
    def load(*rows):
        return cli("load", "rain", write(*rows), "--name", "live", "--format", "json").json

    return load


@pytest.fixture
def series(sql):
    query = "SELECT rain_mm FROM floodmark.areal_rain ORDER BY observed_at"
    return lambda: [mm for (mm,) in sql(query)]


def test_loaded_names_stand_for_files_and_fill_the_views(cli, sql, strip, load, cases):
    cli("load", "gauges", strip["gauges"], "--crs", "local")
    cli("load", "basins", strip["basins"], "--crs", "local")
    cli("load", "variogram", cases / "kriging/power.json")
    load(("a", 1, 10), ("b", 1, 20), ("b", 2, 5))
    names = ("--gauges", "pair", "--basins", "strip", "--variogram", "power")
    rows = cli("rain", "areal", "live", *names, "--format", "json").json["rows"]
    assert [(row["observed_at"], row["rain_mm"]) for row in rows] == [
        ("2024-07-24T01:00:00+08:00", 17),
        ("2024-07-24T02:00:00+08:00", 5),
    ]
    sql("SET ROLE floodmark_analyst")
    assert sql("SELECT gauge_id, name, x FROM floodmark.gauges ORDER BY 1") == [
        ("a", "'; DROP", 100),
        ("b", "北寮", 500),
    ]
    assert sql(
        """SELECT basin, observed_at, rain_mm, variance_mm2, gauge_count, ST_Area(local_geom)
           FROM floodmark.areal_rain ORDER BY 2"""
    ) == [("strip", at(1), 17, rows[0]["variance_mm2"], 2, 2e5), ("strip", at(2), 5, 0, 1, 2e5)]
    assert sql(
        "SELECT silent_gauge_ids, gauge_id, weight FROM floodmark.rain_weights ORDER BY 1, 2"
    ) == [([], "a", pytest.approx(0.3)), ([], "b", pytest.approx(0.7)), (["a"], "b", 1)]
    assert sql("SELECT name, scaled FROM floodmark.variograms") == [("power", True)]


def test_loading_twice_is_harmless_and_a_correction_touches_only_its_hour(sql, strip, load, series):
    rows = [(gauge, hour, 10) for gauge in "ab" for hour in (1, 2, 3)]
    assert load(*rows)["changed_count"] == 6
    floodmark.areal_rain("live", **strip, crs="local")
    versions = "SELECT key FROM floodmark.areal_rain ORDER BY observed_at"
    before = sql(versions)
    assert load(*rows)["changed_count"] == 0
    assert sql(versions) == before
    assert load(("b", 2, 20))["touched_hour_count"] == 1
    assert series() == [10, 17, 10]
    assert sql(versions)[::2] == before[::2]


def test_a_blank_keeps_a_reading_and_a_code_or_an_impossible_value_withdraws_it(
    sql, strip, load, series
):
    load(*[(gauge, hour, mm) for gauge, mm in (("a", 10), ("b", 20)) for hour in (1, 2, 3)])
    floodmark.areal_rain("live", **strip, crs="local")
    load(("b", 1, ""), ("b", 2, -99), ("b", 3, 900))
    assert series() == [17, 10, 10]
    assert sql(
        """SELECT status, rain_mm, reported_mm FROM floodmark.rain_readings
           WHERE gauge = 'b' ORDER BY observed_at"""
    ) == [("ok", 20, 20), ("missing", None, None), ("impossible", None, 900)]


def test_a_refused_file_changes_nothing(cli, sql, load, write):
    load(("a", 1, 10))
    bad = write(("a", 1, 5), ("a", 2, "wet"))
    assert cli("load", "rain", bad, "--name", "live", "--strict").status == 2
    assert sql("SELECT rain_mm FROM floodmark.rain_readings") == [(10,)]


def test_ten_minute_files_complete_an_hour_one_by_one(strip, load, series):
    load(("a", 1 / 6, 1), ("a", 2 / 6, 1), ("a", 3 / 6, 1), ("a", 4 / 6, 1))
    floodmark.areal_rain("live", **strip, crs="local")
    load(("a", 1, 1))
    assert series() == [None]
    load(("a", 5 / 6, 2))
    assert series() == [7]


def test_a_file_stands_for_itself_and_its_correction_replaces_it(strip, write, series, sql):
    for _ in range(2):
        floodmark.areal_rain(write(("a", 1, 10), ("b", 1, 20)), **strip, crs="local")
    assert series() == [17]
    floodmark.areal_rain(write(("a", 1, 4)), **strip, crs="local")
    assert series() == [4]
    assert sql("SELECT count(*) FROM floodmark.rain_readings") == [(1,)]


def test_each_outage_pattern_is_solved_once_for_good(strip, monkeypatch):
    first = floodmark.rain_weights(**strip, crs="local", all_outages=True)
    monkeypatch.setattr(Thiessen, "weights", None, raising=False)
    assert floodmark.rain_weights(**strip, crs="local", all_outages=True) == first
    assert [row.without for row in first.basins] == [[], ["a"], ["b"]]


def test_rolling_totals_count_missing_hours_in_python_and_in_sql(sql, strip, load):
    with Session() as session:
        assert records.follow(session, "live", **strip, options={"crs": "local"}) is None
    load(("a", 1, 1), ("a", 2, 2), ("a", 3, 4))
    with Session() as session:
        followed = records.follow(session, "live", **strip, options={"crs": "local"})
    load(("b", 6, 8))
    with Session() as session:
        connection = session.connection

        def total(hours, until):
            (found,) = records.rolling_totals(connection, followed, hours, at(until))
            return found.known_mm, found.missing_hours, found.least_coverage

        hours = [row.rain_mm for row in records.hourly_series(connection, followed)]
        assert hours == [1, 2, 4, None, None, 8]
        assert records.latest_hour(connection, followed) == at(6)
        assert [total(3, 3), total(5, 6.5), total(2, 9)] == [(7, 0, 0.3), (14, 2, 0), (0, 2, 0)]
    query = """SELECT hours, rain_mm, known_mm, missing_hours FROM floodmark.rain_totals
               WHERE observed_at = %s ORDER BY hours"""
    assert sql(query, at(3))[:3] == [(1, 4, 4, 0), (3, 7, 7, 0), (6, None, 7, 3)]
    assert sql(query, at(6))[2:] == [(6, None, 15, 2), (12, None, 15, 8), (24, None, 15, 20)]
    assert sql(query, at(5))[0] == (1, None, None, 1)


def test_a_series_follows_its_terrain_until_that_is_gone(cli, strip, load, write, series, tmp_path):
    terrain, transform = tmp_path / "dem.tif", rasterio.Affine(100, 0, -50, 0, -200, 200)
    with rasterio.open(terrain, "w", "GTiff", 11, 1, 1, transform=transform, dtype="int16") as dem:
        dem.write(np.array([[0, 0, 25, 75, 90, 100, 0, 0, 0, 0, 0]]), 1)  # Half-way up at x = 250.
    load(("a", 1, 10), ("b", 1, 20))
    floodmark.areal_rain("live", **strip, crs="local", method="height-balance", terrain=terrain)
    load(("a", 2, 0), ("b", 2, 10))
    assert series() == pytest.approx([17.5, 7.5])
    terrain.unlink()
    loaded = cli("load", "rain", write(("a", 2, 30)), "--name", "live")
    assert (loaded.status, series()) == (0, [])
    assert "was dropped" in loaded.err


def test_a_load_belongs_to_the_transaction_of_its_caller(sql, write):
    with Session() as session:
        records.load_readings(session.connection, write(("a", 1, 10)), "live", {})
        session.connection.rollback()
    assert sql("SELECT * FROM floodmark.rain_readings") == []


def test_feeds_every_ten_minutes_give_clock_hours_and_never_sliding_ones(strip, tmp_path):
    for hours, past_hour_mm in ((5 / 6, 50), (1, 6), (7 / 6, 70)):
        totals = {"Past10Min": {"Precipitation": 1}, "Past1hr": {"Precipitation": past_hour_mm}}
        time = {"DateTime": at(hours).isoformat()}
        station = {"StationId": "a", "ObsTime": time, "RainfallElement": totals}
        (tmp_path / "feed.json").write_text(json.dumps({"records": {"Station": [station]}}))
        with Session() as session:
            records.load_readings(session.connection, tmp_path / "feed.json", "live", {})
            followed = records.follow(session, "live", **strip, options={"crs": "local"})
            rows = records.hourly_series(session.connection, followed)
            latest = records.latest_hour(session.connection, followed)
    assert [(row.observed_at, row.rain_mm) for row in rows] == [(at(1), 6), (at(2), None)]
    assert latest == at(1)
