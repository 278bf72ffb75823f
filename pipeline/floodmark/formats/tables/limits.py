"""How large an input may be. Each limit is far above real use, and is listed in docs/tables.md."""

from pathlib import Path

from floodmark.errors import InputError

TEXT_BYTES = 512 * 2**20  # whatever is parsed in memory: text, JSON, XML, a workbook's parts
FILE_BYTES = 4 * 2**30  # any other file, and all that an archive unpacks to
ARCHIVE_MEMBERS = 10_000
ROWS = 5_000_000
COLUMNS = 20_000
CELLS = 50_000_000
VERTICES = 50_000_000
NESTING = 64


def require_within(path: Path, amount: int, limit: int, what: str) -> None:
    """Refuse a file that has more of something than the limit."""
    if amount > limit:
        raise InputError(
            f"{path} has more than the limit of {limit:,} {what}. "
            "Cut it down to the area or the period that you need."
        )
