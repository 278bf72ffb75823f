"""Nearest: a cell counts for the landmark nearest to its centre, and any others at that spot."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from floodmark.arrays import Floats, Ints, expand_ranges
from floodmark.warning.flood import Flood
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.pairs import Pairs, measure_pairs

_BATCH = 65_536
_TIE_M = 1e-6


def nearest_pairs(flood: Flood, landmarks: Landmarks) -> Iterator[Pairs]:
    """Yield each wet cell's pairs. Of landmarks equally near, the first in the file has it."""
    _, first, spot, size = np.unique(
        np.column_stack([landmarks.x, landmarks.y]),
        axis=0,
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    by_spot, spot_start = np.argsort(spot.ravel(), kind="stable"), np.cumsum(size) - size
    tree = KDTree(landmarks.viewpoints.space[:, first].T)
    centres = landmarks.ground.to_space(flood.measures.x, flood.measures.y)
    for start in range(0, len(flood.wet), _BATCH):
        nearest = _nearest_spot(tree, centres[:, start : start + _BATCH].T, first)
        landmark = by_spot[expand_ranges(spot_start[nearest], size[nearest])]
        cell = start + np.arange(len(nearest)).repeat(size[nearest])
        yield measure_pairs(landmarks, landmark, centres, cell)


def _nearest_spot(tree: KDTree, points: Floats, first_landmark: Ints, k: int = 2) -> Ints:
    gap_m, spot = tree.query(points, k=k)
    tied = gap_m <= gap_m[:, :1] + _TIE_M
    priority = np.where(tied, first_landmark.take(spot, mode="clip"), np.inf)
    best: Ints = spot[np.arange(len(spot)), priority.argmin(axis=1)]
    if (undecided := tied[:, -1]).any():
        best[undecided] = _nearest_spot(tree, points[undecided], first_landmark, 4 * k)
    return best
