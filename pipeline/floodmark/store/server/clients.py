"""Pointing PostgreSQL's own client programs at the database of a connection."""

import os
import subprocess
from pathlib import Path

from psycopg import Connection

from floodmark.errors import DatabaseError
from floodmark.store.server.programs import find_client
from floodmark.text import printable


def client_environment(connection: Connection) -> dict[str, str]:
    """Return variables that connect a program likewise. Arguments would show a password."""
    environment = os.environ | {
        option.envvar.decode(): option.val.decode()
        for option in connection.pgconn.info
        if option.envvar and option.val is not None
    }
    environment.pop("PGSERVICE", None)  # its file would overrule the other variables
    return environment


def run_client(connection: Connection, name: str, *arguments: str | Path) -> str:
    """Run the version of a program that best suits the server, and return its output."""
    major = connection.info.server_version // 10_000
    program = find_client(name, major)
    done = subprocess.run(
        [program, "--no-password", *arguments],
        env=client_environment(connection),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
    )
    if done.returncode:
        reason = done.stderr.partition("Command was:")[0] or f"status {done.returncode}"
        raise DatabaseError(
            f"{program} failed on PostgreSQL {major}: "
            f"{printable(' '.join(reason.split())[:400]).rstrip('.')}."
        )
    return done.stdout
