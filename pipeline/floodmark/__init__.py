"""Floodmark turns a flood model's cells into ranked landmark warnings.

The names in ``__all__`` are the public API, and the one that the commands use. Every other
module is internal. Each name is imported on first use, so that short commands start quickly.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from floodmark.errors import DatabaseError as DatabaseError
    from floodmark.errors import FloodmarkError as FloodmarkError
    from floodmark.errors import InputError as InputError
    from floodmark.jobs.index import index as index
    from floodmark.jobs.load import load as load
    from floodmark.jobs.warn import warn as warn
    from floodmark.report import DistrictFlood as DistrictFlood
    from floodmark.report import IndexReport as IndexReport
    from floodmark.report import LandmarkWarning as LandmarkWarning
    from floodmark.report import LoadReport as LoadReport
    from floodmark.report import Report as Report
    from floodmark.report import SectorWarning as SectorWarning

__version__ = "0.1.0"

_MODULE_OF = {
    "DatabaseError": "errors",
    "DistrictFlood": "report",
    "FloodmarkError": "errors",
    "IndexReport": "report",
    "InputError": "errors",
    "LandmarkWarning": "report",
    "LoadReport": "report",
    "Report": "report",
    "SectorWarning": "report",
    "index": "jobs.index",
    "load": "jobs.load",
    "warn": "jobs.warn",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'floodmark' has no attribute {name!r}")
    return getattr(importlib.import_module(f"floodmark.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
