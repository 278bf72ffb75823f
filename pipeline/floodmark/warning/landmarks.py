"""The named places that warnings speak of."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from floodmark.arrays import Floats, Ints, fingerprint
from floodmark.geometry.ground import Ground, Viewpoints
from floodmark.geometry.plane import Plane


@dataclass(frozen=True, eq=False)
class Landmarks:
    """One or more landmarks in ground coordinates, in the order of their file."""

    ground: Ground
    x: Floats
    y: Floats
    ids: Sequence[str]
    """Distinct. Row numbers, from 1, when ``has_ids`` is false."""
    names: Sequence[str | None]
    kinds: Sequence[str | None]
    weights: Floats
    """How well known each one is, for the digest; NaN where the file does not say."""
    has_ids: bool

    def __len__(self) -> int:
        return len(self.x)

    def only(self, positions: Ints) -> "Landmarks":
        ids = [self.ids[at] for at in positions]
        names, kinds = ([texts[at] for at in positions] for texts in (self.names, self.kinds))
        x, y, weights = self.x[positions], self.y[positions], self.weights[positions]
        return Landmarks(self.ground, x, y, ids, names, kinds, weights, self.has_ids)

    @cached_property
    def fingerprint(self) -> str:
        """The identity of the content, whichever file it came from."""
        labels = json.dumps([list(self.ids), list(self.names), list(self.kinds)])
        weights = np.nan_to_num(self.weights, nan=-1)
        return fingerprint(self.ground.is_local, self.x, self.y, labels, weights, self.has_ids)

    @cached_property
    def viewpoints(self) -> Viewpoints:
        return self.ground.viewpoints(self.x, self.y)

    @cached_property
    def plane(self) -> Plane:
        """The plane on which Voronoi cells, barriers and obstacles are laid out."""
        return Plane.around(self.ground, self.x, self.y)
