"""A small outline that covers some wet cells, as CAP's polygons.

CAP allows no holes, and wants rings that are closed and still simple once rounded. Many readers
refuse more than about 100 points. So the outline only ever grows to get simpler.
"""

from typing import cast

import contourpy
import numpy as np
import shapely
from shapely.affinity import affine_transform, translate
from shapely.geometry.base import BaseGeometry

from floodmark.arrays import Bools, Floats, Ints
from floodmark.geometry.cells import Measures

MOST_POINTS = 96
_MOST_PARTS = 8
_LATTICE = 64
_MOST_RUNS = 150
_TOLERANCE = 0.75
_DECIMALS = 5
# A degree is nowhere shorter than this, so boxes are never too small.
_METRES_PER_DEGREE = 110_570
# Rounding moves a point by under 0.8 m, which a quarter of a step this long makes up for.
_SHORTEST_STEP_M = 4.0


def cap_polygons(cells: Measures) -> list[str]:
    """Return rings of ``lat,lon`` points round cells whose centres are longitude and latitude."""
    lon0, lat0 = float(cells.x[0]), float(np.abs(cells.y).max())
    metres_per = _METRES_PER_DEGREE * np.array([max(np.cos(np.radians(lat0)), 1e-3), 1])
    centres = np.column_stack([(cells.x - lon0 + 180) % 360 - 180, cells.y]) * metres_per
    half = np.column_stack([cells.half_width_m, cells.half_height_m])
    low, high = centres - half, centres + half
    origin = low.min(axis=0)
    step_m = max(float((high.max(axis=0) - origin).max()) / _LATTICE, _SHORTEST_STEP_M)
    boxes = _runs(_mask((low - origin) / step_m, (high - origin) / step_m))

    squares_per_step = 1.0
    while True:
        scaled = boxes / squares_per_step
        # A margin of one square, most of which simplifying may take back, and a blank border.
        mask = _mask(scaled[:, :2] + 1, scaled[:, 2:] + 3 - 1e-9)
        if _may_be_simple(mask):
            corners = shapely.simplify(_traced(mask), _TOLERANCE)
            scale, start = step_m * squares_per_step / metres_per, origin / metres_per + (lon0, 0)
            rings = _rings_on_the_map(affine_transform(corners, [scale[0], 0, 0, scale[1], *start]))
            if len(rings) <= _MOST_PARTS and sum(map(len, rings)) <= MOST_POINTS:
                return [" ".join(_point(lon, lat) for lon, lat in ring.tolist()) for ring in rings]
        squares_per_step *= 1.3


def _mask(low: Floats, high: Floats) -> Bools:
    """Mark every square of the lattice that a box touches, by summing the boxes' corners."""
    (left, bottom), (right, top) = low.astype(int).T, np.floor(high).astype(int).T + 1
    width, height = right.max() + 1, top.max() + 1
    corners = sum(
        sign * np.bincount(row * width + column, minlength=width * height)
        for row, column, sign in (
            (bottom, left, 1),
            (bottom, right, -1),
            (top, left, -1),
            (top, right, 1),
        )
    )
    mask: Bools = np.reshape(corners, (height, width)).cumsum(axis=0).cumsum(axis=1) > 0
    return mask


def _runs(mask: Bools) -> Floats:
    """Return a box for each run of marked squares along a row."""
    row, column = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
    return np.column_stack([column[::2], row[::2], column[1::2], row[::2] + 1]).astype(float)


def _may_be_simple(mask: Bools) -> bool:
    return int(np.count_nonzero(mask[:, 1:] != mask[:, :-1])) <= 2 * _MOST_RUNS


def _traced(mask: Bools) -> BaseGeometry:
    """Return the outer edges of the marked squares, less the two by which the mask is shifted."""
    tracer = contourpy.contour_generator(z=mask, fill_type="OuterOffset")
    points, offsets = cast(tuple[list[Floats], list[Ints]], tracer.filled(0.5, 2))
    parts = [shapely.Polygon(xy[: cuts[1]] - 1.5) for xy, cuts in zip(points, offsets, strict=True)]
    return shapely.union_all(parts)  # an island in a hole goes with the hole


def _rings_on_the_map(shape: BaseGeometry) -> list[Floats]:
    """Cut at the 180th meridian, round, and give the largest ring first, anticlockwise."""
    west, south, east, north = shape.bounds
    if not shape.is_valid:
        shape = shape.convex_hull
    if west < -180 or east > 180 or south < -90 or north > 90:
        world = shapely.box(-180, -90, 180, 90)
        turns = (translate(shape, turn) for turn in (-360, 0, 360))
        shape = shapely.union_all([turned.intersection(world) for turned in turns]).buffer(0)
    parts = shapely.get_parts(shapely.orient_polygons(shapely.set_precision(shape, 10**-_DECIMALS)))
    largest_first = parts[np.argsort(-shapely.area(parts), kind="stable")]
    return [shapely.get_coordinates(part.exterior) for part in largest_first]


def _point(lon: float, lat: float) -> str:
    return f"{lat + 0:.{_DECIMALS}f},{lon + 0:.{_DECIMALS}f}"
