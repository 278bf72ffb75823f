"""Stopping results that no flood could give, whichever reader they came from."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.limits import DEEPEST_M
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Steps
from floodmark.notes import note
from floodmark.text import counted, listing
from floodmark.warning.flood import Flood

# Rivers in flood are seldom deeper than this, and hardly any flood is so deep over half its area.
_DEEP_M, _DEEP_MEDIAN_M = 50, 15
_MOST_CODES = 3
_MOST_SPIKES = 0.01  # of the wet cells: a model can go unstable in a few
_LATEST_DAYS, _LATEST_ASSUMED_DAYS = 60, 30
_DEPTH_REMEDY = (
    "If they are in another unit, give --depth-unit; if they are water levels, give --terrain; "
    "if they are the sea, give --permanent-water."
)
_TERRAIN_REMEDY = (
    "Check that the water and the terrain have the same vertical datum, and give their units with "
    "--depth-unit and --terrain-unit."
)


def plausible(path: Path, flood: Flood, options: FloodOptions, *, has_bed: bool) -> Flood:
    """Return a flood with no depth above ``DEEPEST_M``, or refuse one that was plainly misread.

    A cell that is too deep stays wet, with an unknown depth. It is never made dry. A model
    with a bed of its own is not refused, since it may reach the open sea.
    """
    if flood.depth_m is None:
        return flood
    too_deep = flood.depth_m[flood.depth_m > DEEPEST_M]
    remedy = _TERRAIN_REMEDY if options.terrain else _DEPTH_REMEDY
    is_settled = has_bed or bool(options.depth_unit or options.permanent_water)
    _check_too_deep(path, too_deep[np.isfinite(too_deep)], len(flood.wet), is_settled, remedy)
    depth_m = _believed(flood.depth_m) if len(too_deep) else flood.depth_m
    if (depth_m > _DEEP_MEDIAN_M).any():
        deepest_m = np.nanmax(depth_m)
        if deepest_m > _DEEP_M or np.nanmedian(depth_m) > _DEEP_MEDIAN_M:
            note(
                f"{path}: depths reach {deepest_m:,.1f} m, which is implausible for a flood. "
                + remedy
            )
    return replace(flood, depth_m=depth_m, probe_depth_m=_believed(flood.probe_depth_m))


def check_arrivals(path: Path, flood: Flood, steps: Steps, options: FloodOptions) -> None:
    """Refuse water that comes months after the start, unless dates or a flag vouch for it."""
    if flood.arrival_s is None or options.time_unit_s or steps.times_s is None:
        return
    days = float(np.fmax.reduce(flood.arrival_s, initial=0)) / 86400
    if days <= (_LATEST_ASSUMED_DAYS if steps.time_unit_is_assumed else _LATEST_DAYS):
        return
    late = f"{path}: water arrives up to {days:,.0f} days after the first step"
    if steps.started_at is not None and not steps.time_unit_is_assumed:
        note(f"{late}, which is implausible for a forecast. Check the dates of its steps.")
        return
    raise InputError(
        f"{late}, which is implausible. Give the unit of the file's times with --time-unit, such "
        "as s or h."
    )


def _believed(depth_m: Floats) -> Floats:
    return np.where(depth_m > DEEPEST_M, np.float32("nan"), depth_m)


def _check_too_deep(
    path: Path, depth_m: Floats, wet_count: int, is_settled: bool, remedy: str
) -> None:
    """Tell codes and a few unstable cells from a whole field of values that are not depths."""
    if len(depth_m) == 0:
        return
    values = np.unique(depth_m)
    cells = counted(len(depth_m), "cell")
    if len(values) <= _MOST_CODES:
        found = f"{listing([f'{value:g}' for value in values])} m"
    else:
        found = f"{values[0]:,.0f} to {values[-1]:,.0f} m"
        if len(depth_m) > _MOST_SPIKES * wet_count and not is_settled:
            raise InputError(
                f"{path} gives depths of {found} in {cells}, and no flood is deeper than "
                f"{DEEPEST_M} m. {remedy}"
            )
    record(path, "missing", f"{found}: flooded, with no depth", f"no flood is over {DEEPEST_M} m")
    note(
        f"{path} gives depths of {found} in {cells}. That is implausible, so they count as "
        f"flooded to an unknown depth. {remedy}"
    )
