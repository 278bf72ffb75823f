"""One forecast in several files: which files belong together, and reading them as one flood."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.floods import partition_of
from floodmark.jobs.scheduled.config import Config
from floodmark.jobs.scheduled.inbox import Arrival
from floodmark.jobs.scheduled.intake import Intake
from floodmark.jobs.session import Session
from floodmark.jobs.warn.scene import Scene, read_forecast
from floodmark.notes import note
from floodmark.warning.flood import Flood

_SAME_MOMENT = timedelta(seconds=2)
"""Files that wait together and were written this close are parts of one forecast."""


def name_forecasts(intakes: Sequence[Intake]) -> dict[str, str]:
    """Return, by path, a name for the forecast that each waiting file is of.

    A time in a file's name says which forecast it is of. Any other time needs the path too, as
    some models date all their runs alike. A folder that grows keeps the time of its oldest file.
    """
    names, begun_ns, loose = {}, dict[str, int](), []
    for intake in intakes:
        identity, seconds = intake.identity, f"{intake.identity.forecast_at.timestamp():.0f}"
        if identity.time_source == "name":
            names[identity.path] = seconds
            continue
        family = _family(intake)
        if identity.time_source == "modified":
            seconds = str(begun_ns.setdefault(family, intake.arrival.begun_ns))
        names[identity.path] = f"{seconds} {family}"
        if not intake.fault and not intake.arrival.path.is_dir():
            loose.append(identity)
    loose.sort(key=lambda identity: (identity.forecast_at, identity.written_at))
    for first, second in pairwise(loose):
        is_alike = first.time_source == second.time_source and (
            first.time_source == "modified" or first.forecast_at == second.forecast_at
        )
        if is_alike and second.written_at - first.written_at <= _SAME_MOMENT:
            names[second.path] = names[first.path]
    return names


def still_there(config: Config, names: Iterable[str]) -> list[Arrival]:
    return [arrival for name in names if (arrival := Arrival.of(config.file(name), name))]


def read_parts(
    session: Session, config: Config, parts: list[Arrival]
) -> tuple[Flood, Scene, list[Arrival]]:
    """Read the files of one forecast together; or the first alone, if they cannot be."""
    if len(parts) > 1:
        paths = sorted(part.path for part in parts)
        try:
            return *read_forecast(session, paths, config.landmarks, config.options), parts
        except InputError as error:
            note(
                f"The files of one forecast cannot be read together, so each is read alone: {error}"
            )
    return *read_forecast(session, parts[0].path, config.landmarks, config.options), parts[:1]


def _family(intake: Intake) -> str:
    """Return a file's path; for a partition of a parallel run, with its number masked."""
    path = Path(intake.identity.path)
    with suppress(InputError):
        if not intake.fault and (partition := partition_of(intake.arrival.path)):
            path = path.with_name(partition.family)
    return str(path)
