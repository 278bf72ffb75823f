"""A figure that shows any name as it is written, and is saved whole or not at all."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

from floodmark.errors import InputError
from floodmark.formats.overwrites import require_apart
from floodmark.notes import note

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_CJK_FAMILIES = (
    "Noto Sans CJK TC",
    "Noto Sans TC",
    "Source Han Sans TW",
    "PingFang TC",
    "Heiti TC",
    "Microsoft JhengHei",
    "Noto Sans CJK JP",  # the only face of the collection that older Matplotlib sees
    "WenQuanYi Micro Hei",
    "WenQuanYi Zen Hei",
    "Droid Sans Fallback",
    "AR PL UMing TW",
    "Arial Unicode MS",
)
_CJK_FILE = re.compile(r"NotoSans(CJK|TC)-Regular|wqy-|DroidSansFallback|uming", re.IGNORECASE)


def require_picture_path(path: Path) -> None:
    """Refuse a ``--plot`` that cannot be written, before any work is done for it."""
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"--plot cannot be {path}. End its name in .png, .svg, .pdf or .jpg.")
    if not path.parent.is_dir():
        raise InputError(f"--plot {path}: there is no folder {path.parent}. Make it first.")
    require_apart(path)


@contextmanager
def picture(path: Path, width_in: float, height_in: float) -> Iterator[Figure]:
    """Give a figure to draw on, and save it in the format that the file's name asks for."""
    require_picture_path(path)
    style = {
        "font.family": ["DejaVu Sans", *_cjk_family()],
        "font.size": 9,
        "text.parse_math": False,  # A name may hold dollar signs.
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
    }
    content = io.BytesIO()
    with matplotlib.rc_context(style), warnings.catch_warnings(record=True) as caught:  # type: ignore[arg-type]
        warnings.simplefilter("always")
        figure = Figure(figsize=(width_in, height_in), layout="constrained")
        yield figure
        figure.savefig(content, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")
    if any("missing from font" in str(warning.message) for warning in caught):
        note(
            f"{path}: no font here has all the letters of the names, so some show as boxes. "
            "Install one, such as Debian's fonts-noto-cjk, and draw it again."
        )
    try:
        path.write_bytes(content.getvalue())
    except OSError as error:
        raise InputError(f"--plot {path} cannot be written ({error.strerror}).") from None


@cache
def _cjk_family() -> list[str]:
    def installed() -> list[str]:
        names = set(font_manager.get_font_names())
        return [family for family in _CJK_FAMILIES if family in names][:1]

    if not installed():  # Matplotlib's list of fonts may be older than the font.
        for file in filter(_CJK_FILE.search, font_manager.findSystemFonts()):
            font_manager.fontManager.addfont(file)
    return installed()
