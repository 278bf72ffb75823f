"""Checking the length of a classic NetCDF file, since the library reads a missing end as zeros.

The header's layout is that of the NetCDF classic format specification, versions 1, 2 and 5.
"""

import math
from pathlib import Path
from typing import BinaryIO

from floodmark.formats.floods.faults import cut_short, damaged

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


class _Header:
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


def require_complete(path: Path) -> None:
    """Refuse a file that ends before the last value that its header promises."""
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
