"""Making a sound mesh from a file's tables, and moving values from its nodes to its faces."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Ints
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.lengths import axis_metres
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.meaning import Meaning
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import DRY_LEVEL, Layer, windows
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


def in_crs_units(
    path: Path, x: Floats, y: Floats, stated: str, crs: Crs | None, *, is_trusted: bool = False
) -> tuple[Floats, Floats]:
    """Convert coordinates from the unit that the file states for them to that of their CRS.

    They stay as they are if only so do they lie in the CRS's area of use. Many writers say "m"
    whatever the CRS, so unless it ``is_trusted``, that word needs such proof too.
    """
    unit_m = axis_metres(stated)
    if unit_m is None or crs is None or crs.is_geographic:
        return x, y
    factor = unit_m / crs.metres_per_unit
    if abs(factor - 1) < 1e-5 or not np.isfinite(x).any() or not np.isfinite(y).any():
        return x, y
    middle = np.array([[np.nanmedian(x)], [np.nanmedian(y)]])
    fits, fits_converted = _is_in_area_of_use(crs, middle), _is_in_area_of_use(crs, middle * factor)
    if fits > fits_converted or (fits == fits_converted and unit_m == 1 and not is_trusted):
        note(f"{path} says that x and y are in {stated}, but they are read in {crs.label}'s unit.")
        record(path, "axes", f"in the unit of {crs.label}", f"they fit it, despite {stated!r}")
        return x, y
    record(path, "axes", f"converted to the unit of {crs.label}", f"the file says {stated!r}")
    return x * factor, y * factor


def on_faces(mesh: Mesh, at_nodes: Callable[[], Floats]) -> Layer:
    """Give each face the mean of its nodes. One unknown node makes it unknown."""

    def mean(window: slice) -> Floats:
        nodes = mesh.face_nodes[window]
        # FILL is -1, and so picks the zero at the end.
        total = np.append(at_nodes(), 0)[nodes].sum(axis=1, dtype=np.float64)
        return np.asarray(total / (nodes != FILL).sum(axis=1), np.float32)

    return mean


def levels_on_faces(mesh: Mesh, at_nodes: Callable[[], Floats]) -> Layer:
    """Give each face the mean level of its nodes that have one, so that a shore keeps its water."""

    def mean(window: slice) -> Floats:
        nodes = mesh.face_nodes[window]
        levels = np.append(at_nodes(), DRY_LEVEL)[nodes]  # FILL picks the last
        has_level = np.isfinite(levels)
        count = has_level.sum(axis=1)
        total = np.where(has_level, levels, 0).sum(axis=1, dtype=np.float64)
        # With no level at any node, the face is unknown if one of them is, and else dry.
        found = np.where(count > 0, total / np.maximum(count, 1), levels.max(axis=1))
        return np.asarray(found, np.float32)

    return mean


@dataclass(frozen=True)
class WetNodes:
    """The water of a model that wets and dries its nodes, as ADCIRC and SCHISM do.

    Each function takes a step. A node that is dry, or whose level is below the bed, counts as a
    depth of 0 in the mean of its faces.
    """

    mesh: Mesh
    meaning: Meaning
    values: Callable[[int], Floats]
    floor: Callable[[int], Floats] | None
    """The bed, upwards."""
    dry_nodes: Callable[[int], Bools] | None = None
    dry_faces: Callable[[int], Bools] | None = None

    def depths(self, step: int, window: slice) -> Floats:
        depth = on_faces(self.mesh, lambda: self._at_nodes(step))(window)
        if self.dry_faces is not None:
            depth[self.dry_faces(step)[window]] = 0
        return depth

    def beds(self, step: int, window: slice) -> Floats:
        """Return the bed that, added to a face's depth, gives the level of its wet nodes.

        The plain mean of the bed would lift the water at the shore towards the dry nodes.
        """
        assert self.floor is not None
        depth, floor = self._at_nodes(step), self.floor(step)
        levels = np.where(depth > 0, floor + depth, np.nan)
        level = levels_on_faces(self.mesh, lambda: levels)(window)
        mean_depth, mean_floor = (on_faces(self.mesh, one.copy)(window) for one in (depth, floor))
        return np.where(np.isnan(level), mean_floor, level - mean_depth)

    def _at_nodes(self, step: int) -> Floats:
        floor = self.floor(step) if self.floor and self.meaning.is_level else None
        depth = np.maximum(self.meaning.depths(self.values(step), floor), 0)
        if self.dry_nodes is not None:
            depth[self.dry_nodes(step)] = 0
        return depth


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


def _is_in_area_of_use(crs: Crs, point: Floats) -> bool:
    proj = crs.proj and Crs.parse(crs.definition).proj  # WKT often lacks the area
    if proj is None or proj.area_of_use is None:
        return False
    west, south, east, north = proj.area_of_use.bounds
    lon, lat = (float(value[0]) for value in crs.to_ground(*point))
    return south - 0.5 < lat < north + 0.5 and (lon - west + 0.5) % 360 < (east - west) % 360 + 1
