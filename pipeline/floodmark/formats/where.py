"""``--where COLUMN=VALUE``: selecting features of a flood or of landmarks."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from floodmark.arrays import Bools
from floodmark.errors import InputError
from floodmark.text import listing

Subject: TypeAlias = Literal["flood", "landmarks"]


@dataclass
class Where:
    """Conditions that each apply to whichever input has their column.

    A row must match every column named, and any of the values given for one column. A prefix,
    as in ``flood:COLUMN=VALUE`` or ``landmarks:COLUMN=VALUE``, ties a condition to one input.
    """

    wanted: dict[str, list[str]] = field(default_factory=dict)
    _used: set[str] = field(default_factory=set)
    _columns_seen: list[str] = field(default_factory=list)

    @classmethod
    def parse(cls, conditions: str | Sequence[str]) -> "Where":
        where = cls()
        for condition in [conditions] if isinstance(conditions, str) else conditions:
            column, equals, value = condition.partition("=")
            if not equals or not column.strip():
                raise InputError(f"--where cannot be {condition!r}. Write it as COLUMN=VALUE.")
            where.wanted.setdefault(_fold(column), []).append(value)
        return where

    def select(
        self, path: Path, subject: Subject, columns: Mapping[str, Sequence[object]], row_count: int
    ) -> Bools:
        """Tell which rows to keep. Keeping none is an error, lest a typo pass for no flooding."""
        keep = np.ones(row_count, bool)
        self._columns_seen += columns
        applied = []
        for name, values in columns.items():
            for key in {_fold(name), f"{subject}:{_fold(name)}"} & self.wanted.keys():
                self._used.add(key)
                wanted = {_fold(value) for value in self.wanted[key]}
                keep &= np.array([_fold(value) in wanted for value in values], bool)
                applied.append(f"{name} holds {listing(dict.fromkeys(values))}")
        if applied and row_count and not keep.any():
            raise InputError(
                f"{path}: no row matches --where ({'; '.join(applied)}). Correct the value, or "
                "tie the condition to one input with the prefix 'flood:' or 'landmarks:'."
            )
        return keep

    def add_uses(self, other: "Where") -> None:
        """Count the inputs that an equal set of conditions was applied to."""
        self._used |= other._used
        self._columns_seen += other._columns_seen

    def require_used(self) -> None:
        """Refuse a condition that no input had a column for."""
        if unused := sorted(self.wanted.keys() - self._used):
            seen = listing(dict.fromkeys(self._columns_seen), 30) or "none"
            raise InputError(
                f"--where names {listing(unused)}, which is not a column of any file read. "
                f"Their columns are: {seen}."
            )


def _fold(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else unicodedata.normalize("NFKC", str(value)).strip().casefold()
