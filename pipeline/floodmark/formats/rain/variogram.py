"""Reading a variogram from JSON."""

import json
from pathlib import Path

from floodmark.errors import InputError
from floodmark.formats.tables import decoding, limits
from floodmark.rain.variogram import Variogram

# What `floodmark rain variogram` writes beside the model, so that its output can be read back.
_REPORT_KEYS = {"bins", "candidates", "validation", "hour_count", "gauge_count", "notes"}


def read_variogram(path: Path | str) -> Variogram:
    """Read a model: a nugget and a list of structures."""
    path = Path(path)
    try:
        limits.require_within(path, path.stat().st_size, limits.TEXT_BYTES, "bytes")
        content = json.loads(decoding.decode(path, path.read_bytes())[0])
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not a variogram in JSON ({error}). "
            "Write one with `floodmark rain variogram --format json`."
        ) from None
    if isinstance(content, dict):
        bare = {key: value for key, value in content.items() if key not in _REPORT_KEYS}
        content = content.get("variogram", bare)
    return Variogram.from_dict(content, str(path))
