"""A whole storm, from files to a real receiver, with every process liable to be killed."""

import json
import signal
import subprocess
import sys

import psycopg
import pytest
from lxml import etree

from alerts.town import CAP, SECRET, eventually, text

STORY = [
    *("A new", "A changed", "B new"),
    *("A changed", "B cleared", "A cleared"),
]


def floodmark_process(*arguments, prelude=""):
    code = f"import os\n{prelude}\nfrom floodmark.cli.main import main\nmain()"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)


def ended(process):
    try:
        process.log = process.communicate(timeout=120)[1]
    finally:
        process.kill()
    return process.returncode


def write_storm(site):
    for floods in ({"A": 0.2}, {"A": (2.5, 3), "B": 1.4}, {"A": 1.4}, {}, {}):
        site.write(**floods)


@pytest.mark.usefixtures("quick_retries")
def test_a_storm_reaches_each_receiver_right_and_in_order(site, receivers, cli):
    flaky = receivers(500, (429, {"Retry-After": "1"}), "silence", 204, 503)
    steady, gone = receivers(), receivers(204, 410)
    site.configure(
        alerts={"languages": ["zh-TW", "en"]},
        webhooks=[flaky.hook(timeout="0.3s"), steady.hook(), gone.hook(name="gone")],
    )
    logs = []

    def step(status=0):
        result = cli("run", site.config, "--log-format", "json")
        assert result.status == status, result.err
        logs.extend(map(json.loads, result.err.splitlines()))
        return site.news()

    site.write()
    assert step() == []
    site.write(A=0.2)
    assert step() == ["A new"]
    site.write(A=0.22)
    assert step() == []
    site.write(A=(2.5, 3), B=1.4)
    assert step() == ["A changed", "B new"]
    site.cut_short()
    assert step(status=2) == []
    site.write(minute=2.5)
    site.write(minute=2.6, C=3.0)
    assert step() == []
    site.write(A=1.4)
    assert step() == ["A changed"]
    site.write()
    assert step() == ["B cleared"]
    site.write()
    assert step() == ["A cleared"]
    assert step() == []

    identifiers = site.identifiers()
    for receiver in (flaky, steady):
        assert [request.id for request in receiver.taken] == identifiers
        assert all(request.body for request in receiver.requests)
    first_tries = flaky.requests[:4]
    assert {request.id for request in first_tries} == {identifiers[0]}
    assert first_tries[2].at - first_tries[1].at >= 1
    assert first_tries[2].timestamp > first_tries[0].timestamp
    assert [request.id for request in gone.requests] == identifiers[:2]

    data = [request.body["data"] for request in steady.taken]
    assert [(one["landmark_id"], one["msg_type"], one["severity"]) for one in data] == [
        ("A", "Alert", "Minor"),
        ("A", "Update", "Severe"),
        ("B", "Alert", "Moderate"),
        ("A", "Update", "Moderate"),
        ("B", "Update", "Minor"),
        ("A", "Update", "Minor"),
    ]
    assert data[-1]["references"] == [identifiers[at] for at in (0, 1, 3)]
    assert [one["cap"].encode() for one in data] == [
        (site.public / f"{identifier}.cap").read_bytes() for identifier in identifiers
    ]
    assert [text(cap, "info/responseType") for cap in site.caps()][-3:] == [
        *("Monitor", "AllClear", "AllClear")
    ]
    links = etree.parse(site.public / "index.atom").xpath("//a:entry/a:link/@href", namespaces=CAP)
    assert sorted(links) == sorted(f"{identifier}.cap" for identifier in identifiers)
    states = site.sql("SELECT state, count(*) FROM floodmark.results GROUP BY 1 ORDER BY 1")
    assert states == [("failed", 1), ("late", 2), ("used", 7)]
    assert {"result_failed", "result_late", "delivery_failed"} <= {line["event"] for line in logs}
    assert SECRET.removeprefix("whsec_") not in json.dumps(logs)


def dying(module, function, call):
    """Code that makes the process vanish just after the nth call of a function."""
    return f"""
import {module} as module, itertools
calls, original = itertools.count(1), module.{function}
def deadly(*arguments, **keywords):
    result = original(*arguments, **keywords)
    if next(calls) == {call}:
        os.kill(os.getpid(), 9)
    return result
module.{function} = deadly"""


def test_killing_the_job_at_each_stage_loses_nothing_and_repeats_nothing(site, receivers):
    receiver = receivers()
    site.configure(webhooks=[receiver.hook()])
    write_storm(site)
    stages = [
        ("floodmark.store.scheduled.messages", "store_messages", 1),  # before the commit
        ("floodmark.store.scheduled.feed", "index_entries", 1),  # between the commit and the folder
        ("floodmark.alerts.channels.folder", "os.fsync", 2),  # with a file half published
        ("floodmark.store.scheduled.results", "finish", 2),
        ("floodmark.store.scheduled.outbox", "record_attempt", 1),  # posted, but not recorded
    ]
    stages.append(("floodmark.store.index.pairs", "copy_pairs", 1))  # while building the index
    for stage in stages:
        if stage is stages[-1]:
            site.write()
        assert ended(floodmark_process("run", site.config, prelude=dying(*stage))) == -9, stage
        for path in site.public.glob("[!.]*"):
            etree.parse(path)

    assert site.run() == STORY
    assert site.sql("SELECT count(*) FROM floodmark.runs") == [(6,)]
    assert list(dict.fromkeys(request.id for request in receiver.taken)) == site.identifiers()
    assert len(site.caps()) == len(list(site.public.glob("*.cap"))) == len(STORY)


def test_a_failure_after_any_statement_loses_nothing_and_repeats_nothing(site, monkeypatch):
    """Each try is cut off one statement further on than the last, until one gets through."""

    class Cut(BaseException):
        pass

    site.play(A=0.2)
    site.write(A=(1.5, 3), B=0.4)
    execute, left = psycopg.Connection.execute, [0]

    def failing(connection, *arguments, **keywords):
        cursor = execute(connection, *arguments, **keywords)
        left[0] -= 1
        if left[0] == 0:
            connection.close()
            raise Cut
        return cursor

    monkeypatch.setattr(psycopg.Connection, "execute", failing)
    outcomes = set()
    for count in range(1, 400):
        left[0] = count
        try:
            site.run()
            break
        except Cut:
            runs = site.sql("SELECT count(*) FROM floodmark.runs")[0][0]
            outcomes.add((runs, len(site.messages())))
    assert count > 30
    assert outcomes <= {(1, 1), (2, 3)}
    assert site.messages() == STORY[:3]
    assert len(site.caps()) == 3


def test_a_deliverer_killed_in_mid_post_is_followed_by_one_that_keeps_the_order(
    site, receivers, cli
):
    receiver = receivers(204, 204, "silence")
    site.configure(webhooks=[receiver.hook()])
    write_storm(site)
    assert cli("run", site.config, "--no-deliver").status == 0
    assert not receiver.requests

    process = floodmark_process("deliver", "--watch")
    try:
        eventually(lambda: len(receiver.requests) == 3)
    finally:
        process.kill()
        ended(process)
    assert cli("deliver", "--format", "json").json["delivered_count"] == 4
    assert [request.id for request in receiver.taken] == site.identifiers()
    assert receiver.requests[2].body == receiver.requests[3].body


def test_three_jobs_at_once_give_one_run_each_and_one_set_of_messages(site, receivers):
    receiver = receivers()
    site.configure(webhooks=[receiver.hook()])
    write_storm(site)
    processes = [floodmark_process("run", site.config) for _ in range(3)]
    assert [ended(process) for process in processes] == [0, 0, 0]
    assert site.messages() == STORY
    assert site.sql("SELECT count(*) FROM floodmark.runs") == [(5,)]
    assert [request.id for request in receiver.requests] == site.identifiers()


def test_watching_outlives_a_bad_file_a_bad_config_and_a_lost_connection(site, receivers):
    receiver = receivers()
    site.configure(webhooks=[receiver.hook()])
    process = floodmark_process("run", site.config, "--watch", "--log-format", "json")
    try:
        site.write(A=0.2)
        eventually(lambda: len(receiver.taken) == 1)
        site.config.write_text("[forecast")
        site.cut_short(A=2.0)
        site.sql(
            """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
               WHERE datname = current_database() AND pid <> pg_backend_pid()"""
        )
        site.write(A=0.2, B=0.4)
        eventually(lambda: len({request.id for request in receiver.taken}) == 2)
        site.configure(alerts={"clear_after": 1}, webhooks=[receiver.hook()])
        site.write(B=0.4)
        eventually(lambda: len({request.id for request in receiver.taken}) == 3)
    finally:
        process.send_signal(signal.SIGTERM)
        status = ended(process)
    assert status == 0, process.log
    assert site.messages() == ["A new", "B new", "A cleared"]
    events = [json.loads(line)["event"] for line in process.log.splitlines()]
    assert [events.count(event) for event in ("config_failed", "result_failed")] == [1, 1]
