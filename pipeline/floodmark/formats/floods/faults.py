"""The errors of a file that is damaged, in the same words for every format."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from floodmark.errors import InputError
from floodmark.text import printable

_REMEDY = "If the model is still writing it, wait; otherwise copy or export it again."


def cut_short(path: Path, evidence: str) -> InputError:
    return InputError(f"{path} is cut short: {evidence}. {_REMEDY}")


def damaged(path: Path, evidence: str) -> InputError:
    return InputError(f"{path} is damaged or incomplete: {printable(evidence)}. {_REMEDY}")


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn what libraries raise on a malformed file into an error that names the file."""
    try:
        yield
    except PermissionError as error:
        raise InputError(f"{path} may not be read by this user. Change its permissions.") from error
    except UnicodeEncodeError as error:
        raise InputError(f"{path} has a name or a folder that is not UTF-8. Rename it.") from error
    except (
        OSError,
        RuntimeError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        struct.error,
    ) as error:
        cause = str(error.__cause__ or error).strip().rstrip(".")
        raise damaged(path, cause[:200] or type(error).__name__) from error
