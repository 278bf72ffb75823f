"""With approve = true, a person releases each message."""

import json
from datetime import datetime, timedelta

import psycopg
import pytest

import floodmark
from alerts.town import depths, eventually, text
from floodmark.jobs.scheduled.approval import approve_alerts, pending_alerts, reject_alerts

HELD = {"approve": True, "clear_after": 1}


@pytest.fixture
def site(site):
    site.configure(alerts=HELD)
    return site


def waiting(site):
    return [f"{draft.landmark_id} {draft.reason}" for draft in pending_alerts(site.config)]


def approve(site):
    approve_alerts(site.config, [draft.id for draft in pending_alerts(site.config)])
    return site.news()


def states(site):
    return [state for (state,) in site.sql("SELECT state FROM floodmark.alerts ORDER BY alert_id")]


def test_nothing_leaves_by_any_route_until_it_is_released(
    site, phones, receivers, database, health, cli
):
    hook, notices = receivers(), []
    people = [phones.phone("desk"), phones.mailbox("chief", approver=True, alerts=False)]
    site.configure(alerts=HELD, webhooks=[hook.hook()], subscribers=people)
    with psycopg.connect(database, autocommit=True) as listener:
        listener.add_notify_handler(notices.append)
        listener.execute("LISTEN floodmark_alerts")
        site.write(A=0.5, B=2.5)
        assert [floodmark.run(site.config).draft_count for _ in range(2)] == [2, 2]
        listener.execute("SELECT")
        assert (notices, hook.requests, phones.got["desk"], site.messages()) == ([], [], [], [])
        assert not list(site.public.glob("*.cap"))
        feeds = (site.public / "index.atom").read_text() + health.client.get(
            "/alerts/index.atom"
        ).text
        assert "School" not in feeds

        worst, other = cli("alerts", "pending", site.config, "--format", "json").json["drafts"]
        assert (worst["landmark_id"], other["landmark_id"]) == ("B", "A")
        (told,) = phones.news("chief")
        assert f"Draft {worst['id']}: " in told
        shown = cli("alerts", "pending", site.config).out
        assert all(worst[key] in shown for key in ("headline", "description", "instruction"))

        assert cli("alerts", "approve", site.config, worst["id"], "--by", "林科長").status == 0
        eventually(lambda: listener.execute("SELECT") and notices)
    (cap,) = site.caps()
    for key in ("headline", "description", "instruction"):
        assert text(cap, f"info/{key}") == worst[key]
    assert (len(notices), len(hook.taken), len(phones.got["desk"])) == (1, 1, 1)
    assert (
        cli("alerts", "reject", site.config, "--all", "--by", "Chen").out == "Rejected 1 draft.\n"
    )
    query = "SELECT landmark_id, state, decided_by, decided_at <= now() FROM floodmark.alert_drafts"
    assert sorted(site.sql(query)) == [
        ("A", "rejected", "Chen", True),
        ("B", "approved", "林科長", True),
    ]
    assert site.sql("SELECT approved_by FROM floodmark.alert_messages") == [("林科長",)]


def test_a_newer_forecast_replaces_a_draft_and_what_was_not_seen_is_not_released(site, cli):
    site.play(A=0.5, B=0.5)
    seen = [draft.id for draft in pending_alerts(site.config)]
    site.play(A=2.5, B=0.5)
    for ids, words in ((seen, "was replaced"), (["--all"], "since you read"), ([99**9], "never")):
        done = cli("alerts", "approve", site.config, *ids)
        assert (done.status, words in done.err) == (2, True)
    assert site.messages() == []
    assert waiting(site) == ["A new", "B new"]
    assert cli("alerts", "approve", site.config, "--all").out == "Approved 2 drafts.\n"
    cap = site.caps()[0]
    assert (text(cap, "msgType"), text(cap, "references")) == ("Alert", None)
    assert "Minor" != text(cap, "info/severity") != text(site.caps()[1], "info/severity")


def test_sent_expires_and_references_are_of_what_really_went_out(site, later):
    site.play(A=0.2)
    later(2)
    assert approve(site) == ["A new"]
    site.play(A=1.5)
    site.play(A=2.5)
    later(3)
    assert approve(site) == ["A changed"]
    first, second = site.caps()
    sent = [datetime.fromisoformat(text(cap, "sent")) for cap in (first, second)]
    for at, hours in zip(sent, (2, 3), strict=True):
        assert abs(at - datetime.now(at.tzinfo) - timedelta(hours=hours)) < timedelta(minutes=2)
    assert datetime.fromisoformat(text(second, "info/expires")) == sent[1] + timedelta(hours=6)
    cited = ",".join(text(first, tag) for tag in ("sender", "identifier", "sent"))
    assert text(second, "references") == cited


def test_a_flood_that_ends_before_anyone_approves_is_never_mentioned(site):
    site.play(A=0.5)
    site.play()
    assert (waiting(site), site.messages()) == ([], [])
    site.play(A=0.5)
    assert approve(site) == ["A new"]


def test_an_alert_stands_until_its_all_clear_is_released_and_water_withdraws_that(site):
    site.play(A=0.5)
    approve(site)
    site.play()
    (all_clear,) = pending_alerts(site.config)
    assert (all_clear.reason, states(site)) == ("cleared", ["active"])
    site.play(A=0.5)
    with pytest.raises(floodmark.InputError, match="was withdrawn"):
        approve_alerts(site.config, [all_clear.id])
    site.play()
    assert (approve(site), states(site)) == (["A cleared"], ["cleared"])


def test_worse_news_is_not_lost_under_an_all_clear_that_never_went(site):
    site.play(A=0.5)
    approve(site)
    for floods in ({"A": 2.5}, {}, {"A": 2.5}):
        site.play(**floods)
    assert waiting(site) == ["A changed"]


def test_a_draft_speaks_of_easing_only_if_people_heard_of_worse(site):
    def play(*depths_m):
        for depth_m in depths_m:
            depth = depths()
            depth[5, 5] = depth_m
            site.play(depth)
        (draft,) = pending_alerts(site.config)
        approve(site)
        return "easing" in draft.headline

    assert [play(2.5, 0.5), play(2.5, 1.2), play(2.5, 0.2)] == [False, False, True]


def test_what_is_rejected_comes_back_only_with_a_new_forecast(site):
    def reject():
        assert len(reject_alerts(site.config, "all")) == 1
        site.run()
        assert waiting(site) == []

    site.play(A=0.5)
    reject()
    site.play(A=0.5)
    assert waiting(site) == []  # as if cancelled, until it is worse
    site.play(A=1.5)
    assert approve(site) == ["A new"]
    for floods, reason in (({"A": (2.5, 5)}, "changed"), ({}, "cleared")):
        site.play(**floods)
        reject()
        site.play(**floods)
        assert waiting(site) == [f"A {reason}"]
        assert approve(site) == [f"A {reason}"]


def test_release_after_lets_bad_news_out_and_never_an_all_clear(site, later, health):
    site.configure(alerts=HELD | {"release_after": "15min"})
    site.play(A=0.5)
    later(0.2)
    assert site.play(A=2.5) == []
    later(0.3)  # the first draft's wait counts for the second
    assert site.run() == ["A new"]
    assert site.sql("SELECT state, decided_by FROM floodmark.alert_drafts ORDER BY draft_id") == [
        ("replaced", None),
        ("released", None),
    ]
    site.play()
    assert health() == ("ok",)
    later(1)
    assert (site.run(), waiting(site)) == ([], ["A cleared"])
    assert health() == ("alarm", "drafts:overdue")
    approve(site)
    assert health() == ("ok",)


def test_a_draft_left_waiting_fails_health_even_with_no_job_running(site, health):
    site.configure(alerts=HELD | {"approve_within": "0.2s"})
    site.play(A=0.5)
    eventually(lambda: health() == ("alarm", "drafts:overdue"))


def test_a_flooded_place_with_no_alert_out_fails_health_but_wakes_no_operator(site, health, phones):
    site.configure(alerts=HELD, subscribers=[phones.phone("ops", operator=True, alerts=False)])
    depth = depths(A=0.5)
    depth[5, 5] = 0.5
    site.play(depth)
    assert (health(), phones.got["ops"]) == (("alarm", "drafts:flooded"), [])


def test_a_renewal_waits_too_and_is_asked_for_once(site, later):
    site.play(A=0.5)
    approve(site)
    later(5)
    site.run()
    asked = pending_alerts(site.config)
    assert (site.run(), pending_alerts(site.config)) == ([], asked)
    assert approve(site) == ["A renewed"]


def test_cancelling_needs_no_second_person_and_says_nothing_of_the_unsaid(site, cli):
    site.play(A=0.5)
    approve(site)
    site.play(A=2.5, B=0.5)
    assert cli("alerts", "cancel", site.config, "--all", "--by", "Chen").status == 0
    assert (site.news(), waiting(site)) == (["A cancelled"], [])
    assert states(site) == ["cancelled", "cancelled"]
    assert site.sql(
        "SELECT approved_by FROM floodmark.alert_messages WHERE reason = 'cancelled'"
    ) == [("Chen",)]


def test_taking_approve_out_releases_the_bad_news_that_waits(site):
    site.play(A=0.5)
    site.configure()
    assert site.run() == ["A new"]


def test_the_draft_of_a_drill_never_goes_out_as_real(site):
    site.play(A=0.5)
    site.configure(alerts=HELD | {"status": "Actual"})
    assert (approve_alerts(site.config, "all"), site.messages()) == ([], [])
    site.configure(alerts=HELD)
    site.play(A=0.5)
    assert waiting(site) == ["A new"]


def test_the_log_says_what_waits(site, cli):
    site.write(A=0.5)
    lines = cli("run", site.config, "--log-format", "json").err.splitlines()
    assert [e["count"] for e in map(json.loads, lines) if e["event"] == "drafts_waiting"] == [1]


def test_a_draft_that_a_wrong_clock_dated_waits_from_the_true_time(site, later):
    site.configure(alerts=HELD | {"release_after": "15min"})
    later(72)
    site.play(A=0.5)
    later(0)
    assert site.run() == []
    later(0.3)
    assert site.run() == ["A new"]
    lifetimes = site.sql("SELECT expires_at - sent_at FROM floodmark.alert_messages")
    assert lifetimes == [(timedelta(hours=6),)]
