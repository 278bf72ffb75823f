"""Reaching the scheduler, and the database from a worker or a replica."""

import pickle
import sys
from dataclasses import replace

import psycopg
import pytest

import floodmark
from floodmark.jobs.cluster import client
from floodmark.store.worker_access import Ticket
from scenes import drawn


@pytest.fixture
def arguments(tmp_path):
    flood, landmarks = drawn(tmp_path, "A5")
    return flood, "--landmarks", landmarks, "--crs", "local", "--scheduler"


@pytest.mark.parametrize("command", ["index", "replay"])
def test_without_dask_the_flag_names_the_extra(command, arguments, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = cli(command, *arguments, "unused")
    assert (result.status, "floodmark[cluster]" in result.err) == (2, True)


@pytest.mark.parametrize("address", ["", "name", "tcp://:1", "http://name:1", "name:99999"])
def test_what_is_no_address_is_refused_before_dask_sees_it(address, arguments, cli, monkeypatch):
    monkeypatch.setattr("distributed.Client", None)
    result = cli("index", *arguments, address)
    assert (result.status, "--scheduler cannot be" in result.err) == (2, True)


def test_a_scheduler_with_no_workers_and_then_one_that_dies(
    bare_scheduler, arguments, cli, database, monkeypatch
):
    monkeypatch.setattr(client, "CONNECT_TIMEOUT_S", 2)
    monkeypatch.setattr(client, "NO_WORKER_TIMEOUT_S", 0)
    result = cli("index", *arguments, bare_scheduler.address)
    assert (result.status, "No worker joined" in result.err) == (1, True)

    monkeypatch.setattr(client, "NO_WORKER_TIMEOUT_S", 60)
    monkeypatch.setattr(client, "note", lambda _waiting: bare_scheduler.stop())
    result = cli("replay", *arguments, bare_scheduler.address)
    assert (result.status, "was lost" in result.err) == (1, True)


def test_no_password_leaves_the_command(dask, arguments, cli, database, monkeypatch):
    run, sent = client.Cluster.run, []

    def listen(self, task, shared, items):
        sent.append(shared + pickle.dumps(items))
        return run(self, task, shared, items)

    monkeypatch.setattr(client.Cluster, "run", listen)
    url = f"{database}&password=hunter2"
    for command in ("index", "replay"):
        assert cli(command, *arguments, dask.address, "--database", url).status == 0

    assert len(sent) == 2
    assert b"hunter2" not in b"".join(sent) + dask.log.read_bytes()


def test_a_worker_writes_to_the_commands_database_or_to_none(database, server, monkeypatch):
    with psycopg.connect(database) as issuer:
        ticket = Ticket.issue(issuer)
        elsewhere = replace(ticket, address=server.url("absent"))
        with elsewhere.connect() as connection:  # by the worker's own URL
            assert connection.info.dbname == issuer.info.dbname

        monkeypatch.setenv("FLOODMARK_DATABASE_URL", f"{server.url('postgres')}&password=hunter2")
        with ticket.connect() as connection:
            assert connection.info.dbname == issuer.info.dbname
        with pytest.raises(floodmark.DatabaseError, match="PGPASSWORD") as caught:
            elsewhere.connect().__enter__()
        assert "hunter2" not in str(caught.value)
        with pytest.raises(floodmark.DatabaseError, match="another version"):
            replace(ticket, version=("0",)).connect().__enter__()


def test_public_views_and_functions_work_in_a_read_only_transaction(sql, tmp_path):
    files = drawn(tmp_path, "A5.B")
    floodmark.warn(*files, crs="local")
    floodmark.index(*files, crs="local")
    floodmark.warn(*files, crs="local")
    sql("SET ROLE floodmark_analyst; SET default_transaction_read_only = on")
    names = "SELECT proname FROM pg_proc WHERE pronamespace = 'floodmark'::regnamespace"

    for (function,) in sql(names):
        for given in ["ST_MakeEnvelope(0, 0, 99, 99)"] if function == "warn_area" else [1, 2]:
            assert sql(f"SELECT * FROM floodmark.{function}({given})")
    for (view,) in sql("SELECT viewname FROM pg_views WHERE schemaname = 'floodmark'"):
        sql(f"SELECT * FROM floodmark.{view}")
