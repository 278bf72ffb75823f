import json
import shutil
import tempfile
import uuid
from dataclasses import dataclass
from pathlib import Path

import psycopg
import pytest

from floodmark.cli.main import main
from floodmark.store.schema import require_current
from floodmark.store.server.private import PrivateServer

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of real files, which lies beside the checkout and is not part of it."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real files in ../shared/data are absent")
    return SHARED_DATA


@pytest.fixture(scope="session")
def cases():
    """Small inputs with answers known beforehand."""
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def server():
    """A private server of this test process's own. Root's pytest folders are closed to it."""
    home = Path(tempfile.mkdtemp(prefix="floodmark-test-"))
    server = PrivateServer(home)
    try:
        with server.connect() as connection:
            require_current(connection, may_upgrade=True)
        with psycopg.connect(server.url("postgres"), autocommit=True) as admin:
            admin.execute("ALTER SYSTEM SET fsync = off")
            admin.execute("SELECT pg_reload_conf()")
        yield server
    finally:
        server.stop()
        shutil.rmtree(home)


@pytest.fixture(autouse=True)
def _no_real_database(monkeypatch, tmp_path):
    """Keep tests away from the user's own database and settings."""
    monkeypatch.setenv("FLOODMARK_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("FLOODMARK_DATABASE_URL", f"postgresql:///absent?host={tmp_path}")
    for name in ("FLOODMARK_TIMEZONE", "COLUMNS"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def database(server, monkeypatch, _no_real_database):
    """The URL of a fresh database with the schema. Commands and the API use it by default."""
    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(server.url("postgres"), autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} TEMPLATE floodmark STRATEGY FILE_COPY")
        monkeypatch.setenv("FLOODMARK_DATABASE_URL", server.url(name))
        yield server.url(name)
        admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def sql(database):
    """Run a statement in the test's database, and return its rows."""
    with psycopg.connect(database, autocommit=True) as connection:

        def run(query, *params):
            cursor = connection.execute(query, params or None)
            return cursor.fetchall() if cursor.description else None

        yield run


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run ``floodmark`` in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as exit_info:
            main([str(argument) for argument in arguments])
        return Result(exit_info.value.code, *capsys.readouterr())

    return run
