"""Weights that give each gauge a piece of the basin: Thiessen's cells, and the sums they share."""

from abc import ABC, abstractmethod

import numpy as np
import shapely

from floodmark.arrays import Bools, Floats, Ints, Shapes
from floodmark.errors import FloodmarkError
from floodmark.geometry.voronoi import voronoi_cells
from floodmark.rain.sites import Sites

_MOST_REMEMBERED = 200_000


class Territory(ABC):
    """A method that tiles the plane among the reporting gauges. All geometry is on the plane."""

    def __init__(self, gauge_xy: Floats, basins: Shapes) -> None:
        self.sites, self.basins = Sites.of(gauge_xy), basins
        self._basin_area_m2 = shapely.area(basins)
        self._tree = shapely.STRtree(basins)
        self._known: dict[bytes, Floats] = {}
        corners = np.vstack([gauge_xy, shapely.total_bounds(basins).reshape(2, 2)])
        (west, south), (east, north) = corners.min(axis=0) - 1, corners.max(axis=0) + 1
        self.bounds = (float(west), float(south), float(east), float(north))

    @abstractmethod
    def pieces(self, present: Ints) -> tuple[Shapes, Ints]:
        """Return polygons that tile ``bounds`` among these sites, and the site that owns each."""

    def weights(self, reporting: Bools) -> Floats:
        """Return each gauge's share of each basin, shape (n_basin, n_gauge)."""
        pieces, owner = self.pieces(np.flatnonzero(self.sites.count(reporting)))
        near = np.unique(self._tree.query(pieces)[0])
        area_m2 = np.zeros((len(self.sites), len(self.basins)))
        np.add.at(area_m2, owner[near], self._overlaps(pieces[near]))
        covered_m2 = area_m2.sum(axis=0)
        if np.abs(covered_m2 / self._basin_area_m2 - 1).max() > 1e-6:
            raise FloodmarkError(
                "The gauges' polygons do not tile the basin, so their weights cannot be trusted. "
                "Use another --method, and please report this with the two files."
            )
        return self.sites.share((area_m2 / covered_m2).T, reporting)

    def _overlaps(self, pieces: Shapes) -> Floats:
        """Area of each piece in each basin. An outage alters few pieces, so they are remembered."""
        if len(self._known) * (len(self.basins) + 30) > _MOST_REMEMBERED * 50:
            self._known.clear()
        centre = shapely.get_coordinates(shapely.centroid(pieces))
        marks = np.column_stack([centre, shapely.length(pieces), shapely.area(pieces) ** 0.5])
        keys = [mark.tobytes() for mark in marks.round(7)]
        new = [at for at, key in enumerate(keys) if key not in self._known]
        fresh = np.zeros((len(new), len(self.basins)))
        piece, basin = self._tree.query(pieces[new], predicate="intersects")
        shared = shapely.intersection(pieces[new][piece], self.basins[basin])
        fresh[piece, basin] = shapely.area(shared)
        self._known.update(zip((keys[at] for at in new), fresh, strict=True))
        return np.array([self._known[key] for key in keys])


class Thiessen(Territory):
    """The Thiessen polygon method: each gauge takes the part of the basin that is nearest to it.

    With Vᵢ the Voronoi cell of reporting gauge i and B the basin, wᵢ = area(Vᵢ ∩ B) / area(B).
    Source: Tseng and Chou, *Numerical Algorithm of Thiessen Polygons Method*.

    Parameters
    ----------
    gauge_xy, basins
        The gauges, shape (n_gauge, 2), and the basins' polygons, in metres on one plane.

    >>> gauges, basin = np.array([[1.0, 1], [5, 1]]), shapely.box(0, 0, 10, 2)
    >>> Thiessen(gauges, np.array([basin])).weights(np.array([True, True])).tolist()
    [[0.3, 0.7]]
    """

    def pieces(self, present: Ints) -> tuple[Shapes, Ints]:
        return voronoi_cells(self.sites.xy[present], self.bounds), present
