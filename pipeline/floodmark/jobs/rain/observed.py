"""Resolving READINGS, a file or a loaded record, into hours with a column for each gauge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.rain.readings import read_readings
from floodmark.formats.tables.numbers import normalise
from floodmark.formats.times import parse_time
from floodmark.jobs.rain.suspects import by_gauge, note_suspects
from floodmark.jobs.session import Session
from floodmark.notes import note
from floodmark.options import Source
from floodmark.rain.account import note_unused
from floodmark.rain.gauges import Gauges
from floodmark.rain.hours import Clock, Hours, to_hours
from floodmark.rain.options import RainOptions
from floodmark.rain.readings import left_out
from floodmark.rain.suspects import Suspect, find_suspects, without_left_out
from floodmark.store.rain.records import Record, fetch_readings, mirror_file, named_record
from floodmark.text import counted, listing, printable


@dataclass(frozen=True)
class Observed:
    """The chosen period of a record, with a column for each gauge that is used."""

    hours: Hours
    """Without the suspect readings that are left out."""
    suspects: list[Suspect]


def open_hours(
    session: Session, source: Source, options: RainOptions, *, keep: bool = False
) -> tuple[Hours, Record | None]:
    """Return all the hours of a file or a record, and the record. ``keep`` stores a file as one.

    A file stands for itself alone: its record is named by its path, and never added to.
    """
    if record := stored_record(session, source):
        readings, clock = fetch_readings(session.connection, record), record.clock
    else:
        readings = read_readings(source, options)
        clock = Clock.of(readings, is_whole=True)
        if keep and session.stores and readings.zone is not None:
            record = mirror_file(
                session.connection, printable(str(Path(source).resolve())), readings, clock
            )
    note_unused(readings, clock, str(source))
    hours = to_hours(readings, clock)
    if len(hours.at_s) == 0:
        raise InputError(
            f"{source} has no reading that is a part of a clock hour. Check --duration."
        )
    return hours, record


def observe(
    hours: Hours, listed: Gauges, used: Gauges, xy: Floats, origin: str, options: RainOptions
) -> Observed:
    """Match hours to their gauges, find the suspect ones, and cut out the chosen period.

    Gauges are judged by the whole record, so that ``--since`` does not hide that one is stuck.

    Parameters
    ----------
    hours, origin
        What ``open_hours`` gave, and its file or record.
    listed, used, xy
        Every gauge of the set, those that take part, and where those are on the plane.
    options
        Of these, ``suspect``, ``since`` and ``until`` count.
    """
    hours = for_gauges(hours, listed, used, origin)
    suspects = find_suspects(hours, xy, drops=options.get("suspect") != "keep")
    hours = _period(hours, origin, options)
    suspects = [one for one in suspects if hours.at_s[0] <= one.at_s <= hours.at_s[-1]]
    note_suspects(by_gauge(suspects, used.ids, hours.zone))
    return Observed(replace(hours, rain_mm=without_left_out(hours, suspects)), suspects)


def stored_record(session: Session, source: Source) -> Record | None:
    """Return the record that ``source`` names, or None if it is meant as a file."""
    is_name = isinstance(source, str) and "/" not in source and not Path(source).exists()
    return named_record(session.connection, str(source)) if is_name and session.stores else None


def for_gauges(hours: Hours, listed: Gauges, used: Gauges, origin: str) -> Hours:
    """Rearrange the columns to be the used gauges. One with no readings is all NaN."""
    found = _matched(hours.labels, listed)
    strangers = [label for label, at in zip(hours.labels, found, strict=True) if at < 0]
    if len(strangers) == len(found):
        remedy = "choose the columns with --gauge-column and --id-column"
        if len(strangers) == 1:
            remedy = "say which gauge it is with --gauge"
        raise InputError(
            f"{origin} has readings of {printable(listing(strangers, 4))}, but the gauges are "
            f"{printable(listing(listed.ids, 4))}. Give each gauge the same id or name in both, "
            f"or {remedy}."
        )
    if strangers:
        note(
            f"{origin}: {left_out(hours.rain_mm[:, found < 0])}, the readings of "
            f"{counted(len(strangers), 'gauge')} that the list of gauges lacks: "
            f"{printable(listing(strangers, 4))}."
        )
    return columns_for(hours, listed, used)


def columns_for(hours: Hours, listed: Gauges, used: Gauges) -> Hours:
    """Like ``for_gauges``, but pass over unlisted gauges without a word."""
    found = _matched(hours.labels, listed)
    rain_mm = np.full((len(hours.at_s), len(listed)), np.nan)
    for column in np.flatnonzero(found >= 0).tolist():
        own_mm = hours.rain_mm[:, column]
        np.copyto(rain_mm[:, found[column]], own_mm, where=~np.isnan(own_mm))
    return replace(hours, labels=used.ids, rain_mm=rain_mm[:, np.isin(listed.ids, used.ids)])


def labels_of(hours: Hours, listed: Gauges, used: Gauges) -> list[str]:
    """Return what the readings call each used gauge."""
    found = zip(_matched(hours.labels, listed).tolist(), hours.labels, strict=True)
    label = {listed.ids[at]: text for at, text in found if at >= 0}
    return [label.get(id_, id_) for id_ in used.ids]


def _matched(labels: Sequence[str], listed: Gauges) -> Ints:
    """Find each label's gauge. Files of one record may spell a gauge in another case or width."""
    found = listed.find(labels)
    spellings = [normalise(label).casefold() for label in labels]
    for at in np.flatnonzero(found < 0).tolist():
        alike = {found[i] for i, text in enumerate(spellings) if text == spellings[at]} - {-1}
        found[at] = alike.pop() if len(alike) == 1 else -1
    return found


def note_silence(observed: Observed, origin: str) -> None:
    """Point out gauges that never reported, and blocked ones too lonely to be found suspect."""
    hours = observed.hours
    labels, known = np.array(hours.labels), ~np.isnan(hours.rain_mm)
    unsuspected = ~np.isin(np.arange(len(labels)), [one.gauge for one in observed.suspects])
    if (silent := ~known.any(axis=0) & unsuspected).any():
        note(
            f"{origin} has no complete reading of {counted(int(silent.sum()), 'gauge')}: "
            f"{printable(listing(labels[silent], 4))}."
        )
    wet = hours.rain_mm > 0
    widespread = wet.sum(axis=1) > 0.75 * known.sum(axis=1)
    if (blocked := (known[widespread].sum(axis=0) >= 3) & ~wet.any(axis=0) & unsuspected).any():
        note(
            f"{origin}: only zeros came from {printable(listing(labels[blocked], 4))}, even while "
            "most gauges were wet. They count; if a funnel is blocked, use --without."
        )


def moment(value: str | datetime, zone: tzinfo | None, flag: str) -> datetime:
    """Read a time given as an option. One with no zone is in that of the readings."""
    return parse_time(value if isinstance(value, str) else value.isoformat(), zone or UTC, flag)


def _period(hours: Hours, origin: str, options: RainOptions) -> Hours:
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
