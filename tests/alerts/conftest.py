from datetime import UTC, timedelta

import pytest

from alerts.home import Home
from alerts.phones import Phones
from alerts.town import SECRET, Receiver, Site
from floodmark.jobs.scheduled import events, job, sending
from web.conftest import serve  # noqa: F401


@pytest.fixture
def site(tmp_path, sql, monkeypatch):
    monkeypatch.setenv("TEST_WEBHOOK_SECRET", SECRET)
    return Site(tmp_path / "job", sql)


@pytest.fixture
def home(tmp_path, sql, monkeypatch):
    monkeypatch.setenv("TEST_WEBHOOK_SECRET", SECRET)
    return Home(tmp_path / "job", sql)


@pytest.fixture
def receivers():
    """Start receivers on loopback."""
    started = []

    def start(*script, **settings):
        started.append(Receiver(list(script), **settings))
        return started[-1]

    yield start
    for receiver in started:
        receiver.close()


@pytest.fixture
def quick_retries(monkeypatch):
    """Drop the backoff, but not what a receiver asks for."""
    monkeypatch.setattr(sending, "pause_s", lambda _count, reply: reply.retry_after_s)


@pytest.fixture
def later(monkeypatch):
    """Set the job's clock some hours ahead."""
    true_now = events.now

    def set_ahead(hours):
        monkeypatch.setattr(events, "now", lambda zone=UTC: true_now(zone) + timedelta(hours=hours))

    return set_ahead


@pytest.fixture
def phones(monkeypatch):
    """Start an ntfy-style server and an SMTP server on loopback."""
    with Phones(monkeypatch) as started:
        yield started


@pytest.fixture
def no_waiting(monkeypatch):
    """Leave retries to the next pass."""
    monkeypatch.setattr(job, "WAIT_S", 0)


@pytest.fixture
def health(database, serve):  # noqa: F811
    """Ask /health, and give its status with the keys of the alarms."""
    client = serve(database)

    def ask():
        response = client.get("/health")
        found = response.json()
        assert (response.status_code == 200) == (found["status"] == "ok")
        return found["status"], *(alarm["key"] for alarm in found["alarms"])

    ask.client = client
    return ask
