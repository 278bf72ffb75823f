"""Packed indexes on disk. They are a cache: one that is lost or damaged is rebuilt."""

import json
import os
import shutil
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from uuid import UUID

import numpy as np

from floodmark.notes import note
from floodmark.store.server.home import home
from floodmark.warning.packed import PackedIndex

_LAYOUT = 1  # part of each folder's name, so that another layout is simply not found


def pack_folder(token: UUID) -> Path:
    return home() / "cache" / f"{token}.v{_LAYOUT}"


def read_pack(token: UUID) -> PackedIndex | None:
    """Map a packed index into memory, or return None if it is missing or fails its checksums."""
    folder = pack_folder(token)
    try:
        stats = [(folder / name).stat() for name in PackedIndex._fields]
        return _verified(folder, tuple((stat.st_size, stat.st_ctime_ns) for stat in stats))
    except (OSError, ValueError, TypeError, LookupError):
        return None


@contextmanager
def pack_writer(token: UUID) -> Iterator[Callable[[PackedIndex], None]]:
    """Give a function that appends a piece. A cache that cannot be written only draws a note."""
    folder = pack_folder(token)
    draft = folder.with_name(f"{folder.name}.draft-{os.getpid()}")
    manifest: dict[str, tuple[str, int]] = {}
    failures: list[OSError] = []

    def append(piece: PackedIndex) -> None:
        if failures:
            return
        try:
            draft.mkdir(mode=0o700, parents=True, exist_ok=True)
            for name, array in piece._asdict().items():
                with (draft / name).open("ab" if name in manifest else "wb") as file:
                    file.write(array.data)
                so_far = manifest.get(name, ("", 0))[1]
                manifest[name] = array.dtype.str, zlib.crc32(array.data, so_far)
        except OSError as error:
            failures.append(error)

    with ExitStack() as cleanup:
        cleanup.callback(shutil.rmtree, draft, ignore_errors=True)
        yield append
        try:
            if failures:
                raise failures[0]
            (draft / "manifest.json").write_text(json.dumps(manifest))
            if read_pack(token) is None:  # another process may have got there first
                shutil.rmtree(folder, ignore_errors=True)
                draft.rename(folder)
        except OSError as error:
            note(
                f"The packed index cannot be saved in {folder.parent}: {error.strerror}. Results "
                "are the same, but slower. Make room there, or set FLOODMARK_HOME."
            )


def remove_packs(tokens: Iterable[UUID]) -> None:
    """Remove these indexes' copies, and any drafts that a killed build left a day ago or more."""
    cache = home() / "cache"
    doomed = [folder for token in tokens for folder in cache.glob(f"{token}.*")]
    doomed += [d for d in cache.glob("*.draft-*") if d.stat().st_mtime < time.time() - 86_400]
    for folder in doomed:
        shutil.rmtree(folder, ignore_errors=True)


def cache_is_writable() -> bool:
    with suppress(OSError):
        (home() / "cache").mkdir(mode=0o700, parents=True, exist_ok=True)
    return (home() / "cache").is_dir() and os.access(home() / "cache", os.W_OK)


@lru_cache(maxsize=16)
def _verified(folder: Path, _state_of_files: object) -> PackedIndex:
    manifest = json.loads((folder / "manifest.json").read_text())
    arrays = []
    for name in PackedIndex._fields:
        path, (dtype, checksum) = folder / name, manifest[name]
        array = np.memmap(path, dtype, "r") if path.stat().st_size else np.empty(0, dtype)
        if zlib.crc32(array.data) != checksum:
            raise ValueError(f"{path} is damaged")
        arrays.append(np.asarray(array))
    return PackedIndex(*arrays)
