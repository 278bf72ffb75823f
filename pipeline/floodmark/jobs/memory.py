"""Remembering what was read from files, for as long as they stay the same."""

import glob
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from floodmark.notes import collect_notes, note

_T = TypeVar("_T")
_COARSEST_CLOCK_S = 2


@dataclass
class Memory:
    """Holds the last thing read, with the notes that reading it gave."""

    _key: object = field(default_factory=object)
    _value: Any = None
    _notes: list[str] = field(default_factory=list)

    def recall(self, key: object, read: Callable[[], _T]) -> _T:
        """Read, unless the last reading had an equal key."""
        if key != self._key:
            with collect_notes() as notes:
                self._value = read()
            self._key, self._notes = key, notes
        else:
            for message in self._notes:
                note(message)
        value: _T = self._value
        return value


def state_of(path: Path) -> object:
    """Return a key that changes with a file, a folder's files, or any file of the same stem.

    Those are its sidecars, and the journal that holds the edits to a GeoPackage that is open.
    """
    try:
        beside = path.parent.glob(f"{glob.escape(path.stem)}.*")
        found = {one: one.stat() for one in {path, *beside, *path.glob("*")}}
    except (OSError, ValueError):
        return object()
    # A file changed just now could change again with no mark on its times.
    if any(abs(time.time() - status.st_mtime) < _COARSEST_CLOCK_S for status in found.values()):
        return object()
    return {one: (s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for one, s in found.items()}
