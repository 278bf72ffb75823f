"""The files in an inbox, and whether each has been written to its end."""

import fcntl
import glob
import hashlib
import os
import signal
import stat
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from floodmark.arrays import fingerprint
from floodmark.text import printable

_DRAFTS = (".part", ".partial", ".tmp", ".temp", ".filepart", ".crdownload", ".lock", "~")
_BY_PRODUCTS = (".aux.xml", ".aux", ".ovr", ".qix", ".sbn", ".sbx", "-wal", "-shm", "-journal")
_DESCRIPTIONS = (".prj", ".shx", ".cpg", ".tfw", ".hdr", ".rdc", ".sgrd")
_SIDECARS = (*_DESCRIPTIONS, ".dbf")
# Only these can say that a file is open. Network file systems may claim so of every file.
_LOCAL_SYSTEMS = {"ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "tmpfs", "overlay"}
_LONGEST_OPEN_S = 900
"""A program that hangs, or a viewer, must not keep a finished result back for ever."""


@dataclass(frozen=True)
class Arrival:
    """A file with its sidecars, or a folder of grids, as it stood at one moment."""

    path: Path
    name: str
    """The path as the config gives it, so that moving the whole job makes nothing look new."""
    members: tuple[Path, ...]
    stamp: str
    modified_ns: int
    written_ns: int
    """When its values were last modified. A CRS that is added later makes it no newer."""
    begun_ns: int
    """When the oldest of its files of values was."""

    @classmethod
    def of(cls, path: Path, name: str) -> "Arrival | None":
        """Return None for what is gone, or is neither a file nor a folder with files."""
        try:
            beside = (path.with_suffix(suffix) for suffix in _SIDECARS)
            paths = sorted(filter(_is_input, path.iterdir())) if path.is_dir() else [path, *beside]
        except (OSError, ValueError):
            return None
        if not (found := _statuses(paths)) or not (path in found or path.is_dir()):
            return None
        modified_ns = max(status.st_mtime_ns for status in found.values())
        values = (s for one, s in found.items() if one.suffix.lower() not in _DESCRIPTIONS)
        times_ns = [status.st_mtime_ns for status in values] or [modified_ns]
        times = modified_ns, max(times_ns), min(times_ns)
        return cls(path, printable(name), tuple(found), _stamp(found), *times)

    @property
    def value_file_count(self) -> int:
        return sum(not _is_sidecar(member.name) for member in self.members)

    def is_unchanged(self) -> bool:
        again = Arrival.of(self.path, self.name)
        return again is not None and again.stamp == self.stamp

    def digest(self) -> str:
        digests = []
        for member in self.members:
            with member.open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").digest())
        return fingerprint(*digests)

    @property
    def age_s(self) -> float:
        return time.time() - self.modified_ns / 1e9

    def is_open(self) -> bool | None:
        """Tell whether any program has it open for writing; None if the system cannot say."""
        answers = [_has_writer(member) for member in self.members]
        return True if True in answers else None if None in answers else False


@dataclass
class Readiness:
    """Remembers how long files have stood still, as their own times may be of another clock."""

    _first_seen: dict[str, tuple[str, float]] = field(default_factory=dict)
    _found_short: dict[str, str] = field(default_factory=dict)

    def unsettled_s(self, arrival: Arrival, settle_s: float) -> float:
        """Return how much longer a file must stay as it is to count as whole."""
        stamp, since = self._first_seen.get(arrival.name, ("", 0.0))
        if stamp != arrival.stamp:
            self._first_seen[arrival.name] = arrival.stamp, (since := time.monotonic())
        return max(0.0, settle_s - max(arrival.age_s, time.monotonic() - since))

    def is_ready(self, arrival: Arrival, settle_s: float) -> bool:
        """Tell whether to read a file now.

        A TIFF says how long it is, so one that nobody has open is tried before it has settled.
        """
        is_open = arrival.is_open()
        if not self.unsettled_s(arrival, max(settle_s, _LONGEST_OPEN_S) if is_open else settle_s):
            return True
        is_tiff = arrival.path.suffix.lower() in (".tif", ".tiff")
        return is_tiff and is_open is False and self._found_short.get(arrival.name) != arrival.stamp

    def wait_for(self, arrival: Arrival) -> None:
        """Do not try this file again until it has changed or settled."""
        self._found_short[arrival.name] = arrival.stamp

    def keep_only(self, arrivals: list[Arrival]) -> None:
        names = {arrival.name for arrival in arrivals}
        for record in (self._first_seen, self._found_short):
            for name in record.keys() - names:
                del record[name]


def scan(folder: Path, pattern: str) -> list[Arrival]:
    """Return what a pattern matches, by name. A plain folder stands for the files in it."""
    if os.path.exists(folder / pattern):  # noqa: PTH110 (it says no to a name that is too long)
        is_folder = (folder / pattern).is_dir()
        pattern = glob.escape(pattern.rstrip("/")) + ("/*" if is_folder else "")
    names = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
    names = [name for name in names if _is_input(Path(name)) and not _is_sidecar(name)]
    parents = {parent for name in names for parent in Path(name).parents}
    names = _without_aliases(folder, [name for name in names if Path(name) not in parents], parents)
    found = (Arrival.of(folder / name, name.removeprefix("./")) for name in names)
    return [arrival for arrival in found if arrival]


def stamp_of(paths: Sequence[Path]) -> str:
    """Return a text that changes whenever any of some inputs does.

    A GeoPackage that is open in QGIS keeps its edits in a journal. Readers leave an empty one.
    """
    journals = _statuses(Path(f"{path}-wal") for path in paths).values()
    edits = [(status.st_size, status.st_mtime_ns) for status in journals if status.st_size]
    arrivals = (Arrival.of(path, "") for path in paths)
    return fingerprint(*(found and found.stamp for found in arrivals), *edits)


def _without_aliases(folder: Path, names: list[str], parents: set[Path]) -> list[str]:
    """Leave out a link, such as ``latest.tif``, to a result that is there under its own name."""
    paths = *parents, *map(Path, names)
    links = {one for one in paths if os.path.islink(folder / one)}  # noqa: PTH114 (never raises)
    if not links:
        return names
    hops = {name: len(links & {Path(name), *Path(name).parents}) for name in names}
    target = {name: os.path.realpath(folder / name) for name in names}
    fewest = {target[name]: hops[name] for name in sorted(names, key=hops.__getitem__)[::-1]}
    return [name for name in names if hops[name] == fewest[target[name]]]


def _is_input(path: Path) -> bool:
    name = path.name.lower()
    return not name.startswith((".", "~$")) and not name.endswith(_DRAFTS + _BY_PRODUCTS)


def _is_sidecar(name: str) -> bool:
    return name.lower().endswith(_SIDECARS)


def _statuses(paths: Iterable[Path]) -> dict[Path, os.stat_result]:
    found = {}
    for path in paths:
        with suppress(OSError):
            if stat.S_ISREG((status := path.stat()).st_mode):
                found[path] = status
    return found


def _stamp(found: dict[Path, os.stat_result]) -> str:
    # The time of the last change of status catches a copy that keeps the old time and size.
    return fingerprint([(s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in found.values()])[:24]


def _has_writer(path: Path) -> bool | None:
    """Ask for a read lease, which Linux refuses while the file is open for writing."""
    if sys.platform != "linux":
        return None
    try:
        with path.open("rb") as file:
            if _file_system(os.fstat(file.fileno()).st_dev) not in _LOCAL_SYSTEMS:
                return None
            # A writer that comes meanwhile raises a signal, and the usual one would kill us.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return True
    except OSError:
        return None
    return False


@cache
def _file_system(device: int) -> str | None:
    number = f"{os.major(device)}:{os.minor(device)}"
    for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
        if line.split()[2] == number:
            return line.partition(" - ")[2].split()[0]
    return None
