"""Phones, chat and e-mail: who is sent what, and what they read."""

import itertools
import logging
import os
import re
import subprocess
import sys
import threading
from dataclasses import replace

import pytest
from lxml import html

import floodmark
from alerts.phones import TOKEN
from alerts.test_storm import dying, ended, floodmark_process
from alerts.town import depths, eventually
from floodmark.alerts import bundles
from floodmark.alerts.filters import Facts
from floodmark.alerts.words import Info
from floodmark.formats.languages import language_tags
from floodmark.jobs.scheduled.config import read_config
from floodmark.jobs.scheduled.dispatch import Dispatch
from scenes import write_rows

REAL = {"status": "Actual", "clear_after": 1, "clear_wait": "0s"}


def places(body):
    return "".join(dict.fromkeys(re.findall(r"School ([ABC])", body)))


def test_a_forecast_is_one_bundle_that_leads_with_the_worst_news(site, phones):
    site.configure(alerts=REAL, subscribers=[phones.mailbox("desk")])
    site.play(A=0.5, B=2.5)
    (first,) = phones.got["desk"]
    assert (first.title, places(first.body)) == ("Flood warnings: 2 new", "BA")
    phones.news("desk")
    site.play(B=2.5, C=0.5)
    (second,) = phones.news("desk")
    assert second.splitlines()[0] == "Flood warnings: 1 new, 1 still in force, 1 all clear"
    assert places(second) == "CA"
    site.play(B=0.5, C=2.5)
    (third,) = phones.news("desk")
    assert [line.split(":")[0] for line in third.splitlines()[1:]] == ["Worse", "Eased"]
    site.play(B=0.5)
    (fourth,) = phones.news("desk")
    assert fourth.endswith("Other places still under warning: 1.")
    site.play(B=0.5)
    assert phones.news("desk") == []


def test_deeper_or_nearer_water_is_worse_whatever_else_has_eased(site, phones):
    def play(own_m, pool):
        depth = depths(A=pool)
        depth[5, 5] = own_m
        site.play(depth)
        return phones.news("home")[0]

    site.configure(alerts=REAL, subscribers=[phones.phone("home")])
    play(0.2, (2.5, 7))
    assert play(1.15, 0.2).startswith("Worse: ")
    place = {
        "status": "Actual",
        "reason": "changed",
        "is_last": False,
        "landmarks": [],
        "districts": [],
    }
    far = Facts(**place, severity="Minor", urgency="Unknown", area_m2=9e4, nearest_m=450)
    assert bundles.change(replace(far, area_m2=1e4, nearest_m=150, is_easing=True), far) == "worse"
    assert bundles.change(replace(far, area_m2=1e4), far) == "updated"
    assert bundles.change(replace(far, area_m2=1e4, is_easing=True), far) == "eased"


def test_filters_choose_who_starts_to_hear_and_all_who_heard_hear_the_end(site, phones, receivers):
    rows = [
        (k, f"School {k}", kind, *site.position(k))
        for k, kind in zip("ABC", ["Care Home", "school", ""], strict=True)
    ]
    write_rows(site.folder / "schools.csv", ["id", "name", "kind", "lon", "lat"], rows)
    hook = receivers()
    filters = {
        "one": {"landmarks": ["B"]},
        "homes": {"kinds": ["care home"]},
        "severe": {"min_severity": "Severe"},
        "flooded": {"min_threat": "flooded"},
        "both": {"landmarks": ["A", "B"], "kinds": ["school"]},
        "none": {"alerts": False},
    }

    def heard():
        return {name: told for name in filters if (told := list(map(places, phones.news(name))))}

    def configure():
        subscribers = [phones.phone(name, **given) for name, given in filters.items()]
        site.configure(
            alerts=REAL, subscribers=subscribers, webhooks=[hook.hook(**filters["severe"])]
        )

    configure()
    site.play(A=0.5, B=0.5, C=2.5)
    assert heard() == {"one": ["B"], "homes": ["A"], "severe": ["C"], "both": ["B"]}
    site.play(A=0.5, B=0.5, C=0.2)  # now below the filter
    assert heard() == {"severe": ["C"]}
    filters["one"] = {"landmarks": ["A"]}
    configure()
    site.run()
    assert heard() == {"one": ["A"]}
    site.play()
    assert heard() == {"one": ["AB"], "homes": ["A"], "severe": ["C"], "both": ["B"]}
    posted = [(r.body["data"]["landmark_id"], r.body["data"]["reason"]) for r in hook.taken]
    assert posted == [("C", "new"), ("C", "changed"), ("C", "cleared")]


def test_the_feed_takes_the_same_filters(site, health):
    def listed(query):
        return places(health.client.get(f"/alerts/index.atom?{query}").text)

    site.configure(alerts=REAL)
    site.play(A=0.5, B=0.5, C=2.5)
    assert (
        sorted(listed("landmarks=A,B")) == sorted(listed("landmarks=A&landmarks=B")) == ["A", "B"]
    )
    assert (listed("min_severity=Severe"), listed("min_threat=flooded")) == ("C", "")
    site.play()
    feed = health.client.get("/alerts/index.atom?min_severity=Severe&current=true").text
    assert (places(feed), "All clear" in feed) == ("C", True)
    assert health.client.get("/alerts/index.atom?min_threat=wet").status_code == 400


def test_each_reads_its_own_language_and_a_drill_says_so_first(site, phones):
    subscribers = [phones.mailbox("en"), phones.mailbox("zh", lang="zh-TW")]
    site.configure(subscribers=[*subscribers, phones.phone("sms", lang="zh-TW", max_length=70)])
    site.play(A=0.5)
    site.play(A=2.5, B=0.5)
    for name, mark in (("en", "EXERCISE"), ("zh", "【演習"), ("sms", "【演習")):
        assert len(phones.got[name]) == 2
        for title, body in phones.got[name]:
            assert body.startswith(mark)
            assert body.count(mark) == 1
            assert title.startswith(mark) or name == "sms"
            assert ("淹水" in body) == (name != "en")
    assert all(len(title + body) <= 70 for title, body in phones.got["sms"])


@pytest.mark.parametrize(
    ("lang", "status"), list(itertools.product(language_tags(), ["Actual", "Exercise"]))
)
def test_there_is_always_a_wording_that_fits_and_none_cuts_a_word_or_a_number(lang, status):
    name = (
        "Saint Bartholomew 1234567 Residential Nursing and Convalescent Home of the Eastern Shore"
    )

    def facts(reason):
        line = f"{name}: 125 cm by 07:30"
        texts = {
            "headline": line,
            "description": line,
            "short": line,
            "instruction": "Go upstairs.",
        }
        return Facts(
            status=status,
            reason=reason,
            is_last=reason in ("cleared", "cancelled"),
            severity="Severe",
            urgency="Immediate",
            landmarks=["1"],
            districts=[],
            labels={lang: name},
            words={lang: Info(lang=lang, event="", area="", **texts)},
        )

    voice = bundles.Voice(lang, status)
    reasons = ["new", "cleared", "cancelled"]
    for reason, count, others in itertools.product(reasons, [1, 2, 12_345], [0, 54_321]):
        news = [(facts(reason), reason)] * count
        ways = [body for _, body in bundles.alerts(lang, news, others)]
        assert len(ways[-1]) <= bundles.SHORTEST_LIMIT
        for body in ways:
            for word in re.findall(r"\b(?:Barth|Resid|Conval|1234|Nurs)\w*", body, re.ASCII):
                assert word in name.split()
            if others and reason != "new":  # it never reads as the end of the whole flood
                assert "54,321" in body
    for kind in ("lapsed", "drafts", "trouble", "recovered", "partly_recovered", "trial"):
        assert len(bundles.notice(voice, kind, [name] * 5000)[-1].body) <= bundles.SHORTEST_LIMIT


def test_a_message_from_before_the_upgrade_is_sent_in_the_words_that_it_has(site, phones):
    site.play(A=0.5)
    site.sql(
        """UPDATE floodmark_data.message SET facts = jsonb_set(
               facts - 'threat' - 'kinds', '{words}',
               jsonb_build_object('en', (facts #> '{words,en}') - 'short' - 'action'))"""
    )
    home = phones.phone("home", lang="zh-TW", kinds=["care home"], min_threat="flooded")
    site.configure(subscribers=[home])
    site.run()
    (body,) = phones.news("home")
    assert body.startswith("【演習，非真實警報】Flooding expected near School A")


def test_a_name_stays_text_in_html_and_markdown(site, phones, monkeypatch):
    name = "<b>Bold</b> [x](y) *star*"
    site.list_landmarks("A", names={"A": name})
    monkeypatch.setenv("HTML_URL", f"json://{phones.host}?format=html")
    markdown = phones.phone("md", url=f"ntfy://{phones.host}?mode=private&format=markdown")
    del markdown["url_env"]
    site.configure(
        subscribers=[{"name": "page", "url_env": "HTML_URL"}, markdown, phones.mailbox("mail")]
    )
    site.play(A=0.5)
    (page,), (marked,), (mail,) = (phones.got[key] for key in ("json", "md", "mail"))
    shown = html.fromstring(f"<div>{page.title}{page.body}</div>")
    assert (shown.findall(".//b"), name in shown.text_content().replace("\xa0", " ")) == ([], True)
    assert not re.search(r"(?<!\\)[*\[<]", marked.title + marked.body)
    assert name in mail.body  # its only part is plain text


def test_an_e_mail_in_html_has_a_subject(site, phones, monkeypatch):
    monkeypatch.setenv("SMTP_URL", os.environ["SMTP_URL"] + "&format=html")
    site.list_landmarks("A", names={"A": "<b>Tom & Co</b>"})
    site.configure(alerts=REAL, subscribers=[phones.mailbox("mail")])
    site.play(A=0.5)
    (mail,) = phones.got["mail"]
    assert mail.title == "Flooding expected near <b>Tom & Co</b>"
    assert html.fromstring(f"<div>{mail.body}</div>").findall(".//b") == []


def test_a_failure_is_retried_listed_and_replayed_with_no_secret_shown(
    site, phones, cli, caplog, health
):
    phones.answers |= {"desk": 401, "moved": 302, "mail": 552}
    subscribers = [phones.phone("desk"), phones.phone("moved"), phones.mailbox("mail")]
    site.configure(subscribers=[one | {"max_attempts": 2} for one in subscribers])
    site.write(A=0.5, B=0.5)
    caplog.set_level(logging.DEBUG)
    shown = [cli("run", site.config, "--log-format", "json"), cli("alerts", "failures")]
    assert site.sql(
        "SELECT DISTINCT webhook, state, attempt_count, error FROM floodmark.deliveries ORDER BY 1"
    ) == [
        ("desk", "failed", 2, "HTTP 401"),
        ("mail", "failed", 2, "SMTP 552"),
        ("moved", "failed", 2, "HTTP 302"),
    ]
    assert health() == ("alarm", "delivery:desk", "delivery:mail", "delivery:moved")
    stored = [
        site.sql(f"SELECT t::text FROM floodmark_data.{table} t")
        for table in ("subscriber", "outbox", "alarm")
    ]
    assert TOKEN not in f"{shown} {stored} {caplog.text} {health.client.get('/health').text}"
    phones.answers.clear()
    assert cli("alerts", "replay").status == 0
    assert [list(map(places, phones.news(one["name"]))) for one in subscribers] == [["AB"]] * 3
    assert health() == ("ok",)


@pytest.mark.usefixtures("no_waiting")
def test_a_refused_bundle_holds_up_no_later_one_and_never_follows_newer_news(site, phones, cli):
    phones.answers["desk"] = lambda text: 400 if "School A" in text.body else 200
    site.configure(alerts=REAL, subscribers=[phones.phone("desk")])
    site.play(A=0.5, B=0.5)
    site.play(A=0.5, C=0.5)
    (body,) = phones.news("desk")
    assert places(body) == "CB"
    phones.answers.clear()
    cli("alerts", "replay")
    assert list(map(places, phones.news("desk"))) == ["A"]


def test_a_silent_service_holds_up_no_other(site, phones):
    def silence(_text):
        phones.closing.wait(60)
        return 200

    names = [f"slow{n}" for n in range(30)]
    phones.answers |= dict.fromkeys(names, silence)
    phones.answers["mail"] = lambda _text: (
        held.append(len(phones.got)),
        phones.closing.set(),
        250,
    )[-1]
    held = []
    site.configure(
        subscribers=[*(phones.phone(n, timeout="2min") for n in names), phones.mailbox("mail")]
    )
    site.play(A=0.5)
    assert held == [0]
    assert all(len(phones.got[name]) == 1 for name in [*names, "mail"])


def test_a_kill_loses_nothing_and_repeats_only_what_was_under_way(site, phones):
    arrived, killed = threading.Event(), threading.Event()

    def take_and_hang(text):
        phones.got["desk"].append(text)
        arrived.set()
        killed.wait(60)
        return 500

    site.configure(subscribers=[phones.phone("desk"), phones.mailbox("mail")])
    phones.answers["desk"] = take_and_hang
    site.write(A=0.5, B=0.5)
    with subprocess.Popen([sys.executable, "-m", "floodmark", "run", site.config]) as process:
        assert arrived.wait(120)
        eventually(lambda: site.sql("SELECT 1 FROM floodmark.deliveries WHERE state = 'delivered'"))
        process.kill()
    killed.set()
    phones.answers.clear()
    site.run()
    first, again = phones.news("desk")
    assert (first, len(phones.got["mail"])) == (again, 1)


def test_a_kill_at_each_stage_from_draft_to_phone_loses_nothing(site, phones):
    people = [phones.mailbox("chief", approver=True, alerts=False), phones.phone("desk")]
    site.configure(alerts={"approve": True}, subscribers=people)
    site.write(A=0.5, B=0.5)
    run, approve = ("run", site.config), ("alerts", "approve", site.config, "--all")
    stages = [
        (run, "drafts", "insert"),
        (run, "receivers", "queue_notice"),
        (run, "outbox", "next_bundle"),
        (run, "outbox", "record_attempt"),  # sent, but not recorded
        (approve, "receivers", "_queue"),
        (approve, "outbox", "waiting"),  # released, but not yet sent
    ]
    for command, module, function in stages:
        prelude = dying(f"floodmark.store.scheduled.{module}", function, 1)
        assert ended(floodmark_process(*command, prelude=prelude)) == -9, function
    assert site.run() == ["A new", "B new"]
    assert [sorted(places(body)) for body in phones.news("desk")] == [["A", "B"]]
    assert len(set(phones.news("chief"))) == 1


def test_an_alert_that_lapses_is_not_left_to_look_like_an_all_clear(site, phones, later):
    site.configure(subscribers=[phones.phone("home", landmarks=["A"])])
    site.play(A=0.5, B=0.5)
    phones.news("home")
    later(30)
    site.run()
    site.run()
    (body,) = phones.news("home")
    assert ("no all-clear" in body, places(body)) == (True, "A")


@pytest.mark.usefixtures("no_waiting")
def test_an_operator_is_told_once_of_each_trouble_and_once_of_its_end(site, phones, receivers, cli):
    def told():
        for _ in range(2):
            cli("run", site.config)
        return [body.splitlines() for body in phones.news("ops")]

    hook = receivers()
    operators = [phones.phone("ops", operator=True, alerts=False)]
    operators += [phones.phone("zh", operator=True, alerts=False, lang="zh-TW")]
    site.configure({"stale_after": "2h"}, subscribers=operators, webhooks=[hook.hook(name="hub")])
    troubles = {
        "no good forecast since": (lambda: site.write(minute=-100), site.write),
        "003.tif": (site.cut_short, site.write),
        "not reaching hub: HTTP 500": (
            lambda: (setattr(hook, "usual", 500), site.write(A=0.5)),
            lambda: (setattr(hook, "usual", 204), cli("alerts", "replay")),
        ),
    }
    for words, (spoil, mend) in troubles.items():
        spoil()
        ((title, line),) = told()
        assert ("in trouble" in title, words in line) == (True, True)
        mend()
        ((title, line),) = told()
        assert (title, words in line) == ("Floodmark has recovered", True)
    assert ["異常" in text.title for text in phones.got["zh"]] == [True, False] * 3


def test_an_operator_hears_of_a_pass_that_broke_off(site, phones, health):
    site.configure(subscribers=[phones.phone("ops", operator=True)])
    site.play()
    Dispatch(read_config(site.config), delivers=True).fail("Out of memory.")
    assert (health(), "Out of memory." in phones.news("ops")[0]) == (("alarm", "pass"), True)
    site.run()
    assert (health(), "recovered" in phones.news("ops")[0]) == (("ok",), True)


def test_a_short_notice_keeps_its_cause_or_its_place_and_one_fault_is_told_once(site, phones, cli):
    people = [phones.phone("ops", operator=True, alerts=False, max_length=160)]
    people += [phones.phone("chief", approver=True, alerts=False, max_length=70)]
    people += [{"name": "desk", "url_env": "UNSET_DESK_URL"}]
    site.configure(alerts=REAL | {"approve": True}, subscribers=people)
    site.write(A=0.5)
    cli("run", site.config)
    cli("alerts", "approve", site.config, "--all")
    (trouble,), (waits,) = phones.news("ops"), phones.news("chief")
    assert ("UNSET_DESK_URL" in trouble, len(trouble) <= 160) == (True, True)
    assert (places(waits), len(waits) <= 70) == ("A", True)


def test_deliver_tells_the_operator_of_a_job_that_has_stopped(site, phones, cli):
    site.configure(subscribers=[phones.phone("ops", operator=True)])
    site.play()
    site.sql("UPDATE floodmark_data.forecast SET received_at = now() - interval '2 days'")
    cli("deliver")
    cli("deliver")
    (body,) = phones.news("ops")
    assert "no good forecast" in body


def test_a_test_message_proves_a_channel_and_stores_nothing(site, phones, receivers, cli):
    hook = receivers()
    subscribers = [phones.mailbox("mail"), phones.phone("sms", lang="zh-TW", max_length=40)]
    site.configure(alerts=REAL, subscribers=subscribers, webhooks=[hook.hook(name="hub")])
    assert cli("alerts", "test", site.config, "mail").out == "mail: sent.\n"
    assert [text.body[:4] for text in phones.got["mail"]] == ["TEST"]
    phones.answers["mail"] = 550
    done = cli("alerts", "test", site.config, "--all")
    assert (done.status, done.out) == (1, "hub: sent.\nmail: failed: SMTP 550.\nsms: sent.\n")
    assert phones.news("sms")[0].startswith("【測試")
    assert hook.taken[0].body["data"]["status"] == "Test"
    assert "Did you mean mail?" in cli("alerts", "test", site.config, "mial").err
    assert site.messages() == []


@pytest.mark.parametrize("url", ["", f"nosuch://{TOKEN}", f"{TOKEN} and more"])
def test_a_url_that_cannot_work_is_an_alarm_on_a_dry_day(site, cli, monkeypatch, health, url):
    monkeypatch.setenv("DESK_URL", url)
    site.configure(subscribers=[{"name": "desk", "url_env": "DESK_URL"}])
    site.write()
    done = cli("run", site.config)
    assert (done.status, "DESK_URL" in done.err, TOKEN in done.err) == (2, True, False)
    assert health() == ("alarm", "channel:desk")


def test_contacts_come_from_a_spreadsheet_whose_faults_stop_nobody_else(site, phones, cli, health):
    path = site.folder / "contacts.csv"
    header = "Name,URL_ENV,to,Lang,landmarks,min_severity,max_length,operator,備註\n"
    rows = 'desk,NTFY_URL,desk,,"A, B",,,no,夜班\nhome,NTFY_URL,home,zh_tw,C、B,severe,70,,\n'
    path.write_text(header + rows, "big5")
    site.configure(alerts=REAL | {"subscribers": "contacts.csv"})
    site.play(A=0.5, B=0.5, C=2.5)
    assert [list(map(places, phones.news(name))) for name in ("desk", "home")] == [["AB"], ["C"]]

    path.write_text(header + rows.replace("severe", "sever") + "new,NTFY_URL,new,,A,,,,\n", "utf-8")
    site.write(A=0.5, B=0.5, C=0.5)
    done = cli("run", site.config)
    assert done.status == 2
    assert "contacts.csv, row 3: min_severity cannot be 'Sever'. Did you mean Severe?" in done.err
    assert [list(map(places, phones.news(name))) for name in ("home", "new")] == [["C"], ["A"]]
    assert health() == ("alarm", "contacts:file")

    path.unlink()
    site.write()
    assert cli("run", site.config).status == 2
    assert [len(phones.news(name)) for name in ("desk", "home", "new")] == [1, 1, 1]
    path.write_text(header + rows, "utf-8")
    site.run()
    assert health() == ("ok",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,url_env,min_severty\na,NTFY_URL,Severe\n", "Head it min_severity"),
        ("name,phone\na,0912\n", "needs the columns name and url_env"),
        ("name,url_env\n", "contacts.csv"),
        ("name,url_env\na,NTFY_URL\na,NTFY_URL\n", "row 3: a is listed already"),
        (f"name,url_env\na,ntfy://{TOKEN}\n", "row 2: url_env must be the name of an environment"),
        (f"name,url_env,lang\na,NTFY_URL,ntfy://{TOKEN}\n", "row 2: lang cannot be"),
        ("name,url_env,districts\na,NTFY_URL,North\n", "Give districts in"),
        ("name,url_env,max_length\na,NTFY_URL,20\n", "max_length"),
    ],
)
def test_a_fault_in_the_contacts_is_named(site, text, words):
    (site.folder / "contacts.csv").write_text(text, "utf-8")
    site.configure(alerts={"subscribers": "contacts.csv"})
    with pytest.raises(floodmark.InputError, match=words) as caught:
        site.run()
    assert TOKEN not in str(caught.value)


def test_a_filter_that_matches_nothing_is_pointed_out(site, phones, cli):
    site.configure(subscribers=[phones.phone("home", landmarks=["Schol A", "B"])])
    site.write()
    assert "'Schol A' of home. Did you mean School A?" in cli("run", site.config).err


@pytest.mark.parametrize("slip", [b"radius =", b"[alert]", "# 警戒".encode("big5")])
@pytest.mark.parametrize("flags", [[], ["--watch"]])
def test_a_config_that_an_edit_has_broken_is_an_alarm(site, phones, cli, health, slip, flags):
    site.configure(subscribers=[phones.phone("ops", operator=True, alerts=False)])
    site.play()
    good = site.config.read_bytes()
    site.config.write_bytes(good + b"\n" + slip)
    site.write(A=2.5)
    cli("run", site.config, "--preview")
    assert health() == ("ok",)
    for _ in range(2):
        assert site.config.name in cli("run", site.config, *flags).err
    (trouble,) = phones.news("ops")
    assert health() == ("alarm", "pass")
    assert ("The job cannot run" in trouble, site.config.name in trouble) == (True, True)
    site.config.write_bytes(good)
    assert site.run() == ["A new"]
    assert (health(), "recovered" in phones.news("ops")[0]) == (("ok",), True)
