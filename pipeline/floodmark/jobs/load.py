"""``floodmark load``: store a file under a name that other commands take in its place."""

from pathlib import Path
from typing import Unpack

from psycopg import Connection

from floodmark.errors import InputError
from floodmark.formats.landmarks import read_landmarks
from floodmark.formats.where import Where
from floodmark.jobs.features import read_feature_set, store_feature_set
from floodmark.jobs.session import Session
from floodmark.jobs.warn.scene import read_mesh
from floodmark.jobs.warn.settings import given_options
from floodmark.notes import collect_notes
from floodmark.options import SET_KINDS, Length, LoadOptions, Source
from floodmark.report import LoadReport
from floodmark.store.sets.cells import store_cells
from floodmark.store.sets.datasets import get_dataset, give_name
from floodmark.store.sets.landmarks import store_landmarks
from floodmark.text import printable, suggestion


def load(
    kind: str,
    file: Source,
    name: str | None = None,
    *,
    snap: Length | None = None,
    labels: Source | None = None,
    **options: Unpack[LoadOptions],
) -> LoadReport:
    """Store a file under a name, by default its own. Loading it again changes nothing.

    Changed content becomes a new version: the name moves to it, and old runs keep theirs.

    Parameters
    ----------
    kind
        ``landmarks``, ``mesh``, ``barriers``, ``obstacles``, ``districts`` or ``basins``.
    file, name
        What to read, and what other commands will call it.
    snap, labels
        For districts or basins that come as loose lines: the widest gap to close, and a file of
        points that name the polygons.
    **options
        The other flags of ``floodmark load``.
    """
    if kind not in SET_KINDS:
        raise InputError(f"{kind!r} is not a kind of set. {suggestion(kind, SET_KINDS)}")
    if SET_KINDS[kind].shape != "regions" and (snap is not None or labels is not None):
        raise InputError(f"snap and labels are for districts and basins. Drop them for {kind}.")
    given, path = given_options(options, LoadOptions), Path(file)
    name = checked_name(name, path)
    where = Where.parse(given.get("where", ()))
    with collect_notes(), Session(given.get("database")) as session:
        if kind == "landmarks":
            landmarks = read_landmarks(path, given, where)
            dataset_id = store_landmarks(session.connection, landmarks, name)
        elif kind == "mesh":
            cells = read_mesh(session, path, given, where)
            dataset_id = store_cells(session.connection, cells, name)
        else:
            features = read_feature_set(kind, path, {**given, "snap": snap, "labels": labels})
            dataset_id = store_feature_set(session.connection, kind, features, name)
        where.require_used()
        return name_loaded(session.connection, dataset_id, name)


def checked_name(name: str | None, path: Path) -> str:
    """Return the name for a set: the one given, or else its file's."""
    if name is not None and (
        not name.strip() or "/" in name or len(name) > 200 or name != printable(name)
    ):
        raise InputError(
            f"--name cannot be {name!r}. Give up to 200 printable characters, with no slash."
        )
    return name or path.stem


def name_loaded(connection: Connection, dataset_id: int, name: str) -> LoadReport:
    """Make a name stand for a set that has just been stored."""
    previous = give_name(connection, dataset_id, name)
    dataset = get_dataset(connection, dataset_id)
    return LoadReport(
        kind=dataset.kind,
        name=dataset.name,
        dataset_id=dataset_id,
        item_count=dataset.item_count,
        change={None: "new", dataset_id: "unchanged"}.get(previous, "new version"),
    )
