"""Taking geometries apart, and indexing the pieces."""

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints, Shapes


def single_parts(shapes: Shapes) -> Shapes:
    """Return the lines and polygons in some geometries, however deeply they are collected."""
    parts = np.asarray(shapes, object)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    return np.asarray(parts[shapely.length(parts) > 0])


def outlines(parts: Shapes) -> tuple[Shapes, Ints]:
    """Return lines and rings, and the part that each is from. A polygon lies left of its rings."""
    lines = np.flatnonzero(shapely.get_dimensions(parts) == 1)
    rings, polygon = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    return np.concatenate([parts[lines], rings]), np.concatenate([lines, polygon])


def point_tree(xy: Floats) -> shapely.STRtree:
    return shapely.STRtree(np.asarray(shapely.points(xy)))


def segment_tree(xy: Floats, first: Ints) -> shapely.STRtree:
    """Index the segment from each vertex in ``first`` to the next."""
    return shapely.STRtree(np.asarray(shapely.linestrings(np.stack([xy[first], xy[first + 1]], 1))))
