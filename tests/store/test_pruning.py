from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import psycopg
import pytest
import shapely

import floodmark
from alerts.town import SECRET, Site, eventually
from floodmark.jobs.admin.prune import prune_database
from floodmark.store.connection import connect
from floodmark.store.sets.datasets import hold_off_pruning
from scenes import drawn, sectors_of, write_rows, write_shapes

PRUNE = "db", "prune", "--format", "json"


def index_and_warn(folder, picture):
    files = drawn(folder, picture)
    floodmark.index(*files, crs="local")
    return floodmark.warn(*files, crs="local")


def skip_to_run(sql, run_id):
    sql("SELECT setval(pg_get_serial_sequence('floodmark_data.run', 'id'), %s)", run_id - 1)


def dropped(result):
    return {name: count for name, count in result.json.items() if count}


def test_only_what_is_old_and_unused_goes(tmp_path, cli, sql):
    floodmark.load("landmarks", drawn(tmp_path, "Z")[1], "kept", crs="local")
    index_and_warn(tmp_path, "A5")
    index_and_warn(tmp_path, "ABC5.")
    skip_to_run(sql, 151)
    index_and_warn(tmp_path, "ABC.5")
    last = index_and_warn(tmp_path, "ABC5D")  # its index borrows from the one before
    prune = *PRUNE, "--keep-runs", 1

    assert dropped(cli(*prune)) == {}
    expected = {"run_count": 3, "index_count": 1, "dataset_count": 2}
    assert dropped(cli(*prune, "--keep-days", 0, "--dry-run")) == expected
    assert dropped(cli(*prune, "--keep-days", 0)) == expected

    assert sql("SELECT DISTINCT run_id FROM floodmark_data.run_sectors") == [(last.run_id,)]
    assert sql("SELECT to_regclass('floodmark_data.warning_p0')") == [(None,)]
    assert len(sql("SELECT * FROM floodmark.warn_c2l(%s)", last.run_id)) == 4
    assert len(list((tmp_path / "home" / "cache").iterdir())) == 2
    assert sectors_of(index_and_warn(tmp_path, "ABC5D")) == sectors_of(last)
    assert floodmark.warn(tmp_path / "drawn.tif", "kept", crs="local").warning_count == 1


def test_an_analyst_s_open_transaction_holds_up_neither_pruning_nor_a_forecast(
    tmp_path, cli, sql, database
):
    index_and_warn(tmp_path, "A5")
    skip_to_run(sql, 151)
    index_and_warn(tmp_path, "ABC5")
    prune = *PRUNE, "--keep-runs", 1, "--keep-days", 0
    tables = (
        "SELECT to_regclass('floodmark_data.warning_p0'), to_regclass('floodmark_data.pair_p1')"
    )

    with psycopg.connect(database) as analyst:
        analyst.execute("SET idle_in_transaction_session_timeout = '1min'")  # lest a failure hang
        analyst.execute("SELECT * FROM floodmark.warnings, floodmark.cell_landmarks")
        skip_to_run(sql, 251)
        index_and_warn(tmp_path, "ABCD5")  # attaching its partitions does not wait either
        result = cli(*prune)
        assert (result.json["run_count"], "next prune" in result.err) == (2, True)
        assert sql("SELECT DISTINCT run_id FROM floodmark.wet_cells") == [(251,)]
        assert None not in sql(tables)[0]

    assert dropped(cli(*prune)) == {}
    assert sql(tables) == [(None, None)]


def test_a_forecast_does_not_queue_behind_a_prune_that_waits_for_a_long_job(tmp_path, sql):
    waiting = "SELECT 1 FROM pg_locks WHERE mode = 'ExclusiveLock' AND NOT granted"
    with ThreadPoolExecutor(2) as pool, connect() as long_job:
        hold_off_pruning(long_job)
        pruning = pool.submit(prune_database, None, keep_days=0, keep_runs=1, dry_run=False)
        eventually(lambda: sql(waiting))
        forecast = pool.submit(floodmark.warn, *drawn(tmp_path, "A5"), crs="local")
        assert forecast.result(timeout=60).warning_count == 1
        assert not pruning.done()
    assert pruning.result().run_count == 0


@pytest.fixture
def five_floods(tmp_path, sql, monkeypatch):
    """Alerts 1 to 4 at one landmark ended long ago and were delivered. Alert 5 is as old."""
    monkeypatch.setenv("TEST_WEBHOOK_SECRET", SECRET)
    site = Site(tmp_path / "job", sql)
    hook = {"name": "ops", "url_env": "UNUSED_URL", "secret_env": "TEST_WEBHOOK_SECRET"}
    site.configure(alerts={"clear_after": 1}, webhooks=[hook])
    for floods in [{"A": 0.5}, {}] * 4 + [{"A": 0.5}]:
        site.write(**floods)
        floodmark.run(site.config, deliver=False)
    sql("UPDATE floodmark_data.outbox SET state = 'delivered'")
    sql("UPDATE floodmark_data.alert SET ended_at = ended_at - interval '100 days'")
    sql("UPDATE floodmark_data.message SET expires_at = expires_at - interval '100 days'")
    return site


def test_ended_alerts_go_only_when_asked_and_never_with_a_message_owed(five_floods, cli, sql):
    def alerts():
        return [id_ for (id_,) in sql("SELECT alert_id FROM floodmark.alert_messages ORDER BY 1")]

    assert cli(*PRUNE, "--keep-days", 0).json["alert_count"] == 0
    assert dropped(cli(*PRUNE, "--keep-alert-days", 101)) == {}
    assert dropped(cli(*PRUNE, "--keep-alert-days", 99, "--dry-run")) == {"alert_count": 4}

    sql("UPDATE floodmark_data.outbox SET state = 'failed' WHERE message_id = 4")  # 2's all-clear
    assert dropped(cli(*PRUNE, "--keep-alert-days", 99)) == {"alert_count": 2}
    assert alerts() == [2, 2, 3, 3, 5]  # 3 shows that the all-clear has been overtaken
    assert floodmark.run(five_floods.config, deliver=False).results == []


def test_old_rain_goes_only_when_asked_and_a_past_storm_stays_whole(tmp_path, cli, sql):
    def readings(name, last, hours):
        times = [last - timedelta(minutes=30 * n) for n in range(2 * hours)]
        rows = [[at.isoformat(), 1, 2] for at in times]
        return write_rows(tmp_path / f"{name}.csv", ["time", "g1", "g2"], rows)

    def stored():
        query = "SELECT record, count(*), min(rain_mm) FROM floodmark.areal_rain GROUP BY 1"
        return {record.rpartition("/")[2]: tuple(rest) for record, *rest in sql(query)}

    gauges = [["g1", 120.51, 22.41], ["g2", 120.51, 22.49]]
    gauges = write_rows(tmp_path / "gauges.csv", ["id", "lon", "lat"], gauges)
    basin = write_shapes(tmp_path / "b.geojson", {"b": shapely.box(120.5, 22.4, 120.6, 22.44)})
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) - timedelta(hours=1)
    assert cli("load", "rain", readings("live", hour, 32 * 24)).status == 0
    assert cli("load", "rain", readings("storm", hour - timedelta(days=900), 48)).status == 0
    for source in ("live", "storm", readings("file", hour, 32 * 24)):
        floodmark.areal_rain(source, gauges=gauges, basins=basin)
    floodmark.rain_weights(gauges=gauges, basins=basin, method="mean")
    sql("UPDATE floodmark_data.rain_weight SET solved_at = now() - interval '31 days'")
    whole = {"live": (768, 2), "storm": (48, 2), "file.csv": (768, 2)}

    assert dropped(cli(*PRUNE, "--keep-days", 0)) == {}
    assert stored() == whole
    assert dropped(cli(*PRUNE, "--keep-rain-days", 30)) == {"reading_count": 48 * 2 * 2}
    assert stored() == whole | {"live": (720, 2)}
    assert sql("SELECT count(*) FROM floodmark.rain_weights") == [(0,)]
    assert sql("SELECT method FROM floodmark_data.rain_weighing") == [("thiessen",)]
    again = floodmark.areal_rain("live", gauges=gauges, basins=basin)
    assert [row.rain_mm for row in again.rows] == pytest.approx([2] * 720)
