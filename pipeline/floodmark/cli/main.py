"""The ``floodmark`` command: its subcommands, and its exit status."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated, Any

from typer import Exit, Option, Typer
from typer.core import TyperGroup

import floodmark
from floodmark.cli import (
    alerts,
    compare,
    database,
    demo,
    index,
    inspect,
    load,
    network,
    polygons,
    rain,
    rain_load,
    replay,
    scheduled,
    serve,
    verify,
    warn,
)
from floodmark.cli.terminal import use_terminal
from floodmark.errors import FloodmarkError
from floodmark.formats.overwrites import guarded
from floodmark.notes import logger
from floodmark.text import masked


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:  # an error of usage quotes what was typed
            if isinstance(message := getattr(error, "message", None), str):
                vars(error)["message"] = masked(message)
            raise


app = Typer(
    cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
app.command()(demo.demo)
app.command()(warn.warn)
app.command()(index.index)
app.command()(replay.replay)
app.command()(scheduled.run)
app.command()(scheduled.deliver)
app.add_typer(alerts.app, name="alerts", no_args_is_help=True)
app.command()(serve.serve)
app.command()(inspect.inspect)
app.command()(compare.compare)
app.command()(verify.verify)
app.command()(polygons.polygons)
app.add_typer(rain.app, name="rain", no_args_is_help=True)
for _command in (rain_load.gauges, rain_load.rain, rain_load.variogram):
    load.app.command()(_command)
app.add_typer(network.app, name="network", no_args_is_help=True)
app.add_typer(load.app, name="load", no_args_is_help=True)
app.add_typer(database.app, name="db", no_args_is_help=True)
app.command()(database.doctor)


def _guard(group: Typer) -> None:
    for command in group.registered_commands:
        command.callback = command.callback and guarded(command.callback)
    for inner in group.registered_groups:
        if inner.typer_instance:
            _guard(inner.typer_instance)


_guard(app)  # after the last command is added


def _show_version(asked: bool) -> None:
    if asked:
        print(f"floodmark {floodmark.__version__}")
        raise Exit


@app.callback()
def _floodmark(
    _version: Annotated[
        bool, Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Turn a flood model's cells into a short, ranked list of landmark warnings."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done (no flooding is a result), 2 for bad input, and 1 for anything else."""
    # A scheduler's locale is often ASCII, and names are not.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # The collector would otherwise spend a tenth of a run walking libraries and warnings,
    # and as long again at exit. But a command that stays up must go on freeing memory.
    if not {"--watch", "serve"} & set(sys.argv[1:] if arguments is None else arguments):
        gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    use_terminal()
    try:
        try:
            app(arguments, prog_name="floodmark")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except FloodmarkError as error:
        logger.error(error)
        sys.exit(error.exit_status)
    except MemoryError:
        logger.error("Out of memory. Free some, or work on a smaller area.")
        sys.exit(1)
    except OSError as error:
        logger.error(error)
        sys.exit(1)
