"""Checking where the rain and network commands will write, before any work is done."""

from pathlib import Path

from floodmark.cli.results import choose_format
from floodmark.errors import InputError
from floodmark.formats.output import require_writable

PICTURES, RASTERS = (".png", ".svg", ".pdf", ".jpg", ".jpeg"), (".tif", ".tiff")


def checked_format(
    format_: str | None, output: Path | None, *pictures: Path | None, geojson: bool = False
) -> str:
    """Return the format of the text, having checked its path and those of the pictures."""
    if output and output.suffix.lower() in (*PICTURES, *RASTERS):
        raise InputError(f"--output {output} would hold text. For a picture, use --plot.")
    for path in filter(None, pictures):
        from floodmark.render.plots.canvas import require_picture_path

        require_picture_path(path)
        require_writable(path)
    return choose_format(format_, output, *["geojson"] * geojson)
