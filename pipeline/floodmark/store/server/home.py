"""The folder that holds the private server and the cache of packed indexes."""

import os
from pathlib import Path


def home() -> Path:
    """Return ``FLOODMARK_HOME``, or the default for this user."""
    if chosen := os.environ.get("FLOODMARK_HOME"):
        return Path(chosen).expanduser().resolve()
    if os.geteuid() == 0:
        # PostgreSQL will not run as root, and the user that it runs as cannot enter /root.
        return Path("/var/lib/floodmark")
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "floodmark"
