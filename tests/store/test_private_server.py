"""The private server, through real processes."""

import contextlib
import os
import pwd
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psycopg
import pytest

from alerts.town import eventually
from floodmark.store.server.private import PrivateServer
from scenes import drawn

FLOODMARK = [sys.executable, "-m", "floodmark"]
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")


@pytest.fixture
def private(monkeypatch):
    """A server that does not exist yet, in a home with an awkward name."""
    parent = Path(tempfile.mkdtemp(prefix="floodmark-test-"))
    parent.chmod(0o755)
    server = PrivateServer(parent / "淹水 home")
    monkeypatch.setenv("FLOODMARK_HOME", str(server.home))
    monkeypatch.delenv("FLOODMARK_DATABASE_URL")
    yield server
    server.stop()
    shutil.rmtree(parent)


def test_eight_commands_at_once_on_an_empty_home(private, tmp_path):
    flood, landmarks = drawn(tmp_path, "A.55.B")
    commands = [
        [verb, flood, "--landmarks", landmarks, "--crs", "local"] for verb in ["warn", "index"] * 4
    ]
    processes = [
        subprocess.Popen([*FLOODMARK, *command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        for command in commands
    ]
    for process in processes:
        output = process.communicate(timeout=300)[0]
        assert process.returncode == 0, output.decode()

    with private.connect() as connection:
        counts = [
            connection.execute(f"SELECT count(*) FROM floodmark.{view}").fetchone()[0]
            for view in ("runs", "warnings", "datasets", "indexes")
        ]
        assert counts == [4, 8, 2, 1]
        assert connection.execute("SHOW listen_addresses").fetchone() == ("",)


def test_life_cycle_crash_and_reboot(private, cli, tmp_path):
    assert "stopped" in cli("db", "status").out
    assert not private.home.exists()
    flood, landmarks = drawn(tmp_path, "A5")
    warn = "warn", flood, "--landmarks", landmarks, "--crs", "local", "--format", "json"
    assert cli(*warn).json["run_id"] == 1
    assert {check["status"] for check in cli("doctor", "--format", "json").json["checks"]} == {"ok"}
    shell = [*FLOODMARK, "db", "shell", "-XAtc", "SELECT name FROM warnings"]
    assert subprocess.check_output(shell) == b"A\n"
    with psycopg.connect(cli("db", "url").out.strip()) as connection:
        assert connection.execute("SELECT count(*) FROM floodmark.runs").fetchone() == (1,)

    pid_file = private.data / "postmaster.pid"
    pid, rest = pid_file.read_text().split("\n", 1)
    os.kill(int(pid), signal.SIGKILL)
    with contextlib.suppress(ChildProcessError):
        os.waitpid(int(pid), 0)
    assert cli(*warn).status == 0

    (private.socket_folder / ".s.PGSQL.5432").unlink()
    assert cli(*warn).status == 0

    assert "has stopped" in cli("db", "stop").out
    pid_file.write_text(f"{os.getpid()}\n{rest}")  # after a reboot, the number is someone else's
    assert "not running" in cli("db", "stop").out
    assert cli("db", "start").status == 0
    assert cli("db", "status", "--format", "json").json["run_count"] == 3

    if os.geteuid() == 0:
        probe = ["psql", private.url(), "-c", "SELECT 1"]
        outsider = subprocess.run(
            probe, user=pwd.getpwnam("daemon").pw_uid, cwd="/", capture_output=True
        )
        assert b"Permission denied" in outsider.stderr

    cli("db", "stop")
    (private.data / "PG_VERSION").write_text("9\n")
    result = cli(*warn)
    assert (result.status, "made by PostgreSQL 9" in result.err) == (1, True)


def test_a_backup_restores_whole_under_a_home_too_long_for_a_socket(private, cli, tmp_path):
    flood, landmarks = drawn(tmp_path, "A.55.B")
    run = flood, "--landmarks", landmarks, "--crs", "local"
    assert cli("index", *run).status == cli("warn", *run).status == 0
    dump = tmp_path / "floodmark.dump"
    assert cli("db", "backup", dump).status == 0
    assert "already set up" in cli("db", "start", "--empty").err

    restored = PrivateServer(private.home.with_name("deep" * 25))
    os.environ["FLOODMARK_HOME"] = str(restored.home)
    try:
        url = cli("db", "start", "--empty").out.strip()
        assert cli("db", "restore", dump).status == 0
        assert "rebuilding" in cli("warn", *run).err
        with psycopg.connect(url) as connection:
            connection.execute("SET ROLE floodmark_analyst")
            old, new = (
                connection.execute(f"SELECT * FROM floodmark.warn_c2l({n})").fetchall()
                for n in (1, 2)
            )
        assert old == new != []
    finally:
        restored.stop()
        shutil.rmtree(restored.socket_folder, ignore_errors=True)


@as_root
def test_a_home_that_the_server_s_user_cannot_reach_is_explained(private, cli):
    private.home.parent.chmod(0o700)
    result = cli("db", "start")
    assert (result.status, "FLOODMARK_HOME" in result.err) == (1, True)


def test_without_postgis_doctor_says_what_to_install(private, cli, monkeypatch):
    monkeypatch.setattr("floodmark.store.server.programs._INSTALL_PATTERNS", ())
    monkeypatch.setenv("PATH", "")
    result = cli("doctor")
    assert result.status == 1
    assert "install" in result.out
    assert "--no-store" in result.out


def test_a_backend_that_outlives_its_killed_server_is_waited_for(private):
    with private.connect() as busy:
        postmaster = int((private.data / "postmaster.pid").read_text().split()[0])
        # Like the sort for a large index, this never looks to see whether the server is alive.
        busy.pgconn.send_query(
            b"""DO $$ BEGIN
                RAISE LOG 'spinning';
                WHILE clock_timestamp() < now() + '7 s' LOOP END LOOP;
                END $$"""
        )
        eventually(lambda: "spinning" in private.log.read_text())
        os.kill(postmaster, signal.SIGKILL)
        eventually(lambda: not private.is_running())
        with private.connect() as connection:
            assert connection.execute("SELECT 1").fetchone() == (1,)
        busy.close()


def test_variables_meant_for_another_server_are_not_followed(private, cli, monkeypatch, tmp_path):
    others = {"PGHOSTADDR": "no address", "PGPORT": "1", "PGCLIENTENCODING": "LATIN1"}
    for name, value in (others | {"PGCHANNELBINDING": "require"}).items():
        monkeypatch.setenv(name, value)
    flood, landmarks = drawn(tmp_path, "A5", names={"A": "國小"})
    assert cli("warn", flood, "--landmarks", landmarks, "--crs", "local").status == 0
    shell = [*FLOODMARK, "db", "shell", "-XAtc", "SELECT name FROM warnings"]
    assert subprocess.check_output(shell).decode() == "國小\n"

    monkeypatch.setenv("PGOPTIONS", "-c no_such_setting=1")  # said at once, and not waited out
    assert "no_such_setting" in cli("db", "start").err


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_the_server_keeps_nothing_where_a_logout_would_remove_it(server):
    with server.connect() as connection:
        assert "/dev/shm/" not in Path(f"/proc/{connection.info.backend_pid}/maps").read_text()


def test_a_long_log_is_set_aside_at_the_next_start(private):
    private.home.mkdir()
    private.log.write_bytes(b"an old line\n" * 1_000_000)
    private.start()
    assert "an old line" not in private.log.read_text()
    assert (private.home / "postgres.log.1").stat().st_size == 12_000_000
