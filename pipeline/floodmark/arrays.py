"""Array types, and the few array idioms that many modules share."""

import hashlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Shapes: TypeAlias = NDArray[np.object_]  # Shapely geometries


def expand_ranges(start: Ints, count: Ints) -> Ints:
    """Concatenate ``range(s, s + n)`` for each start and count.

    >>> expand_ranges(np.array([5, 0, 2]), np.array([2, 0, 3])).tolist()
    [5, 6, 2, 3, 4]
    """
    stop = np.cumsum(count, dtype=np.int64)
    members: Ints = np.repeat(start - (stop - count), count)
    members += np.arange(len(members))
    return members


def position_in(ordered: Ints, values: Ints) -> Ints:
    """Return where each value stands in an ascending array, or -1.

    >>> position_in(np.array([2, 5, 9]), np.array([9, 3, 2, 11])).tolist()
    [2, -1, 0, -1]
    """
    if len(ordered) == 0:
        return np.full(len(values), -1)
    at = np.minimum(np.searchsorted(ordered, values), len(ordered) - 1)
    return np.where(ordered[at] == values, at, -1)


def fingerprint(*parts: object) -> str:
    """Hash numeric arrays, bytes and plain values into an identity for stored data.

    Fingerprints are stored, so the encoding must never change.
    """
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            wide = np.ascontiguousarray(part, "<f8" if part.dtype.kind == "f" else "<i8")
            content = ascii(part.shape).encode() + wide.tobytes()
        else:
            content = part if isinstance(part, bytes) else ascii(part).encode()
        digest.update(len(content).to_bytes(8, "little"))
        digest.update(content)
    return digest.hexdigest()
