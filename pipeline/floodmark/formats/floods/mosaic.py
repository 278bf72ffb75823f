"""Laying the cells of several files out as one grid or one mesh."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.overlay import ALIGNED, corners_on, is_parallel, moved
from floodmark.formats.floods.result import WINDOW_CELLS, Layer, whole_rows, windows
from floodmark.geometry.cells import Cells
from floodmark.geometry.grid import Grid
from floodmark.geometry.mesh import FILL, Mesh
from floodmark.notes import note

Paste: TypeAlias = Callable[[Layer, slice, Floats], None]
"""Writes one part's layer into a window of the whole, wherever it is the greater."""

_MOST_TESTED_FACES, _MOST_OVERLAP = 4000, 0.01


class Mosaic(NamedTuple):
    cells: Cells
    pastes: list[Paste]
    window_cells: int
    face_ids: list[Ints]
    """For meshes, where each part's faces are in the whole."""


def lay_out(path: Path, parts: Sequence[Cells]) -> Mosaic:
    """Join cells that are all grids, or all meshes."""
    if len({part.crs.is_local for part in parts}) > 1:
        raise InputError(
            f"{path}: only some of the files state a CRS. Give the real one with --crs."
        )
    if grids := [part for part in parts if isinstance(part, Grid)]:
        if len(grids) < len(parts):
            raise InputError(
                f"{path} gives both grids and meshes, which cannot be joined. Give a pattern that "
                "matches one result only."
            )
        return _of_grids(path, grids)
    return _of_meshes(path, [part for part in parts if isinstance(part, Mesh)])


def _of_grids(path: Path, grids: list[Grid]) -> Mosaic:
    """Extend the finest grid over them all. Each pixel takes the value under its centre."""
    sizes = np.array([grid.area_m2(np.array([grid.count // 2]))[0] for grid in grids])
    # Pixels of one size on the map differ a little on the ground, which must not decide.
    finest = grids[int(np.argmax(sizes < 1.05 * sizes.min()))]
    boxes = np.array([_box(grid, finest) for grid in grids])
    if not np.isfinite(boxes).all():
        raise InputError(f"{path}: the files lie too far apart to share a grid. Check their CRSs.")
    boxes = np.hstack([np.floor(boxes[:, :2] + ALIGNED), np.ceil(boxes[:, 2:] - ALIGNED)])
    corner = boxes[:, :2].min(axis=0)
    boxes = (boxes - np.tile(corner, 2)).astype(np.int64)
    width, height = boxes[:, 2:].max(axis=0).tolist()
    remedy = "The files lie far apart, so check their CRSs, or warn from each by itself."
    require_within(path, "grid cells", width * height, remedy)
    require_within(path, "cells in a row", width, remedy)
    a, b, _, d, e, _ = finest.transform
    x, y = finest.position(corner[0], corner[1])
    whole = Grid(finest.crs, (a, b, float(x), d, e, float(y)), width, height)
    if not all(_is_aligned(grid, whole) for grid in grids):
        note(f"{path}: the grids do not line up, so they are resampled to the finest of them.")
    pastes: list[Paste] = [
        partial(_paste_grid, grid, whole, box) for grid, box in zip(grids, boxes, strict=True)
    ]
    return Mosaic(whole, pastes, whole_rows(width), [])


def _box(grid: Grid, on: Grid) -> list[float]:
    lattice = np.meshgrid(np.linspace(0, grid.width, 33), np.linspace(0, grid.height, 33))
    column, row = moved(grid, on, lattice[0].ravel(), lattice[1].ravel())
    return [column.min(), row.min(), column.max(), row.max()]


def _is_aligned(grid: Grid, whole: Grid) -> bool:
    column, row = corners_on(grid, whole)
    gaps = [*(column - column.round()), *(row - row.round())]
    gaps += [np.ptp(column) - grid.width, np.ptp(row) - grid.height]
    return is_parallel(grid, whole) and bool(np.abs(gaps).max() < ALIGNED)


def _paste_grid(
    grid: Grid, whole: Grid, box: Ints, layer: Layer, window: slice, out: Floats
) -> None:
    first = window.start // whole.width
    left, right = box[0], box[2]
    top, bottom = max(box[1], first), min(box[3], window.stop // whole.width)
    if top >= bottom:
        return
    across, down = np.arange(left, right) + 0.5, np.arange(top, bottom) + 0.5
    if is_parallel(grid, whole):
        column = moved(whole, grid, across, np.full(len(across), down[0]))[0][None, :]
        row = moved(whole, grid, np.full(len(down), across[0]), down)[1][:, None]
    else:
        centres = moved(whole, grid, np.tile(across, len(down)), down.repeat(len(across)))
        column, row = np.nan_to_num(centres, nan=-1).reshape(2, len(down), len(across))
    # A centre that falls on an edge, give or take rounding, must always go to the same side.
    column, row = np.floor(column + 1e-6), np.floor(row + 1e-6)
    is_inside = (column >= 0) & (column < grid.width) & (row >= 0) & (row < grid.height)
    rows = np.clip(row, 0, grid.height - 1).astype(np.int64)
    columns = np.clip(column, 0, grid.width - 1).astype(np.int64)
    values = layer(slice(int(rows.min()) * grid.width, (int(rows.max()) + 1) * grid.width))
    found = values.reshape(-1, grid.width)[rows - rows.min(), columns]
    target = out.reshape(-1, whole.width)[top - first : bottom - first, left:right]
    np.fmax(target, found, out=target, where=is_inside)


def _of_meshes(path: Path, meshes: list[Mesh]) -> Mosaic:
    """Put the faces together. One that several files have, as a ghost cell, is kept once."""
    whole = meshes[0]
    if len({mesh.fingerprint for mesh in meshes}) == 1:
        ids: list[Ints] = [np.arange(whole.count)] * len(meshes)
    else:
        whole, ids = _joined(path, meshes)
    return Mosaic(whole, [partial(_paste_faces, faces) for faces in ids], WINDOW_CELLS, ids)


def _joined(path: Path, meshes: list[Mesh]) -> tuple[Mesh, list[Ints]]:
    crs = next(mesh.crs for mesh in meshes if mesh.count)
    if other := next((mesh.crs for mesh in meshes if mesh.count and mesh.crs != crs), None):
        raise InputError(
            f"{path}: the meshes are in {crs.label} and in {other.label}, and cannot be joined. "
            "Write them in one CRS, or warn from each by itself."
        )
    counts = [mesh.count for mesh in meshes]
    require_within(path, "faces", sum(counts))
    most = max(mesh.face_nodes.shape[1] for mesh in meshes)
    points = np.concatenate([mesh.node_x + 1j * mesh.node_y for mesh in meshes])
    nodes, node_of = np.unique(points, return_inverse=True)
    faces = np.full((sum(counts), most), FILL, np.int32)
    first_face = first_node = 0
    for mesh in meshes:
        own = mesh.face_nodes
        rows = faces[first_face : first_face + mesh.count, : own.shape[1]]
        rows[:] = np.where(own == FILL, FILL, node_of[np.maximum(own, 0) + first_node])
        first_face, first_node = first_face + mesh.count, first_node + len(mesh.node_x)
    keys = np.sort(faces, axis=1).view(f"V{4 * most}").ravel()
    _, first, same_as = np.unique(keys, return_index=True, return_inverse=True)
    kept = np.sort(first)
    area_m2 = None
    if any(mesh.stated_area_m2 is not None for mesh in meshes):
        areas = [mesh.area_m2(np.arange(mesh.count)) for mesh in meshes if mesh.count]
        area_m2 = np.concatenate(areas)[kept]
    whole = Mesh(crs, nodes.real.copy(), nodes.imag.copy(), faces[kept], area_m2)
    return whole, np.split(np.searchsorted(kept, first[same_as]), np.cumsum(counts)[:-1])


def require_apart(path: Path, mosaic: Mosaic) -> None:
    """Refuse meshes that lie over one another, where a dry face could hide a wet one."""
    mesh = mosaic.cells
    if not isinstance(mesh, Mesh) or mesh.count == 0:
        return
    owner = np.empty(mesh.count, np.int32)
    for part, ids in reversed(list(enumerate(mosaic.face_ids))):
        owner[ids] = part
    # Of the faces under a point, the first is found. A sample of each part's centres is enough.
    share = max(20, _MOST_TESTED_FACES // len(mosaic.face_ids))
    tested = np.concatenate([ids[:: max(1, len(ids) // share)] for ids in mosaic.face_ids])
    found = mesh.locate(*mesh.ground_centres(tested))
    if ((found >= 0) & (owner[found] != owner[tested])).mean() > _MOST_OVERLAP:
        raise InputError(
            f"{path}: the meshes lie over one another with different cells, so they are not parts "
            "of one result. Give a pattern that matches one result only."
        )


def _paste_faces(ids: Ints, layer: Layer, window: slice, out: Floats) -> None:
    for own in windows(len(ids), WINDOW_CELLS):
        if (inside := (ids[own] >= window.start) & (ids[own] < window.stop)).any():
            np.fmax.at(out, ids[own][inside] - window.start, layer(own)[inside])
