"""Judging each row's position: skip it, mend it, or load it with a doubt."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from floodmark.arrays import Bools, Floats
from floodmark.formats.tables.coordinates import Coordinates
from floodmark.geometry.cells import Cells
from floodmark.geometry.crs import Crs

_FAR_SPREADS = 4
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
    spread_m: float

    @classmethod
    def of(cls, space: Floats) -> "_Crowd":
        centre = np.median(space, axis=1, keepdims=True)
        distance_m = np.linalg.norm(space - centre, axis=0)
        return cls(centre, float(np.quantile(distance_m, 0.75, method="lower")))

    @property
    def far_m(self) -> float:
        return max(_FAR_SPREADS * self.spread_m, _FAR_AT_LEAST_M)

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
    possible, other_possible = ~np.isnan(space[0]), ~np.isnan(other[0])
    if crs.is_local or not other_possible.any():
        return np.zeros(len(possible), bool)
    if crs.is_geographic and (other_possible & ~possible).sum() > possible.sum():
        crowd = _Crowd.of(other[:, other_possible])
    elif not possible.any():
        return np.zeros(len(possible), bool)
    else:
        crowd = _Crowd.of(space[:, possible])
        if near is not None and not near.crs.is_local and _only_other_is_near(space, other, near):
            crowd = _Crowd.of(other[:, other_possible])
    as_written_m, exchanged_m = crowd.distance_m(space), crowd.distance_m(other)
    # With under three rows there is no crowd to say which of two possible places is meant.
    stray = ~possible | ((as_written_m > crowd.far_m) & (as_written_m > 10 * exchanged_m))
    everywhere = not possible.any()
    swap: Bools = stray & other_possible & (everywhere | (exchanged_m <= crowd.far_m))
    return swap


def _only_other_is_near(space: Floats, other: Floats, near: Cells) -> bool:
    """Tell whether a whole table misses the flood by far, and meets it when swapped."""
    x, y = near.extent()
    if len(x) == 0:
        return False
    flood = _Crowd.of(near.crs.ground.to_space(x, y))
    meets = np.nanmin(flood.distance_m(other)) <= max(2 * flood.spread_m, 10_000)
    return bool(meets and np.nanmin(flood.distance_m(space)) > flood.far_m)


def _outliers(space: Floats) -> dict[int, str]:
    placed = ~np.isnan(space[0])
    if placed.sum() < 3:
        return {}
    crowd = _Crowd.of(space[:, placed])
    distance_m = crowd.distance_m(space)
    return {
        i: f"lies far from the rest ({distance_m[i] / 1000:,.0f} km)"
        for i in np.flatnonzero(distance_m > crowd.far_m).tolist()
    }
