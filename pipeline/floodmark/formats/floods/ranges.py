"""Sets of cell ids as [start, stop) ranges, shape (n, 2)."""

import numpy as np

from floodmark.arrays import Bools, Ints


def ranges_of_flags(flags: Bools) -> Ints:
    """Return the runs of true flags.

    >>> ranges_of_flags(np.array([True, True, False, True])).tolist()
    [[0, 2], [3, 4]]
    """
    if not flags.any():
        return np.empty((0, 2), np.int64)
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def ranges_of_ids(ids: Ints) -> Ints:
    """Return a range for each id, ready for ``merge_ranges``."""
    return np.column_stack([ids, ids + 1])


def merge_ranges(*parts: Ints) -> Ints:
    """Return the union, ascending, with no two ranges touching.

    >>> merge_ranges(np.array([[5, 9], [0, 2]]), np.array([[2, 3], [6, 7]])).tolist()
    [[0, 3], [5, 9]]
    """
    ranges = np.concatenate(parts).astype(np.int64)
    if len(ranges) == 0:
        return ranges
    start, stop = np.sort(ranges, axis=0, kind="stable").T
    gap = start[1:] > stop[:-1]
    return np.column_stack([start[np.r_[True, gap]], stop[np.r_[gap, True]]])
