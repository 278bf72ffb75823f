"""``floodmark load``."""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option, Typer

import floodmark
from floodmark.cli import flags
from floodmark.cli.flood_flags import FLOOD
from floodmark.cli.polygons import LINES
from floodmark.cli.results import choose_format, emit_record
from floodmark.options import OWN_OPTIONS, SET_KINDS
from floodmark.report import LoadReport

app = Typer(help="Store a file under a name that other commands take in its place.")

File: TypeAlias = Annotated[Path, Argument(help="The file to load.", readable=False)]
Name: TypeAlias = Annotated[str | None, Option(help="Default: the file's name, less its ending.")]


def emit_loaded(loaded: LoadReport, format_: str, output: Path | None) -> None:
    sentence = f"Loaded {loaded.kind} as {loaded.name!r}: {loaded.item_count:,} ({loaded.change})."
    emit_record(loaded, sentence, format_, output)


def _add_command(kind: Any, summary: str, *groups: flags.Flags) -> None:
    @flags.with_flags(flags.DATABASE, *groups)
    def command(
        file: File,
        name: Name = None,
        format_: flags.RowsFormat = None,
        output: flags.Output = None,
        **options: Any,
    ) -> None:
        chosen = choose_format(format_, output)
        emit_loaded(floodmark.load(kind, file, name, **options), chosen, output)

    app.command(kind, help=summary)(command)


_VECTOR = flags.pick(LINES, "crs", *OWN_OPTIONS)
_FLAGS = {
    "points": [flags.READING, {k: v for k, v in flags.LANDMARKS.items() if k != "flood_layer"}],
    "cells": [flags.READING, FLOOD],
    "regions": [LINES],
}
for _name, _kind in SET_KINDS.items():
    _add_command(_name, _kind.summary, *_FLAGS.get(_kind.shape, [_VECTOR]))
