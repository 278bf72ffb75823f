"""Errors that a user can act on. Each says what is wrong, with which value, and what to do."""


class FloodmarkError(Exception):
    """Base of every error that Floodmark raises on purpose."""

    exit_status = 1


class InputError(FloodmarkError):
    """A file, a name or an option cannot be used as given."""

    exit_status = 2


class IndexTooLargeError(InputError):
    """An index would pass the limit on its size. Warnings do not need one."""


class NotFoundError(InputError):
    """A run, a forecast or a message that was asked for is not stored."""


class DatabaseError(FloodmarkError):
    """The database cannot be reached, started or used."""
