"""``floodmark db backup`` and ``floodmark db restore``."""

import re
import tempfile
from pathlib import Path

from psycopg import Connection, sql

from floodmark.errors import DatabaseError, InputError
from floodmark.formats.output import replacing, require_writable
from floodmark.formats.overwrites import is_stream
from floodmark.jobs.admin.database import database_status, require_unused
from floodmark.notes import note
from floodmark.store import schema
from floodmark.store.connection import describe, explained, open_connection
from floodmark.store.queries import fetch_value, lock
from floodmark.store.server.clients import run_client
from floodmark.text import listing

_OURS = re.compile(r" TABLE DATA floodmark_data installed_sql ")
_FOR_SUPERUSERS = re.compile(r" (COMMENT - EXTENSION|TABLE DATA \S+ spatial_ref_sys) ")
_OUR_PARTS = ("--schema=floodmark", "--schema=floodmark_data", "--extension=postgis")
_OTHERS_TABLES = """
    SELECT c.oid::regclass::text FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm') AND NOT relispartition
      AND nspname !~ '^(pg_|information_schema$|floodmark(_data)?$)'
      AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass
                      AND objid = c.oid AND deptype = 'e')
    ORDER BY 1"""


def back_up(database: str | None, path: Path, *, whole: bool = False) -> str:
    """Dump our schemas, or the whole database, as is: a backup often comes before an upgrade."""
    require_writable(path, "dump")
    if is_stream(path):
        raise InputError(f"{path} is not a file. Give the name of one for the backup.")
    with explained(database), open_connection(database) as connection:
        if schema.database_version(connection) is None:
            raise DatabaseError(
                f"Floodmark has stored nothing in {describe(database)}, so {path} was not "
                "written. Check FLOODMARK_HOME and FLOODMARK_DATABASE_URL."
            )
        if not whole and (others := [name for (name,) in connection.execute(_OTHERS_TABLES)]):
            note(
                f"Not backed up, as they are not Floodmark's: {listing(others)}. --all takes them."
            )
        connection.commit()
        only = () if whole else _OUR_PARTS
        with replacing(path) as draft:
            draft.touch(mode=0o600)  # it holds the webhooks' URLs
            try:
                run_client(connection, "pg_dump", "--format=custom", *only, f"--file={draft}")
            except DatabaseError as error:
                raise DatabaseError(
                    f"{path} was not written. {error} Mend that, and back up again."
                ) from None
    return f"Backed up {describe(database)} to {path} ({path.stat().st_size / 1e6:,.1f} MB)."


def restore(database: str | None, path: Path) -> str:
    """Fill an unused database from a backup, in one transaction, and bring it up to date."""
    _require_archive(path)
    with explained(database), open_connection(database) as connection:
        # A job that starts meanwhile waits for this lock, rather than set the database up empty.
        connection.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
        lock(connection, "schema")
        require_unused(connection, database)
        try:
            _restore(connection, database, path)
        except DatabaseError as error:
            raise DatabaseError(
                f"Nothing was restored from {path}. {error} A restore needs a whole file from "
                "`floodmark db backup`, and a database with PostGIS on a server no older than "
                "the one backed up."
            ) from None
        schema.upgrade(connection, always=True)  # which grants the analyst role again
        connection.commit()
        connection.execute("ANALYZE")
    return f"Restored {path}. {database_status(database).sentence()}"


def _require_archive(path: Path) -> None:
    try:
        with path.open("rb") as file:
            is_archive = file.read(5) == b"PGDMP"
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    if not is_archive:
        raise InputError(f"{path} is not a backup. Give a file from `floodmark db backup`.")


def _restore(connection: Connection, database: str | None, path: Path) -> None:
    archive = path.absolute()
    entries = run_client(connection, "pg_restore", "--list", archive).splitlines()
    if not any(map(_OURS.search, entries)):
        raise InputError(f"{path} holds no Floodmark data. Give a file from `floodmark db backup`.")
    if connection.info.parameter_status("is_superuser") != "on":
        entries = [entry for entry in entries if not _FOR_SUPERUSERS.search(entry)]
    # PostGIS may have stood in a schema of its own, which a backup of ours alone does not make.
    extensions = _replay(
        connection, archive, [e for e in entries if " EXTENSION - " in e], "--file=-"
    )
    if home := re.search(r"EXISTS postgis WITH SCHEMA (\w+);", extensions):
        _make_schema(database, home[1])
    # PostGIS's Docker image makes the schemas tiger and topology in every new database.
    for (name,) in connection.execute("SELECT nspname FROM pg_namespace").fetchall():
        entries = [entry for entry in entries if f" SCHEMA - {name} " not in entry]
    # An empty name leaves the database to the environment; with none, it would print SQL.
    options = "--dbname=", "--no-owner", "--no-privileges", "--single-transaction"
    _replay(connection, archive, entries, *options)


def _replay(connection: Connection, archive: Path, entries: list[str], *options: str) -> str:
    with tempfile.NamedTemporaryFile("w") as chosen:
        chosen.writelines(f"{entry.partition(';')[0]};\n" for entry in entries)
        chosen.flush()
        return run_client(connection, "pg_restore", *options, f"--use-list={chosen.name}", archive)


def _make_schema(database: str | None, name: str) -> None:
    """Use a connection of its own, since a commit on the restore's would give up its lock."""
    with open_connection(database) as connection:
        if not fetch_value(connection, "SELECT to_regnamespace(%s)", [name]):
            connection.execute(sql.SQL("CREATE SCHEMA {}").format(sql.Identifier(name)))
