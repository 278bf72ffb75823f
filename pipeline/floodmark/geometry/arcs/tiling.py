"""The topology of regions that are already polygons."""

from dataclasses import dataclass

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints, Shapes
from floodmark.geometry.arcs.topology import OUTSIDE, Topology, build_topology
from floodmark.geometry.features import Features

_METRES_PER_DEGREE = 1e5  # near enough for tolerances; a round number keeps decimals as they are
_GRID_M = 0.001
_SLIVER_M = 0.05  # reprojection opens gaps of a few centimetres where a corner lay on a side
_MOST_OVERLAP = 0.01  # of any one region


@dataclass(frozen=True, eq=False)
class Tiling:
    """The faces between the outlines of some regions. A face is a part of one region, or a gap."""

    topology: Topology
    region: Ints
    """By face, with one more entry so that ``OUTSIDE`` maps to itself."""
    scale: float

    @property
    def arcs(self) -> Shapes:
        """In ground coordinates."""
        return shapely.transform(self.topology.network.lines, lambda xy: xy / self.scale)

    @property
    def node_xy(self) -> Floats:
        """In ground coordinates."""
        return self.topology.network.node_xy / self.scale

    def containers(self) -> list[tuple[int, int]]:
        """Pair each region with the nearest other region around each of its parts."""
        container = np.append(self.topology.container, OUTSIDE)
        around = container.copy()
        while (skip := (around != OUTSIDE) & (self.region[around] == OUTSIDE)).any():
            around[skip] = container[around[skip]]
        pairs = zip(self.region.tolist(), self.region[around].tolist(), strict=True)
        return sorted({pair for pair in pairs if OUTSIDE not in pair and pair[0] != pair[1]})


def tile(regions: Features) -> Tiling | None:
    """Find the arcs that regions share. None if they overlap, as nested basins do."""
    scale = 1.0 if regions.ground.is_local else _METRES_PER_DEGREE
    shapes = shapely.transform(regions.shapes, lambda xy: xy * scale)
    topology = _faces_between(shapely.union_all(shapely.boundary(shapes), grid_size=_GRID_M))
    holder, face = shapely.STRtree(topology.interior_points).query(shapes, predicate="intersects")
    shared_area = shapely.area(topology.polygons[face]) * (np.bincount(face)[face] > 1)
    if (np.bincount(holder, shared_area, len(shapes)) > _MOST_OVERLAP * shapely.area(shapes)).any():
        return None
    region = np.full(len(topology.polygons) + 1, len(shapes))
    np.minimum.at(region, face, holder)
    region[region == len(shapes)] = OUTSIDE
    _fill_slivers(topology, region)

    left, right = region[topology.sides].T
    if (left == right).any():
        merged = _faces_between(shapely.multilinestrings(topology.network.lines[left != right]))
        new, old = shapely.STRtree(topology.interior_points).query(merged.polygons, "contains")
        merged_region = np.full(len(merged.polygons) + 1, OUTSIDE)
        merged_region[new] = region[old]
        return Tiling(merged, merged_region, scale)
    return Tiling(topology, region, scale)


def _faces_between(lines: shapely.Geometry | Shapes | None) -> Topology:
    return build_topology(shapely.get_parts(shapely.line_merge(np.array([lines]))), 0)


def _fill_slivers(topology: Topology, region: Ints) -> None:
    """Give each hairline gap to the region across its longest arc."""
    width_m = 2 * shapely.area(topology.polygons) / shapely.length(topology.polygons)
    length_m = shapely.length(topology.network.lines)
    for face in np.flatnonzero((width_m < _SLIVER_M) & (region[:-1] == OUTSIDE)):
        arcs = np.array(topology.rings[face][0])
        longest = arcs[length_m[abs(arcs) - 1].argmax()]
        region[face] = region[topology.sides[abs(longest) - 1, int(longest > 0)]]
