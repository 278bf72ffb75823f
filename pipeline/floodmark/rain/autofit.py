"""Choosing a variogram: fit several forms, and keep the one that predicts the gauges best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.rain.curves import Model
from floodmark.rain.empirical import Bins, Pairs
from floodmark.rain.fitting import Form, fit_form
from floodmark.rain.options import Anisotropy
from floodmark.rain.scaling import spatial_variance
from floodmark.rain.validation import Errors, leave_one_out
from floodmark.rain.variogram import MODELS, Variogram
from floodmark.text import counted

_LEAST_BINS = 3
_GAUGES_FOR_ANISOTROPY = 30
_MOST_TEST_HOURS = 200
_TEST_BUDGET = 2e9  # An hour's test costs about the cube of the number of gauges.


class CannotFitError(InputError):
    """The readings do not determine a variogram."""


@dataclass(frozen=True, eq=False)
class Candidate:
    form: Form
    """For a blend, which has every form in it, one with no models."""
    variogram: Variogram
    bins: Bins
    errors: Errors

    @property
    def rmse_mm(self) -> float:
        return self.errors.scores().rmse_mm


@dataclass(frozen=True, eq=False)
class Fit:
    best: Candidate
    candidates: Sequence[Candidate]
    hour_count: int
    gauge_count: int


def fit_variogram(
    gauge_xy: Floats,
    rain_mm: Floats,
    *,
    models: tuple[Model, ...] | None = None,
    blends: bool = False,
    anisotropy: Anisotropy | None = None,
    directions: int = 4,
    width_m: float | None = None,
    max_m: float | None = None,
) -> Fit:
    """Fit readings of shape (n_hour, n_gauge): a scaled model to a record, one in mm² to a field.

    Each form is fitted by weighted least squares, and the one with the least leave-one-out error
    is kept.

    Parameters
    ----------
    gauge_xy, rain_mm
        The gauges on the plane, shape (n_gauge, 2), and their readings, with NaN for none.
    models
        The structures to nest. By default, each of the four models is tried by itself.
    blends
        Give the mean of all the forms that were fitted, in place of the best.
    anisotropy
        By default a geometric one is tried for 30 gauges or more, and kept only if it wins by more
        than a standard error.
    directions, width_m, max_m
        The bins: how many sectors an anisotropic form has, their width, and how far they reach.
    """
    rain_mm = rain_mm[~np.isnan(rain_mm).all(axis=1)]
    scaled = len(rain_mm) > 1
    scale = spatial_variance(rain_mm)
    rain_mm = rain_mm[scale > 0 if scaled else scale != 0]
    pairs = Pairs.of(gauge_xy, rain_mm, scaled=scaled)
    if not pairs.half_squares.any():
        raise CannotFitError(
            "No variogram can be fitted, because at no time did two gauges apart read different "
            f"amounts{' above zero' if scaled else ''}. Give a wetter record, or a --variogram."
        )
    kinds: list[Anisotropy] = [anisotropy or "none"]
    if anisotropy is None and pairs.gauge_count >= _GAUGES_FOR_ANISOTROPY:
        kinds.append("geometric")
    tests = _test_hours(rain_mm)
    candidates = []
    for kind in kinds:
        bins = pairs.binned(1 if kind == "none" else directions, width_m, max_m)
        for form in [Form(nest, kind) for nest in ([models] if models else zip(MODELS))]:
            if len(bins) >= max(_LEAST_BINS, form.searched_count + 2) and bins.gamma.any():
                model = fit_form(form, bins, scaled=scaled)
                candidates.append(
                    Candidate(form, model, bins, leave_one_out(model, gauge_xy, tests))
                )
    if not candidates:
        raise CannotFitError(
            f"No variogram can be fitted to {counted(pairs.gauge_count, 'gauge')} with readings, "
            f"whose distances fill {counted(len(bins), 'bin')}. Give more gauges, a smaller "
            "--bin-width, a simpler --model, or a --variogram."
        )
    best = _choose(candidates)
    if blends:
        model = blend([candidate.variogram for candidate in candidates])
        errors = leave_one_out(model, gauge_xy, tests)
        best = Candidate(Form(()), model, candidates[-1].bins, errors)
        candidates.append(best)
    return Fit(best, candidates, len(rain_mm), pairs.gauge_count)


def blend(variograms: Sequence[Variogram]) -> Variogram:
    """Return the plain mean of some variograms, γ(h) = Σ γₖ(h) / n, which is a nested variogram.

    Which fitted model predicts best is partly chance, and their mean is steadier than any one.
    """
    share = 1 / len(variograms)
    structures = [
        replace(part, sill=part.sill * share) for one in variograms for part in one.structures
    ]
    nugget = share * sum(one.nugget for one in variograms)
    return Variogram(nugget, tuple(structures), variograms[0].scaled)


def _test_hours(rain_mm: Floats) -> Floats:
    most = int(np.clip(_TEST_BUDGET / rain_mm.shape[1] ** 3, 4, _MOST_TEST_HOURS))
    return rain_mm[:: -(-len(rain_mm) // most)]


def _choose(candidates: Sequence[Candidate]) -> Candidate:
    ranked = sorted(candidates, key=lambda candidate: candidate.rmse_mm)
    best = ranked[0]
    plain = next((c for c in ranked if c.form.anisotropy == "none"), best)
    # One gauge's errors are alike from hour to hour, so the gauge is the unit of the sample.
    gain = plain.errors.error_mm**2 - best.errors.error_mm**2
    by_gauge = np.nansum(gain, axis=0)[~np.isnan(gain).all(axis=0)]
    return best if by_gauge.mean() > by_gauge.std() / np.sqrt(len(by_gauge)) else plain
