"""Sets and their names. A set is known by its content, so loading it twice stores it once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from psycopg import Connection
from psycopg.rows import class_row
from psycopg.types.json import Jsonb

from floodmark.errors import InputError
from floodmark.geometry.ground import Ground
from floodmark.store.queries import fetch_value
from floodmark.text import printable, suggestion


@dataclass(frozen=True)
class Dataset:
    """One version of a set."""

    id: int
    kind: str
    fingerprint: str
    name: str
    is_local: bool
    item_count: int
    details: dict[str, Any]

    @property
    def ground(self) -> Ground:
        return Ground(self.is_local)


def hold_off_pruning(connection: Connection) -> None:
    """Keep what this transaction finds from being pruned before it is used."""
    connection.execute("LOCK floodmark_data.dataset IN ROW EXCLUSIVE MODE")


def ensure_dataset(
    connection: Connection,
    kind: str,
    fingerprint: str,
    *,
    name: str,
    ground: Ground,
    item_count: int,
    write: Callable[[int], None],
    details: Mapping[str, Any] | None = None,
) -> int:
    """Return the id of the set with this content. If it is new, ``write(id)`` stores its rows.

    ``name`` only labels a new set: ``give_name`` makes a name stand for it.
    """
    find = "SELECT id FROM floodmark_data.dataset WHERE kind = %s AND fingerprint = %s"
    hold_off_pruning(connection)
    dataset_id: int | None = fetch_value(connection, find, [kind, fingerprint])
    if dataset_id is None:
        # This waits for anyone who is loading the same set, and then yields to them.
        dataset_id = fetch_value(
            connection,
            """INSERT INTO floodmark_data.dataset
                   (kind, fingerprint, name, is_local, item_count, details)
               VALUES (%s, %s, %s, %s, %s, %s) ON CONFLICT DO NOTHING RETURNING id""",
            [kind, fingerprint, printable(name), ground.is_local, item_count, Jsonb(details or {})],
        )
        if dataset_id is None:
            return int(fetch_value(connection, find, [kind, fingerprint]))
        write(dataset_id)
    return dataset_id


def give_name(connection: Connection, dataset_id: int, name: str) -> int | None:
    """Make a name stand for a set, and return the id that it stood for until now."""
    previous: int | None = fetch_value(
        connection,
        """WITH named AS (
               UPDATE floodmark_data.dataset SET name = %(name)s WHERE id = %(id)s RETURNING kind
           ), pointed AS (
               INSERT INTO floodmark_data.dataset_name (kind, name, dataset_id)
               SELECT kind, %(name)s, %(id)s FROM named
               ON CONFLICT (kind, name) DO UPDATE SET dataset_id = excluded.dataset_id
           )
           SELECT dataset_id FROM floodmark_data.dataset_name JOIN named USING (kind)
           WHERE name = %(name)s""",
        {"id": dataset_id, "name": printable(name)},
    )
    return previous


def get_dataset(connection: Connection, dataset_id: int) -> Dataset:
    cursor = connection.cursor(row_factory=class_row(Dataset))
    query = """SELECT id, kind, fingerprint, name, is_local, item_count, details
               FROM floodmark_data.dataset WHERE id = %s"""
    return next(cursor.execute(query, [dataset_id]))


def named_dataset(connection: Connection, kind: str, name: str) -> Dataset:
    """Return the version that a name stands for, given that it is not a file."""
    query = "SELECT name, dataset_id FROM floodmark_data.dataset_name WHERE kind = %s ORDER BY name"
    ids: dict[str, int] = dict(connection.execute(query, [kind]).fetchall())
    if name not in ids:
        hint = suggestion(name, ids) if ids else f"Load one with `floodmark load {kind} FILE`."
        raise InputError(f"{name}: no such file, and no {kind} loaded under that name. {hint}")
    return get_dataset(connection, ids[name])
