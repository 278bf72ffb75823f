"""Record a release: its public surface, and databases that it made.

From the top of the checkout: PYTHONPATH=tests .venv/bin/python -m release.record
A record never changes once its version is released, so only what it lacks is written. First write
the version's every-key.toml, starting from that of the version before.
"""

import contextlib
import gzip
import json
import os
import shutil
import tempfile
import tomllib
import typing
from pathlib import Path

import psycopg

import floodmark
from floodmark.jobs.scheduled.config import Sections
from floodmark.options import WarnOptions
from floodmark.rain.options import RainOptions
from release import operations, outputs, sample, storm
from release.surface import surface

_REFUSED_KEYS = {("rain", "since"), ("rain", "until")}


def record(folder):
    _require_every_key(folder / "every-key.toml")
    parts = {
        "surface.txt": _record_sample,
        "outputs.txt": _record_outputs,
        "operations.txt": _record_operations,
        "storm": _record_storm,
    }
    for name, part in parts.items():
        if not (folder / name).exists():
            with _new_database() as url:
                part(folder / name, url)


@contextlib.contextmanager
def _new_database():
    """Work in an empty folder, and give the URL of a private server of its own."""
    with (
        tempfile.TemporaryDirectory() as home,
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(scratch),
    ):
        os.environ["FLOODMARK_HOME"] = home
        os.environ.pop("FLOODMARK_DATABASE_URL", None)
        try:
            sample.output("db start")
            yield sample.output("db url").strip()
        finally:
            sample.output("db stop")


def _record_sample(path, url):
    sample.write_inputs()
    results = {command: sample.run(command) for command in sample.COMMANDS}
    _back_up(url, path.with_name("database.dump"))
    with psycopg.connect(url) as connection:
        rows, lines = sample.view_rows(connection), surface(connection, results)
    path.with_name("rows.json.gz").write_bytes(gzip.compress(json.dumps(rows).encode(), mtime=0))
    _write_lines(path, lines)


def _record_outputs(path, _url):
    outputs.write_inputs()
    _write_lines(path, outputs.command_lines())


def _record_operations(path, url):
    outputs.write_inputs()
    _write_lines(path, operations.operation_lines(url))


def _record_storm(path, url):
    """Keep the inputs too: a file is known by its bytes, which another GDAL may write otherwise."""
    storm.begin()
    _back_up(url, "database.dump")
    shutil.copytree(".", path)


def _back_up(url, path):
    with psycopg.connect(url) as connection:
        # A run records its file's whole path, which says nothing about the release.
        connection.execute(
            "UPDATE floodmark_data.run SET source = regexp_replace(source, '.*/', '')"
        )
    sample.output("db backup backup.dump")
    shutil.move("backup.dump", path)


def _write_lines(path, lines):
    path.write_text("".join(f"{line}\n" for line in sorted(set(lines))), "utf-8")


def _require_every_key(path):
    known = set(_keys_of(Sections))
    for table, options in (("forecast", WarnOptions), ("rain", RainOptions)):
        known |= {(table, key) for key in options.__annotations__}
    missing = known - _REFUSED_KEYS - set(_keys_in(tomllib.loads(path.read_text("utf-8"))))
    assert not missing, f"Add to {path}: {sorted(missing)}"


def _keys_of(kind, table=()):
    for key, field in getattr(kind, "model_fields", {}).items():
        yield (*table, key)
        yield from _keys_of(field.annotation, (*table, key))
    for inner in typing.get_args(kind):
        yield from _keys_of(inner, table)


def _keys_in(value, table=()):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield (*table, key)
            yield from _keys_in(inner, (*table, key))
    elif isinstance(value, list):
        for inner in value:
            yield from _keys_in(inner, table)


if __name__ == "__main__":
    record(Path(__file__).resolve().parent / floodmark.__version__)
