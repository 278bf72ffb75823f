"""From gauges to alerts, through flood maps that were prepared for design storms."""

import csv
from datetime import UTC, datetime, timedelta

import pytest
import shapely

import floodmark
from alerts.town import NORTH, WEST, depths, text, to_degrees
from floodmark.jobs.scheduled import basins
from floodmark.jobs.scheduled.series import all_series
from floodmark.jobs.warn.scene import read_forecast
from floodmark.store.connection import connect
from scenes import write_raster, write_rows, write_shapes

SCENARIOS = [
    {"basin": "lower", "duration": "3h", "threshold": "150mm", "flood": "long.tif"},
    {"basin": "lower", "duration": "1h", "threshold": 78.8, "flood": "burst.tif"},
]


class Gauges:
    """Two gauges that each speak for half of the basin, and report a file at a time."""

    def __init__(self, site):
        self.site, self.hour, self.count = site, 0, 0
        self.start = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) - timedelta(
            days=1
        )
        folder = site.folder
        (folder / "rain").mkdir()
        rows = [(n, *to_degrees(WEST + x, NORTH - 600)) for n, x in (("w", 1000), ("e", 3000))]
        write_rows(folder / "gauges.csv", ["id", "lon", "lat"], rows)
        corners = [(WEST + x, NORTH - y) for x, y in ((0, 0), (4000, 0), (4000, 1200), (0, 1200))]
        basin = shapely.Polygon([to_degrees(*corner) for corner in corners])
        write_shapes(folder / "basins.geojson", {"lower": basin})
        transform = 100, 0, WEST, 0, -100, NORTH
        write_raster(folder / "burst.tif", depths(A=0.4), transform)
        write_raster(folder / "long.tif", depths(A=(1.2, 3), B=0.5), transform)
        self.configure()

    def configure(self, forecast=None, **settings):
        rain = {"readings": "rain/*.csv", "gauges": "gauges.csv", "basins": "basins.geojson"}
        rain |= {"duration": "1h", "series": "for-model", "linger": "0h", "scenarios": SCENARIOS}
        self.site.configure(forecast or {"inbox": None}, rain=rain | settings)

    def write(self, *hours, again=False):
        """Report some hours: each is one reading for both gauges, or a pair."""
        self.hour -= len(hours) * again
        rows = []
        for readings in hours:
            self.hour += 1
            at = (self.start + timedelta(hours=self.hour)).isoformat()
            pair = readings if isinstance(readings, tuple) else (readings, readings)
            rows += [(n, at, mm) for n, mm in zip("we", pair, strict=True) if mm is not None]
        self.count += 1
        path = self.site.folder / "rain" / f"{self.count}.csv"
        self.site.date(write_rows(path, ["gauge", "time", "rain_mm"], rows), self.count)

    def play(self, *hours, again=False):
        self.write(*hours, again=again)
        return self.site.run()


@pytest.fixture
def gauges(site):
    return Gauges(site)


def test_the_worst_scenario_reached_is_told_until_the_rain_has_eased(site, gauges):
    assert gauges.play(0, 0, 78.7) == []
    assert gauges.play(0, 0, 78.8) == ["A new"]
    assert site.run() == []
    assert gauges.play(80) == ["A changed", "B new"]  # both are reached
    assert gauges.play(0) + gauges.play(0) == []  # 158.8 mm in three hours, then 80
    assert gauges.play(0.5, again=True) == []  # a correction is no further hour
    assert gauges.play(0) == ["A cleared", "B cleared"]

    first, second = site.caps()[:2]
    assert text(first, "info/certainty") == "Possible"
    assert "rainfall scenario" in text(first, "info/headline")
    assert "rests on a scenario" in text(second, "info/description")
    assert "lower had 158.8 mm of rain in the 3 h up to" in text(second, "info/description")
    assert site.sql("SELECT DISTINCT forecast, basis, scenario FROM floodmark.alerts") == [
        ("town/lower", "scenario", "150 mm in 3 h")
    ]
    assert site.sql("SELECT count(*) FROM floodmark.latest_warnings") == [(0,)]


def test_silent_gauges_never_clear_an_alert(site, gauges):
    assert gauges.play(0, 0, 90) == ["A new"]
    for readings in [(0, None)] * 4 + [(-99, -99)] * 3 + [0, 0]:
        assert gauges.play(readings) == []
    assert gauges.play(0) == []  # the first three hours in a row that both gauges saw
    assert gauges.play(0) == ["A cleared"]


def test_gauges_that_report_one_after_the_other_still_clear(gauges):
    gauges.play(0, 0, 90)
    news = [gauges.play((0, None)) + gauges.play((None, 0), again=True) for _ in range(2)]
    assert news == [[], ["A cleared"]]


def test_known_hours_reach_a_threshold_despite_a_gap(gauges):
    assert gauges.play(75, (-99, -99), (75, None)) == ["A new", "B new"]


def test_a_peak_is_neither_missed_between_passes_nor_dropped_at_once(gauges):
    gauges.play(0, 0, 0)
    assert gauges.play(90, 0, 0) == ["A new"]
    gauges.configure(linger="3h")
    assert [gauges.play(0) for _ in range(3)] == [[], [], ["A cleared"]]


def test_a_dry_model_does_not_clear_a_scenario_s_alert(site, gauges):
    gauges.configure({"inbox": "results/*"})
    assert gauges.play(0, 0, 90) == ["A new"]
    assert site.play() + site.play() + site.play() == []


def test_an_unreadable_map_is_reported_and_neither_clears_nor_blocks(site, gauges):
    gauges.play(0, 70, 70, 70)
    site.news()
    (site.folder / "long.tif").write_bytes(b"II*\0 cut short")
    for _ in range(3):
        with pytest.raises(floodmark.InputError, match=r"long\.tif"):
            gauges.play(80)
    assert site.news() == []


def test_a_bad_map_is_found_on_a_dry_day(site, gauges):
    (site.folder / "burst.tif").write_bytes(b"")
    with pytest.raises(floodmark.InputError, match=r"burst\.tif"):
        gauges.play(0)


def test_a_misspelt_basin_is_reported_on_a_dry_day(gauges):
    gauges.configure(scenarios=[SCENARIOS[0] | {"basin": "lowr"}])
    with pytest.raises(floodmark.InputError, match="Did you mean lower"):
        gauges.play(0)


def test_the_series_for_the_model_follows_corrections_and_leaves_unknown_blank(site, gauges):
    tables = {"readings": "rain", "gauges": "gauges.csv", "basins": "basins.geojson"}
    lines = [f'{key} = "{value}"' for key, value in (tables | {"series": "out"}).items()]
    site.config.write_text("\n".join(["[forecast]", 'name = "model"', "[rain]", *lines]))
    gauges.play((10, 20), (-99, -99), (4, None))
    gauges.play((4, 8), again=True)
    with (site.folder / "out" / "lower.csv").open() as file:
        rain_mm = [row["rain_mm"] for row in csv.DictReader(file)]
    assert [float(mm) if mm else None for mm in rain_mm] == pytest.approx([15, None, 6], abs=0.01)


@pytest.mark.parametrize("cell_m", [100, 50], ids=["one grid", "two grids"])
def test_a_larger_map_hides_and_clears_nothing_that_a_smaller_one_floods(site, gauges, cell_m):
    larger = depths(B=(0.5, 3)).repeat(100 // cell_m, 0).repeat(100 // cell_m, 1)
    write_raster(site.folder / "long.tif", larger, (cell_m, 0, WEST, 0, -cell_m, NORTH))
    assert gauges.play(60, 60, 80) == ["B new", "A new"]
    assert site.sql("SELECT landmark_id, scenario FROM floodmark.alerts ORDER BY 1") == [
        ("A", "78.8 mm in 1 h"),
        ("B", "150 mm in 3 h"),
    ]
    sources = "SELECT source FROM floodmark.alert_messages JOIN floodmark.runs USING (run_id)"
    assert site.sql(f"{sources} ORDER BY message_id") == [("long.tif",), ("burst.tif",)]
    assert "80 mm of rain in the 1 h" in text(site.caps()[1], "info/description")
    assert site.sql("SELECT landmark_id FROM floodmark.latest_warnings") == [("B",)]

    assert gauges.play(80) + gauges.play(80) + gauges.play(80) == []
    assert gauges.play(70) + gauges.play(70) == ["A cleared"]
    assert gauges.play(0) + gauges.play(0) == ["B cleared"]


def test_an_alert_follows_the_smaller_map_where_that_is_deeper(site, gauges):
    write_raster(site.folder / "burst.tif", depths(A=2.5), (100, 0, WEST, 0, -100, NORTH))
    severities = "SELECT landmark_id, severity FROM floodmark.alerts ORDER BY 1"
    gauges.play(60, 60, 80)
    assert site.sql(severities) == [("A", "Severe"), ("B", "Minor")]
    assert gauges.play(80) == []
    assert gauges.play(70) == ["A changed"]
    assert site.sql(severities) == [("A", "Moderate"), ("B", "Minor")]


def test_a_map_that_a_larger_one_holds_gets_no_run(site, gauges):
    gauges.play(60, 60, 80)
    assert site.sql("SELECT source FROM floodmark.runs") == [("long.tif",)]


def test_a_smaller_map_adds_no_alert_for_what_the_larger_left_out_of_its_top(site, gauges):
    transform = 100, 0, WEST, 0, -100, NORTH
    write_raster(site.folder / "long.tif", depths(A=(1.2, 5), B=(1.2, 4)), transform)
    write_raster(site.folder / "burst.tif", depths(B=(0.4, 3), C=0.4), transform)
    gauges.configure({"inbox": None, "top": 1})
    assert gauges.play(60, 60, 80) == ["A new"]


def test_a_map_that_could_not_be_read_leaves_doubt_and_is_tried_again(site, gauges, monkeypatch):
    def read(session, path, *rest):
        if path.name == "long.tif":
            raise floodmark.InputError("long.tif cannot be read: Input/output error.")
        return read_forecast(session, path, *rest)

    gauges.play(0, 0, 70)
    with monkeypatch.context() as patch:
        patch.setattr(basins, "read_forecast", read)
        with pytest.raises(floodmark.InputError, match=r"long\.tif"):
            gauges.play(90)
    assert site.news() == ["A new"]  # by the lesser map
    with connect() as connection:
        assert all_series(connection, 3600)[0].has_failed
    assert site.run() == ["A changed", "B new"]
