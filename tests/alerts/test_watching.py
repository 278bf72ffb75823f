"""A watching job stays up, whatever becomes of one pass."""

import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from alerts.town import eventually
from floodmark.errors import InputError
from floodmark.jobs.scheduled import indexing, watching


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(watching, "load_kernel", lambda: False)
    monkeypatch.setattr(watching, "_PAUSE_AFTER_FAULT_S", 0.05)


@contextmanager
def watched(site):
    """Give a function that waits for something, for as long as the job lives."""
    stopping = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(watching.watch, site.config, None, stopping, delivers=False)
        try:
            yield lambda condition: eventually(lambda: job.done() or condition())
        finally:
            stopping.set()
        job.result()


def events(caplog):
    return [getattr(record, "event", None) for record in caplog.records]


def test_a_database_that_is_no_url_is_refused_at_the_start(site):
    site.configure({"database": "not a URL"})
    with pytest.raises(InputError, match="not a database URL"), watched(site) as wait:
        wait(lambda: False)


def test_a_database_that_is_no_url_leaves_the_last_good_config_at_work(site, caplog):
    with watched(site) as wait:
        site.write(A=0.5)
        wait(site.messages)
        site.configure({"database": "not a URL"})
        wait(lambda: "config_failed" in events(caplog))
        site.write(A=1.5)
        wait(lambda: len(site.messages()) == 2)
    assert site.messages() == ["A new", "A changed"]


def test_a_failure_that_nobody_foresaw_is_logged_and_outlived(site, caplog):
    site.sql("ALTER TABLE floodmark_data.subscriber RENAME TO mislaid")
    with watched(site) as wait:
        site.write(A=0.5)
        wait(lambda: "setup_failed" in events(caplog))
        site.sql("ALTER TABLE floodmark_data.mislaid RENAME TO subscriber")
        wait(site.messages)
    assert site.messages() == ["A new"]


def test_what_a_pass_leaves_in_a_cycle_is_freed_before_the_next(site, monkeypatch):
    class Knot:
        def __init__(self):
            self.itself = self

    left = []
    monkeypatch.setattr(watching, "load_kernel", lambda: left.append(weakref.ref(Knot())))
    gc.disable()  # the command's threshold all but does
    try:
        with watched(site) as wait:
            site.write(A=0.5)
            wait(lambda: left and left[0]() is None)
    finally:
        gc.enable()


def test_no_result_waits_for_the_index_and_nor_does_the_end_of_the_job(site, monkeypatch, caplog):
    begun, ensure_index = threading.Event(), indexing.ensure_index

    def slow(connection, *rest):
        built = ensure_index(connection, *rest)  # with all of its locks held
        begun.set()
        connection.execute("SELECT pg_sleep(600)")
        return built

    monkeypatch.setattr(indexing, "ensure_index", slow)
    with watched(site) as wait:
        site.write(A=0.5)
        wait(begun.is_set)
        site.write(A=0.5, B=0.5)
        wait(lambda: len(site.messages()) == 2)
    assert site.sql("SELECT count(*) FROM floodmark.indexes") == [(0,)]
    assert "index_failed" not in events(caplog)

    monkeypatch.setattr(indexing, "ensure_index", ensure_index)
    with watched(site) as wait:
        site.write(A=0.5, B=0.5)
        wait(lambda: site.sql("SELECT 1 FROM floodmark.indexes"))
