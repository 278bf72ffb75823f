"""Making a sound mesh from a file's tables, and moving values from its nodes to its faces."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Layer, windows
from floodmark.geometry.crs import Crs
from floodmark.geometry.mesh import FILL, Mesh
from floodmark.notes import note
from floodmark.text import counted

_CHUNK = 262_144


def require_mesh_within(path: Path, node_count: int, face_count: int, most_nodes: int) -> None:
    """Check the sizes that a file declares, before its tables are read."""
    require_within(path, "nodes", node_count)
    require_within(path, "faces", face_count)
    require_within(path, "nodes in a face", most_nodes)
    require_within(path, "face corners", face_count * most_nodes)


def build_mesh(
    path: Path,
    stated: Crs | None,
    x: Floats,
    y: Floats,
    face_nodes: Ints,
    options: FloodOptions,
    *,
    area_m2: Floats | None = None,
    is_degrees: bool = False,
) -> Mesh:
    """Check and mend faces whose nodes count from 0, with ``FILL`` anywhere in short rows."""
    if len(face_nodes) == 0 or len(x) != len(y):
        raise damaged(path, "it has no 2-D cells" if len(x) == len(y) else "its x and y differ")
    is_real = face_nodes != FILL
    if short := int((is_real.sum(axis=1) < 3).sum()):
        cause = "was never written" if not is_real.any() else f"gives {short:,} faces no outline"
        raise damaged(path, f"its table of the nodes of each face {cause}")
    used = face_nodes[is_real]
    if used.min() < 0 or used.max() >= len(x):
        raise damaged(path, f"its faces name nodes that are not among its {len(x):,}")
    if (face_nodes[:, 1:] == face_nodes[:, :1])[:, :2].all():
        raise damaged(path, "its table of the nodes of each face was never written")
    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    bounds = x[used].min(), y[used].min(), x[used].max(), y[used].max()
    if not (np.abs(bounds) < 1e9).all() or bounds[0] == bounds[2] or bounds[1] == bounds[3]:
        raise damaged(path, "some of its nodes have no position")
    if (is_real[:, 1:] & ~is_real[:, :-1]).any():
        face_nodes = np.take_along_axis(face_nodes, np.argsort(~is_real, 1, kind="stable"), 1)
    face_nodes = face_nodes[:, : is_real.sum(axis=1).max()].astype(np.int32)
    crs = options.crs_of(path, stated, bounds, degrees_suffice=is_degrees)
    mesh = Mesh(crs, x, y, face_nodes, area_m2)
    if crossed := sum(_uncross(mesh, part) for part in windows(mesh.count, _CHUNK)):
        note(f"{path}: mended {counted(crossed, 'cell')} whose outline crossed itself.")
    return mesh


def on_faces(mesh: Mesh, at_nodes: Callable[[], Floats]) -> Layer:
    """Give each face the mean of its nodes. One unknown node makes it unknown."""

    def mean(window: slice) -> Floats:
        nodes = mesh.face_nodes[window]
        # FILL is -1, and so picks the zero at the end.
        total = np.append(at_nodes(), 0)[nodes].sum(axis=1, dtype=np.float64)
        return np.asarray(total / (nodes != FILL).sum(axis=1), np.float32)

    return mean


def _uncross(mesh: Mesh, part: slice) -> int:
    """Put the corners of self-crossing faces in order round their middle, in place."""
    nodes = mesh.face_nodes[part]
    if nodes.shape[1] < 4:
        return 0
    is_real = nodes != FILL
    count = is_real.sum(axis=1, keepdims=True)
    ring = np.take_along_axis(nodes, np.arange(nodes.shape[1] + 2) % count, axis=1)
    dx, dy = np.diff(mesh.node_x[ring]), np.diff(mesh.node_y[ring])
    turn = dx[:, :-1] * dy[:, 1:] - dy[:, :-1] * dx[:, 1:]
    # Only a face that turns both ways needs the slower, exact test.
    suspect = np.flatnonzero((turn > 0).any(axis=1) & (turn < 0).any(axis=1))
    crossed = suspect[~shapely.is_valid(mesh.outlines(suspect + part.start))]
    x, y = (
        np.where(is_real[crossed], v[nodes[crossed]], np.nan) for v in (mesh.node_x, mesh.node_y)
    )
    if len(crossed):
        angle = np.arctan2(y - np.nanmean(y, axis=1)[:, None], x - np.nanmean(x, axis=1)[:, None])
        nodes[crossed] = np.take_along_axis(nodes[crossed], np.argsort(angle, axis=1), axis=1)
    return len(crossed)
