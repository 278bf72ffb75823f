"""Accounting for rain: whatever a reading holds that is in no hour is named in a note."""

import numpy as np

from floodmark.arrays import Bools, Floats, Ints
from floodmark.notes import note
from floodmark.rain.clock import LONGEST_SHARED_S, Clock, Parts, parts_of
from floodmark.rain.readings import HOUR_S, Readings, duration_text, left_out, mm_text
from floodmark.text import counted, listing


def note_unused(readings: Readings, clock: Clock, origin: str, *, is_whole: bool = True) -> None:
    """Say how much rain is in no hour of the result, and why; and how much was moved in time.

    Parameters
    ----------
    readings, clock
        As for ``to_hours``.
    origin
        The file or record, for the notes.
    is_whole
        False for a file that is added to a record, where other files may complete its first hour
        and its last.
    """
    if readings.zone is None:
        return
    parts, stretched = parts_of(readings, clock), readings.with_carried_rain()
    unused = 1 - np.bincount(parts.entry, parts.share, len(readings)).round(9)
    unused_mm = np.nan_to_num(readings.rain_mm) * unused
    cell = _cells(readings, np.arange(len(readings)), clock.ends(readings.at_s))
    known = _cells(readings, parts.entry, parts.end_s)
    steps = duration_text(clock.step_s)

    def tell(which: Bools, why: str | None) -> None:
        entries = np.flatnonzero(which & (unused_mm > 0))
        if why and len(entries):
            note(
                f"{origin}: {left_out(unused_mm[entries])} in {counted(len(entries), 'reading')} "
                f"{why}: {readings.describe_some(entries)}."
            )
        unused_mm[entries] = 0

    tell(
        stretched.duration_s > readings.duration_s,
        "that also counted the hours before, which were carried forward, so that none of those "
        "hours is known by itself",
    )
    if clock.step_s == HOUR_S:
        unfit = readings.duration_s > LONGEST_SHARED_S
    else:
        unfit = readings.duration_s != clock.step_s
    durations = map(duration_text, np.unique(readings.duration_s[unfit & (unused_mm > 0)]).tolist())
    tell(unfit, f"of {listing(durations)}, which cannot be put into steps of {steps}")
    tell(_has_twin(readings, parts, is_whole=is_whole), None)
    # Only the part of a shared total that lies in an unknown hour is left.
    overlaps = np.isin(cell, known) & (unused == 1)
    tell(overlaps, "whose time overlaps that of other readings, which count instead")
    if not is_whole:
        tell(_at_either_end(readings, clock), None)
    tell(unused > 0, "of hours that are not wholly covered, and so stay unknown")
    _note_moved(readings, parts, origin)


def _cells(readings: Readings, entry: Ints, end_s: Ints) -> Ints:
    cells: Ints = end_s * len(readings.labels) + readings.gauge[entry]
    return cells


def _has_twin(readings: Readings, parts: Parts, *, is_whole: bool) -> Bools:
    """A feed gives the past hour beside the past ten minutes: it is the same rain twice."""
    cell = _cells(readings, np.arange(len(readings)), readings.at_s)
    if is_whole:
        return np.isin(cell, cell[parts.entry]) & ~np.isin(np.arange(len(cell)), parts.entry)
    _, of_cell, counts = np.unique(cell, return_inverse=True, return_counts=True)
    return np.asarray(counts[of_cell] > 1)


def _at_either_end(readings: Readings, clock: Clock) -> Bools:
    """Tell which readings reach into their gauge's first hour or its last."""
    first_s, last_s = clock.ends(readings.at_s - readings.duration_s + 1), clock.ends(readings.at_s)
    at_end = np.zeros(len(readings), bool)
    for _, own in readings.by_gauge(np.ones(len(readings), bool)):
        at_end[own] = (first_s[own] == first_s[own].min()) | (last_s[own] == last_s[own].max())
    return at_end


def _note_moved(readings: Readings, parts: Parts, origin: str) -> None:
    whole = parts.share == 1
    is_hourly = readings.duration_s[parts.entry] == HOUR_S
    moved_s = np.abs(parts.end_s - readings.at_s[parts.entry])[whole & is_hourly]
    if moved_s.any():
        note(
            f"{origin}: {counted(int(moved_s.astype(bool).sum()), 'hourly total')} ended between "
            f"two hours. Each counts in the nearest, at most {moved_s.max() / 60:.0f} minutes away."
        )
    shared_mm: Floats = (readings.reported_mm[parts.entry] * parts.share)[~whole]
    if shared_mm.any():
        note(
            f"{origin}: totals that span the end of an hour hold {mm_text(shared_mm.sum())}. Each "
            "is shared between its hours in proportion to time."
        )
