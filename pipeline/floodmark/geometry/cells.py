"""The cell model that grids and meshes share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints, Shapes
from floodmark.errors import InputError
from floodmark.geometry.crs import Crs


class Measures(NamedTuple):
    """Where cells are and how large: ground coordinates of the centre, and sizes on the ground.

    The half sizes are those of the cell's box, whose sides follow the axes of its own CRS.
    """

    x: Floats
    y: Floats
    area_m2: Floats
    half_width_m: Floats
    half_height_m: Floats

    @property
    def reach_m(self) -> Floats:
        """Half the diagonal of each box."""
        reach: Floats = np.sqrt(self.half_width_m**2 + self.half_height_m**2)
        return reach


class Cells(ABC):
    """The cells of a model, numbered from 0."""

    crs: Crs

    @property
    @abstractmethod
    def count(self) -> int:
        """How many cells there are."""

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """The identity of the geometry, whichever file it came from."""

    @property
    @abstractmethod
    def bounds(self) -> tuple[float, float, float, float]:
        """The least x and y and the greatest x and y, in the cells' own CRS."""

    @abstractmethod
    def measure(self, ids: Ints) -> Measures:
        """Return the centres and sizes of some cells."""

    @abstractmethod
    def area_m2(self, ids: Ints) -> Floats:
        """Return ground areas alone, which is cheaper than ``measure``."""

    @abstractmethod
    def centres(self, ids: Ints) -> tuple[Floats, Floats]:
        """Return centres in the cells' own CRS."""

    @abstractmethod
    def near(self, space: Floats, radius_m: float) -> Iterator[Ints]:
        """Yield ascending batches of ids, among them all cells within a radius of some points."""

    @abstractmethod
    def outlines(self, ids: Ints) -> Shapes:
        """Return polygons in the cells' own CRS."""

    @abstractmethod
    def _locate(self, x: Floats, y: Floats) -> Ints:
        """Return the cell under each finite point of the cells' own CRS, or -1."""

    def locate(self, x: Floats, y: Floats) -> Ints:
        """Return the cell under each point in ground coordinates, or -1."""
        found = np.full(len(x), -1, np.int64)
        if self.count:
            x, y = self.crs.from_ground(x, y)
            if self.crs.is_geographic:
                x = self.crs.ground.unwrap(x, (self.bounds[0] + self.bounds[2]) / 2)
            finite = np.isfinite(x) & np.isfinite(y)
            found[finite] = self._locate(x[finite], y[finite])
        return found

    def ground_centres(self, ids: Ints) -> tuple[Floats, Floats]:
        """Return centres in ground coordinates."""
        return self.measure(ids)[:2]

    def ground_outlines(self, ids: Ints) -> Shapes:
        """Return polygons in ground coordinates. One on the 180th meridian runs past it, whole."""
        outlines = self.outlines(ids)
        corners, owner = shapely.get_coordinates(outlines, return_index=True)
        x, y = self.crs.to_ground(*corners.T)
        x = self.crs.ground.unwrap(x, x[np.searchsorted(owner, owner)])
        return shapely.set_coordinates(outlines, np.column_stack([x, y]))

    def extent(self) -> tuple[Floats, Floats]:
        """Return ground coordinates of a lattice of points that spans ``bounds``."""
        west, south, east, north = self.bounds
        lattice = np.meshgrid(np.linspace(west, east, 17), np.linspace(south, north, 17))
        x, y = self.crs.to_ground(lattice[0].ravel(), lattice[1].ravel())
        finite = np.isfinite(x) & np.isfinite(y)
        return x[finite], y[finite]


def measure_on_ground(crs: Crs, flat: Measures) -> Measures:
    """Turn centres and sizes in the units of a CRS into ground coordinates and metres."""
    if crs.is_local:
        return flat
    x, y = crs.to_ground(flat.x, flat.y)
    if not (np.isfinite(x).all() and (np.abs(y) <= 90).all() and (np.abs(x) <= 720).all()):
        raise InputError(
            f"Cells at x {flat.x.min():.8g} to {flat.x.max():.8g}, y {flat.y.min():.8g} to "
            f"{flat.y.max():.8g} are no place on Earth in {crs.label}. Give the right --crs."
        )
    step = 1e-4 if crs.is_geographic else 10.0

    def stretch(dx: float, dy: float) -> Floats:
        ahead = crs.ground.to_space(*crs.to_ground(flat.x + dx, flat.y + dy))
        behind = crs.ground.to_space(*crs.to_ground(flat.x - dx, flat.y - dy))
        return (ahead - behind) / (2 * step)

    along_x, along_y = stretch(step, 0), stretch(0, step)
    return Measures(
        x,
        y,
        flat.area_m2 * np.linalg.norm(np.cross(along_x, along_y, axis=0), axis=0),
        flat.half_width_m * np.linalg.norm(along_x, axis=0),
        flat.half_height_m * np.linalg.norm(along_y, axis=0),
    )
