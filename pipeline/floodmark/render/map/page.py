"""Putting the page together as one file, under a policy that lets only its own code run."""

import base64
import hashlib
import html
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from xstatic.pkg import leaflet

from floodmark.formats.languages import language_tags, phrasebook
from floodmark.formats.output import to_json
from floodmark.render.map.tiles import Tiles

_ASSETS = Path(__file__).parent / "assets"
_STYLES = ("layout", "panel", "map")
# They share one scope, in this order.
_SCRIPTS = (
    *("dom", "words", "patches", "flood", "markers", "sectors", "chart", "legend"),
    *("held", "list", "detail", "status", "view", "menus", "live", "main"),
)
_PHRASE_TABLES = ("map", "directions", "units")
_WARNINGS_WITHOUT_SCRIPTS = 20


class Page(NamedTuple):
    html: str
    policy: str
    """Its Content-Security-Policy, which the page also states itself."""


def map_page(
    content: Mapping[str, Any] | None,
    *,
    lang: str,
    tiles: Tiles | None,
    stale_after_s: float | None = None,
    first_count: int | None = None,
) -> Page:
    """Return a page that holds ``content``, or with None, one that asks its server for runs."""
    style, library, script = _code()
    policy = "; ".join(
        [
            "default-src 'none'",
            f"script-src {policy_hash(library)} {policy_hash(script)}",
            f"style-src {policy_hash(style)}",
            f"img-src data: {tiles.origin}" if tiles else "img-src data:",
            "connect-src 'self'" if content is None else "connect-src 'none'",
            "base-uri 'none'",
            "form-action 'none'",
        ]
    )
    settings = {
        "lang": lang,
        "phrases": {
            tag: {table: phrasebook(tag).phrases[table] for table in _PHRASE_TABLES}
            for tag in language_tags()
        },
        "tiles": tiles and {"url": tiles.url, "credit": tiles.credit},
        "stale_after_s": stale_after_s,
        "first_count": first_count,
        "run": content,
    }
    text = Template((_ASSETS / "page.html").read_text("utf-8")).substitute(
        lang=lang,
        policy=policy,
        style=style,
        library=library,
        script=script,
        # With no "<" in it, no name can end the element that holds it.
        settings=to_json(settings).replace("<", "\\u003c"),
        plain="".join(f"<p>{html.escape(line)}</p>" for line in _plain_lines(content, lang)),
    )
    return Page(text, policy)


def policy_hash(code: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()}'"


@cache
def _code() -> tuple[str, str, str]:
    def read(folder: Path, *names: str) -> str:
        return "\n".join((folder / name).read_text("utf-8") for name in names)

    theirs = Path(leaflet.BASE_DIR)
    style = read(theirs, "leaflet.css") + read(_ASSETS, *(f"{name}.css" for name in _STYLES))
    library = re.sub(r"//# sourceMappingURL=.*", "", read(theirs, "leaflet.js"))
    return style, library, read(_ASSETS, *(f"{name}.js" for name in _SCRIPTS))


def _plain_lines(content: Mapping[str, Any] | None, lang: str) -> list[str]:
    """Return what a mail preview, which runs no script, shows in place of the map."""
    book = phrasebook(lang)
    lines = [book.say("map", "needs_scripts")]
    if content:
        time = f"{content['dated_at']:%Y-%m-%d %H:%M %z}"
        lines.append(book.say("map", f"dated_{content['dated_by']}", time=time))
        first = [one for one in content["landmarks"][:_WARNINGS_WITHOUT_SCRIPTS] if "rank" in one]
        lines += content["overview"][lang]
        lines += [f"{one['rank']}. {content['wordings'][lang][one['message']]}" for one in first]
    return lines
