"""Threats, their ranks and probabilities against brute force, and what people are told."""

import csv
import io
import json
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import psycopg
import pytest
import shapely
from alembic import command

import floodmark
from floodmark.jobs.warn.run import run_alone
from floodmark.render.map.content import MappedRun, map_content
from floodmark.store.migrating import alembic_config
from floodmark.store.runs.loading import fetch_report, fetch_run
from floodmark.store.schema import source_folder
from floods.files import netcdf
from scenes import drawn, write_raster, write_rows, write_shapes

SIDE, CELL_M, RADIUS_M, CLOSE_M = 24, 20, 150, 60
TRANSFORM = CELL_M, 0, 0, 0, CELL_M, 0  # row 0 is the southern one
LEVEL = {"flooded": 3, "close": 2, "nearby": 1, None: 0}
LOCAL = {"crs": "local", "radius": RADIUS_M, "close": CLOSE_M}


def random_depths(rng, share=0.02):
    return (rng.uniform(0, 2, (SIDE, SIDE)) * (rng.random((SIDE, SIDE)) < share)).astype("f4")


def random_places(rng, folder, depth):
    """Thirty anywhere, and five in cells that hold some water."""
    xy = rng.uniform(0, SIDE * CELL_M, (35, 2))
    xy[:5] = (rng.choice(np.argwhere(depth > 0), 5)[:, ::-1] + rng.random((5, 2))) * CELL_M
    weights = rng.choice([0.5, 1, 3], len(xy))
    rows = [(f"P{at}", *point, weights[at]) for at, point in enumerate(xy.tolist())]
    return xy, weights, write_rows(folder / "places.csv", ["name", "x", "y", "weight"], rows)


def by_hand(depth, point):
    """Return a place's threat, its depth and its nearest water, from the definitions."""
    own = depth[int(point[1] // CELL_M), int(point[0] // CELL_M)]
    centres = (np.argwhere(depth > np.float32(0.1))[:, ::-1] + 0.5) * CELL_M
    nearest = max(0, np.hypot(*(centres - point).T).min(initial=1e9) - CELL_M / 2**0.5)
    threat = "close" if nearest <= CLOSE_M else "nearby" if nearest <= RADIUS_M else None
    return "flooded" if own > np.float32(0.1) else threat, own, nearest


def threats_of(report):
    return {int(w.landmark_id) - 1: w for w in (*report.warnings, *report.also_flooded)}


@pytest.mark.parametrize("seed", range(12))
def test_threats_and_their_order_follow_the_definitions(seed, tmp_path):
    rng = np.random.default_rng(seed)
    xy, weights, places = random_places(rng, tmp_path, depth := random_depths(rng))
    flood = write_raster(tmp_path / "flood.tif", depth, TRANSFORM, crs=None)
    report = floodmark.warn(flood, places, no_store=True, **LOCAL)
    found, truth = threats_of(report), [by_hand(depth, point) for point in xy]
    wanted = {at: threat for at, (threat, _, _) in enumerate(truth) if threat}
    assert {at: warning.threat for at, warning in found.items()} == wanted
    counts = {threat: [*wanted.values()].count(threat) for threat in report.threat_counts}
    assert report.threat_counts == counts

    def worst_first(at):
        threat, own, nearest = truth[at]
        within = -own * weights[at] if threat == "flooded" else 0
        return -LEVEL[threat], within, nearest, -found[at].area_m2, at

    ranks = [found[at].threat_rank for at in sorted(found, key=worst_first)]
    assert ranks == list(range(1, len(found) + 1))
    ranked = floodmark.warn(flood, places, no_store=True, rank_by="threat", **LOCAL)
    assert [(w.rank, w.threat_rank) for w in ranked.warnings] == [(n, n) for n in ranks]


@pytest.mark.parametrize("method", ["c2l", "vc", "nearest"])
def test_adding_water_never_lowers_a_threat(method, tmp_path):
    rng = np.random.default_rng(14)
    _, _, places = random_places(rng, tmp_path, depth := random_depths(rng, 0.01))
    levels = []
    for _ in range(8):
        flood = write_raster(tmp_path / "flood.tif", depth, TRANSFORM, crs=None)
        found = threats_of(floodmark.warn(flood, places, no_store=True, method=method, **LOCAL))
        levels.append([LEVEL[found[at].threat] if at in found else 0 for at in range(35)])
        depth = depth + random_depths(rng, 0.03)
    assert np.diff(levels, axis=0).min() == 0
    assert np.diff(levels, axis=0).max() > 0


@pytest.mark.parametrize("method", ["c2l", "vc", "vc+", "nearest"])
def test_both_engines_and_sql_give_the_same_threats(method, sql, tmp_path):
    rng = np.random.default_rng(5)
    _, _, places = random_places(rng, tmp_path, depth := random_depths(rng))
    flood = write_raster(tmp_path / "flood.tif", depth, TRANSFORM, crs=None)
    told = []
    for engine in ("python", "sql"):
        report = floodmark.warn(flood, places, method=method, engine=engine, **LOCAL)
        rows = [(w.landmark_id, w.threat, w.threat_rank, w.short_message) for w in report.warnings]
        columns = "landmark_id, threat, threat_rank, short_message"
        assert sql(f"SELECT {columns} FROM floodmark.latest_warnings ORDER BY rank") == rows
        query = "SELECT threat_counts FROM floodmark.runs WHERE run_id = %s"
        assert sql(query, report.run_id) == [(report.threat_counts,)]
        told.append(rows)
    assert told[0] == told[1]


def write_ensemble(path, members):
    axis = (np.arange(SIDE) + 0.5) * CELL_M
    return netcdf(
        path,
        {
            "realization": ("realization", np.arange(len(members)), {}),
            "x": ("x", axis, {"standard_name": "projection_x_coordinate", "units": "m"}),
            "y": ("y", axis, {"standard_name": "projection_y_coordinate", "units": "m"}),
            "water_depth": ("realization y x", np.array(members), {"units": "m"}),
        },
    )


def test_the_map_s_list_says_in_how_few_runs_a_place_floods(tmp_path):
    members = np.zeros((10, SIDE, SIDE), "f4")
    members[0, 0, 0] = 1
    flood = write_ensemble(tmp_path / "members.nc", members)
    places = write_rows(tmp_path / "places.csv", ["name", "x", "y"], [["Hall", 10, 10]])
    run = run_alone(flood, places, {"crs": "local", "no_store": True})
    content = map_content(MappedRun(run, "members.nc", datetime.now().astimezone(), "run"))
    assert content["wordings"]["en"][content["landmarks"][0]["figure"]] == "in 1/10 runs"


@pytest.mark.parametrize(
    ("count", "how"), [(3, "plain"), (10, "index"), (10, "sql"), (70, "plain")]
)
def test_probability_is_the_share_of_members_with_that_threat(count, how, database, tmp_path):
    rng = np.random.default_rng(count)
    members = [random_depths(rng, 0.03 / count) for _ in range(count)]
    xy, _, places = random_places(rng, tmp_path, worst := np.max(members, axis=0))
    flood = write_ensemble(tmp_path / "members.nc", members)
    if how == "index":
        floodmark.index(flood, places, crs="local", radius=RADIUS_M)
    report = floodmark.warn(flood, places, engine="sql" if how == "sql" else "python", **LOCAL)
    assert {w.threat for w in report.warnings} >= {"flooded", "close"}
    for at, warning in threats_of(report).items():
        assert warning.threat == by_hand(worst, xy[at])[0]
        hits = sum(LEVEL[by_hand(one, xy[at])[0]] >= LEVEL[warning.threat] for one in members)
        assert warning.probability == hits / count
        assert f"in {hits} of {count} runs" in warning.message
        assert f"in {hits} of {count} runs" in warning.short_message
        assert ("is expected" in warning.message) == (hits > count / 2)


def test_a_place_is_told_its_own_times_and_not_those_of_water_far_off(sql, tmp_path):
    (steps := tmp_path / "steps").mkdir()
    for at, picture in enumerate(
        ["......", ".....5", ".....5", "2....5", "7....5", "3.....", "......"]
    ):
        drawn(tmp_path, picture)[0].rename(steps / f"depth-{at}.tif")
    places = drawn(tmp_path, "A.....", {"A": "Egret Home"})[1]
    timing = {"crs": "local", "time_step": "1h", "start": "2024-07-25T09:00+08:00"}
    (warning,) = floodmark.warn(steps, places, **timing).warnings
    times = warning.arrives_at, warning.floods_at, warning.peaks_at, warning.drains_at
    assert [at.hour for at in times] == [10, 12, 13, 15]
    assert warning.message.startswith(
        "Egret Home is expected to flood by 12:00 on 25 Jul (UTC+8), and to be under 0.8 m of "
        "water. The water there peaks at 13:00. It should drain by 15:00."
    )
    assert "10:00" not in warning.message + warning.short_message
    rows = sql("SELECT step_s, depth_m, step_at FROM floodmark.landmark_depths ORDER BY step")
    assert [row[:2] for row in rows] == [
        (3600 * hour, depth) for hour, depth in enumerate([0, 0, 0, 0.3, 0.8, 0.4, 0])
    ]
    assert rows[3][2] == warning.floods_at
    (chinese,) = floodmark.warn(steps, places, lang="zh-TW", no_store=True, **timing).warnings
    assert chinese.short_message == "[淹水警戒]Egret Home 12時前恐淹80公分，請移往二樓以上或高處"


@pytest.mark.parametrize(
    ("start", "due"),
    [
        ("2026-10-24T23:00+01:00", "2026-10-25T02:00:00+00:00"),
        ("2026-03-28T23:00+00:00", "2026-03-29T04:00:00+01:00"),
    ],
)
def test_times_are_right_on_the_night_when_the_clocks_change(start, due, database, tmp_path):
    (steps := tmp_path / "steps").mkdir()
    for at, picture in enumerate(["A.", "a."]):
        flood, places = drawn(tmp_path, picture)
        flood.rename(steps / f"depth-{at}.tif")
    zone = ZoneInfo("Europe/London")
    timing = {"start": datetime.fromisoformat(start).astimezone(zone), "time_step": "4h"}
    fresh = floodmark.warn(steps, places, crs="local", timezone=zone.key, **timing)
    with psycopg.connect(database) as connection:
        stored = fetch_report(connection, fetch_run(connection, fresh.run_id))
    for (warning,) in fresh.warnings, stored.warnings:
        assert warning.floods_at.isoformat() == warning.arrives_at.isoformat() == due
        assert f"by {due[11:16]}" in warning.short_message


def test_the_headline_claims_no_distance_beyond_the_radius(cli, tmp_path):
    flood, places = drawn(tmp_path, "A5.B")
    run = "warn", flood, "--landmarks", places, "--crs", "local", "--no-store"
    table = cli(*run, "--radius", "50m", "--close", "200m").out
    assert table.startswith("0 places in water, 1 with water within 50 m")


@pytest.mark.parametrize("by_name", [False, True])
def test_a_campus_is_flooded_by_water_far_from_its_middle(by_name, cli, sql, tmp_path):
    flood, _ = drawn(tmp_path, "5......... ..........")
    campus = write_shapes(tmp_path / "campus.csv", {"Campus": shapely.box(50, 0, 1000, 200)})
    if by_name:
        campus = floodmark.load("landmarks", campus, "campus", crs="local").name
    (warning,) = floodmark.warn(flood, campus, crs="local").warnings
    assert (warning.threat, warning.depth_at_landmark_m) == ("flooded", 0.6)
    assert warning.wet_share == pytest.approx(50 * 100 / (950 * 200))

    # With no cell in its radius it has no sectors, and is told all the same.
    run = "warn", flood, "--landmarks", campus, "--crs", "local", "--radius", "50m"
    report = cli(*run, "--format", "json").json
    assert (report["warnings"], report["threat_counts"]["flooded"]) == ([], 1)
    assert report["also_flooded"][0]["message"].startswith("Campus is expected to be under 0.6 m")
    table = cli(*run).out
    assert "Campus is expected to be under 0.6 m" in table
    assert "Landmarks warned: 1 of 1" in table
    assert sql("SELECT name FROM floodmark.threatened_places WHERE run_id = 2") == [("Campus",)]
    assert sql("SELECT name FROM floodmark.warnings WHERE run_id = 2") == []


@pytest.mark.parametrize(
    "flags", [["--top", 1], ["--digest", 1], ["--rank-by", "area", "--top", 1]]
)
def test_the_table_leaves_out_no_flooded_place_in_silence(flags, cli, tmp_path):
    names = {"A": "Alder", "B": "Birch", "C": "Cedar"}
    flood, places = drawn(tmp_path, "a......b.....999 .............9C9", names)
    run = "warn", flood, "--landmarks", places, "--crs", "local", "--no-store", "--radius", 200
    table = cli(*run, *flags).out
    assert table.startswith("2 places in water, 1 with water within 100 m")
    assert "Alder" in table
    assert "Birch" in table
    assert "gives no times" in table
    assert cli(*run, *flags, "--format", "json").json["warnings"][0]["name"] == "Cedar"


def test_runs_that_were_stored_with_no_threat_are_given_the_same_ones(database, sql, tmp_path):
    rng = np.random.default_rng(3)
    _, _, places = random_places(rng, tmp_path, depth := random_depths(rng))
    rows = [row.split(",") for row in places.read_text().splitlines()[1:]]
    kinds = [
        [name * (at % 4 > 0), x, y, "School" * (at % 2)] for at, (name, x, y, _) in enumerate(rows)
    ]
    by_kind = write_rows(tmp_path / "kinds.csv", ["name", "x", "y", "kind"], kinds)
    flood = write_raster(tmp_path / "flood.tif", depth, TRANSFORM, crs=None)
    half = write_shapes(tmp_path / "half.csv", {"West": shapely.box(0, 0, 240, 480)})
    for landmarks in (places, by_kind):
        floodmark.warn(flood, landmarks, crs="local", districts=half)
    queries = [
        "SELECT run_id, landmark, threat, threat_rank FROM floodmark_data.warning ORDER BY 1, 2",
        "SELECT run_id, position, threat_counts FROM floodmark_data.run_district ORDER BY 1, 2",
        "SELECT id, threat_counts, has_times, close_m, list_by FROM floodmark_data.run ORDER BY 1",
    ]
    fresh = [sql(query) for query in queries]

    # The same rows in a database of the version before, which is then migrated.
    sql("DROP SCHEMA floodmark CASCADE; ALTER SCHEMA floodmark_data RENAME TO fresh")
    sql("CREATE SCHEMA floodmark_data")
    with (
        psycopg.connect(database, options="-c search_path=public") as connection,
        alembic_config(connection, source_folder("migrations")) as config,
    ):
        command.upgrade(config, "0010")
        connection.execute(
            "CREATE TABLE floodmark_data.warning_p0 PARTITION OF floodmark_data.warning DEFAULT"
        )
        for table in ("dataset", "landmark", "run", "run_district", "warning"):
            empty = connection.execute(f"SELECT * FROM floodmark_data.{table}")
            columns = ", ".join(column.name for column in empty.description)
            connection.execute(
                f"INSERT INTO floodmark_data.{table} SELECT {columns} FROM fresh.{table}"
            )
        command.upgrade(config, "head")
    assert [sql(query) for query in queries] == fresh


def test_taipei_s_six_flooded_sites_come_first(cli, data):
    folder = data / "floods/taipei"
    run = (
        *("warn", folder / "flood_simulate_78.geojson", "--no-store"),
        *("--landmarks", folder / "socl_welfare_organization_plc.geojson"),
        *("--districts", data / "impact/taipei/taipei_town.geojson"),
    )
    report = cli(*run, "--format", "json", "--lang", "zh-TW").json
    assert report["threat_counts"] == {"flooded": 6, "cut_off": 0, "close": 177, "nearby": 376}
    first = [w for w in report["warnings"] if w["threat_rank"] <= 6]
    assert [w["rank"] for w in first] == [17, 33, 152, 153, 206, 209]
    assert all(w["under_water"] and "公分" in w["short_message"] for w in first)
    assert max(len(w["short_message"]) for w in report["warnings"]) <= 70
    for threat, count in report["threat_counts"].items():
        assert sum(d["threat_counts"][threat] for d in report["districts"]) == count
    assert "北投區" in [district["district"] for district in report["districts"]]
    row = next(csv.DictReader(io.StringIO(cli(*run, "--format", "csv").out)))
    assert (row["flooded_count"], row["close_count"]) == ("6", "177")
    assert "address" in json.loads(row["attributes"])


def test_a_building_that_jumps_the_180th_meridian_stays_by_its_water(tmp_path):
    depth = np.zeros((10, 20), "f4")
    depth[4:6, 10:12] = 0.5
    flood = write_raster(
        tmp_path / "flood.tif", depth, (0.001, 0, 179.99, 0, -0.001, -16.995), 4326
    )
    ring = [(179.997, -17.0005), (-179.999, -17.0005), (-179.999, -16.9995), (179.997, -16.9995)]
    places = tmp_path / "hall.geojson"
    places.write_text(shapely.to_geojson(shapely.Polygon(ring)))
    (warning,) = floodmark.warn(flood, places, no_store=True).warnings
    assert (warning.x, warning.wet_share) == pytest.approx((179.999, 0.25))


def test_a_place_from_openstreetmap_brings_its_phone_and_beds(tmp_path):
    flood = write_raster(tmp_path / "flood.tif", [[0.5]], (0.001, 0, 121, 0, -0.001, 25.001), 4326)
    tags = {"name": "Egret Home", "phone": "+886 2 0000", "beds": "40"}
    node = {"type": "node", "id": 1, "lon": 121.0005, "lat": 25.0005, "tags": tags}
    (places := tmp_path / "places.json").write_text(
        json.dumps({"version": 0.6, "generator": "Overpass API", "osm3s": {}, "elements": [node]})
    )
    (warning,) = floodmark.warn(flood, places, no_store=True).warnings
    assert warning.attributes == {"phone": "+886 2 0000", "beds": "40"}
