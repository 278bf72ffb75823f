"""Record a release: a dump of the sample database, its views' rows, and the public surface.

From the top of the checkout: PYTHONPATH=tests .venv/bin/python -m release.record
A record never changes once its version is released.
"""

import contextlib
import gzip
import json
import os
import tempfile
from pathlib import Path

import floodmark
from floodmark.jobs.admin.backup import back_up
from floodmark.store.server.private import PrivateServer
from release import sample
from release.surface import surface


def record(folder):
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        os.environ["FLOODMARK_HOME"] = scratch
        os.environ.pop("FLOODMARK_DATABASE_URL", None)
        server = PrivateServer(Path(scratch).resolve())
        try:
            sample.write_inputs()
            outputs = {command: sample.run(command) for command in sample.COMMANDS}
            with server.connect() as connection:
                # A replay records its file's whole path, which says nothing about the release.
                connection.execute(
                    "UPDATE floodmark_data.run SET source = regexp_replace(source, '.*/', '')"
                )
                rows, lines = sample.view_rows(connection), surface(connection, outputs)
            back_up(None, folder / "database.dump")
        finally:
            server.stop()
    (folder / "rows.json.gz").write_bytes(gzip.compress(json.dumps(rows).encode(), mtime=0))
    (folder / "surface.txt").write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")


if __name__ == "__main__":
    record(Path(__file__).resolve().parent / floodmark.__version__)
