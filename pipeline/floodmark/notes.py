"""How deep code tells the user things: notes on what it assumed, and progress on long work."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias

from floodmark.text import masked

Advance: TypeAlias = Callable[[float], None]
ProgressDisplay: TypeAlias = Callable[[str, float], AbstractContextManager[Advance]]

logger = logging.getLogger("floodmark")
progress_display: ContextVar[ProgressDisplay | None] = ContextVar("progress_display", default=None)
_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_aliases: ContextVar[tuple[tuple[str, str], ...]] = ContextVar("aliases", default=())
_is_muted: ContextVar[bool] = ContextVar("is_muted", default=False)


def _mask(record: logging.LogRecord) -> bool:
    record.msg, record.args = masked(record.getMessage()), ()
    return True


logger.addFilter(_mask)


def note(message: str) -> None:
    """Report something assumed, mended or left out. A job says each thing once."""
    if _is_muted.get():
        return
    for real, shown in reversed(_aliases.get()):
        message = message.replace(real, shown)
    collectors, message = _collectors.get(), masked(message)
    if not any(message in notes for notes in collectors):
        logger.warning(message)
    for notes in collectors:
        if message not in notes:
            notes.append(message)


@contextmanager
def collect_notes() -> Iterator[list[str]]:
    """Gather the notes made inside the block, so that a result can carry them."""
    notes: list[str] = []
    token = _collectors.set((*_collectors.get(), notes))
    try:
        yield notes
    finally:
        _collectors.reset(token)


@contextmanager
def muted() -> Iterator[None]:
    """Drop the notes of a first look at a file, which is read properly afterwards."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


@contextmanager
def aliased(real: str, shown: str) -> Iterator[None]:
    """Have the notes made inside the block show one text for another, such as a temporary path."""
    token = _aliases.set((*_aliases.get(), (real, shown)))
    try:
        yield
    finally:
        _aliases.reset(token)


def progress(description: str, total: float) -> AbstractContextManager[Advance]:
    """Give a function to call with each amount of work done, out of ``total``."""
    display = progress_display.get()
    return display(description, total) if display else nullcontext(lambda _amount: None)
