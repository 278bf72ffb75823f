"""A small synthetic town with a scheduled job, and a webhook receiver on loopback."""

import base64
import json
import os
import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from lxml import etree
from pyproj import Transformer
from standardwebhooks import Webhook, WebhookVerificationError

import floodmark
from scenes import write_raster, write_rows

CAP = {"c": "urn:oasis:names:tc:emergency:cap:1.2", "a": "http://www.w3.org/2005/Atom"}
SECRET = "whsec_" + base64.b64encode(b"a secret for the tests alone!!!!").decode()
WEST, NORTH, CELL_M = 200_000, 2_490_000, 100
COLUMN_OF = {"A": 5, "B": 20, "C": 35}
"""Three landmarks in row 5, too far apart to share water."""
to_degrees = Transformer.from_crs(3826, 4326, always_xy=True).transform


def depths(**floods):
    """Give each named landmark a pool to its south: a depth, or a depth and a width in cells."""
    depth = np.zeros((12, 40))
    for landmark, pool in floods.items():
        depth_m, width = pool if isinstance(pool, tuple) else (pool, 1)
        first = COLUMN_OF[landmark] - width // 2
        depth[7:9, first : first + width] = depth_m
    return depth


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


class Site:
    def __init__(self, folder, sql):
        self.folder, self.sql, self.config = folder, sql, folder / "job.toml"
        self.inbox, self.public = folder / "results", folder / "public"
        self.inbox.mkdir(parents=True)
        self._count, self._heard, self._start = 0, 0, time.time() - 3000
        self.list_landmarks("ABC")
        self.configure()

    def list_landmarks(self, which, *, ids=True, names=None):
        rows = [
            (key, (names or {}).get(key, f"School {key}"), *self.position(key))[not ids :]
            for key in which
        ]
        write_rows(self.folder / "schools.csv", ["id", "name", "lon", "lat"][not ids :], rows)

    def position(self, key):
        return to_degrees(WEST + (COLUMN_OF[key] + 0.5) * CELL_M, NORTH - 5.5 * CELL_M)

    def configure(self, forecast=None, alerts=None, **tables):
        own = {"name": "town", "inbox": "results/*", "landmarks": "schools.csv", "radius": "500m"}
        tables["forecast"] = own | {"timezone": "Asia/Taipei"} | (forecast or {})
        tables["alerts"] = {"sender": "floods@example.org", "folder": "public"} | (alerts or {})
        tables["forecast"] = {k: v for k, v in tables["forecast"].items() if v is not None}
        text = "".join(f"{name} = {toml(table)}\n" for name, table in tables.items())
        self.config.write_text(text, "utf-8")

    def write(self, depth=None, *, name=None, minute=None, cell_m=CELL_M, **floods):
        """Put a result in the inbox, a minute later than the last unless ``minute`` says."""
        self._count += 1
        path = self.inbox / (name or f"{self._count:03}.tif")
        draft = self.folder / "draft.tif"
        transform = cell_m, 0, WEST, 0, -cell_m, NORTH
        write_raster(draft, depths(**floods) if depth is None else depth, transform)
        return self.date(draft, minute).replace(path)

    def date(self, path, minute=None):
        at = self._start + 60 * (self._count if minute is None else minute)
        os.utime(path, (at, at))
        return path

    def cut_short(self, **floods):
        path = self.write(**floods)
        path.write_bytes(path.read_bytes()[:900])
        return self.date(path)

    def play(self, depth=None, **keywords):
        """Write a result, run the job, and return the news."""
        self.write(depth, **keywords)
        return self.run()

    def run(self):
        floodmark.run(self.config)
        return self.news()

    def messages(self):
        query = "SELECT landmark_id, reason FROM floodmark.alert_messages ORDER BY message_id"
        return [" ".join(row) for row in self.sql(query)]

    def news(self):
        """Return the messages since the last call, as "A new"."""
        messages = self.messages()
        heard, self._heard = self._heard, len(messages)
        return messages[heard:]

    def identifiers(self):
        query = "SELECT identifier FROM floodmark.alert_messages ORDER BY message_id"
        return [identifier for (identifier,) in self.sql(query)]

    def caps(self):
        """Return the messages of the static folder, in order."""
        return [etree.parse(self.public / f"{one}.cap").getroot() for one in self.identifiers()]


def text(element, path):
    return element.findtext("/".join(f"c:{tag}" for tag in path.split("/")), namespaces=CAP)


@dataclass
class Request:
    at: float
    id: str
    timestamp: int
    body: dict | None
    """None if its signature was wrong."""
    answer: object
    headers: dict
    path: str
    content: bytes


@dataclass
class Receiver:
    """Answers from a script, then with ``usual``: a status, a status and headers, a habit, or a
    function of the body that gives one."""

    script: list = field(default_factory=list)
    usual: object = 204
    requests: list = field(default_factory=list)
    on_request: object = None

    def __post_init__(self):
        receiver, self.closing = self, threading.Event()

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                receiver._answer(self)

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}/floods"
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()

    def hook(self, **settings):
        return {"url": self.url, "secret_env": "TEST_WEBHOOK_SECRET"} | settings

    def close(self):
        self.closing.set()
        self.server.shutdown()
        self.server.server_close()

    @property
    def taken(self):
        return [request for request in self.requests if request.answer == 204]

    def _answer(self, handler):
        content = handler.rfile.read(int(handler.headers["content-length"]))
        headers = {key.lower(): value for key, value in handler.headers.items()}
        try:
            body = Webhook(SECRET).verify(content, headers)
            answer = self.script.pop(0) if self.script else self.usual
            answer = answer(body) if callable(answer) else answer
        except WebhookVerificationError:
            body, answer = None, 401
        identity = headers["webhook-id"], int(headers["webhook-timestamp"])
        self.requests.append(
            Request(time.time(), *identity, body, answer, headers, handler.path, content)
        )
        if self.on_request:
            self.on_request()
        try:
            if answer == "silence":
                self.closing.wait(30)
            elif answer == "drip":
                handler.wfile.write(b"HTTP/1.1 200 OK\r\n")
                while not self.closing.wait(0.02):
                    handler.wfile.write(b"x")
            else:
                status, more = answer if isinstance(answer, tuple) else (answer, {})
                handler.send_response(status)
                for key, value in more.items():
                    handler.send_header(key, value)
                handler.end_headers()
        except OSError:
            pass  # the sender has given up


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
