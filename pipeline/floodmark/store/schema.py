"""Installing and upgrading the schema: migrate the tables, then reload functions and views."""

from pathlib import Path
from typing import NamedTuple

import psycopg
from psycopg import Connection

from floodmark.arrays import fingerprint
from floodmark.errors import DatabaseError
from floodmark.notes import logger, note
from floodmark.store.queries import fetch_value, lock, table_exists
from floodmark.store.server.programs import OLDEST_MAJOR, install_command

_OLDEST_POSTGIS = (3, 3)


class Version(NamedTuple):
    revision: str
    sql_fingerprint: str | None


def source_folder(name: str) -> Path:
    """Find ``sql`` or ``migrations``: inside an installed package, or at the top of a checkout."""
    packaged = Path(__file__).parent / name
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / name


def code_version() -> Version:
    """Return the version that this code needs. A migration's file starts with its revision."""
    revision = max(path.name[:4] for path in source_folder("migrations").glob("versions/[0-9]*.py"))
    return Version(revision, fingerprint(*(path.read_bytes() for path in _sql_files())))


def database_version(connection: Connection) -> Version | None:
    """Return the version installed, or None in a database that Floodmark has not used."""
    if not table_exists(connection, "installed_sql"):
        return None
    return Version(
        fetch_value(connection, "SELECT version_num FROM floodmark_data.alembic_version"),
        fetch_value(connection, "SELECT fingerprint FROM floodmark_data.installed_sql"),
    )


def require_current(connection: Connection, *, may_upgrade: bool) -> None:
    """Install the schema in an empty database. Others may rely on a shared one as it stands."""
    found = database_version(connection)
    if found != code_version():
        _refuse_newer(found)
        if found is not None and not may_upgrade:
            raise DatabaseError(
                "The database was set up by another version of Floodmark. Run `floodmark db backup "
                "FILE`, then `floodmark db upgrade`."
            )
        upgrade(connection)
    connection.commit()


def upgrade(connection: Connection, *, always: bool = False) -> None:
    """Bring the schema up to date in one transaction, which the caller commits."""
    connection.rollback()  # holding locks from the look at the version could deadlock
    lock(connection, "schema")
    found, wanted = database_version(connection), code_version()
    if found == wanted and not always:
        return
    _refuse_newer(found)
    logger.info("Setting up the database")
    _require_postgis(connection)
    connection.execute("CREATE SCHEMA IF NOT EXISTS floodmark_data")
    connection.execute("CREATE SCHEMA IF NOT EXISTS floodmark")
    if found is None or found.revision != wanted.revision:
        from floodmark.store.migrating import migrate

        migrate(connection, source_folder("migrations"))
    _create_analyst_role(connection)
    for path in _sql_files():
        connection.execute(path.read_bytes())
    connection.execute("DELETE FROM floodmark_data.installed_sql")
    connection.execute(
        "INSERT INTO floodmark_data.installed_sql VALUES (%s)", [wanted.sql_fingerprint]
    )


def _sql_files() -> list[Path]:
    return sorted(source_folder("sql").glob("*.sql"))


def _refuse_newer(found: Version | None) -> None:
    if found and found.revision > code_version().revision:
        raise DatabaseError(
            f"The database's schema ({found.revision}) is newer than this Floodmark's "
            f"({code_version().revision}). Upgrade Floodmark; the database has not been changed."
        )


def _require_postgis(connection: Connection) -> None:
    major = connection.info.server_version // 10_000
    if major < OLDEST_MAJOR:
        raise DatabaseError(f"The server runs PostgreSQL {major}. Use {OLDEST_MAJOR} or later.")
    if fetch_value(connection, "SHOW server_encoding") not in ("UTF8", b"UTF8"):
        raise DatabaseError(
            "The database cannot hold names in every language. Make one that can: "
            "createdb --encoding UTF8 --template template0 NAME"
        )
    if not fetch_value(
        connection, "SELECT true FROM pg_available_extensions WHERE name = 'postgis'"
    ):
        raise DatabaseError(
            f"The database server lacks PostGIS. Install it there (on a system like this one: "
            f"{install_command(major)}), or use the server of docker-compose.yml."
        )
    try:
        connection.execute("CREATE EXTENSION IF NOT EXISTS postgis")
    except psycopg.errors.InsufficientPrivilege:
        raise DatabaseError(
            f"PostGIS is not enabled in the database {connection.info.dbname}, and the user "
            f"{connection.info.user} may not enable it. Have a superuser run there: "
            "CREATE EXTENSION postgis;"
        ) from None
    extension = "FROM pg_extension WHERE extname = 'postgis'"
    version = fetch_value(connection, f"SELECT extversion {extension}")
    if tuple(map(int, version.split(".")[:2])) < _OLDEST_POSTGIS:
        raise DatabaseError(
            f"The database has PostGIS {version}. Install 3.3 or later, then run there: "
            "SELECT postgis_extensions_upgrade();"
        )
    # Our functions bind PostGIS's names when they are made, wherever it is installed.
    connection.execute(
        f"SELECT set_config('search_path', extnamespace::regnamespace::text, true) {extension}"
    )


def _create_analyst_role(connection: Connection) -> None:
    if fetch_value(connection, "SELECT to_regrole('floodmark_analyst')"):
        return
    try:
        with connection.transaction():
            connection.execute("CREATE ROLE floodmark_analyst NOLOGIN")
    except (psycopg.errors.DuplicateObject, psycopg.errors.UniqueViolation):
        pass  # roles are shared by all databases, and another has just made it
    except psycopg.errors.InsufficientPrivilege:
        note(
            "This user may not create the read-only role. To get it, have an administrator run "
            "`CREATE ROLE floodmark_analyst NOLOGIN;`, then run `floodmark db upgrade`."
        )
