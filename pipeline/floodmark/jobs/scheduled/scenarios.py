"""Which scenarios a basin's rain has reached, and whether the others are surely not reached."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from floodmark.jobs.rain.areal import RainRow
from floodmark.jobs.scheduled.config_rain import Scenario
from floodmark.rain.readings import HOUR_S


class Reach(NamedTuple):
    scenario: Scenario
    rain_mm: float
    """The greatest total over the scenario's duration."""
    until: datetime


def assess(
    rows: Sequence[RainRow],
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
    for row in rows:
        if row.observed_at and row.rain_mm is not None:
            ago = round((hour.timestamp() - row.observed_at.timestamp()) / HOUR_S)
            if 0 <= ago < count:
                rain_mm[ago], is_sure[ago] = row.rain_mm, row.coverage >= min_coverage - 1e-9
    reached, is_certain = [], True
    for scenario in scenarios:
        span = end_count + scenario.hours - 1
        totals_mm = sliding_window_view(rain_mm[:span], scenario.hours).sum(axis=1).round(9)
        if totals_mm.max() >= scenario.threshold:
            until_s = hour.timestamp() - HOUR_S * int(totals_mm.argmax())
            until = datetime.fromtimestamp(until_s, hour.tzinfo)
            reached.append(Reach(scenario, float(totals_mm.max()), until))
        else:
            is_certain &= bool(is_sure[:span].all())
    return reached, is_certain
