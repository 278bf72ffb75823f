"""Someone who types what a page prints."""

import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from alerts.town import eventually
from docs.manual import blocks_to_run

PROGRAMS = Path(sys.executable).parent


class Reader:
    """Runs a page's blocks in the current folder, and knows which of them are left.

    ``stand_ins`` replaces what belongs to the reader's own site: paths, secrets and addresses.
    """

    def __init__(self, page, cli, monkeypatch):
        self.left, self.stand_ins = blocks_to_run(page), {}
        self.variables = {}
        """What the Python blocks are given, and what they leave."""
        self.printed = ""
        """The output of the last command or query."""
        self._cli, self._monkeypatch, self._processes = cli, monkeypatch, []
        monkeypatch.setenv("PATH", str(PROGRAMS), prepend=os.pathsep)
        monkeypatch.setenv("no_proxy", "127.0.0.1")

    def follow(self, *, until=None):
        """Run the blocks in order, stopping before the first that holds ``until``."""
        while self.left and not (until and until in self.left[0].text):
            self._run(self.left.pop(0))

    def run(self, words):
        """Run the first block that holds these words, and return what it printed last."""
        self._run(self._pop(words))
        return self.printed

    def take(self, words):
        """Return the text of a block that is a file or a service, for the test to put to work."""
        return self._localised(self._pop(words).text)

    def type(self, line):
        """Run one line of shell, which must succeed."""
        line = self._localised(re.sub(r"\s+# .*", "", line))
        if line.startswith("floodmark serve"):
            self.stand_ins["127.0.0.1:8000"] = self.start(
                f"{line} --port 0", r"Serving on http://(127.0.0.1:\d+)"
            )[1]
        elif line.startswith("floodmark "):
            # In this process, which spares a second of imports. The shell still splits the words.
            result = self._cli(*shell(f"printf '%s\\0' {line}").split("\0")[1:-1])
            assert result.status == 0, (line, result.err)
            self.printed = result.out
        else:
            self.printed, _, after = shell(f"{line}\nprintf '\\0'; env -0").partition("\0")
            for name, value in (entry.split("=", 1) for entry in after.split("\0")[:-1]):
                if name.startswith("FLOODMARK_"):
                    self._monkeypatch.setenv(name, value)
                elif name == "PWD":
                    self._monkeypatch.chdir(value)

    def start(self, line, ready, environment=None):
        """Start a command that stays up, and return the match once its log matches ``ready``."""
        log = Path(f"process-{len(self._processes)}.log").absolute()
        with log.open("w") as out:
            process = subprocess.Popen(
                shlex.split(line), stdout=out, stderr=out, env=environment, start_new_session=True
            )
        self._processes.append(process)
        eventually(lambda: process.poll() is not None or re.search(ready, log.read_text("utf-8")))
        assert process.poll() is None, (line, log.read_text("utf-8"))
        return re.search(ready, log.read_text("utf-8"))

    def stop(self):
        """Stop the command that was started last as a service manager would. Return its status."""
        self._processes[-1].terminate()
        self._processes[-1].wait(60)
        return self._processes.pop().returncode

    def close(self):
        for process in self._processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def _pop(self, words):
        found = [block for block in self.left if words in block.text]
        assert found, f"no block that is left holds {words!r}"
        self.left.remove(found[0])
        return found[0]

    def _localised(self, text):
        for printed, actual in self.stand_ins.items():
            text = text.replace(printed, str(actual))
        # `serve` only passes on the addresses that it is given.
        if not text.startswith("floodmark serve"):
            own = " ".join(map(str, self.stand_ins.values()))
            for address in re.findall(r"://([^/\s'\"]+)", text):
                assert address in own, f"{address} is not this test's own: give it a stand-in"
        return text

    def _run(self, block):
        match block.language:
            case "sh":
                for line in filter(None, block.text.replace("\\\n", " ").splitlines()):
                    self.type(line)
            case "console":
                for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block.text, re.M):
                    self.type(line)
                    assert_shows(shown, self.printed)
            case "text":
                assert_shows(block.text, self.printed)
            case "sql":
                psql = 'psql -XAtq -v ON_ERROR_STOP=1 "$FLOODMARK_DATABASE_URL"'
                self.printed = shell(psql, input=self._localised(block.text))
                assert self.printed.strip() or not block.text.startswith("SELECT"), block.text
            case "python":
                exec(self._localised(block.text), self.variables)
            case _:
                pytest.fail(f"The page's test must take this block, and use it:\n{block.text}")


def shell(script, program="bash", **keywords):
    done = subprocess.run(
        [program, "-ec", script], capture_output=True, encoding="utf-8", timeout=120, **keywords
    )
    assert done.returncode == 0, (script, done.stderr)
    return done.stdout


def assert_shows(shown, printed):
    """Compare word by word. The demo's clock moves, and a search's last digits vary by machine."""

    def words(text):
        text = " ".join(text.replace("─", "").split())
        text = re.sub(r"\d\d:(\d\d)( on \d+ \w+ \(UTC\S*\))?", r"HH:\1", text)
        return [float(w) if re.fullmatch(r"\d+\.\d+", w) else w for w in text.split()]

    expected = [
        pytest.approx(word, abs=min(0.002, word / 100)) if isinstance(word, float) else word
        for word in words(shown)
    ]
    assert words(printed) == expected, printed
