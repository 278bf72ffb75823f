"""The one way that users' JSON is parsed, whatever it holds."""

import json
import re
from pathlib import Path
from typing import Any

from floodmark.errors import InputError
from floodmark.formats.tables import decoding, files, limits

_BETWEEN = re.compile(r"[\s\x1e]*")


def parse_json(path: Path, text: str) -> Any:
    """Return a document, or a list of them if there is one on each line."""
    limits.require_within(path, text.count("\n{") + text.startswith("{"), limits.ROWS, "rows")
    decoder, documents = json.JSONDecoder(strict=False), []
    try:
        at = 0
        while (gap := _BETWEEN.match(text, at)) and gap.end() < len(text):
            document, at = decoder.raw_decode(text, gap.end())
            documents.append(document)
    except RecursionError:
        limits.require_within(path, limits.NESTING + 1, limits.NESTING, "levels of nesting")
    except ValueError as error:
        raise InputError(
            f"{path} is not valid JSON ({error}). Check that it was saved or downloaded in full."
        ) from error
    level, depth = documents, 0
    while level := [item for item in level if type(item) in (list, dict)]:
        depth += 1
        limits.require_within(path, depth, limits.NESTING, "levels of nesting")
        level = [i for item in level for i in (item.values() if type(item) is dict else item)]
    return documents[0] if len(documents) == 1 else documents


def object_mentioning(path: Path, word: str, encoding: str | None) -> dict[str, Any]:
    """Return the JSON object in a file that has ``word`` in quotes, and else an empty one."""
    if not re.match(r'\s*\{\s*"', files.head_text(path)):
        return {}
    content = files.whole_bytes(path, path)
    if f'"{word}"'.encode() not in content.replace(b"\0", b""):  # which pad ASCII in UTF-16
        return {}
    document = parse_json(path, decoding.decode(path, content, encoding)[0])
    return document if isinstance(document, dict) else {}
