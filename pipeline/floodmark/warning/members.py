"""The wet cells that count for each landmark."""

from typing import NamedTuple

import numpy as np

from floodmark.arrays import Ints
from floodmark.warning.pairs import Pairs

_SORTED_AT_ONCE = 1_000_000


class Share(NamedTuple):
    """Some of the members: a landmark's are ``cell[start[landmark] : stop[landmark]]``."""

    start: Ints
    stop: Ints
    cell: Ints


class Members:
    """``members[landmark]`` gives positions among the wet cells, in no particular order.

    It keeps four bytes for each pair.
    """

    def __init__(self, landmark_count: int) -> None:
        self.shares: list[Share] = []
        self._landmark_count = landmark_count
        self._narrow = np.min_scalar_type(landmark_count)  # 16 bits sort by radix
        self._unsorted: list[tuple[Ints, Ints]] = []
        self._unsorted_count = 0

    def add(self, pairs: Pairs) -> None:
        self._unsorted.append((pairs.landmark.astype(self._narrow), pairs.cell.astype(np.uint32)))
        self._unsorted_count += len(pairs.cell)
        if self._unsorted_count >= _SORTED_AT_ONCE:
            self._sort()

    def __getitem__(self, landmark: int) -> Ints:
        if self._unsorted:
            self._sort()
        parts = [cell[start[landmark] : stop[landmark]] for start, stop, cell in self.shares]
        return np.concatenate([np.empty(0, np.int64), *parts])

    def _sort(self) -> None:
        landmark, cell = map(np.concatenate, zip(*self._unsorted, strict=True))
        count = np.bincount(landmark, minlength=self._landmark_count)
        stop = np.cumsum(count)
        self.shares.append(Share(stop - count, stop, cell.take(landmark.argsort(kind="stable"))))
        self._unsorted, self._unsorted_count = [], 0
