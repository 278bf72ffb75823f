"""The optional background map, which is the only thing that the page fetches from elsewhere."""

import re
from dataclasses import dataclass

from floodmark.errors import InputError

# Nothing that could end a source in the Content-Security-Policy may be in the origin.
_URL = re.compile(
    r"(?P<origin>https?://(?P<host>(?:\{s\}\.)?[a-z0-9-]+(?:\.[a-z0-9-]+)*)(?::\d{1,5})?)/\S*",
    re.IGNORECASE | re.ASCII,
)


@dataclass(frozen=True)
class Tiles:
    url: str
    origin: str
    """As the Content-Security-Policy names it."""
    credit: str

    @classmethod
    def parse(cls, url: str | None, credit: str | None = None) -> "Tiles | None":
        """Check the template of an XYZ tile server.

        >>> Tiles.parse("https://{s}.tiles.example.org/{z}/{x}/{y}.png").origin
        'https://*.tiles.example.org'
        """
        if url is None:
            if credit:
                raise InputError("--tiles-credit names the source of --tiles. Give --tiles too.")
            return None
        match = _URL.fullmatch(url)
        fields = set(re.findall(r"\{([^{}]*)\}", url)) - {"s", "r"}
        if not match or fields not in ({"x", "y", "z"}, {"x", "-y", "z"}):
            raise InputError(
                f"--tiles cannot be {url!r}. Give an http or https address with {{z}}, {{x}} and "
                "{y}, and no password, such as https://tiles.example.org/{z}/{x}/{y}.png."
            )
        origin, host = match["origin"].replace("{s}", "*"), match["host"].removeprefix("{s}.")
        return cls(url, origin, credit or host)
