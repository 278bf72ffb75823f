"""Phrasebooks. A language is a folder of TOML files, named by its tag."""

import tomllib
from functools import cache
from pathlib import Path

from floodmark.errors import InputError
from floodmark.warning.phrasebook import Phrasebook

_FOLDER = Path(__file__).parent


def language_tags() -> list[str]:
    return sorted(path.parent.name for path in _FOLDER.glob("*/warnings.toml"))


def language_tag(text: str) -> str:
    """Return a language's tag as its folder spells it.

    >>> language_tag("zh_tw")
    'zh-TW'
    """
    for tag in language_tags():
        if tag.lower() == text.strip().lower().replace("_", "-"):
            return tag
    raise InputError(f"--lang cannot be {text!r}. Choose from: {', '.join(language_tags())}.")


@cache
def phrasebook(lang: str) -> Phrasebook:
    files = sorted((_FOLDER / language_tag(lang)).glob("*.toml"))
    return Phrasebook(tomllib.loads("\n".join(file.read_text("utf-8") for file in files)))
