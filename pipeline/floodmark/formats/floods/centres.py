"""A list of the centres of flooded cells with their areas, alone or matched to a mesh."""

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.floods.depth_column import read_depths
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Listed, Result
from floodmark.formats.tables import Table, fold
from floodmark.formats.tables.coordinates import Coordinates, axis_pairs, read_coordinates
from floodmark.formats.tables.georeference import CrsClues, settle_crs
from floodmark.formats.tables.positions import judge
from floodmark.geometry.cells import Cells
from floodmark.geometry.crs import WGS84, Crs
from floodmark.geometry.mesh import Mesh
from floodmark.notes import note
from floodmark.text import counted, listing

_FORMAT = "flooded-centres"
_AREA_WORDS = (
    "area",
    "cellarea",
    "floodarea",
    "floodedarea",
    "面積",
    "面积",
    "淹水面積",
    "網格面積",
)
_AREA_UNITS = {"m2": 1, "sqm": 1, "平方公尺": 1, "平方米": 1, "km2": 1e6, "平方公里": 1e6}
_AREA_UNITS |= {"ha": 1e4, "公頃": 1e4, "ft2": 0.3048**2, "sqft": 0.3048**2, "": 1}
_NEIGHBOURS = 6
_CHECK_ROW = "Correct it, or check --crs."


def area_column(table: Table) -> tuple[str, float] | None:
    """Return the column of areas, and the square metres in its unit."""
    named = {fold(name): name for name in table.columns}
    for unit, factor in _AREA_UNITS.items():
        for word in _AREA_WORDS:
            name = named.get(word + unit)
            if name and (len(table) == 0 or not np.isnan(table.numbers(name, lenient=True)).all()):
                return name, factor
    return None


def read(table: Table, options: FloodOptions) -> Result:
    mesh = options.mesh if isinstance(options.mesh, Cells) else None
    area_m2 = _areas(table, mesh, options.cell_size_m)
    if len(table) == 0:
        crs = table.crs or options.crs or WGS84
        empty = Mesh.of_squares(crs, *np.empty((3, 0)))
        return _result(table, mesh or empty, np.empty(0, np.int64), None, options)
    written = read_coordinates(table, None, None)
    x, y = written.x, written.y
    _refuse(table, ~(np.isfinite(x) & np.isfinite(y)), "has no position")
    clues = CrsClues(default=options.crs, flood=mesh.crs if mesh else None)
    crs = settle_crs(table, x, y, clues, written.columns)
    x, y = _unswapped(table, written, crs, mesh)
    keys = np.column_stack([x, y, np.zeros(len(x)) if area_m2 is None else area_m2])
    _, first, same_as = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    distinct = np.sort(first)
    ids: Ints = np.searchsorted(distinct, first[same_as.ravel()])
    x, y = x[distinct], y[distinct]
    distinct_m2 = None if area_m2 is None else area_m2[distinct]
    if mesh is None:
        assert distinct_m2 is not None
        return _result(table, Mesh.of_squares(crs, x, y, distinct_m2), ids, None, options)
    options.require_same_ground(table.path, crs, mesh.crs)
    ids = _match(mesh, *crs.to_ground(x, y), distinct_m2)[ids]
    _refuse(table, ids < 0, "is in no cell of the mesh", "Check --mesh and --crs.")
    return _result(table, mesh, ids, area_m2, options)


def _unswapped(
    table: Table, written: Coordinates, crs: Crs, mesh: Cells | None
) -> tuple[Floats, Floats]:
    """Mend swapped axes, or sound landmarks would be swapped to fit, mirroring each bearing."""
    judged, rows = judge(written, crs, mesh), np.arange(len(table))
    _refuse(table, np.isin(rows, list(judged.skipped)), "has no possible position", _CHECK_ROW)
    is_swapped = np.isin(rows, list(judged.mended))
    if is_swapped.any():
        note(f"{table.path}: x and y were swapped back in row {listing(table.rows[is_swapped])}.")
    return np.where(is_swapped, written.y, written.x), np.where(is_swapped, written.x, written.y)


def _areas(table: Table, mesh: Cells | None, cell_size_m: float | None) -> Floats | None:
    found = area_column(table)
    has_positions = len(table) > 0 or table.shapes is not None or axis_pairs(table)
    if not has_positions or (found is None and mesh is None and cell_size_m is None):
        raise InputError(
            f"{table.path} is not a flood result that Floodmark reads. A list of flooded centres "
            f"needs the columns x, y and area_m2, or x and y with --mesh or --cell-size; this "
            f"has {table.header_list}."
        )
    if found is None:
        return None if mesh or cell_size_m is None else np.full(len(table), cell_size_m**2)
    area_m2 = table.numbers(found[0]) * found[1]
    _refuse(table, ~((area_m2 > 0) & (area_m2 < 1e12)), "has no usable area")
    return area_m2


def _refuse(
    table: Table,
    is_bad: Bools,
    fault: str,
    remedy: str = "Correct it, or copy the file again if it was cut short.",
) -> None:
    """A flooded cell is never skipped, as a landmark may be: that could lose a warning."""
    if is_bad.any():
        raise InputError(
            f"{table.path}: the cell in row {listing(table.rows[is_bad])} {fault}. {remedy}"
        )


def _result(
    table: Table, cells: Cells, ids: Ints, area_m2: Floats | None, options: FloodOptions
) -> Result:
    def water() -> Listed:
        depths = read_depths(table, cells.crs, options)
        rows = depths.deepest(np.arange(len(table)), ids)
        if repeats := len(table) - len(rows):
            note(f"{table.path}: merged {counted(repeats, 'row')} with another for the same cell.")
        return Listed(
            ids=ids[rows],
            is_wet=depths.is_wet[rows],
            depth_m=None if depths.depth_m is None else depths.depth_m[rows],
            depth_is_lower_bound=depths.is_lower_bound,
            covered_m2=None if area_m2 is None else area_m2[rows],
            dry_outside=cells is not options.mesh,
        )

    return Result(_FORMAT, cells, water)


def _match(cells: Cells, x: Floats, y: Floats, area_m2: Floats | None) -> Ints:
    """Find the cell that each rounded centre stands for, or -1.

    Rounding can move a centre out of a thin triangle, so nearness of centres decides, helped by
    likeness of areas. Where two rows want one cell, the best assignment overall is taken.
    """
    if not isinstance(cells, Mesh):
        return cells.locate(x, y)
    from scipy.sparse import csgraph, csr_array
    from scipy.spatial import KDTree

    faces, ground = cells.measure(np.arange(cells.count)), cells.crs.ground
    tree = KDTree(ground.to_space(faces.x, faces.y).T)
    ranks = list(range(1, min(_NEIGHBOURS, cells.count) + 1))
    gap_m, near = tree.query(np.nan_to_num(ground.to_space(x, y).T, posinf=0, neginf=0), ranks)
    is_close = gap_m <= 1.5 * faces.reach_m[near]
    cost = 1e-6 + gap_m**2 / np.maximum(faces.area_m2[near[:, :1]], 1e-9)
    if area_m2 is not None:
        cost += np.minimum(
            np.abs(np.log(np.maximum(faces.area_m2[near], 1e-9) / area_m2[:, None])), 0.5
        )
    cost[~is_close] = np.inf
    best = np.where(is_close.any(axis=1), near[np.arange(len(x)), cost.argmin(axis=1)], -1)
    if (best < 0).any() or len(np.unique(best)) == len(best):
        return best
    edges = np.nonzero(is_close)[0].astype(np.int32), near[is_close].astype(np.int32)
    graph = csr_array((np.ceil(cost[is_close] * 1e6), edges), shape=(len(x), cells.count))
    try:
        rows, assigned = csgraph.min_weight_full_bipartite_matching(graph)
    except ValueError:  # there are more rows than cells for them, so some must share
        return best
    best[rows] = assigned
    return best
