"""Repairing geometries, taking them apart, and indexing the pieces."""

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints, Shapes


def made_valid(shapes: Shapes) -> Shapes:
    """Repair what is invalid, so that overlapping parts unite. GEOS's default cuts a hole there."""
    shapes, invalid = shapes.copy(), ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return shapes


def single_parts(shapes: Shapes) -> tuple[Shapes, Ints]:
    """Return the lines and polygons, however deeply collected, and the shape that each is from."""
    parts, owner = np.asarray(shapes, object), np.arange(len(shapes))
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        owner = owner[whole]
    drawn = shapely.length(parts) > 0
    return parts[drawn], owner[drawn]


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
