"""Choosing among the sheets, layers or members of one file."""

from collections.abc import Sequence
from pathlib import Path

from floodmark.errors import InputError
from floodmark.text import listing, printable, suggestion


def choose_layer(path: Path, names: Sequence[str], chosen: str | None, noun: str = "layer") -> str:
    """Return the one that the user named, or the only one."""
    if not names:
        raise InputError(f"{path} holds no {noun} to read. Check that it is the right file.")
    if chosen is None:
        if len(names) == 1:
            return names[0]
        raise InputError(
            f"{path} has several {noun}s: {printable(listing(names, 30))}. Choose one with --layer."
        )
    same = [name for name in names if name == chosen]
    same += [name for name in names if name.casefold() == chosen.casefold()]
    if not same:
        hint = printable(suggestion(chosen, names))
        raise InputError(f"--layer names {chosen!r}, which is no {noun} of {path}. {hint}")
    return same[0]
