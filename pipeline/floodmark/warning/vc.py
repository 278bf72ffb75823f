"""VC, Voronoi cell: a cell counts for every landmark whose Voronoi box its own box meets.

The Voronoi box bounds the land that is nearer to a landmark than to any other. VC+ first sorts the
wet cells by y, then x, and merges each with the one before it if ``max(|dx|, |dy|) <= merge``. A
group has the union of the boxes and the mean of the centres. Both are from Yu-Te Liu, *The Research
on Flood Forecasting Based on Landmarks* (National Taiwan Ocean University, 2014).
"""

from collections.abc import Iterator

import numpy as np

from floodmark.arrays import Floats, Ints, expand_ranges
from floodmark.warning.diagram import Diagram
from floodmark.warning.flood import Flood
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.pairs import Pairs, measure_pairs

_BATCH = 65_536


def vc_pairs(flood: Flood, landmarks: Landmarks, diagram: Diagram) -> Iterator[Pairs]:
    """Yield the pairs of each wet cell by itself."""
    wet = flood.measures
    boxes = _boxes(flood, *diagram.plane.from_ground(wet.x, wet.y))
    return _meeting_pairs(landmarks, diagram, boxes, wet.x, wet.y)


def vc_plus_pairs(
    flood: Flood, landmarks: Landmarks, diagram: Diagram, merge_m: float
) -> Iterator[Pairs]:
    """Merge neighbours into groups, then yield each cell with its group's sector and distance."""
    if len(flood.wet) == 0:
        return
    wet, ground = flood.measures, landmarks.ground
    plane_x, plane_y = diagram.plane.from_ground(wet.x, wet.y)
    order = _reading_order(flood)
    # A map projection stretches a little: cells 200 m apart on the map merge at 200 m.
    limit_m = merge_m * (1 if ground.is_local else 1.001) + 1e-6
    step_m = np.maximum(np.abs(np.diff(plane_x[order])), np.abs(np.diff(plane_y[order])))
    first = np.flatnonzero(np.append(True, step_m > limit_m))
    size = np.diff(first, append=len(order))

    boxes = _boxes(flood, plane_x, plane_y)[order]
    boxes = np.hstack(
        [np.minimum.reduceat(boxes[:, :2], first), np.maximum.reduceat(boxes[:, 2:], first)]
    )
    x = np.add.reduceat(ground.unwrap(wet.x, diagram.plane.origin_x)[order], first) / size
    y = np.add.reduceat(wet.y[order], first) / size
    for groups in _meeting_pairs(landmarks, diagram, boxes, x, y):
        cuts = np.flatnonzero(np.diff(np.cumsum(size[groups.cell]) // _BATCH)) + 1
        for part in np.split(np.arange(len(groups.cell)), cuts):
            count = size[groups.cell[part]]
            cell = order[expand_ranges(first[groups.cell[part]], count)]
            members = groups.only(part.repeat(count))
            yield members._replace(cell=cell, share=(1 / count).repeat(count))


def _reading_order(flood: Flood) -> Ints:
    """Sort by y, then x, in the model's own CRS: only there does a row of cells have one y."""
    x, y = flood.cells.centres(flood.wet)
    return np.lexsort((x, np.rint(y * (1e9 if flood.cells.crs.is_geographic else 1e4))))


def _boxes(flood: Flood, x: Floats, y: Floats) -> Floats:
    across_m, up_m = flood.measures.half_width_m, flood.measures.half_height_m
    return np.column_stack([x - across_m, y - up_m, x + across_m, y + up_m])


def _meeting_pairs(
    landmarks: Landmarks, diagram: Diagram, boxes: Floats, x: Floats, y: Floats
) -> Iterator[Pairs]:
    centres = landmarks.ground.to_space(x, y)
    for start in range(0, len(boxes), _BATCH):
        box, landmark = diagram.meeting(boxes[start : start + _BATCH])
        yield measure_pairs(landmarks, landmark, centres, start + box)
