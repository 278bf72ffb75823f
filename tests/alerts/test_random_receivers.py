"""Seeded storms in which receivers fail at random, and a person approves at random."""

import json
import random
import re

import pytest

import floodmark
from alerts.test_health import refusing
from alerts.town import text
from floodmark.jobs.scheduled.delivery import deliver

pytestmark = pytest.mark.usefixtures("no_waiting")


@pytest.mark.parametrize(("seed", "approves"), [(1, False), (2, False), (3, True), (4, True)])
def test_a_bad_receiver_holds_up_nothing_else_and_is_never_hidden(
    site, receivers, phones, health, database, caplog, seed, approves
):
    rng, good, picky = random.Random(seed), receivers(), receivers()
    refusing(picky, None, 400)
    site.configure(
        alerts={"clear_after": 1, "approve": approves},
        webhooks=[good.hook(name="good"), picky.hook(name="picky", min_severity="Severe")],
        subscribers=[phones.phone("desk"), phones.mailbox("flaky")],
    )
    approved, floods = [], {}
    for _ in range(14):
        floods[rng.choice("ABC")] = rng.choice([0, 0, 0.2, 0.6, (2.5, 3)])
        picky.refused, phones.answers["flaky"] = rng.choice("ABC--"), rng.choice([250, 250, 451])
        site.play(**floods)
        if approves:
            drafts = [d for d in floodmark.pending_alerts(site.config) if rng.random() < 0.7]
            if rng.random() < 0.25:
                floodmark.reject_alerts(site.config, [draft.id for draft in drafts])
            else:
                approved += floodmark.approve_alerts(
                    site.config, [d.id for d in drafts], deliver=False
                )
                deliver(database, 0)
            headlines = [text(cap, "info/headline") for cap in site.caps()]
            assert headlines == [draft.headline for draft in approved]

        assert [request.id for request in good.taken] == site.identifiers()
        owed = site.sql(
            """SELECT DISTINCT webhook, landmark_id, bool_or(error IS NOT NULL)
               FROM floodmark.deliveries JOIN floodmark.alert_messages USING (message_id)
               WHERE state <> 'delivered' GROUP BY 1, 2"""
        )
        assert all(name != "desk" and has_failed for name, _, has_failed in owed)
        stuck = {f"delivery:{name}" for name, *_ in owed}
        assert {key for key in health()[1:] if key.startswith("delivery")} == stuck
        logged = {r.fields["key"] for r in caplog.records if getattr(r, "event", "") == "alarm"}
        assert stuck <= logged

    picky.refused, phones.answers["flaky"] = None, 250
    site.sql("UPDATE floodmark_data.outbox SET due_at = now() WHERE state = 'pending'")
    assert deliver(database, 0).pending_count == 0
    assert not [key for key in health() if key.startswith("delivery")]
    story = [json.loads(request.content)["data"] for request in good.taken]
    assert len(story) > 3
    severe = set()
    for place in "ABC":
        told = [one for one in story if one["landmark_id"] == place]
        # Each alert starts with an Alert, and cites only what went before it.
        assert all((one["reason"] == "new") == (not one["references"]) for one in told)
        expected = []
        for one in told:
            if one["alert_id"] in severe or one["severity"] in ("Severe", "Extreme"):
                severe.add(one["alert_id"])
                expected.append(one["identifier"])
        assert [r.id for r in picky.taken if r.body["data"]["landmark_id"] == place] == expected
        for name in ("desk", "flaky") if told else ():
            lines = [line for one in phones.got[name] for line in one.body.splitlines()]
            about = [
                line for line in lines if re.search(rf"(Flooding|clear).* School {place}", line)
            ]
            assert ("All clear" in about[-1]) == (told[-1]["reason"] == "cleared")
