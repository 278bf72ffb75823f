"""What an operator changes while alerts are open, under cron and with the scene kept in memory."""

import os

import pytest
import shapely

from alerts.town import NORTH, WEST, depths, text, to_degrees
from floodmark.jobs.memory import Memory
from floodmark.jobs.scheduled import job
from floodmark.jobs.session import Session
from scenes import write_rows, write_shapes


@pytest.fixture(autouse=True)
def _one_memory(site, monkeypatch):
    """Have every pass go on with the last one's scene, as ``--watch`` does."""
    memory = Memory()
    monkeypatch.setattr(job, "Session", lambda database: Session(database, memory=memory))
    site.configure(alerts={"clear_after": 1})


def list_rows(site, *rows, header=("id", "name", "lon", "lat")):
    """List landmarks, each at the place of the town's A, B or C. The file is not a fresh one."""
    rows = [(*row[:-1], *site.position(row[-1])) for row in rows]
    os.utime(write_rows(site.folder / "schools.csv", header, rows), (1e9, 1e9))


def test_a_row_with_no_id_neither_doubles_the_alerts_nor_strands_them(site):
    rows = [("A", "School A", "A"), ("B", "School B", "B")]
    list_rows(site, *rows)
    assert site.play(A=(0.5, 3), B=0.5) == ["A new", "B new"]
    list_rows(site, *rows, ("", "A tent", "C"))  # so that no landmark has an id
    assert site.play(A=(0.5, 3), B=0.5, C=0.5) == ["3 new"]
    assert site.play(A=(0.5, 3), C=0.5) == ["B cleared"]
    list_rows(site, *rows, ("C", "A tent", "C"))
    assert site.play(A=(0.5, 3), C=1.5) == ["C changed"]
    assert site.play() == ["A cleared", "C cleared"]


def test_a_landmark_that_is_moved_to_other_water_is_told_of_again(site):
    list_rows(site, ("A", "The shelter", "A"))
    assert site.play(A=0.5, B=0.5) == ["A new"]
    list_rows(site, ("A", "The shelter", "B"))
    assert site.play(A=0.5, B=0.5) + site.play(A=0.5, B=0.5) == ["A changed"]
    (place,) = site.sql("SELECT ST_X(geom), ST_Y(geom) FROM floodmark.alerts")
    assert place == pytest.approx(site.position("B"), abs=1e-6)
    ring = [point.split(",")[::-1] for point in text(site.caps()[-1], "info/area/polygon").split()]
    pool = shapely.Point(to_degrees(WEST + 2050, NORTH - 800))
    assert shapely.Polygon([tuple(map(float, point)) for point in ring]).contains(pool)
    assert site.play(A=0.5) == []  # ground that it warned of is still wet
    assert site.play() == ["A cleared"]


def test_a_new_name_or_a_few_metres_wait_for_the_next_message(site):
    assert site.play(A=0.5) == ["A new"]
    x, y = site.position("A")
    write_rows(
        site.folder / "schools.csv", ["id", "name", "lon", "lat"], [("A", "Hall", x + 1e-4, y)]
    )
    assert site.play(A=0.5) == []
    assert site.play(A=1.5) == ["A changed"]
    assert "Hall" in text(site.caps()[-1], "info/headline")


def test_a_digest_that_picks_the_second_of_two_twins_still_alerts(site):
    site.configure({"digest": 1})
    rows = [("Hall", "office", "A"), ("Hall", "shelter", "A")]
    list_rows(site, *rows, header=("name", "kind", "lon", "lat"))
    assert site.play(A=0.5) == ["1 new"]


@pytest.mark.parametrize("change", [{"radius": "60m"}, {"barriers": "river.geojson"}])
def test_water_that_no_longer_counts_for_a_landmark_is_not_dry(site, change):
    ends = [to_degrees(WEST + east, NORTH - 650) for east in (-1000, 5000)]
    write_shapes(site.folder / "river.geojson", {"river": shapely.LineString(ends)})
    list_rows(site, ("A", "School A", "A"))
    assert site.play(A=0.5) == ["A new"]
    site.configure(change, {"clear_after": 1})
    assert site.play(A=0.5) == []
    assert site.sql("SELECT warning_count FROM floodmark.runs ORDER BY run_id") == [(1,), (0,)]
    assert site.play(depths()) == ["A cleared"]
