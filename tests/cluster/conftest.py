"""A real Dask scheduler and two worker processes, on loopback only."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


class Dask:
    """Its processes have a home and a folder of their own, and are told of no database."""

    def __init__(self, folder):
        self.folder, self.workers = folder, []
        self.log = folder / "dask.log"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "at.json")
        try:
            self.address = wait_until(self._address)
        except BaseException:
            self.stop()
            raise

    def fill(self, count=2):
        while len(self.workers) < count:
            options = "--no-nanny", "--nthreads", "1", "--local-directory", self.folder
            self.workers.append(self._start("worker", self.address, *options))

    def kill_a_worker(self):
        worker = self.workers.pop()
        worker.kill()
        worker.wait()

    def stop(self):
        for process in [*self.workers, self.scheduler]:
            process.kill()
            process.wait()

    def _address(self):
        try:
            return json.loads((self.folder / "at.json").read_text())["address"]
        except (OSError, ValueError):
            return None

    def _start(self, *arguments):
        environment = {k: v for k, v in os.environ.items() if not k.startswith(("FLOODMARK", "PG"))}
        environment["FLOODMARK_HOME"] = str(self.folder / "home")
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        with self.log.open("a") as log:
            return subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=log, stderr=log
            )


class Gate:
    """Holds transactions open after they have written their rows, so that a kill comes midway."""

    def __init__(self, connection):
        self.connection = connection
        connection.execute(
            """SELECT pg_advisory_lock(1);
               CREATE SEQUENCE public.passed;
               CREATE FUNCTION public.gate() RETURNS trigger LANGUAGE plpgsql
                   AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN NULL; END'"""
        )

    def hold(self, event, table, condition):
        self.connection.execute(
            f"""CREATE TRIGGER gate AFTER {event} ON floodmark_data.{table}
                FOR EACH ROW WHEN ({condition}) EXECUTE FUNCTION public.gate()"""
        )

    def wait_for(self, count):
        query = "SELECT FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
        wait_until(lambda: self.connection.execute(query).rowcount >= count)

    def open(self):
        self.connection.execute("SELECT pg_advisory_unlock_all()")

    def wait_until_idle(self):
        query = "SELECT FROM pg_locks WHERE locktype = 'advisory'"
        wait_until(lambda: not self.connection.execute(query).rowcount)


@pytest.fixture(scope="session")
def _dask(tmp_path_factory):
    cluster = Dask(tmp_path_factory.mktemp("dask"))
    yield cluster
    cluster.stop()


@pytest.fixture
def dask(_dask):
    _dask.fill()
    return _dask


@pytest.fixture
def bare_scheduler(tmp_path):
    cluster = Dask(tmp_path)
    yield cluster
    cluster.stop()


@pytest.fixture
def impatient_dask(tmp_path, monkeypatch):
    """One worker, and a scheduler that gives a task up at the first death."""
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    cluster = Dask(tmp_path)
    cluster.fill(1)
    yield cluster
    cluster.stop()


@pytest.fixture
def background():
    with ThreadPoolExecutor() as pool:
        yield pool.submit


@pytest.fixture
def gate(database, background):
    """It opens before the test's threads are waited for, even if the test fails."""
    with psycopg.connect(database, autocommit=True) as connection:
        yield Gate(connection)
