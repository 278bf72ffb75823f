"""Programs written for a release keep working, and its data opens whole."""

import gzip
import json
import os
import shutil
import uuid
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psycopg
import pytest
from lxml import etree

from alerts.town import CELL_M, NORTH, SECRET, WEST, Receiver, depths, text
from floodmark.errors import InputError
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import read_config
from release import operations, outputs, sample, storm
from release.surface import surface
from scenes import write_raster

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
FIGURES = (
    "rank landmark_id area_m2 cell_count nearest_m nearest_sector max_depth_m depth_at_landmark_m "
    "under_water district district_rank"
)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")


@pytest.fixture
def restore(server, cli, monkeypatch):
    """Restore a dump to a new database, which commands then use, and return its URL."""

    def run(dump):
        name = f"release_{uuid.uuid4().hex}"
        with psycopg.connect(server.url("postgres"), autocommit=True) as admin:
            admin.execute(f"CREATE DATABASE {name}")
        monkeypatch.setenv("FLOODMARK_DATABASE_URL", server.url(name))
        done = cli("db", "restore", dump)
        assert done.status == 0, done.err
        return server.url(name)

    return run


def assert_none_lost(name, today):
    assert RELEASES
    today = set(today)
    for release in RELEASES:
        lost = sorted(set((release / name).read_text("utf-8").splitlines()) - today)
        assert not lost, f"{release.name} had:\n" + "\n".join(lost)


def test_nothing_public_has_been_lost(database):
    sample.write_inputs()
    results = {command: sample.run(command) for command in sample.COMMANDS}
    with psycopg.connect(database) as connection:
        assert_none_lost("surface.txt", surface(connection, results))


def test_every_command_keeps_its_json_fields_and_the_order_of_its_csv_columns(database):
    outputs.write_inputs()
    assert_none_lost("outputs.txt", outputs.command_lines())


def test_a_job_keeps_its_log_events_webhooks_notices_metrics_and_variables(database):
    outputs.write_inputs()
    assert_none_lost("operations.txt", operations.operation_lines(database))


@each_release
def test_a_config_with_every_released_key_is_accepted(release):
    assert read_config(release / "every-key.toml").name == "linbian"
    # That shows something only while an unknown key is refused.
    Path("job.toml").write_bytes((release / "every-key.toml").read_bytes() + b"unknown = 1")
    with pytest.raises(InputError, match="unknown"):
        read_config("job.toml")


@each_release
def test_a_released_database_upgrades_and_reads_back_whole(release, restore):
    with psycopg.connect(restore(release / "database.dump")) as connection:
        found = sample.view_rows(connection)
    for view, rows in json.loads(gzip.decompress((release / "rows.json.gz").read_bytes())).items():
        assert rows, f"the sample has nothing in {view}"
        # An alert expires as time passes.
        columns = sorted(rows[0].keys() - ({"state"} if view == "alerts" else set()))
        assert comparable(found[view], columns) == comparable(rows, columns), view

    sample.write_inputs()
    again = sample.run(sample.WARN_AGAIN)
    first = [warning for warning in found["warnings"] if warning["run_id"] == 1]
    assert figures(again["warnings"]) == figures(first)
    assert any("packed copy of index 1" in note for note in again["notes"])  # its sets were known


@each_release
def test_a_replay_that_a_release_stored_is_not_stored_again(release, restore):
    shutil.copytree(release / "storm", ".", dirs_exist_ok=True)
    restore("database.dump")
    files = [file for command in storm.REPLAYS for file in sample.run(command)["files"]]
    assert [file["status"] for file in files] == ["already stored"] * 2
    assert files[0]["run_id"] != files[1]["run_id"]


@each_release
@pytest.mark.parametrize("job", storm.JOBS)
def test_alerts_open_at_an_upgrade_are_updated_and_cleared(release, job, restore, monkeypatch):
    shutil.copytree(release / "storm", ".", dirs_exist_ok=True)
    inbox, true_now = Path(job, "results"), events.now
    with psycopg.connect(restore("database.dump"), autocommit=True) as connection:
        (age,) = connection.execute(
            "SELECT now() - max(sent_at) FROM floodmark.alert_messages"
        ).fetchone()
        operations.let_pass(connection, 10 - age // timedelta(minutes=1))  # ten minutes ago
        query = "SELECT path, forecast_at FROM floodmark.results WHERE forecast = %s"
        for path, at in connection.execute(query, [job]):
            os.utime(Path(job, path), (at.timestamp(), at.timestamp()))  # a checkout loses these
        query = "SELECT cap FROM floodmark.alert_messages WHERE forecast = %s ORDER BY message_id"
        released = [cap for (cap,) in connection.execute(query, [job])]

        def after(minutes, **floods):
            """Run the job on a new result, if there is a time for one, and return its news."""
            ahead = timedelta(minutes=minutes)
            monkeypatch.setattr(events, "now", lambda zone=UTC: true_now(zone) + ahead)
            if minutes:
                path = inbox / f"after-{minutes}.tif"
                write_raster(path, depths(**floods), (CELL_M, 0, WEST, 0, -CELL_M, NORTH))
                os.utime(path, ((datetime.now(UTC) + ahead).timestamp() - 5,) * 2)
            heard = len(receiver.taken)
            assert len(sample.run(f"run {job}/job.toml")["results"]) == bool(minutes)
            return [request.body["data"] for request in receiver.taken[heard:]]

        with closing(Receiver()) as receiver:
            monkeypatch.setenv("OPS_URL", receiver.url)
            monkeypatch.setenv("OPS_SECRET", SECRET)
            waiting = after(0)
            update = after(1, A=2.5, B=0.5)
            assert after(35) == []  # one dry result is not enough
            clear = after(70)
        query = "SELECT name, state FROM floodmark.alerts WHERE forecast = %s ORDER BY name"
        states = connection.execute(query, [job]).fetchall()

    assert [message["cap"] for message in waiting] == released
    assert news(waiting) == ["School A changed", "School A new", "School B new"]
    assert (news(update), update[0]["severity"]) == (["School A changed"], "Severe")
    assert news(clear) == ["School A cleared", "School B cleared"]
    assert states == [("School A", "cleared"), ("School B", "cleared")]
    told = waiting + update + clear
    for at, message in list(enumerate(told))[len(waiting) :]:
        earlier = [cap_of(one) for one in told[:at] if one["name"] == message["name"]]
        parts = ("sender", "identifier", "sent")
        cited = [",".join(text(cap, part) for part in parts) for cap in earlier]
        assert sorted(text(cap_of(message), "references").split()) == sorted(cited)
    assert {text(cap_of(message), "info/responseType") for message in clear} == {"AllClear"}


def news(messages):
    return sorted(f"{message['name']} {message['reason']}" for message in messages)


def cap_of(message):
    return etree.fromstring(message["cap"].encode())


def figures(warnings):
    """Sentences may be reworded, but not what they are made from. SQL writes 2.0 as 2."""
    rows = [
        {key: float(value) if type(value) is int else value for key, value in warning.items()}
        for warning in warnings
    ]
    return comparable(rows, FIGURES.split())


def comparable(rows, columns):
    """Sort the rows, with numbers rounded past what another processor could change."""
    text = json.dumps([[row[column] for column in columns] for row in rows])
    return sorted(json.loads(text, parse_float=lambda digits: f"{float(digits):.8g}"), key=str)
