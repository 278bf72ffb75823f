"""Turning what pydantic finds wrong with a config into a sentence with a remedy."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, TypeVar, cast, get_args

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from floodmark.errors import InputError
from floodmark.text import printable, suggestion

Checked = TypeVar("Checked")
_Place = tuple[str, ...]
_EXPECTED = {
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
    "list_type": "a list, or a table in double brackets",
    "dict_type": "a table",
    "model_type": "a table",
}


def as_keys(message: str) -> str:
    """Call flags by the keys that stand for them in a config.

    >>> as_keys("Give --depth-unit, or `floodmark db prune --keep-days 1`.")
    'Give depth_unit, or `floodmark db prune --keep-days 1`.'
    """
    flag_or_command = r"`[^`]*`|(?<!\S)--([a-z][a-z-]*)"
    return re.sub(flag_or_command, lambda m: m[1].replace("-", "_") if m[1] else m[0], message)


def validated(
    kind: type[Checked],
    values: Mapping[str, Any],
    *,
    within: str | None = None,
    further: Mapping[str, type] | None = None,
) -> Checked:
    """Check values against a model. ``further`` gives more keys that some tables may hold."""
    try:
        return cast(Checked, _adapter(cast(type, kind)).validate_python(values, strict=True))
    except ValidationError as error:
        # A misspelt key also leaves the right one missing, and is the more useful to hear of.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    if within:
        first["loc"] = (within, *first["loc"][:1])  # the rest names a member of a union
    known = list(_places(kind))
    for table, options in (further or {}).items():
        known += [(table, key) for key in options.__annotations__]
    sentence = printable(_sentence(first, known))
    if all(len(place) == 1 for place in known) and not within:  # a row, which has no tables
        sentence = re.sub(r"^\[(\w+)\]", r"\1", sentence)
    raise InputError(sentence)


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _sentence(error: ErrorDetails, known: list[_Place]) -> str:
    subject, kind = _subject(error["loc"]), error["type"]
    if kind == "extra_forbidden":
        place = tuple(part for part in error["loc"] if isinstance(part, str))
        return f"{subject} is not a known key. {_right_key(place, known)}"
    if kind == "missing":
        return f"{subject} is missing, and is needed."
    if kind == "value_error":
        return f"{subject} {str(error['ctx']['error']).strip()}".strip()
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        given = str(error["input"])[:40]
        return f"{subject} cannot be {given!r}. {suggestion(given, choices)}"
    if kind in _EXPECTED:
        return f"{subject} must be {_EXPECTED[kind]}."
    return f"{subject}: {error['msg'][0].lower()}{error['msg'][1:]}."


def _subject(location: tuple[int | str, ...]) -> str:
    parts = [
        f"no. {part + 1}" if isinstance(part, int) else part[:60]
        for part in location
        if part != "[key]"
    ]
    return " ".join([f"[{parts[0]}]", *parts[1:]]) if parts else ""


def _right_key(place: _Place, known: list[_Place]) -> str:
    *table, key = place
    key = key.replace("-", "_")[:60]
    beside = [other[-1] for other in known if list(other[:-1]) == table]
    homes = [other[:-1] for other in known if other[-1] == key and len(other) > 1]
    if key not in beside and homes:
        return f"It belongs under [{'.'.join(homes[0])}]."
    return suggestion(key, beside)


def _places(annotation: Any, table: _Place = ()) -> Iterator[_Place]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            yield (*table, key)
            yield from _places(field.annotation, (*table, key))
    for inner in get_args(annotation):
        yield from _places(inner, table)
