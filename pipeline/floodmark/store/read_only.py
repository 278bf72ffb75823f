"""Read-only transactions for a server, over a few connections that are kept open."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
from psycopg import Connection, IsolationLevel

from floodmark.errors import DatabaseError
from floodmark.store.connection import explained, open_connection

_MOST_CONNECTIONS = 6
_LONGEST_WAIT_S = 30


class Snapshots:
    """Each transaction sees one moment, so a run is seen whole or not at all.

    psycopg's pool retries in the background with growing pauses, so it is slow to say that the
    database is down and slower to see it return. Here each request finds out for itself.
    """

    def __init__(self, database: str | None) -> None:
        self._database = database
        self._idle: list[Connection] = []
        self._slots = threading.BoundedSemaphore(_MOST_CONNECTIONS)

    @contextmanager
    def begin(self) -> Iterator[Connection]:
        if not self._slots.acquire(timeout=_LONGEST_WAIT_S):
            raise DatabaseError("The database is too slow to answer. Look at its load and locks.")
        try:
            with explained(self._database):
                connection = self._begun()
                try:
                    yield connection
                finally:
                    self._put_back(connection)
        finally:
            self._slots.release()

    def close(self) -> None:
        while connection := self._take_idle():
            connection.close()

    def _begun(self) -> Connection:
        while connection := self._take_idle():
            try:
                return _begin(connection)
            except psycopg.OperationalError:  # the database has restarted since its last use
                connection.close()
        connection = open_connection(self._database)
        connection.read_only = True
        connection.isolation_level = IsolationLevel.REPEATABLE_READ
        return _begin(connection)

    def _take_idle(self) -> Connection | None:
        try:
            return self._idle.pop()
        except IndexError:
            return None

    def _put_back(self, connection: Connection) -> None:
        try:
            connection.rollback()
            self._idle.append(connection)
        except psycopg.Error:
            connection.close()


def _begin(connection: Connection) -> Connection:
    connection.execute(f"SET LOCAL statement_timeout = '{_LONGEST_WAIT_S}s'")
    return connection
