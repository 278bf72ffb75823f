"""Outage patterns: which gauges reported. Each pattern has its own weights."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.errors import InputError

MOST_GAUGES_IN_TABLE = 16


def hours_by_pattern(rain_mm: Floats) -> list[tuple[Bools, Ints]]:
    """Group the rows of (n_hour, n_gauge) readings by which are known. Empty rows are left out.

    >>> readings = np.array([[0, np.nan], [np.nan, np.nan], [4, np.nan]])
    >>> [(known.tolist(), hours.tolist()) for known, hours in hours_by_pattern(readings)]
    [([True, False], [0, 2])]
    """
    known = ~np.isnan(rain_mm)
    groups: dict[bytes, list[int]] = {}
    for hour in np.flatnonzero(known.any(axis=1)).tolist():
        groups.setdefault(known[hour].tobytes(), []).append(hour)
    return [(known[hours[0]], np.array(hours)) for hours in groups.values()]


def all_patterns(gauge_count: int) -> Bools:
    """Return every pattern with a gauge reporting, fewest outages first.

    >>> all_patterns(9).shape
    (511, 9)
    """
    if gauge_count > MOST_GAUGES_IN_TABLE:
        raise InputError(
            f"--all-outages would write 2^{gauge_count} - 1 rows a basin for {gauge_count:,} "
            f"gauges, and takes at most {MOST_GAUGES_IN_TABLE} gauges. Keep fewer with --within or "
            "--without, or use `floodmark rain areal`, which solves just the outages that occur."
        )
    patterns = np.ones((2**gauge_count - 1, gauge_count), bool)
    for pattern, silent in zip(patterns, _outages(gauge_count), strict=True):
        pattern[list(silent)] = False
    return patterns


def _outages(gauge_count: int) -> Iterator[tuple[int, ...]]:
    for count in range(gauge_count):
        yield from combinations(range(gauge_count), count)
