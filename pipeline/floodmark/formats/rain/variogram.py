"""Reading a variogram from JSON."""

from pathlib import Path

from floodmark.formats.tables.documents import parse_json
from floodmark.formats.tables.files import whole_text
from floodmark.rain.variogram import Variogram

# What `floodmark rain variogram` writes beside the model, so that its output can be read back.
_REPORT_KEYS = {"bins", "candidates", "validation", "hour_count", "gauge_count", "notes"}


def read_variogram(path: Path | str) -> Variogram:
    """Read a model: a nugget and a list of structures."""
    path = Path(path)
    content = parse_json(path, whole_text(path, None))
    if isinstance(content, dict):
        bare = {key: value for key, value in content.items() if key not in _REPORT_KEYS}
        content = content.get("variogram", bare)
    return Variogram.from_dict(content, str(path))
