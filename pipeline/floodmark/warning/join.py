"""A flood joined to landmarks, by any method on either engine."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from floodmark.arrays import Floats
from floodmark.warning.details import Details
from floodmark.warning.flood import Flood
from floodmark.warning.index import Index, is_kernel_worthwhile
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import SectorSums


@dataclass(frozen=True, eq=False)
class Join:
    sums: SectorSums
    details: Details

    @classmethod
    def of(cls, details: Details, pairs: Iterable[Pairs], sums: SectorSums | None = None) -> "Join":
        """Fill in blank details from the pairs, and sum them too unless that has been done."""
        flood, landmarks = details.flood, details.landmarks
        own_sums = SectorSums.zeros(len(landmarks))
        for batch in pairs:
            details.add(batch)
            if sums is None:
                own_sums.add(batch, flood.area_m2)
        return cls(sums or own_sums, details)

    @classmethod
    def indexed(cls, details: Details, index: Index, *, compiled: bool | None = None) -> "Join":
        """Fill in blank details from an index; by default with the compiled loops, if they pay."""
        flood = details.flood
        if flood.member_count or not (is_kernel_worthwhile() if compiled is None else compiled):
            return cls.of(details, index.pairs(flood.wet))
        from floodmark.warning.kernel import add_details

        sums = index.compiled_sums(flood.wet, flood.area_m2)
        for layer in index.layers:
            add_details(details, layer, sums.cell_count.sum(axis=1))
        return cls(sums, details)

    @property
    def flood(self) -> Flood:
        return self.details.flood

    @property
    def landmarks(self) -> Landmarks:
        return self.details.landmarks

    @cached_property
    def bearing_deg(self) -> Floats:
        return self.details.bearing_deg(self.sums.cell_count)
