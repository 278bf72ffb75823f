"""Synthetic results handed straight to the reducer, and a brute-force reading of the same water."""

from pathlib import Path

import numpy as np
import shapely

from floodmark.formats.floods import FloodOptions, FloodSource
from floodmark.formats.floods.result import Ensemble, Result, Steps
from floodmark.geometry.crs import Crs
from floodmark.geometry.grid import Grid
from floodmark.geometry.mesh import Mesh

LOCAL = Crs.parse("local")
LIMIT = np.float32(0.1)
ROW = Grid(LOCAL, (10, 0, 0, 0, -10, 10), 3, 1)


def random_cells(rng, kind):
    """About 50 cells within 0 to 100 m on both axes."""
    if kind == "grid":
        return Grid(LOCAL, (12, 0, 2, 0, -14, 99), 8, 7)
    if kind == "rotated":
        return Grid(LOCAL, (9, -4, 30, 4, 9, 2), 7, 7)
    from scipy.spatial import Delaunay

    nodes = rng.uniform(0, 100, (30, 2))
    return Mesh(LOCAL, *nodes.T, Delaunay(nodes).simplices)


def random_depths(rng, shape, gaps=0.03):
    depths = rng.choice(np.float32([0, 0.05, 0.1, 0.3, 0.75, 2]), shape, p=[0.8, *[0.04] * 5])
    depths[rng.random(shape) < gaps] = np.nan
    return depths


def random_landmarks(rng, count=30):
    """Points, and footprints from 10 cm to 30 m across. Some have a hole, or lie outside."""
    x, y = rng.uniform(-5, 105, (2, count))
    radius = rng.choice([0.05, 2, 6, 15], count)
    footprints = shapely.buffer(shapely.points(x, y), radius, quad_segs=2)
    holes = shapely.buffer(shapely.points(x + radius / 2, y), radius / 4, quad_segs=1)
    footprints[::3] = shapely.difference(footprints, holes)[::3]
    footprints[rng.random(count) < 0.4] = None
    return x, y, footprints


def steps_of(depths, **fields):
    return Steps(layers=[lambda window, row=row: row[window].copy() for row in depths], **fields)


def source_of(cells, members, **options):
    water = members[0] if len(members) == 1 else Ensemble(members, range(1, len(members) + 1))
    result = Result("synthetic", cells, lambda: water)
    return FloodSource(Path("synthetic"), result, FloodOptions(**options))


def read_at(source, x, y, footprints=None):
    x, y = np.array(x, float), np.array(y, float)
    return source.read(source.cells.locate(x, y), at=(x, y), footprints=footprints)


def times_by_hand(series, times_s):
    """Return when a series of depths floods, peaks and drains."""
    wet = [step for step, depth in enumerate(series) if depth > LIMIT]
    deepest = max(series[step] for step in wet)
    peak = next(step for step in wet if series[step] == deepest)
    dry = [step for step in range(wet[-1] + 1, len(series)) if not np.isnan(series[step])]
    return times_s[wet[0]], times_s[peak], times_s[dry[0]] if dry else np.nan


def worst_by_hand(depths):
    """Return the greatest of some depths, unless none is wet and one is unknown."""
    depths = np.ravel(depths)
    if (depths > LIMIT).any():
        return np.nanmax(depths)
    return np.nan if np.isnan(depths).any() else max(depths.max(), 0)
