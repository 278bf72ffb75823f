"""The pages for operators, each followed as it is printed, with servers on loopback only."""

import configparser
import json
import os
import re
import shlex
import shutil
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psycopg
import pytest
import shapely

from alerts.town import SECRET, eventually
from docs.manual import prose
from docs.reader import PROGRAMS, shell
from floodmark.store.server.private import PrivateServer
from scenes import write_rows, write_shapes


def test_scheduling(reader, town, receiver, database, tmp_path, monkeypatch):
    reader.stand_ins = {
        "http://127.0.0.1:9000/floods": receiver.url,
        "postgresql://floodmark@db.example.org/floodmark": database,
        "whsec_...": SECRET,
        "/opt/floodmark/bin": PROGRAMS,
        "/srv/floodmark": tmp_path,
        "/etc/floodmark": tmp_path,
    }
    town.config.write_text(reader.take("[forecast]"))
    Path("env").write_text(reader.take("PGPASSWORD="))
    # Neither cron nor systemd passes on a login's variables.
    bare = {k: v for k, v in os.environ.items() if re.match("PYTHON|FLOODMARK_HOME|no_proxy", k)}
    bare |= {"PATH": os.defpath, "FLOODMARK_DATABASE_URL": f"postgresql:///absent?host={tmp_path}"}

    def delivered():
        return [f"{r.body['data']['landmark_id']} {r.body['type']}" for r in receiver.taken]

    town.write(A=1)
    reader.run("--preview")
    assert "School A附近恐淹水" in reader.printed
    for line in reader.take("* * *").splitlines():
        assert "%" not in line, "cron reads it as a line break"
        assert shell(line.split(maxsplit=5)[5], "sh", env=bare) == "", "cron would mail it"
    assert delivered() == ["A alert.new"]
    assert all("time" in json.loads(line) for line in Path("job.log").read_text().splitlines())

    unit = configparser.ConfigParser()
    unit.read_string(reader.take("[Service]"))
    settings = shlex.split(Path(unit["Service"]["EnvironmentFile"]).read_text())
    environment = bare | dict(setting.split("=", 1) for setting in settings)
    reader.start(unit["Service"]["ExecStart"], '"event": ?"watching"', environment)
    town.write(A=1, C=1)
    eventually(lambda: delivered()[1:] == ["C alert.new"])
    assert reader.stop() == 0

    # Airflow is too large to install for this, so its decorators just call what they wrap.
    decorators = SimpleNamespace(dag=lambda **_: lambda define: define, task=lambda work: work)
    monkeypatch.setitem(sys.modules, "airflow.sdk", decorators)
    monkeypatch.setenv("OPS_WEBHOOK_SECRET", SECRET)
    town.write(A=3, C=1)
    reader.run("@dag")
    assert delivered()[2:] == ["A alert.changed"]

    write_cloudburst(town)
    town.config.write_text(town.config.read_text() + reader.take("[rain]"))
    reader.type("floodmark run job.toml --format json")
    report = json.loads(reader.printed)
    listed = re.search(r"the pass's report(.*?)\n\n", prose("scheduling.md"), re.DOTALL)[1]
    assert set(re.findall(r"`(\w+)`", listed)) == {*report, *report["results"][0]}
    assert {request.body["data"]["scenario"] for request in receiver.taken[3:]} == {
        "78.8 mm in 1 h"
    }
    assert ",80" in Path("for-model/Linbian.csv").read_text()


def write_cloudburst(town):
    """Write a gauge in its basin, 80 mm in the last hour in Taiwan's feed, and two maps."""
    write_rows(Path("gauges.csv"), ["id", "lon", "lat"], [("G1", *town.position("B"))])
    write_shapes(Path("basins.geojson"), {"Linbian": shapely.box(120.5, 22.4, 120.6, 22.6)})
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    station = {
        "StationId": "G1",
        "ObsTime": {"DateTime": hour.isoformat()},
        "RainfallElement": {"Past1hr": {"Precipitation": 80}},
    }
    for folder in ("readings", "maps"):
        Path(folder).mkdir()
    Path("readings/feed.json").write_text(json.dumps({"records": {"Station": [station]}}))
    town.date(Path("readings/feed.json"))
    town.write(A=1, B=2).rename("maps/350mm-24h.tif")
    town.write(B=1).rename("maps/79mm-1h.tif")


def test_alerts(reader, town, receiver):
    town.configure({"name": "linbian"}, webhooks=[receiver.hook(name="ops")])
    town.play(A=1, B=1, C=1)
    receiver.script.append(410)
    reader.run("alerts cancel")
    reasons = [request.body["data"]["reason"] for request in receiver.taken]
    assert reasons == ["new"] * 3 + ["cancelled"] * 2

    header = ["id", "name", "kind", "floor", "phone", "lon", "lat"]
    row = ["H", "Rose Court", "Care home", "1", "555 0100", *town.position("A")]
    write_rows(Path("homes.csv"), header, [row])
    settings = 'name = "homes"\ninbox = "results/*"\nlandmarks = "homes.csv"'
    advice = reader.take("[[alerts.advice]]")
    town.config.write_text(f'[forecast]\n{settings}\n[alerts]\nsender = "a@example.org"\n{advice}')
    town.play(np.full((12, 40), 0.5))
    query = "SELECT cap FROM floodmark.alert_messages ORDER BY message_id DESC"
    assert "Clear floor 1 of Rose Court, then call 555 0100." in town.sql(query)[0][0]


def test_web(reader, town):
    town.configure({"name": "linbian"})
    shutil.copy(town.write(A=1), "flood.tif")
    town.run()

    reader.run("-o map.html")
    assert "School A" in Path("map.html").read_text("utf-8")
    (warning,) = json.loads(reader.run("/warnings?"))["features"]
    assert "淹水" in warning["properties"]["message"]
    reader.stop()

    reader.run("--tiles")
    reader.type("curl http://127.0.0.1:8000/")
    assert "tiles.example.org" in reader.printed
    reader.stop()

    reader.follow()
    assert "https://floods.example.org/map/alerts/" in reader.printed
    reader.type("curl http://127.0.0.1:8000/alerts/index.atom")
    assert json.loads(reader.printed)["status"] == 401


@pytest.fixture
def new_home():
    """A private server that is yet to be made, outside the folders that root closes to it."""
    server = PrivateServer(Path(tempfile.mkdtemp(prefix="floodmark-test-")))
    yield server
    server.stop()
    shutil.rmtree(server.home)


def test_database(reader, town, new_home, monkeypatch):
    def assert_restored(url):
        with psycopg.connect(url) as connection:
            connection.execute("SET ROLE floodmark_analyst")
            assert connection.execute("SELECT name FROM floodmark.alerts").fetchall() == [
                ("School A",)
            ]

    town.play(A=1)
    reader.run("db backup")
    reader.stand_ins["/srv/floodmark/restored"] = new_home.home
    monkeypatch.delenv("FLOODMARK_DATABASE_URL")
    reader.run("db restore")
    assert_restored(new_home.url())

    # Emptied of Floodmark's names, that server stands for one of the reader's own.
    with psycopg.connect(new_home.url("postgres"), autocommit=True) as connection:
        connection.execute("DROP DATABASE floodmark WITH (FORCE)")
        connection.execute("DROP ROLE floodmark_analyst; CREATE ROLE admin SUPERUSER LOGIN")
    as_admin = new_home.url("postgres").replace("user=floodmark", "user=admin")
    with psycopg.connect(as_admin) as connection:
        connection.execute("ALTER ROLE floodmark RENAME TO founder")
    monkeypatch.setenv("FLOODMARK_DATABASE_URL", as_admin)
    reader.run("CREATE ROLE")
    monkeypatch.setenv("FLOODMARK_DATABASE_URL", new_home.url())
    reader.type("floodmark db restore floodmark.dump")
    assert_restored(new_home.url().replace("user=floodmark", "user=admin"))
    town.write(A=1, B=1)
    reader.type("floodmark run job.toml")
    assert "Messages: 1." in reader.printed
    reader.type("floodmark alerts list")
    assert re.findall(r"School \w", reader.printed) == ["School A", "School B"]


def test_scaling(reader, town, tmp_path):
    town.write(name="2009.tif", A=1, B=1)
    town.write(name="2024.tif", B=1)
    reader.stand_ins = {
        "/archive": town.inbox,
        "--nworkers 4": "--nworkers 1",
        "--host 10.0.0.5": "--host 127.0.0.1",
        "10.0.0.5:8786": "127.0.0.1:0",  # until the scheduler has a port
    }
    scheduler, worker = (line.partition("#")[0] for line in reader.take("dask ").splitlines())

    private = "--no-dashboard --dashboard-address 127.0.0.1:0"
    address = reader.start(f"{scheduler} --port 0 {private}", r"Scheduler at: +tcp://(\S+)\n")[1]
    reader.stand_ins["10.0.0.5:8786"] = address
    worker = worker.replace("127.0.0.1:0", address)
    reader.start(f"{worker} --host 127.0.0.1 --local-directory {tmp_path} {private}", "Registered")
    reader.follow()
    assert reader.printed.split("\n")[:2] == ["B|School B|2", "A|School A|1"]
