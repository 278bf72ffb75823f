"""Webhooks, the static folder and NOTIFY."""

import base64
import errno
import io
import json
import logging
import os
import sys
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import psycopg
import pytest

import floodmark
from alerts.town import SECRET, eventually
from floodmark.alerts.channels.base import Reply, pause_s
from floodmark.alerts.channels.folder import write_whole


def test_backoff_doubles_with_jitter_up_to_five_minutes():
    for attempt, longest_s in ((1, 1), (2, 2), (5, 16), (9, 256), (10, 300), (5000, 300)):
        pauses = {pause_s(attempt, Reply("HTTP 500")) for _ in range(20)}
        assert len(pauses) > 1
        assert longest_s / 2 <= min(pauses) <= max(pauses) <= longest_s


def test_a_silent_subscriber_holds_up_no_other(site, receivers):
    silent, prompt = receivers("silence"), receivers()
    prompt.on_request = lambda: len(prompt.requests) == 3 and silent.closing.set()
    site.configure(webhooks=[silent.hook(timeout="1min", max_attempts=1), prompt.hook()])
    site.play(A=0.5, B=0.5, C=0.5)
    assert prompt.requests[2].at < silent.requests[1].at


@pytest.mark.usefixtures("no_waiting")
def test_a_retry_keeps_its_time_across_a_restart_and_stops_at_expiry(site, receivers, cli):
    asked_at = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    receiver = receivers((503, {"Retry-After": asked_at}))
    site.configure(webhooks=[receiver.hook()])
    site.play(A=0.5, B=0.5)
    assert cli("deliver", "--format", "json").json["pending_count"] == 2
    assert len(receiver.requests) == 1
    (failure,) = cli("alerts", "failures", "--format", "json").json["failures"]
    assert (failure["state"], failure["error"]) == ("pending", "HTTP 503")
    assert 3500 < datetime.fromisoformat(failure["due_at"]).timestamp() - time.time() <= 3600

    site.sql("UPDATE floodmark_data.outbox SET give_up_at = now() WHERE attempt_count = 1")
    site.sql("UPDATE floodmark_data.message SET expires_at = now() WHERE id = 1")
    assert cli("deliver").out == "Delivered: 1; waiting for a retry: 0; given up: 1.\n"
    assert "expired, after HTTP 503" in cli("alerts", "failures").out
    assert "Left out 1" in cli("alerts", "replay").out
    assert "Delivered: 1" in cli("alerts", "replay", "--expired").out
    assert [request.id for request in receiver.taken] == site.identifiers()[::-1]


def test_only_a_whole_2xx_in_time_is_success(site, receivers):
    elsewhere = receivers()
    receiver = receivers((307, {"Location": elsewhere.url}), "drip", 200)
    site.configure(webhooks=[receiver.hook(timeout="0.3s", max_attempts=1)])
    site.play(A=0.5, B=0.5, C=0.5)
    assert site.sql("SELECT state, error FROM floodmark.deliveries ORDER BY message_id") == [
        ("failed", "HTTP 307 (redirects are not followed)"),
        ("failed", "no answer in 0.3 s"),
        ("delivered", None),
    ]
    assert not elsewhere.requests


def test_a_410_disables_a_webhook_until_it_is_replayed(site, receivers, cli):
    receiver = receivers(410)
    site.configure(webhooks=[receiver.hook(name="ops")])
    site.play(A=0.5)
    site.play(A=1.5)
    assert len(receiver.requests) == 1
    assert len(cli("alerts", "failures", "--format", "json").json["failures"]) == 2
    assert "Did you mean ops?" in cli("alerts", "replay", "--webhook", "opps").err
    assert cli("alerts", "replay", "--webhook", "ops").status == 0
    assert [request.id for request in receiver.taken] == site.identifiers()
    assert cli("alerts", "failures").out == "No failures.\n"


def test_an_old_all_clear_is_never_replayed_over_a_newer_alert(site, receivers, cli):
    receiver = receivers(204, 500)
    site.configure(alerts={"clear_after": 1}, webhooks=[receiver.hook(max_attempts=1)])
    assert site.play(A=0.5) + site.play() + site.play(A=0.5) == ["A new", "A cleared", "A new"]
    assert "Queued 0 messages" in cli("alerts", "replay", "--expired").out
    assert len(receiver.requests) == 3


@pytest.mark.usefixtures("no_waiting")
def test_a_new_webhook_hears_of_active_alerts_and_a_removed_one_hears_no_more(site, receivers):
    old, new = receivers(usual=(429, {"Retry-After": "600"})), receivers()
    site.configure(alerts={"clear_after": 1}, webhooks=[old.hook()])
    site.play(A=0.5, B=0.5)
    assert site.play(A=1.5) == ["A changed", "B cleared"]
    site.configure(webhooks=[new.hook()])
    assert floodmark.run(site.config).pending_count == 0
    assert [request.id for request in new.taken] == [site.identifiers()[2]]
    assert len(old.requests) == 1


def test_a_missing_secret_is_reported_and_loses_nothing(site, receivers, cli, monkeypatch):
    receiver = receivers()
    site.configure(webhooks=[receiver.hook(secret_env="OTHER_SECRET")])
    for floods in ({}, {"A": 0.5}):
        site.write(**floods)
        result = cli("run", site.config)
        assert result.status == 2
        assert "OTHER_SECRET, which is not set" in result.err
    assert (site.news(), receiver.requests) == (["A new"], [])
    # While a secret is being changed, each signs.
    monkeypatch.setenv("OTHER_SECRET", f"whsec_{base64.b64encode(bytes(24)).decode()} {SECRET}")
    assert cli("deliver").status == 0
    assert len(receiver.taken[0].headers["webhook-signature"].split()) == 2


def test_credentials_reach_no_log_and_nothing_that_an_analyst_can_read(
    site, receivers, cli, caplog, monkeypatch
):
    receiver = receivers(500)
    url = receiver.url.replace("//", "//ops:hunter2@") + "/hunter3?token=hunter4"
    monkeypatch.setenv("HOOK_URL", receiver.url + "/hunter5")
    hidden = {"url_env": "HOOK_URL", "secret_env": "TEST_WEBHOOK_SECRET", "max_attempts": 1}
    site.configure(webhooks=[receiver.hook(url=url, max_attempts=1), hidden])
    site.write(A=0.5, B=0.5)
    caplog.set_level(logging.INFO)
    shown = [cli("run", site.config, "--log-format", "json"), cli("alerts", "failures")]
    readable = site.sql(
        """SELECT relnamespace::regnamespace || '.' || relname FROM pg_class
           WHERE relnamespace::regnamespace::text ^@ 'floodmark' AND relkind IN ('r', 'v')
           AND has_table_privilege('floodmark_analyst', oid, 'SELECT')"""
    )
    assert ("floodmark.deliveries",) in readable
    rows = [site.sql(f"SELECT t::text FROM {name} t LIMIT 50") for (name,) in readable]
    everything = f"{shown} {rows} {caplog.text}"
    assert "hunter" not in everything
    assert SECRET[6:] not in everything
    stored = str(site.sql("SELECT s::text FROM floodmark_data.subscriber s"))
    assert "hunter5" not in stored
    assert SECRET[6:] not in stored
    basic = "Basic " + base64.b64encode(b"ops:hunter2").decode()
    assert {(r.path, r.headers.get("authorization")) for r in receiver.requests} == {
        ("/floods/hunter3?token=hunter4", basic),
        ("/floods/hunter5", None),
    }


def test_listeners_are_notified_of_each_message_in_order(site, database):
    heard = []
    with psycopg.connect(database, autocommit=True) as listener:
        listener.add_notify_handler(lambda notice: heard.append(json.loads(notice.payload)))
        listener.execute("LISTEN floodmark_alerts")
        site.play(A=0.5, B=0.5)
        eventually(lambda: listener.execute("SELECT") and len(heard) == 2)
    assert [notice["identifier"] for notice in heard] == site.identifiers()


def test_a_folder_that_cannot_be_written_holds_up_no_webhook_and_is_filled_later(site, receivers):
    receiver = receivers()
    site.configure(webhooks=[receiver.hook()])
    site.public.write_text("in the way")
    with pytest.raises(floodmark.InputError, match="cannot be written"):
        site.play(A=0.5)
    assert len(receiver.taken) == 1
    site.public.unlink()
    site.run()
    assert len(site.caps()) == 1


def test_two_jobs_keep_their_own_alerts_and_share_a_folder(site):
    site.play(A=0.5)
    site.configure({"name": "other"})
    assert site.run() == ["A new"]
    index = (site.public / "index.atom").read_text("utf-8")
    assert all(identifier in index for identifier in site.identifiers())


@pytest.mark.parametrize(
    "secret", [f"whsk_{SECRET[6:]}", f"{SECRET},{SECRET}", f'"{SECRET}"', "whsec_" + "a-b_" * 8]
)
def test_a_secret_that_is_not_base64_is_refused_on_a_dry_day(site, receivers, monkeypatch, secret):
    monkeypatch.setenv("TEST_WEBHOOK_SECRET", secret)
    site.configure(webhooks=[receivers().hook()])
    with pytest.raises(floodmark.InputError, match="does not hold a webhook secret"):
        site.run()


def test_a_short_secret_signs_with_a_note(site, receivers, cli, monkeypatch):
    receiver = receivers()
    monkeypatch.setenv("TEST_WEBHOOK_SECRET", f"{SECRET.rstrip('=')} whsec_c2hvcnQ=")
    site.configure(webhooks=[receiver.hook()])
    site.write(A=0.5)
    done = cli("run", site.config)
    assert (done.status, len(receiver.taken)) == (0, 1)
    assert done.err.count("a secret of 5 bytes") == 1


def test_retry_after_holds_for_the_next_message_when_one_is_given_up(site, receivers):
    receiver = receivers((429, {"Retry-After": "600"}))
    site.configure(webhooks=[receiver.hook(max_attempts=1)])
    site.write(A=0.5, B=0.5)
    report = floodmark.run(site.config)
    assert (len(receiver.requests), report.failed_count, report.pending_count) == (1, 1, 1)


def test_an_all_clear_is_not_replayed_over_an_alert_that_may_have_arrived(site, receivers, cli):
    receiver = receivers(204, 500, 504)  # the gateway gave up, but the receiver has the third
    site.configure(alerts={"clear_after": 1}, webhooks=[receiver.hook(max_attempts=1)])
    assert site.play(A=0.5) + site.play() + site.play(A=0.5) == ["A new", "A cleared", "A new"]
    cli("alerts", "replay")
    assert [request.id for request in receiver.requests[3:]] == site.identifiers()[2:]


def test_a_folder_that_cannot_be_written_holds_up_no_cancellation(site, receivers, cli):
    receiver = receivers()
    site.configure(webhooks=[receiver.hook()])
    site.play(A=0.5)
    site.public.rename(site.folder / "moved")
    site.public.write_text("in the way")
    done = cli("alerts", "cancel", site.config, "--all")
    assert [request.body["type"] for request in receiver.taken] == ["alert.new", "alert.cancelled"]
    assert (done.status, "Cancelled 1" in done.out, "cannot be written" in done.err) == (2, 1, 1)


def test_a_log_on_a_full_disk_loses_nothing_and_repeats_nothing(site, receivers, cli, monkeypatch):
    class Full(io.StringIO):
        def write(self, _text):
            raise OSError(errno.ENOSPC, "No space left on device")

    receiver = receivers()
    site.configure(webhooks=[receiver.hook()])
    site.write(A=0.5, B=0.5)
    monkeypatch.setattr(sys, "stderr", Full())
    assert cli("run", site.config).status == 0
    assert [request.id for request in receiver.requests] == site.identifiers()
    assert len(site.caps()) == 2


def test_two_files_written_at_once_in_one_folder_keep_their_own_content(tmp_path, monkeypatch):
    def meanwhile(_descriptor):
        monkeypatch.undo()
        write_whole(tmp_path / "basin.csv", b"rain")

    monkeypatch.setattr(os, "fsync", meanwhile)
    write_whole(tmp_path / "1.cap", b"alert")
    written = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert written == {"1.cap": b"alert", "basin.csv": b"rain"}
