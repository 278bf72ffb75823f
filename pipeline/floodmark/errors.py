"""Errors that a user can act on. Each says what is wrong, with which value, and what to do."""

import sys
from contextlib import suppress

from floodmark.text import masked


class FloodmarkError(Exception):
    """Base of every error that Floodmark raises on purpose."""

    exit_status = 1

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        # A traceback would also print the errors that led to this one.
        error: BaseException | None = self
        while error is not None:
            with suppress(AttributeError):  # GDAL's errors are read-only
                error.args = tuple(masked(a) if isinstance(a, str) else a for a in error.args)
            if isinstance(error, OSError) and error.filename:
                error.filename = masked(str(error.filename))
            error = sys.exception() if error is self else error.__context__


class InputError(FloodmarkError):
    """A file, a name or an option cannot be used as given."""

    exit_status = 2


class IndexTooLargeError(InputError):
    """An index would pass the limit on its size. Warnings do not need one."""


class NotFoundError(InputError):
    """A run, a forecast or a message that was asked for is not stored."""


class DatabaseError(FloodmarkError):
    """The database cannot be reached, started or used."""
