import pickle
import subprocess
import sys

import numpy as np
import psycopg
import pytest
import shapely

import floodmark
from floodmark.jobs.cluster import index as tiled
from floodmark.jobs.cluster.client import Cluster
from floodmark.store.index.pack_cache import read_pack
from scenes import assert_same_sectors, sectors_of, write_raster, write_rows, write_shapes

WEST, NORTH = 200_000, 2_500_000
SPOTS = np.random.default_rng(1).uniform([0, -16_000], [3000, 0], (24, 2)) + np.array([WEST, NORTH])
TWD97 = {"crs": "EPSG:3826"}
AFTER_FOUR = "nextval('public.passed') > 4"
UNFINISHED = """SELECT (SELECT count(*) FROM floodmark_data.index_build), count(*) FROM pg_class
                WHERE relname ~ '^pair_p[0-9]+$' AND NOT relispartition"""


@pytest.fixture
def inputs(tmp_path):
    """A grid of ten tiles, and its landmarks."""
    depth = np.random.default_rng(2).random((320, 60)) - 0.5
    flood = write_raster(tmp_path / "flood.tif", depth, (50, 0, WEST, 0, -50, NORTH))
    return flood, write_rows(tmp_path / "landmarks.csv", ["x", "y"], SPOTS.tolist())


@pytest.fixture
def assert_as_local(sql):
    """Hold the newest index against a local build in its place: rows, counts and packed copy."""

    def content(index_id):
        rows = sql(
            """SELECT cell_id, landmark_id, sector, distance_m FROM floodmark.cell_landmarks
               WHERE index_id = %s ORDER BY 1, 2""",
            index_id,
        )
        counts = sql(
            """SELECT pair_count, source_index_id = index_id FROM floodmark_data.index_landmark
               WHERE index_id = %s ORDER BY landmark""",
            index_id,
        )
        ((token,),) = sql("SELECT token FROM floodmark_data.pair_index WHERE id = %s", index_id)
        batches = read_pack(token).pairs(np.arange(rows[-1][0] + 1))
        packed = [pair for batch in batches for pair in zip(*batch[:4], strict=True)]
        assert packed
        return rows, counts, packed

    def check(*inputs, **options):
        assert sql(UNFINISHED) == [(0, 0)]
        ((index_id,),) = sql("SELECT max(index_id) FROM floodmark.indexes")
        spread = content(index_id)
        sql("UPDATE floodmark_data.run SET index_id = NULL")
        sql("DELETE FROM floodmark_data.index_landmark WHERE index_id = %s", index_id)
        sql("DELETE FROM floodmark_data.pair_index WHERE id = %s", index_id)
        local = floodmark.index(*inputs, **options)
        assert local.is_new
        assert spread == content(local.index_id)

    return check


@pytest.fixture
def killed_build(dask, gate, inputs, sql):
    """What a command leaves when it is killed after some tiles."""
    gate.hold("UPDATE", "index_tile", AFTER_FOUR)
    arguments = inputs[0], "--landmarks", inputs[1], "--scheduler", dask.address
    with subprocess.Popen([sys.executable, "-m", "floodmark", "index", *arguments]) as command:
        try:
            gate.wait_for(2)
        finally:
            command.kill()
    gate.open()
    gate.wait_until_idle()
    assert sql(UNFINISHED) == [(1, 1)]


def test_a_worker_killed_midway_changes_nothing_and_no_half_is_seen(
    dask, gate, background, inputs, sql, cli, assert_as_local
):
    gate.hold("UPDATE", "index_tile", AFTER_FOUR)
    building = background(floodmark.index, *inputs, scheduler=dask.address, **TWD97)
    gate.wait_for(2)

    assert sql("SELECT count(*) FROM floodmark.indexes") == [(0,)]
    assert sql("SELECT count(*) FROM floodmark_data.pair") == [(0,)]
    assert cli("db", "prune", "--keep-days", 0, "--format", "json").json["index_count"] == 0
    meanwhile = floodmark.warn(*inputs, **TWD97)
    dask.kill_a_worker()
    gate.open()
    built = building.result()

    after = floodmark.warn(*inputs, **TWD97)
    assert (built.is_new, after.notes) == (True, meanwhile.notes)
    assert_same_sectors(sectors_of(after), sectors_of(meanwhile))
    used = sql("SELECT index_id FROM floodmark.runs ORDER BY run_id")
    assert used == [(None,), (built.index_id,)]
    assert_as_local(*inputs, **TWD97)


def test_a_killed_command_is_resumed(killed_build, dask, inputs, cli, sql, assert_as_local):
    ((done,),) = sql("SELECT count(*) FROM floodmark_data.index_tile")
    result = cli("index", inputs[0], "--landmarks", inputs[1], "--scheduler", dask.address)

    assert result.out.startswith("Index 1 is built")
    assert 4 <= done < 10
    assert f"{done} of 10 tiles are done" in result.err
    assert_as_local(*inputs)


def test_pruning_drops_a_killed_build_after_a_day(killed_build, cli, sql):
    prune = "db", "prune", "--format", "json"
    assert cli(*prune).json["index_count"] == 0
    sql("UPDATE floodmark_data.index_build SET started_at = now() - interval '25 hours'")
    assert cli(*prune).json["index_count"] == 1
    assert sql(UNFINISHED) == [(0, 0)]


def test_a_local_build_discards_a_killed_one(killed_build, inputs, sql):
    assert floodmark.index(*inputs).is_new
    assert sql(UNFINISHED) == [(0, 0)]


def test_duplicated_and_late_tasks_leave_no_double_rows(
    dask, database, inputs, monkeypatch, assert_as_local
):
    run, sent = Cluster.run, []

    def run_twice(self, task, shared, tiles):
        sent.extend([shared, tiles[3]])
        return run(self, task, shared, [tile for tile in tiles for _ in range(2)])

    monkeypatch.setattr(Cluster, "run", run_twice)
    floodmark.index(*inputs, scheduler=dask.address)
    with psycopg.connect(database) as connection:
        ticket = tiled.Ticket.issue(connection)
        tiled.index_tile(pickle.dumps((ticket, *pickle.loads(sent[0])[1:])), sent[1])

    assert_as_local(*inputs)


def test_borrowing_with_barriers_and_obstacles(dask, inputs, tmp_path, sql, assert_as_local):
    river = shapely.LineString([(WEST + 900, NORTH), (WEST + 2100, NORTH - 16_000)])
    blocks = {str(x): shapely.box(x + 90, y - 99, x + 300, y + 200) for x, y in SPOTS[::2]}
    options = TWD97 | {
        "radius": 500,
        "barriers": write_shapes(tmp_path / "river.geojson", {"river": river}),
        "obstacles": write_shapes(tmp_path / "blocks.geojson", blocks),
    }
    fewer = write_rows(tmp_path / "fewer.csv", ["x", "y"], SPOTS[6:].tolist())
    floodmark.index(inputs[0], fewer, **options)

    built = floodmark.index(*inputs, scheduler=dask.address, **options)

    own = "SELECT count(DISTINCT landmark) FROM floodmark_data.pair WHERE index_id = %s"
    assert sql(own, built.index_id) == [(6,)]
    assert_as_local(*inputs, **options)
    reordered = write_rows(tmp_path / "reordered.csv", ["x", "y"], SPOTS[::-1].tolist())
    borrowed = floodmark.index(inputs[0], reordered, scheduler=dask.address, **options)
    assert (borrowed.is_new, borrowed.pair_count) == (True, built.pair_count)


def test_a_mesh_is_cut_into_slices(dask, database, tmp_path, monkeypatch, assert_as_local):
    corners = np.random.default_rng(3).uniform(0, 5000, (200, 2))
    faces = shapely.delaunay_triangles(shapely.multipoints(corners)).geoms
    mesh = write_rows(tmp_path / "mesh.csv", ["wkt"], [[face.wkt] for face in faces])
    landmarks = write_rows(tmp_path / "landmarks.csv", ["x", "y"], (corners[:9] + 1).tolist())
    monkeypatch.setattr(tiled, "_MOST_TILE_CELLS", 100)

    floodmark.index(mesh, landmarks, crs="local", scheduler=dask.address)

    assert_as_local(mesh, landmarks, crs="local")


def test_a_lender_pruned_meanwhile_is_made_good(
    dask, gate, background, inputs, tmp_path, cli, assert_as_local
):
    floodmark.index(inputs[0], write_rows(tmp_path / "fewer.csv", ["x", "y"], SPOTS[6:].tolist()))
    gate.hold("UPDATE", "index_tile", "true")
    building = background(floodmark.index, *inputs, scheduler=dask.address)
    gate.wait_for(1)
    assert cli("db", "prune", "--keep-days", 0, "--format", "json").json["index_count"] == 1
    gate.open()

    assert building.result().is_new
    assert_as_local(*inputs)


def test_rival_builds_end_with_one_index(dask, gate, background, inputs, sql):
    gate.hold("UPDATE", "index_tile", "true")
    rivals = [background(floodmark.index, *inputs, scheduler=dask.address) for _ in range(2)]
    gate.wait_for(3)  # both workers, and the command that came second
    local = floodmark.index(*inputs)  # as the scheduled job would: it does not wait for them
    gate.open()

    assert {(r.result().index_id, r.result().is_new) for r in rivals} == {(local.index_id, False)}
    assert sql(UNFINISHED) == [(0, 0)]
