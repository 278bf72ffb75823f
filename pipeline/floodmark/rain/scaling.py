"""Each hour's spatial variance, which scales one climatological variogram to every hour."""

import numpy as np

from floodmark.arrays import Floats


def spatial_variance(rain_mm: Floats) -> Floats:
    """Return s², the population variance of each row's readings above zero.

    It scales the climatological variogram: γ(k, h) = s²(k) γ*(h) in hour k. Source: Wang and Lee,
    *Study on the Optimal Estimation of Typhoon Hourly Areal Mean Rainfall*.

    Where s² is zero or undefined, the result is 0 if all gauges read alike, and else NaN: one
    wet gauge among dry ones says nothing of the spread, but the error is surely not zero.

    >>> spatial_variance(np.array([[1, 3, 0], [0, 0, np.nan], [0, 0, 5], [2, 2, 2]])).tolist()
    [1.0, 0.0, nan, 0.0]
    """
    wet = np.where(rain_mm > 0, rain_mm, np.nan)
    variance = np.where(_span(rain_mm) == 0, 0.0, np.nan)
    varied = _span(wet) > 0
    variance[varied] = np.nanvar(wet[varied], axis=1)
    return variance


def _span(values: Floats) -> Floats:
    # Rounded, since 0.1 + 0.2 from ten-minute readings is the same rain as 0.3.
    span: Floats = (np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)).round(9)
    return span
