"""Whole processes: `floodmark warn` beside a GeoPandas script, and how it grows with its input.

python benchmarks/process.py [script] [growth] [fine]
"""

import sys
from pathlib import Path

import pandas as pd

import cases
from harness import FLOODMARK, Timing, print_machine, print_table, run_process, scratch_home


def time_processes(commands: dict[str, list], rounds: int) -> dict[str, Timing]:
    """Run each in turn, after a first round that stores the inputs and fills the caches."""
    runs = [[run_process(*command) for command in commands.values()] for _ in range(rounds + 1)][1:]
    return {
        name: Timing([run[at][0] for run in runs], max(run[at][1] for run in runs))
        for at, name in enumerate(commands)
    }


def beside_script(folder: Path) -> None:
    raster, table = cases.county().write(folder)
    inputs, ours, theirs = (
        [raster, "--landmarks", table],
        folder / "ours.csv",
        folder / "theirs.csv",
    )
    run_process(*FLOODMARK, "index", *inputs)
    script = Path(__file__).with_name("geopandas_script.py")
    commands = {
        "GeoPandas script": [sys.executable, script, raster, table, theirs],
        "`warn`, stored, as a table": [*FLOODMARK, "warn", *inputs],
        "`warn`, stored, as JSON": [*FLOODMARK, "warn", *inputs, "-o", folder / "ours.json"],
        "`warn`, stored, as CSV": [*FLOODMARK, "warn", *inputs, "-o", ours],
        "`warn --no-store`, so with no index": [*FLOODMARK, "warn", *inputs, "--no-store"],
    }
    timings = time_processes(commands, rounds=5)

    # The script measures on the map, where a metre is 0.01% long: a few cells cross the radius.
    counts = [
        pd.read_csv(path).groupby(key).cell_count.sum()
        for path, key in ((ours, "landmark_id"), (theirs, "landmark"))
    ]
    if counts[0].sub(counts[1], fill_value=0).abs().sum() > 1e-3 * counts[0].sum():
        raise SystemExit("The script gives another answer.")
    peer = timings["GeoPandas script"].median
    rows = [[name, t, f"{t.peak_mb:.0f}", f"{peer / t.median:.2f}"] for name, t in timings.items()]
    print_table(["County", "Median (range)", "Peak MB", "× script"], rows)


def growth(folder: Path) -> None:
    builds, commands = {}, {}
    for case in (cases.county(), cases.nation()):
        raster, table = case.write(folder)
        run_process(*FLOODMARK, "db", "start")
        builds[case.name] = run_process(*FLOODMARK, "index", raster, "--landmarks", table)
        commands[case.name] = [*FLOODMARK, "warn", raster, "--landmarks", table]
    warns = {name: (t.median, t.peak_mb) for name, t in time_processes(commands, rounds=3).items()}
    rows = [
        [f"`{job}`, {unit}", *(f"{n:.4g}" for n in (small, large)), f"{large / small:.1f}"]
        for job, figures in (("index", builds), ("warn", warns))
        for unit, small, large in zip(("seconds", "peak MB"), *figures.values(), strict=True)
    ]
    print_table(["Process", "County", "Nation", "Ratio"], rows)


def fine(folder: Path) -> None:
    raster, table = cases.fine_grid().write(folder)
    warn = [*FLOODMARK, "warn", raster, "--landmarks", table]
    timings = time_processes({"`warn`": warn, "`warn --digest 10`": [*warn, "--digest", 10]}, 1)
    rows = [[name, f"{t.median:.1f}", f"{t.peak_mb:.0f}"] for name, t in timings.items()]
    print_table(["4 million wet 5 m cells, 600 landmarks, no index", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    print_machine()
    parts = {"script": beside_script, "growth": growth, "fine": fine}
    for part in sys.argv[1:] or parts:
        with scratch_home() as home:
            parts[part](home)
