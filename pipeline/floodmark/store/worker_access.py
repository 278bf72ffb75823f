"""How a worker finds the database of the command that it serves, with no password sent to it."""

import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from psycopg import Connection
from psycopg.conninfo import make_conninfo

import floodmark
from floodmark.errors import DatabaseError
from floodmark.store.connection import (
    configured_url,
    describe,
    explained,
    open_connection,
)
from floodmark.store.queries import fetch_value
from floodmark.store.schema import code_version

# Dask shows a task's arguments in its logs and on its dashboard, so only these may travel.
_HARMLESS = ("host", "port", "dbname", "user", "sslmode", "channel_binding")


@dataclass(frozen=True)
class Ticket:
    """Good while the connection that issued it stays open."""

    address: str
    lock_id: int
    """An advisory lock that the issuer holds. Any other database, a replica too, has it free."""
    version: tuple[object, ...]

    @classmethod
    def issue(cls, connection: Connection) -> "Ticket":
        given = connection.info.get_parameters()
        address = make_conninfo("", **{key: given[key] for key in _HARMLESS if key in given})
        ticket = cls(address, secrets.randbits(63), _version())
        connection.execute("SET idle_session_timeout = 0")  # it idles while the workers work
        connection.execute("SELECT pg_advisory_lock(%s)", [ticket.lock_id])
        return ticket

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """Give a worker a connection, which commits if the block ends without error."""
        if self.version != _version():
            raise DatabaseError(
                f"The worker on {socket.gethostname()} runs another version of Floodmark. "
                "Install the same one everywhere, and restart the workers."
            )
        with explained(self.address), self._open() as connection:
            yield connection

    def _open(self) -> Connection:
        faults = []
        for url in filter(None, [configured_url(), self.address]):
            try:
                connection = open_connection(url)
            except DatabaseError as error:
                faults.append(f"{describe(url)}: {_cause(error)}")
                continue
            query = "SELECT pg_try_advisory_xact_lock_shared(%s)"
            if not fetch_value(connection, query, [self.lock_id]):
                return connection
            connection.close()
            faults.append(f"{describe(url)}: the command is not connected to it")
        raise DatabaseError(
            f"The worker on {socket.gethostname()} cannot reach this command's database. It "
            f"tried {'; and '.join(faults)}. No password is sent to workers: start them with "
            "PGPASSWORD, ~/.pgpass or a FLOODMARK_DATABASE_URL of their own. The private "
            "database serves only workers of the same user on the same machine."
        )


def _version() -> tuple[object, ...]:
    return floodmark.__version__, *code_version()


def _cause(error: DatabaseError) -> str:
    """Return libpq's reason alone, since the usual remedies do not suit a worker."""
    return str(error.__context__ or error).partition("\n")[0].rstrip(". ")
