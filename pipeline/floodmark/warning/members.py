"""The wet cells that count for each landmark."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Ints, expand_ranges
from floodmark.warning.pairs import Pairs


@dataclass(frozen=True, eq=False)
class Members:
    """``members[landmark]`` gives positions among the wet cells, in no particular order."""

    start: Ints
    cell: Ints

    @classmethod
    def gather(cls, batches: Iterable[Pairs], cell_count: Ints) -> "Members":
        """Sort pairs by landmark, in four bytes each, given how many each landmark has."""
        start = np.append(0, np.cumsum(cell_count))
        filled = start[:-1].copy()
        cell = np.empty(start[-1], np.uint32)
        narrow = np.min_scalar_type(len(cell_count))  # 16 bits sort by radix
        for pairs in batches:
            order = np.argsort(pairs.landmark.astype(narrow), kind="stable")
            ordered = pairs.landmark[order]
            first = np.flatnonzero(np.diff(ordered, prepend=-1))
            landmark, count = ordered[first], np.diff(first, append=len(order))
            cell[expand_ranges(filled[landmark], count)] = pairs.cell[order]
            filled[landmark] += count
        return cls(start, cell)

    def __getitem__(self, landmark: int) -> Ints:
        return self.cell[self.start[landmark] : self.start[landmark + 1]]
