import shutil
from pathlib import Path

import numpy as np
import pytest

import floodmark
from floodmark.jobs.warn import replay
from scenes import write_raster, write_rows

FLAGS = "--landmarks", "landmarks.csv", "--crs", "local"
TRANSFORM = 100, 0, 0, 0, -100, 2000


@pytest.fixture
def floods(tmp_path, monkeypatch):
    """Six results, under paths that mean nothing in a worker's folder."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(4)
    write_rows(Path("landmarks.csv"), ["x", "y"], rng.uniform(0, 2000, (5, 2)).tolist())
    depths = rng.random((6, 20, 20)) - 0.7
    return [
        str(write_raster(Path(f"{at}.tif"), depth, TRANSFORM, crs=None))
        for at, depth in enumerate(depths)
    ]


def assert_as_warn(sql, results):
    query = "SELECT landmark_id, cell_count, message FROM floodmark.warnings WHERE run_id = %s"
    for result in results:
        alone = floodmark.warn(result.file, "landmarks.csv", crs="local", no_store=True)
        expected = [(w.landmark_id, w.cell_count, w.message) for w in alone.warnings]
        assert sql(f"{query} ORDER BY rank", result.run_id) == expected != []
        assert (result.warning_count, result.wet_area_m2) == (len(expected), alone.wet_area_m2)
        counts = alone.threat_counts
        assert (result.flooded_count, result.close_count) == (counts["flooded"], counts["close"])


def test_a_worker_killed_midway_leaves_one_run_a_file(dask, gate, background, floods, sql):
    floodmark.index(floods[0], "landmarks.csv", crs="local")
    gate.hold("INSERT", "replay", "NEW.run_id > 2")
    options = {"crs": "local", "scheduler": dask.address}
    replaying = background(floodmark.replay, floods, "landmarks.csv", **options)
    gate.wait_for(2)
    assert sql("SELECT count(*) FROM floodmark.runs") == [(2,)]
    dask.kill_a_worker()
    gate.open()
    results = replaying.result()

    assert [result.file for result in results] == floods
    assert sql("SELECT count(*), count(index_id) FROM floodmark.runs") == [(6, 6)]
    assert_as_warn(sql, results)
    again = floodmark.replay(floods, "landmarks.csv", crs="local")
    assert [(r.status, r.run_id) for r in again] == [("already stored", r.run_id) for r in results]


def test_one_file_on_two_workers_at_once_is_one_run(dask, gate, background, floods, sql):
    gate.hold("INSERT", "replay", "true")
    options = {"crs": "local", "scheduler": dask.address}
    replaying = background(floodmark.replay, floods[:1] * 4, "landmarks.csv", **options)
    gate.wait_for(2)
    gate.open()

    assert sorted(r.status for r in replaying.result()) == ["already stored"] * 3 + ["stored"]
    assert sql("SELECT count(*) FROM floodmark.runs") == [(1,)]


@pytest.mark.parametrize("is_spread", [False, True])
def test_bad_files_are_reported_and_stop_nothing(is_spread, dask, floods, cli, sql):
    Path("cut.tif").write_bytes(Path(floods[0]).read_bytes()[:900])
    where = ["--scheduler", dask.address] if is_spread else []

    result = cli("replay", "cut.tif", floods[0], "absent.tif", floods[1], *FLAGS, *where)

    assert result.status == 2
    statuses = [line.split()[:2] for line in result.out.splitlines()[2:]]
    assert statuses == [
        ["cut.tif", "bad"],
        ["0.tif", "stored"],
        ["absent.tif", "bad"],
        ["1.tif", "stored"],
    ]
    assert "absent.tif does not exist" in result.err
    assert sql("SELECT count(*) FROM floodmark.runs") == [(2,)]


def test_a_fault_in_one_file_is_rolled_back_and_gives_status_1(floods, cli, sql, monkeypatch):
    record = replay.replays.record

    def fail_once(*arguments):
        monkeypatch.setattr(replay.replays, "record", record)
        raise MemoryError

    monkeypatch.setattr(replay.replays, "record", fail_once)
    result = cli("replay", *floods[:2], *FLAGS, "--format", "csv")

    assert result.status == 1
    assert [line.split(",")[1] for line in result.out.splitlines()] == [
        "status",
        "failed",
        "stored",
    ]
    assert sql("SELECT count(*) FROM floodmark.runs") == [(1,)]


def test_a_run_is_known_by_content_and_options_not_by_name(floods, cli, database):
    def status(file, *more):
        return cli("replay", file, *FLAGS, *more, "--format", "json").json["files"][0]["status"]

    assert status("0.tif") == "stored"
    assert status(shutil.copy("0.tif", "copy.tif"), "--radius", "1km") == "already stored"
    assert status("0.tif", "--radius", "900") == "stored"
    assert status("0.tif", "--depth-unit", "ft") == "stored"
    assert status(shutil.copy("1.tif", "0.tif")) == "stored"
    write_rows(Path("landmarks.csv"), ["x", "y"], [[5, 5]])
    assert status("0.tif") == "stored"


def test_history_displaces_no_current_result_and_raises_no_alert(floods, cli, sql):
    current = floodmark.warn(floods[0], "landmarks.csv", crs="local")
    results = floodmark.replay(floods, "landmarks.csv", crs="local")
    latest = "SELECT DISTINCT run_id FROM floodmark.latest_warnings"

    assert_as_warn(sql, results)
    assert sql(latest) == [(current.run_id,)]
    assert sql("SELECT count(*) FROM floodmark.alerts") == [(0,)]
    assert cli("db", "prune", "--keep-days", 0, "--keep-runs", 1).status == 0
    assert sql(latest) == [(current.run_id,)]
    assert floodmark.replay(floods[:1], "landmarks.csv", crs="local")[0].status == "stored"


@pytest.mark.parametrize("flag", [("--radius", "far"), ("--barriers", "./none"), ("--crs", "?")])
def test_a_bad_option_is_refused_once(flag, floods, cli, database):
    result = cli("replay", *floods, *FLAGS, *flag)
    assert (result.status, result.out, result.err.count("Error")) == (2, "", 1)


def test_a_file_that_kills_its_workers_is_reported(impatient_dask, gate, background, floods):
    gate.hold("INSERT", "replay", "true")
    options = {"crs": "local", "scheduler": impatient_dask.address}
    replaying = background(floodmark.replay, floods[:1], "landmarks.csv", **options)
    gate.wait_for(1)
    impatient_dask.kill_a_worker()

    (result,) = replaying.result()
    assert (result.status, "0.tif: Each worker" in result.error) == ("failed", True)
