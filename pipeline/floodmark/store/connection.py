"""Connecting to the database, and explaining its failures."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
from psycopg import Connection, IsolationLevel, errors
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from floodmark.errors import DatabaseError, InputError
from floodmark.store.schema import require_current
from floodmark.store.server.home import home
from floodmark.store.server.private import PrivateServer

# Without keepalives, either end takes two hours to notice that the other's machine has vanished,
# and all that while a job waits, or its locks are held. They are not sent while data awaits an
# acknowledgement, which needs a timeout of its own.
_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}
_SESSION = """
    SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3;
    SET tcp_user_timeout = '60s';
    SET DateStyle = ISO;  -- psycopg reads no other
    SET TimeZone = UTC;  -- Python adds to a zone's times by the wall clock, which jumps
    SET extra_float_digits = 1;
    SELECT set_config('search_path', concat_ws(',', nullif(current_setting('search_path'), ''),
                                               extnamespace::regnamespace), false)
    FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace
    WHERE extname = 'postgis' AND nspname <> ALL(current_schemas(true))"""
# psycopg counts the last four as internal errors, though they are the server's doing.
_CUT_SHORT = (
    psycopg.OperationalError,
    errors.IdleInTransactionSessionTimeout,
    errors.TransactionTimeout,
    errors.DataCorrupted,
    errors.IndexCorrupted,
)


def configured_url(database: str | None = None) -> str | None:
    """Return the URL given or set in the environment; None means the private server."""
    url = database or os.environ.get("FLOODMARK_DATABASE_URL")
    return re.sub(r"^postgresql\+\w+:", "postgresql:", url) if url else None


def masked(url: str) -> str:
    """Hide the password in a URL or a connection string.

    >>> masked("postgresql://ops:p@ss/w@db/floods"), masked("host=db password='a b' user=ops")
    ('postgresql://ops:***@db/floods', 'host=db password=*** user=ops')
    """
    url = re.sub(r"(password\s*=\s*)('(?:\\.|[^'])*'|[^&\s]*)", r"\1***", url)
    return re.sub(r"^((?:[^:/]*://)?[^:/@]*):(?!//).*@", r"\1:***@", url)


def describe(database: str | None = None) -> str:
    url = configured_url(database)
    return f"the database at {masked(url)}" if url else f"the private database in {home()}"


def open_connection(database: str | None = None) -> Connection:
    """Connect without looking at the schema. The private server is started if need be."""
    url = configured_url(database)
    connection = PrivateServer(home()).connect() if url is None else _connect_to(url)
    # A pooler may lose a prepared statement, and an upgrade may outdate it.
    connection.prepare_threshold = None
    # Whoever has waited for a lock must see what its holder did, whatever the server's default.
    connection.isolation_level = IsolationLevel.READ_COMMITTED
    connection.execute(_SESSION)
    connection.commit()
    return connection


def _connect_to(url: str) -> Connection:
    try:
        settings = {**_DEFAULTS, **conninfo_to_dict(url), "client_encoding": "UTF8"}
        if "@" in str(settings.get("host", "")).lstrip("@") + str(settings.get("dbname", "")):
            raise psycopg.ProgrammingError  # an unescaped password, which libpq's error would show
    except psycopg.ProgrammingError:
        raise InputError(
            f"{masked(url)!r} is not a database URL. Write it as "
            "postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with any @ / or % in the password "
            "percent-encoded, in --database or FLOODMARK_DATABASE_URL."
        ) from None
    try:
        return psycopg.connect(make_conninfo("", **settings))
    except psycopg.OperationalError as error:
        raise DatabaseError(
            f"Cannot connect to {describe(url)}: {_first_line(error)}. Start that server or "
            "correct the URL; unset FLOODMARK_DATABASE_URL to use the private database; or use "
            "--no-store, which needs none."
        ) from None


@contextmanager
def explained(database: str | None = None) -> Iterator[None]:
    """Turn the failures that an operator can mend into a ``DatabaseError``."""
    try:
        yield
    except (errors.InsufficientPrivilege, errors.ReadOnlySqlTransaction) as error:
        raise DatabaseError(
            f"Refused by {describe(database)}: {_first_line(error)}. Connect to the primary "
            "server as the user who owns the floodmark schemas."
        ) from error
    except _CUT_SHORT as error:
        raise DatabaseError(
            f"Work in {describe(database)} was cut short: {_first_line(error)}. Nothing was "
            "half stored. Check the server and its disk with `floodmark doctor`, then retry."
        ) from error


@contextmanager
def connect(database: str | None = None) -> Iterator[Connection]:
    """Give a connection to an up-to-date schema. It commits if the block ends without error."""
    with explained(database), open_connection(database) as connection:
        require_current(connection, may_upgrade=configured_url(database) is None)
        yield connection


def _first_line(error: psycopg.Error) -> str:
    return str(error).partition("\n")[0].rstrip(". ")
