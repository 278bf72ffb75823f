"""Notes and progress bars, on standard error."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from floodmark.notes import Advance, logger, progress_display
from floodmark.text import printable

_QUIET_FOR_S = 0.5  # short work gets no bar, and does not pay for importing one
_screen = threading.Lock()


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = {logging.WARNING: "Note: ", logging.ERROR: "Error: "}.get(record.levelno, "")
        print(prefix + printable(record.getMessage()), file=sys.stderr)


def use_terminal() -> None:
    """Show notes from now on, and progress too if someone is watching."""
    logger.handlers[:] = [_Notes()]
    logger.setLevel(logging.INFO)
    progress_display.set(_progress_bar if sys.stderr.isatty() else None)


@contextmanager
def _progress_bar(description: str, total: float) -> Iterator[Advance]:
    done, finished = 0.0, threading.Event()

    def advance(amount: float) -> None:
        nonlocal done
        done += amount

    def draw() -> None:
        # Work inside other work gets no bar of its own.
        if finished.wait(_QUIET_FOR_S) or not _screen.acquire(blocking=False):
            return
        from rich.console import Console
        from rich.progress import Progress

        try:
            with Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            ) as bar:
                task = bar.add_task(printable(description).replace("[", r"\["), total=None)
                while not finished.wait(0.1):
                    bar.update(task, completed=done, total=total if done else None)
        finally:
            _screen.release()

    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        yield advance
    finally:
        finished.set()
        painter.join()
