"""Random storms through the real job, against the rules of an alert's life written out afresh.

Each landmark has a pool to its south, of one depth, and one, three or five cells wide. The depths
are far from the thresholds, and any two widths differ by more than half, so that a change is
material just when the depth or the width differs.
"""

import random
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pytest

from alerts.town import COLUMN_OF, depths
from floodmark.jobs.scheduled.config import read_config
from floodmark.jobs.scheduled.job import run_once

SEVERITY_OF = {0.6: "Minor", 1.5: "Moderate", 2.5: "Severe"}
CLEAR_AFTER = 2


@dataclass
class Told:
    depth_m: float
    width: int
    ground: set = field(default_factory=set)
    dry_count: int = 0


class Oracle:
    def __init__(self, digest):
        self.digest, self.open, self.newest = digest, {}, -1

    def hear(self, minute, pools, blind):
        """Return the messages that a good forecast calls for."""
        if minute < self.newest:
            return []
        self.newest = minute
        chosen = sorted(pools, key=lambda key: -pools[key][1])[: self.digest]
        news = []
        for key in COLUMN_OF:
            told = self.open.get(key)
            sees_all = told is None or not told.ground & blind
            if key in pools and (told or key in chosen):
                news += self._hear_flood(key, told, *pools[key], sees_all)
            elif told:
                told.dry_count = told.dry_count + 1 if sees_all else 0
        return news

    def clear(self):
        """Return the all-clears, which wait for the last result of a backlog."""
        dry = [key for key, told in self.open.items() if told.dry_count >= CLEAR_AFTER]
        return [(key, "cleared", "Minor") for key in dry if self.open.pop(key)]

    def _hear_flood(self, key, told, depth_m, width, sees_all):
        if told is None:
            told, reason = self.open.setdefault(key, Told(depth_m, width)), "new"
        elif sees_all:
            reason = (depth_m, width) != (told.depth_m, told.width) and "changed"
        else:  # only worse news is believed
            depth_m, width = max(depth_m, told.depth_m), max(width, told.width)
            reason = (depth_m, width) != (told.depth_m, told.width) and "changed"
        told.dry_count = 0
        told.ground |= columns(key, width)
        if not reason:
            return []
        told.depth_m, told.width = depth_m, width
        return [(key, reason, SEVERITY_OF[depth_m])]


def columns(key, width):
    return {COLUMN_OF[key] + step - width // 2 for step in range(width)}


def random_forecast(rng, last_pools):
    """Return pools of distinct widths, so that a digest has no tie, and some unknown columns."""
    pools = {key: pool for key, pool in last_pools.items() if rng.random() < 0.6}
    for key in COLUMN_OF:
        if rng.random() < 0.25:
            pools.pop(key, None)
            free = sorted({1, 3, 5} - {width for _, width in pools.values()})
            pools[key] = rng.choice(list(SEVERITY_OF)), rng.choice(free)
    blind = set()
    for key in COLUMN_OF:
        dry = columns(key, 5) - columns(key, pools.get(key, (0, 0))[1])
        blind |= {column for column in sorted(dry) if rng.random() < 0.12}
    return pools, blind


def messages(site):
    query = """SELECT path, landmark_id, reason, severity
               FROM floodmark.alert_messages LEFT JOIN floodmark.results USING (run_id)"""
    return Counter(site.sql(query))


@pytest.mark.parametrize(("seed", "digest"), [(1, None), (2, 1)])
def test_a_random_storm_gives_the_messages_that_the_rules_call_for(site, seed, digest):
    rng, oracle = random.Random(seed), Oracle(digest)
    site.configure({"digest": digest}, {"clear_after": CLEAR_AFTER})
    config = read_config(site.config)
    minutes = sorted(range(36), key=lambda minute: minute + 6 * (rng.random() < 0.2))
    expected, states, pools = Counter(), Counter(), {}
    while minutes:
        count, backlog = rng.randint(1, 4), []
        for minute in minutes[:count]:
            pools, blind = random_forecast(rng, pools)
            depth = depths(**pools)
            depth[7, sorted(blind)] = np.nan
            path = site.write(depth, minute=minute)
            if rng.random() < 0.12:
                path.write_bytes(path.read_bytes()[:900])
                site.date(path, minute)
            else:
                backlog.append((minute, f"results/{path.name}", pools, blind))
        del minutes[:count]
        for minute, name, *forecast in sorted(backlog):
            expected.update((name, *message) for message in oracle.hear(minute, *forecast))
        if backlog:
            expected.update((max(backlog)[1], *message) for message in oracle.clear())
        states.update(result.state for result in run_once(config).results)
        assert messages(site) == expected
    assert states.keys() == {"used", "late", "failed"}
    assert {reason for _, _, reason, _ in expected} == {"new", "changed", "cleared"}
