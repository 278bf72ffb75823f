"""The named places that warnings speak of."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints, Shapes, fingerprint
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
    attributes: Sequence[dict[str, str]] = ()
    """Each one's other columns that are not blank."""
    footprints: Shapes | None = None
    """The polygons of those that are buildings or grounds, and None for the rest."""
    keys: Sequence[str] | None = None
    """What each is known by in the user's own table, where its id is only a row number."""

    def __post_init__(self) -> None:
        if not self.attributes:
            object.__setattr__(self, "attributes", [{} for _ in self.ids])

    def __len__(self) -> int:
        return len(self.x)

    def only(self, positions: Ints) -> "Landmarks":
        """Return some of them as bare points, with no attributes or footprints."""
        ids = [self.ids[at] for at in positions]
        names, kinds = ([texts[at] for at in positions] for texts in (self.names, self.kinds))
        x, y, weights = self.x[positions], self.y[positions], self.weights[positions]
        return Landmarks(self.ground, x, y, ids, names, kinds, weights, self.has_ids)

    @cached_property
    def place_fingerprint(self) -> str:
        """The identity of the positions, ids, names, kinds and weights."""
        labels = json.dumps([list(self.ids), list(self.names), list(self.kinds)])
        weights = np.nan_to_num(self.weights, nan=-1)
        return fingerprint(self.ground.is_local, self.x, self.y, labels, weights, self.has_ids)

    @cached_property
    def fingerprint(self) -> str:
        """The identity of the whole content, whichever file it came from."""
        if self.footprints is None and not any(self.attributes):
            return self.place_fingerprint
        shapes = shapely.to_wkb(np.empty(0, object) if self.footprints is None else self.footprints)
        columns = json.dumps([self.keys, *self.attributes], sort_keys=True)
        return fingerprint(self.place_fingerprint, columns, *shapes)

    @cached_property
    def viewpoints(self) -> Viewpoints:
        return self.ground.viewpoints(self.x, self.y)

    @cached_property
    def plane(self) -> Plane:
        """The plane on which Voronoi cells, barriers and obstacles are laid out."""
        return Plane.around(self.ground, self.x, self.y)
