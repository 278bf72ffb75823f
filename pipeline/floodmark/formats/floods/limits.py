"""Sizes beyond which a flood is refused, before any memory is spent on it."""

from pathlib import Path

from floodmark.errors import InputError

DEEPEST_M = 200
"""No flood is deeper. A greater value is a code, a water level, another unit or the open sea."""

LIMITS = {
    "grid cells": 4_000_000_000,
    "cells in a row": 4_000_000,
    "cells in a storage block": 250_000_000,
    "faces": 50_000_000,
    "nodes": 200_000_000,
    "nodes in a face": 64,
    "face corners": 400_000_000,
    "time steps": 100_000,
    "parts": 500,
    "members": 10_000,
    "wet cells": 100_000_000,
}


def require_within(path: Path, what: str, count: float, remedy: str = "") -> None:
    """Refuse a count of one of the things in ``LIMITS`` that is too great."""
    if count > LIMITS[what]:
        raise InputError(
            f"{path}: {count:,.0f} {what} are more than the limit of {LIMITS[what]:,}. "
            + (remedy or "If the file is not damaged, split it into smaller parts.")
        )
