import csv
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from matplotlib import image

import floodmark
from floodmark.rain.hours import Clock, Hours
from floodmark.rain.suspects import find_suspects
from scenes import write_rows

NAN = np.nan
START = datetime(2024, 7, 24, tzinfo=UTC)


def found(*columns, km=None):
    """The first gauge's suspect hours, for gauges in a line that are 5 km apart."""
    rain_mm = np.array(columns, float).T
    xy = np.column_stack(
        [np.array(km or np.arange(len(columns)) * 5) * 1000.0, np.zeros(len(columns))]
    )
    hours = Hours(range(len(columns)), np.arange(len(rain_mm)) * 3600, rain_mm, Clock(3600, 0), UTC)
    return [
        (s.at_s // 3600, s.reason, s.is_left_out) for s in find_suspects(hours, xy) if s.gauge == 0
    ]


def test_zeros_are_stuck_once_the_neighbours_median_sums_to_30_mm():
    stuck = [(hour, "stuck_at_zero", True) for hour in (1, 4)]
    own, wet = [1, 0, 0, NAN, 0, 2, 0], [9, 10, 0, 8, 20, 9, 25]
    assert found(own, wet, wet) == stuck
    assert found(own, wet, [9, 10, 0, 8, 19.9, 9, 25]) == []
    assert found(own, wet, wet, km=[0, 5, 20.1]) == []


def test_neighbours_are_the_nearest_five_that_reported_in_each_hour():
    wet, dry, silent = [30, 30], [0, 0], [NAN, 0]
    assert found(dry, silent, silent, dry, wet, wet, wet, dry, km=list(range(8))) == [
        (0, "stuck_at_zero", True)
    ]


def test_a_value_is_stuck_from_its_fourth_hour_if_another_gauge_can_stand_in():
    other = [1, 2, 3, 0, 0, 1]
    assert found([5] * 5 + [6], other) == [(hour, "stuck_on_value", True) for hour in (3, 4)]
    assert found([4.9] * 6, other) == []
    assert found([5] * 4) == found([5] * 4, [8] * 4) == [(3, "stuck_on_value", False)]


def test_a_gauge_stuck_on_a_value_does_not_make_its_dry_neighbour_look_stuck():
    assert found([0] * 24, [7] * 24, [0] * 24) == []


def test_a_spike_does_not_make_its_dry_neighbours_look_stuck():
    assert found([0, 0], [200, 0], [0, 0]) == []


def test_a_spike_is_40_mm_and_over_four_times_every_neighbour_and_still_counts():
    assert found([41, 39, 41], [10, 0, 11], [0, 0, 1]) == [(0, "spike", False)]


@pytest.fixture
def morakot(data, tmp_path):
    def morakot(stuck=None, first_row=0, **options):
        text = (data / "rain/tsengwen_morakot_2009_hourly.csv").read_text()
        header, *rows = csv.reader(text.splitlines())
        for row in rows[first_row:] if stuck else ():
            row[header.index(stuck)] = "0"
        return floodmark.areal_rain(
            write_rows(tmp_path / "morakot.csv", header, rows),
            gauges=data / "rain/tsengwen_gauges.csv",
            basins=data / "rain/tsengwen_basin.geojson",
            no_store=True,
            **options,
        )

    return morakot


def test_morakot_has_no_suspect_and_nine_of_its_gauges_are_caught_when_stuck(morakot, data):
    assert morakot().suspects == []
    ids = [
        row.split(",")[0]
        for row in (data / "rain/tsengwen_gauges.csv").read_text("utf-8").split()[1:]
    ]
    caught = {id_: [(s.gauge_id, s.reason) for s in morakot(id_, 40).suspects] for id_ in ids}
    assert sum(suspects == [(id_, "stuck_at_zero")] for id_, suspects in caught.items()) == 9
    assert caught["C0M530"] == caught["C1O950"] == []  # They have under two neighbours.


def test_neighbours_stand_in_for_a_stuck_gauge_unless_it_is_kept(morakot, tmp_path):
    dropped = morakot("C1O850", 36, plot=tmp_path / "stuck.png")
    kept = morakot("C1O850", 36, suspect="keep")
    assert sum(row.rain_mm for row in kept.rows) == pytest.approx(1307, abs=0.5)
    assert sum(row.rain_mm for row in dropped.rows) == pytest.approx(1520, rel=0.02)
    assert dropped.rows[70].coverage < kept.rows[70].coverage == 1
    for result in dropped, kept:
        assert any("C1O850" in note and "stuck at zero" in note for note in result.notes)
    is_red = (
        np.abs(image.imread(tmp_path / "stuck.png")[..., :3] - [0.7, 0.09, 0.17]).max(axis=2) < 0.05
    )
    assert is_red.sum() > 200


def test_a_period_is_judged_by_the_whole_record(morakot):
    late = morakot("C1O850", 36, since="2009-08-10 22:00")
    assert [row.gauge_count for row in late.rows] != [11] * 3


def test_two_of_emilia_romagna_s_readings_are_suspect(data, tmp_path):
    (tmp_path / "basin.csv").write_text('wkt\n"POLYGON ((11 44.2, 11.5 44.2, 11.5 44.6, 11 44.2))"')
    result = floodmark.areal_rain(
        data / "rain/emilia_romagna_2022_hourly.csv",
        gauges=data / "rain/emilia_romagna_gauges.csv",
        basins=tmp_path / "basin.csv",
        no_store=True,
    )
    assert [(s.reason, s.hour_count) for s in result.suspects] == [("stuck_at_zero", 2)]


@pytest.fixture
def live(cli, sql, tmp_path):
    """Three gauges of equal weight. Each call loads some hours, and gives the stored series."""
    (tmp_path / "gauges.csv").write_text("id,x,y\na,500,50\nb,1500,50\nc,2500,50\n")
    (tmp_path / "strip.csv").write_text('wkt\n"POLYGON ((0 0, 3000 0, 3000 100, 0 100, 0 0))"')

    def load(hours, *flags):
        rows = [((START + timedelta(hours=hour)).isoformat(), *mm) for hour, mm in hours.items()]
        path = write_rows(tmp_path / "new.csv", ["time", "A", "B", "C"], rows)
        loaded = cli("load", "rain", path, "--name", "live", "--duration", "1h", *flags)
        assert loaded.status == 0, loaded.err
        load.notes = loaded.err
        query = "SELECT rain_mm FROM floodmark.areal_rain WHERE rain_mm >= 0 ORDER BY observed_at"
        return pytest.approx([mm for (mm,) in sql(query)])

    load({0: (3, 3, 3)})
    floodmark.areal_rain(
        "live", gauges=tmp_path / "gauges.csv", basins=tmp_path / "strip.csv", crs="local"
    )
    return load


def test_a_record_mends_earlier_hours_once_a_gauge_is_known_to_be_stuck(live, sql):
    assert live({1: (0, 18, 18)}) == [3, 12]
    assert live({2: (0, 12, 12)}) == [3, 18, 12]
    assert "stuck at zero" in live.notes
    sql("SET ROLE floodmark_analyst")
    assert sql(
        "SELECT gauge_id, reason, neighbours_mm, left_out FROM floodmark.rain_suspects ORDER BY key"
    ) == [
        ("a", "stuck_at_zero", 18, True),
        ("a", "stuck_at_zero", 12, True),
    ]
    flagged = (
        "SELECT gauge, rain_mm, suspect FROM floodmark.rain_readings WHERE suspect IS NOT NULL"
    )
    assert sql(flagged) == [("A", 0, "stuck_at_zero")] * 2
    assert live({2: (0, 12, 12)}, "--suspect", "keep") == [3, 12, 8]
    assert live({2: (0, 12, 12)}, "--suspect", "drop") == [3, 18, 12]
    assert live({2: (0, 6, 6)}) == [3, 12, 4]  # A correction clears the gauge again.
    assert sql(flagged) == []


def test_a_gauge_stays_stuck_for_longer_than_a_load_looks_back(live):
    live({1: (0, 30, 30)})
    live({500: (0, 3, 3)})
    assert live({1000: (0, 6, 6)}) == [3, 30, 3, 6]
    assert live({2000: (0, 9, 9)}) == [3, 30, 3, 6, 9]
