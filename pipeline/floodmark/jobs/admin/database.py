"""``floodmark db``: starting, stopping, upgrading and reaching the database."""

import re
import shutil
from dataclasses import dataclass

from psycopg import Connection
from psycopg.sql import Identifier

from floodmark.errors import DatabaseError
from floodmark.store import schema
from floodmark.store.connection import (
    configured_url,
    connect,
    describe,
    explained,
    masked,
    open_connection,
)
from floodmark.store.queries import fetch_value
from floodmark.store.server.clients import client_environment
from floodmark.store.server.home import home
from floodmark.store.server.private import PrivateServer
from floodmark.store.server.programs import OLDEST_MAJOR, find_client


@dataclass
class Status:
    database: str
    running: bool
    schema_revision: str | None = None
    up_to_date: bool | None = None
    size_bytes: int | None = None
    run_count: int | None = None
    index_count: int | None = None

    def sentence(self) -> str:
        subject = self.database[0].upper() + self.database[1:]
        if not self.running:
            return f"{subject} is stopped. It starts when a command needs it."
        if self.schema_revision is None:
            return f"{subject} is running. It is set up when a command first needs it."
        if not self.up_to_date:
            return f"{subject} is running, with another version's schema: see `floodmark doctor`."
        return (
            f"{subject} is running. Runs: {self.run_count:,}; indexes: {self.index_count:,}; "
            f"size: {(self.size_bytes or 0) / 1e6:,.0f} MB."
        )


def start_database(database: str | None, *, empty: bool = False) -> str:
    if empty:
        with explained(database), open_connection(database) as connection:
            require_unused(connection, database)
        return masked(configured_url(database) or PrivateServer(home()).url())
    with connect(database):
        return f"Ready: {describe(database)}."


def require_unused(connection: Connection, database: str | None) -> None:
    if schema.database_version(connection):
        raise DatabaseError(
            f"Floodmark has already set up {describe(database)}. Restore to a new database, or "
            "set FLOODMARK_HOME to a new folder."
        )


def stop_database() -> str:
    was_running = PrivateServer(home()).stop()
    return (
        f"The private database in {home()} {'has stopped' if was_running else 'was not running'}."
    )


def database_status(database: str | None) -> Status:
    if configured_url(database) is None and not PrivateServer(home()).is_running():
        return Status(describe(database), running=False)
    with explained(database), open_connection(database) as connection:
        status = Status(describe(database), running=True)
        if found := schema.database_version(connection):
            status.schema_revision = found.revision
            status.up_to_date = found == schema.code_version()
            status.size_bytes = fetch_value(
                connection, "SELECT pg_database_size(current_database())"
            )
            status.run_count = fetch_value(connection, "SELECT count(*) FROM floodmark.runs")
            status.index_count = fetch_value(connection, "SELECT count(*) FROM floodmark.indexes")
        return status


def upgrade_database(database: str | None) -> str:
    with explained(database), open_connection(database) as connection:
        schema.upgrade(connection, always=True)
    return f"The schema of {describe(database)} is up to date ({schema.code_version().revision})."


def database_url(database: str | None) -> str:
    if url := configured_url(database):
        return masked(url)
    start_database(None)
    return PrivateServer(home()).url()


def psql_command(database: str | None) -> tuple[str, dict[str, str]]:
    """Return psql's path, and an environment that connects it."""
    with connect(database) as connection:
        environment = client_environment(connection)
        schemas = fetch_value(connection, "SELECT current_schemas(false)")
        is_pooled = (
            fetch_value(connection, "SELECT pg_backend_pid()") != connection.info.backend_pid
        )
    if not is_pooled:  # PgBouncer refuses a connection that sets this
        path = ",".join(Identifier(name).as_string() for name in [*schemas, "floodmark"])
        path = re.sub(r"[\\ ]", r"\\\g<0>", path)
        environment["PGOPTIONS"] = f"{environment.get('PGOPTIONS', '')} -c search_path={path}"
    return shutil.which("psql") or str(find_client("psql", OLDEST_MAJOR)), environment
