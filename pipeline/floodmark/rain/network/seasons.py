"""The variogram in time of a gauge's monthly totals, and its seasonal model."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from scipy.optimize import nnls

from floodmark.arrays import Floats, Ints
from floodmark.rain.curves import curve_of
from floodmark.rain.hours import Clock, to_hours
from floodmark.rain.readings import DAY_S, HOUR_S, Readings, Status

RANGE_MONTHS = 3
FEWEST_MONTHS = 30
SHORTEST_MAX_LAG = RANGE_MONTHS + 12  # The cosine is fitted to one whole cycle at least.
LEAST_COVER = 0.9
_LONGEST_DEFAULT_LAG = 60
_MONTH_LONG_S = 28 * DAY_S


@dataclass(frozen=True)
class SeasonalModel:
    """Spherical up to three months; beyond, ``level + amplitude cos(π t / 6 − phase)``.

    >>> SeasonalModel(100, 130, 230, 30, np.pi).at(np.array([0, 3, 6, 12])).round().tolist()
    [0.0, 230.0, 260.0, 200.0]
    """

    nugget_mm2: float
    sill_mm2: float
    level_mm2: float
    amplitude_mm2: float
    phase_rad: float

    def at(self, lag_months: Floats | Ints) -> Floats:
        near = self.nugget_mm2 + self.sill_mm2 * _rise(lag_months)
        far = self.level_mm2 + self.amplitude_mm2 * np.cos(np.pi * lag_months / 6 - self.phase_rad)
        return np.where(lag_months > RANGE_MONTHS, far, np.where(lag_months > 0, near, 0.0))


@dataclass(frozen=True, eq=False)
class TimeVariogram:
    """Half the mean squared difference of totals that are a number of months apart."""

    month_count: int
    lag_months: Ints
    gamma_mm2: Floats
    pair_count: Ints
    model: SeasonalModel


def monthly_totals(readings: Readings) -> tuple[Floats, int]:
    """Return totals (n_month, n_gauge), NaN if unknown, and how many were scaled up for a gap.

    A month is made of readings of one duration, whichever covers most of it, and needs nine
    tenths. A total of a day or more belongs to the month of its date.
    """
    readings = _with_even_steps(readings)
    used = readings.take((readings.status == Status.OK) & (readings.duration_s > 0))
    if not len(used):
        return np.empty((0, len(readings.labels))), 0
    times, of_reading = np.unique(used.at_s, return_inverse=True)
    offsets = [datetime.fromtimestamp(at, used.zone or UTC).utcoffset() for at in times.tolist()]
    ahead_s = np.array([offset.total_seconds() if offset else 0 for offset in offsets], np.int64)
    local_s = used.at_s + ahead_s[of_reading] - (used.duration_s < DAY_S)
    month = local_s.astype("datetime64[s]").astype("datetime64[M]")
    edges = np.arange(month.min(), month.max() + 2)
    month_s = np.diff(edges.astype("datetime64[s]")).astype(np.int64)[:, None]
    shape = len(month_s), len(used.labels)
    cell = (month - edges[0]).astype(np.int64) * shape[1] + used.gauge
    total_mm, cover = np.zeros(shape), np.zeros(shape)
    for duration_s in np.unique(used.duration_s).tolist():
        these = used.duration_s == duration_s
        count, summed = (
            np.bincount(cell[these], weights, total_mm.size).reshape(shape)
            for weights in (None, used.reported_mm[these])
        )
        share = count if duration_s >= _MONTH_LONG_S else count * duration_s / month_s
        better = np.minimum(share, 1) >= np.minimum(cover, 1)
        total_mm[better], cover[better] = summed[better], share[better]
    known = cover >= LEAST_COVER
    scaled_up = known & (cover < 1 - 1 / 500)  # An hour lost to summer time is no gap.
    return total_mm / np.where(known, cover, np.nan), int(scaled_up.sum())


def _with_even_steps(readings: Readings) -> Readings:
    """Turn tips and changing intervals into hours, as no one duration holds all of their rain."""
    short_s = readings.duration_s[readings.duration_s <= HOUR_S]
    if (
        readings.zone is None
        or len(short_s) < len(readings)
        or (short_s.all() and not np.ptp(short_s))
    ):
        return readings
    hours = to_hours(readings, Clock.of(readings, is_whole=True))
    hour, gauge = np.nonzero(~np.isnan(hours.rain_mm))
    duration_s, status = np.full(len(hour), HOUR_S), np.full(len(hour), Status.OK)
    rain_mm = hours.rain_mm[hour, gauge]
    return Readings(hours.labels, gauge, hours.at_s[hour], duration_s, rain_mm, status, hours.zone)


def time_variogram(total_mm: Floats, max_lag: int | None = None) -> TimeVariogram | None:
    """Fit the seasonal model to one gauge's consecutive months, weighting lags by their pairs.

    Lags run to half the record, or five years at most. None if there are too few months, or too
    many gaps, to fit both parts of the model.
    """
    known = np.flatnonzero(~np.isnan(total_mm))
    if len(known) < FEWEST_MONTHS:
        return None
    total_mm = total_mm[known[0] : known[-1] + 1]
    last = max_lag or min(len(total_mm) // 2, _LONGEST_DEFAULT_LAG)
    lags = np.arange(1, min(last + 1, len(total_mm)))
    squares = [np.square(total_mm[lag:] - total_mm[:-lag]) for lag in lags]
    pairs = np.array([np.count_nonzero(~np.isnan(one)) for one in squares])
    sums = np.array([np.nansum(one) for one in squares])
    lags, gamma, pairs = lags[pairs > 0], sums[pairs > 0] / (2 * pairs[pairs > 0]), pairs[pairs > 0]
    near = lags <= RANGE_MONTHS
    if near.sum() < 2 or len(np.unique(lags[~near] % 12)) < 6:
        return None
    angle, ones, weight = np.pi * lags / 6, np.ones(len(lags)), np.sqrt(pairs)
    rising = np.column_stack([ones, _rise(lags)]) * weight[:, None]
    waving = np.column_stack([ones, np.cos(angle), np.sin(angle)]) * weight[:, None]
    nugget, sill = nnls(rising[near], (gamma * weight)[near])[0].tolist()
    level, cos, sin = np.linalg.lstsq(waving[~near], (gamma * weight)[~near])[0].tolist()
    phase_rad = float(np.arctan2(sin, cos) % (2 * np.pi))
    model = SeasonalModel(nugget, sill, level, float(np.hypot(cos, sin)), phase_rad)
    return TimeVariogram(len(known), lags, gamma, pairs, model)


def _rise(lag_months: Floats | Ints) -> Floats:
    return curve_of("spherical").value(np.asarray(lag_months / RANGE_MONTHS, np.float64))
