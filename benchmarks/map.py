"""How fluid the map is in Chromium, with 400,000 wet cells and 5,000 warnings. All is synthetic.

Run: python benchmarks/map.py

The peer is Leaflet's own canvas renderer, given a rectangle for each cell, in the same browser.
"""

import shutil
import statistics
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright
from xstatic.pkg import leaflet

from cases import county
from floodmark.jobs.warn.maps import write_map
from floodmark.jobs.warn.run import run_alone
from harness import print_machine, print_table, time_once

FLAGS = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"
WINDOW = {"width": 1366, "height": 800}
# Each action is timed from its event until the frame after it has been painted.
TIMED = """async () => {
    const painted = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    await painted();
    const start = performance.now();
    ACTION;
    await painted();
    return performance.now() - start;
}"""
PAN = """async () => {
    const mouse = (target, type, x) => target.dispatchEvent(new MouseEvent(
        type, { bubbles: true, clientX: x, clientY: 300, buttons: 1 }));
    const map = document.getElementById("map"), gaps = [];
    mouse(map, "mousedown", 1300);
    for (let step = 1, last = performance.now(); step <= 80; step++) {
        mouse(map, "mousemove", 1300 - 10 * step);
        await new Promise(requestAnimationFrame);
        gaps.push(performance.now() - last);
        last = performance.now();
    }
    mouse(map, "mouseup", 500);
    return gaps;
}"""
PEER = """([xs, ys]) => {
    window.map = L.map("map", { preferCanvas: true, zoomAnimation: false });
    map.setView([23.5, 121], 10);
    xs.forEach((x, i) => L.rectangle(
        [[ys[i], x], [ys[i] + 3.6e-4, x + 3.9e-4]], { stroke: false, interactive: false }
    ).addTo(map));
}"""


def timed(page, *actions):
    times_ms = [page.evaluate(TIMED.replace("ACTION", action)) for action in actions]
    return f"{statistics.median(times_ms):.0f} ({max(times_ms):.0f})"


def click(selector):
    return f"document.querySelector('{selector}').click()"


def search(text):
    return f"search.value = '{text}'; search.dispatchEvent(new Event('input'))"


def ours(browser, case, folder):
    flood, landmarks = case.write(folder)
    assessment, path = run_alone(flood, landmarks, {"no_store": True}), folder / "map.html"
    with path.open("w", encoding="utf-8") as out:
        write_s = time_once(lambda: write_map(assessment, out, source=flood))
    with browser.new_page(viewport=WINDOW, reduced_motion="reduce") as page:
        open_s = time_once(lambda: (page.goto(path.as_uri()), page.wait_for_selector(".name")))
        zoom = timed(page, *[click("#zoom-in")] * 3, *[click("#zoom-out")] * 3)
        page.click("#zoom-in")
        gaps_ms = page.evaluate(PAN)
        typing = timed(page, *map(search, ["p", "place 1", "place 12", "place 123", ""]))
        choose = timed(page, *(click(f"#list li:nth-child({n}) button") for n in range(1, 6)))
    return (
        f"{case.name}, {assessment.report.warning_count:,} warnings",
        f"{write_s:.1f} s, {path.stat().st_size / 1e6:.1f} MB",
        f"{open_s:.1f} s",
        zoom,
        f"{statistics.median(gaps_ms):.0f} ({max(gaps_ms):.0f})",
        typing,
        choose,
    )


def peer(browser, case):
    with browser.new_page(viewport=WINDOW) as page:
        page.set_content("<div id=map style='width: 976px; height: 750px'></div>")
        page.add_style_tag(path=Path(leaflet.BASE_DIR) / "leaflet.css")
        page.add_script_tag(path=Path(leaflet.BASE_DIR) / "leaflet.js")
        centres = [case.flood.measures.x.tolist(), case.flood.measures.y.tolist()]
        page.evaluate(f"text => ({PEER})(JSON.parse(text))", str(centres))
        zoom = timed(page, "map.zoomIn()", "map.zoomOut()")
    return f"{case.name}, Leaflet's rectangles", "", "", zoom, "", "", ""


def main():
    print_machine()
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        program = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS.split())
        cases = county(), county(clustered=True)
        rows = [*(ours(browser, case, Path(folder)) for case in cases), peer(browser, cases[0])]
    print("Milliseconds are the median (and the worst). Chromium has no graphics processor here.")
    print_table(["Case", "Write", "Open", "Zoom", "Frame in a drag", "Search", "Choose"], rows)


if __name__ == "__main__":
    main()
