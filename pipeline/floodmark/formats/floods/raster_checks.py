"""Checking that a raster is whole, since GDAL reads a missing end or a garbled word as a dry 0."""

import codecs
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from floodmark.arrays import Ints
from floodmark.errors import InputError
from floodmark.formats.floods.faults import blaming, cut_short, damaged
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.recognise import head_of, is_ascii_grid

_HEADER = re.compile(
    rb"\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|dx|dy|nodata_value)\s+(\S+)", re.IGNORECASE
)
_HEADERLESS = {"EHdr", "ENVI", "RST", "SAGA", "PCRaster"}  # GDAL pads these when they end early
_CHUNK_BYTES = 2**22
_NOT_NUMERIC = re.compile(rb"[^\s0-9.,eE+-]")


def check_raster(path: Path, dataset: Any) -> None:
    """Refuse an open raster that is cut short, too large, or not one placed grid."""
    if dataset.tags(ns="OVERVIEWS"):
        raise InputError(f"{path} names another file for its overviews. Export it without them.")
    if dataset.count == 0 or "complex" in dataset.dtypes[0]:
        raise InputError(f"{path} holds no single grid of depths. Export one as GeoTIFF.")
    if dataset.driver == "GTiff" and len(dataset.subdatasets) > 1:
        raise InputError(
            f"{path} holds {len(dataset.subdatasets)} separate images, of which only the first "
            "would be read. Export them as the bands of one GeoTIFF, or as a file each."
        )
    if dataset.transform.is_identity:
        raise InputError(
            f"{path} does not say where its pixels lie. Georeference it, or put its world file "
            "beside it; then give --crs if it still states no CRS."
        )
    require_within(path, "grid cells", dataset.width * dataset.height)
    require_within(path, "cells in a row", dataset.width)
    require_within(path, "cells in a storage block", int(np.prod(dataset.block_shapes[0])))
    if dataset.driver == "GTiff" and not has_crs(dataset):
        block_offsets(path, dataset, 1)  # the CRS may be missing because the file was cut
    if dataset.driver in _HEADERLESS:
        header = int(dataset.tags(ns="ENVI").get("header_offset", 0))
        header = 256 if dataset.driver == "PCRaster" else header
        pixel = sum(np.dtype(dtype).itemsize for dtype in dataset.dtypes)
        _require_size(path, header + pixel * dataset.width * dataset.height)


def has_crs(dataset: Any) -> bool:
    return bool(dataset.crs and (dataset.crs.is_geographic or dataset.crs.is_projected))


def block_offsets(path: Path, dataset: Any, band: int) -> Ints:
    """Return where each block of a TIFF starts, or 0. Refuse a file that ends before the last."""
    block_height, block_width = dataset.block_shapes[band - 1]
    shape = -(-dataset.height // block_height), -(-dataset.width // block_width)

    def item(name: str, row: int, column: int) -> int:
        return int(dataset.get_tag_item(f"BLOCK_{name}_{column}_{row}", "TIFF", band) or 0)

    offsets = np.array([item("OFFSET", *block) for block in np.ndindex(shape)]).reshape(shape)
    last = divmod(int(offsets.argmax()), shape[1])
    _require_size(path, int(offsets[last]) + item("SIZE", *last))
    return offsets


def _require_size(path: Path, needed: int) -> None:
    if (size := path.stat().st_size) < needed:
        raise cut_short(path, f"it has {size:,} bytes of the {needed:,} that it needs")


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
    return _check_text(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=1024)
def _check_text(path: Path, *_version: int) -> bool:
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
