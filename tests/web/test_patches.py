"""What is packed for the page covers the cells that it stands for, and no others."""

import base64
import zlib

import numpy as np
import shapely

from floodmark.geometry.crs import LOCAL
from floodmark.geometry.grid import Grid
from floodmark.geometry.mesh import Mesh
from floodmark.render.map.patches import pack_flood
from floodmark.render.map.shades import DRY, UNKNOWN, wet_shades
from floodmark.render.map.sheet import Sheet
from floodmark.warning.flood import Flood


def paints_at(flood, covered, x, y):
    packed = pack_flood(flood, wet_shades(flood), covered, Sheet(LOCAL.ground, 0, 0))
    numbers = np.frombuffer(zlib.decompress(base64.b64decode(packed["numbers"])), "<i4")
    paints, corner_counts, moves = np.split(numbers, [packed["count"], 2 * packed["count"]])
    corners = moves.reshape(-1, 2).cumsum(axis=0) * packed["step_m"] + packed["origin"]
    rings = shapely.linearrings(corners, indices=np.arange(len(paints)).repeat(corner_counts))
    point, patch = shapely.STRtree(shapely.polygons(rings)).query(
        shapely.points(x, y), "intersects"
    )
    found = np.zeros(len(x), int)
    np.maximum.at(found, point, paints[patch])
    return found


def test_every_cell_of_a_grid_gets_its_own_paint():
    rng = np.random.default_rng(1)
    grid = Grid(LOCAL, (400, 90, 0, 90, -400, 0), 61, 40)  # strips break every 24 columns
    lengths = rng.choice([1, 1, 2, 5, 150], grid.count)
    depth_m = rng.choice([0, 0, np.nan, 0.2, 0.3, 3], grid.count).repeat(lengths)[: grid.count]
    wet = np.flatnonzero(depth_m > 0)
    unknown = np.flatnonzero(np.diff(np.isnan(depth_m), prepend=False, append=False)).reshape(-1, 2)
    flood = Flood(
        format="", cells=grid, wet=wet, depth_m=depth_m[wet].astype("f4"), unknown=unknown
    )
    covered = rng.random(len(wet)) < 0.95

    expected = 2 * np.select([depth_m == d for d in (0, 0.2, 0.3, 3)], [DRY, 4, 5, 9], UNKNOWN)
    expected[wet[~covered]] += 1
    assert len(set(expected)) == 8
    found = paints_at(flood, covered, *grid.centres(np.arange(grid.count)))
    np.testing.assert_array_equal(found, expected)


def test_the_dry_faces_of_a_large_mesh_keep_its_outline():
    x, y = np.mgrid[:1000, :300].reshape(2, -1) + 0.5
    in_model = (x < 500) | (y < 100)  # an L of 200,000 faces
    mesh = Mesh.of_squares(LOCAL, x[in_model], y[in_model], np.ones(in_model.sum()))
    flood = Flood(format="", cells=mesh, wet=np.array([0]))
    points = np.array([(250, 250), (999, 50), (498, 298), (505, 105), (750, 250), (-5, 5)]).T
    assert paints_at(flood, np.array([True]), *points).tolist() == [2 * DRY] * 3 + [0] * 3
