import shutil
import socket
import threading
from contextlib import ExitStack

import httpx
import pytest
from playwright.sync_api import sync_playwright

from floodmark.store.read_only import Snapshots
from floodmark.web.server import http_server
from floodmark.web.site import Site

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    program = next(found, None) or pytest.fail("Install Chromium, or run scripts/test.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET.split())


@pytest.fixture
def page(browser):
    """A desktop page. The test fails if a script does, or if the page breaks its own policy."""
    size = {"width": 1480, "height": 800}
    with browser.new_context(viewport=size, reduced_motion="reduce", timezone_id="UTC") as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(20_000)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append("a dialog"), dialog.dismiss()))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        yield page
        assert not faults


@pytest.fixture
def serve():
    """Start the server on a free loopback port, and return a client of it."""
    with ExitStack() as stack:

        def start(database, **settings):
            snapshots = Snapshots(database)
            stack.callback(snapshots.close)
            server = http_server(Site(snapshots=snapshots, **settings))
            listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            thread = threading.Thread(target=server.run, args=[[listener]])
            url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            thread.start()
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            return stack.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=60))

        yield start


@pytest.fixture
def client(database, serve):
    return serve(database)
