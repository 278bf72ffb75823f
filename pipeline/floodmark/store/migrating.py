"""Running Alembic. It and SQLAlchemy are slow to import, so only a migration loads them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg
import sqlalchemy as sa
from alembic import command
from alembic.config import Config


def migrate(connection: psycopg.Connection, folder: Path) -> None:
    """Upgrade the tables inside the connection's open transaction."""
    with alembic_config(connection, folder) as config:
        command.upgrade(config, "head")


@contextmanager
def alembic_config(connection: psycopg.Connection, folder: Path) -> Iterator[Config]:
    """Lend a connection to Alembic without letting SQLAlchemy end its transaction."""
    engine = sa.create_engine(
        "postgresql+psycopg://", creator=lambda: connection, poolclass=sa.NullPool
    )

    def leave_to_caller(_connection: Any) -> None:
        pass

    for step in ("do_commit", "do_rollback", "do_close", "do_terminate"):
        setattr(engine.dialect, step, leave_to_caller)
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    try:
        with engine.connect() as lent:
            config.attributes["connection"] = lent
            yield config
    except sa.exc.DBAPIError as error:
        raise error.orig or error from None
