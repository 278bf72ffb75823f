"""Disk and memory for an index and for a run of the county, from which docs/scaling.md scales up.

Each command runs as a user would run it, on a private database of its own.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from floodmark.store.server.private import PrivateServer

RUNS = 3
_TABLES = """SELECT coalesce(sum(pg_total_relation_size(oid)), 0) FROM pg_class
             WHERE relnamespace = 'floodmark_data'::regnamespace AND relkind = 'r'
               AND relname ~ %s"""
_WRITE = "import cases, pathlib, sys; cases.county().write(pathlib.Path(sys.argv[1]))"


def command(*arguments: object) -> str:
    """Run ``floodmark``, and say how long it took and how much memory it held at most."""
    started = time.perf_counter()
    line = [sys.executable, "-m", "floodmark", *map(str, arguments)]
    _, status, usage = os.wait4(subprocess.Popen(line, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"floodmark {arguments[0]} failed")
    return f"{time.perf_counter() - started:.1f} s, peak memory {usage.ru_maxrss / 1e3:,.0f} MB"


def measure(home: Path) -> None:
    # In another process, as a child's peak memory starts at its parent's.
    subprocess.run([sys.executable, "-c", _WRITE, home], cwd=Path(__file__).parent, check=True)
    inputs = home / "county.tif", "--landmarks", home / "county.csv"
    command("db", "start")
    with PrivateServer(home).connect() as connection:
        connection.autocommit = True

        def value(query: str, *params: object) -> float:
            return float(next(connection.execute(query, params or None))[0])

        print("index:", command("index", *inputs, *sys.argv[1:]))
        pair_count = value("SELECT pair_count FROM floodmark.indexes")
        packed = sum(file.stat().st_size for file in home.glob("cache/*/*"))
        table = value(_TABLES, "^pair_p")
        print(
            f"  {pair_count:,.0f} pairs: table {table / 1e6:.0f} MB, packed {packed / 1e6:.0f} MB"
        )
        print(f"  sets and diagram: {(value(_TABLES, '') - table) / 1e6:.1f} MB")

        wal = "SELECT pg_current_wal_insert_lsn() - '0/0'"
        wal_before = value(wal)
        for _ in range(RUNS):
            print("warn:", command("warn", *inputs))
        print(f"  write-ahead log: {(value(wal) - wal_before) / RUNS / 1e6:.1f} MB a run")
        for name, pattern in (
            ("wet cells", "^run_cells_p"),
            ("warnings", "^(warning|run_sectors)_p"),
        ):
            print(f"  {name}: {value(_TABLES, pattern) / RUNS / 1e6:.1f} MB a run")


def main() -> None:
    """Arguments, such as --scheduler ADDRESS, go to ``floodmark index``."""
    with tempfile.TemporaryDirectory(prefix="floodmark-sizing-") as folder:
        os.environ["FLOODMARK_HOME"] = folder
        os.environ.pop("FLOODMARK_DATABASE_URL", None)
        try:
            measure(Path(folder))
        finally:
            PrivateServer(Path(folder)).stop()


if __name__ == "__main__":
    main()
