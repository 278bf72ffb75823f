"""Judging each row's position: skip it, mend it, or load it with a doubt."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from floodmark.arrays import Bools, Floats
from floodmark.formats.tables.coordinates import Coordinates
from floodmark.geometry.cells import Cells
from floodmark.geometry.crs import Crs

_FAR_AT_LEAST_M = 100_000.0
_ROUND_TRIP_M = 100.0


class RowReport(NamedTuple):
    """Something that was done to, or noticed in, one row."""

    row: int
    reason: str


@dataclass(frozen=True)
class Positions:
    """Ground coordinates of every row, and findings by place in the table."""

    x: Floats
    y: Floats
    skipped: dict[int, str]
    mended: dict[int, str]
    outliers: dict[int, str]


@dataclass(frozen=True)
class _Crowd:
    """Where most of some points are: a centre in space, and how far from it is far."""

    centre: Floats
    far_m: float

    @classmethod
    def of(cls, space: Floats) -> "_Crowd":
        centre = np.median(space, axis=1, keepdims=True)
        distance_m = np.linalg.norm(space - centre, axis=0)
        half_m, most_m = np.quantile(distance_m, [0.5, 0.9], method="lower")
        # The first bound suits clustered lists; the second holds when many rows are wild.
        return cls(centre, max(min(3 * most_m, 20 * half_m), _FAR_AT_LEAST_M))

    def distance_m(self, space: Floats) -> Floats:
        distance_m: Floats = np.linalg.norm(space - self.centre, axis=0)
        return distance_m


def judge(written: Coordinates, crs: Crs, near: Cells | None) -> Positions:
    """Move coordinates to the ground, mending the rows whose axes are plainly swapped."""
    readable = np.isfinite(written.x) & np.isfinite(written.y)
    zero = (written.x == 0) & (written.y == 0) & (not crs.is_local)
    x, y = _on_ground(crs, written.x, written.y, readable & ~zero)
    other_x, other_y = _on_ground(crs, written.y, written.x, readable & ~zero)
    space, other = crs.ground.to_space(x, y), crs.ground.to_space(other_x, other_y)
    swap = _swapped(space, other, crs, near)
    x, y = np.where(swap, other_x, x), np.where(swap, other_y, y)

    def shown(i: int) -> str:
        return f"{written.x[i]:.10g}, {written.y[i]:.10g}"

    skipped = {}
    for i in np.flatnonzero(np.isnan(x)).tolist():
        if np.isinf(written.x[i]) or np.isinf(written.y[i]):
            text = written.written.get(i)
            skipped[i] = f"position cannot be read ({text!r})" if text else "geometry is malformed"
        elif not readable[i]:
            skipped[i] = "position is missing"
        else:
            skipped[i] = "position is zero" if zero[i] else f"position is impossible ({shown(i)})"
    mended = {i: f"axes were swapped ({shown(i)})" for i in np.flatnonzero(swap).tolist()}
    return Positions(x, y, skipped, mended, _outliers(np.where(swap, other, space)))


def _on_ground(crs: Crs, x: Floats, y: Floats, usable: Bools) -> tuple[Floats, Floats]:
    """Return ground coordinates, NaN where there is no such place."""
    limit_x, limit_y = (360, 90) if crs.is_geographic else (1e9, 1e9)
    possible = usable & (np.abs(x) <= limit_x) & (np.abs(y) <= limit_y)
    ground_x, ground_y = np.full(len(x), np.nan), np.full(len(x), np.nan)
    ground_x[possible], ground_y[possible] = crs.to_ground(x[possible], y[possible])
    possible &= np.isfinite(ground_x) & np.isfinite(ground_y)
    if not crs.is_geographic and not crs.is_local:
        # A projection wraps a northing with a digit too many round the Earth, with no error.
        back_x, back_y = crs.from_ground(ground_x[possible], ground_y[possible])
        possible[possible] = np.hypot(back_x - x[possible], back_y - y[possible]) < _ROUND_TRIP_M
    ground_x[~possible] = ground_y[~possible] = np.nan
    return crs.ground.unwrap(ground_x, 0), ground_y


def _swapped(space: Floats, other: Floats, crs: Crs, near: Cells | None) -> Bools:
    """Tell which rows make no sense as written, and good sense with their axes exchanged."""
    possible: Bools = ~np.isnan(space[0])
    other_possible: Bools = ~np.isnan(other[0])
    if crs.is_local or not other_possible.any():
        return np.zeros(len(possible), bool)
    if not possible.any():
        return other_possible
    crowd = _Crowd.of(space[:, possible])
    mostly_impossible = (other_possible & ~possible).sum() > possible.sum()
    if (crs.is_geographic and mostly_impossible) or _only_other_fits(space, other, crs, near):
        crowd = _Crowd.of(other[:, other_possible])
    as_written_m, exchanged_m = crowd.distance_m(space), crowd.distance_m(other)
    stray = ~possible | (as_written_m > np.maximum(crowd.far_m, 10 * exchanged_m))
    swap: Bools = stray & (exchanged_m <= crowd.far_m)
    return swap


def _only_other_fits(space: Floats, other: Floats, crs: Crs, near: Cells | None) -> bool:
    """Tell whether most rows miss the flood, or the projection's own region, until swapped."""
    region = crs.proj.area_of_use if crs.proj and not crs.is_geographic else None
    if near is not None and not near.crs.is_local:
        x, y = near.extent()
    elif region is not None and region.west < region.east:
        x, y = np.linspace(region.west, region.east, 9), np.linspace(region.south, region.north, 9)
    else:
        return False
    if len(x) == 0:
        return False
    home = _Crowd.of(crs.ground.to_space(x, y))
    fit, other_fit = ((home.distance_m(points) <= home.far_m).sum() for points in (space, other))
    return bool(other_fit > 2 * fit and np.nanmedian(home.distance_m(space)) > 2 * home.far_m)


def _outliers(space: Floats) -> dict[int, str]:
    placed = ~np.isnan(space[0])
    if placed.sum() < 3:
        return {}
    crowd = _Crowd.of(space[:, placed])
    distance_m = crowd.distance_m(space)
    return {
        i: f"position is far from the rest (over {distance_m[i] // 100_000 * 100:,.0f} km)"
        for i in np.flatnonzero(distance_m > crowd.far_m).tolist()
    }
