"""Backups, through PostgreSQL's own programs."""

import os
import shutil
import subprocess
import uuid
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from alerts.town import Site, eventually
from floodmark.errors import DatabaseError
from floodmark.jobs.admin import backup
from floodmark.store.connection import connect
from floodmark.store.queries import fetch_value
from floodmark.store.server.programs import find_client


@pytest.fixture
def unused(server):
    """The URL of a database that Floodmark has not set up."""
    name = f"unused_{uuid.uuid4().hex}"
    with psycopg.connect(server.url("postgres"), autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        yield server.url(name)
        admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def dump(cli, sql, tmp_path):
    """A backup that holds one alert, and a table of the user's."""
    Site(tmp_path / "job", sql).play(A=1)
    sql("CREATE TABLE public.mine AS SELECT 7 AS n")
    assert cli("db", "backup", tmp_path / "淹水 1.dump", "--all").status == 0
    return tmp_path / "淹水 1.dump"


def rows(url, query):
    with psycopg.connect(url) as connection:
        return connection.execute(query).fetchall()


def test_a_user_who_is_no_superuser_restores_everything(dump, unused, cli, sql):
    role = f"owner_{uuid.uuid4().hex}"
    with psycopg.connect(unused) as admin:
        admin.execute(f"CREATE ROLE {role} LOGIN; CREATE EXTENSION postgis")
        admin.execute(f"ALTER DATABASE {admin.info.dbname} OWNER TO {role}")
    own = unused.replace("user=floodmark", f"user={role}")

    assert "Runs: 1" in cli("db", "restore", dump, "--database", own).out
    messages = "SELECT * FROM floodmark.alert_messages"
    assert rows(own, messages) == sql(messages) != []
    assert rows(own, "TABLE public.mine") == [(7,)]
    assert cli("db", "backup", dump, "--database", own).status == 0


def test_a_backup_of_a_shared_database_holds_our_schemas_alone(unused, cli, database, tmp_path):
    role = f"owner_{uuid.uuid4().hex}"
    with psycopg.connect(unused) as admin:
        admin.execute(
            f"CREATE ROLE {role} LOGIN; ALTER DATABASE {admin.info.dbname} OWNER TO {role}"
        )
        admin.execute("CREATE SCHEMA gis; CREATE EXTENSION postgis SCHEMA gis")
        admin.execute("GRANT USAGE ON SCHEMA gis TO public; CREATE TABLE gis.closed AS SELECT 1")
        admin.execute("CREATE TABLE public.open AS SELECT 1; GRANT SELECT ON open TO public")
    own = unused.replace("user=floodmark", f"user={role}")
    site = Site(tmp_path / "job", None)
    site.write(A=1)
    assert cli("run", site.config, "--database", own).status == 0

    done = cli("db", "backup", tmp_path / "ours.dump", "--database", own)
    assert (done.status, "closed, open" in done.err) == (0, True)
    with psycopg.connect(database) as admin:
        admin.execute("DROP SCHEMA floodmark, floodmark_data CASCADE; DROP EXTENSION postgis")
    assert "Runs: 1" in cli("db", "restore", tmp_path / "ours.dump").out
    messages = "SELECT cap FROM floodmark.alert_messages"
    assert rows(database, messages) == rows(own, messages) != []
    assert rows(database, "SELECT FROM pg_tables WHERE tablename IN ('open', 'closed')") == []


@pytest.mark.parametrize("flags", [[], ["--all"]])
def test_a_restore_works_among_the_extensions_of_the_docker_image(
    flags, unused, cli, database, tmp_path
):
    for url in (database, unused):
        with psycopg.connect(url) as admin:
            for name in ("postgis_topology", "postgis_tiger_geocoder"):
                admin.execute(f"CREATE EXTENSION {name} CASCADE")
    assert cli("db", "backup", tmp_path / "a.dump", *flags).err == ""
    done = cli("db", "restore", tmp_path / "a.dump", "--database", unused)
    assert done.status == 0, done.err


def test_a_backup_is_private_and_leaves_an_older_schema_as_it_is(cli, sql, tmp_path):
    sql("UPDATE floodmark_data.installed_sql SET fingerprint = 'older'")
    assert cli("db", "backup", tmp_path / "old.dump").status == 0
    assert (tmp_path / "old.dump").stat().st_mode & 0o077 == 0
    assert sql("TABLE floodmark_data.installed_sql") == [("older",)]


def test_a_good_backup_is_not_replaced_by_an_empty_or_a_failed_one(dump, unused, cli, sql):
    before = dump.read_bytes()
    assert "stored nothing" in cli("db", "backup", dump, "--database", unused).err

    role = f"reader_{uuid.uuid4().hex}"
    sql(f"CREATE ROLE {role} LOGIN IN ROLE floodmark_analyst")
    sql(f"GRANT SELECT ON floodmark_data.installed_sql, floodmark_data.alembic_version TO {role}")
    url = os.environ["FLOODMARK_DATABASE_URL"].replace("user=floodmark", f"user={role}")
    result = cli("db", "backup", dump, "--database", url)
    assert (result.status, "permission denied" in result.err) == (1, True)
    assert dump.read_bytes() == before
    assert not list(dump.parent.glob(".*.part"))


def test_a_bad_file_restores_nothing_and_the_good_one_can_follow(dump, unused, cli, database):
    cut, text, other = (dump.with_name(name) for name in ("cut", "text", "other"))
    cut.write_bytes(dump.read_bytes()[:-2000])
    text.write_text("SELECT 1;")
    subprocess.run(["pg_dump", "-Fc", "--table=public.mine", "-f", other, database], check=True)
    for path, words in {
        cut: "Nothing was restored",
        text: "is not a backup",
        other: "no Floodmark data",
        dump.with_name("absent"): "cannot be read",
    }.items():
        result = cli("db", "restore", path, "--database", unused)
        assert result.status != 0
        assert words in result.err
        assert str(path) in result.err
        assert rows(unused, "SELECT FROM pg_namespace WHERE nspname LIKE 'floodmark%'") == []

    assert cli("db", "restore", dump, "--database", unused).status == 0
    assert "already set up" in cli("db", "restore", dump, "--database", unused).err


def test_a_job_that_starts_during_a_restore_finds_the_restored_data(dump, unused, sql, monkeypatch):
    def count_runs():
        with connect(unused) as connection:
            return fetch_value(connection, "SELECT count(*) FROM floodmark.runs")

    def restore_with_a_job_waiting(*arguments, restore=backup._restore):
        jobs.append(pool.submit(count_runs))
        eventually(lambda: sql("SELECT 1 FROM pg_locks WHERE NOT granted"))
        restore(*arguments)

    jobs = []
    monkeypatch.setattr(backup, "_restore", restore_with_a_job_waiting)
    with ThreadPoolExecutor(1) as pool:
        backup.restore(unused, dump)
    assert jobs[0].result() == 1


def test_a_job_goes_on_under_the_locks_of_a_backup(database, sql, tmp_path):
    tables = sql("SELECT tablename FROM pg_tables WHERE schemaname = 'floodmark_data'")
    with ThreadPoolExecutor(1) as pool, psycopg.connect(database) as dumping:
        for (table,) in tables:
            dumping.execute(f"LOCK floodmark_data.{table} IN ACCESS SHARE MODE")
        assert pool.submit(Site(tmp_path / "job", sql).play, A=1).result(60) == ["A new"]


def test_a_newer_pg_dump_on_the_path_is_passed_over(server, database, cli, tmp_path, monkeypatch):
    newer = tmp_path / "pg_dump"
    newer.write_text("#!/bin/sh\necho 'pg_dump (PostgreSQL) 99.1'; test $1 = --version\n")
    newer.chmod(0o755)
    folder = str(server.programs.folder).lstrip("/")
    monkeypatch.setattr("floodmark.store.server.programs._INSTALL_PATTERNS", (folder,))
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    assert shutil.which("pg_dump") == str(newer)

    assert cli("db", "backup", tmp_path / "a.dump").status == 0
    assert find_client("pg_dump", 98) == newer
    with pytest.raises(DatabaseError, match="postgresql-client-100"):
        find_client("pg_dump", 100)
