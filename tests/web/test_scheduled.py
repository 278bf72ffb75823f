"""The server and its map, beside the scheduled job and through failures."""

import json
import os
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from lxml import etree, html
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families

import floodmark
from alerts.town import Site
from floodmark.store.connection import connect
from floodmark.store.scheduled.alarms import end_alarm, raise_alarm
from floodmark.store.server.private import PrivateServer
from scenes import drawn, write_raster, write_rows

expect.set_options(timeout=20_000)

NAME = "<img src=x onerror=alert(1)> School"
TOKEN = "correct+horse/battery=="
POLL_MS = 10_000


@pytest.fixture
def forecast(database, cli, tmp_path):
    """Give the job a new result: so many metres of water east of one school, or a broken file."""
    write_rows(tmp_path / "l.csv", ["id", "name", "lon", "lat"], [["1", NAME, 120.5025, 22.4975]])

    def deliver(depth_m, *, age_h=0.01, name="linbian"):
        (tmp_path / name).mkdir(exist_ok=True)
        config, path = tmp_path / f"{name}.toml", tmp_path / name / f"{time.time_ns()}.tif"
        config.write_text(
            f'[forecast]\nname = "{name}"\ninbox = "{name}/*.tif"\nlandmarks = "l.csv"\n'
            f'stale_after = "3h"\nsettle = "0s"\n'
            f'[alerts]\nsender = "floods@example.org"\nfolder = "{name}-out"\n'
        )
        depth = np.zeros((5, 30))
        depth[:, [5, 6, 29]] = depth_m or 0
        write_raster(path, depth, (0.001, 0, 120.5, 0, -0.001, 22.5), "EPSG:4326")
        if depth_m is None:
            path.write_bytes(path.read_bytes()[:300])
        os.utime(path, (time.time() - 3600 * age_h,) * 2)
        done = cli("run", config)
        assert (done.status == 0) == (depth_m is not None), done.err

    return deliver


def health(client, query=""):
    response = client.get(f"/health{query}")
    return response.status_code, response.json()["status"]


def gauges(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_the_index_leads_to_each_message_as_it_was_issued(forecast, client, tmp_path):
    forecast(0.4, age_h=0.02)
    first = client.get("/alerts/index.atom")
    forecast(2.5)
    index = client.get("/alerts/index.atom", headers={"If-None-Match": first.headers["ETag"]})
    assert (index.status_code, index.headers["Content-Type"]) == (200, "application/atom+xml")
    links = etree.fromstring(index.content).findall("{*}entry/{*}link")
    served = {client.get(link.get("href")).content for link in links}
    assert served == {path.read_bytes() for path in (tmp_path / "linbian-out").glob("*.cap")}
    assert len(served) == 2
    current = etree.fromstring(client.get("/alerts/index.atom?current=true").content)
    assert current.findtext("{*}entry/{*}msgType") == "Update"
    assert len(current.findall("{*}entry")) == 1


def test_health_and_metrics_follow_each_forecast(forecast, client):
    assert health(client) == (503, "no_forecast")
    forecast(1, age_h=4)
    assert health(client) == (503, "stale")
    assert client.get("/warnings").json()["run"]["is_stale"]
    forecast(1, age_h=1)
    forecast(None)
    assert health(client) == (200, "ok")
    seen = gauges(client)
    assert seen["floodmark_forecast_failed", "linbian"] == 1
    assert seen["floodmark_forecast_stale", "linbian"] == 0
    assert seen["floodmark_active_alerts", "linbian"] == seen["floodmark_warnings", "linbian"] == 1
    age_s = time.time() - seen["floodmark_forecast_timestamp_seconds", "linbian"]
    assert age_s == pytest.approx(3600, abs=300)
    assert seen["floodmark_http_requests_total", "/health", "503"] == 2

    forecast(0, age_h=5, name="donggang")
    assert (health(client), health(client, "?forecast=linbian")) == ((503, "stale"), (200, "ok"))
    assert "donggang, linbian" in client.get("/warnings").json()["detail"]
    assert client.get("/warnings?forecast=linbian").json()["numberMatched"] == 1


def test_a_series_that_goes_on_without_a_new_run_is_stale(forecast, client, sql):
    forecast(0, age_h=4)
    # What the job records when light rain is reported by too few gauges.
    sql("UPDATE floodmark_data.forecast SET basis = 'scenario', forecast_at = now()")
    assert health(client) == (503, "stale")
    assert "no prepared scenario" in client.get("/map/runs/1").json()["overview"]["en"][0]


def test_the_server_outlives_a_restart_of_its_database(serve, tmp_path):
    home = Path(tempfile.mkdtemp(prefix="floodmark-test-"))
    own = PrivateServer(home)
    try:
        own.start()
        floodmark.warn(*drawn(tmp_path, "1A"), crs="local", database=own.url())
        client = serve(own.url())
        assert health(client) == (200, "ok")
        own.stop()
        own.start()
        assert client.get("/warnings").json()["numberMatched"] == 1  # at the first try
        own.stop()
        assert health(client) == (503, "no_database")
        assert gauges(client)[("floodmark_database_up",)] == 0
        refusal = client.get("/warnings")
        assert refusal.status_code == 503
        assert home.name not in refusal.text
        own.start()
        assert health(client) == (200, "ok")
    finally:
        own.stop()
        shutil.rmtree(home)


@pytest.mark.parametrize("method", ["c2l", "vc+"])
def test_a_stored_run_gives_the_map_that_warn_wrote(cli, client, tmp_path, method):
    picture = "?1A2.........9 ......B.....59"
    flood, landmarks = drawn(tmp_path, picture)
    flags = "--crs", "local", "--radius", "300m", "--method", method, "--format", "html"
    page = cli("warn", flood, "--landmarks", landmarks, *flags).out
    written = json.loads(html.fromstring(page).get_element_by_id("settings").text)["run"]
    served = client.get("/map/runs/1").json()
    assert served["has_uncovered"] == (method == "c2l")
    for key in written.keys() - {"dated_at", "dated_by"}:
        assert served[key] == written[key], key


def test_the_map_follows_the_storm_and_keeps_earlier_runs(forecast, client, page):
    page.clock.install()
    page.goto(str(client.base_url))
    trouble, headline = page.get_by_role("alert"), page.locator("#headline")
    expect(trouble).to_contain_text("No forecast has been stored yet")

    forecast(2.5, age_h=2)
    page.clock.fast_forward(POLL_MS)
    expect(page.locator("#list .label")).to_have_text([NAME])
    expect(page.locator("#age")).to_have_text("2 h 0 min old")
    expect(page.locator("#keys")).to_contain_text("Flooded, in no warning")
    expect(trouble).to_be_hidden()

    forecast(0, age_h=1)
    page.clock.fast_forward(POLL_MS)
    expect(headline).to_contain_text("no all-clear yet")
    forecast(0, age_h=0.5)
    page.clock.fast_forward(POLL_MS)
    expect(headline).to_have_text("No flooding is expected.")

    forecast(None)
    page.clock.fast_forward(POLL_MS)
    expect(trouble).to_contain_text("The newest model result could not be read")
    expect(headline).to_contain_text("does not speak for now")

    page.select_option("#runs", "run=1")
    expect(trouble).to_contain_text("This is an earlier run")
    expect(page.locator("#list .label")).to_have_text([NAME])
    page.click("#newest")
    expect(page.locator("#list li")).to_have_count(0)
    expect(trouble).not_to_contain_text("earlier run")


def test_an_alert_in_force_is_shown_until_it_ends(forecast, client, page, cli, tmp_path):
    forecast(0, name="donggang")
    forecast(1, age_h=1)
    forecast(0)
    page.clock.install()
    page.goto(str(client.base_url))
    expect(page.locator("#title")).to_have_text("linbian")
    expect(page.locator("#forecasts")).to_contain_text("1 still on alert")
    page.locator("#held").get_by_role("button", name=NAME).click()
    expect(page.locator("#detail")).to_contain_text("is still in force")
    page.fill("#search", "school")
    expect(page.locator("#list .state")).to_have_text(["Still on alert"])
    page.get_by_role("button", name="中文").click()
    expect(page.locator("#held")).to_contain_text("警戒仍然有效")

    assert cli("alerts", "cancel", tmp_path / "linbian.toml", "--all").status == 0
    page.evaluate("history.replaceState(null, '', '#forecast=linbian')")
    page.clock.fast_forward(POLL_MS)
    expect(page.locator("#held")).to_be_hidden()
    expect(page.locator("#detail")).not_to_contain_text("警戒")


def test_a_held_alert_does_not_pass_to_the_landmark_that_takes_its_row(client, sql, tmp_path):
    def held():
        (series,) = client.get("/map/state").json()["series"]
        return [(alert["labels"]["en"], alert["is_in_place"]) for alert in series["held"]]

    site = Site(tmp_path / "job", sql)
    site.list_landmarks("ABC", ids=False)
    site.play(A=1, B=1)
    assert held() == []
    site.play(B=1)
    assert held() == [("School A", True)]
    site.list_landmarks("BC", ids=False)
    site.play(B=1)
    assert held() == [("School A", False)]


def test_a_lost_server_is_never_taken_for_calm(forecast, client, page):
    forecast(0)
    page.clock.install()
    page.goto(str(client.base_url))
    expect(page.locator("#headline")).to_have_text("No flooding is expected.")
    page.context.set_offline(True)
    page.clock.fast_forward(POLL_MS)
    expect(page.get_by_role("alert")).to_contain_text("No contact with the server since")
    expect(page.locator("#headline")).to_contain_text("does not speak for now")
    page.clock.fast_forward("04:00:00")
    expect(page.get_by_role("alert")).to_contain_text("Out of date")
    page.context.set_offline(False)
    page.clock.fast_forward(POLL_MS)
    # The server's clock sets the age, though the browser's is now four hours ahead.
    expect(page.locator("#trouble")).to_be_hidden()


def test_a_dry_forecast_does_not_hide_a_flooded_one(forecast, client, page):
    forecast(0, name="donggang", age_h=4)
    forecast(1, name="linbian")
    page.goto(str(client.base_url))
    expect(page.locator("#title")).to_have_text("linbian")
    page.get_by_role("button", name="donggang unknown now").click()
    expect(page.get_by_role("alert")).to_contain_text("Out of date")
    expect(page.locator("#forecasts")).to_contain_text("linbian 1 warned")


def test_the_map_asks_for_the_token_or_takes_it_from_the_address(forecast, database, serve, page):
    forecast(1)
    url = str(serve(database, token=TOKEN).base_url)
    page.goto(url)
    for typed in ("錯的", TOKEN):
        expect(page.get_by_role("alert")).to_contain_text("needs its access token")
        page.fill("#token", typed)
        page.keyboard.press("Enter")
    expect(page.locator("#list .label")).to_have_text([NAME])
    expect(page.locator("#trouble")).to_be_hidden()

    other = page.context.new_page()
    other.goto(f"{url}/#token={TOKEN}")
    expect(other.locator("#list .label")).to_have_text([NAME])
    assert TOKEN not in other.url


def test_retiring_a_forecast_does_not_take_its_live_alerts_off_the_index(forecast, client, cli):
    forecast(0.4)
    assert cli("alerts", "retire", "linbian").status == 0
    assert len(etree.fromstring(client.get("/alerts/index.atom").content).findall("{*}entry")) == 1


def test_an_old_run_made_by_hand_raises_no_alarm_beside_a_job(forecast, client, tmp_path, sql):
    floodmark.warn(*drawn(tmp_path, "1A"), crs="local")
    sql("UPDATE floodmark_data.run SET created_at = now() - interval '1 day'")
    assert gauges(client)["floodmark_forecast_stale", ""] == 1
    forecast(0)
    stale = {key: value for key, value in gauges(client).items() if key[0].endswith("_stale")}
    assert (health(client), stale) == ((200, "ok"), {("floodmark_forecast_stale", "linbian"): 0})


def test_each_served_index_has_an_id_of_its_own(database, serve):
    one, other = serve(database), serve(database)
    asked = [(one, ""), (one, "?current=true"), (other, "")]
    feeds = [client.get(f"/alerts/index.atom{query}").content for client, query in asked]
    assert len({etree.fromstring(feed).findtext("{*}id") for feed in feeds}) == 3


def test_a_run_that_cannot_be_drawn_stays_in_doubt_and_is_tried_again(forecast, client, page):
    forecast(0)
    page.clock.install()
    page.goto(str(client.base_url))
    expect(page.locator("#headline")).to_have_text("No flooding is expected.")
    forecast(1)
    undrawable = client.get("/map/runs/2").json() | {"shapes": None}
    page.route("**/map/runs/2", lambda route: route.fulfill(json=undrawable))
    for _ in range(2):
        with page.expect_response("**/map/runs/2"):
            page.clock.fast_forward(POLL_MS)
        expect(page.get_by_role("alert")).to_contain_text("No contact")
    page.unroute("**/map/runs/2")
    page.clock.fast_forward(POLL_MS)
    expect(page.locator("#list .label")).to_have_text([NAME])
    expect(page.locator("#trouble")).to_be_hidden()


def test_a_run_is_not_taken_for_its_namesake_after_a_restore(forecast, client, page, sql, tmp_path):
    forecast(0, age_h=1)
    page.clock.install()
    page.goto(str(client.base_url))
    expect(page.locator("#headline")).to_have_text("No flooding is expected.")
    sql("TRUNCATE floodmark_data.run RESTART IDENTITY CASCADE")
    for path in (tmp_path / "linbian").iterdir():
        path.unlink()
    forecast(1)
    assert client.get("/warnings").json()["run"]["run_id"] == 1
    page.clock.fast_forward(POLL_MS)
    expect(page.locator("#list .label")).to_have_text([NAME])


def test_an_alarm_fails_health_and_is_logged_once_and_so_is_its_end(
    client, sql, database, tmp_path, cli
):
    def events():
        lines = cli("run", site.config, "--log-format", "json").err.splitlines()
        return [event for line in lines if "alarm" in (event := json.loads(line)["event"])]

    site = Site(tmp_path / "job", sql)
    site.play(A=1)
    for _ in range(2):
        with connect(database) as connection:
            raise_alarm(connection, "town", "trial", "Something is wrong.")
    assert health(client) == (503, "alarm")
    assert client.get("/health").json()["alarms"][0]["sentence"] == "Something is wrong."
    assert (events(), events()) == (["alarm"], [])
    with connect(database) as connection:
        end_alarm(connection, "town", "trial")
    assert health(client) == (200, "ok")
    assert (events(), events()) == (["alarm_ended"], [])
