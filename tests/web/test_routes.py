"""The routes for runs and warnings, on a real server and PostGIS."""

import os
import re
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import psycopg
import pytest
import shapely

import floodmark
from floodmark.store.read_only import Snapshots
from scenes import drawn, write_raster, write_rows, write_shapes

TOWN = """
    .999......55......
    .9A9....B.5....D..
    .999..............
    ......C1.......?..
"""
TOKEN = "correct-horse-battery"


@pytest.fixture
def town(database, tmp_path):
    halves = {"West": shapely.box(0, 0, 700, 400), "East": shapely.box(700, 0, 1400, 400)}
    halves["Hills"] = shapely.box(1400, 0, 1800, 400)
    districts = write_shapes(tmp_path / "districts.geojson", halves)

    def store(picture=TOWN):
        files = drawn(tmp_path, picture)
        return floodmark.warn(*files, crs="local", radius=300, districts=districts)

    return store


def ids(response):
    assert response.status_code == 200, response.text
    return [feature["id"] for feature in response.json()["features"]]


def test_served_warnings_are_those_that_warn_printed(cli, client, tmp_path):
    assert cli("demo", "--folder", tmp_path / "demo", "--no-store").status == 0
    files = tmp_path / "demo/flood.nc", "--landmarks", tmp_path / "demo/landmarks.csv"
    flags = "--districts", tmp_path / "demo/villages.geojson", "--format", "geojson"
    for lang in ("zh-TW", "en"):  # the one run, stored in the first and reworded in the second
        store = ["--no-store"] * (lang == "en")
        printed = cli("warn", *files, *flags, "--lang", lang, *store).json
        response = client.get("/warnings", params={"lang": lang})
        assert response.headers["Content-Type"] == "application/geo+json"
        served = response.json()["features"]
        assert len(served) == printed["warning_count"] > 10
        for got, wanted in zip(served, printed["features"], strict=True):
            assert (got["properties"], got["geometry"]) == (
                wanted["properties"],
                wanted["geometry"],
            )
    assert client.get("/runs/1").json()["districts"] == printed["districts"]


def test_pages_stay_on_their_run_when_a_newer_one_lands(town, client):
    town()
    first = client.get("/warnings?limit=2")
    town("..A.. ..B..")
    last = client.get(first.json()["links"][0]["href"])
    assert ids(first) + ids(last) == ["A", "B", "C"]
    assert (first.json()["numberMatched"], last.json()["links"]) == (3, [])
    assert (first.json()["run"]["is_stale"], last.json()["run"]["is_stale"]) == (False, True)
    assert ids(client.get("/warnings")) == []

    newest = client.get("/runs?limit=1").json()
    older = client.get(newest["links"][0]["href"]).json()
    assert [run["run_id"] for run in newest["runs"] + older["runs"]] == [2, 1]


def test_warnings_by_district_and_by_box(town, client):
    town()
    assert ids(client.get("/warnings?district=West")) == ["A", "C"]
    assert ids(client.get("/warnings?district=Hills")) == []
    assert ids(client.get("/warnings?bbox=600,0,900,400")) == ["B", "C"]
    assert ids(client.get("/warnings?bbox=600,0,900,400&district=2")) == ["B"]


def test_a_box_may_cross_the_180th_meridian(database, client, tmp_path):
    transform = 0.01, 0, 179.97, 0, -0.01, -17
    flood = write_raster(tmp_path / "f.tif", np.ones((1, 6)), transform, "EPSG:4326")
    rows = [["w", "West", 179.99, -17.005], ["e", "East", -179.99, -17.005]]
    floodmark.warn(flood, write_rows(tmp_path / "l.csv", ["id", "name", "lon", "lat"], rows))
    boxes = {"179,-18,-179,-16": "ew", "-180,-18,-179,-16": "e", "-179,-18,179,-16": ""}
    for box, found in (boxes | {"-180,-90,180,90": "ew"}).items():
        assert sorted(ids(client.get(f"/warnings?bbox={box}"))) == list(found)


def test_a_mistaken_request_is_never_an_empty_answer(town, client):
    assert client.get("/warnings").status_code == 404  # no run yet
    town()
    refusals = {
        "/warnings?district=Wset": (404, "Did you mean West?"),
        "/warnings?distrct=West": (400, "distrct"),
        "/warnings?forecast=linbian": (404, "no forecast"),
        "/warnings?forecast=%00": (400, "forecast"),
        "/warnings?run=2": (404, "no run 2"),
        "/warnings?run=1&forecast=other": (404, "not of the forecast"),
        "/warnings?run=99999999999999999999": (400, "run"),
        "/warnings?limit=1001": (400, "1000"),
        "/warnings?bbox=1,2,3": (400, "west,south,east,north"),
        "/warnings?bbox=0,nan,1,1": (400, "west,south,east,north"),
        "/warnings?lang=fr": (400, "zh-TW"),
        "/runs?forecast=linbian": (404, "no forecast"),
        "/runs/x": (400, "run_id"),
        "/alerts/%00.cap": (404, "no such message"),
        "/alerts/index.atom?forecast=linbian": (404, "no forecast"),
        "/nowhere": (404, "/docs"),
    }
    for path, (status, said) in refusals.items():
        response = client.get(path)
        assert response.headers["Content-Type"] == "application/problem+json"
        assert (path, response.status_code) == (path, status)
        assert said in response.json()["detail"]
    assert client.post("/warnings").status_code == 405


def test_a_run_that_has_lost_its_warnings_is_not_served_as_dry(town, client, sql):
    town()
    sql("TRUNCATE floodmark_data.warning")  # what a reader sees while a prune commits
    assert [client.get(path).status_code for path in ("/warnings", "/map/runs/1")] == [404, 404]


def test_an_unforeseen_error_is_logged_and_not_sent(town, client, sql):
    town()
    sql("ALTER VIEW floodmark.threatened_places RENAME COLUMN label TO secret_label")
    response = client.get("/warnings")
    assert response.status_code == 500
    assert not re.search("label|column|psycopg|Traceback", response.text)
    assert client.get("/runs").status_code == 200


def test_the_etag_holds_until_the_answer_changes(town, client):
    town()
    first = client.get("/warnings")
    known = {"If-None-Match": f'"other", {first.headers["ETag"]}'}
    assert first.headers["Content-Encoding"] == "gzip"
    assert client.get("/warnings", headers=known).status_code == 304
    plain = client.get("/warnings", headers={"Accept-Encoding": "gzip;q=0"})
    assert "Content-Encoding" not in plain.headers
    head = client.head("/warnings")
    assert (head.content, head.headers["ETag"]) == (b"", first.headers["ETag"])
    town()
    assert client.get("/warnings", headers=known).status_code == 200


def test_if_match_and_allow_are_as_rfc_9110_has_them(town, client):
    town()
    tags = ["*", '"other"', client.get("/warnings").headers["ETag"]]  # a weak one never matches
    statuses = [client.get("/warnings", headers={"If-Match": tag}).status_code for tag in tags]
    assert statuses == [200, 412, 412]
    assert client.post("/warnings").headers["Allow"] == "GET, HEAD"


def test_with_a_token_no_data_leaves_without_it(town, database, serve):
    town()
    client = serve(database, token=TOKEN)
    documented = client.get("/openapi.json").json()["paths"].keys() - {"/health"}
    paths = [re.sub(r"\{\w+\}", "1", path) for path in documented] + ["/map/state", "/map/runs/1"]
    assert len(paths) == 8
    for path in paths:
        for wrong in ({}, {"Authorization": "Bearer x"}, {"Authorization": "Bearer é".encode()}):
            refusal = client.get(path, headers=wrong)
            # RFC 6750, section 3: always a parameter, and an error code only if a token came.
            challenge = 'Bearer realm="floodmark"' + ', error="invalid_token"' * bool(wrong)
            assert (refusal.status_code, refusal.headers["WWW-Authenticate"]) == (401, challenge)
        assert client.get(path, headers={"Authorization": f"Bearer {TOKEN}"}).status_code != 401
    assert client.get("/health").json() == {"status": "ok", "forecasts": []}
    assert TOKEN not in client.get("/").text


def test_openapi_describes_what_is_sent_and_its_page_needs_no_network(town, client):
    town()
    spec = client.get("/openapi.json").json()
    schemas, sent = spec["components"]["schemas"], client.get("/warnings").json()
    samples = {"Warnings": sent, "Run": sent["run"], "Health": client.get("/health").json()}
    samples["LandmarkWarning"] = sent["features"][0]["properties"]
    for name, sample in samples.items():
        assert schemas[name]["properties"].keys() == sample.keys()
    answer = spec["paths"]["/warnings"]["get"]["responses"]["200"]["content"]
    assert answer["application/geo+json"]["schema"] == {"$ref": "#/components/schemas/Warnings"}
    parameters = {one["name"]: one for one in spec["paths"]["/warnings"]["get"]["parameters"]}
    assert parameters["limit"]["schema"]["maximum"] == 1000
    page = client.get("/docs").text
    assert all(path in page for path in spec["paths"])
    assert not re.search("<script|https?://", page)


def test_the_server_s_transactions_cannot_write(database):
    snapshots = Snapshots(database)
    with snapshots.begin() as connection, pytest.raises(psycopg.errors.ReadOnlySqlTransaction):
        connection.execute("DELETE FROM floodmark_data.run")
    snapshots.close()


def test_fifty_clients_during_runs_get_no_error_and_no_half_run(town, client):
    pictures = [TOWN, "1A1 ...", "1A1B1C1D1 ........."]
    expected = {1: ["A", "B", "C"], 2: ["A"], 3: ["A", "B", "C", "D"]}
    town(pictures[0])
    is_over, all_asking = False, threading.Barrier(51, timeout=120)

    def ask(number):
        seen = set()
        for turn in range(200):
            was_over = is_over
            other = client.get(
                ["/runs", "/health", "/metrics", "/map/state", "/map/runs/1"][number % 5]
            )
            page = client.get("/warnings")
            assert (other.status_code, page.status_code) == (200, 200)
            run, features = page.json()["run"], page.json()["features"]
            assert sorted(ids(page)) == expected[run["run_id"]]
            assert run["warning_count"] == len(features)
            assert all(feature["properties"]["sectors"] for feature in features)
            seen.add(run["run_id"])
            if turn == 0:
                all_asking.wait()
            if was_over:
                break
        return seen

    with ThreadPoolExecutor(50) as pool:
        clients = [pool.submit(ask, number) for number in range(50)]
        try:
            all_asking.wait()
            for picture in pictures[1:]:
                town(picture)
        finally:
            is_over = True
        assert set.union(*(one.result() for one in clients)) >= {1, 3}


def test_the_command_serves_on_loopback_until_interrupted(town):
    town()
    command = [sys.executable, "-m", "floodmark", "serve", "--port", "0"]
    command += ["--public-url", "https://floods.example.org/map/"]
    environment = {key: value for key, value in os.environ.items() if key != "FLOODMARK_TOKEN"}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        try:
            url = re.fullmatch(r"Serving on (http://127.0.0.1:\d+/)\n", process.stderr.readline())[
                1
            ]
            with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
                link = client.get("/warnings?limit=1").json()["links"][0]["href"]
                names = ["localhost:1", "floods.example.org", "rebound.example.org"]
                statuses = [client.get("/runs", headers={"Host": n}).status_code for n in names]
        finally:
            process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (0, "")
    assert link == "https://floods.example.org/map/warnings?limit=1&run=1&offset=1"
    assert statuses == [200, 200, 421]


def test_bad_settings_stop_the_command_with_the_remedy(cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = cli("serve", "--port", taken.getsockname()[1])
    assert (done.status, "another --port" in done.err) == (2, True)
    done = cli("serve", "--port", 0)
    assert (done.status, "Cannot connect" in done.err) == (1, True)
    done = cli("serve", "--port", 0, "--public-url", "floods.example.org")
    assert (done.status, "--public-url cannot" in done.err) == (2, True)
    for token in ("", f"{TOKEN}&more"):
        monkeypatch.setenv("FLOODMARK_TOKEN", token)
        done = cli("serve", "--port", 0)
        assert (done.status, "FLOODMARK_TOKEN must" in done.err) == (2, True)
