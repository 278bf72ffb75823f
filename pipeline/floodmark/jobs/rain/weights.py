"""``floodmark rain weights``: each gauge's weight in each basin."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np

from floodmark.arrays import Bools
from floodmark.errors import InputError
from floodmark.formats.overwrites import guarded
from floodmark.jobs.rain.observed import observe, open_hours
from floodmark.jobs.rain.study import checked, open_study, session_for, silent_gauges
from floodmark.jobs.rain.weighing import METHODS, Averaging, method_named
from floodmark.notes import collect_notes, note, progress
from floodmark.options import Source
from floodmark.rain.options import RainMethod, RainOptions
from floodmark.rain.outages import all_patterns
from floodmark.text import comma_list

_MOST_ROWS = 1_000_000
_MOST_MAPS = 12


class BasinWeights(NamedTuple):
    """The weights of the reporting gauges, by id, for one basin and method."""

    basin: str
    method: RainMethod
    weights: Mapping[str, float]
    variance: float | None
    """The error variance, in the variogram's units. None without a variogram."""
    without: Sequence[str]
    """The gauges that are silent."""


@dataclass(frozen=True)
class RainWeights:
    """Rows in order of basin, method, and number of silent gauges."""

    basins: Sequence[BasinWeights]
    gauge_names: Mapping[str, str | None]
    """Every gauge that takes part, by id."""
    notes: Sequence[str]


@guarded
def rain_weights(
    *,
    gauges: Source,
    basins: Source,
    method: str | Sequence[str] = "thiessen",
    variogram: Source | None = None,
    readings: Source | None = None,
    all_outages: bool = False,
    plot: Path | str | None = None,
    **keywords: Unpack[RainOptions],
) -> RainWeights:
    """Weigh gauges by one method, several, or ``"all"``; with ``all_outages``, for every outage.

    With a ``variogram``, or ``readings`` to fit one to, every method has an error variance.

    Parameters
    ----------
    gauges, basins
        Files, or the names of sets that were loaded earlier.
    method
        ``thiessen``, ``kriging``, ``two-axis``, ``height-balance`` or ``mean``; a list; or ``all``.
    variogram, readings
        A model, as a file or a name; or the rain to fit one to. Kriging needs one of them.
    all_outages
        Give a row for every set of gauges that may be reporting.
    plot
        Where to draw the weights: a ``.png``, ``.svg``, ``.pdf`` or ``.jpg`` file.
    **keywords
        The other flags of ``floodmark rain weights``, with ``_`` for ``-``.

    Returns
    -------
    RainWeights
        A row for each basin, method and set of silent gauges.
    """
    options = checked(keywords)
    with collect_notes() as notes, session_for(options) as session:
        methods = _methods(method, variogram is not None or readings is not None, options)
        study = open_study(session, gauges, basins, variogram, options)
        if variogram is None and readings is not None:
            from floodmark.jobs.rain.variograms import fitted_study

            hours, _ = open_hours(session, readings, options)
            seen = observe(
                hours, study.listed, study.gauges, study.gauge_xy, str(readings), options
            )
            study = fitted_study(session, study, seen.hours)
        count = len(study.gauges)
        patterns = all_patterns(count) if all_outages else np.ones((1, count), bool)
        if (size := len(patterns) * len(study.basins) * len(methods)) > _MOST_ROWS:
            raise InputError(
                f"--all-outages would write {size:,} rows, and the limit is {_MOST_ROWS:,}. "
                "Give fewer basins or methods, or fewer gauges with --within or --without."
            )
        left_out = study.listed.take(silent_gauges(study.listed, options)).ids
        ways = [Averaging.of(session, study, one, options) for one in methods]
        rows = [row for way in ways for row in _rows(way, patterns, left_out)]
        place = {label: i for i, label in enumerate(study.basin_labels)}
        rows.sort(key=lambda row: place[row.basin])
        if plot:
            _draw(Path(plot), ways, rows[:: len(patterns)])
    return RainWeights(rows, dict(zip(study.gauges.ids, study.gauges.names, strict=True)), notes)


def _methods(given: str | Sequence[str], has_model: bool, options: RainOptions) -> list[RainMethod]:
    names = comma_list(given) or ["thiessen"]
    if names != ["all"]:
        methods = list(dict.fromkeys(map(method_named, names)))
        if "kriging" in methods and not has_model:
            raise InputError("--method kriging needs --variogram, or --readings to fit one to.")
        return methods
    lacking = {} if has_model else {"kriging": "--variogram"}
    lacking |= {} if "terrain" in options else {"height-balance": "--terrain"}
    for name, flag in lacking.items():
        note(f"Left out {name}, which needs {flag}.")
    return [method for method in METHODS if method not in (*lacking, "isohyetal")]


def _rows(way: Averaging, patterns: Bools, left_out: Sequence[str]) -> Iterator[BasinWeights]:
    ids, solve = way.study.gauges.ids, way.solver(list(patterns))
    with progress("Solving outage patterns", len(patterns)) as advance:
        for reporting in patterns:
            weights, variances = solve(reporting)
            silent = [*left_out, *compress(ids, ~reporting)]
            for label, row, variance in zip(
                way.study.basin_labels, weights.tolist(), variances.tolist(), strict=True
            ):
                by_id = dict(compress(zip(ids, row, strict=True), reporting))
                known = None if math.isnan(variance) else variance
                yield BasinWeights(label, way.method, by_id, known, silent)
            advance(1)


def _draw(path: Path, ways: Sequence[Averaging], rows: Sequence[BasinWeights]) -> None:
    from floodmark.render.plots.maps import WeightPanel, plot_weights

    study = ways[0].study
    weighers = {way.method: way.catchment.weigher(way.method) for way in ways}
    shapes = dict(zip(study.basin_labels, study.basin_shapes, strict=True))
    if len(rows) > _MOST_MAPS:
        note(f"{path} shows the first {_MOST_MAPS} of {len(rows)} maps.")
    panels = [
        WeightPanel(
            f"{row.basin}: {row.method}"
            + ("" if row.variance is None else f", error variance {row.variance:.4g}"),
            shapes[row.basin],
            weighers[row.method],
            np.array(list(row.weights.values())),
        )
        for row in rows[:_MOST_MAPS]
    ]
    plot_weights(path, panels, study.gauge_xy, study.gauges.labels)
