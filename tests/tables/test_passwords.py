"""The password of a URL that is given as an input shows nowhere."""

import json
import logging
import traceback
from pathlib import Path

import pytest
import typer.main

import floodmark
from floodmark.cli.main import app
from floodmark.notes import collect_notes, note
from floodmark.text import masked
from release import sample

SECRET = "hunter2"
URL = f"https://ops:{SECRET}@floods.invalid/depth.tif"
RAIN = "--gauges gauges.csv --basins basin.geojson --variogram variogram.json"
COMMANDS = [
    "warn flood.tif --landmarks places.csv",
    "index flood.tif --landmarks places.csv",
    "replay flood.tif --landmarks places.csv --format json",
    "replay flood.tif --landmarks places.csv --format csv",
    "inspect places.csv",
    "compare places.csv:lon places.csv:lat",
    "polygons halves.geojson",
    "load landmarks places.csv",
    "load rain readings.csv",
    f"rain areal readings.csv {RAIN}",
    f"network add 1 {RAIN}",
    "run job.toml --log-format json",
    "db restore backup.dump",
]


@pytest.fixture(autouse=True)
def _among_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample.write_inputs()


def assert_masked(done):
    assert done.status != 0
    assert SECRET not in "".join((done.out + done.err).replace("│", "").split())


@pytest.mark.parametrize("url", [URL, f"ftp://ops:p@{SECRET}@host", f"PG:db=a password={SECRET}"])
def test_a_url_in_place_of_any_word_of_a_command_is_masked(cli, database, url):
    for words in map(str.split, COMMANDS):
        for at in range(len(words)):
            assert_masked(cli(*words[:at], url, *words[at + 1 :]))


def test_a_url_given_to_any_flag_for_a_file_is_masked(cli):
    warn = typer.main.get_command(app).commands["warn"]
    flags = [one.opts[0] for one in warn.params if "FILE" in (one.metavar or "")]
    assert len(flags) > 5
    for flag in [*flags, "--top", "--tiles", "--crs"]:
        assert_masked(cli(*COMMANDS[0].split(), "--no-store", flag, URL))


@pytest.mark.parametrize("key", ["landmarks", "barriers", "terrain", "flood", "gauges"])
def test_a_url_in_a_config_is_masked_in_the_log_the_report_and_the_database(cli, sql, key):
    files = {"landmarks": "places.csv", "barriers": "river.geojson", "terrain": "flood.tif"}
    files |= {"flood": "flood.tif", "gauges": "gauges.csv", key: URL}
    text = """
        alerts.sender = "floods@example.org"
        [forecast]
        name = "a"
        inbox = "flood.tif"
        settle = "0s"
        landmarks = "{landmarks}"
        barriers = "{barriers}"
        terrain = "{terrain}"
        [rain]
        readings = "readings.csv"
        gauges = "{gauges}"
        basins = "basin.geojson"
        scenarios = [{{basin = "basin", duration = "1h", threshold = "1mm", flood = "{flood}"}}]"""
    Path("job.toml").write_text(text.format(**files))
    assert_masked(done := cli("run", "job.toml", "--format", "json", "--log-format", "json"))
    assert "ops:***@" in done.out
    for (table,) in sql("SELECT tablename FROM pg_tables WHERE schemaname = 'floodmark_data'"):
        assert SECRET not in str(sql(f"SELECT t::text FROM floodmark_data.{table} t")), table


def test_python_shows_it_in_no_traceback_note_or_log(caplog):
    for arguments in ((URL, "places.csv"), ("flood.tif", Path(URL))):
        with pytest.raises(floodmark.InputError) as raised:
            floodmark.warn(*arguments, no_store=True)
        assert SECRET not in "".join(traceback.format_exception(raised.value))
    with pytest.raises(floodmark.InputError) as raised:
        floodmark.load("landmarks", URL)
    assert SECRET not in "".join(traceback.format_exception(raised.value))
    with collect_notes() as notes:
        note(URL)
    logging.getLogger("floodmark").error("Lost %s", URL)
    assert notes == ["https://ops:***@floods.invalid/depth.tif"]
    assert f"Lost {notes[0]}" in caplog.messages


@pytest.mark.parametrize(
    "text",
    [
        "https://tiles.example.org:8443/1/2/3@2x.png",
        "Write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE",
        '{"web": "http://host:80", "sender": "floods@example.org"}',
        "https://example.org/a.tif: ask desk@example.org",
        "http://example.org:81 or desk@example.org",
        "C:/floods:old/a@b.tif",
        "Hall: ask desk@example.org at 10:30",
    ],
)
def test_text_with_no_password_is_left_as_it_is(text):
    assert masked(text) == text


@pytest.mark.parametrize("form", ["my {}", '"{}"', "123/{}", "a'b?{}", "p@{}", "a\\{}", "80 {}"])
def test_a_password_may_hold_anything_and_the_url_is_refused_as_a_path(form, cli):
    url = URL.replace(SECRET, form.format(SECRET))
    for flood, places in (url, "places.csv"), ("flood.tif", url):
        assert_masked(done := cli("warn", flood, "--landmarks", places, "--no-store"))
        assert done.status == 2
        assert "download it first" in " ".join(done.err.split())
    assert SECRET not in masked(url.replace("ops", "j.doe"))
    record = json.loads(masked(json.dumps({"file": url, "sender": "desk@example.org"})))
    assert record == {"file": URL.replace(SECRET, "***"), "sender": "desk@example.org"}
