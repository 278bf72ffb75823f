"""``floodmark demo``."""

import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from floodmark.cli import flags
from floodmark.text import listing

if TYPE_CHECKING:
    from floodmark.jobs.demo import Demo


def demo(
    folder: Annotated[Path, Option(help="Where its files go.")] = Path("floodmark-demo"),
    lang: Annotated[str, Option(metavar="TAG", help="en or zh-TW.")] = "en",
    no_store: Annotated[bool, Option("--no-store", help="Use no database at all.")] = False,
    database: flags.Database = None,
) -> None:
    """Run the whole pipeline on a synthetic flood, and show what to try next."""
    from floodmark.formats.languages import phrasebook
    from floodmark.jobs.demo import run_demo
    from floodmark.render.table import write_assessment

    done = run_demo(folder, lang, database, stores=not no_store)
    print("\nA levee has breached on a synthetic coastal plain.")
    write_assessment(done.assessment, phrasebook(lang), sys.stdout, rows=flags.TABLE_ROWS)
    print(f"\nNot warned, being across the river from the water: {listing(done.across_river, 3)}.")
    print(f"The map is {done.files.map}: open it in a browser.")
    if done.alerts:
        print("\nWith no model running, the basin's gauges alone reach a 350 mm scenario.")
        print(f"The job has issued these drills as CAP, in {done.files.folder / 'public'}:")
        for alert in done.alerts:
            print(f"  {alert['severity']}: {alert['name']}")
    print("\nTry next:")
    for arguments in _next_commands(done):
        print(f"  {_program()} {shlex.join(map(str, arguments))}")


def _next_commands(done: "Demo") -> list[list[object]]:
    files, is_stored = done.files, done.assessment.report.run_id is not None
    storing = [] if is_stored else ["--no-store"]
    warn = ["warn", files.flood, "--landmarks", files.landmarks, *storing]
    readings, gauges, basin = (
        files.folder / name for name in ("readings.csv", "gauges.csv", "basin.geojson")
    )
    query = "SELECT name, threat, floods_at FROM floodmark.latest_warnings WHERE threat_rank < 6"
    commands: list[list[object]] = [
        [*warn, "--digest", 3, "--barriers", files.river],
        [*warn, "--rank-by", "arrival", "--lang", "zh-TW", "--top", 5],
        ["inspect", files.flood],
        ["rain", "areal", readings, "--gauges", gauges, "--basins", basin, *storing],
    ]
    return [*commands, ["db", "shell", "-c", query], ["serve"]] if is_stored else commands


def _program() -> str:
    """Name the command as this user must type it: a virtual environment may not be active."""
    script = Path(sys.executable).with_name("floodmark")
    if shutil.which("floodmark") or not script.exists():
        return "floodmark"
    return shlex.quote(min(str(script), os.path.relpath(script), key=len))
