"""Which polygon each point lies in."""

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints
from floodmark.geometry.features import Features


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
