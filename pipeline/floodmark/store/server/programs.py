"""Finding the PostgreSQL programs that the private server runs on, and their clients."""

import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from floodmark.errors import DatabaseError

OLDEST_MAJOR = 15
_INSTALL_PATTERNS = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
    "Applications/Postgres.app/Contents/Versions/*/bin",
)


@dataclass(frozen=True)
class Programs:
    """One installation of PostgreSQL."""

    folder: Path
    major: int
    has_postgis: bool


def find_programs(major: int | None = None) -> Programs:
    """Return the newest installation that has PostGIS, or the one of a given major version."""
    usable = [
        found
        for found in installations()
        if found.has_postgis and found.major >= OLDEST_MAJOR and major in (None, found.major)
    ]
    if not usable:
        raise DatabaseError(
            f"PostgreSQL {major or f'{OLDEST_MAJOR} or later'} with PostGIS is not installed. "
            f"Run: {install_command(major)} . Or name a server in FLOODMARK_DATABASE_URL, or "
            "use --no-store, which needs no database."
        )
    return max(usable, key=lambda found: found.major)


def find_client(name: str, major: int) -> Path:
    """Return a client program of a server's own version, or else of the next newer one.

    A newer pg_dump can write, and a newer pg_restore send, settings that a server refuses.
    """
    usable = {found: folder / name for folder, found in _versions(name) if found >= major}
    if not usable:
        raise DatabaseError(
            f"{name} {major} or later is not installed. On Debian: "
            f"sudo apt-get install postgresql-client-{major} ."
        )
    return usable[min(usable)]


def installations() -> Iterator[Programs]:
    for folder, major in _versions("initdb"):
        if (folder / "postgres").exists():
            shares = [_output(folder / "pg_config", "--sharedir"), str(folder.parent / "share")]
            shares += [f"/usr/share/postgresql/{major}", "/usr/share/pgsql"]
            controls = [Path(share, "extension", "postgis.control") for share in shares if share]
            yield Programs(folder, major, any(control.exists() for control in controls))


def install_command(major: int | None = None) -> str:
    """Return the command that installs PostgreSQL and PostGIS on this system."""
    if shutil.which("apt-get"):
        if major is None:
            return "sudo apt-get install postgresql postgresql-postgis postgresql-postgis-scripts"
        postgis = f"postgresql-{major}-postgis-3"
        return f"sudo apt-get install postgresql-{major} {postgis} {postgis}-scripts"
    if platform.system() == "Darwin":
        return f"brew install postgresql@{major or 17} postgis"
    for manager, command in (
        ("dnf", "sudo dnf install postgresql-server postgis"),
        ("pacman", "sudo pacman -S postgresql postgis"),
        ("apk", "sudo apk add postgresql postgis"),
        ("zypper", "sudo zypper install postgresql-server postgis"),
    ):
        if shutil.which(manager):
            return command
    return "conda install -c conda-forge postgis"


def _versions(name: str) -> Iterator[tuple[Path, int]]:
    """Yield each folder that has some program, with its major version."""
    folders = [folder for pattern in _INSTALL_PATTERNS for folder in Path("/").glob(pattern)]
    if on_path := shutil.which(name):
        folders.append(Path(on_path).resolve().parent)
    for folder in dict.fromkeys(folder.resolve() for folder in folders):
        if number := re.search(r"\d+", _output(folder / name, "--version")):
            yield folder, int(number[0])


def _output(program: Path, argument: str) -> str:
    try:
        return subprocess.run([program, argument], capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


if __name__ == "__main__":  # scripts/setup asks this way
    try:
        print(find_programs().folder)
    except DatabaseError as error:
        sys.exit(str(error))
