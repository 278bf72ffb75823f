"""Which scenarios a basin's rain has reached, and whether the others are surely not reached."""

from collections.abc import Sequence
from datetime import datetime
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from floodmark.jobs.scheduled.config_rain import Scenario
from floodmark.rain.readings import HOUR_S


class Spike(NamedTuple):
    """A lone spike at one gauge, and how much it adds to the basin's rain."""

    gauge_id: str
    rain_mm: float
    added_mm: float


class BasinHour(NamedTuple):
    """An hour whose rain is known for a basin."""

    observed_at: datetime
    rain_mm: float
    spread_mm: float
    """Its rain if totals of several hours, such as carried rain, fell evenly over those."""
    spikes: Sequence[Spike] = ()
    is_sure: bool = True
    """Whether enough gauges reported, or have neighbours that speak for them."""
    margin_mm: float = 0
    """What stuck or silent gauges may have had beyond the rain of those that stand in."""
    can_count: bool = True
    """Whether the neighbours of those gauges were dry, so that the hour can end an alert."""
    absent: Sequence[str] = ()
    """The ids of those gauges."""


class Reach(NamedTuple):
    scenario: Scenario
    rain_mm: float
    """The greatest total over the scenario's duration."""
    until: datetime
    spike: Spike | None = None
    """The spike that adds most, if the threshold is not reached without spikes."""


def assess(
    hours: Sequence[BasinHour], scenarios: Sequence[Scenario], since: datetime, hour: datetime
) -> tuple[list[Reach], bool]:
    """Test each total that ends between two hours against each threshold.

    The hours that are known can reach a threshold by themselves. To be sure that one is *not*
    reached takes every hour, from enough gauges: a silent one may be where the rain is. Where
    neighbours speak for a gauge, the total must fall short with its margin added.
    """
    end_count = int((hour - since).total_seconds() // HOUR_S) + 1
    count = end_count + max(scenario.hours for scenario in scenarios) - 1
    recent = [BasinHour(hour, 0, 0, is_sure=False)] * count  # the newest hour first
    for known in hours:
        ago = round((hour.timestamp() - known.observed_at.timestamp()) / HOUR_S)
        if 0 <= ago < count:
            recent[ago] = known
    reached, is_certain = [], True
    for scenario in scenarios:
        own = recent[: end_count + scenario.hours - 1]
        amounts_mm = [
            (one.rain_mm, one.spread_mm, one.margin_mm, sum(s.added_mm for s in one.spikes))
            for one in own
        ]
        known_mm, spread_mm, margin_mm, of_spikes_mm = (
            sliding_window_view(amounts_mm, scenario.hours, axis=0).sum(axis=2).T
        )
        totals_mm = np.maximum(known_mm, spread_mm).round(9)
        if totals_mm.max() < scenario.threshold:
            is_certain &= own[0].can_count and all(one.is_sure for one in own)
            is_certain &= bool((totals_mm + margin_mm).max() < scenario.threshold)
            continue
        ago, spike = int(totals_mm.argmax()), None
        if (totals_mm - of_spikes_mm).round(9).max() < scenario.threshold:
            within = chain.from_iterable(one.spikes for one in own[ago : ago + scenario.hours])
            spike = max(within, key=lambda one: one.added_mm)
        until = datetime.fromtimestamp(hour.timestamp() - HOUR_S * ago, hour.tzinfo)
        reached.append(Reach(scenario, float(totals_mm.max()), until, spike))
    return reached, is_certain
