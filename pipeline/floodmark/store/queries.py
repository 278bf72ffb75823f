"""Small queries that every part of the store makes."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from psycopg import Connection
from psycopg.abc import Params, QueryNoTemplate


@contextmanager
def meanwhile(write: Callable[[], None]) -> Iterator[None]:
    """Let the server take in some rows while the block computes. Either's error fails both."""
    with ThreadPoolExecutor(1) as writer:
        written = writer.submit(write)
        try:
            yield
        finally:
            written.result()  # its error is the cause, if the block failed on the same connection


def fetch_value(
    connection: Connection, query: QueryNoTemplate, params: Params | None = None
) -> Any:
    """Return the first column of the first row, or None if there is no row."""
    row = connection.execute(query, params).fetchone()
    return row[0] if row else None


def table_exists(connection: Connection, name: str) -> bool:
    query = "SELECT true FROM pg_tables WHERE schemaname = 'floodmark_data' AND tablename = %s"
    return bool(fetch_value(connection, query, [name]))


def lock(connection: Connection, subject: str) -> None:
    """Wait for, and hold until the transaction ends, the lock on some subject."""
    connection.execute(
        "SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", [f"floodmark {subject}"]
    )
