"""CAP messages: valid against the schema, and against the rules that the schema misses."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import shapely
from lxml import etree
from pyproj import Geod

from alerts.town import CAP, NORTH, WEST, depths, text, to_degrees
from floodmark.alerts.outline import cap_polygons
from floodmark.geometry.crs import WGS84, Crs
from floodmark.geometry.grid import Grid
from scenes import drawn

HOSTILE = "<b>]]>&amp;'; DROP {name}\x1b[31m\u202e\n" + "長" * 200


def shapes_of(polygons):
    """Read CAP polygons, checking each of the rules for them."""
    rings = [[tuple(map(float, p.split(",")))[::-1] for p in one.split()] for one in polygons]
    assert 0 < sum(map(len, rings)) <= 100
    for ring in rings:
        assert len(ring) >= 4
        assert ring[0] == ring[-1]
        assert shapely.Polygon(ring).is_valid
        assert all(abs(lon) <= 180 and abs(lat) <= 90 for lon, lat in ring)
    return shapely.union_all([shapely.Polygon(ring) for ring in rings])


@pytest.fixture
def every_kind(site, cli):
    """An Alert, an Update, an all-clear and a Cancel, with every option in use."""
    town = shapely.box(*to_degrees(WEST, NORTH - 1200), *to_degrees(WEST + 4000, NORTH))
    (site.folder / "towns.csv").write_text(
        f'name,code,wkt\n林邊鄉,09007010,"{town.wkt}"\n', "utf-8"
    )
    site.list_landmarks("ABC", names={"B": HOSTILE})
    site.configure(
        {"districts": "towns.csv", "name": "林邊 v1.0"},
        {
            "languages": ["zh_tw", "en"],
            "clear_after": 1,
            "sender_name": "Floods & Drains",
            "base_url": "https://example.org/cap/",
            "instruction": {"en": "Move upstairs."},
            "event_codes": {"profile:CAP-TWP:Event:1.0": "Flood"},
            "geocodes": {"Taiwan_Geocode_103": "code"},
        },
    )
    site.play(A=(0.5, 3), B=0.5)
    site.play(A=(1.5, 3), B=0.5)
    site.play(B=0.5)
    cli("alerts", "cancel", site.config, "--all", "--note", HOSTILE)
    return site.caps()


def test_every_kind_of_message_is_valid_against_the_schema(every_kind, data):
    schema = etree.XMLSchema(etree.parse(data / "cap" / "CAP-v1.2.xsd"))
    for cap in every_kind:
        schema.assertValid(cap)


def test_every_kind_of_message_keeps_the_rules_that_the_schema_misses(every_kind, site):
    kinds = [text(cap, "msgType") for cap in every_kind]
    assert kinds == ["Alert", "Alert", "Update", "Update", "Cancel"]
    cited = [",".join(text(c, tag) for tag in ("sender", "identifier", "sent")) for c in every_kind]
    assert [text(cap, "references") for cap in every_kind] == [
        *(None, None, cited[0], f"{cited[0]} {cited[2]}", cited[1])
    ]
    sent = [datetime.fromisoformat(text(cap, "sent")) for cap in every_kind]
    assert sent[0] < sent[2] < sent[3]
    for cap in every_kind:
        assert re.fullmatch(r"[\w-]+", text(cap, "identifier"), re.ASCII)
        assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\+08:00", text(cap, "sent"))
        assert text(cap, "status") == "Exercise"
        chinese, english = cap.findall("c:info", CAP)
        assert (text(chinese, "language"), text(english, "language")) == ("zh-TW", "en")
        assert text(chinese, "headline").startswith("【演習")
        assert text(english, "headline").startswith("EXERCISE")
        for info in (chinese, english):
            assert len(text(info, "headline")) < 140
            assert text(info, "expires") > text(cap, "sent")
            assert text(info, "web") == f"https://example.org/cap/{text(cap, 'identifier')}.cap"
            assert text(info, "eventCode/value") == "Flood"
            is_all_clear = text(info, "responseType") == "AllClear"  # while B's is in force
            assert text(info, "area/geocode/value") == (None if is_all_clear else "09007010")
            assert not re.search("[\x1b\u202e\n]", text(info, "description"))
    assert "<b>]]>&amp;'; DROP {name}" in text(every_kind[1], "info/description")
    assert "School A南方約 200 公尺" in text(every_kind[0], "info/description")
    assert every_kind[0].findall("c:info/c:instruction", CAP)[1].text == "Move upstairs."

    outline = shapes_of([text(every_kind[0], "info/area/polygon")])
    pool = shapely.box(*to_degrees(WEST + 400, NORTH - 900), *to_degrees(WEST + 700, NORTH - 700))
    assert outline.contains(pool)
    assert outline.area < 1.3 * pool.area

    index = etree.parse(site.public / "index.atom")
    terms = index.xpath("//a:entry/a:category/@term", namespaces=CAP)
    assert terms == ["current", "current", "superseded", "superseded", "superseded"]


def test_actual_messages_in_utc_may_end_with_a_cancel(site):
    site.configure(
        {"timezone": None}, {"status": "Actual", "clear_with": "Cancel", "clear_wait": 0}
    )
    for floods in ({"A": 0.5}, {}, {}):
        site.play(depths(**floods))
    alert, end = site.caps()
    assert text(alert, "sent").endswith("-00:00")
    assert text(alert, "info/headline") == "Flooding expected near School A"
    assert (text(end, "msgType"), text(end, "info/responseType")) == ("Cancel", "AllClear")


def test_a_local_plane_is_given_no_false_place_on_earth(site):
    flood, _ = drawn(site.folder, "A.5 ..5")
    site.date(flood).replace(site.inbox / "1.tif")
    site.configure({"crs": "local", "landmarks": "drawn.csv"})
    assert site.run() == ["A new"]
    assert [child.text for child in site.caps()[0].find("c:info/c:area", CAP)] == ["Near A"]


GRIDS = {
    "Taiwan": (Crs.parse("EPSG:3826"), 40, 200_000, 2_490_000),
    "half-metre cells": (Crs.parse("EPSG:3826"), 0.5, 200_000, 2_490_000),
    "the 180th meridian": (WGS84, 0.0005, 179.985, -16.8),
    "Svalbard": (Crs.parse("EPSG:32633"), 25, 514_000, 8_684_000),
}


@pytest.mark.parametrize("place", GRIDS)
def test_an_outline_is_small_and_valid_and_covers_its_cells(place):
    crs, size, west, north = GRIDS[place]
    grid, rng = Grid(crs, (size, 0, west, 0, -size, north), 60, 60), np.random.default_rng(5)
    row, column = np.divmod(np.arange(grid.count), 60)
    radius = np.hypot(row - 30, column - 30)
    floods = [radius < 0.5, abs(radius - 25) < 1, (row + column) % 2 == 0, row == column]
    floods += [rng.random(grid.count) < share for share in (0.002, 0.004, 0.01, 0.1, 0.6)]
    floods += [np.sin(row / rng.uniform(1, 6)) * np.cos(column / 3) > 0.5 for _ in range(5)]
    for is_wet in floods:
        ids = np.flatnonzero(is_wet)
        outline = shapes_of(cap_polygons(grid.measure(ids)))
        x, y = shapely.get_coordinates(grid.ground_outlines(ids)).T
        assert shapely.intersects_xy(outline, (x + 180) % 360 - 180, y).all()


def test_an_outline_does_not_join_distant_pools():
    grid = Grid(Crs.parse("EPSG:3826"), (40, 0, 200_000, 0, -40, 2_490_000), 50, 50)
    is_wet = np.zeros((50, 50), bool)
    is_wet[:10, :10] = is_wet[40:, 40:] = True
    polygons = cap_polygons(grid.measure(np.flatnonzero(is_wet)))
    area_m2 = Geod(ellps="WGS84").geometry_area_perimeter(shapes_of(polygons))[0]
    assert len(polygons) == 2
    assert 1 < abs(area_m2) / (200 * 40**2) < 1.6


def test_a_withdrawal_says_what_to_monitor(site, cli):
    site.configure(alerts={"instruction": {"en": "Move upstairs."}})
    site.play(A=0.5)
    cli("alerts", "cancel", site.config, "--all")
    cancel = site.caps()[-1]
    assert text(cancel, "info/responseType") == "Monitor"  # "as described in <instruction>"
    assert "advice of the local authorities" in text(cancel, "info/instruction")


def test_the_link_of_a_message_is_a_uri(site):
    site.configure(alerts={"base_url": "https://bücher.example/淹水/100%/a%20b|c"})
    site.play(A=0.5)
    folder = "https://xn--bcher-kva.example/%E6%B7%B9%E6%B0%B4/100%25/a%20b%7Cc"
    assert text(site.caps()[0], "info/web") == f"{folder}/{site.identifiers()[0]}.cap"


def test_a_clock_that_was_once_ahead_does_not_postdate_later_alerts(site, later):
    later(8)
    site.play(A=0.5)
    later(0)
    assert site.play(A=0.5, B=0.5) == ["A renewed", "B new"]
    effective = datetime.fromisoformat(text(site.caps()[-1], "info/effective"))
    assert effective <= datetime.now(UTC) + timedelta(seconds=1)  # a second after the renewal


def test_an_all_clear_is_not_current_once_the_flood_is_back(site):
    site.configure(alerts={"clear_after": 1})
    site.play(A=0.5, B=0.5)
    site.play()
    assert site.play(A=0.5) == ["A new"]
    index = etree.parse(site.public / "index.atom")
    current = index.xpath("//a:entry[a:category/@term='current']/a:title/text()", namespaces=CAP)
    assert [title.partition(": ")[2] for title in current] == [
        "Flooding expected near School A",
        "All clear: no more flooding expected near School B",
    ]


def test_the_id_of_an_index_is_permanent_and_no_other_s(site):
    def feed_id(folder):
        return etree.parse(site.folder / folder / "index.atom").findtext("a:id", namespaces=CAP)

    site.run()
    first = feed_id("public")
    site.configure({"name": "other"})
    site.play(A=0.5)
    assert feed_id("public") == first
    site.configure(alerts={"folder": "elsewhere"})
    site.run()
    assert feed_id("elsewhere") != first
