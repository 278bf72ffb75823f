"""Fitting one form of variogram to empirical bins, by weighted least squares.

The nugget and sills enter linearly, so for any trial of ranges and angles they come from one
non-negative least-squares solve. Only the few other parameters are searched for.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares, nnls

from floodmark.arrays import Floats
from floodmark.rain.curves import Model
from floodmark.rain.empirical import Bins
from floodmark.rain.options import Anisotropy
from floodmark.rain.variogram import Structure, Variogram

BLEND = "blend"

_TRIALS_PER_PARAMETER = 40
_STARTS = 3
_POWER_RANGE_M = 1000.0  # A power curve has no range of its own; its sill is γ at 1 km.
_EXPONENTS = (0.05, 1.9)
_LEAST_RATIO = 0.1
# With no nugget at all, a gaussian model swings wildly between close gauges.
_GAUSSIAN_NUGGET = 1e-3


@dataclass(frozen=True)
class Form:
    """What to fit: a nugget, plus one structure for each model, nested.

    ``geometric`` gives the structures one azimuth and one ratio of ranges. ``zonal`` leaves them
    isotropic, and adds a structure that varies only across an azimuth. ``mixed`` does both.
    """

    models: tuple[Model, ...]
    anisotropy: Anisotropy = "none"

    @property
    def label(self) -> str:
        suffix = "" if self.anisotropy == "none" else f", {self.anisotropy}"
        return ("+".join(self.models) or BLEND) + suffix

    @property
    def searched_count(self) -> int:
        return (
            len(self.models) + {"none": 0, "geometric": 2, "zonal": 2, "mixed": 3}[self.anisotropy]
        )

    def structures(self, trial: Sequence[float], bins: Bins) -> list[Structure]:
        """Turn a point of the unit cube into structures with a sill of 1."""
        values = list(trial)
        azimuth_deg = values.pop() * 180 % 180 if self.anisotropy != "none" else 0.0
        ratio = _LEAST_RATIO ** values.pop() if self.anisotropy in ("geometric", "mixed") else None
        parts = [_isotropic(model, values.pop(), bins) for model in self.models]
        if ratio is not None:
            parts = [
                replace(part, minor_range_m=(part.range_m or 0) * ratio, azimuth_deg=azimuth_deg)
                for part in parts
            ]
        if self.anisotropy in ("zonal", "mixed"):
            across = _isotropic(self.models[-1], values.pop(), bins)
            parts.append(
                replace(across, range_m=None, minor_range_m=across.range_m, azimuth_deg=azimuth_deg)
            )
        return parts


def fit_form(form: Form, bins: Bins, *, scaled: bool) -> Variogram:
    """Fit bins weighted by pairs over distance squared, as gstat does by default.

    This is weighted least squares: it minimises Σ Nⱼ (γⱼ − γ(hⱼ))² / hⱼ² over the bins, where bin j
    has Nⱼ pairs at a mean distance hⱼ. ``scaled`` says whether the bins are in units of each
    hour's spatial variance.
    """
    # Two gauges a few metres apart must not outweigh all the rest.
    weight = np.sqrt(bins.pair_count) / np.maximum(bins.distance_m, bins.width_m / 2)
    weight /= np.linalg.norm(weight * bins.gamma)
    dx, dy = bins.offsets

    def solve(trial: Floats) -> tuple[list[Structure], Floats, Floats]:
        parts = form.structures(trial.tolist(), bins)
        curves = [np.ones(len(bins)), *(part.curve.value(part.reduce(dx, dy)) for part in parts)]
        design = np.column_stack(curves) * weight[:, None]
        sills = nnls(design, bins.gamma * weight, maxiter=200)[0]
        return parts, sills, design @ sills - bins.gamma * weight

    def misfit(trial: Floats) -> Floats:
        return solve(trial)[2]

    size = form.searched_count
    trials = np.random.default_rng(0).random((_TRIALS_PER_PARAMETER * size, size))
    starts = trials[np.argsort([np.linalg.norm(misfit(trial)) for trial in trials])[:_STARTS]]
    low, high = np.zeros(size), np.ones(size)
    if form.anisotropy != "none":
        low[-1], high[-1] = -1, 2  # The azimuth wraps round.
    fits = [least_squares(misfit, start, bounds=(low, high), max_nfev=60) for start in starts]
    parts, sills, _ = solve(min(fits, key=lambda fit: fit.cost).x)
    fitted = [replace(part, sill=float(sill)) for part, sill in zip(parts, sills[1:], strict=True)]
    least = _GAUSSIAN_NUGGET * sum(part.sill for part in fitted if part.model == "gaussian")
    return Variogram(max(float(sills[0]), least), tuple(p for p in fitted if p.sill > 0), scaled)


def _isotropic(model: Model, share: float, bins: Bins) -> Structure:
    if model == "power":
        exponent = _EXPONENTS[0] + share * (_EXPONENTS[1] - _EXPONENTS[0])
        return Structure(model, 1.0, _POWER_RANGE_M, exponent=exponent)
    shortest_m, longest_m = bins.width_m / 2, 5 * float(bins.distance_m.max() + bins.width_m)
    return Structure(model, 1.0, shortest_m * (longest_m / shortest_m) ** share)
