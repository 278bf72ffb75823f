"""Real servers on loopback for subscribers: one that speaks as ntfy does, and one for SMTP."""

import email
import email.policy
import json
import socket
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from aiosmtpd.controller import Controller

TOKEN = "hunter2"


class Text(NamedTuple):
    title: str
    body: str


class Phones:
    """``got[name]`` is what each has taken. ``answers[name]`` is a status, or a function of it."""

    def __init__(self, monkeypatch):
        self.got, self.answers, self._read = defaultdict(list), {}, defaultdict(int)
        self.paths, self.closing, self._setenv = [], threading.Event(), monkeypatch.setenv
        phones = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                phones._take(self)

            def do_GET(self):  # a login page
                self.send_response(200)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.host = f"127.0.0.1:{self._http.server_port}"
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self._smtp = Controller(self, "127.0.0.1", port, ready_timeout=30)
        self._setenv("NTFY_URL", f"ntfy://ops:{TOKEN}@{self.host}?mode=private")
        self._setenv("SMTP_URL", f"mailto://127.0.0.1:{port}?from=floods@example.org")

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=[0.01], daemon=True).start()
        self._smtp.start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._http.shutdown()
        self._http.server_close()
        self._smtp.stop()

    def phone(self, name, **settings):
        return {"name": name, "url_env": "NTFY_URL", "to": name} | settings

    def mailbox(self, name, **settings):
        return {"name": name, "url_env": "SMTP_URL", "to": f"{name}@example.org"} | settings

    def news(self, name):
        """Return the bodies that have come since the last call."""
        read, self._read[name] = self._read[name], len(self.got[name])
        return [text.body for text in self.got[name][read:]]

    def _answer(self, name, text, usual):
        answer = self.answers.get(name, usual)
        return answer(text) if callable(answer) else answer

    def _take(self, handler):
        sent = json.loads(handler.rfile.read(int(handler.headers["content-length"])))
        name, text = sent.get("topic", "json"), Text(sent.get("title", ""), sent["message"])
        if (status := self._answer(name, text, 200)) == 200:
            self.got[name].append(text)
        try:
            handler.send_response(status)
            handler.send_header("Location", "/login")
            handler.end_headers()
            handler.wfile.write(json.dumps({"seen": TOKEN}).encode())
        except OSError:
            pass  # the sender has gone

    async def handle_DATA(self, _server, _session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        (address,) = envelope.rcpt_tos
        body = message.get_body(("html", "plain")).get_content()
        name, text = (
            address.partition("@")[0],
            Text(message["Subject"], body.replace("\r", "").strip()),
        )
        if (status := self._answer(name, text, 250)) == 250:
            self.got[name].append(text)
        return f"{status} Done"
