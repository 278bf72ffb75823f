"""Times in binary COPY, where PostgreSQL counts microseconds from the year 2000."""

import numpy as np

from floodmark.arrays import Ints

_EPOCH_S = 946_684_800


def to_stored(at_s: Ints) -> Ints:
    return (at_s.astype(np.int64) - _EPOCH_S) * 1_000_000


def from_stored(stored: Ints) -> Ints:
    return stored // 1_000_000 + _EPOCH_S
