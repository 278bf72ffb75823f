"""Scores against observed flooding, checked by brute force and on Taipei's reports."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from scipy.stats import mannwhitneyu

import floodmark
from floodmark import verify
from scenes import drawn, write_raster, write_rows, write_shapes

TO_DEGREES = pyproj.Transformer.from_crs(3826, 4326, always_xy=True).transform
LOCAL = {"crs": "local", "radius": "300m"}


@pytest.fixture
def street(tmp_path, monkeypatch):
    """A is flooded, B is close, C is nearby, and D and E are not warned."""
    monkeypatch.chdir(tmp_path)
    return drawn(tmp_path, "aB.C....D.E")


def event_ids(result):
    return [event.landmark_id for event in result.events]


def reports(*rows, header=("x", "y")):
    return write_rows(Path("reports.csv"), header, rows)


def test_a_street_worked_by_hand(street):
    result = verify(*street, reports((50, 60), (350, 149), (850, 50), (1050, 151)), top=2, **LOCAL)
    assert [(e.landmark_id, e.threat) for e in result.events] == [
        ("A", "flooded"),
        ("C", "nearby"),
        ("D", None),
    ]
    table = {s.threat: (s.hits, s.false_alarms, s.misses, s.chance_hits) for s in result.threats}
    assert table == {
        "flooded": (1, 0, 2, 0.6),
        "cut_off": (1, 0, 2, 0.6),
        "close": (1, 1, 2, 1.2),
        "nearby": (2, 1, 1, 1.8),
    }
    threat, area, _depth = result.rankings
    assert (threat.top_hits, threat.chance_hits, threat.event_ranks) == (1, 1.2, [1, 3])
    # Of six pairs, A beats B and E, C beats E, and D ties with E. By area, A, B and C tie.
    assert (threat.auc, area.auc) == pytest.approx((3.5 / 6, 3.5 / 6))


@pytest.mark.parametrize("seed", range(5))
def test_scores_match_brute_force_on_the_ellipsoid(tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(seed)
    depth = random.uniform(0.2, 2, (40, 40)) * (random.random((40, 40)) < 0.02)
    flood = write_raster(Path("flood.tif"), depth, (50, 0, 200_000, 0, -50, 2_502_000))
    places, seen = (random.uniform(0, 2000, (2, n)) + np.c_[[200_000, 2_500_000]] for n in (80, 30))
    lon, lat = TO_DEGREES(*places)
    landmarks = write_rows(Path("places.csv"), ["lon", "lat"], zip(lon, lat, strict=True))
    result = verify(flood, landmarks, reports(*seen.T), radius=200, within=150, top=10)

    ends = np.broadcast_arrays(lon[:, None], lat[:, None], *TO_DEGREES(*seen))
    has_event = pyproj.Geod(ellps="WGS84").inv(*ends)[2].min(axis=1) <= 150
    assert sorted(map(int, event_ids(result))) == (np.flatnonzero(has_event) + 1).tolist()
    for ranking in result.rankings:
        options = {"radius": 200, "rank_by": ranking.rank_by, "no_store": True}
        warnings = floodmark.warn(flood, landmarks, **options).warnings
        at = [int(warning.landmark_id) - 1 for warning in warnings]
        assert ranking.top_hits == has_event[at[:10]].sum()
        merit = np.zeros(80)
        by_area = ranking.rank_by == "area"
        merit[at] = [round(w.area_m2) if by_area else 100 - w.rank for w in warnings]
        u = mannwhitneyu(merit[has_event], merit[~has_event]).statistic
        if ranking.rank_by != "depth":  # whose ties a rank does not show
            assert ranking.auc == pytest.approx(u / has_event.sum() / (~has_event).sum())
    for score in result.distances[1:]:
        warnings = floodmark.warn(flood, landmarks, radius=score.distance_m, no_store=True).warnings
        hits = sum(has_event[int(warning.landmark_id) - 1] for warning in warnings)
        assert (score.hits, score.false_alarms) == (hits, len(warnings) - hits)


def test_a_landmark_must_stand_in_an_extent_of_any_kind(street):
    wet = np.isin(np.arange(11), [1, 8])[None]
    grid = 100, 0, 0, 0, -100, 100
    shapes = {"one": shapely.box(100, 0, 349, 100), "two": shapely.box(800, 0, 900, 100)}
    for extent in (
        write_raster(Path("mask.tif"), wet, grid, crs=None),
        write_raster(Path("depth.tif"), wet * 0.7 + 0.05, grid, crs=None),
        write_raster(Path("seen.tif"), wet, grid, crs=None, nodata=0),
        write_shapes(Path("extent.geojson"), shapes),
    ):
        result = verify(*street, extent, min_depth=0.9, **LOCAL)
        assert (event_ids(result), result.within_m) == (["B", "D"], None), extent
        assert any("no value at 3 landmarks" in n for n in result.notes) == (extent.stem == "seen")


def test_lines_count_by_distance_and_a_campus_by_its_footprint(street):
    seen = {"road": shapely.LineString([(820, 140), (880, 140)]), "pond": shapely.box(0, 60, 9, 70)}
    assert event_ids(verify(*street, write_shapes(Path("a.geojson"), seen), **LOCAL)) == ["D"]
    campus = write_shapes(Path("campus.geojson"), {"Campus": shapely.box(300, 0, 900, 100)})
    assert verify(street[0], campus, reports((990, 50)), **LOCAL).event_count == 1
    assert verify(street[0], campus, reports((1010, 50)), **LOCAL).event_count == 0


def test_observations_have_their_own_options(street):
    seen = reports((2015, 50, 50), (2016, 850, 50), header=["year", "a", "b"])
    columns = {"observed_x_column": "a", "observed_y_column": "b"}
    assert event_ids(verify(*street, seen, observed_where="year=2016", **columns, **LOCAL)) == ["D"]
    with pytest.raises(floodmark.InputError, match="--observed-x-column"):
        verify(*street, seen, **LOCAL)
    with pytest.raises(floodmark.InputError, match="--observed-where"):
        verify(*street, seen, observed_where="yaer=2016", **columns, **LOCAL)


def test_reports_from_elsewhere_are_refused_and_none_nearby_give_no_auc(street):
    with pytest.raises(floodmark.InputError, match=r"499 km .* --observed-crs"):
        verify(*street, reports((500_000, 50)), **LOCAL)
    result = verify(*street, reports((5000, 50)), plot="none.svg", **LOCAL)
    assert [ranking.auc for ranking in result.rankings] == [None] * 3


def test_a_dry_flood_misses_every_event(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = verify(*drawn(tmp_path, "A..B"), reports((50, 50)), digest=1, plot="a.png", **LOCAL)
    assert {(s.hits, s.misses) for s in result.threats} == {(0, 1)}
    assert {(one.top_hits, one.chance_hits, one.auc) for one in result.rankings} == {(0, 0, 0.5)}


def test_the_command_uses_a_loaded_set_and_stores_nothing(street, cli, sql):
    assert cli("load", "landmarks", street[1], "--name", "street", "--crs", "local").status == 0
    command = "verify", street[0], "--landmarks", "street", "--observed", reports((40, 50))
    command += "--crs", "local", "--radius", "300m"
    assert "no proof of dryness" in cli(*command).out
    rows = list(csv.DictReader(io.StringIO(cli(*command, "--format", "csv").out)))
    found = {row["value"]: (row["hits"], row["false_alarms"], row["chance_hits"]) for row in rows}
    assert found["close"] == found["100"] == ("1", "1", "0.4")
    assert found["threat"][:2] == ("1", "2")
    assert "would replace" in cli(*command, "-o", "reports.csv").err
    assert sql(
        "SELECT count(*) FROM floodmark.runs UNION ALL SELECT count(*) FROM floodmark.datasets"
    ) == [(0,), (1,)]


def test_taipei(data, cli, tmp_path):
    folder = data / "floods/taipei"
    lists = "advanced_life_support_plc", "patrol_designate_place", "socl_welfare_organization_plc"
    positions = {
        tuple(feature["geometry"]["coordinates"][:2]): None
        for name in lists
        for feature in json.loads((folder / f"{name}.geojson").read_text("utf-8"))["features"]
        if feature["geometry"]
    }
    landmarks = write_rows(tmp_path / "places.csv", ["lon", "lat"], positions)
    found = cli(
        *("verify", folder / "flood_simulate_78.geojson", "--landmarks", landmarks),
        *("--observed", data / "taiwan/flood_points_twd97.csv", "--format", "json"),
    ).json
    assert (found["landmark_count"], found["event_count"]) == (733, 127)
    rankings = {
        one["rank_by"]: (one["top_hits"], round(one["chance_hits"], 1), round(one["auc"], 2))
        for one in found["rankings"]
    }
    assert (rankings["threat"], rankings["area"]) == ((10, 3.5, 0.62), (3, 3.5, 0.62))
    close = next(one for one in found["threats"] if one["threat"] == "close")
    assert (close["hits"], close["false_alarms"], close["misses"]) == (53, 170, 74)
    assert round(close["chance_hits"], 1) == 38.6
