"""``floodmark replay``: many model results, one run each, kept apart from current results."""

import os
import pickle
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Unpack

from floodmark.arrays import fingerprint
from floodmark.errors import DatabaseError, FloodmarkError, InputError
from floodmark.formats.floods import FloodOptions
from floodmark.formats.where import Where
from floodmark.jobs.cluster.client import Cluster, KillerTaskError, join_cluster
from floodmark.jobs.scheduled.inbox import Arrival
from floodmark.jobs.session import Session
from floodmark.jobs.warn.run import run_in
from floodmark.jobs.warn.scene import Scene, read_forecast
from floodmark.jobs.warn.settings import Settings, given_options
from floodmark.notes import collect_notes, logger, note, progress
from floodmark.options import FEATURE_KINDS, Source, WarnOptions
from floodmark.store.connection import explained
from floodmark.store.runs import replays
from floodmark.store.worker_access import Ticket
from floodmark.text import masked, printable
from floodmark.warning.flood import Flood

# netCDF and HDF5 are not safe between threads, and a worker may have several.
_one_at_a_time = threading.Lock()
# These are in every stored identity, in this order. Any other setting counts only when it differs
# from its default, so that adding one makes no replay look new.
_FIRST_SETTINGS = (
    *("method", "engine", "min_depth_m", "radius_m", "merge_m", "detour", "rank_by", "lang"),
    *("digest", "top", "is_for_alerts"),
)


@dataclass(kw_only=True)
class ReplayedFile:
    """What became of one model result."""

    file: str
    status: Literal["stored", "already stored", "bad input", "failed"]
    run_id: int | None = None
    started_at: datetime | None = None
    warning_count: int | None = None
    wet_area_m2: float | None = None
    max_depth_m: float | None = None
    error: str | None = None
    flooded_count: int | None = None
    close_count: int | None = None


def replay(
    floods: Iterable[Source],
    landmarks: Source,
    *,
    scheduler: str | None = None,
    **options: Unpack[WarnOptions],
) -> list[ReplayedFile]:
    """Store one run for each model result, unless it has one, and report on each in order.

    A file that cannot be used is reported, not raised. Replayed runs raise no alert and are never
    the latest.

    Parameters
    ----------
    floods
        Model results, in any format that Floodmark reads.
    landmarks
        A file, or the name of a set loaded earlier.
    scheduler
        The address of a Dask scheduler, whose workers then share the files.
    **options
        The flags of ``floodmark replay``, such as ``radius="500m"``.
    """
    given = given_options(options, WarnOptions)
    if given.get("no_store") or "top" in given:
        raise InputError("A replay stores whole runs. Leave out no_store and top.")
    Settings.of(given)
    FloodOptions.from_keywords(given, Where.parse(given.get("where", ())))
    files = [str(floods)] if isinstance(floods, str | Path) else [str(file) for file in floods]
    paths = [Path(file).absolute() for file in files]
    database = given.pop("database", None)
    results = {}
    with collect_notes(), ExitStack() as stack:
        cluster = None if scheduler is None else stack.enter_context(join_cluster(scheduler))
        session = stack.enter_context(Session(database))
        task = _Task.of(session, landmarks, given)
        session.connection.commit()
        answers = _spread(cluster, session, task, paths) if cluster else _here(session, task, paths)
        with progress("Replaying", len(paths)) as advance:
            for at, result in answers:
                results[at] = replace(result, file=files[at])
                if result.error:
                    logger.error(result.error)
                advance(1)
    return [results[at] for at in range(len(files))]


@dataclass(frozen=True)
class _Task:
    """What all files share, in terms that mean the same in any folder and environment."""

    landmarks: Source
    options: WarnOptions

    @classmethod
    def of(cls, session: Session, landmarks: Source, options: WarnOptions) -> "_Task":
        """Refuse here what would otherwise be reported for every file."""
        given: dict[str, Any] = {**options, "landmarks": landmarks}
        for key in ("landmarks", "mesh", *FEATURE_KINDS):
            if key in given and session.stored(key, given[key]) is None:
                given[key] = Path(given[key]).absolute()
        for key in ("terrain", "permanent_water"):
            if key in given and given[key] != "first-step":
                given[key] = Path(given[key]).absolute()
        # A blank zone is the default one, whatever the worker's own environment says.
        given.setdefault("timezone", os.environ.get("FLOODMARK_TIMEZONE") or " ")
        return cls(given.pop("landmarks"), given_options(given, WarnOptions))

    def run(self, session: Session, path: Path) -> ReplayedFile:
        """Replay one file in a transaction of its own. Only the database's faults are raised."""
        try:
            with explained(session.database), session.connection.transaction():
                return self._store(session, path)
        except DatabaseError:
            raise
        except InputError as error:
            return _failure(path, "bad input", str(error))
        except Exception as error:
            return _failure(path, "failed", f"{type(error).__name__}: {error}")

    def _store(self, session: Session, path: Path) -> ReplayedFile:
        settings, arrival = Settings.of(self.options), Arrival.of(path, path.name)
        with collect_notes() as notes:
            flood, scene = read_forecast(session, path, self.landmarks, self.options)
            content = arrival.digest() if arrival else ""
            if arrival and not arrival.is_unchanged():
                raise InputError(f"{path} changed while it was read. Replay it once it is whole.")
            identity = _identity(content, flood, scene, settings)
            run_id = replays.find_or_claim(session.connection, identity)
            if is_new := run_id is None:
                labels = {"source": printable(str(path)), "forecast": replays.FORECAST}
                run_id = run_in(session, flood, scene, settings, notes, **labels).report.run_id
                replays.record(session.connection, identity, run_id)
        totals = replays.totals(session.connection, run_id)
        if totals["started_at"]:
            totals["started_at"] = flood.started_at  # in the result's own zone
        return ReplayedFile(
            file=str(path), status="stored" if is_new else "already stored", **totals
        )


def replay_file(shared: bytes, path: Path) -> tuple[ReplayedFile, list[str]]:
    """A worker's task. Its notes go back with the result."""
    ticket, task = pickle.loads(shared)
    with _one_at_a_time, collect_notes() as notes, Session(ticket.address) as session:
        session.connection = session.enter_context(ticket.connect())
        return task.run(session, path), notes


def _here(session: Session, task: _Task, paths: list[Path]) -> Iterator[tuple[int, ReplayedFile]]:
    return enumerate(task.run(session, path) for path in paths)


def _spread(
    cluster: Cluster, session: Session, task: _Task, paths: list[Path]
) -> Iterator[tuple[int, ReplayedFile]]:
    shared = pickle.dumps((Ticket.issue(session.connection), task))
    session.connection.commit()
    for at, answer in cluster.run(replay_file, shared, paths):
        if isinstance(answer, KillerTaskError):
            yield at, _failure(paths[at], "failed", str(answer))
            continue
        if isinstance(answer, FloodmarkError):
            raise answer
        result, notes = answer
        for message in notes:
            note(message)
        if result.error and "does not exist" in result.error and paths[at].exists():
            result.error += " Workers must see every file under the same path as this machine."
        yield at, result


def _identity(content: str, flood: Flood, scene: Scene, settings: Settings) -> str:
    """Reading options count by their effect, which also catches a changed terrain or mask."""
    later = [
        field for field in fields(settings) if field.name not in _FIRST_SETTINGS and field.compare
    ]
    sets = {"mesh": scene.cells.fingerprint, "landmarks": scene.landmarks.place_fingerprint}
    sets |= {kind: features.fingerprint for kind, features in scene.features.items()}
    return fingerprint(
        content,
        *(flood.wet, flood.depth_m, flood.arrival_s, flood.probe_depth_m, flood.unknown),
        None if flood.covered_m2 is None else round(float(flood.covered_m2.sum())),
        flood.started_at and flood.started_at.isoformat(),
        *(f"{kind} {one}" for kind, one in sets.items()),
        *(getattr(settings, name) for name in _FIRST_SETTINGS),
        *((f.name, value) for f in later if (value := getattr(settings, f.name)) != f.default),
    )


def _failure(path: Path, status: Literal["bad input", "failed"], reason: str) -> ReplayedFile:
    error = masked(reason if masked(str(path)) in reason else f"{path}: {reason}")
    return ReplayedFile(file=str(path), status=status, error=error)
