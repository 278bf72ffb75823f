"""``floodmark network time-variogram``: how each gauge's monthly totals vary with the season."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from floodmark.errors import InputError
from floodmark.formats.network.months import read_months
from floodmark.formats.rain.readings import read_readings
from floodmark.jobs.rain.observed import stored_record
from floodmark.jobs.rain.study import session_for
from floodmark.notes import collect_notes, note
from floodmark.options import Source
from floodmark.rain.network import seasons
from floodmark.rain.network.seasons import TimeVariogram
from floodmark.rain.options import RainOptions
from floodmark.rain.readings import Readings
from floodmark.store.rain.records import fetch_readings
from floodmark.text import comma_list, counted, listing, printable, suggestion

_MOST_PANELS = 12


def time_variograms(
    source: Source,
    options: RainOptions,
    *,
    only: str | Sequence[str] = (),
    max_lag: int | None = None,
    plot: Path | None = None,
) -> list[tuple[str, TimeVariogram]]:
    """Fit every gauge that has enough months, or ``only`` some."""
    if max_lag is not None and max_lag < seasons.SHORTEST_MAX_LAG:
        raise InputError(
            f"--max-lag cannot be {max_lag}. Give {seasons.SHORTEST_MAX_LAG} months or more, so "
            "that the cosine is fitted to a whole year."
        )
    readings = _open(source, options)
    labels = list(dict.fromkeys(comma_list(only))) or list(readings.labels)
    for label in labels:
        if label not in readings.labels:
            hint = printable(suggestion(label, readings.labels))
            raise InputError(f"--gauge names {label!r}, of which {source} has no readings. {hint}")
    chosen = [readings.labels.index(label) for label in labels]
    total_mm, scaled_up = seasons.monthly_totals(readings.take(np.isin(readings.gauge, chosen)))
    tried = {readings.labels[i]: seasons.time_variogram(total_mm[:, i], max_lag) for i in chosen}
    fits = [(label, fit) for label, fit in tried.items() if fit]
    need = f"{seasons.FEWEST_MONTHS} monthly totals, some of them in a row"
    if not fits:
        most = int((~np.isnan(total_mm)).sum(axis=0).max())
        raise InputError(
            f"The best gauge of {source} has {counted(most, 'whole month')}, and the seasonal "
            f"model needs {need}. Give a longer record."
        )
    if short := [label for label, fit in tried.items() if not fit]:
        note(f"Left out {printable(listing(short))}: the seasonal model needs {need}.")
    if scaled_up:
        note(
            f"{source}: scaled up {counted(scaled_up, 'monthly total')} with gaps of up to "
            f"{1 - seasons.LEAST_COVER:.0%}. Months with more missing are left out."
        )
    if plot:
        from floodmark.render.plots.network import plot_time_variograms

        if len(fits) > _MOST_PANELS:
            note(f"{plot} shows the first {_MOST_PANELS} of {len(fits)}. Choose with --gauge.")
        plot_time_variograms(plot, fits[:_MOST_PANELS])
    return fits


def _open(source: Source, options: RainOptions) -> Readings:
    with collect_notes(), session_for(options) as session:
        if record := stored_record(session, source):
            return fetch_readings(session.connection, record)
        return read_months(Path(source), options) or read_readings(source, options)
