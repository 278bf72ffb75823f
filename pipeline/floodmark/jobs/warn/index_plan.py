"""What a new index borrows, and what it must compute."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from psycopg import Connection

from floodmark.arrays import Ints
from floodmark.errors import IndexTooLargeError
from floodmark.store.index import indexes
from floodmark.warning.c2l import CellToLandmark
from floodmark.warning.pairs import Pairs

MOST_PAIRS = 250_000_000
_TABLE_BYTES_PER_PAIR = 70


@dataclass(frozen=True, eq=False)
class IndexPlan:
    sources: indexes.Sources
    own: Ints
    """The landmarks that no earlier index serves."""
    own_rule: CellToLandmark
    """The rule for those alone."""

    @classmethod
    def of(cls, connection: Connection, key: indexes.IndexKey, rule: CellToLandmark) -> "IndexPlan":
        """Plan an index, or refuse one that would be too large."""
        landmarks = rule.landmarks
        spots = list(zip(landmarks.x.tolist(), landmarks.y.tolist(), strict=True))
        sources = indexes.borrow_pairs(connection, key, spots)
        own = np.flatnonzero(sources.index_id == 0)
        plan = cls(sources, own, replace(rule, landmarks=landmarks.only(own)))
        if len(own):
            _refuse_too_many(plan.own_rule)
        return plan

    def pairs(self, ids: Ints) -> Iterator[Pairs]:
        """Yield the index's own pairs for some cells."""
        for batch in self.own_rule.index_pairs(ids):
            yield batch._replace(landmark=self.own[batch.landmark])

    def store_sources(self, connection: Connection, index_id: int, counts: Ints) -> None:
        """Record whose pairs serve each landmark, given how many of its own each one has."""
        sources, own = self.sources, self.own
        sources.index_id[own], sources.landmark[own] = index_id, own
        sources.pair_count[own] = counts[own]
        indexes.store_sources(connection, index_id, sources)


def _refuse_too_many(rule: CellToLandmark) -> None:
    if (estimate := rule.estimate_pair_count()) > MOST_PAIRS:
        raise IndexTooLargeError(
            f"This index would hold about {estimate / 1e6:,.0f} million pairs "
            f"({estimate * _TABLE_BYTES_PER_PAIR / 1e9:,.0f} GB), and the limit is "
            f"{MOST_PAIRS / 1e6:,.0f} million. Use a smaller --radius, fewer landmarks or a "
            "coarser grid; or go without, since `warn` gives the same answer with no index."
        )
