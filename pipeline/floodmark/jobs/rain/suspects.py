"""Suspect readings as people and the database are told of them."""

import math
from collections.abc import Sequence
from datetime import datetime, tzinfo
from itertools import groupby
from typing import NamedTuple

import numpy as np

from floodmark.jobs.rain.weighing import Averaging
from floodmark.notes import note
from floodmark.rain.hours import Hours
from floodmark.rain.readings import left_out, mm_text
from floodmark.rain.suspects import Reason, Suspect
from floodmark.store.rain.suspects import WeighedSuspect
from floodmark.text import counted, printable

_MOST_NOTES = 10


class SuspectGauge(NamedTuple):
    """One gauge's suspect readings for one reason, summed over the hours from first to last."""

    gauge_id: str
    reason: Reason
    first_at: datetime
    last_at: datetime
    hour_count: int
    rain_mm: float
    neighbours_mm: float | None
    """The median of its neighbours in those hours; for a spike, the wettest of them."""
    left_out: bool

    def sentence(self) -> str:
        """Say what is wrong with the gauge, and what was done about it."""
        when = f"the hour to {self.last_at:%Y-%m-%d %H:%M}"
        if self.hour_count > 1:
            when = (
                f"{counted(self.hour_count, 'hour')} from {self.first_at:%Y-%m-%d %H:%M} to "
                f"{self.last_at:%Y-%m-%d %H:%M}"
            )
        gauge, theirs = printable(self.gauge_id[:60]), mm_text(self.neighbours_mm or 0)
        if self.reason == "spike":
            return (
                f"Gauge {gauge} has a suspect lone spike: it read {mm_text(self.rain_mm)} in "
                f"{when}, and its wettest neighbour {theirs}. It still counts, as it may be a "
                "cloudburst."
            )
        if self.reason == "stuck_at_zero":
            fault = f"stuck at zero: it read nothing in {when}, while its neighbours had {theirs}"
        else:
            fault = f"stuck on a value: it repeated its last reading in {when}"
        if self.left_out:
            amount = mm_text(self.rain_mm) if self.rain_mm else "those zeros"
            done = f"Floodmark left out {amount}, and other gauges stand in (see --suspect)."
        elif self.neighbours_mm is None:
            done = "It still counts, as no sound gauge can stand in."
        else:
            done = "It still counts, because of --suspect keep."
        return f"Gauge {gauge} is suspect, and seems {fault}. {done}"


def by_gauge(
    suspects: Sequence[Suspect], ids: Sequence[str], zone: tzinfo | None
) -> list[SuspectGauge]:
    """Sum up suspect readings for each gauge and reason. ``ids`` names the gauges."""

    def key(suspect: Suspect) -> tuple[int, Reason, bool]:
        return suspect.gauge, suspect.reason, suspect.is_left_out

    summaries = []
    for (gauge, reason, is_left_out), group in groupby(sorted(suspects, key=key), key):
        own = sorted(group)
        theirs = [one.neighbours_mm for one in own if not math.isnan(one.neighbours_mm)]
        summaries.append(
            SuspectGauge(
                ids[gauge],
                reason,
                datetime.fromtimestamp(own[0].at_s, zone),
                datetime.fromtimestamp(own[-1].at_s, zone),
                len(own),
                round(math.fsum(one.rain_mm for one in own), 9),
                round(math.fsum(theirs), 9) if theirs else None,
                is_left_out,
            )
        )
    return summaries


def note_suspects(gauges: Sequence[SuspectGauge]) -> None:
    """Give each suspect gauge a note, those that are left out first."""
    ordered = sorted(gauges, key=lambda gauge: not gauge.left_out)
    for gauge in ordered[:_MOST_NOTES]:
        note(gauge.sentence())
    if rest := ordered[_MOST_NOTES:]:
        lost = left_out(np.array([gauge.rain_mm * gauge.left_out for gauge in rest]))
        note(
            f"{len(rest):,} more gauges are suspect, which {lost}. The JSON of `floodmark rain "
            "areal` and the view rain_suspects list them all."
        )


def weighed(
    suspects: Sequence[Suspect], hours: Hours, averaging: Averaging
) -> list[WeighedSuspect]:
    """Work out how each suspect reading bears on each basin. ``hours`` lacks those left out."""
    spikes = [suspect for suspect in suspects if suspect.reason == "spike"]
    added_mm = {}
    if spikes:
        with_mm = hours.rain_mm[np.searchsorted(hours.at_s, [spike.at_s for spike in spikes])]
        without_mm = with_mm.copy()
        without_mm[np.arange(len(spikes)), [spike.gauge for spike in spikes]] = np.nan
        difference = averaging.rain(with_mm).rain_mm - averaging.rain(without_mm).rain_mm
        added_mm = dict(zip(spikes, np.nan_to_num(difference).round(9).tolist(), strict=True))
    nothing = [0.0] * len(averaging.study.basin_labels)
    return [WeighedSuspect(suspect, added_mm.get(suspect, nothing)) for suspect in suspects]
