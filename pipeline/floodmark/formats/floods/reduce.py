"""Reducing any result to its wet cells, and to the water at its landmarks."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.floods.at_landmarks import Peaks, with_listed, with_peaks, with_times
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.permanent import without_cells
from floodmark.formats.floods.plausible import check_arrivals
from floodmark.formats.floods.ranges import merge_ranges, ranges_of_ids
from floodmark.formats.floods.result import Listed, Result, Steps, windows
from floodmark.formats.floods.samples import Samples
from floodmark.formats.floods.scan import Scan, Window
from floodmark.notes import note, progress
from floodmark.text import counted
from floodmark.warning.flood import Flood

_JOINED = ("wet", "peak", "first_step", "is_permanent", "wet_part", "wet_members", "unknown")
_LEAST_DEPTH_M = -1.0  # solvers undershoot the bed, but by less than this


def reduce_steps(
    path: Path, result: Result, members: Sequence[Steps], options: FloodOptions, samples: Samples
) -> Flood:
    """Find each cell's peak and arrival in the worst of the members. A single run is one member."""
    steps, cells = members[0], result.cells
    order, times_s = _in_order(path, steps, options)
    members = [_reordered(path, member, order) for member in members]
    scan, parts = _scan(path, result, members, options, samples, is_timed=times_s is not None)
    wet, peak, first_step, is_permanent, wet_part, wet_members, unknown = (
        np.concatenate([getattr(part, name) for part in parts]) for name in _JOINED
    )
    unknown = merge_ranges(unknown)
    _check_known(path, options, len(wet), unknown, cells.count, _unfinished(members, scan))
    lowest_m = min(part.lowest for part in parts) * steps.metres_per_unit
    if len(wet) == 0 and lowest_m < _LEAST_DEPTH_M and options.terrain is None:
        note(
            f"{path}: no cell is wet, but depths go down to {lowest_m:,.1f} m. If water is written "
            "as negative, reverse the sign; if these are water levels, give --terrain."
        )
    flood = Flood(
        format=result.format,
        cells=cells,
        wet=wet,
        depth_m=_in_metres(peak, steps) if steps.has_depths else None,
        depth_is_lower_bound=steps.depth_is_lower_bound,
        arrival_s=None if times_s is None else np.append(times_s, np.float32("nan"))[first_step],
        covered_m2=cells.area_m2(wet) * wet_part if len(wet_part) else None,
        started_at=_start(path, steps, options),
        forecast_at=steps.forecast_at and options.model_time(steps.forecast_at, path),
        step_count=len(order),
        unknown=unknown,
        member_count=len(members) if len(members) > 1 else None,
        wet_members=wet_members if len(members) > 1 else None,
    )
    check_arrivals(path, flood, steps, options)
    flood = _with_landmarks(flood, samples, scan, steps, times_s)
    if options.permanent_water == "first-step":
        note(f"{path}: left out {counted(int(is_permanent.sum()), 'cell')} wet at the first step.")
        return without_cells(flood, is_permanent)
    if len(order) > 1 and options.permanent_water is None:
        _note_wet_from_start(path, first_step)
    return flood


def reduce_listed(
    path: Path, result: Result, listed: Listed, options: FloodOptions, samples: Samples
) -> Flood:
    """Keep the wet ones among the cells that a file names."""
    _require_steps(path, 1, options)
    depth_m = None if listed.depth_m is None else listed.depth_m.astype(np.float32)
    unknown = listed.ids[:0] if depth_m is None else listed.ids[np.isnan(depth_m) & ~listed.is_wet]
    if len(unknown):
        wet_count = int(listed.is_wet.sum())
        _check_known(path, options, wet_count, ranges_of_ids(unknown), len(listed.ids), None)
    flood = Flood(
        format=result.format,
        cells=result.cells,
        wet=listed.ids[listed.is_wet].astype(np.int64),
        depth_m=None if depth_m is None else depth_m[listed.is_wet],
        depth_is_lower_bound=listed.depth_is_lower_bound,
        covered_m2=None if listed.covered_m2 is None else listed.covered_m2[listed.is_wet],
        started_at=options.start,
        unknown=merge_ranges(ranges_of_ids(unknown)),
        dry_outside=listed.dry_outside,
    )
    return with_listed(flood, samples, listed)


def _scan(
    path: Path,
    result: Result,
    members: Sequence[Steps],
    options: FloodOptions,
    samples: Samples,
    *,
    is_timed: bool,
) -> tuple[Scan, list[Window]]:
    steps, cells = members[0], result.cells
    total = cells.count * len(steps.layers) * len(members)
    with ExitStack() as stack, progress(f"Reading {path.name}", total) as advance:
        terrain = None
        if options.terrain is not None and (steps.beds or steps.holds_levels):
            from floodmark.formats.floods.over_terrain import OverTerrain

            terrain = OverTerrain(cells, members, samples, options, stack)
        scan = Scan(members, samples, options, terrain, is_timed=is_timed)
        parts, wet_count = [], 0
        for window in windows(cells.count, steps.window_cells):
            parts.append(scan.read(window, advance))
            wet_count += len(parts[-1].wet)
            require_within(path, "wet cells", wet_count, "Raise --min-depth, or split the result.")
        if terrain is not None:
            terrain.check(path)
    return scan, parts


def _with_landmarks(
    flood: Flood, samples: Samples, scan: Scan, steps: Steps, times_s: Floats | None
) -> Flood:
    peak = scan.sample_peak
    is_wet = peak > scan.limit
    peaks = Peaks(
        depth_m=_in_metres(peak, steps) if steps.has_depths else peak * np.nan,
        is_wet=is_wet,
        is_known=~np.isnan(peak) & ~(is_wet & scan.is_left_out),
        wet_part=scan.sample_wet_part,
        is_left_out=scan.is_left_out,
    )
    flood = with_peaks(flood, samples, peaks)
    if flood.member_count is not None:
        bits = scan.landmark_members.take(np.arange(samples.landmark_count))
        flood = replace(flood, probe_wet_members=np.bitwise_count(bits).sum(axis=1, dtype=np.int64))
    if times_s is None or scan.history is None:
        return flood
    depth = scan.history.of(np.flatnonzero(flood.probe_is_wet), scan.limit)
    is_wet = depth > scan.limit
    depth_m = _in_metres(depth, steps) if steps.has_depths else np.where(is_wet, np.inf, depth * 0)
    return with_times(flood, times_s, is_wet, depth_m)


def _unfinished(members: Sequence[Steps], scan: Scan) -> str | None:
    """Return the evidence that a run, or a member of an ensemble, stopped early."""
    whose = "its" if len(members) == 1 else "one member's"
    for steps, is_blank in zip(members, scan.is_blank, strict=True):
        if steps.unfinished:
            return steps.unfinished
        if is_blank.any() and not scan.is_blank.all():
            return f"{is_blank.sum()} of {whose} {len(is_blank)} steps hold no values"
    return None


def _reordered(path: Path, steps: Steps, order: Ints) -> Steps:
    if len(steps.layers) != len(order):
        raise damaged(path, "its members have different numbers of steps")
    beds = [steps.beds[i] for i in order] if len(steps.beds) == len(order) else steps.beds[:1]
    return replace(steps, layers=[steps.layers[i] for i in order], beds=beds)


def _in_order(path: Path, steps: Steps, options: FloodOptions) -> tuple[Ints, Floats | None]:
    """Return the order of the layers in time, and the seconds from the first to each."""
    count = len(steps.layers)
    if count == 0:
        raise damaged(path, "it holds no time step")
    require_within(path, "time steps", count)
    _require_steps(path, count, options)
    if count == 1:
        return np.arange(count), None
    times_s = steps.times_s
    if times_s is None and options.time_step_s is not None:
        times_s = np.arange(count, dtype=np.float64) * options.time_step_s
    if times_s is None:
        note(f"{path} gives no times for its steps, so arrivals are unknown. Give --time-step.")
        return np.arange(count), None
    if len(times_s) != count:
        raise damaged(path, f"it has {counted(count, 'step')} but {counted(len(times_s), 'time')}")
    order = np.argsort(times_s, kind="stable")
    with np.errstate(over="ignore", invalid="ignore"):
        elapsed_s = times_s[order].astype(np.float64) - times_s[order[0]]
    if np.isnan(elapsed_s).all() or (np.abs(elapsed_s) > 1e10).any():
        raise damaged(path, "the times of its steps are not plausible")
    return order, elapsed_s.round(1).astype(np.float32)


def _require_steps(path: Path, count: int, options: FloodOptions) -> None:
    if count == 1 and options.permanent_water == "first-step":
        raise InputError(
            f"{path} has only one step, so --permanent-water first-step would leave out the "
            "whole flood. Give --permanent-water a raster or polygons of the sea and rivers."
        )


def _check_known(
    path: Path,
    options: FloodOptions,
    wet_count: int,
    unknown: Ints,
    count: int,
    unfinished: str | None,
) -> None:
    unknown_count = int((unknown[:, 1] - unknown[:, 0]).sum())
    can_be_dry = options.nodata != "dry"  # else the remedy has been tried
    if unknown_count == count:
        remedy = " If instead this model writes dry land as nodata, give --nodata dry."
        raise InputError(
            f"{path}: no cell is known to be wet or dry ({unfinished or 'every cell is nodata'}). "
            f"The run may have failed or not finished.{remedy * can_be_dry}"
        )
    if unfinished:
        note(f"{path}: {unfinished}, so cells that are not wet are unknown rather than dry.")
    elif can_be_dry and unknown_count and (wet_count == 0 or unknown_count + wet_count == count):
        note(
            f"{path}: {unknown_count:,} of {count:,} cells are nodata, which is unknown rather "
            "than dry. If this model writes dry land as nodata, give --nodata dry."
        )


def _note_wet_from_start(path: Path, first_step: Ints) -> None:
    if count := int((first_step == 0).sum()):
        note(
            f"{path}: {count:,} of {len(first_step):,} wet cells ({count / len(first_step):.0%}) "
            "are wet from the first step. If they are sea, rivers or lakes, leave them out "
            "with --permanent-water."
        )


def _in_metres(depth: Floats, steps: Steps) -> Floats:
    if steps.metres_per_unit == 1:
        return depth
    return (depth.astype(np.float64) * steps.metres_per_unit).astype(np.float32)


def _start(path: Path, steps: Steps, options: FloodOptions) -> datetime | None:
    if options.start is None:
        return steps.started_at and options.model_time(steps.started_at, path)
    if steps.started_at is not None:
        note(f"{path} starts at {steps.started_at.isoformat()}; --start overrides it.")
    return options.start
