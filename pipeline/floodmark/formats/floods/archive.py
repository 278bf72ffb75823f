"""Results in zip, gzip and tar files, which are unpacked within limits into a temporary folder."""

import gzip
import shutil
import tarfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO

from floodmark.errors import InputError
from floodmark.formats.floods.faults import blaming
from floodmark.formats.floods.folder import read_files
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.recognise import head_of, is_tar, recognise
from floodmark.formats.floods.result import Result
from floodmark.formats.tables import limits
from floodmark.formats.tables.archives import members_by_name
from floodmark.formats.tables.files import file_errors
from floodmark.notes import aliased

_SIDECARS = (".prj", ".hdr", ".tfw", ".wld", ".aux.xml")
_MESHES = (".2dm", ".srhgeom", ".14")
_SPARE_BYTES = 2**28  # of the disk, which the database may share


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    files = unpack({path: path.name}, stack)
    named = []
    if options.layer is not None:
        named = [f for f in files if f.match(options.layer or "/") or f.stem == options.layer]
        if named:  # else the option is meant for the landmarks
            meshes = [f for f in files if f.suffix.lower() in _MESHES]
            files, options = sorted({*named, *meshes}), replace(options, layer=None)
    remedy = "Choose with --layer, which takes a name or a pattern such as 'depth_*.tif'."
    return read_files(
        path, files, options, stack, remedy=remedy, is_archive=True, is_chosen=bool(named)
    )


def unpack(labels: Mapping[Path, str], stack: ExitStack) -> list[Path]:
    """Unpack archives for as long as ``stack`` lasts, each into a folder named by its label.

    Until then, notes and errors name each file as if the archive were its folder. The limits
    apply to all the archives together.
    """
    root = Path(stack.enter_context(TemporaryDirectory(prefix="floodmark-")))
    room = shutil.disk_usage(root).free - _SPARE_BYTES
    files: list[Path] = []
    size = 0
    for path, label in labels.items():
        folder, first = _inside(root, PurePosixPath(label)), len(files)
        stack.enter_context(_shown_as(str(folder), str(path)))
        with blaming(path), file_errors(path):
            for name, packed in _contents(path):
                files.append(_inside(folder, name))
                limits.require_within(path, len(files), limits.ARCHIVE_MEMBERS, "members")
                files[-1].parent.mkdir(parents=True, exist_ok=True)
                with files[-1].open("xb") as unpacked:
                    while block := packed.read(2**20):
                        size += len(block)
                        _require_room(path, size, room)
                        unpacked.write(block)
            if len(files) == first + 1:
                _copy_sidecars(path, files[-1])
            if any(map(_is_archive, files[first:])):
                raise InputError(f"{path} holds another archive. Unpack it first.")
    return files


def _inside(folder: Path, name: PurePosixPath) -> Path:
    """Return a path in a folder, even for a name that tries to climb out of it."""
    return folder.joinpath(*(part for part in name.parts if part.strip("./")))


def _contents(path: Path) -> Iterator[tuple[PurePosixPath, IO[bytes] | gzip.GzipFile]]:
    """Yield the name and the bytes of each regular file. Links and devices are passed over."""
    if head_of(path).startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            infos = archive.infolist()
            if any(info.flag_bits & 1 for info in infos):
                raise InputError(f"{path} is protected by a password. Unpack it first.")
            limits.require_within(path, len(infos), limits.ARCHIVE_MEMBERS, "members")
            _require_room(path, sum(info.file_size for info in infos), limits.FILE_BYTES)
            for name, info in members_by_name(infos).items():
                with archive.open(info) as packed:
                    yield name, packed
        return
    with path.open("rb") if is_tar(head_of(path)) else gzip.open(path) as stream:
        holds_tar = is_tar(stream.read(512))
        stream.seek(0)
        if not holds_tar:
            yield PurePosixPath(path.stem if path.suffix.lower() == ".gz" else path.name), stream
            return
        with tarfile.open(fileobj=stream, mode="r|") as tar:
            for count, member in enumerate(tar, 1):
                limits.require_within(path, count, limits.ARCHIVE_MEMBERS, "members")
                _require_room(path, member.offset_data + member.size, limits.FILE_BYTES)
                name = PurePosixPath(member.name)
                if (
                    member.isfile()
                    and name.name[:1] not in "."
                    and (held := tar.extractfile(member))
                ):
                    yield name, held
        while stream.read(2**20):  # gzip keeps its checksum at the very end
            _require_room(path, stream.tell(), limits.FILE_BYTES)


def _require_room(path: Path, size: int, room: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{path} unpacks to more than the limit of {limits.FILE_BYTES:,} bytes. "
            "Unpack it first, and give what it holds."
        )
    if size > room:
        raise InputError(
            f"{path} does not fit in the temporary folder when unpacked. Free some space, set "
            "TMPDIR to a larger disk, or unpack it first."
        )


def _copy_sidecars(path: Path, file: Path) -> None:
    """``depth.asc.gz`` often has its ``depth.prj`` beside it, and not packed."""
    for ending in _SIDECARS:
        for name in file.stem + ending, file.name + ending:
            if (sidecar := path.with_name(name)).is_file() and name != file.name:
                shutil.copyfile(sidecar, file.with_name(name))


def _is_archive(file: Path) -> bool:
    try:
        return recognise(file) == "archive"
    except InputError:
        return False


@contextmanager
def _shown_as(real: str, shown: str) -> Iterator[None]:
    try:
        with aliased(real, shown):
            yield
    except InputError as error:
        error.args = (str(error).replace(real, shown),)
        raise
