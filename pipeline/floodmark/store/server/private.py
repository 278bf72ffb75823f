"""The private PostGIS server: made on demand, and reachable only by its owner's Unix socket."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import quote

import psycopg
from psycopg.conninfo import make_conninfo
from psycopg.pq import PGconn, Ping

from floodmark.errors import DatabaseError
from floodmark.notes import logger
from floodmark.store.server.account import Account
from floodmark.store.server.programs import Programs, find_programs

_START_TIMEOUT_S = 600  # recovery after a crash can be slow
_LONGEST_LOG_BYTES = 10_000_000
_USUAL_LAUNCHES = 6
_LONGEST_SOCKET_FOLDER = 85  # the whole socket path must fit in about 100 bytes
_SETTINGS = """
listen_addresses = ''
unix_socket_permissions = 0700
shared_buffers = 256MB
work_mem = 64MB
maintenance_work_mem = 256MB
max_wal_size = 2GB
random_page_cost = 1.1
jit = off
# There are no replicas, so the rows of a new index need not be written twice.
wal_level = minimal
max_wal_senders = 0
log_checkpoints = off
# systemd empties a user's part of /dev/shm when they log out, and a container's is only 64 MB.
dynamic_shared_memory_type = mmap
"""
# libpq takes whatever a URL leaves out from PGHOSTADDR and the like, which are for other servers.
_UNINHERITED = {
    "hostaddr": "",
    "channel_binding": "disable",
    "gssencmode": "disable",
    "target_session_attrs": "any",
    "client_encoding": "UTF8",
}


@dataclass(frozen=True)
class PrivateServer:
    """The server under one home folder."""

    home: Path

    @property
    def data(self) -> Path:
        return self.home / "postgres"

    @property
    def log(self) -> Path:
        return self.home / "postgres.log"

    @property
    def socket_folder(self) -> Path:
        folder = self.home / "socket"
        # libpq and PostgreSQL both split a list of folders at commas.
        if len(bytes(folder)) <= _LONGEST_SOCKET_FOLDER and not set(str(folder)) & set(",\"'\\$`"):
            return folder
        return Path("/tmp", f"floodmark-{hashlib.sha256(bytes(self.home)).hexdigest()[:16]}")

    def url(self, database: str = "floodmark") -> str:
        host = quote(str(self.socket_folder))
        return f"postgresql:///{database}?host={host}&port=5432&user=floodmark"

    def connect(self) -> psycopg.Connection:
        """Connect, after making and starting the server if need be."""
        if self._socket_is_ours():
            try:
                return psycopg.connect(self._conninfo())
            except psycopg.OperationalError:
                pass
        self.start()
        return psycopg.connect(self._conninfo())

    def is_running(self) -> bool:
        """Tell whether the pid file names a live server. After a reboot it may name any process."""
        try:
            pid = abs(int((self.data / "postmaster.pid").read_text().partition("\n")[0]))
            if Path("/proc/self").exists():
                return bytes(self.data) in Path(f"/proc/{pid}/cmdline").read_bytes().split(b"\0")
            command = subprocess.run(["ps", "-ww", "-p", str(pid)], capture_output=True).stdout
        except (OSError, ValueError):
            return False
        return bytes(self.data) in command

    def start(self) -> None:
        """Bring the server up, with its database. Safe to call from many processes at once."""
        with self._locked():
            self._account.own(self.socket_folder, self.home)
            if not self.data.exists():
                self._initialise()
            with self._wait_for_server() as admin:
                if not admin.execute(
                    "SELECT FROM pg_database WHERE datname = 'floodmark'"
                ).rowcount:
                    admin.execute("CREATE DATABASE floodmark")

    def stop(self) -> bool:
        """Stop the server, and tell whether it was running."""
        if not self.is_running():
            return False
        with self._locked():
            if self.is_running():
                self._run(
                    "pg_ctl", "stop", "--pgdata", self.data, "--mode", "fast", "--timeout=600"
                )
        return True

    @cached_property
    def programs(self) -> Programs:
        """The installation that can open this server's files."""
        version = self.data / "PG_VERSION"
        if not version.exists():
            return find_programs()
        major = int(version.read_text())
        try:
            return find_programs(major)
        except DatabaseError as error:
            raise DatabaseError(
                f"The private database in {self.data} was made by PostgreSQL {major}, and no "
                f"other version can open it. {error} To move to a newer version afterwards, run "
                "`floodmark db backup FILE`, then `floodmark db restore FILE` in a new "
                "FLOODMARK_HOME."
            ) from None

    @cached_property
    def _account(self) -> Account:
        return Account.of(self.data)

    def _conninfo(self, database: str = "floodmark") -> str:
        return make_conninfo(self.url(database), **_UNINHERITED)

    def _socket_is_ours(self) -> bool:
        """Under /tmp, another user could have put a server of their own in its place."""
        try:
            return self.socket_folder.lstat().st_uid == self.data.stat().st_uid
        except OSError:
            return False

    @contextmanager
    def _locked(self) -> Iterator[None]:
        try:
            self.home.mkdir(parents=True, exist_ok=True)
            with (self.home / "server.lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                yield
        except OSError as error:
            raise DatabaseError(
                f"The private database cannot use {error.filename or self.home}: "
                f"{error.strerror}. Set FLOODMARK_HOME to a folder that you can write to."
            ) from error

    def _initialise(self) -> None:
        """Build the cluster under another name, so that an interrupted one is never used."""
        programs = self.programs
        logger.info("Making a private PostgreSQL %s in %s", programs.major, self.home)
        for abandoned in self.home.glob("postgres.new-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        draft = self.home / f"postgres.new-{os.getpid()}"
        self._account.own(draft, self.home)
        options = "--username=floodmark --auth=trust --encoding=UTF8 --locale=C"
        self._run("initdb", "--pgdata", draft, *options.split())
        with (draft / "postgresql.conf").open("a") as settings:
            settings.write(_SETTINGS)
        draft.rename(self.data)

    def _wait_for_server(self) -> psycopg.Connection:
        admin, process, launches = self._conninfo("postgres"), None, 0
        deadline = time.monotonic() + _START_TIMEOUT_S
        while time.monotonic() < deadline:
            if (process is None or process.poll() is not None) and not self.is_running():
                # A killed server's backends finish their statements, and until then it cannot
                # start again. Other obstacles get a few tries.
                if launches >= _USUAL_LAUNCHES and "is still in use" not in self._log_ending():
                    break
                if launches == _USUAL_LAUNCHES:
                    logger.info("Waiting for the last processes of the killed database to end")
                time.sleep(0.3 * min(launches, _USUAL_LAUNCHES))
                process, launches = self._launch(), launches + 1
            # Once it answers, any refusal is one that waiting would not mend.
            if PGconn.ping(admin.encode()) not in (Ping.NO_RESPONSE, Ping.REJECT):
                return psycopg.connect(admin, autocommit=True)
            time.sleep(0.05)
            if process is None and self.is_running() and self._has_lost_its_socket():
                self._run("pg_ctl", "stop", "--pgdata", self.data, "--mode", "fast")
        raise DatabaseError(
            f"The private database did not start. {self.log} ends: {self._log_ending()}"
        )

    def _log_ending(self) -> str:
        return " ".join(self.log.read_text(errors="replace").splitlines()[-3:])

    def _has_lost_its_socket(self) -> bool:
        """Cleaners of /tmp remove sockets."""
        ready = "ready" in (self.data / "postmaster.pid").read_text().split()
        return ready and not (self.socket_folder / ".s.PGSQL.5432").exists()

    def _launch(self) -> subprocess.Popen[bytes]:
        (self.data / "postmaster.pid").unlink(missing_ok=True)
        (self.socket_folder / ".s.PGSQL.5432.lock").unlink(missing_ok=True)
        postgres = self.programs.folder / "postgres"
        if self.log.exists() and self.log.stat().st_size > _LONGEST_LOG_BYTES:
            self.log.replace(f"{self.log}.1")
        log = os.open(self.log, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
        try:
            return self._account.spawn([postgres, "-D", self.data, "-k", self.socket_folder], log)
        finally:
            os.close(log)

    def _run(self, program: str, *arguments: str | Path) -> None:
        process = self._account.spawn([self.programs.folder / program, *arguments], subprocess.PIPE)
        output = process.communicate()[0].decode(errors="replace")
        if process.returncode:
            raise DatabaseError(
                f"{program} failed for {self.home}: {' '.join(output.split())[-400:]}"
            )
