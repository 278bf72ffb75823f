"""The static folder: a file for each message and ``index.atom``, for any web server."""

import os
import re
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from floodmark.errors import InputError

INDEX_NAME = "index.atom"


def feed_id(folder: Path) -> str:
    """Return the id that a folder's index has, which Atom lets never change; or else a new one."""
    with suppress(OSError), (folder / INDEX_NAME).open("rb") as index:
        if found := re.search(rb"<id>(urn:uuid:[0-9a-f-]{36})</id>", index.read(1000)):
            return found[1].decode()
    return uuid.uuid4().urn


def publish(
    folder: Path, identifiers: Iterable[str], fetch: Callable[[str], bytes | None], index: bytes
) -> None:
    """Write whichever messages are missing, then the index, which so never links to nothing.

    The caller keeps other writers out.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        present = {entry.name for entry in os.scandir(folder)}
        for identifier in identifiers:
            if f"{identifier}.cap" not in present and (cap := fetch(identifier)):
                write_whole(folder / f"{identifier}.cap", cap)
        write_whole(folder / INDEX_NAME, index)
    except OSError as error:
        raise InputError(
            f"The folder {folder} cannot be written: {error.strerror}. The messages are stored, "
            "and will be written once it can."
        ) from error


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file in one step, unless it is right already. A power cut leaves old or new."""
    if path.is_file() and path.read_bytes() == content:
        return
    draft = path.with_name(f".{path.name}.part")  # the next try takes up what a kill leaves
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
