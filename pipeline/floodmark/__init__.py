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
    from floodmark.jobs.load import load as load
    from floodmark.jobs.network.add import network_add as network_add
    from floodmark.jobs.network.remove import network_remove as network_remove
    from floodmark.jobs.rain.areal import ArealRain as ArealRain
    from floodmark.jobs.rain.areal import RainRow as RainRow
    from floodmark.jobs.rain.areal import areal_rain as areal_rain
    from floodmark.jobs.rain.weights import BasinWeights as BasinWeights
    from floodmark.jobs.rain.weights import RainWeights as RainWeights
    from floodmark.jobs.rain.weights import rain_weights as rain_weights
    from floodmark.jobs.scheduled.approval import Draft as Draft
    from floodmark.jobs.scheduled.approval import approve_alerts as approve_alerts
    from floodmark.jobs.scheduled.approval import pending_alerts as pending_alerts
    from floodmark.jobs.scheduled.approval import reject_alerts as reject_alerts
    from floodmark.jobs.scheduled.job import run as run
    from floodmark.jobs.scheduled.report import JobReport as JobReport
    from floodmark.jobs.scheduled.report import TakenResult as TakenResult
    from floodmark.jobs.warn.index import index as index
    from floodmark.jobs.warn.replay import ReplayedFile as ReplayedFile
    from floodmark.jobs.warn.replay import replay as replay
    from floodmark.jobs.warn.run import warn as warn
    from floodmark.jobs.warn.verify import verify as verify
    from floodmark.rain.network.design import NetworkDesign as NetworkDesign
    from floodmark.report import DistrictFlood as DistrictFlood
    from floodmark.report import IndexReport as IndexReport
    from floodmark.report import LandmarkWarning as LandmarkWarning
    from floodmark.report import LoadReport as LoadReport
    from floodmark.report import Report as Report
    from floodmark.report import SectorWarning as SectorWarning
    from floodmark.warning.verification import Verification as Verification

__version__ = "0.1.0"

_MODULE_OF = {
    "ArealRain": "jobs.rain.areal",
    "BasinWeights": "jobs.rain.weights",
    "DatabaseError": "errors",
    "DistrictFlood": "report",
    "Draft": "jobs.scheduled.approval",
    "FloodmarkError": "errors",
    "IndexReport": "report",
    "InputError": "errors",
    "JobReport": "jobs.scheduled.report",
    "LandmarkWarning": "report",
    "LoadReport": "report",
    "NetworkDesign": "rain.network.design",
    "RainRow": "jobs.rain.areal",
    "RainWeights": "jobs.rain.weights",
    "ReplayedFile": "jobs.warn.replay",
    "Report": "report",
    "SectorWarning": "report",
    "TakenResult": "jobs.scheduled.report",
    "Verification": "warning.verification",
    "approve_alerts": "jobs.scheduled.approval",
    "areal_rain": "jobs.rain.areal",
    "index": "jobs.warn.index",
    "load": "jobs.load",
    "network_add": "jobs.network.add",
    "network_remove": "jobs.network.remove",
    "pending_alerts": "jobs.scheduled.approval",
    "rain_weights": "jobs.rain.weights",
    "reject_alerts": "jobs.scheduled.approval",
    "replay": "jobs.warn.replay",
    "run": "jobs.scheduled.job",
    "verify": "jobs.warn.verify",
    "warn": "jobs.warn.run",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'floodmark' has no attribute {name!r}")
    return getattr(importlib.import_module(f"floodmark.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
