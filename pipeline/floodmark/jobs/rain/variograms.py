"""``floodmark rain variogram`` and ``validate``: fitting a model, and testing one."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.geometry.plane import Plane
from floodmark.jobs.load import checked_name
from floodmark.jobs.rain.observed import observe, open_hours
from floodmark.jobs.rain.study import (
    Study,
    leave_out,
    on_plane,
    open_gauges,
    open_variogram,
    session_for,
)
from floodmark.jobs.session import Session
from floodmark.notes import collect_notes, note
from floodmark.options import Length, Source
from floodmark.rain.autofit import Fit, fit_variogram
from floodmark.rain.curves import Model
from floodmark.rain.empirical import Bins, Pairs
from floodmark.rain.fitting import BLEND
from floodmark.rain.gauges import Gauges
from floodmark.rain.hours import Hours
from floodmark.rain.options import Anisotropy, RainOptions
from floodmark.rain.validation import Scores, held_out, leave_one_out
from floodmark.rain.variogram import MODELS, Variogram
from floodmark.store.rain.gauges import store_variogram
from floodmark.store.sets.datasets import give_name
from floodmark.text import counted, suggestion
from floodmark.units import parse_length

_MOST_NESTED = 3
_DIRECTIONS = 4


@dataclass(frozen=True, kw_only=True)
class FitChoices:
    """The flags of ``rain variogram``. What is None is chosen automatically."""

    model: str | None = None
    anisotropy: Anisotropy | None = None
    directions: int | None = None
    bin_width: Length | None = None
    max_distance: Length | None = None


@dataclass(frozen=True)
class Fitted:
    fit: Fit
    bins: Bins
    """The empirical variogram to show."""
    scores: Scores
    """Leave-one-out, over every hour."""


@dataclass(frozen=True)
class Validation:
    variogram: Variogram
    scores: Scores
    gauges: Gauges
    by_gauge: Sequence[Scores]


@dataclass(frozen=True)
class _Sample:
    gauges: Gauges
    plane: Plane
    hours: Hours

    @property
    def xy(self) -> Floats:
        return on_plane(self.gauges, self.plane)


def fitted_study(session: Session, study: Study, hours: Hours) -> Study:
    """Give a study the model that fits its readings best, and say which that is."""
    return study.with_variogram(
        session, _announced(fit_variogram(study.gauge_xy, hours.rain_mm)), "fitted"
    )


def fit_readings(
    readings: Source,
    gauges: Source,
    choices: FitChoices,
    options: RainOptions,
    *,
    name: str | None = None,
    plot: Path | None = None,
) -> Fitted:
    """Fit a variogram, and store it under ``name`` if one is given.

    Parameters
    ----------
    readings, gauges, options
        The rain, where it was measured, and how to read both.
    choices
        The model and the bins.
    name, plot
        What to store the model as, and where to draw it.
    """
    models, directions = _models(choices.model), choices.directions
    if choices.anisotropy not in (None, *get_args(Anisotropy)):
        hint = suggestion(str(choices.anisotropy), get_args(Anisotropy))
        raise InputError(f"--anisotropy cannot be {choices.anisotropy!r}. {hint}")
    if directions is not None and not 1 <= directions <= 18:
        raise InputError(f"--directions cannot be {directions}. Give 1 to 18.")
    name = None if name is None else checked_name(name, Path(readings))
    if name and options.get("no_store"):
        raise InputError("--name stores the variogram, which --no-store forbids. Drop one of them.")
    width_m, max_m = (
        None if length is None else parse_length(length, flag, allow_zero=False)
        for length, flag in (
            (choices.bin_width, "--bin-width"),
            (choices.max_distance, "--max-distance"),
        )
    )
    with collect_notes(), session_for(options) as session:
        sample = _sample(session, readings, gauges, options)
        xy, rain_mm = sample.xy, sample.hours.rain_mm
        fit = fit_variogram(
            xy,
            rain_mm,
            models=models,
            blends=_is_blend(choices.model),
            anisotropy=choices.anisotropy,
            # Two directions cannot fix an ellipse.
            directions=directions if directions and directions > 2 else _DIRECTIONS,
            width_m=width_m,
            max_m=max_m,
        )
        model, bins = fit.best.variogram, fit.best.bins
        if directions is not None:
            bins = Pairs.of(xy, rain_mm, scaled=model.scaled).binned(directions, width_m, max_m)
        if session.stores:
            model_id = store_variogram(session.connection, model, "fitted")
            if name:
                give_name(session.connection, model_id, name)
        if plot:
            from floodmark.render.plots.charts import plot_variogram

            plot_variogram(plot, model, bins)
    return Fitted(fit, bins, leave_one_out(model, xy, rain_mm).scores())


def validate_variogram(
    readings: Source,
    gauges: Source,
    variogram: Source | None,
    options: RainOptions,
    *,
    against: Source | None = None,
    against_gauges: Source | None = None,
    form: str | None = None,
) -> Validation:
    """Predict each gauge from the others, or else the readings in ``against`` from them all.

    Parameters
    ----------
    readings, gauges, options
        The rain, where it was measured, and how to read both.
    variogram, form
        The model to test. With none, one is fitted, in the ``form`` that ``--model`` names.
    against, against_gauges
        Readings that take no part in the fit, and their gauges if those are in another file.
    """
    models = _models(form)
    if form is not None and variogram is not None:
        raise InputError("--model fits a variogram, and --variogram gives one. Drop one of them.")
    with collect_notes(), session_for(options) as session:
        model = open_variogram(session, variogram)
        tested = sample = _sample(session, readings, gauges, options)
        if against is not None:
            others = options.copy()
            others.pop("without", None)
            tested = _sample(session, against, against_gauges or against, others)
    xy, hours = sample.xy, sample.hours
    model = model or _announced(
        fit_variogram(xy, hours.rain_mm, models=models, blends=_is_blend(form))
    )
    if against is None:
        errors = leave_one_out(model, xy, hours.rain_mm)
    else:
        _, ours, theirs = np.intersect1d(hours.at_s, tested.hours.at_s, return_indices=True)
        if tested.plane.ground != sample.plane.ground or len(ours) == 0:
            raise InputError(
                f"{against} and {readings} have no time, or no CRS, in common. "
                "Give --against readings of the same period and place."
            )
        other_xy = on_plane(tested.gauges, sample.plane)
        errors = held_out(model, xy, hours.rain_mm[ours], other_xy, tested.hours.rain_mm[theirs])
    if (scores := errors.scores()).count == 0:
        raise InputError(
            f"{readings} gives nothing to validate: at no time did two gauges apart read different "
            "amounts. Give a wetter record."
        )
    by_gauge = [errors.scores(gauge) for gauge in range(len(tested.gauges))]
    return Validation(model, scores, tested.gauges, by_gauge)


def _sample(session: Session, readings: Source, gauges: Source, options: RainOptions) -> _Sample:
    listed = open_gauges(session, gauges, options)
    used = leave_out(listed, options)
    hours, plane = (
        open_hours(session, readings, options)[0],
        Plane.around(used.crs.ground, used.x, used.y),
    )
    seen = observe(hours, listed, used, on_plane(used, plane), str(readings), options)
    return _Sample(used, plane, seen.hours)


def _announced(fit: Fit) -> Variogram:
    sample = counted(fit.gauge_count, "gauge")
    if fit.best.variogram.scaled:
        sample += f" in {counted(fit.hour_count, 'wet hour')}"
    note(
        f"With no --variogram, one was fitted to {sample}: {fit.best.variogram.describe()}. "
        "`floodmark rain variogram` shows the fit, and saves it."
    )
    return fit.best.variogram


def _is_blend(text: str | None) -> bool:
    return (text or "").strip().lower() == BLEND


def _models(text: str | None) -> tuple[Model, ...] | None:
    if text is None or text == "auto" or _is_blend(text):
        return None
    known = {str(model): model for model in MODELS}
    names = [name.strip().lower() for name in text.split("+")]
    for name in names:
        if name == BLEND:
            raise InputError("--model blend already holds every model, and cannot be nested.")
        if name not in known:
            raise InputError(f"--model cannot be {name!r}. {suggestion(name, [*MODELS, BLEND])}")
    if len(names) > _MOST_NESTED:
        raise InputError(f"--model can nest at most {_MOST_NESTED} structures. Give fewer.")
    return tuple(known[name] for name in names)
