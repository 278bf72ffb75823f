"""Through a real PgBouncer, which gives each transaction any connection, and resets it after."""

import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import floodmark
from alerts.town import SECRET, Receiver, Site, eventually
from floodmark.store.connection import connect
from floodmark.store.queries import fetch_value
from floodmark.store.server.account import Account

SETTINGS = """
[databases]
forgetful = host={host} dbname={name} user=floodmark
shared = host={host} dbname={name} user=floodmark pool_size=1
[pgbouncer]
unix_socket_dir = {folder}
auth_type = any
pool_mode = transaction
server_reset_query_always = {resets}
"""


@pytest.fixture
def pooler(server, sql, monkeypatch):
    """Start PgBouncer on a socket of its own, and send commands through it."""
    parent, account, started = Path(tempfile.mkdtemp()), Account.of(server.data), []
    account.own(folder := parent / "pooler", parent)

    def start(pool):
        ((name,),) = sql("SELECT current_database()")
        values = {"name": name, "folder": folder, "resets": int(pool == "forgetful")}
        (folder / "ini").write_text(SETTINGS.format(host=server.socket_folder, **values))
        program = shutil.which("pgbouncer") or "/usr/sbin/pgbouncer"
        started.append(account.spawn([program, folder / "ini"]))
        eventually((folder / ".s.PGSQL.6432").exists)
        monkeypatch.setenv("FLOODMARK_DATABASE_URL", f"postgresql://x@:6432/{pool}?host={folder}")

    yield start
    for process in started:
        process.kill()
        process.wait()
    shutil.rmtree(parent)


def test_two_jobs_at_once_tell_a_storm_once(pooler, sql, tmp_path, monkeypatch):
    pooler("forgetful")
    monkeypatch.setenv("TEST_WEBHOOK_SECRET", SECRET)
    site, receiver = Site(tmp_path / "job", sql), Receiver()
    try:
        site.configure(webhooks=[receiver.hook()])
        for floods in ({"A": 0.2}, {"A": 1.5}, {}, {}):
            site.write(**floods)
        with ThreadPoolExecutor(2) as jobs:
            list(jobs.map(floodmark.run, [site.config] * 2))
        assert site.run() == ["A new", "A changed", "A cleared"]
        assert [request.id for request in receiver.taken] == site.identifiers()
    finally:
        receiver.close()


def test_a_shell_opens_and_a_shared_connection_s_path_does_not_grow(pooler):
    pooler("shared")
    query = "SELECT count(*) FROM floodmark.runs"
    shell = [sys.executable, "-m", "floodmark", "db", "shell", "-XAtc", query]
    assert subprocess.check_output(shell) == b"0\n"
    with connect() as connection:
        assert fetch_value(connection, "SHOW search_path") == '"$user", public'
