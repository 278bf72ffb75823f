"""Keeping a command from writing over its inputs, or one format under another's ending."""

import functools
import glob
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import ParamSpec, TypeVar

from floodmark.errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_NOT_INPUTS = re.compile(r"name|format_|method|lang|(\w+_)?(layer|column)|folder|series")
"""Any other argument, or key of a config, is taken to name a file that is read."""
_REPORTS = "csv|json|geojson|html|png|jpg|jpeg|svg|pdf"
_GRIDS = "tif|tiff|asc|nc|nc4|hdf|h5|flt|bil|img"
_SIDECARS = "shp|shx|dbf|prj|cpg|qix|sbn|sbx|csvt|tfw|wld|hdr|aux|ovr|msk|rdc|sgrd|mid|xsd|gfs|xml"
_FORMATS = re.compile(
    f"{_REPORTS}|{_GRIDS}|{_SIDECARS}|gpkg|sqlite|fgb|kmz|kml|gml|gpx|tab|mif|dxf|osm|pbf|topojson"
    "|xlsx|xlsm|xls|ods|tsv|parquet|geoparquet|feather|arrow|docx|2dm|slf|sww|xmdf|vrt|qgz|qgs"
    "|zip|gz|bz2|xz|7z|gif|webp|toml|yaml|yml|cap|atom|dump"
)
_SPELLINGS = {"htm": "html", "jsonl": "json", "ndjson": "json", "tiff": "tif", "jpeg": "jpg"}
_STREAM = re.compile(r"-|/dev/std(out|err)|/(dev|proc/self)/fd/\d+")
_given: ContextVar[Mapping[str, object] | None] = ContextVar("given", default=None)


def guarded(command: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep whatever a function writes off the files that its other arguments name."""

    @functools.wraps(command)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        token = _given.set(_given.get() or {"": args, **kwargs})
        try:
            return command(*args, **kwargs)
        finally:
            _given.reset(token)

    return run


def is_stream(path: Path) -> bool:
    """Tell whether a path is a device or a pipe, which has no ending and nothing to lose."""
    return bool(_STREAM.fullmatch(str(path))) or (path.exists() and not path.is_file())


def format_of(path: Path) -> str | None:
    """Return the format that an ending promises, or None for one such as ``.txt``.

    >>> format_of(Path("map.HTM")), format_of(Path("warnings.log"))
    ('html', None)
    """
    for one in () if is_stream(path) else (path.resolve(), path):
        ending = one.suffix[1:].lower()
        if _FORMATS.fullmatch(ending := _SPELLINGS.get(ending, ending)):
            return ending
    return None


def require_apart(path: Path, *inputs: Path) -> None:
    """Refuse to write to a file that the command's other arguments, or ``inputs``, lead to."""
    if is_stream(path):
        return
    others, target = [Path(one) for one in _values(_given.get() or {})], path.resolve()
    with suppress(ValueError):
        others.remove(path)  # the argument that asks for this output
    for value in (*others, *inputs):
        for file in _files(str(value)):
            with suppress(OSError, ValueError, RuntimeError):  # not every argument can be a path
                if file.resolve() == target or file.samefile(target):
                    raise InputError(
                        f"Writing {path} would replace {file}, which this command also uses. "
                        "Nothing was written there. Give the output another name."
                    )
    if any((folder / "PG_VERSION").exists() for folder in target.parents):
        raise InputError(f"{path} is among a database's own files. Choose another folder.")


def _values(value: object, key: str = "") -> Iterator[str | Path]:
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _values(inner, name)
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _values(inner, key)
    elif isinstance(value, str | Path) and value and not _NOT_INPUTS.fullmatch(key):
        yield value


def _files(written: str, folder: Path | None = None) -> Iterator[Path]:
    """Give the files behind a name: itself, FILE of FILE:COLUMN, members, sidecars, a config's.

    ``folder`` is that of the config in which the name is written.
    """
    for end in re.finditer(r"(?<=.)[:#|]|$", written):
        name, root = written[: end.start()], folder or Path()
        with suppress(OSError, ValueError, RecursionError):
            yield (path := root / name)
            matches = [name] if path.exists() else glob.glob(name, root_dir=root, recursive=True)  # noqa: PTH207
            found = [root / match for match in matches]
            files = [file for one in found for file in (one.iterdir() if one.is_dir() else [one])]
            # A report kept beside a series of grids is no part of it, and may be written again.
            if not folder and any(re.fullmatch(_GRIDS, file.suffix[1:], re.I) for file in files):
                files = [f for f in files if not re.fullmatch(f"{_REPORTS}|txt", f.suffix[1:])]
            yield from files
            if path.is_file() and path.parent not in (Path("/dev"), Path("/dev/fd")):
                yield from _sidecars(path)
                for value in () if folder else _config_values(path):
                    yield from _files(str(value), path.parent)


def _sidecars(path: Path) -> list[Path]:
    endings = _SIDECARS + "|dat|map|id" * (path.suffix.lower() == ".tab")
    pattern = re.compile(rf"{re.escape(path.stem)}(\.\w+)*(\.({endings})|-wal|-shm)", re.I)
    return [path.with_name(name) for name in os.listdir(path.parent) if pattern.fullmatch(name)]  # noqa: PTH208


def _config_values(path: Path) -> Iterator[str | Path]:
    """A config may have any name, so whatever is small and reads as TOML counts as one."""
    import tomllib

    return _values(tomllib.loads(path.read_text("utf-8-sig")) if path.stat().st_size < 1e6 else {})
