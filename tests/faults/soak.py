"""Kill the job and its database at random moments, beside a twin that is left in peace.

Both get the same synthetic inputs and commands. After a kill, all that the victim has stored must
be whole, as the twin has it. Once the command has simply been run again, the two must be equal.
"""

import random
import time
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field

import psutil

from faults.installation import Installation

VICTIMS = {
    "job": ("job",),
    "server": ("postmaster",),
    "server and backends": ("postmaster", "backends"),
    "backends": ("backends",),
    "everything": ("job", "postmaster", "backends"),
}
_ODDS = 3, 2, 2, 1, 1
_COMMANDS = (
    ("load", "landmarks", "places.csv"),
    ("load", "mesh", "mesh.2dm", "--crs", "EPSG:3826"),
    ("index", "mesh", "--landmarks", "places", "--radius", "500m"),
    ("run", "job.toml", "--no-deliver"),
    ("deliver",),
    ("run", "job.toml"),
)


@dataclass
class Outcome:
    kills: Counter = field(default_factory=Counter)
    """By command and victim. One counts only if the command was at work."""
    stored: Counter = field(default_factory=Counter)
    repeat_count: int = 0
    """Posts that came again under the same id, as a receiver must expect."""


def soak(kill_count, seed, seconds=float("inf"), most_in_a_row=8):
    """Play whole rounds until there have been enough kills. A fault raises ``AssertionError``."""
    rng, outcome, deadline = random.Random(seed), Outcome(), time.monotonic() + seconds
    with ExitStack() as stack:
        twin, victim = (stack.enter_context(Installation(seed)) for _ in range(2))
        while outcome.kills.total() < kill_count and time.monotonic() < deadline:
            for command in _COMMANDS:
                for one in (twin, victim):
                    one.write_inputs(command)
                usual_s = twin.complete(command)
                expected = twin.contents()
                tries = min(most_in_a_row, kill_count - outcome.kills.total())
                for _ in range(tries):
                    killed = time.monotonic() < deadline and _disturb(victim, command, usual_s, rng)
                    if not killed:
                        break
                    outcome.kills[command[0], killed] += 1
                    if rng.random() < 0.5:  # or else the next command has to revive the server
                        _require_whole(victim.contents(), expected, (command, killed))
                victim.complete(command)
                found = victim.contents()
                _require_whole(found, expected, command)
                assert found.keys() == expected.keys(), f"{command} lost something"
            outcome.repeat_count = victim.check_alerts()
        outcome.stored = Counter(key[0] for key in found)
    return outcome


def _disturb(victim, command, usual_s, rng):
    """Run a command, and return who was killed during it; None if it finished first."""
    who, moment_s = rng.choices(list(VICTIMS), _ODDS)[0], rng.uniform(0, usual_s)
    job = victim.start(command)
    job.join(moment_s)
    if not job.is_alive():
        victim.finish(job, {0})
        return None
    postmaster, backends = victim.server_processes()
    targets = {"job": [job], "postmaster": postmaster, "backends": backends}
    if not all(targets[part] for part in VICTIMS[who]):
        who = "job"  # its server is not up yet
    for process in (process for part in VICTIMS[who] for process in targets[part]):
        with suppress(psutil.NoSuchProcess):
            process.kill()
    victim.finish(job, {0, 1, -9})
    return who


def _require_whole(found, expected, when):
    wrong = {
        key: (value, expected.get(key))
        for key, value in found.items()
        if key not in expected or expected[key] != value
    }
    assert not wrong, f"After {when}, found and expected: {wrong}"
