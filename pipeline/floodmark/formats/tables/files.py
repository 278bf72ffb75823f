"""Getting at a file's bytes and text, within the limits and with one wording for its faults."""

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.tables import decoding, limits
from floodmark.text import path_remedy

HEAD_BYTES = 2**16
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError)


@contextmanager
def file_errors(path: Path) -> Iterator[None]:
    """Turn the errors of opening and unpacking a file into ours."""
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"{path}: there is no such file. {path_remedy(path)}") from error
    except (*_DAMAGE, UnicodeDecodeError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Copy it again.") from error
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{path} cannot be read ({cause}). Check the file.") from error


def whole_bytes(path: Path, source: Path) -> bytes:
    """Return the content of ``source``, which is ``path`` or was unpacked from it."""
    with file_errors(path):
        limits.require_within(path, source.stat().st_size, limits.TEXT_BYTES, "bytes")
        return source.read_bytes()


def whole_text(path: Path, encoding: str | None) -> str:
    """Return a file's text. ``encoding`` is the user's choice, if any."""
    return decoding.decode(path, whole_bytes(path, path), encoding)[0]


def head_text(path: Path) -> str:
    """Return a file's start, to tell its format by; nothing of a pipe, which that would use up."""
    with file_errors(path):
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    return head.decode(decoding.marked_encoding(head) or "utf-8", "replace").lstrip("\ufeff")
