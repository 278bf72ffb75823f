"""Resolving READINGS, a file or a loaded record, into hours with a column for each gauge."""

from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np

from floodmark.errors import InputError
from floodmark.formats.rain.readings import read_readings
from floodmark.formats.times import parse_time
from floodmark.jobs.session import Session
from floodmark.notes import note
from floodmark.options import Source
from floodmark.rain.gauges import Gauges
from floodmark.rain.hours import Clock, Hours, note_unused, to_hours
from floodmark.rain.options import RainOptions
from floodmark.store.rain.records import Record, fetch_readings, mirror_file, named_record
from floodmark.text import counted, listing, printable


def open_hours(
    session: Session, source: Source, options: RainOptions, *, keep: bool = False
) -> tuple[Hours, Record | None]:
    """Return the hours of the chosen period, and their record. ``keep`` stores a file as one.

    A file stands for itself alone: its record is named by its path, and never added to.
    """
    if record := stored_record(session, source):
        readings, clock = fetch_readings(session.connection, record), record.clock
    else:
        readings = read_readings(source, options)
        clock = Clock.of(readings, is_whole=True)
        note_unused(readings, clock, str(source))
        if keep and session.stores and readings.zone is not None:
            record = mirror_file(
                session.connection, printable(str(Path(source).resolve())), readings, clock
            )
    return _period(to_hours(readings, clock), str(source), options), record


def stored_record(session: Session, source: Source) -> Record | None:
    """Return the record that ``source`` names, or None if it is meant as a file."""
    is_name = isinstance(source, str) and "/" not in source and not Path(source).exists()
    return named_record(session.connection, str(source)) if is_name and session.stores else None


def for_gauges(hours: Hours, listed: Gauges, used: Gauges, origin: str) -> Hours:
    """Rearrange the columns to be the used gauges. One with no readings is all NaN."""
    found = listed.find(hours.labels)
    strangers = [label for label, at in zip(hours.labels, found, strict=True) if at < 0]
    if len(strangers) == len(found):
        raise InputError(
            f"{origin} has readings of {printable(listing(strangers, 4))}, but the gauges are "
            f"{printable(listing(listed.ids, 4))}. Give each gauge the same id or name in both, "
            "or choose the columns with --gauge-column and --id-column."
        )
    if strangers:
        note(
            f"{origin}: left out the readings of {counted(len(strangers), 'gauge')} that the list "
            f"of gauges lacks: {printable(listing(strangers, 4))}."
        )
    rain_mm = np.full((len(hours.at_s), len(listed)), np.nan)
    rain_mm[:, found[found >= 0]] = hours.rain_mm[:, found >= 0]
    return replace(hours, labels=used.ids, rain_mm=rain_mm[:, np.isin(listed.ids, used.ids)])


def note_silence(hours: Hours, origin: str) -> None:
    """Point out gauges that never reported, and those that seem blocked."""
    labels, known = np.array(hours.labels), ~np.isnan(hours.rain_mm)
    if (silent := ~known.any(axis=0)).any():
        note(
            f"{origin} has no complete reading of {counted(int(silent.sum()), 'gauge')}: "
            f"{printable(listing(labels[silent], 4))}."
        )
    wet = hours.rain_mm > 0
    widespread = wet.sum(axis=1) > 0.75 * known.sum(axis=1)
    if (blocked := (known[widespread].sum(axis=0) >= 3) & ~wet.any(axis=0)).any():
        note(
            f"{origin}: only zeros came from {printable(listing(labels[blocked], 4))}, even while "
            "most gauges were wet. They count; if a funnel is blocked, use --without."
        )


def moment(value: str | datetime, zone: tzinfo | None, flag: str) -> datetime:
    """Read a time given as an option. One with no zone is in that of the readings."""
    return parse_time(value if isinstance(value, str) else value.isoformat(), zone or UTC, flag)


def _period(hours: Hours, origin: str, options: RainOptions) -> Hours:
    if len(hours.at_s) == 0:
        raise InputError(
            f"{origin} has no reading that is a part of a clock hour. Check --duration."
        )
    kept = np.ones(len(hours.at_s), bool)
    if "since" in options:
        kept &= hours.at_s >= moment(options["since"], hours.zone, "--since").timestamp()
    if "until" in options:
        kept &= hours.at_s <= moment(options["until"], hours.zone, "--until").timestamp()
    if not kept.any():
        times = hours.times
        span = f"run from {times[0]} to {times[-1]}" if hours.zone else "have no times"
        raise InputError(f"The readings of {origin} {span}. Change --since or --until.")
    return hours.take(kept)
