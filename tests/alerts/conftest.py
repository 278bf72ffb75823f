from datetime import UTC, timedelta

import pytest

from alerts.town import SECRET, Receiver, Site
from floodmark.jobs.scheduled import delivery, events


@pytest.fixture
def site(tmp_path, sql, monkeypatch):
    monkeypatch.setenv("TEST_WEBHOOK_SECRET", SECRET)
    return Site(tmp_path / "job", sql)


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
    monkeypatch.setattr(delivery, "pause_s", lambda _count, reply: reply.retry_after_s)


@pytest.fixture
def later(monkeypatch):
    """Set the job's clock some hours ahead."""
    true_now = events.now

    def set_ahead(hours):
        monkeypatch.setattr(events, "now", lambda zone=UTC: true_now(zone) + timedelta(hours=hours))

    return set_ahead
