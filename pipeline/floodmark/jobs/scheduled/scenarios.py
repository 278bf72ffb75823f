"""Which scenarios a basin's rain has reached, and whether the others are surely not reached."""

from collections.abc import Sequence
from datetime import datetime
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from floodmark.jobs.rain.areal import RainRow
from floodmark.jobs.scheduled.config_rain import Scenario
from floodmark.rain.readings import HOUR_S
from floodmark.store.rain.suspects import WeighedSuspect


class Spike(NamedTuple):
    """A lone spike at one gauge, and how much it adds to the basin's rain."""

    gauge_id: str
    rain_mm: float
    added_mm: float


class BasinHour(NamedTuple):
    """An hour whose rain is known for a basin."""

    observed_at: datetime
    rain_mm: float
    sure_share: float
    """The share of the basin whose rain is known well enough to end an alert."""
    spikes: Sequence[Spike] = ()


class Reach(NamedTuple):
    scenario: Scenario
    rain_mm: float
    """The greatest total over the scenario's duration."""
    until: datetime
    spike: Spike | None = None
    """The spike that adds most, if the threshold is not reached without spikes."""


def basin_hours(
    rows: Sequence[RainRow],
    basin: int,
    suspects: Sequence[WeighedSuspect],
    gauge_ids: Sequence[str],
) -> list[BasinHour]:
    """Join the known rows of one basin to the suspect readings that bear on it.

    While a stuck gauge's neighbours are wet, nobody knows how much fell on it. Once they are dry
    it is taken to be dry too, or a gauge that stays dead would keep an alert open for ever.
    """
    by_hour: dict[float, list[WeighedSuspect]] = {}
    for one in suspects:
        by_hour.setdefault(one.suspect.at_s, []).append(one)
    hours = []
    for row in rows:
        if row.observed_at is None or row.rain_mm is None:
            continue
        own = by_hour.get(row.observed_at.timestamp(), [])
        stuck = [one for one in own if one.suspect.is_left_out and one.shares[basin] > 0]
        is_in_doubt = any(one.suspect.neighbours_mm > 0 for one in stuck)
        share = 0 if is_in_doubt else row.coverage + sum(one.shares[basin] for one in stuck)
        spikes = [
            Spike(gauge_ids[suspect.gauge], suspect.rain_mm, added_mm[basin])
            for suspect, _, added_mm in own
            if added_mm[basin] > 0
        ]
        hours.append(BasinHour(row.observed_at, row.rain_mm, share, spikes))
    return hours


def assess(
    hours: Sequence[BasinHour],
    scenarios: Sequence[Scenario],
    since: datetime,
    hour: datetime,
    min_coverage: float,
) -> tuple[list[Reach], bool]:
    """Test each total that ends between two hours against each threshold.

    The hours that are known can reach a threshold by themselves. To be sure that one is *not*
    reached takes every hour, from enough gauges: a silent one may be where the rain is.
    """
    end_count = int((hour - since).total_seconds() // HOUR_S) + 1
    count = end_count + max(scenario.hours for scenario in scenarios) - 1
    rain_mm, is_sure = np.zeros(count), np.zeros(count, bool)  # the newest hour first
    spikes: list[Sequence[Spike]] = [()] * count
    for known in hours:
        ago = round((hour.timestamp() - known.observed_at.timestamp()) / HOUR_S)
        if 0 <= ago < count:
            rain_mm[ago], is_sure[ago] = known.rain_mm, known.sure_share >= min_coverage - 1e-9
            spikes[ago] = known.spikes
    plain_mm = rain_mm - [sum(spike.added_mm for spike in own) for own in spikes]
    reached, is_certain = [], True
    for scenario in scenarios:
        span = end_count + scenario.hours - 1
        totals_mm, plain_totals_mm = (
            sliding_window_view(mm[:span], scenario.hours).sum(axis=1).round(9)
            for mm in (rain_mm, plain_mm)
        )
        if totals_mm.max() < scenario.threshold:
            is_certain &= bool(is_sure[:span].all())
            continue
        ago, spike = int(totals_mm.argmax()), None
        if plain_totals_mm.max() < scenario.threshold:
            within = chain.from_iterable(spikes[ago : ago + scenario.hours])
            spike = max(within, key=lambda one: one.added_mm)
        until = datetime.fromtimestamp(hour.timestamp() - HOUR_S * ago, hour.tzinfo)
        reached.append(Reach(scenario, float(totals_mm.max()), until, spike))
    return reached, is_certain
