"""The static folder: a file for each message and ``index.atom``, for any web server."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from floodmark.errors import FloodmarkError

INDEX_NAME = "index.atom"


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
        raise FloodmarkError(
            f"The folder {folder} cannot be written: {error.strerror}. The messages are stored, "
            "and will be written once it can."
        ) from error


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file in one step, unless it is right already. A power cut leaves old or new."""
    if path.is_file() and path.read_bytes() == content:
        return
    draft = path.with_name(".floodmark.part")  # one name, so that kills leave no pile of drafts
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
