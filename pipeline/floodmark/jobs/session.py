"""A job's one transaction, begun only when something needs the database."""

from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from floodmark.errors import InputError
from floodmark.jobs.memory import Memory
from floodmark.options import Source
from floodmark.text import path_remedy

if TYPE_CHECKING:
    from psycopg import Connection

    from floodmark.store.sets.datasets import Dataset


class Session(ExitStack):
    """Use it in a ``with`` block: it commits at the end, or rolls back on an error.

    Files are read before the database is touched, so bad input starts no server.
    """

    def __init__(
        self, database: str | None = None, *, stores: bool = True, memory: Memory | None = None
    ) -> None:
        """``memory`` lets one session go on with the scene that another has read."""
        super().__init__()
        self.database, self.stores, self.memory = database, stores, memory or Memory()

    @cached_property
    def connection(self) -> "Connection":
        from floodmark.store.connection import connect

        return self.enter_context(connect(self.database))

    def stored(self, kind: str, source: Source) -> "Dataset | None":
        """Return the set that ``source`` names, or None if it is a file."""
        path = Path(source)
        if path.is_file():
            return None
        if isinstance(source, Path) or "/" in source or not self.stores:
            if path.exists():
                return None
            why = "" if self.stores else " With --no-store, loaded sets cannot be used by name."
            raise InputError(f"{source}: no such file. {path_remedy(source)}{why}")
        from floodmark.store.sets.datasets import named_dataset

        try:
            return named_dataset(self.connection, kind, source)
        except InputError:
            if path.exists():
                return None
            raise
