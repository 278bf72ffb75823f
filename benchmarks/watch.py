"""``floodmark run --watch``, from a result's arrival to its committed run and first 100 alerts.

The peer is a warm DuckDB doing the join alone. The job has its default settings, but for the
choice of 100 alerts, and is timed from outside: from the copy of a GeoTIFF into its inbox until
another connection is notified of the commit. It runs with the extra ``fast``, and then without.

python benchmarks/watch.py [top|digest]
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psycopg

import cases
import peers
from floodmark.store.connection import connect
from harness import Timing, print_machine, print_table, scratch_home, time_once

ALERT_COUNT, ROUNDS = 100, 7
CONFIG = """
[forecast]
name = "county"
inbox = "inbox/*.tif"
landmarks = "{landmarks}"
{choice} = {count}

[alerts]
sender = "floods@example.org"
languages = ["zh-TW", "en"]
folder = "public"
always = "never"
"""


def until_alerted(listener: psycopg.Connection, raster: Path, arrival: Path) -> float:
    start = time.perf_counter()
    shutil.copyfile(raster, arrival)
    heard = list(listener.notifies(timeout=600, stop_after=ALERT_COUNT))
    seconds = time.perf_counter() - start
    if len(heard) != ALERT_COUNT or not all('"new"' in notice.payload for notice in heard):
        raise SystemExit(f"Expected {ALERT_COUNT} new alerts, and heard of {len(heard)}.")
    return seconds


def without_numba(folder: Path) -> dict[str, str]:
    """Return an environment in which Numba seems not to be installed."""
    folder.mkdir()
    (folder / "numba.py").write_text("raise ImportError")
    paths = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}


def benchmark(case: cases.Case, choice: str, joiner: str) -> list[object]:
    with scratch_home() as home, connect() as listener:
        raster, table = case.write(home)
        (home / "inbox").mkdir()
        config = home / "job.toml"
        config.write_text(CONFIG.format(landmarks=table.name, choice=choice, count=ALERT_COUNT))
        listener.autocommit = True
        listener.execute("LISTEN floodmark_alerts")
        join = peers.duckdb_join(case)
        warned_count = len(set(join()["landmark"].tolist()))
        command = [sys.executable, "-m", "floodmark", "run", config, "--watch"]
        ours, theirs = [], []
        env = None if joiner == "compiled" else without_numba(home / "hidden")
        with (home / "log").open("w") as log, subprocess.Popen(command, stderr=log, env=env) as job:
            try:
                for number in range(ROUNDS + 1):
                    ours.append(until_alerted(listener, raster, home / "inbox" / f"{number}.tif"))
                    while not listener.execute("SELECT 1 FROM floodmark.indexes").fetchone():
                        time.sleep(0.5)  # it is built after the first alerts are out
                    # With the alerts forgotten, each round has to issue its 100 afresh.
                    listener.execute("DELETE FROM floodmark_data.alert")
                    time.sleep(1.5)  # so that writing the folder takes nothing from the peer
                    theirs.append(time_once(join))
            finally:
                job.terminate()
        stored = listener.execute("SELECT warning_count FROM floodmark.runs").fetchall()
        if stored != [(warned_count,)] * (ROUNDS + 1):
            raise SystemExit(f"DuckDB warns {warned_count} landmarks, but the runs {stored}.")
    # The first round has no index, and stores the mesh and the landmarks.
    job_time, peer_time = Timing(ours[1:]), Timing(theirs[1:])
    ratio = f"{job_time.median / peer_time.median:.2f}"
    return [case.name, choice, joiner, job_time, peer_time, ratio, f"{ours[0]:.1f} s"]


def main() -> None:
    print_machine()
    floods = cases.county(), cases.county(clustered=True)
    rows = [
        benchmark(case, choice, joiner)
        for joiner in ("compiled", "NumPy")
        for case in floods
        for choice in sys.argv[1:] or ["top", "digest"]
    ]
    header = ["Case", "Alerts by", "Join", "File to commit", "DuckDB", "Ratio", "First, no index"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
