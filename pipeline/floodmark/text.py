"""Keeping users' text harmless, and naming things in messages."""

import difflib
import re
from collections.abc import Iterable, Sequence

# Control codes, line separators, bidirectional overrides, and what XML or UTF-8 cannot hold.
UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]+"
)
# Each begins with a plain character, which lets a search run fast through megabytes of JSON.
_URL_PASSWORD = re.compile(
    r"""(:(?<=\w\w:)/{1,3}+  # Path() folds a URL's two slashes into one
        (?!(?:localhost|[\w-]+\.[\w.-]+):\d+[/\s]  # a host and its port,
            (?![^\s"]{0,200}@[\w-]+\.[\w.:-]+/))  # unless the real host follows
        [^\s:/"]*:)
        (?!\s|PASSWORD@)  # the end of a URL that a message begins with; a help text
        (?:\\.|[^\n"\\]|"(?![,:}\]])){0,200}?  # anything, short of the end of a string in JSON
        @(?:[^\s"]{0,200}@)?""",
    re.VERBOSE,
)
_NAMED_PASSWORD = re.compile(
    r"""(=(?:(?<=\bpassword=)|(?<=\bpwd=)))('[^'"]*'|[^\s&"\\]+)""", re.IGNORECASE
)


def masked(text: str) -> str:
    """Hide the password of any URL or connection string in a text.

    >>> masked("No https:/ops:p@ss@host:81/a.tif, nor PG:host=db password=secret")
    'No https:/ops:***@host:81/a.tif, nor PG:host=db password=***'
    """
    text = _URL_PASSWORD.sub(r"\1***@", text) if "@" in text else text
    return _NAMED_PASSWORD.sub(r"\1***", text) if "=" in text else text


def path_remedy(path: object) -> str:
    """Say what to do about a file that is not there.

    >>> path_remedy("https://example.org/depth.tif")
    'Floodmark reads files and not URLs, so download it first.'
    """
    if is_url(path):
        return "Floodmark reads files and not URLs, so download it first."
    return "Check the path."


def is_url(path: object) -> bool:
    return bool(re.match(r"(/vsi\w+/)*[a-z][\w+]+:/", str(path), re.IGNORECASE))


def printable(text: str) -> str:
    r"""Return the text on one line, with nothing that a terminal or an XML parser would obey.

    Passwords are masked too.

    >>> printable("two\nlines \x1b[31m")
    'two lines  [31m'
    """
    return masked(text if text.isprintable() else UNPRINTABLE.sub(" ", text))


def listing(items: Iterable[object], limit: int = 8) -> str:
    """Join items for a message, cutting a long list short.

    >>> listing(range(1, 12), limit=3)
    '1, 2, 3 and 8 more'
    """
    words = [str(item) for item in items]
    rest = f" and {len(words) - limit:,} more" if len(words) > limit else ""
    return ", ".join(words[:limit]) + rest


def comma_list(value: str | Sequence[str]) -> list[str]:
    """Split an option that may be repeated, or hold commas."""
    parts = [value] if isinstance(value, str) else value
    return [item.strip() for part in parts for item in str(part).split(",") if item.strip()]


def counted(count: int, noun: str) -> str:
    """Return a count with its regular noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the closest known word, or lists them all.

    >>> suggestion("radus", ["radius", "merge"])
    'Did you mean radius?'
    """
    choices = list(known)
    close = difflib.get_close_matches(word, choices, n=1)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {listing(choices, 30)}."
