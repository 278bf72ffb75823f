"""Named lines or polygons: barriers, obstacles, districts and basins."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints, Shapes, fingerprint
from floodmark.geometry.ground import Ground


@dataclass(frozen=True, eq=False)
class Features:
    """Valid, non-empty geometries in ground coordinates, each with a distinct id."""

    ground: Ground
    shapes: Shapes
    ids: Sequence[str]
    names: Sequence[str | None]
    attributes: Sequence[Mapping[str, str]]
    """Each feature's columns, as text."""

    def __len__(self) -> int:
        return len(self.shapes)

    @cached_property
    def fingerprint(self) -> str:
        """The identity of the content, whichever file it came from."""
        labels = [list(self.ids), list(self.names), [dict(row) for row in self.attributes]]
        geometry = b"".join(shapely.to_wkb(self.shapes, output_dimension=2, byte_order=1))
        return fingerprint(self.ground.is_local, json.dumps(labels, sort_keys=True), geometry)


def first_container(polygons: Features, x: Floats, y: Floats) -> Ints:
    """Return the position of the first polygon that holds or touches each point, or -1."""
    found = np.full(len(x), -1)
    order = np.argsort(y)
    ascending_y = y[order]
    for position, polygon in enumerate(polygons.shapes):
        west, south, east, north = polygon.bounds
        band = order[ascending_y.searchsorted(south) : ascending_y.searchsorted(north, "right")]
        band_x = polygons.ground.unwrap(x[band], (west + east) / 2)
        near = (found[band] < 0) & (band_x >= west) & (band_x <= east)
        shapely.prepare(polygon)
        inside = shapely.intersects_xy(polygon, band_x[near], y[band[near]])
        found[band[near][inside]] = position
    return found
