"""Results must not depend on how a server, a role or the environment is set up."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from alerts.town import Site, eventually
from floodmark.errors import DatabaseError
from floodmark.store.connection import connect
from floodmark.store.queries import fetch_value, lock


@pytest.fixture
def set_default(sql):
    """Give new sessions a setting, as an administrator would."""
    ((name,),) = sql("SELECT current_database()")
    return lambda setting: sql(f"ALTER DATABASE {name} SET {setting}")


def test_a_job_runs_whatever_the_style_of_dates(set_default, sql, tmp_path):
    set_default("DateStyle = 'SQL, DMY'")
    site = Site(tmp_path / "job", sql)
    assert (site.play(A=0.5), site.play(A=0.5, B=0.5)) == (["A new"], ["B new"])


def test_numbers_come_back_with_all_their_digits(set_default):
    set_default("extra_float_digits = 0")
    with connect() as connection:
        assert fetch_value(connection, "SELECT 0.1::float8 + 0.2") == 0.1 + 0.2


def test_an_hour_is_an_hour_when_the_server_s_clocks_go_back(set_default):
    set_default("TimeZone = 'America/New_York'")
    before = datetime(2024, 11, 3, 5, 30, tzinfo=UTC)
    with connect() as connection:
        stored = fetch_value(connection, "SELECT %s", [before])
    assert (stored + timedelta(hours=1)).timestamp() - before.timestamp() == 3600


def test_whoever_waited_for_a_lock_sees_what_its_holder_did(set_default, sql):
    set_default("default_transaction_isolation = 'repeatable read'")
    sql("CREATE TABLE public.done ()")

    def look():
        with connect() as waiter:
            lock(waiter, "work")
            return fetch_value(waiter, "SELECT count(*) FROM public.done")

    with ThreadPoolExecutor(1) as pool, connect() as holder:
        lock(holder, "work")
        seen = pool.submit(look)
        eventually(lambda: sql("SELECT 1 FROM pg_locks WHERE NOT granted"))
        holder.execute("INSERT INTO public.done DEFAULT VALUES")
    assert seen.result() == 1


def test_alerts_are_raised_with_postgis_off_the_search_path(set_default, sql, tmp_path):
    set_default("search_path = ''")
    assert Site(tmp_path / "job", sql).play(A=0.5) == ["A new"]


def test_no_statement_is_prepared_since_a_pooler_or_an_upgrade_would_lose_it(sql):
    sql("CREATE VIEW public.grows AS SELECT 1 AS a")
    with connect() as connection:
        for _ in range(10):
            connection.execute("SELECT * FROM public.grows")
        connection.commit()
        sql("CREATE OR REPLACE VIEW public.grows AS SELECT 1 AS a, 2 AS b")
        assert connection.execute("SELECT * FROM public.grows").fetchall() == [(1, 2)]


def test_both_ends_are_told_to_give_up_on_a_machine_that_has_vanished(database):
    with connect() as connection:
        assert connection.info.get_parameters()["tcp_user_timeout"] == "60000"
        # On a Unix socket, the server shows no value.
        query = "SELECT array_agg(name) FROM pg_settings WHERE source = 'session'"
        assert {"tcp_keepalives_idle", "tcp_user_timeout"} <= set(fetch_value(connection, query))
    with connect(f"{database}&tcp_user_timeout=5000") as connection:
        assert connection.info.get_parameters()["tcp_user_timeout"] == "5000"


def test_a_session_that_the_server_times_out_is_explained(set_default, sql):
    set_default("idle_in_transaction_session_timeout = '500ms'")

    def dawdle():
        with connect() as connection:
            pid = fetch_value(connection, "SELECT pg_backend_pid()")
            eventually(lambda: not sql("SELECT 1 FROM pg_stat_activity WHERE pid = %s", pid))

    with pytest.raises(DatabaseError, match="cut short"):
        dawdle()
