"""``floodmark rain areal``: each basin's rain, hour by hour."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.overwrites import guarded
from floodmark.jobs.rain.observed import labels_of, note_silence, observe, open_hours
from floodmark.jobs.rain.study import Study, checked, open_study, session_for
from floodmark.jobs.rain.suspects import SuspectGauge, by_gauge, weighed
from floodmark.jobs.rain.weighing import Averaging, method_named
from floodmark.jobs.session import Session
from floodmark.notes import collect_notes, note
from floodmark.options import Source
from floodmark.rain.areal import BasinRain
from floodmark.rain.hours import Hours, require_apart
from floodmark.rain.options import RainMethod, RainOptions
from floodmark.store.rain.series import ensure_series, write_hours
from floodmark.store.rain.suspects import WeighedSuspect, write_suspects
from floodmark.text import counted, listing, printable

_MOST_HYETOGRAPHS = 8


class RainRow(NamedTuple):
    """One basin's rain in the hour that ends at ``observed_at``. Unknown is None."""

    basin: str
    observed_at: datetime | None
    rain_mm: float | None
    variance_mm2: float | None
    gauge_count: int
    coverage: float
    """The share of the basin whose nearest gauge reported."""
    floored: bool
    """Negative kriging weights made the rain negative, and 0 stands in its place."""


@dataclass(frozen=True)
class ArealRain:
    """Rows in order of basin, then of time."""

    method: RainMethod
    variogram: dict[str, object] | None
    """The model that was given or fitted, as ``--variogram`` reads it."""
    rows: Sequence[RainRow]
    notes: Sequence[str]
    suspects: Sequence[SuspectGauge] = ()
    """Gauges that seem stuck, or that have a lone spike."""


@guarded
def areal_rain(
    readings: Source,
    *,
    gauges: Source,
    basins: Source,
    method: RainMethod = "thiessen",
    variogram: Source | None = None,
    plot: Path | str | None = None,
    isohyets: Path | str | None = None,
    **keywords: Unpack[RainOptions],
) -> ArealRain:
    """Average gauge readings over each basin, for every hour, from the gauges that reported then.

    Parameters
    ----------
    readings
        A table, NetCDF series of stations, Taiwan's feed, or the name of a loaded record.
    gauges, basins
        Files, or the names of sets that were loaded earlier.
    method
        ``thiessen``, ``kriging``, ``two-axis``, ``height-balance``, ``isohyetal`` or ``mean``.
    variogram
        A model, as a file or a name. Kriging with none fits one to the readings.
    plot
        Where to draw the hyetographs; for the isohyetal method or a single time, the isohyets.
    isohyets
        Where to draw the map of the period's total.
    **keywords
        The other flags of ``floodmark rain areal``, with ``_`` for ``-``.

    Returns
    -------
    ArealRain
        A row for each basin and hour, the notes, and the suspect gauges.
    """
    options, method = checked(keywords), method_named(method)
    with collect_notes() as notes, session_for(options) as session:
        # The record is locked before any set is stored, as in a load, so the two cannot deadlock.
        as_read, record = open_hours(session, readings, options, keep=True)
        study = open_study(session, gauges, basins, variogram, options)
        seen = observe(as_read, study.listed, study.gauges, study.gauge_xy, str(readings), options)
        hours = seen.hours
        require_apart(hours, str(readings))
        note_silence(seen, str(readings))
        if method == "kriging" and study.variogram is None:
            study = _with_fit(session, study, hours)
        averaging = Averaging.of(session, study, method, options)
        rain, suspects = averaging.rain(hours.rain_mm), weighed(seen.suspects, hours, averaging)
        _note_gaps(rain, study)
        if record is not None:
            connection, drops = session.connection, options.get("suspect") != "keep"
            name = printable(f"{record.name} {Path(basins).stem} {method}")
            series, _ = ensure_series(connection, name, record, averaging.weighing_id, drops=drops)
            write_hours(connection, series, hours.at_s, rain)
            labels = labels_of(as_read, study.listed, study.gauges)
            write_suspects(connection, series, hours.at_s, suspects, labels)
        if plot and (len(hours.at_s) == 1 or (method == "isohyetal" and not isohyets)):
            _draw_isohyets(Path(plot), study, hours)
        elif plot:
            _draw_hyetographs(Path(plot), averaging, hours, rain, suspects)
        if isohyets:
            _draw_isohyets(Path(isohyets), study, hours)
    model = study.variogram.to_dict() if study.variogram else None
    summaries = by_gauge(seen.suspects, study.gauges.ids, hours.zone)
    return ArealRain(method, model, _rows(study, hours, rain), notes, summaries)


def _with_fit(session: Session, study: Study, hours: Hours) -> Study:
    from floodmark.jobs.rain.variograms import fitted_study
    from floodmark.rain.autofit import CannotFitError

    try:
        return fitted_study(session, study, hours)
    except CannotFitError as error:
        note(
            f"{error} Meanwhile a linear one gives the weights, and the error variance is unknown."
        )
        return study


def _note_gaps(rain: BasinRain, study: Study) -> None:
    if empty := int((rain.gauge_count == 0).sum()):
        note(f"No gauge reported in {counted(empty, 'hour')}, whose rain is unknown, not zero.")
    if rain.floored.any():
        basins = np.array(study.basin_labels)[rain.floored.any(axis=0)]
        note(
            f"Negative kriging weights made the rain of {printable(listing(basins))} negative in "
            f"{counted(int(rain.floored.any(axis=1).sum()), 'hour')}. It is given as 0, and "
            "marked as floored."
        )


def _rows(study: Study, hours: Hours, rain: BasinRain) -> list[RainRow]:
    def known(values: Floats) -> list[float | None]:
        return [None if value != value else value for value in values.tolist()]

    times, counts = hours.times, rain.gauge_count.tolist()
    return [
        RainRow(label, *values)
        for basin, label in enumerate(study.basin_labels)
        for values in zip(
            times,
            known(rain.rain_mm[:, basin]),
            known(rain.variance_mm2[:, basin]),
            counts,
            rain.coverage[:, basin].tolist(),
            rain.floored[:, basin].tolist(),
            strict=True,
        )
    ]


def _draw_hyetographs(
    path: Path,
    averaging: Averaging,
    hours: Hours,
    rain: BasinRain,
    suspects: Sequence[WeighedSuspect],
) -> None:
    from floodmark.render.plots.charts import plot_hyetographs

    study, method, shares = averaging.study, averaging.method, averaging.catchment.shares
    totals_mm = np.nansum(rain.rain_mm, axis=0)
    wettest = np.sort(np.argsort(-totals_mm)[:_MOST_HYETOGRAPHS]).tolist()
    if len(wettest) < len(totals_mm):
        note(f"{path} shows the {len(wettest)} wettest of the {len(totals_mm)} basins.")
    amount = "at least " if np.isnan(rain.rain_mm).any() else ""
    titles = {
        b: f"{study.basin_labels[b]}: {amount}{totals_mm[b]:,.1f} mm, {method}" for b in wettest
    }
    marks = {
        b: [one.suspect for one in suspects if shares[b, one.suspect.gauge] or one.added_mm[b]]
        for b in wettest
    }
    plot_hyetographs(path, titles, hours, rain, marks)


def _draw_isohyets(path: Path, study: Study, hours: Hours) -> None:
    from floodmark.render.plots.maps import plot_isohyets

    reported = ~np.isnan(hours.rain_mm).all(axis=1)
    totals_mm = hours.rain_mm[reported].sum(axis=0)
    if not reported.any() or np.isnan(totals_mm).all():
        raise InputError(
            f"{path}: no gauge reported throughout, so there are no totals to contour. "
            "Choose a shorter period with --since and --until."
        )
    first, last = hours.times[0], hours.times[-1]
    title = "Rain"
    if first and last:
        start = datetime.fromtimestamp(first.timestamp() - hours.clock.step_s, hours.zone)
        title = f"Rain from {start:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} ({hours.zone})"
    if not reported.all():
        title += f", less {counted(int((~reported).sum()), 'hour')} with no reading"
    xy, labels = study.gauge_xy, study.gauges.labels
    plot_isohyets(path, title, study.basin_shapes, xy, labels, totals_mm, study.variogram)
