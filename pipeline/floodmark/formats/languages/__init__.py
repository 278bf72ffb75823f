"""Phrasebooks. A language is a TOML file in this folder, named by its tag."""

import tomllib
from functools import cache
from pathlib import Path

from floodmark.errors import InputError
from floodmark.warning.wording import Phrasebook

_FOLDER = Path(__file__).parent


def language_tags() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def language_tag(text: str) -> str:
    """Return a language's tag as its file spells it.

    >>> language_tag("zh_tw")
    'zh-TW'
    """
    for tag in language_tags():
        if tag.lower() == text.strip().lower().replace("_", "-"):
            return tag
    raise InputError(f"--lang cannot be {text!r}. Choose from: {', '.join(language_tags())}.")


@cache
def phrasebook(lang: str) -> Phrasebook:
    return Phrasebook(tomllib.loads((_FOLDER / f"{language_tag(lang)}.toml").read_text("utf-8")))
