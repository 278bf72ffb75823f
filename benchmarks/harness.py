"""Timing, memory and a throw-away database, for every benchmark."""

import ctypes
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from floodmark.store.server.private import PrivateServer

FLOODMARK = [sys.executable, "-m", "floodmark"]
_ENOUGH_S = 15


@dataclass(frozen=True)
class Timing:
    seconds: list[float]
    peak_mb: float | None = None

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    def __str__(self) -> str:
        scale, unit = (1e3, "ms") if self.median < 1 else (1, "s")
        low, middle, high = (scale * t for t in (min(self.seconds), self.median, max(self.seconds)))
        return f"{middle:.3g} {unit} ({low:.3g} to {high:.3g})"


def race(
    entrants: Mapping[str, Callable[[], object]], rounds: int = 7, *, memory_of: Container[str] = ()
) -> dict[str, Timing]:
    """Time each entrant once a round, so that a busy moment falls on all alike.

    Warm them up first, by checking their answers. A quick one is repeated within its turn, and a
    slow one drops out once it has run for long enough.
    """
    seconds: dict[str, list[float]] = {name: [] for name in entrants}
    for _ in range(rounds):
        for name, work in entrants.items():
            if sum(seconds[name]) > _ENOUGH_S:
                continue
            turn = [time_once(work)]
            while sum(turn) < 0.1:
                turn.append(time_once(work))
            seconds[name].append(statistics.median(turn))
    return {
        name: Timing(times, added_peak_mb(entrants[name]) if name in memory_of else None)
        for name, times in seconds.items()
    }


def added_peak_mb(work: Callable[[], object]) -> float | None:
    """Return how far the work raises this process's resident memory. It needs Linux and glibc."""

    def resident_mb(field: str) -> float:
        return int(Path("/proc/self/status").read_text().partition(f"{field}:")[2].split()[0]) / 1e3

    try:
        ctypes.CDLL(None).malloc_trim(0)  # or it would reuse freed memory unseen
        Path("/proc/self/clear_refs").write_text("5")
    except (OSError, AttributeError):
        return None
    before = resident_mb("VmRSS")
    work()
    return max(0, resident_mb("VmHWM") - before)


def time_once(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def run_process(*command: object) -> tuple[float, float]:
    """Run a command to its end, and return its seconds and its peak memory in MB."""
    # A child's peak starts from its parent's size, so a small process stands in between.
    measure = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run(
        [sys.executable, "-c", measure, *map(str, command)], capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


@contextmanager
def scratch_home() -> Iterator[Path]:
    """Point Floodmark at a new private database, with ordinary settings, until the end."""
    home = Path(tempfile.mkdtemp(prefix="floodmark-benchmark-"))
    os.environ["FLOODMARK_HOME"] = str(home)
    os.environ.pop("FLOODMARK_DATABASE_URL", None)
    try:
        yield home
    finally:
        PrivateServer(home).stop()
        shutil.rmtree(home)


def print_machine() -> None:
    load, python = os.getloadavg()[0], platform.python_version()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {python}, load {load:.1f}")


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print Markdown, ready for docs/performance.md."""
    print()
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)
