"""A pass that is only previewed, and the index that a pass builds last."""

import sys

import pytest

from alerts.home import AT_HOME, logged
from alerts.test_scenarios import Gauges
from floodmark.jobs.scheduled import indexing, upkeep

WET = f"{AT_HOME} 1.2"


def everything(site):
    """Return every row of every table, and every file of the job."""
    tables = site.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'floodmark_data'")
    rows = {t: sorted(site.sql(f"SELECT t::text FROM floodmark_data.{t} t")) for (t,) in tables}
    return rows, {path: path.stat().st_mtime_ns for path in site.folder.rglob("*")}


def test_a_preview_shows_what_the_pass_then_sends_and_changes_nothing(home, cli, receivers):
    receiver = receivers()
    home.configure(webhooks=[receiver.hook()])
    home.flood("20:23 100:103 0.4")
    home.put(WET), home.put(), home.put()
    before = everything(home)
    shown = cli("run", home.config, "--preview", "--format", "json", "--log-format", "json")
    assert "result_used" not in shown.err
    assert "Flooding expected at Rose Court" in cli("run", home.config, "--preview").out
    assert len(cli("run", home.config, "--preview", "--format", "csv").out.splitlines()) == 3
    assert (everything(home), len(receiver.requests)) == (before, 1)

    assert home.run() == ["H changed", "H cleared"]
    keys = "reason", "severity", "headline", "description", "instruction"
    previewed, sent = (
        [[one[key] for key in keys] for one in messages]
        for messages in (shown.json["messages"], home.told()[1:])
    )
    assert previewed == sent


def test_a_preview_of_rain_writes_no_series_and_keeps_no_reading(site, cli):
    Gauges(site).write(0, 0, 90)
    before = everything(site)
    (message,) = cli("run", site.config, "--preview", "--format", "json").json["messages"]
    assert (message["landmark_id"], everything(site)) == ("A", before)


def test_a_preview_names_a_bad_file_and_leaves_it_for_the_pass(home, cli):
    home.cut_short()
    shown = cli("run", home.config, "--preview")
    assert (shown.status, "001.tif" in shown.err) == (2, True)
    assert cli("run", home.config).status == 2
    assert "Leave out --watch" in cli("run", home.config, "--preview", "--watch").err


def test_the_index_is_built_after_the_alerts_are_out_and_its_size_is_logged(
    home, receivers, monkeypatch, caplog
):
    receiver, ensure_index, seen = receivers(), indexing.ensure_index, []

    def watched(*arguments):
        seen.append((len(receiver.taken), len(list(home.public.glob("*.cap")))))
        return ensure_index(*arguments)

    monkeypatch.setattr(indexing, "ensure_index", watched)
    home.configure(webhooks=[receiver.hook()])
    home.flood(WET), home.flood(WET)
    assert seen == [(1, 1)]
    assert home.sql("SELECT index_id FROM floodmark.runs ORDER BY run_id") == [(None,), (1,)]
    (built,) = logged(caplog, "index_built")
    assert built.fields["pair_count"] == pytest.approx(3.1416 * 100.7**2, rel=0.01)
    assert built.fields["size_bytes"] > 30 * built.fields["pair_count"]


def test_a_job_can_go_without_an_index(home):
    home.configure({"index": False})
    assert home.flood(WET) == ["H new"]
    assert home.sql("SELECT count(*) FROM floodmark.indexes") == [(0,)]


def test_an_index_that_cannot_be_built_harms_no_alert(home, monkeypatch, caplog):
    monkeypatch.setattr(indexing, "ensure_index", lambda db, *_: db.execute("SELECT 1 / 0"))
    assert home.flood(WET) + home.flood() + home.flood() == ["H new", "H cleared"]
    home.run()
    assert len(logged(caplog, "index_failed")) == 3  # once for each run, and not for each pass


def test_an_index_that_was_cut_short_is_built_by_the_next_pass_as_its_run_had_it(home, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(indexing, "ensure_index", lambda *_: sys.exit())
        with pytest.raises(SystemExit):
            home.flood()
    home.configure({"radius": "300m"})
    home.run()
    ((radius_m, pair_count),) = home.sql("SELECT radius_m, pair_count FROM floodmark.indexes")
    assert (radius_m, pair_count) == (1000, pytest.approx(3.1416 * 100.7**2, rel=0.01))


def test_a_pass_that_breaks_off_is_an_alarm_until_the_next_whole_one(home, health, monkeypatch):
    home.flood(WET)
    with monkeypatch.context() as patch:
        patch.setattr(upkeep, "renew", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            home.run()
    assert health() == ("alarm", "pass")
    assert (home.run(), health()) == ([], ("ok",))
