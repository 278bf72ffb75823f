"""The map in one file, in Chromium."""

import io
import os
import re
import shutil
import time

import numpy as np
import pyproj
import pytest
import shapely
from matplotlib.image import imread
from playwright.sync_api import expect

from scenes import drawn, write_raster, write_rows, write_shapes

expect.set_options(timeout=20_000)

TOWN = """
    .................5
    ......99..........
    ......99..........
    ..................
    ...A......B1...??.
    ...............?D.
    ..................
    .c2...............
    ........E.........
"""
NAMES = {"A": "臺東國小", "B": "Café Bridge", "C": "Clinic", "D": "Depot", "E": "East Hall"}
HOSTILE = [
    "</script><script>alert(1)</script>",
    "<img src=x onerror=alert(1)>",
    "</noscript><!--<script>",
    "\"'><svg onload=alert(1)> &amp; ]]>",
    "${script} $& {name} {0} \\u003c",
    "__proto__",
    "W" * 400,
]


@pytest.fixture
def draw(cli, page, tmp_path):
    def open_map(flood, landmarks, *flags):
        path = tmp_path / "map.html"
        done = cli("warn", flood, "--landmarks", landmarks, "--no-store", "-o", path, *flags)
        assert done.status == 0, done.err
        page.goto(path.as_uri())
        expect(page.locator("#headline")).not_to_be_empty()
        return done

    return open_map


@pytest.fixture
def town(draw, tmp_path):
    def open_town(*flags, picture=TOWN, names=NAMES, age_h=0):
        flood, landmarks = drawn(tmp_path, picture, names)
        os.utime(flood, (time.time() - 3600 * age_h,) * 2)
        return draw(flood, landmarks, "--crs", "local", "--radius", "400m", *flags)

    return open_town


def labels(page):
    return page.locator("#list .label")


def colours_round(page, radius_m, *offsets_m):
    """Return the screen's colour at metres east and north of the chosen landmark."""
    box = page.locator("path.radius").evaluate(
        """path => {
            const box = path.getBBox(), onScreen = path.getScreenCTM();
            const left = box.x + onScreen.e, top = box.y + onScreen.f;
            return [left + box.width / 2, top + box.height / 2, box.width];
        }"""
    )
    image, scale = imread(io.BytesIO(page.screenshot())), box[2] / (2 * radius_m)
    spots = [
        (round(box[1] - scale * north), round(box[0] + scale * east)) for east, north in offsets_m
    ]
    return [
        (255 * np.median(image[y - 2 : y + 3, x - 2 : x + 3, :3], (0, 1))).round() for y, x in spots
    ]


def key_colour(page, label):
    swatch = page.locator("#keys li", has_text=label).locator("canvas")
    return (
        255 * np.median(imread(io.BytesIO(swatch.screenshot()))[3:-3, 3:-3, :3], (0, 1))
    ).round()


def test_the_file_stands_alone_and_says_what_the_json_says(town, page, cli, tmp_path):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    town()
    files = tmp_path / "drawn.tif", "--landmarks", tmp_path / "drawn.csv"
    flags = "--crs", "local", "--radius", "400m", "--no-store", "--format", "json"
    for lang, choice in (("en", "English"), ("zh-TW", "中文")):
        page.get_by_role("button", name=choice).click()
        warnings = cli("warn", *files, *flags, "--lang", lang).json["warnings"]
        warnings.sort(key=lambda warning: warning["threat_rank"])
        expect(labels(page)).to_have_text([warning["label"] for warning in warnings])
        for at, warning in enumerate(warnings):
            labels(page).nth(at).click()
            expect(page.locator("#sentence")).to_have_text(warning["message"])
            expect(page.locator("#detail tbody tr")).to_have_count(len(warning["sectors"]))
            for sector in warning["sectors"]:
                expect(page.locator(f"path.sector.{sector['sector']}")).to_have_count(1)
        assert page.locator("html").get_attribute("lang") == lang
    assert [url for url in requests if not url.startswith("data:")] == [
        (tmp_path / "map.html").as_uri()
    ]


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "turn_deg"),
    [("EPSG:3826", 120.5, 22.5, 0), ("EPSG:3413", 15, 78, 30), ("EPSG:3460", 179.999, -17, 0)],
)
def test_water_is_painted_where_the_geodesic_puts_it(draw, page, tmp_path, crs, lon, lat, turn_deg):
    to_grid = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    x0, y0 = to_grid.transform(lon, lat)
    cos, sin = 20 * np.cos(np.radians(turn_deg)), 20 * np.sin(np.radians(turn_deg))
    transform = cos, sin, x0 - 75 * (cos + sin), sin, -cos, y0 - 75 * (sin - cos)
    row, column = np.mgrid[:150, :150] + 0.5
    x, y = cos * column + sin * row + transform[2], sin * column - cos * row + transform[5]
    depth = np.zeros(x.shape)
    pools = {(600, 100): 3.5, (-100, -600): 0.4, (-600, 100): np.nan}
    for (east, north), depth_m in pools.items():
        bearing, distance_m = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
        centre = to_grid.transform(
            *pyproj.Geod(ellps="WGS84").fwd(lon, lat, bearing, distance_m)[:2]
        )
        depth[np.hypot(x - centre[0], y - centre[1]) < 80] = depth_m
    flood = write_raster(tmp_path / "pools.tif", depth, transform, crs)
    draw(flood, write_rows(tmp_path / "l.csv", ["name", "lon", "lat"], [["School", lon, lat]]))
    labels(page).click()

    seen = colours_round(page, 1000, (600, 150), (-50, -600), (-600, 100), (600, 230), (100, 600))
    keys = ["≥ 3 m", "0.3–0.5 m", "No data", "Dry in the model", "Dry in the model"]
    np.testing.assert_allclose(seen, [key_colour(page, key) for key in keys], atol=8)
    assert np.abs(seen[2] - seen[3]).max() > 16


def test_a_mesh_is_painted_face_by_face_and_ends_where_the_model_does(draw, page, tmp_path):
    nodes = [(0, 0), (800, 0), (800, 800), (0, 800)]
    lines = ["MESH2D", "E3T 1 1 2 3 1", "E3T 2 1 3 4 1"]
    lines += [f"ND {at} {x} {y} 0" for at, (x, y) in enumerate(nodes, 1)]
    (tmp_path / "m.2dm").write_text("\n".join(lines) + "\n")
    header = 'DATASET\nOBJTYPE "mesh2d"\nBEGSCL\nND 4\nNC 2\nNAME "depth"\nTS 0 0\n'
    (tmp_path / "m.dat").write_text(header + "0\n4.5\n0\n0\nENDDS\n")
    landmarks = write_rows(tmp_path / "l.csv", ["name", "x", "y"], [["School", 100, 700]])
    draw(tmp_path / "m.dat", landmarks, "--mesh", tmp_path / "m.2dm", "--crs", "local")
    labels(page).click()
    seen = colours_round(page, 1000, (600, -100), (500, 20), (-300, 0))
    keys = ["1–2 m", "Dry in the model", "Outside the model"]
    np.testing.assert_allclose(seen, [key_colour(page, key) for key in keys], atol=8)


def test_one_small_cell_shows_from_far_away(draw, page, tmp_path):
    depth = np.zeros((3000, 3000))
    depth[[5, 1501, 2995], [5, 1503, 2995]] = 0.2, 3.5, 0.2
    flood = write_raster(tmp_path / "f.tif", depth, (5, 0, 0, 0, -5, 15_000), crs=None)
    landmarks = write_rows(tmp_path / "l.csv", ["name", "x", "y"], [["School", 7000, 7000]])
    draw(flood, landmarks, "--crs", "local")
    deepest = key_colour(page, "≥ 3 m").tolist()
    count = page.locator(".flood").evaluate(
        """(layer, [red, green, blue]) => [...layer.querySelectorAll("canvas")].flatMap(tile => (
            [...new Uint32Array(tile.getContext("2d").getImageData(0, 0, 256, 256).data.buffer)]
        )).filter(pixel => (pixel & 0xffffff) === red + (green << 8) + (blue << 16)).length""",
        deepest,
    )
    assert count == 1


def test_depth_darkens_step_by_step_so_that_hue_is_not_needed(town, page):
    town()
    keys = ["< 0.3 m", "0.3–0.5 m", "0.5–1 m", "1–2 m", "2–3 m", "≥ 3 m"]
    srgb = np.array([key_colour(page, key) for key in ["Dry in the model", *keys]]) / 255
    luminance = ((srgb + 0.055) / 1.055) ** 2.4 @ [0.2126, 0.7152, 0.0722]
    assert (np.diff(116 * np.cbrt(luminance)) < -10).all()  # CIE lightness
    expect(page.locator("#keys")).to_contain_text("Flooded, in no warning")


def test_hostile_names_stay_text(town, page, tmp_path):
    letters = "ABCDEFG"
    shapes = {
        name: shapely.box(200 * at, 0, 200 * at + 200, 200) for at, name in enumerate(HOSTILE)
    }
    districts = write_shapes(tmp_path / "d.geojson", shapes)
    names = dict(zip(letters, HOSTILE, strict=True))
    town("--districts", districts, picture=f"{'9' * 14} {'.'.join(letters)}.", names=names)
    assert sorted(labels(page).all_text_contents()) == sorted(HOSTILE)
    for at in range(len(HOSTILE)):
        name = labels(page).nth(at).text_content()
        labels(page).nth(at).click()
        assert page.locator("#detail-name").text_content() == name
        assert name in page.locator("#sentence").text_content()
    page.get_by_role("button", name="Districts").click()
    assert sorted(labels(page).all_text_contents()) == sorted(HOSTILE)
    expect(page.locator("script")).to_have_count(3)
    expect(page.locator("img, [onload], [onerror]")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_policy_stops_a_script_that_is_not_ours(town, browser, tmp_path):
    town()
    path = tmp_path / "map.html"
    path.write_text(path.read_text().replace("<body>", "<body><script>window.ran = 1</script>"))
    with browser.new_page() as page:
        page.goto(path.as_uri())
        expect(labels(page).first).to_be_visible()
        assert page.evaluate("window.ran") is None


def test_without_scripts_the_warnings_and_the_date_still_show(town, browser, tmp_path):
    town(names={"A": HOSTILE[2]})
    with browser.new_page(java_script_enabled=False) as page:
        page.goto((tmp_path / "map.html").as_uri())
        text = page.locator("body").inner_text()
    assert "Result file written at" in text
    assert f"of {HOSTILE[2]}" in text


def test_search_folds_spellings_and_finds_landmarks_with_no_warning(town, page):
    town()
    for typed, found in {
        "台東": "臺東國小",
        "ＣＡＦＥ bri": "Café Bridge",
        "hall": "East Hall",
    }.items():
        page.fill("#search", typed)
        expect(labels(page)).to_have_text([found])
    page.keyboard.press("Enter")
    expect(page.locator("#sentence")).to_contain_text("no warning for this landmark")
    page.fill("#search", ".*")
    expect(page.locator("#order")).to_have_text("No landmark matches.")


def test_a_landmark_with_no_data_is_not_called_safe(draw, page, tmp_path):
    flood, _ = drawn(tmp_path, "1A.................?")
    rows = [["Near", 150, 50], ["Blind", 1950, 50]]
    draw(flood, write_rows(tmp_path / "l.csv", ["name", "x", "y"], rows), "--crs", "local")
    page.fill("#search", "Blind")
    page.keyboard.press("Enter")
    expect(page.locator("#sentence")).to_contain_text("no data at this landmark, so it may flood")


def test_the_keyboard_alone_is_enough(town, page):
    town("--top", 1)
    expect(labels(page)).to_have_count(1)
    for key in ("/", "ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    second = labels(page).nth(1).text_content()
    expect(page.locator("#detail-name")).to_have_text(second)
    page.keyboard.press("Escape")
    expect(page.locator("#detail")).to_be_hidden()
    expect(page.locator(".row:focus .label")).to_have_text(second)


def test_a_choice_on_the_map_survives_a_reload(town, page):
    town()
    page.locator(".name", has_text="Clinic").locator(".rank").click()
    page.get_by_role("button", name="中文").click()
    page.reload()
    expect(page.locator("#sentence")).to_contain_text("Clinic所在位置恐淹水")


def test_digest_districts_and_barriers_show_when_the_run_has_them(town, page, tmp_path):
    halves = {"West": shapely.box(0, 0, 900, 900), "East": shapely.box(900, 0, 1800, 900)}
    levee = {"Levee": shapely.LineString([(1400, 0), (1400, 900)])}
    districts = write_shapes(tmp_path / "d.geojson", halves)
    town(
        "--digest",
        1,
        "--districts",
        districts,
        "--barriers",
        write_shapes(tmp_path / "b.geojson", levee),
    )
    expect(labels(page).first).to_have_text("Clinic")  # in water, though not in the digest
    page.get_by_role("button", name="Digest").click()
    expect(labels(page)).to_have_count(1)
    expect(page.locator("#keys")).to_contain_text("Barrier")
    page.get_by_role("button", name="Districts").click()
    expect(labels(page)).to_have_text(["West", "East"])
    labels(page).nth(1).click()
    expect(labels(page)).to_have_text(["Café Bridge"])


def test_a_dry_map_stops_saying_so_as_it_ages(town, page):
    page.clock.install()
    town(picture="...A...", age_h=5.5)
    expect(page.locator("#headline")).to_have_text("No flooding is expected.")
    expect(page.locator("#age")).to_have_text(re.compile("5 h (29|30) min old"))
    expect(page.locator("#trouble")).to_be_hidden()
    page.clock.fast_forward("40:00")
    expect(page.locator("#age")).to_contain_text("6 h")
    expect(page.get_by_role("alert")).to_have_text("Out of date. Conditions now are unknown.")
    expect(page.locator("#headline")).to_contain_text("does not speak for now")
    assert page.title().startswith("⚠")


def test_a_folder_of_old_steps_is_no_fresher_for_its_other_files(draw, page, tmp_path):
    flood, landmarks = drawn(tmp_path, "...A...")
    (steps := tmp_path / "steps").mkdir()
    for name in ("1.tif", "2.tif"):
        os.utime(shutil.copy(flood, steps / name), (time.time() - 86_400,) * 2)
    (steps / "yesterday.html").write_text("an earlier map")
    draw(steps, landmarks, "--crs", "local")
    expect(page.get_by_role("alert")).to_contain_text("Out of date")


def test_a_clock_that_is_behind_does_not_make_a_forecast_fresh(town, page):
    page.clock.install(time=time.time() - 86_400)
    town()
    expect(page.get_by_role("alert")).to_contain_text("dated in the future")


def test_a_phone_shows_the_age_the_map_and_the_list_at_once(town, page):
    page.set_viewport_size({"width": 360, "height": 700})
    town("--lang", "zh-TW", "--stale-after", "1h", age_h=2)
    for part in ("#age", "#trouble", "#map", "#ramp", "#list li >> nth=0"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.9)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    labels(page).first.click()
    expect(page.locator("#sentence")).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="關閉").click()
    expect(labels(page).first).to_be_visible()


def test_tiles_are_fetched_from_the_one_server_named(draw, page, tmp_path):
    asked = []
    page.route(
        "http://127.0.0.1/**", lambda route: (asked.append(route.request.url), route.abort())
    )
    flood = write_raster(tmp_path / "f.tif", [[1, 0]], (0.01, 0, 121, 0, -0.01, 25), "EPSG:4326")
    landmarks = write_rows(tmp_path / "l.csv", ["name", "lon", "lat"], [["A", 121.011, 24.995]])
    with page.expect_event("requestfailed"):
        draw(
            flood,
            landmarks,
            "--tiles",
            "http://127.0.0.1/{z}/{x}/{y}.png",
            "--tiles-credit",
            "<b>Us",
        )
    zoom, x, _ = map(int, re.findall(r"\d+", asked[0])[-3:])
    assert abs(x - (121 + 180) / 360 * 2**zoom) < 4
    expect(page.locator("#credit")).to_have_text("<b>Us")
    expect(labels(page)).to_have_text(["A"])  # the map works though the tiles never came


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--format", "html", "--tiles", "javascript:alert(1)//{z}/{x}/{y}"], "--tiles cannot"),
        (["--format", "html", "--tiles", "https://a;script-src */{z}/{x}/{y}"], "--tiles cannot"),
        (
            ["--format", "html", "--tiles", "https://example.org/{z}/{x}/{y}?{key}"],
            "--tiles cannot",
        ),
        (["--format", "html", "--stale-after", "soon"], "--stale-after cannot"),
        (["--tiles", "https://example.org/{z}/{x}/{y}"], "--format html"),
    ],
)
def test_bad_map_flags_are_refused_before_any_work(cli, flags, said):
    done = cli("warn", "absent.tif", "--landmarks", "absent.csv", "--no-store", *flags)
    assert (done.status, done.out) == (2, "")
    assert said in done.err


def test_taipei_s_depth_classes_are_given_as_lower_bounds(draw, page, data):
    folder = data / "floods" / "taipei"
    draw(folder / "flood_simulate_78.geojson", folder / "patrol_designate_place.geojson")
    for least in ("0.15", "0.3", "1"):
        expect(page.locator("#keys")).to_contain_text(f"at least {least} m")
    expect(labels(page)).to_have_count(50)
    page.click("#more")
    expect(labels(page)).to_have_count(100)
