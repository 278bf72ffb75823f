"""Opening a NetCDF file, checking that it is whole, and telling which model's layout it has."""

import math
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import netCDF4

from floodmark.errors import InputError
from floodmark.formats.floods import anuga, cf_grid, sfincs, surge, ugrid
from floodmark.formats.floods.faults import cut_short, damaged
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.recognise import head_of
from floodmark.formats.floods.result import Result
from floodmark.text import listing, printable

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    if head_of(path).startswith(b"CDF"):
        _require_complete(path)
    root = stack.enter_context(netCDF4.Dataset(path.absolute()))
    root.set_auto_maskandscale(False)
    dataset, options = _group_to_read(path, root, options)
    for layout in anuga, sfincs, surge, ugrid:
        if layout.matches(dataset):
            result: Result = layout.read(path, dataset, options)
            return result
    return cf_grid.read(path, dataset, options)


class _Group:
    """A group that stands in for the file. It sees what lies above it (CF, section 2.7)."""

    def __init__(self, group: Any) -> None:
        self.variables: dict[str, Any] = {}
        self.dimensions: dict[str, Any] = {}
        self._attributes: dict[str, Any] = {}
        while group is not None:
            self.variables = group.variables | self.variables
            self.dimensions = group.dimensions | self.dimensions
            self._attributes = group.__dict__ | self._attributes
            group = group.parent

    def __getitem__(self, name: str) -> Any:
        return self.variables[name]

    def ncattrs(self) -> list[str]:
        return list(self._attributes)

    def getncattr(self, name: str) -> Any:
        return self._attributes[name]


def _group_to_read(path: Path, root: Any, options: FloodOptions) -> tuple[Any, FloodOptions]:
    """Return the root if it holds maps, else the one group that does, or that --variable names."""
    groups = [root]
    for group in groups:
        groups += group.groups.values()
    folder, _, name = (options.variable or "").rpartition("/")
    if named := [group for group in groups[1:] if group.path.strip("/") == folder.strip("/")]:
        return _Group(named[0]), replace(options, variable=name)
    maps = [(g, v) for g in groups for v in g.variables.values() if v.ndim > 1]
    holders = list(dict.fromkeys(group for group, _ in maps))
    if not holders or root in holders:
        return root, options
    if len(holders) > 1:
        names = listing((f"{group.path[1:]}/{variable.name}" for group, variable in maps), 30)
        raise InputError(
            f"{path} holds maps in several groups. Name one with --variable: {printable(names)}."
        )
    return _Group(holders[0]), options


class _Header:
    """Reads the header of the NetCDF classic format, versions 1, 2 and 5."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self.file, self.size = path, file, path.stat().st_size
        version = file.read(4)[3]
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def number(self, width: int = 0) -> int:
        width = width or self.count_bytes
        if len(raw := self.file.read(width)) < width:
            raise cut_short(self.path, "it ends inside its header")
        return int.from_bytes(raw, "big")

    def count(self) -> int:
        if (count := self.number()) > self.size:
            raise cut_short(self.path, "its header describes more than the file holds")
        return count

    def items(self) -> range:
        self.number(4)  # the tag of the list
        return range(self.count())

    def skip(self, item_bytes: int = 1) -> None:
        self.file.seek(_padded(self.count() * item_bytes), 1)

    def type_bytes(self) -> int:
        if (code := self.number(4)) not in _TYPE_BYTES:
            raise damaged(self.path, "its header names an unknown type")
        return _TYPE_BYTES[code]

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.skip()
            self.skip(self.type_bytes())


def _require_complete(path: Path) -> None:
    """Refuse a file that ends before the last value that its header promises.

    The library would read the missing end as zeros.
    """
    with path.open("rb") as file:
        header = _Header(path, file)
        record_count = header.number()
        lengths = []
        for _ in header.items():
            header.skip()
            lengths.append(header.number())
        header.skip_attributes()
        fixed = [(0, 0)]
        records: list[tuple[int, int]] = []
        for _ in header.items():
            header.skip()
            shape = [lengths[header.number()] for _ in range(min(header.count(), 1024))]
            header.skip_attributes()
            size = header.type_bytes() * math.prod(length or 1 for length in shape)
            header.number()  # the stated size, which overflows for large variables
            is_record = bool(shape) and shape[0] == 0
            (records if is_record else fixed).append((header.number(header.offset_bytes), size))
    needed = max(begin + size for begin, size in fixed)
    is_streaming = record_count == 256**header.count_bytes - 1
    if records and record_count and not is_streaming:
        # A lone record variable is stored without padding.
        stride = sum(_padded(size) for _, size in records) if len(records) > 1 else records[0][1]
        needed = max(begin + size for begin, size in records) + (record_count - 1) * stride
    if header.size < needed:
        raise cut_short(path, f"it has {header.size:,} bytes of the {needed:,} that it needs")


def _padded(size: int) -> int:
    return -(-size // 4) * 4
