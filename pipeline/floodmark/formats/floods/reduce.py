"""Reducing any result to its wet cells, one window and one step at a time."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from floodmark.arrays import Bools, Floats, Ints, position_in
from floodmark.errors import InputError
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.ranges import merge_ranges, ranges_of_flags, ranges_of_ids
from floodmark.formats.floods.result import Layer, Listed, Result, Steps, windows
from floodmark.formats.times import with_zone
from floodmark.notes import Advance, note, progress
from floodmark.text import counted
from floodmark.warning.flood import Flood

_LEAST_DEPTH_M = -1.0  # solvers undershoot the bed, but by less than this


@dataclass
class _Window:
    """What is kept of one window of cells."""

    wet: Ints
    peak: Floats
    first_step: Ints
    """When each wet cell was first wet; the count of steps if only a record of maxima shows it."""
    unknown: Ints
    probed: Floats
    is_blank: Bools
    """For each step, whether it had no value at all here."""
    lowest: float
    """The least peak if no cell is wet here, else 0."""


def reduce_steps(
    path: Path, result: Result, steps: Steps, options: FloodOptions, probe: Ints
) -> Flood:
    """Find each cell's peak and arrival. A cell that is never wet and once unknown is unknown."""
    layers, times_s = _in_order(path, steps, options)
    # Comparing in the file's own unit and precision keeps a stored 0.1 from exceeding 0.1.
    wet_above = options.min_depth_m / steps.metres_per_unit
    wet_above = wet_above if steps.wet_above is None else steps.wet_above
    probed = np.full(len(probe), np.nan, np.float32)
    parts, wet_count = [], 0
    with progress(f"Reading {path.name}", result.cells.count * len(layers)) as advance:
        for window in windows(result.cells.count, steps.window_cells):
            inside = (probe >= window.start) & (probe < window.stop)
            parts.append(_scan(layers, steps, window, wet_above, probe[inside], advance))
            probed[inside] = parts[-1].probed
            wet_count += len(parts[-1].wet)
            require_within(path, "wet cells", wet_count, "Raise --min-depth, or split the result.")
    wet, peak, first_step, unknown = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("wet", "peak", "first_step", "unknown")
    )
    unknown = merge_ranges(unknown)
    blank_count = int(np.all([part.is_blank for part in parts], axis=0).sum())
    unfinished = steps.unfinished
    if unfinished is None and 0 < blank_count < len(layers):
        unfinished = f"{blank_count} of its {len(layers)} steps hold no values"
    _check_known(path, len(wet), unknown, result.cells.count, unfinished)
    lowest_m = min(part.lowest for part in parts) * steps.metres_per_unit
    if wet_count == 0 and lowest_m < _LEAST_DEPTH_M and options.terrain is None:
        note(
            f"{path}: no cell is wet, but depths go down to {lowest_m:,.1f} m. If water is written "
            "as negative, reverse the sign; if these are water levels, give --terrain."
        )

    if options.permanent_water == "first-step":
        keep = first_step > 0
        note(f"{path}: left out {counted(int((~keep).sum()), 'cell')} wet at the first step.")
        probed[position_in(wet[~keep], probe) >= 0] = np.nan
        unknown = merge_ranges(unknown, ranges_of_ids(wet[~keep]))
        wet, peak, first_step = wet[keep], peak[keep], first_step[keep]
    elif len(layers) > 1 and options.permanent_water is None:
        _note_wet_from_start(path, first_step)

    return Flood(
        format=result.format,
        cells=result.cells,
        wet=wet,
        depth_m=_in_metres(peak, steps) if steps.has_depths else None,
        depth_is_lower_bound=steps.depth_is_lower_bound,
        arrival_s=None if times_s is None else np.append(times_s, np.float32("nan"))[first_step],
        started_at=_start(path, steps, options),
        step_count=len(layers),
        unknown=unknown,
        probe_depth_m=_in_metres(probed, steps) if steps.has_depths else probed * np.nan,
    )


def reduce_listed(
    path: Path, result: Result, listed: Listed, options: FloodOptions, probe: Ints
) -> Flood:
    """Keep the wet ones among the cells that a file names."""
    _require_steps(path, 1, options)
    probed = np.full(len(probe), np.nan, np.float32)
    depth_m = None if listed.depth_m is None else listed.depth_m.astype(np.float32)
    unknown = listed.ids[:0]
    if depth_m is not None:
        unknown = listed.ids[np.isnan(depth_m) & ~listed.is_wet]
        probed = np.append(np.maximum(depth_m, 0), np.float32(0))[position_in(listed.ids, probe)]
        if not listed.dry_outside:
            probed[probe < 0] = np.nan
    if len(unknown):
        _check_known(path, int(listed.is_wet.sum()), ranges_of_ids(unknown), len(listed.ids), None)
    return Flood(
        format=result.format,
        cells=result.cells,
        wet=listed.ids[listed.is_wet].astype(np.int64),
        depth_m=None if depth_m is None else depth_m[listed.is_wet],
        depth_is_lower_bound=listed.depth_is_lower_bound,
        covered_m2=None if listed.covered_m2 is None else listed.covered_m2[listed.is_wet],
        started_at=options.start,
        unknown=merge_ranges(ranges_of_ids(unknown)),
        dry_outside=listed.dry_outside,
        probe_depth_m=probed,
    )


def _scan(
    layers: list[Layer], steps: Steps, window: slice, wet_above: float, probe: Ints, done: Advance
) -> _Window:
    limit = np.float32(wet_above)
    size = window.stop - window.start
    is_blank = np.zeros(len(layers), bool)
    dry_steps = np.zeros(size if len(layers) > 1 else 0, np.int32)
    for step, layer in enumerate(layers):
        depth = layer(window)
        is_gap = np.isnan(depth)
        is_blank[step] = is_gap.all()
        if step == 0:
            peak, has_gap = depth, is_gap
        else:
            np.fmax(peak, depth, out=peak)
            has_gap |= is_gap
        if len(layers) > 1:
            dry_steps += ~(peak > limit)
        done(size)
    for layer in steps.maxima:
        np.fmax(peak, layer(window), out=peak)
    is_wet = peak > limit
    wet = np.flatnonzero(is_wet)
    if steps.unfinished:
        has_gap[:] = True
    has_gap[wet] = False
    at = probe - window.start
    return _Window(
        wet + window.start,
        peak[wet],
        dry_steps[wet] if len(layers) > 1 else np.zeros(len(wet), np.int32),
        ranges_of_flags(has_gap) + window.start,
        np.where(has_gap[at], np.nan, np.maximum(peak[at], 0)),
        is_blank,
        0.0 if len(wet) else float(np.fmin.reduce(peak, initial=0)),
    )


def _in_order(path: Path, steps: Steps, options: FloodOptions) -> tuple[list[Layer], Floats | None]:
    """Return the layers in order of time, and the seconds from the first to each."""
    count = len(steps.layers)
    if count == 0:
        raise damaged(path, "it holds no time step")
    require_within(path, "time steps", count)
    _require_steps(path, count, options)
    if count == 1:
        return list(steps.layers), None
    times_s = steps.times_s
    if times_s is None and options.time_step_s is not None:
        times_s = np.arange(count, dtype=np.float64) * options.time_step_s
    if times_s is None:
        note(f"{path} gives no times for its steps, so arrivals are unknown. Give --time-step.")
        return list(steps.layers), None
    if len(times_s) != count:
        raise damaged(path, f"it has {counted(count, 'step')} but {counted(len(times_s), 'time')}")
    order = np.argsort(times_s, kind="stable")
    with np.errstate(over="ignore", invalid="ignore"):
        elapsed_s = times_s[order].astype(np.float64) - times_s[order[0]]
    if np.isnan(elapsed_s).all() or (np.abs(elapsed_s) > 1e10).any():
        raise damaged(path, "the times of its steps are not plausible")
    return [steps.layers[i] for i in order], elapsed_s.round(1).astype(np.float32)


def _require_steps(path: Path, count: int, options: FloodOptions) -> None:
    if count == 1 and options.permanent_water == "first-step":
        raise InputError(
            f"{path} has only one step, so --permanent-water first-step would leave out the "
            "whole flood. Give --permanent-water a raster or polygons of the sea and rivers."
        )


def _check_known(
    path: Path, wet_count: int, unknown: Ints, count: int, unfinished: str | None
) -> None:
    unknown_count = int((unknown[:, 1] - unknown[:, 0]).sum())
    if unknown_count == count:
        raise InputError(
            f"{path}: no cell is known to be wet or dry ({unfinished or 'every cell is nodata'}). "
            "The run may have failed or not finished. If instead this model writes dry land as "
            "nodata, give --nodata dry."
        )
    if unfinished:
        note(f"{path}: {unfinished}, so cells that are not wet are unknown rather than dry.")
    elif unknown_count and (wet_count == 0 or unknown_count + wet_count == count):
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
        return steps.started_at and with_zone(steps.started_at, options.zone)
    if steps.started_at is not None:
        note(f"{path} starts at {steps.started_at.isoformat()}; --start overrides it.")
    return options.start
