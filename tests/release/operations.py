"""What a running job shows to other programs, as lines.

These are its log events, webhook requests, notices, series files, metrics and environment
variables. Each is provoked through the command line, so that any release can be asked the same.
"""

import contextlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import httpx
import psycopg
from prometheus_client.parser import text_string_to_metric_families

import floodmark
from alerts.town import SECRET, Receiver, Site
from release import sample
from release.outputs import columns, fields
from scenes import write_raster

_TOKEN = "a-token-for-the-tests-alone"
_HEADERS = ("content-type", "user-agent", "webhook-id", "webhook-signature", "webhook-timestamp")


def let_pass(connection, minutes):
    """Move every stored time back, as if the clock had gone forward."""
    found = connection.execute(
        """SELECT attrelid::regclass::text,
                  string_agg(format('%1$I = %1$I - $1 * interval ''1 minute''', attname), ', ')
           FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
           WHERE relnamespace = 'floodmark_data'::regnamespace AND relkind IN ('r', 'p')
             AND NOT relispartition AND atttypid = 'timestamptz'::regtype
           GROUP BY attrelid"""
    )
    for table, changes in found.fetchall():
        psycopg.RawCursor(connection).execute(f"UPDATE {table} SET {changes}", [minutes])


def operation_lines(url):
    """Take a job through a storm and its faults, in a current folder that holds the sample."""
    with (
        psycopg.connect(url, autocommit=True) as connection,
        contextlib.closing(Receiver()) as good,
        contextlib.closing(Receiver(usual=(503, {"Retry-After": "600"}))) as busy,
        contextlib.closing(Receiver(usual=410)) as gone,
        patch.dict(os.environ, TEST_WEBHOOK_SECRET=SECRET, FLOODMARK_LOG_FORMAT="json"),
    ):
        connection.execute("LISTEN floodmark_alerts")
        site = Site(Path("town").absolute(), None)
        hooks = [good.hook(name="good"), busy.hook(name="busy"), gone.hook(name="gone")]
        site.configure({"settle": "0s"}, webhooks=hooks)
        log = _storm(site, connection)
        yield from _metrics()
        yield from fields("json alerts failures:", sample.run("alerts failures"))
        log += _faults(site, connection, good) + _rain() + _watching(site)
        for entry in log:
            yield f"log {entry['event']} at {entry['level']}"
            yield from fields(f"log {entry['event']}:", entry)
        for request in good.taken:
            yield from fields(f"webhook {request.body['type']}:", request.body)
            yield from (f"webhook header {name}" for name in _HEADERS if name in request.headers)
        for notice in connection.notifies(timeout=0.1):
            yield from fields(f"notify {notice.channel}:", json.loads(notice.payload))
    yield from columns("series", Path("series/basin.csv").read_text())
    yield from _variables()


def _pass(config):
    return _entries(sample.attempt(f"run {config}")[2].splitlines())


def _entries(lines):
    return [json.loads(line) for line in lines if line.startswith("{")]


def _storm(site, connection):
    """Issue, update, renew and clear alerts, with a late result and a bad one between."""
    log = []
    for floods in ({"A": 0.5, "B": 0.5}, {"A": 2.5}, {"A": 2.5}):
        site.write(**floods)
        log += _pass("town/job.toml")
    site.write(minute=-5, C=0.5)
    (site.inbox / "broken.tif").write_text("not a raster")
    site.date(site.inbox / "broken.tif", minute=4)
    log += _pass("town/job.toml")
    let_pass(connection, 5 * 60)
    return log + _pass("town/job.toml")


def _faults(site, connection, receiver):
    """Cancel an alert and let another expire. Then lose the folder, a secret and the config."""
    site.write(A=2.5, C=0.5)
    log = _pass("town/job.toml")
    (alert_id,) = connection.execute("SELECT max(alert_id) FROM floodmark.alerts").fetchone()
    sample.output(f"alerts cancel town/job.toml {alert_id}")
    let_pass(connection, 48 * 60)
    log += _pass("town/job.toml")
    unset = receiver.hook(name="unset", secret_env="UNSET_SECRET")
    site.configure({"settle": "0s"}, webhooks=[unset])
    log += _pass("town/job.toml")
    site.configure({"settle": "0s"}, {"folder": "schools.csv/public"}, webhooks=[unset])
    site.write(B=0.5)
    return log + _pass("town/job.toml") + _pass("absent.toml")


def _rain():
    """Reach one scenario whose map is sound, and one whose map is not. A bad row draws a note."""
    Path("gappy.csv").write_text(Path("places.csv").read_text("utf-8") + "c,Lost,,,\n", "utf-8")
    write_raster(Path("bad.tif"), [[1]], (1, 0, 0, 0, -1, 1), crs=None)
    text = """
        forecast = {name = "rain", landmarks = "gappy.csv", settle = "0s"}
        alerts = {sender = "floods@example.org"}
        [rain]
        readings = "readings.csv"
        gauges = "gauges.csv"
        basins = "basin.geojson"
        series = "series"
        scenarios = [{basin = "basin", duration = "1h", threshold = "1mm", flood = "flood.tif"},
                     {basin = "basin", duration = "2h", threshold = "2mm", flood = "bad.tif"}]"""
    Path("rain.toml").write_text(text)
    return _pass("rain.toml")


@contextlib.contextmanager
def _started(command, **variables):
    """Give a function that returns a process's standard error, up to a line with some text."""
    # The alarm ends a process that never says what is waited for.
    program = "import signal; signal.alarm(90); from floodmark.cli.main import main; main()"
    arguments = [sys.executable, "-c", program, *command.split()]

    def until(text):
        lines = []
        for line in process.stderr:
            lines.append(line)
            if re.search(text, line):
                break
        return lines

    environment = os.environ | variables
    with subprocess.Popen(arguments, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield until
        finally:
            process.kill()


def _watching(site):
    """Wait for a file, read a changed config and a broken one, and find no database."""
    site.configure({"settle": "1h"})
    (site.inbox / "growing.asc").write_text("ncols 2")
    with _started("run town/job.toml --watch") as until:
        lines = until("growing.asc")
        site.configure({"settle": "59min"})
        lines += until("job.toml")
        site.config.write_text("not TOML")
        lines += until("not valid TOML")
    absent = f"postgresql:///absent?host={Path.cwd()}"
    with _started("deliver --watch", FLOODMARK_DATABASE_URL=absent) as until:
        return _entries(lines + until("absent"))


def _metrics():
    with _started("serve --port 0", FLOODMARK_TOKEN=_TOKEN) as until:
        url = re.search(r"http://127.0.0.1:\d+", until("http://")[-1])[0]
        with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
            if client.get("/metrics").status_code == 401:
                yield "variable FLOODMARK_TOKEN"
            text = client.get("/metrics", headers={"Authorization": f"Bearer {_TOKEN}"}).text
    for family in text_string_to_metric_families(text):
        for one in family.samples:
            # A further label would change what a query matches, so they are pinned together.
            yield f"metric {one.name} {family.type} {{{','.join(sorted(one.labels))}}}"
            if "state" in one.labels:
                yield f"metric {one.name} state={one.labels['state']}"


def _variables():
    """Name each variable whose value shows in what a command says."""
    here = Path.cwd().resolve()
    trials = {
        "FLOODMARK_DATABASE_URL": (f"postgresql:///marked?host={here}", "db status", "marked"),
        "FLOODMARK_HOME": (f"{here}/marked", "db status --format json", "marked"),
        "FLOODMARK_LOG_FORMAT": ("json", "run absent.toml", '"event"'),
        "FLOODMARK_TIMEZONE": ("Mars/Olympus", "inspect steps --start 2024-07-24T00:00", "Olympus"),
        "XDG_DATA_HOME": (f"{here}/marked", "db status --format json", "marked/floodmark"),
    }
    unset = {"FLOODMARK_DATABASE_URL": "", "FLOODMARK_HOME": "", "XDG_DATA_HOME": f"{here}/data"}
    for name, (value, command, sign) in trials.items():
        # Root's home is fixed, so another user asks.
        with patch.dict(os.environ, unset | {name: value}), patch("os.geteuid", return_value=1000):
            if sign in "".join(sample.attempt(command)[1:]):
                yield f"variable {name}"
    compose = (Path(floodmark.__file__).parents[2] / "docker-compose.yml").read_text()
    yield from (f"variable {name} of compose" for name in re.findall(r"\$\{(\w+)", compose))
