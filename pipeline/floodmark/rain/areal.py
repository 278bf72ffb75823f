"""Basin rain for every hour of a record, from whichever gauges reported then."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.notes import progress
from floodmark.rain.isohyets import isohyetal_rain
from floodmark.rain.options import RainMethod
from floodmark.rain.outages import hours_by_pattern
from floodmark.rain.scaling import spatial_variance
from floodmark.rain.weights import Catchment

Solver: TypeAlias = Callable[[Bools], tuple[Floats, Floats]]
"""From an outage pattern to weights (n_basin, n_gauge) and their variances (n_basin,)."""

_ROUNDING_MM = 1e-9


@dataclass(frozen=True, eq=False)
class BasinRain:
    """Arrays of shape (n_hour, n_basin), but for ``gauge_count``. Unknown is NaN."""

    rain_mm: Floats
    variance_mm2: Floats
    floored: Bools
    """Negative kriging weights made the rain negative, and 0 was put in its place."""
    coverage: Floats
    """The share of the basin whose nearest gauge reported."""
    gauge_count: Ints


def solver_for(catchment: Catchment, method: RainMethod) -> Solver:
    """Return the function that solves one outage pattern."""
    weigher = catchment.weigher(method)

    def solve(reporting: Bools) -> tuple[Floats, Floats]:
        weights = weigher.weights(reporting)
        return weights, catchment.variance(weights)

    return solve


def basin_rain(
    rain_mm: Floats, catchment: Catchment, method: RainMethod, solve: Solver | None = None
) -> BasinRain:
    """Average readings (n_hour, n_gauge) over each basin. NaN is a gauge that did not report.

    Basin rain is Σ wᵢ pᵢ over the gauges that reported. Zero is a reading, and keeps its weight.

    Parameters
    ----------
    rain_mm
        The readings, in the order of the catchment's gauges.
    catchment, method
        The gauges and basins, and how to weigh them.
    solve
        Called once for each outage pattern. Pass one to draw on weights that were kept.
    """
    known = ~np.isnan(rain_mm)
    mean, variance = np.full((2, len(rain_mm), len(catchment.basins)), np.nan)
    if method == "isohyetal":
        mean = isohyetal_rain(rain_mm, catchment.gauge_xy, catchment.basins, catchment.variogram)
    else:
        solve = solve or solver_for(catchment, method)
        filled, patterns = np.where(known, rain_mm, 0), hours_by_pattern(rain_mm)
        with progress("Solving outage patterns", len(patterns)) as advance:
            for reporting, hours in patterns:
                weights, variance[hours] = solve(reporting)
                mean[hours] = filled[hours] @ weights.T
                advance(1)
        if catchment.variogram and catchment.variogram.scaled:
            variance *= spatial_variance(rain_mm)[:, None]
    return BasinRain(
        # Weights sum to 1 only to the last digit, and 350 mm must not fall short of 350.
        rain_mm=np.maximum(mean, 0).round(12),
        variance_mm2=variance,
        floored=mean < -_ROUNDING_MM,
        coverage=coverage_of(known, catchment),
        gauge_count=known.sum(axis=1),
    )


def coverage_of(known: Bools, catchment: Catchment) -> Floats:
    """Return, by hour and basin, the share whose nearest gauge is ``known`` (n_hour, n_gauge)."""
    thiessen = catchment.thiessen
    site_known = np.zeros((len(thiessen.sites), len(known)), bool)
    np.logical_or.at(site_known, thiessen.sites.of_gauge, known.T)
    coverage: Floats = (site_known[thiessen.sites.of_gauge].T @ catchment.shares.T).round(12)
    return coverage
