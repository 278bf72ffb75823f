"""Programs written for a release keep working, and its data opens whole."""

import gzip
import json
import uuid
from pathlib import Path

import psycopg
import pytest

from release import sample
from release.surface import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))


def test_nothing_public_has_been_lost(database, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample.write_inputs()
    outputs = {command: sample.run(command) for command in sample.COMMANDS}
    with psycopg.connect(database) as connection:
        today = surface(connection, outputs)

    assert RELEASES
    for release in RELEASES:
        assert set((release / "surface.txt").read_text("utf-8").splitlines()) - today == set()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_released_database_upgrades_and_reads_back_whole(
    release, server, cli, tmp_path, monkeypatch
):
    name = f"release_{uuid.uuid4().hex}"
    with psycopg.connect(server.url("postgres"), autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
    monkeypatch.setenv("FLOODMARK_DATABASE_URL", server.url(name))
    assert cli("db", "restore", release / "database.dump").status == 0

    with psycopg.connect(server.url(name)) as connection:
        found = sample.view_rows(connection)
    for view, rows in json.loads(gzip.decompress((release / "rows.json.gz").read_bytes())).items():
        assert rows, f"the sample has nothing in {view}"
        # An alert expires as time passes.
        columns = sorted(rows[0].keys() - ({"state"} if view == "alerts" else set()))
        assert comparable(found[view], columns) == comparable(rows, columns), view

    monkeypatch.chdir(tmp_path)
    sample.write_inputs()
    again = sample.run(sample.WARN_AGAIN)
    first = sorted((w for w in found["warnings"] if w["run_id"] == 1), key=lambda w: w["rank"])
    assert [w["message"] for w in again["warnings"]] == [w["message"] for w in first]
    assert any("packed copy of index 1" in note for note in again["notes"])  # its sets were known


def comparable(rows, columns):
    """Sort the rows, with numbers rounded past what another processor could change."""
    text = json.dumps([[row[column] for column in columns] for row in rows])
    return sorted(json.loads(text, parse_float=lambda digits: f"{float(digits):.8g}"), key=str)
