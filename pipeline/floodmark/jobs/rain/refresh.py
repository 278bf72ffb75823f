"""Bringing a stored series up to date with the readings of its record."""

from dataclasses import replace

import numpy as np
from psycopg import Connection

from floodmark.arrays import Ints
from floodmark.errors import InputError
from floodmark.jobs.rain.observed import for_gauges, labels_of
from floodmark.jobs.rain.suspects import by_gauge, note_suspects, weighed
from floodmark.jobs.rain.weighing import Averaging
from floodmark.notes import note
from floodmark.rain.hours import Hours, to_hours
from floodmark.rain.readings import HOUR_S, LONGEST_GAP_S
from floodmark.rain.suspects import Suspect, find_suspects, without_left_out
from floodmark.store.rain import records, series
from floodmark.store.rain.records import Record
from floodmark.store.rain.series import Series
from floodmark.store.rain.suspects import fetch_suspects, still_stuck, write_suspects

# A load looks this far each way for stuck gauges, or less far where that would be slow.
_CONTEXT_HOURS, _LEAST_CONTEXT_HOURS, _MOST_CONTEXT_READINGS = 30 * 24, 48, 200_000
_SETTLING_S = 12 * HOUR_S  # At the start of that time, too little is seen to judge a gauge afresh.
_REACH_HOURS = 2  # how far from its time a reading that is out of step with the hours can count


def compute_all(
    connection: Connection, record: Record, target: Series, averaging: Averaging
) -> None:
    """Fill a new series from every reading of its record."""
    hours = to_hours(records.fetch_readings(connection, record), record.clock)
    own = _own_hours(hours, record, averaging)
    suspects = find_suspects(own, averaging.study.gauge_xy, drops=target.drops_suspects)
    note_suspects(by_gauge(suspects, own.labels, record.zone))
    _write(connection, target, averaging, hours, own, suspects)


def refresh(connection: Connection, record: Record, stale: Series, touched: Ints | None) -> None:
    """Recompute the hours that new readings bear on, or with no ``touched`` hours, them all."""
    try:
        averaging = Averaging.stored(connection, stale.weighing_id)
        if touched is None:
            compute_all(connection, record, stale, averaging)
        else:
            _refresh(connection, record, stale, averaging, touched)
    except InputError as error:
        # A terrain file that has gone must not keep the readings out, nor leave old rain standing.
        series.delete_series(connection, stale)
        note(f"The series {stale.name} cannot be kept up to date, and was dropped. {error}")


def _refresh(
    connection: Connection, record: Record, stale: Series, averaging: Averaging, touched: Ints
) -> None:
    """Write the touched hours, those that readings jumped over, and those whose suspects change.

    A gauge is known to be stuck only some hours after it sticks, and then those hours change too.
    """
    clock, reach_s = record.clock, _REACH_HOURS * HOUR_S
    context_s = _context_hours(connection, record) * HOUR_S
    first_s, last_s = int(touched[0]) - context_s, int(touched[-1]) + context_s
    readings = records.fetch_between(connection, record, first_s - reach_s, last_s + reach_s)
    span = int(touched[0]) - LONGEST_GAP_S, int(touched[-1]) + LONGEST_GAP_S
    stored = series.stored_hours(connection, stale, *span)
    spoken_s = to_hours(readings, clock).at_s
    at_s = clock.filled(np.union1d(stored, spoken_s[_from_nearest(spoken_s, touched) <= reach_s]))
    hours = to_hours(readings, clock, at_s)
    own = _own_hours(hours, record, averaging)

    old = [one.suspect for one in fetch_suspects(connection, stale, first_s, last_s)]
    suspects = find_suspects(
        own.take((at_s >= first_s) & (at_s <= last_s)),
        averaging.study.gauge_xy,
        drops=stale.drops_suspects,
        missed_mm=still_stuck(connection, stale, first_s),
    )
    # NaN equals nothing, so suspects are compared as they are written.
    before, now = ({str(one): one for one in found} for found in (old, suspects))
    changed = [(before | now)[key] for key in before.keys() ^ now.keys()]
    changed_s = [one.at_s for one in changed if one.at_s >= first_s + _SETTLING_S]
    is_near = _from_nearest(at_s, touched) <= reach_s * (not clock.keeps_step(readings))
    wanted = is_near | ~np.isin(at_s, stored) | np.isin(at_s, changed_s)
    wanted_s = set(at_s[wanted].tolist())
    news = {now[key].gauge for key in now.keys() - before.keys() if now[key].at_s in wanted_s}
    note_suspects(by_gauge([one for one in suspects if one.gauge in news], own.labels, record.zone))
    suspects = [one for one in suspects if one.at_s in wanted_s]
    _write(connection, stale, averaging, hours, own.take(wanted), suspects)


def _context_hours(connection: Connection, record: Record) -> int:
    habits = records.habits_of(connection, record).values()
    per_hour = sum(HOUR_S / (duration_s or HOUR_S) for duration_s, _ in habits)
    return int(
        np.clip(_MOST_CONTEXT_READINGS / (per_hour or 1), _LEAST_CONTEXT_HOURS, _CONTEXT_HOURS)
    )


def _from_nearest(at_s: Ints, others_s: Ints) -> Ints:
    """Return how far each time is from the nearest of some others, which are in order."""
    after = np.searchsorted(others_s, at_s).clip(max=len(others_s) - 1)
    gaps: Ints = np.minimum(*(np.abs(at_s - others_s[at]) for at in (after, (after - 1).clip(0))))
    return gaps


def _own_hours(hours: Hours, record: Record, averaging: Averaging) -> Hours:
    return for_gauges(hours, averaging.study.listed, averaging.study.gauges, record.name)


def _write(
    connection: Connection,
    target: Series,
    averaging: Averaging,
    as_read: Hours,
    own: Hours,
    suspects: list[Suspect],
) -> None:
    sound = replace(own, rain_mm=without_left_out(own, suspects))
    series.write_hours(connection, target, own.at_s, averaging.rain(sound.rain_mm))
    labels = labels_of(as_read, averaging.study.listed, averaging.study.gauges)
    write_suspects(connection, target, own.at_s, weighed(suspects, sound, averaging), labels)
