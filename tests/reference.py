"""The four methods by brute force, from their definitions, with pyproj and Shapely alone."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

GEOD = pyproj.Geod(ellps="WGS84")
SECTORS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"]


@dataclass
class Cell:
    crs_x: float
    crs_y: float
    lon: float
    lat: float
    area: float
    width: float
    height: float


def measure(polygon, crs):
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    x, y = polygon.centroid.x, polygon.centroid.y
    west, south, east, north = polygon.bounds
    width = GEOD.line_length(*to_degrees([west, east], [y, y]))
    height = GEOD.line_length(*to_degrees([x, x], [south, north]))
    area = abs(GEOD.polygon_area_perimeter(*to_degrees(*polygon.exterior.xy))[0])
    return Cell(x, y, *to_degrees(x, y), area, width, height)


def look(landmark, lon, lat):
    bearing, _, distance = GEOD.inv(*landmark, lon, lat)
    return SECTORS[int((bearing + 22.5) % 360 // 45)], distance


def c2l(cells, landmarks, radius):
    for cell in cells:
        for at, landmark in enumerate(landmarks):
            sector, distance = look(landmark, cell.lon, cell.lat)
            distance = max(0, distance - np.hypot(cell.width, cell.height) / 2)
            if distance <= radius:
                yield at, sector, distance, [cell]


def nearest(cells, landmarks):
    for cell in cells:
        seen = [look(landmark, cell.lon, cell.lat) for landmark in landmarks]
        least = min(distance for _, distance in seen)
        yield from ((at, *view, [cell]) for at, view in enumerate(seen) if view[1] == least)


def vc(cells, landmarks, extent, origin, merge=None):
    """``extent`` holds points round the model's edge; ``origin`` is the centre of the plane."""
    plane = pyproj.Proj(proj="stere", lon_0=origin[0], lat_0=origin[1], ellps="WGS84")
    sites = np.column_stack(plane(*np.transpose(landmarks)))
    both = np.vstack([sites, np.column_stack(plane(*extent))])
    margin = 0.05 * np.ptp(both, axis=0)
    frame = shapely.box(*both.min(axis=0) - margin, *both.max(axis=0) + margin)
    polygons = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=frame).geoms
    boxes = [
        next(p for p in polygons if p.contains(site)).intersection(frame).envelope
        for site in shapely.points(sites)
    ]

    groups = []
    for cell in sorted(cells, key=lambda cell: (round(cell.crs_y, 8), cell.crs_x)):
        last = groups[-1][-1] if groups and merge else None
        step = np.subtract(plane(cell.lon, cell.lat), plane(last.lon, last.lat)) if last else np.inf
        if last and np.abs(step).max() <= merge * 1.001:
            groups[-1].append(cell)
        else:
            groups.append([cell])
    for group in groups:
        centres = np.array([plane(cell.lon, cell.lat) for cell in group])
        halves = np.array([(cell.width, cell.height) for cell in group]) / 2
        box = shapely.box(*(centres - halves).min(axis=0), *(centres + halves).max(axis=0))
        lon = np.unwrap([cell.lon for cell in group], period=360).mean()
        lat = np.mean([cell.lat for cell in group])
        for at, landmark in enumerate(landmarks):
            if box.intersects(boxes[at]):
                yield at, *look(landmark, lon, lat), group


def summarise(pairs):
    """Return {(row number, sector): (area, cell count, mean distance)}."""
    found = defaultdict(list)
    for at, sector, distance, cells in pairs:
        found[str(at + 1), sector].append((sum(cell.area for cell in cells), len(cells), distance))
    return {
        key: (*np.sum(rows, axis=0)[:2], np.mean(rows, axis=0)[2]) for key, rows in found.items()
    }
