"""Gauges that fail but go on reporting, through the scheduled job."""

import csv
import re
import shutil
from datetime import UTC, datetime, timedelta

import pytest
import shapely

import floodmark
from alerts.town import NORTH, WEST, depths, text, to_degrees
from scenes import write_raster, write_rows, write_shapes


class Storm:
    """Hands the job some hours at a time, and keeps the hour at which each news was told."""

    def __init__(self, site, ids, basin, scenarios, **settings):
        self.site, self.ids, self.hour, self.told = site, ids, -1, {}
        self.start = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) - timedelta(
            days=8
        )
        (site.folder / "rain").mkdir()
        listed = []
        for landmark, (duration, threshold) in scenarios.items():
            flood = f"{landmark}.tif"
            write_raster(
                site.folder / flood, depths(**{landmark: 0.4}), (100, 0, WEST, 0, -100, NORTH)
            )
            listed.append(
                {"basin": basin, "duration": duration, "threshold": threshold, "flood": flood}
            )
        rain = {"readings": "rain/*.csv", "gauges": "gauges.csv", "basins": "basins.geojson"}
        site.configure({"inbox": None}, rain=rain | {"scenarios": listed} | settings)

    def play(self, *hours):
        rows = []
        for readings in hours:
            self.hour += 1
            rows.append([(self.start + timedelta(hours=self.hour)).isoformat(), *readings])
        path = write_rows(self.site.folder / "rain" / f"{self.hour}.csv", ["time", *self.ids], rows)
        self.site.date(path, self.hour / 10)
        news = self.site.run()
        self.told |= {one: self.hour for one in news if one not in self.told}
        return news


@pytest.mark.parametrize("stuck_from", [None, 36, 67])
def test_morakot_with_a_stuck_gauge_alerts_in_time_and_clears_no_earlier(site, data, stuck_from):
    shutil.copy(data / "rain/tsengwen_gauges.csv", site.folder / "gauges.csv")
    shutil.copy(data / "rain/tsengwen_basin.geojson", site.folder / "basins.geojson")
    header, *rows = csv.reader(
        (data / "rain/tsengwen_morakot_2009_hourly.csv").read_text().splitlines()
    )
    for row in rows[stuck_from:] if stuck_from else ():
        row[header.index("C1O850")] = 0
    hours = [row[1:] for row in rows]
    storm = Storm(site, header[1:], "曾文溪", {"A": ("24h", 650), "B": ("6h", 250)})
    for last in (65, 66, 68, 69, 73, 74, 76, 77, 78, 92, 93, 94, 115, 116, 117, 118):
        storm.play(*hours[storm.hour + 1 : last + 1])

    # The sound record's totals reach 250 mm in hours 66 to 73, and 650 mm in hours 69 to 89. An
    # all-clear follows after three hours of `linger` and two that count.
    assert (storm.told["B new"], storm.told["A new"]) == (66, 69)
    # The median of C1O850's neighbours stays above zero from hour 94, but for 116 and 118.
    cleared = storm.told["B cleared"], storm.told["A cleared"]
    assert cleared == ((118, 118) if stuck_from else (78, 94))


@pytest.fixture
def three(site):
    """Gauges that each speak for a third of the basin, with 60 mm in an hour as the threshold."""
    rows = [
        (n, *to_degrees(WEST + x, NORTH - 600))
        for n, x in zip("wme", (500, 1500, 2500), strict=True)
    ]
    write_rows(site.folder / "gauges.csv", ["id", "lon", "lat"], rows)
    corners = [(WEST + x, NORTH - y) for x, y in ((0, 0), (3000, 0), (3000, 1200), (0, 1200))]
    write_shapes(
        site.folder / "basins.geojson",
        {"lower": shapely.Polygon([to_degrees(*c) for c in corners])},
    )
    return lambda scenario=("1h", 60), **settings: Storm(
        site, "wme", "lower", {"A": scenario}, linger="0h", **settings
    )


@pytest.mark.parametrize("dead_mm", [0, 7])
def test_a_dead_gauge_holds_the_all_clear_only_while_its_neighbours_are_wet(three, dead_mm):
    storm = three(min_coverage=0.5 if dead_mm == 0 else 1)
    assert storm.play(*[(dead_mm, 1, 2)] * 3, (dead_mm, 70, 72)) == ["A new"]
    assert [storm.play((dead_mm, 2, 1)) for _ in range(3)] == [[]] * 3
    assert [storm.play((dead_mm, 0, 0)) for _ in range(2)] == [[], ["A cleared"]]


def test_a_silent_gauge_holds_the_all_clear_only_while_its_neighbours_are_wet(three):
    storm = three()
    assert storm.play((70, 70, 72)) == ["A new"]
    assert [storm.play(("", 2, 1)) for _ in range(3)] == [[]] * 3
    assert [storm.play(("", 0, 0)) for _ in range(2)] == [[], ["A cleared"]]


def test_a_gauge_that_may_only_be_late_is_waited_for(three):
    storm = three()
    assert storm.play((200, 0, 0)) == ["A new"]
    assert [storm.play(("", 0, 0)) for _ in range(4)] == [[], [], [], ["A cleared"]]


@pytest.mark.parametrize("others", [("", 0), (0, 0)], ids=["silent", "stuck"])
def test_one_sound_neighbour_does_not_prove_a_silent_gauge_dry(three, others):
    storm = three()
    assert storm.play((70, 0 if others == (0, 0) else 70, 72)) == ["A new"]
    assert [storm.play(("", *others)) for _ in range(6)] == [[]] * 6


def test_gauges_that_a_local_storm_missed_do_not_hold_the_all_clear(three):
    storm = three(("2h", 20))
    assert storm.play((35, 0, 0), (36, 0, 0)) == ["A new"]
    assert [storm.play((0, 0, 0)) for _ in range(3)] == [[], [], ["A cleared"]]


def test_a_total_that_a_dead_gauge_could_carry_over_the_threshold_clears_nothing(three):
    storm = three(("6h", 100))
    assert storm.play(*[(0, 0, 0)] * 6, (0, 20, 20), (0, 90, 90)) == ["A new"]
    # After five hours 90 mm are left in the total, but a third of the basin is a guess.
    assert [storm.play((0, 0, 0)) for _ in range(7)] == [[]] * 6 + [["A cleared"]]


@pytest.mark.parametrize("others", ["&", 0, 15])
def test_carried_rain_counts_towards_a_total_that_holds_its_hours(site, three, others):
    storm = three(("4h", 120))
    storm.play((1, 1, 1), *[("&", others, others)] * 3)
    last = {"&": (120, 120, 120), 0: (363, 0, 0), 15: (243, 15.5, 15.5)}[others]
    assert storm.play(last) == ["A new"]
    rain_mm = re.search(r"had ([\d.]+) mm", text(site.caps()[0], "info/description"))[1]
    assert float(rain_mm) == pytest.approx(120.7, abs=0.8)


def test_carried_rain_is_no_cloudburst_and_no_proof_of_a_dry_hour(three):
    storm = three()
    assert storm.play((1, 1, 1), *[("&", "&", "&")] * 3, (120, 120, 120)) == []
    assert storm.play((70, 70, 70)) == ["A new"]
    assert storm.play(*[("&", 0, 0)] * 3, (90, 0, 0)) + storm.play((0, 0, 0)) == []


def test_a_counter_s_rise_over_an_outage_counts_too(three):
    storm = three(("4h", 120), values="counter")
    assert storm.play((5, 5, 5), (6, 6, 6), *[("", "", "")] * 3, (130, 130, 130)) == ["A new"]


def test_a_suspect_gauge_can_be_kept(three):
    assert three(suspect="keep").play((0, 70, 72)) == []


@pytest.mark.parametrize(("readings", "says_so"), [((200, 1, 2), True), ((300, 61, 62), False)])
def test_an_alert_says_so_if_it_rests_on_a_lone_spike(site, three, readings, says_so):
    assert three().play(readings) == ["A new"]
    assert site.sql("SELECT gauge_id, reason FROM floodmark.rain_suspects") == [("w", "spike")]
    assert ("w read 200 mm" in text(site.caps()[0], "info/description")) == says_so
    assert ("spike" in text(site.caps()[0], "info/description")) == says_so


def test_the_flags_for_readings_are_keys_of_the_config(site, three):
    storm = three(values="counter", where="kind=rain", date_order="dmy", hour_column="slot")
    lines = [
        (f"{storm.start:%d/%m/%Y}", hour, gauge, kind, mm)
        for hour, rain_mm in ((1, 500), (2, 561))
        for gauge in "wme"
        for kind, mm in (("rain", rain_mm), ("wind", 3))
    ]
    site.date(
        write_rows(site.folder / "rain/1.csv", ["date", "slot", "gauge", "kind", "value"], lines)
    )
    assert site.run() == ["A new"]


def test_a_basin_s_series_never_replaces_an_input(site, three):
    storm = three(series=".")
    write_shapes(
        site.folder / "basins.geojson",
        {
            "lower": shapely.box(120.5, 22.49, 120.53, 22.5),
            "gauges": shapely.box(120.53, 22.49, 120.55, 22.5),
        },
    )
    before = (site.folder / "gauges.csv").read_bytes()
    with pytest.raises(floodmark.InputError, match="would replace"):
        storm.play((1, 2, 3))
    assert (site.folder / "gauges.csv").read_bytes() == before
