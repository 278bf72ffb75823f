"""The four variogram curves, with the integrals that average them over a polygon.

Each curve ``g`` has a sill of 1 and takes ``h``, distance over range. ``over_ray`` is the
integral of ``g(t h) t``, and ``over_pair`` that of ``g(t h) t (1 - t)``, for t from 0 to 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial
from typing import Literal, TypeAlias

import numpy as np

from floodmark.arrays import Floats

Model: TypeAlias = Literal["spherical", "exponential", "gaussian", "power"]
Formula: TypeAlias = Callable[[Floats], Floats]

# Below this the closed forms subtract nearly equal numbers, and a series takes over.
_SMALL = 0.1
_TERMS = 9


@dataclass(frozen=True)
class Curve:
    value: Formula
    over_ray: Formula
    over_pair: Formula


def curve_of(model: Model, exponent: float | None = None) -> Curve:
    """Return a model's curve. Only ``power`` has an exponent.

    >>> curve_of("spherical").value(np.array([0, 0.5, 1, 2])).tolist()
    [0.0, 0.6875, 1.0, 1.0]
    """
    if model != "power":
        return _BOUNDED[model]
    p = 1.0 if exponent is None else exponent
    return Curve(lambda h: h**p, lambda h: h**p / (p + 2), lambda h: h**p / ((p + 2) * (p + 3)))


def _spherical(h: Floats) -> Floats:
    near = np.minimum(h, 1.0)
    return near * (1.5 - 0.5 * near * near)


def _spherical_over_ray(h: Floats) -> Floats:
    near, far = np.minimum(h, 1.0), np.maximum(h, 1.0)
    mean: Floats = near * (0.5 - 0.1 * near * near) + (0.1 - 0.1 / (far * far))
    return mean


def _spherical_over_pair(h: Floats) -> Floats:
    near, inverse = np.minimum(h, 1.0), 1 / np.maximum(h, 1.0)
    beyond = (1 - inverse * inverse) / 10 - (1 - inverse * inverse * inverse) / 24
    mean: Floats = near * (1 / 8 - near * near / 60) + beyond
    return mean


def _with_series(closed: Formula, power: int, *, pair: bool) -> Formula:
    """Guard an integral of ``1 - exp(-h**power)`` by integrating its series term by term."""
    series = [0.0] + [
        (-1) ** (k + 1) / (factorial(k) * (k * power + 2) * (k * power + 3 if pair else 1))
        for k in range(1, _TERMS)
    ]

    def formula(h: Floats) -> Floats:
        result = closed(np.maximum(h, _SMALL))
        small = h < _SMALL
        result[small] = np.polyval(series[::-1], h[small] ** power)
        return result

    return formula


def _exponential_over_ray(h: Floats) -> Floats:
    return 0.5 - (1 - (1 + h) * np.exp(-h)) / (h * h)


def _exponential_over_pair(h: Floats) -> Floats:
    return 1 / 6 - (h - 2 + (h + 2) * np.exp(-h)) / (h * h * h)


def _gaussian_over_ray(h: Floats) -> Floats:
    return 0.5 + np.expm1(-h * h) / (2 * h * h)


def _gaussian_over_pair(h: Floats) -> Floats:
    from scipy.special import erf

    result: Floats = 1 / 6 - 0.5 / (h * h) + np.sqrt(np.pi) * erf(h) / (4 * h * h * h)
    return result


_BOUNDED: dict[Model, Curve] = {
    "spherical": Curve(_spherical, _spherical_over_ray, _spherical_over_pair),
    "exponential": Curve(
        lambda h: -np.expm1(-h),
        _with_series(_exponential_over_ray, 1, pair=False),
        _with_series(_exponential_over_pair, 1, pair=True),
    ),
    "gaussian": Curve(
        lambda h: -np.expm1(-h * h),
        _with_series(_gaussian_over_ray, 2, pair=False),
        _with_series(_gaussian_over_pair, 2, pair=True),
    ),
}
