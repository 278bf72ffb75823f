"""The landmarks' Voronoi diagram over one model: what VC, VC+ and nearest precompute."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import rtree
import shapely

from floodmark.arrays import Floats, Ints, Shapes
from floodmark.geometry.cells import Cells
from floodmark.geometry.ground import EQUATOR_RADIUS_M
from floodmark.geometry.plane import Plane
from floodmark.warning.landmarks import Landmarks

_MARGIN = 0.05
_TOUCH_M = 1e-6  # boxes that only touch still meet, whichever way rounding went


@dataclass(frozen=True, eq=False)
class Diagram:
    """The box of each landmark's Voronoi cell: west, south, east, north, shape (n, 4)."""

    plane: Plane
    boxes: Floats

    @cached_property
    def _tree(self) -> rtree.index.Index:
        lower, upper = self.boxes[:, :2].copy(), self.boxes[:, 2:].copy()
        # Small nodes suit the many small queries of a flood.
        shape = rtree.index.Property(
            leaf_capacity=16, index_capacity=16, near_minimum_overlap_factor=8
        )
        return rtree.index.Index((np.arange(len(lower)), lower, upper), properties=shape)

    def meeting(self, boxes: Floats) -> tuple[Ints, Ints]:
        """Return the positions of boxes, and of the landmarks whose boxes they meet."""
        lower, upper = boxes[:, :2].copy(), boxes[:, 2:].copy()
        landmark, count = self._tree.intersection_v(lower, upper)  # type: ignore[no-untyped-call]
        return np.arange(len(boxes)).repeat(count.astype(np.int64)), landmark


def build_diagram(landmarks: Landmarks, cells: Cells) -> tuple[Diagram, Shapes]:
    """Return the diagram and its cells, on its plane, over the landmarks and the model."""
    from floodmark.geometry.voronoi import voronoi_cells

    sites, extent = _on_plane(landmarks, cells)
    both = np.vstack([sites, extent])
    margin = np.maximum(_MARGIN * np.ptp(both, axis=0), 1.0)
    (west, south), (east, north) = both.min(axis=0) - margin, both.max(axis=0) + margin
    polygons = voronoi_cells(sites, (west, south, east, north))
    # A landmark hemmed in by others a nanometre away has no cell to speak of: use its point.
    boxes = np.where(
        shapely.is_empty(polygons)[:, None], np.tile(sites, 2), shapely.bounds(polygons)
    )
    return Diagram(landmarks.plane, boxes + _TOUCH_M * np.array([-1, -1, 1, 1])), polygons


def bisector_error_m(landmarks: Landmarks, cells: Cells) -> float:
    """Bound how far, within the model, a bisector on the plane strays from the true one."""
    if landmarks.ground.is_local or cells.count == 0:
        return 0.0
    sites, extent = _on_plane(landmarks, cells)
    farthest_m = np.hypot(*extent.T).max() + np.hypot(*sites.T).min()
    return float(farthest_m**3 / EQUATOR_RADIUS_M**2) + 1e-3


def _on_plane(landmarks: Landmarks, cells: Cells) -> tuple[Floats, Floats]:
    plane = landmarks.plane
    extent = cells.extent() if cells.count else (landmarks.x, landmarks.y)
    outline = np.column_stack(plane.from_ground(*extent))
    sites = np.column_stack(plane.from_ground(landmarks.x, landmarks.y))
    return sites, outline[np.isfinite(outline).all(axis=1)]
