"""Shapes and boxes as RFC 7946 wants them: anticlockwise, and cut at the 180th meridian."""

import numpy as np
import shapely
from shapely.affinity import translate

from floodmark.arrays import Floats, Shapes
from floodmark.geometry.parts import made_valid

_MULTIPLE = (shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon)


def for_geojson(shapes: Shapes, *, is_local: bool) -> list[dict[str, object]]:
    """Return GeoJSON geometries: outer rings anticlockwise, and longitudes within ±180°.

    A shape that crosses the meridian, by running past 180° or by jumping to -180°, is cut there
    (RFC 7946, sections 3.1.6 and 3.1.9). A local plane has no meridian.

    >>> for_geojson(np.array([shapely.Point(181, 5)]), is_local=False)
    [{'type': 'Point', 'coordinates': (-179.0, 5.0)}]
    """
    shapes = np.array(shapes, object)
    west, _, east, _ = shapely.bounds(shapes).T
    for i in np.flatnonzero(((west < -180) | (east > 180) | (east - west > 180)) & (not is_local)):
        shapes[i] = _cut(shapes[i])
    return [shape.__geo_interface__ for shape in shapely.orient_polygons(shapes)]


def bounding_box(x: Floats, y: Floats, *, is_local: bool) -> list[float] | None:
    """Return west, south, east and north. Across the meridian, west is the greater (section 5.2).

    >>> bounding_box(np.array([179.0, -178, 181]), np.array([1.0, 2, 3]), is_local=False)
    [179.0, 1.0, -178.0, 3.0]
    """
    if len(x) == 0:
        return None
    west, east = x.min(), x.max()
    if not is_local and (west < -180 or east > 180 or east - west > 180):
        turn = np.unique(np.where(np.abs(x) > 180, (x + 180) % 360 - 180, x))
        west, east, gaps = turn[0], turn[-1], np.diff(turn)
        # The box leaves out the widest gap. Points right round the world have none to speak of.
        if len(gaps) and gaps.max() > max(360 - (east - west), 90):
            west, east = turn[gaps.argmax() + 1], turn[gaps.argmax()]
    return [float(value) for value in (west, y.min(), east, y.max())]


def box_shape(west: float, south: float, east: float, north: float) -> shapely.Polygon:
    """Return the rectangle of a ``bounding_box``, with no edge so long that it reads as a jump."""
    east += 360 * (east < west)
    x = np.linspace(west, east, 2 if east - west <= 180 else 4)
    return shapely.Polygon([*((one, south) for one in x), *((one, north) for one in x[::-1])])


def _cut(shape: shapely.Geometry) -> shapely.Geometry:
    pieces = []
    for part in shapely.get_parts(shape):
        xy = shapely.get_coordinates(part)
        # An edge from -180° to 180° is that of a shape which spans the world, and is no jump.
        if not (np.abs(np.diff(xy[:, 0])) == 360).any():
            xy[:, 0] = np.unwrap(xy[:, 0], period=360)
        whole = made_valid(np.array([shapely.set_coordinates(part, xy)]))[0]
        for shift in (0, -360, 360):
            inside = whole & shapely.box(shift - 180, -91, shift + 180, 91)
            pieces += [
                translate(piece, -shift)
                for piece in shapely.get_parts(inside)
                if not piece.is_empty
                and shapely.get_dimensions(piece) == shapely.get_dimensions(part)
            ]
            if inside.covers(whole):
                break
    if len(pieces) < 2:
        return pieces[0] if pieces else shape
    is_mixed = isinstance(shape, shapely.GeometryCollection)
    return (shapely.GeometryCollection if is_mixed else _MULTIPLE[shapely.get_dimensions(shape)])(
        pieces
    )
