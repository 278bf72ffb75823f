"""A set of rain gauges, and finding the gauge that a reading's label means."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from floodmark.arrays import Bools, Floats, Ints, fingerprint
from floodmark.geometry.crs import Crs


@dataclass(frozen=True, eq=False)
class Gauges:
    """Gauges with distinct ids, in ground coordinates."""

    crs: Crs
    """The CRS that their file was in."""
    x: Floats
    y: Floats
    ids: Sequence[str]
    names: Sequence[str | None]
    elevation_m: Floats
    has_ids: bool = True
    """False if the ids are just row numbers."""

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def fingerprint(self) -> str:
        """The identity of the content, whichever file it came from."""
        labels = json.dumps([list(self.ids), list(self.names), self.has_ids])
        heights = np.nan_to_num(self.elevation_m, nan=-1e9)
        return fingerprint(self.crs.definition, self.x, self.y, heights, labels)

    @property
    def labels(self) -> list[str]:
        """What to call each gauge in front of people."""
        return [name or id_ for name, id_ in zip(self.names, self.ids, strict=True)]

    def take(self, which: Bools) -> "Gauges":
        at = np.flatnonzero(which).tolist()
        ids, names = [self.ids[i] for i in at], [self.names[i] for i in at]
        x, y, elevation_m = self.x[at], self.y[at], self.elevation_m[at]
        return replace(self, x=x, y=y, ids=ids, names=names, elevation_m=elevation_m)

    def find(self, labels: Sequence[str]) -> Ints:
        """Return the gauge that each label means, by id or by name, or -1.

        Case, width, and the zeros that a spreadsheet drops before a number or adds after it are
        forgiven where only one gauge fits and no other label has claimed it.
        """
        found = np.full(len(labels), -1)
        columns = (self.ids, self.names) if self.has_ids else (self.names, self.ids)
        spellings: tuple[Callable[[str], str], ...] = (str, plain_label)
        for spell in spellings:
            for column in columns:
                keys = [spell(text) if text else None for text in column]
                counts, claimed = Counter(keys), set(found.tolist())
                free = {k: i for i, k in enumerate(keys) if counts[k] == 1 and i not in claimed}
                for at in np.flatnonzero(found < 0).tolist():
                    found[at] = free.pop(spell(labels[at]), -1)
        return found


def plain_label(label: str) -> str:
    """Reduce a gauge's label to what stays the same however it is typed."""
    plain = "".join(unicodedata.normalize("NFKC", label).casefold().split())
    return re.sub(r"^(\d+)\.0$", r"\1", plain.removesuffix("(mm)")).lstrip("0")
