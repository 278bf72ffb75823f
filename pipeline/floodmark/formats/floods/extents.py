"""Flood-extent polygons, with or without depth classes, cut into square cells."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from floodmark.arrays import Floats, Shapes, position_in
from floodmark.errors import InputError
from floodmark.formats.floods.depth_column import RowDepths, read_depths
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Listed, Polygons, Result
from floodmark.formats.tables import Table
from floodmark.formats.vectors import features_of, layer_crs
from floodmark.geometry.cells import Measures, measure_on_ground
from floodmark.geometry.crs import WGS84, Crs
from floodmark.geometry.cutting import aligned_grid, cut
from floodmark.geometry.grid import Grid
from floodmark.geometry.mesh import Mesh
from floodmark.geometry.parts import made_valid
from floodmark.geometry.plane import Plane
from floodmark.notes import note
from floodmark.text import listing

_FORMAT = "polygons"
_CELL_SIZE_M = 10.0
_COARSER = "Give a larger --cell-size, or select fewer polygons with --where."
_LONGEST_EDGE_DEG = 0.005  # an edge that is straight in degrees bends on a projection


def read(table: Table, options: FloodOptions) -> Result:
    if options.mesh is not None:
        note(f"{table.path} holds polygons, which are cut on a grid, so --mesh is not used.")
    if table.shapes is not None:
        if (is_missing := shapely.is_missing(table.shapes)).any() and is_missing.all():
            raise InputError(
                f"{table.path}: row {listing(table.rows)} has no geometry, so the flood has no "
                "place. Export the polygons again."
            )
        if is_missing.any():
            note(f"{table.path}: skipped row {listing(table.rows[is_missing])}, with no geometry.")
        table = table.take(~is_missing & ~shapely.is_empty(table.shapes))
    if len(table) == 0:
        empty = Mesh.of_squares(table.crs or options.crs or WGS84, *np.empty((3, 0)))
        nothing = Listed(ids=np.empty(0, np.int64), is_wet=np.empty(0, bool))
        return Result(_FORMAT, empty, lambda: nothing)
    stated = layer_crs(table, options.crs)
    on_ground = features_of(replace(table, columns={}), stated, "polygons", None, None).shapes
    crs = _metric_crs(stated, on_ground)
    if crs == stated:
        shapes = shapely.force_2d(np.asarray(table.shapes))
        is_other = ~np.isin(shapely.get_type_id(shapes), (3, 6))
        shapes[is_other] = crs.shapes_from_ground(on_ground[is_other])
    else:
        shapes = crs.shapes_from_ground(shapely.segmentize(on_ground, _LONGEST_EDGE_DEG))
    bounds = tuple(shapely.total_bounds(shapes))
    size = (options.cell_size_m or _CELL_SIZE_M) / crs.metres_per_unit
    width, height = (bounds[2] - bounds[0]) / size + 1, (bounds[3] - bounds[1]) / size + 1
    require_within(table.path, "grid cells", width * height, _COARSER)
    shapes = made_valid(shapes)
    grid = aligned_grid(crs, bounds, size)
    return Result(_FORMAT, grid, lambda: _cut(table, shapes, grid, options))


def _cut(table: Table, shapes: Shapes, grid: Grid, options: FloodOptions) -> Listed:
    depths = read_depths(table, grid.crs, options, is_extent=True)
    if depths.depth_m is None:
        _note_traced_mask(table)
    return cut_polygons(table.path, shapes, depths, grid)


def cut_polygons(path: Path, shapes: Shapes, depths: RowDepths, grid: Grid) -> Listed:
    """Cut valid polygons, in the grid's CRS, into its cells. ``path`` is named in errors."""
    size = grid.transform[0]
    most = shapely.area(shapes).sum() / size**2 + shapely.length(shapes).sum() / size
    require_within(path, "wet cells", most, _COARSER)
    # Overlapping polygons must not count their area twice.
    flooded = cut(np.array([shapely.union_all(shapes[depths.is_wet])]), grid)
    covered_m2 = flooded.share * grid.area_m2(flooded.cell)
    polygons = Polygons(shapes=shapes, is_wet=depths.is_wet, depth_m=depths.depth_m)
    if depths.depth_m is None:
        is_wet = np.ones(len(flooded.cell), bool)
        return Listed(ids=flooded.cell, is_wet=is_wet, covered_m2=covered_m2, polygons=polygons)
    pieces = cut(shapes, grid)
    deepest = depths.deepest(pieces.shape, pieces.cell)
    ids, rows = pieces.cell[deepest], pieces.shape[deepest]
    at = position_in(flooded.cell, ids)
    return Listed(
        ids=ids,
        is_wet=depths.is_wet[rows] & (at >= 0),
        depth_m=depths.depth_m[rows],
        depth_is_lower_bound=depths.is_lower_bound,
        covered_m2=np.append(covered_m2, 0)[at],
        depth_at=partial(_depth_at, shapes, depths, grid.crs),
        polygons=polygons,
    )


def _note_traced_mask(table: Table) -> None:
    """Tracing a raster mask gives polygons for its dry land too."""
    for name, cells in table.columns.items():
        values = {cell.removesuffix(".0") for cell in cells}
        if name.lower() in ("dn", "gridcode", "value") and "0" in values:
            note(
                f"{table.path}: every polygon counts as flooded, though some have {name} 0. If "
                f"those are dry, select the others, as with --where {name}=1."
            )


def _depth_at(shapes: Shapes, depths: RowDepths, crs: Crs, x: Floats, y: Floats) -> Floats:
    """Look in the polygons themselves, since a cell on their edge is partly dry."""
    assert depths.depth_m is not None
    points = shapely.STRtree(np.asarray(shapely.points(*crs.from_ground(x, y))))
    row, point = points.query(shapes, predicate="intersects")
    deepest = depths.deepest(row, point)
    found = np.zeros(len(x), np.float32)
    found[point[deepest]] = np.maximum(depths.depth_m[row[deepest]], 0)
    return found


def _metric_crs(stated: Crs, on_ground: Shapes) -> Crs:
    """Keep a projection whose units are true here. Else take Taiwan's grid, or the UTM zone."""
    if stated.is_local:
        return stated
    west, south, east, north = shapely.bounds(on_ground).T
    plane = Plane.around(stated.ground, (west + east) / 2, (south + north) / 2)
    lon, lat, one = plane.origin_x, plane.origin_y, np.ones(1)
    if not stated.is_geographic:
        x, y = stated.from_ground(lon * one, lat * one)
        unit = measure_on_ground(stated, Measures(x, y, one, one, one))
        if np.allclose([unit.half_width_m, unit.half_height_m], stated.metres_per_unit, rtol=0.005):
            return stated
    if 119.9 < lon < 122.1 and 21.8 < lat < 25.4:
        return Crs.parse("EPSG:3826")
    return Crs.parse(f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60}")
