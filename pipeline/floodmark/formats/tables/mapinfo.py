"""MapInfo's TAB and MIF files."""

import re
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.tables import decoding, files, gdal
from floodmark.formats.tables.table import Table


def read_mapinfo(path: Path, source: Path, encoding: str | None) -> Table:
    """GDAL turns a stated charset into UTF-8, and passes on the bytes of a neutral one."""
    table, content = gdal.read_undecoded(path, source, "mapinfo")
    if source.suffix.lower() == ".mif" and (mid := gdal.sidecars_of(source).get(".mid")):
        records = re.sub(rb'"[^"]*"', b"text", files.whole_bytes(path, mid)).rstrip(b"\x1a \r\n")
        if len(table) < sum(map(bool, records.splitlines())):
            raise InputError(
                f"{path} is cut short: it has fewer shapes than its .mid file has rows. "
                "Copy or download it again."
            )
    chosen = None if decoding.is_utf8(content) else encoding
    return gdal.decoded(table, decoding.choose_encoding(path, content, chosen))
