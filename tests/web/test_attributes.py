"""The landmarks' own columns are in files and SQL, and reach the web only when they are named."""

import pytest
from playwright.sync_api import expect

from scenes import drawn, write_rows

PHONE, FLOOR = "02-555-0199", "<b>ground</b>"


@pytest.fixture
def warn(cli, database, tmp_path):
    flood, _ = drawn(tmp_path, "5.....99")
    header = ["id", "name", "kind", "x", "y", "Floor", "phone", "beds"]
    rows = [
        ("a", "Home", "care", 50, 50, FLOOR, PHONE, "007"),
        ("b", "Hall", "", 450, 50, 2, "", ""),
    ]
    places = write_rows(tmp_path / "places.csv", header, rows)
    common = "warn", flood, "--landmarks", places, "--crs", "local", "--radius", 300
    return lambda *flags: cli(*common, *flags)


def test_files_and_sql_have_every_column_as_text(warn, sql):
    wanted = [{"Floor": "2"}, {"Floor": FLOOR, "phone": PHONE, "beds": "007"}]
    assert [w["attributes"] for w in warn("--format", "json").json["warnings"]] == wanted
    assert [a for (a,) in sql("SELECT attributes FROM floodmark.warnings ORDER BY rank")] == wanted
    assert PHONE in warn("--format", "csv").out


def test_the_web_and_the_map_have_only_the_columns_that_are_named(warn, client, page, tmp_path):
    for flags, shown in (((), {}), (("--show-columns", "floor"), {"Floor": FLOOR})):
        assert warn(*flags, "-o", tmp_path / "map.html").status == 0
        run_id = client.get("/runs").json()["runs"][0]["run_id"]
        paths = "/warnings", "/warnings?lang=zh-TW", f"/map/runs/{run_id}", f"/runs/{run_id}"
        texts = [(tmp_path / "map.html").read_text("utf-8"), *(client.get(p).text for p in paths)]
        assert not any(PHONE in text for text in texts)
        assert client.get("/warnings").json()["features"][1]["properties"]["attributes"] == shown
    page.goto((tmp_path / "map.html").as_uri() + "#landmark=a")
    expect(page.locator("#detail .own")).to_have_text([f"Floor: {FLOOR}"])
    assert "Did you mean floor?" in warn("--show-columns", "flor").err


def test_asking_for_a_threat_puts_the_worst_first(warn, client):
    warn()
    pages = {t: client.get(f"/warnings?min_threat={t}").json() for t in ("flooded", "nearby")}
    assert [f["id"] for f in client.get("/warnings").json()["features"]] == ["b", "a"]
    assert [[f["id"] for f in page["features"]] for page in pages.values()] == [["a"], ["a", "b"]]
    assert pages["flooded"]["run"]["threat_counts"]["flooded"] == 1
