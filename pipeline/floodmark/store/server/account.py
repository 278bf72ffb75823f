"""The user that the private server runs as. PostgreSQL refuses root, so root borrows another."""

import os
import pwd
import subprocess
from dataclasses import dataclass
from pathlib import Path

from floodmark.errors import DatabaseError


@dataclass(frozen=True)
class Account:
    borrowed: pwd.struct_passwd | None
    """None for this process's own user."""

    @classmethod
    def of(cls, data: Path) -> "Account":
        """Return the account for a server's data folder, which need not exist yet."""
        if os.geteuid() != 0:
            return cls(None)
        if data.exists() and data.stat().st_uid != 0:
            return cls(pwd.getpwuid(data.stat().st_uid))
        try:
            return cls(pwd.getpwnam("postgres"))
        except KeyError:
            return cls(pwd.getpwnam("nobody"))

    def own(self, folder: Path, home: Path) -> None:
        """Make a folder that only this account can enter."""
        user = self.borrowed
        folder.mkdir(mode=0o700, exist_ok=True)
        if folder.is_symlink() or folder.stat().st_uid not in (os.geteuid(), user and user.pw_uid):
            raise DatabaseError(f"{folder} belongs to another user. Have it removed, and retry.")
        folder.chmod(0o700)
        if user:
            os.chown(folder, user.pw_uid, user.pw_gid)
            home.chmod(home.stat().st_mode | 0o001)
            if self.spawn(["test", "-w", folder]).wait():
                raise DatabaseError(
                    f"For root, the private database runs as the user {user.pw_name}, who cannot "
                    f"reach {home}. Set FLOODMARK_HOME to a folder whose parents anyone may "
                    "enter, such as /var/lib/floodmark."
                )

    def spawn(
        self, command: list[str | Path], output: int = subprocess.DEVNULL
    ) -> subprocess.Popen[bytes]:
        user = self.borrowed
        # The server outlives this command: it must hold neither its pipes nor its secrets.
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            cwd="/",
            env={"PATH": os.defpath, "LC_ALL": "C"}
            | {key: value for key, value in os.environ.items() if key.startswith(("PROJ_", "LD_"))},
            start_new_session=True,
            user=user.pw_uid if user else None,
            group=user.pw_gid if user else None,
            extra_groups=[] if user else None,
        )
