"""Preparing an ESRI ASCII grid for GDAL, which reads any word that it cannot parse as a dry 0."""

import codecs
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from floodmark.formats.floods.faults import blaming, cut_short, damaged
from floodmark.formats.floods.recognise import head_of, is_ascii_grid

_HEADER = re.compile(
    rb"\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|dx|dy|nodata_value)\s+(\S+)", re.IGNORECASE
)
_CHUNK_BYTES = 2**22
_NOT_NUMERIC = re.compile(rb"[^\s0-9.,eE+-]")


@contextmanager
def without_mark(path: Path) -> Iterator[Path]:
    """Give a raster's path, or a copy of a grid less the byte-order mark that GDAL trips on."""
    with blaming(path):
        head = head_of(path)
    if not (head.startswith(codecs.BOM_UTF8) and is_ascii_grid(head)):
        yield path
        return
    with TemporaryDirectory(prefix="floodmark-") as folder:
        copy = Path(folder, path.name)
        with blaming(path), path.open("rb") as marked, copy.open("wb") as plain:
            marked.seek(len(codecs.BOM_UTF8))
            shutil.copyfileobj(marked, plain)
            for name in (f"{path.stem}.prj", f"{path.stem}.PRJ", f"{path.name}.aux.xml"):
                if (sidecar := path.with_name(name)).is_file():
                    shutil.copyfile(sidecar, copy.with_name(name))
        yield copy


def check_ascii_grid(path: Path) -> bool:
    """Require one number for every cell. Tell whether they are all written as whole numbers."""
    status = path.stat()
    return _check(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=1024)
def _check(path: Path, *_version: int) -> bool:
    with path.open("rb") as file:
        head, header = file.read(4096), {}
        at = len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0
        while match := _HEADER.match(head, at):
            header[match[1].lower().decode()], at = match[2], match.end()
        if not all(header.get(key, b"").isdigit() for key in ("ncols", "nrows")):
            raise damaged(path, "its header lacks ncols or nrows")
        file.seek(at)
        count, is_integer = 0, True
        while chunk := file.read(_CHUNK_BYTES):
            chunk += file.readline(_CHUNK_BYTES)
            count += _count_numbers(path, chunk.rstrip(b"\x1a"))
            is_integer &= not any(mark in chunk for mark in (b".", b",", b"e", b"E"))
    expected = int(header["ncols"]) * int(header["nrows"])
    if count != expected:
        fault = cut_short if count < expected else damaged
        raise fault(path, f"it has {count:,} values where its header promises {expected:,}")
    return is_integer


def _count_numbers(path: Path, text: bytes) -> int:
    if text.translate(None, b"0123456789.,eE+- \t\r\n"):
        text = re.sub(rb"(?<!\S)(nan|NaN)(?!\S)", b"0", text)
        if odd := _NOT_NUMERIC.search(text):
            word = text[odd.start() : odd.start() + 12].split()[0].decode("latin-1")
            raise damaged(path, f"{word!r} stands where a number should")
    is_space = np.frombuffer(b" " + text, np.uint8) <= ord(" ")
    return int(np.count_nonzero(is_space[:-1] & ~is_space[1:]))
