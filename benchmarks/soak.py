"""Kill the job and the private database at random moments in load, index, run and deliver.

It stops at the first fault. The driver is that of the tests, in tests/faults.

python benchmarks/soak.py [KILLS [SEED [MINUTES]]]
"""

import sys
import time
from pathlib import Path

from harness import print_machine, print_table


def main(kill_count: int = 200, seed: int = 1, minutes: int = 30) -> None:
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
    from faults.soak import VICTIMS, soak

    print_machine()
    start = time.monotonic()
    outcome = soak(kill_count, seed, 60 * minutes)
    commands = "load", "index", "run", "deliver"
    rows = [[who, *(outcome.kills[command, who] for command in commands)] for who in VICTIMS]
    print_table(["Killed", *commands], rows)
    stored = ", ".join(f"{kind} {count}" for kind, count in outcome.stored.items())
    print(f"\n{outcome.kills.total()} kills in {time.monotonic() - start:.0f} s, and no fault.")
    print(f"Equal to the undisturbed twin's: {stored}.")
    print(f"Posts repeated under the same id: {outcome.repeat_count}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
