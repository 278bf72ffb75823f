"""The isohyetal method: contour the interpolated rain, and average the bands by area."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from floodmark.arrays import Floats, Shapes
from floodmark.rain.kriging import bordered, kriging_matrix
from floodmark.rain.outages import hours_by_pattern
from floodmark.rain.sites import Sites
from floodmark.rain.variogram import LINEAR, Variogram

_BANDS = 20
_CELLS = 4000
_HOURS_AT_ONCE = 256


def contour_interval(span_mm: Floats) -> Floats:
    """Return the round interval (1, 2 or 5 times a power of ten) that gives at most 20 bands.

    >>> contour_interval(np.array([18.0, 30, 2100])).tolist()
    [1.0, 2.0, 200.0]
    """
    least = np.maximum(span_mm, 1e-6) / _BANDS
    decade = 10 ** np.floor(np.log10(least))
    rounds = np.array([1.0, 2, 5, 10])
    interval: Floats = decade * rounds[np.searchsorted(rounds, least / decade - 1e-9)]
    return interval


def isohyetal_rain(
    rain_mm: Floats, gauge_xy: Floats, basins: Shapes, variogram: Variogram | None
) -> Floats:
    """Return basin rain, shape (n_hour, n_basin), from readings of shape (n_hour, n_gauge).

    By the isohyetal method, P = Σ aₖ (pₖ + pₖ₊₁) / 2, where aₖ is the share of the basin between
    the isohyets pₖ and pₖ₊₁. The outermost bands end at the field's least and greatest values in
    the basin, and what lies beyond the zero isohyet is dry. Wang and Lee name the method without
    defining it.

    Parameters
    ----------
    rain_mm
        The readings, with NaN for none. An hour with no reading gives NaN.
    gauge_xy, basins
        The gauges, shape (n_gauge, 2), and the basins' polygons, in metres on one plane.
    variogram
        The model by which the field is kriged; a linear one if None.
    """
    variogram = variogram or LINEAR
    sites = Sites.of(gauge_xy)
    dual = _dual_weights(rain_mm, sites, variogram)
    result = np.empty((len(rain_mm), len(basins)))
    for column, basin in enumerate(basins):
        xy, share = _cells(basin)
        gamma = bordered(variogram.between(sites.xy, xy))
        for first in range(0, len(rain_mm), _HOURS_AT_ONCE):
            hours = slice(first, first + _HOURS_AT_ONCE)
            result[hours, column] = _band_values(np.maximum(dual[hours] @ gamma, 0)) @ share
    result[np.isnan(rain_mm).all(axis=1)] = np.nan
    return result


def _dual_weights(rain_mm: Floats, sites: Sites, variogram: Variogram) -> Floats:
    """For each hour, the coefficients of γ from each site, and the constant, of its field."""
    matrix = kriging_matrix(variogram, sites.xy)
    dual = np.zeros((len(rain_mm), len(sites) + 1))
    for reporting, hours in hours_by_pattern(rain_mm):
        present = np.append(sites.count(reporting) > 0, True)
        values = np.array([np.append(sites.mean(row), 0)[present] for row in rain_mm[hours]])
        system = matrix[np.ix_(present, present)]
        dual[np.ix_(hours, present)] = np.linalg.solve(system, values.T).T
    return dual


def _band_values(field: Floats) -> Floats:
    low, high = field.min(axis=1, keepdims=True), field.max(axis=1, keepdims=True)
    interval = contour_interval(high - low)
    floor = np.floor(field / interval) * interval
    middle = (np.clip(floor, low, high) + np.clip(floor + interval, low, high)) / 2
    return np.where(field > 0, middle, 0.0)


def _cells(basin: BaseGeometry) -> tuple[Floats, Floats]:
    """Cut a basin along a grid. Return the pieces' centres, and their shares of its area."""
    side_m = np.sqrt(basin.area / _CELLS)
    pieces = []
    for part in shapely.get_parts(basin):
        west, south, east, north = part.bounds
        for y in np.arange(south, north, side_m):
            row = part.intersection(shapely.box(west, y, east, y + side_m))
            x = np.arange(row.bounds[0], row.bounds[2], side_m) if row.area else np.empty(0)
            pieces.append(shapely.intersection(row, shapely.box(x, y, x + side_m, y + side_m)))
    cells = np.concatenate(pieces)
    area_m2 = shapely.area(cells)
    centres = shapely.get_coordinates(shapely.centroid(cells[area_m2 > 0]))
    return centres, area_m2[area_m2 > 0] / area_m2.sum()
