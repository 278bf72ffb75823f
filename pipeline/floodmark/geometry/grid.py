"""Regular grids, of any rotation, described without a record per pixel."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from floodmark.arrays import Floats, Ints, Shapes, fingerprint
from floodmark.errors import InputError
from floodmark.geometry.cells import Cells, Measures, measure_on_ground
from floodmark.geometry.crs import Crs

_TOLERANCE_M = 2e-4
_LARGEST_TILE = 256
_BLOCK = 32
_CHUNK = 12_000  # keeps the working arrays in the processor's cache


@dataclass(frozen=True, eq=False)
class Tiles:
    """A grid's measures as a biquadratic polynomial on each square tile of cells.

    Python and SQL evaluate the same coefficients, so they place a cell alike without a call to
    PROJ, whose version and datum shifts may differ on the database server.

    ``coefficients[m, 3 * i + j, t]`` multiplies ``u**j * v**i`` for field ``m`` of ``Measures``
    in tile ``t``. ``u`` and ``v`` count columns and rows from the tile's first corner.
    """

    size: int
    across: int
    coefficients: Floats

    def evaluate(self, fields: slice, tile: Ints, u: Floats, v: Floats) -> Floats:
        """Return some fields of ``Measures`` at positions within tiles, one field to a row."""
        terms = self.coefficients[fields].take(tile, axis=2).swapaxes(0, 1)
        low, middle, high = (terms[i] + u * (terms[i + 1] + u * terms[i + 2]) for i in (0, 3, 6))
        value: Floats = low + v * (middle + v * high)
        return value


@dataclass(frozen=True, eq=False)
class Grid(Cells):
    """Pixels numbered ``row * width + column``.

    With ``transform = (a, b, c, d, e, f)``, the corner of a pixel is at
    ``x = a * column + b * row + c`` and ``y = d * column + e * row + f``.
    """

    crs: Crs
    transform: tuple[float, float, float, float, float, float]
    width: int
    height: int

    def __post_init__(self) -> None:
        a, b, _, d, e, _ = self.transform
        if not np.isfinite(self.transform).all() or a * e == b * d:
            raise InputError(
                f"The grid's transform {self.transform} gives its cells no area. "
                "Georeference the file again."
            )

    @property
    def count(self) -> int:
        return self.width * self.height

    @cached_property
    def fingerprint(self) -> str:
        shape = np.array([self.width, self.height])
        return fingerprint("grid", self.crs.definition, np.array(self.transform, float) + 0, shape)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        column = np.array([0.0, self.width, self.width, 0])
        x, y = self.position(column, np.array([0.0, 0, self.height, self.height]))
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    def position(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        """Return coordinates in the grid's CRS. A pixel's centre is at its column and row + 0.5."""
        a, b, c, d, e, f = self.transform
        return a * column + b * row + c, d * column + e * row + f

    def measure(self, ids: Ints) -> Measures:
        return Measures(*self._evaluate(ids, slice(None)))

    def area_m2(self, ids: Ints) -> Floats:
        area: Floats = self._evaluate(ids, slice(2, 3))[0]
        return area

    def ground_centres(self, ids: Ints) -> tuple[Floats, Floats]:
        x, y = self._evaluate(ids, slice(2))
        return x, y

    def centres(self, ids: Ints) -> tuple[Floats, Floats]:
        row, column = np.divmod(ids, self.width)
        return self.position(column + 0.5, row + 0.5)

    def near(self, space: Floats, radius_m: float) -> Iterator[Ints]:
        from scipy.spatial import KDTree

        tree = KDTree(space.T)
        corner_column = np.arange(0, self.width, _BLOCK)
        for top in range(0, self.height, _BLOCK):
            # A block lies within its own diagonal of its first cell, with room to spare.
            corner = self.measure(top * self.width + corner_column)
            gap_m = tree.query(self.crs.ground.to_space(corner.x, corner.y).T)[0]
            is_near = gap_m <= radius_m + 3 * _BLOCK * corner.reach_m
            if is_near.any():
                column = np.flatnonzero(is_near.repeat(_BLOCK)[: self.width])
                row = np.arange(top, min(top + _BLOCK, self.height))
                yield (row[:, None] * self.width + column).ravel()

    def outlines(self, ids: Ints) -> Shapes:
        row, column = np.divmod(ids[:, None], self.width)
        x, y = self.position(column + np.array([0.0, 1, 1, 0]), row + np.array([0.0, 0, 1, 1]))
        return np.asarray(shapely.polygons(np.stack([x, y], axis=-1)))

    def _locate(self, x: Floats, y: Floats) -> Ints:
        a, b, c, d, e, f = self.transform
        determinant = a * e - b * d
        column = np.floor((e * (x - c) - b * (y - f)) / determinant)
        row = np.floor((a * (y - f) - d * (x - c)) / determinant)
        inside = (column >= 0) & (column < self.width) & (row >= 0) & (row < self.height)
        return np.where(inside, row * self.width + column, -1).astype(np.int64)

    @cached_property
    def tiles(self) -> Tiles:
        """The largest tiles that place every centre within 0.2 mm of where PROJ does."""
        if self.crs.is_local:
            return self._exact_tile()
        size = _LARGEST_TILE
        # A tile of two cells has a node on every centre, so it needs no check.
        while not self._is_accurate(tiles := self._fit(size)) and size > 2:
            size //= 2
        return tiles

    def _evaluate(self, ids: Ints, fields: slice) -> Floats:
        tiles = self.tiles
        values = np.empty((len(Measures._fields[fields]), len(ids)))
        step = _CHUNK // len(values)
        for start in range(0, len(ids), step):
            part = slice(start, start + step)
            row = ids[part] // self.width
            column = ids[part] - row * self.width
            down, across = row // tiles.size, column // tiles.size
            tile = down * tiles.across + across
            u, v = column - across * tiles.size + 0.5, row - down * tiles.size + 0.5
            values[:, part] = tiles.evaluate(fields, tile, u, v)
        return values

    def _flat(self, column: Floats, row: Floats) -> Measures:
        a, b, _, d, e, _ = self.transform
        x, y = self.position(column, row)
        sizes = abs(a * e - b * d), (abs(a) + abs(b)) / 2, (abs(d) + abs(e)) / 2
        return Measures(x, y, *(np.full_like(x, size) for size in sizes))

    def _exact_tile(self) -> Tiles:
        a, b, _, d, e, _ = self.transform
        coefficients = np.zeros((len(Measures._fields), 9, 1))
        coefficients[:, 0] = self._flat(np.zeros(1), np.zeros(1))
        coefficients[:2, 1, 0], coefficients[:2, 3, 0] = (a, d), (b, e)
        return Tiles(max(self.width, self.height), 1, coefficients)

    def _sample(self, size: int, fractions: list[float]) -> tuple[Floats, Floats, Measures]:
        """Measure a lattice between each tile's outer centres; shapes (tile, n), (tile, n, n)."""
        row0, column0 = np.mgrid[0 : self.height : size, 0 : self.width : size].reshape(2, -1, 1)

        def spread(cell_count: Ints) -> Floats:
            span = np.maximum(cell_count - 1, 0.5)
            return np.asarray(cell_count / 2 + span * (np.array(fractions) - 0.5))

        u = spread(np.minimum(size, self.width - column0))
        v = spread(np.minimum(size, self.height - row0))
        flat = self._flat((column0 + u)[:, None, :], (row0 + v)[:, :, None])
        return u, v, measure_on_ground(self.crs, flat)

    def _fit(self, size: int) -> Tiles:
        u, v, exact = self._sample(size, [0, 0.5, 1])
        values = np.stack(exact._replace(x=self.crs.ground.unwrap(exact.x, exact.x[:, 1:2, 1:2])))
        middle = values[:, :, 1:2, 1:2]  # fitting differences from it keeps their digits
        solve_u, solve_v = (np.linalg.inv(t[:, :, None] ** np.arange(3)) for t in (u, v))
        terms = solve_v @ (values - middle) @ solve_u.transpose(0, 2, 1)
        terms[:, :, :1, :1] += middle
        by_term = terms.reshape(len(values), -1, 9).transpose(0, 2, 1)
        return Tiles(size, -(-self.width // size), np.ascontiguousarray(by_term))

    def _is_accurate(self, tiles: Tiles) -> bool:
        u, v, exact = self._sample(tiles.size, [0.21, 0.79])  # where a cubic's error peaks
        tile = np.arange(len(u))[:, None, None]
        x, y, area_m2 = tiles.evaluate(slice(3), tile, u[:, None, :], v[:, :, None])
        ground = self.crs.ground
        error_m = np.linalg.norm(ground.to_space(x, y) - ground.to_space(exact.x, exact.y), axis=0)
        return bool(error_m.max() < _TOLERANCE_M) and np.allclose(area_m2, exact.area_m2, 1e-6, 0)
