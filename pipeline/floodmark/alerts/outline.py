"""A small outline that covers some wet cells, as CAP's polygons.

CAP allows no holes, and wants rings that are closed and still simple once rounded. Many readers
refuse more than about 100 points. So the outline only ever grows to get simpler.
"""

from typing import cast

import contourpy
import numpy as np
import shapely
from shapely.affinity import translate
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
    centres = np.array([(cells.x - lon0 + 180) % 360 - 180, cells.y]) * metres_per[:, None]
    half = np.array([cells.half_width_m, cells.half_height_m])
    low, high = centres - half, centres + half
    origin = low.min(axis=1, keepdims=True)
    step_m = max(float((high - origin).max()) / _LATTICE, _SHORTEST_STEP_M)
    low, high = _runs(_mask((low - origin) / step_m, (high - origin) / step_m))
    start = origin[:, 0] / metres_per + (lon0, 0)

    steps_per_square = 1.0
    while True:
        # A margin of one square, most of which simplifying may take back, and a blank border.
        mask = _mask(low / steps_per_square + 1, high / steps_per_square + 3 - 1e-9)
        if _may_be_simple(mask):
            corners = _enclosed(shapely.simplify(_traced(mask), _TOLERANCE))
            rings = _rings_on_the_map(corners, step_m * steps_per_square / metres_per, start)
            if len(rings) <= _MOST_PARTS and sum(map(len, rings)) <= MOST_POINTS:
                return [_as_text(ring) for ring in rings]
        steps_per_square *= 1.3


def _mask(low: Floats, high: Floats) -> Bools:
    """Mark every square of the lattice that a box touches, by summing the boxes' corners.

    The boxes' least and greatest corners have shape (2, n), and are not negative.
    """
    (left, bottom), (right, top) = low.astype(int), high.astype(int) + 1
    width, height = right.max() + 1, top.max() + 1
    bottom, top = bottom * width, top * width
    corners = np.bincount(np.concatenate([bottom + left, top + right]), minlength=width * height)
    corners -= np.bincount(np.concatenate([bottom + right, top + left]), minlength=width * height)
    mask: Bools = corners.reshape(height, width).cumsum(axis=0).cumsum(axis=1) > 0
    return mask


def _runs(mask: Bools) -> tuple[Floats, Floats]:
    """Return the corners of a box for each run of marked squares along a row."""
    # Each row ends in a blank square, so no run goes on into the next.
    flat = np.append(False, mask)
    row, column = np.divmod(np.flatnonzero(flat[1:] != flat[:-1]), mask.shape[1])
    return np.array([column[::2], row[::2]], float), np.array([column[1::2], row[::2] + 1], float)


def _may_be_simple(mask: Bools) -> bool:
    return int(np.count_nonzero(mask[:, 1:] != mask[:, :-1])) <= 2 * _MOST_RUNS


def _traced(mask: Bools) -> BaseGeometry:
    """Return the outer edges of the marked squares, less the two by which the mask is shifted.

    They are lines, as simplifying a ring can drop its first point too, and pass the tolerance.
    """
    tracer = contourpy.contour_generator(z=mask, fill_type="OuterOffset")
    points, offsets = cast(tuple[list[Floats], list[Ints]], tracer.filled(0.5, 2))
    outer = (xy[: cuts[1]] - 1.5 for xy, cuts in zip(points, offsets, strict=True))
    rings = [_turning_points(ring) for ring in outer]
    if len(rings) == 1:
        return shapely.LineString(rings[0])
    # An island in a hole goes with the hole.
    return shapely.union_all([shapely.Polygon(ring) for ring in rings]).boundary


def _enclosed(edges: BaseGeometry) -> BaseGeometry:
    if isinstance(edges, shapely.LineString):
        return shapely.Polygon(shapely.get_coordinates(edges))
    xy, part = shapely.get_coordinates(shapely.get_parts(edges), return_index=True)
    parts = np.asarray(shapely.polygons(shapely.linearrings(xy, indices=part)))
    return cast(BaseGeometry, shapely.multipolygons(parts))


def _turning_points(ring: Floats) -> Floats:
    """Leave out the points along straight stretches, which only slow the simplifying."""
    is_bent = (ring[:-2] + ring[2:] != 2 * ring[1:-1]).any(axis=1)
    return ring.compress(np.concatenate([[True], is_bent, [True]]), axis=0)


def _rings_on_the_map(shape: BaseGeometry, scale: Floats, start: Floats) -> list[Floats]:
    """Place in degrees, cut at the 180th meridian, and give the largest first, anticlockwise."""
    placed = shapely.transform(shape, lambda xy: (xy * scale + start).round(_DECIMALS))
    west, south, east, north = placed.bounds
    if west < -180 or east > 180 or south < -90 or north > 90:
        placed = _cut_to_the_world(_valid(shapely.transform(shape, lambda xy: xy * scale + start)))
    parts = shapely.get_parts(shapely.orient_polygons(_valid(placed)))
    largest_first = parts[np.argsort(-shapely.area(parts), kind="stable")]
    return [shapely.get_coordinates(ring) for ring in shapely.get_exterior_ring(largest_first)]


def _valid(shape: BaseGeometry) -> BaseGeometry:
    return shape if shape.is_valid else shape.convex_hull


def _cut_to_the_world(shape: BaseGeometry) -> BaseGeometry:
    world = shapely.box(-180, -90, 180, 90)
    pieces = [translate(shape, turn).intersection(world) for turn in (-360, 0, 360)]
    return shapely.set_precision(shapely.union_all(pieces).buffer(0), 10**-_DECIMALS)


def _as_text(ring: Floats) -> str:
    lat_lon = (ring[:, ::-1] + 0).ravel().tolist()  # adding zero rids -0 of its sign
    return " ".join([f"%.{_DECIMALS}f,%.{_DECIMALS}f"] * len(ring)) % tuple(lat_lon)
