"""The kinds of value that a config holds, each checked as people write it."""

import re
from collections.abc import Callable
from datetime import timedelta
from typing import Annotated, Any
from urllib.parse import quote, urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    HttpUrl,
    TypeAdapter,
)

from floodmark.errors import InputError
from floodmark.formats.durations import parse_duration
from floodmark.text import UNPRINTABLE
from floodmark.units import parse_area, parse_length

_NOT_A_URL = "must be a URL such as https://example.org/floods, with no spaces."


class Section(BaseModel):
    """A table of the config. A validator's error completes a sentence that starts with its key."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, hide_input_in_errors=True)


def _duration(value: object) -> timedelta:
    if re.fullmatch(r"0 ?(s|min|h)?", str(value)):
        return timedelta(0)
    if match := re.fullmatch(r"(0\.\d{1,6}) ?s", str(value)):
        return timedelta(seconds=float(match[1]))
    return timedelta(seconds=parse_duration(str(value), ""))


def worded(parse: Callable[[Any], object]) -> BeforeValidator:
    """Use a parser whose errors start with the option's name, given to it as empty."""

    def validate(value: object) -> object:
        try:
            return parse(value)
        except InputError as error:
            raise ValueError(str(error)) from None

    return BeforeValidator(validate)


def _text(value: str) -> str:
    if not value.strip() or UNPRINTABLE.search(value):
        raise ValueError("must be one line of text, and not empty.")
    return value


def _variable(value: str) -> str:
    # The value is not repeated: the usual mistake is to put the secret itself here.
    if not re.fullmatch(r"[A-Za-z_]\w*", value, re.ASCII) or value.startswith("whsec_"):
        raise ValueError("must be the name of an environment variable, and not what it holds.")
    return value


def checked_url(value: str) -> str:
    """Return an HTTP URL. The error does not repeat it, as it may hold credentials."""
    try:
        parts = urlsplit(value)
        is_good = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_good = False
    if not is_good or re.search(r"[\s<>\"]", value) or UNPRINTABLE.search(value):
        raise ValueError(_NOT_A_URL)
    return value


def _public_url(value: str) -> str:
    """CAP asks for a URI, which is ASCII, where people copy addresses in their own script."""
    if "@" in urlsplit(checked_url(value)).netloc:
        raise ValueError("is published, so it must hold no user or password.")
    try:
        url = TypeAdapter(HttpUrl).validate_python(value)
    except ValueError:
        raise ValueError(_NOT_A_URL) from None
    origin, rest = re.split(r"(?<![:/])(?=/)", str(url), maxsplit=1)
    return origin + re.sub(r"%(?![0-9A-Fa-f]{2})|[\[\]\\^`{|}]", lambda m: quote(m[0]), rest)


Duration = Annotated[timedelta, worded(_duration)]
Metres = Annotated[float, worded(lambda value: parse_length(value, ""))]
SquareMetres = Annotated[float, worded(lambda value: parse_area(value, ""))]
Count = Annotated[int, Field(ge=1, le=1_000_000)]
Text = Annotated[str, Field(max_length=2000), AfterValidator(_text)]
Name = Annotated[str, Field(max_length=100), AfterValidator(_text)]
Variable = Annotated[str, AfterValidator(_variable)]
Url = Annotated[str, AfterValidator(checked_url)]
PublicUrl = Annotated[str, AfterValidator(_public_url)]
