"""Leave-one-out validation of a variogram, in closed form.

With A the kriging matrix and z the readings above a zero, leaving out site i gives the error
-(A⁻¹z)ᵢ / A⁻¹ᵢᵢ and the kriging variance -1 / A⁻¹ᵢᵢ. One inverse serves all sites.
"""

from dataclasses import dataclass

import numpy as np

from floodmark.arrays import Floats
from floodmark.rain.kriging import bordered, kriging_matrix
from floodmark.rain.outages import hours_by_pattern
from floodmark.rain.scaling import spatial_variance
from floodmark.rain.sites import Sites
from floodmark.rain.variogram import Variogram


@dataclass(frozen=True)
class Scores:
    """How well readings were predicted. An error is the estimate less the reading."""

    count: int
    mean_error_mm: float
    """U, which should be near 0."""
    rmse_mm: float
    mean_standardised_error: float
    """MZS, which should be near 0."""
    mean_squared_standardised_error: float
    """Kc, which is near 1 if the error variances are honest."""


@dataclass(frozen=True, eq=False)
class Errors:
    """Errors and their variances, shape (n_hour, n_gauge); NaN where there is no test."""

    error_mm: Floats
    variance_mm2: Floats

    def scores(self, gauge: int | slice = slice(None)) -> Scores:
        """Summarise all gauges, or one."""
        error, variance = self.error_mm[:, gauge], self.variance_mm2[:, gauge]
        tested = ~np.isnan(error)
        standard = error[tested & (variance > 0)] / np.sqrt(variance[tested & (variance > 0)])
        return Scores(
            int(tested.sum()),
            _mean(error[tested]),
            _mean(error[tested] ** 2) ** 0.5,
            _mean(standard),
            _mean(standard**2),
        )


def leave_one_out(variogram: Variogram, gauge_xy: Floats, rain_mm: Floats) -> Errors:
    """Predict each reading of (n_hour, n_gauge) from the others of its hour.

    Gauges at one spot are left out together. Hours in which all gauges read alike are not tested,
    since any model gets them right.

    Parameters
    ----------
    variogram
        The model to test.
    gauge_xy, rain_mm
        The gauges on the plane, shape (n_gauge, 2), and their readings, with NaN for none.
    """
    sites = Sites.of(gauge_xy)
    matrix = kriging_matrix(variogram, sites.xy)
    error, variance = np.full((2, len(rain_mm), len(sites)), np.nan)
    scale = spatial_variance(rain_mm)
    rain_mm = np.where((scale == 0)[:, None], np.nan, rain_mm)
    at_site = np.array([sites.mean(row) for row in rain_mm])
    for present, hours in hours_by_pattern(at_site):
        if present.sum() > 1:
            rows = np.append(present, True)
            inverse = np.linalg.inv(matrix[np.ix_(rows, rows)])[:-1, :-1]
            cells = (hours[:, None], np.flatnonzero(present))
            error[cells] = -(at_site[cells] @ inverse) / inverse.diagonal()
            variance[cells] = -1 / inverse.diagonal()
    if variogram.scaled:
        variance *= scale[:, None]
    estimate = (at_site + error)[:, sites.of_gauge]
    return Errors(estimate - rain_mm, variance[:, sites.of_gauge])


def held_out(
    variogram: Variogram, gauge_xy: Floats, rain_mm: Floats, other_xy: Floats, other_mm: Floats
) -> Errors:
    """Predict other gauges' readings (n_hour, n_other), which took no part in the fit.

    Parameters
    ----------
    variogram, gauge_xy, rain_mm
        As for ``leave_one_out``: the model, and the gauges that predict.
    other_xy, other_mm
        The gauges to predict, shape (n_other, 2), and their readings in the same hours.
    """
    sites = Sites.of(gauge_xy)
    matrix = kriging_matrix(variogram, sites.xy)
    targets = bordered(variogram.between(sites.xy, other_xy))
    estimate, variance = np.full((2, *other_mm.shape), np.nan)
    at_site = np.array([sites.mean(row) for row in rain_mm])
    for present, hours in hours_by_pattern(at_site):
        rows = np.append(present, True)
        solution = np.linalg.solve(matrix[np.ix_(rows, rows)], targets[rows])
        estimate[hours] = at_site[np.ix_(hours, present)] @ solution[:-1]
        variance[hours] = (solution * targets[rows]).sum(axis=0)
    if variogram.scaled:
        variance *= spatial_variance(rain_mm)[:, None]
    return Errors(estimate - other_mm, variance)


def _mean(values: Floats) -> float:
    return float(values.mean()) if values.size else np.nan
