"""What the HDF5 formats share: HEC-RAS, XMDF and NetCDF-4."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from floodmark.errors import InputError
from floodmark.formats.floods.faults import cut_short
from floodmark.formats.floods.limits import require_within


def open_hdf5(path: Path) -> Any:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if "truncated file" in str(error):
            raise cut_short(path, "it is smaller than its header says") from error
        raise


def kind_of_hdf5(path: Path) -> str:
    """Return the name of the reader, after making sure that the file names no other file."""
    with open_hdf5(path) as file:
        _require_self_contained(path, file)
        if text_of(file.attrs.get("File Type")).startswith("HEC-RAS"):
            return "hecras"
        if "Geometry/2D Flow Areas" in file:
            return "hecras"
        mark = file.get("File Type")
        is_xmdf = isinstance(mark, h5py.Dataset) and mark.size == 1
        return "xmdf" if is_xmdf and text_of(mark[()]).lower() == "xmdf" else "netcdf"


def text_of(value: object) -> str:
    """Return a string however HDF5 stored it; of an array, the first."""
    if isinstance(value, np.ndarray):
        value = value.flat[0] if value.size else None
    if isinstance(value, bytes):
        value = value.partition(b"\0")[0].decode(errors="replace")
    return "" if value is None else str(value).strip()


def _require_self_contained(path: Path, file: Any) -> None:
    links: list[tuple[bytes, int]] = []
    file.id.links.visit(lambda name, info: links.append((name, info.type)), info=True)
    for name, kind in links:
        item = file[name] if kind == h5py.h5l.TYPE_HARD else None
        is_dataset = isinstance(item, h5py.Dataset)
        is_local_link = kind in (h5py.h5l.TYPE_HARD, h5py.h5l.TYPE_SOFT)
        if not is_local_link or (
            item is not None and is_dataset and (item.external or item.is_virtual)
        ):
            raise InputError(
                f"{path}: {text_of(name)!r} is a link to another file, which is never followed. "
                "Copy the data into one file, for example with h5repack --merge."
            )
        if item is not None and is_dataset and item.chunks:
            require_within(path, "cells in a storage block", np.prod(item.chunks, dtype=float))
