"""Choosing and reading the water among the variables of a UGRID mesh or a CF grid."""

import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.cf import Field, attribute, numbers
from floodmark.formats.floods.classes import parse_class
from floodmark.formats.floods.masks import as_mask_if_flags
from floodmark.formats.floods.meshes import on_faces
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Layer, Steps
from floodmark.formats.floods.values import as_depth, metres_per_unit, unit_named
from floodmark.formats.floods.variables import Variable, choose, refuse_depths_over_terrain
from floodmark.geometry.cells import Cells
from floodmark.geometry.mesh import Mesh
from floodmark.notes import note
from floodmark.units import METRES_PER

_DEPTH_NAMES = {"sea_floor_depth_below_sea_surface", "flood_water_thickness"}
_BED = re.compile(r"\b(bed ?level|bl|zb|bed|bottom|terrain|dem|dtm|node z|face z|altitude)\b")
_BED_BELOW = re.compile(r"sea_floor_depth_below_(geoid|mean_sea_level|reference)|depth below geoid")


def read_water(
    fields: Sequence[Field],
    nodes: str | None,
    cells: Cells,
    options: FloodOptions,
    stack: ExitStack,
) -> Steps:
    """Read the field that holds the water. ``nodes`` is the dimension of a mesh's nodes."""
    path = fields[0].path
    candidates = _candidates(fields)
    chosen = choose(path, candidates, options)
    field, candidate = fields[chosen], candidates[chosen]
    refuse_depths_over_terrain(path, candidate, options)
    unit_m = metres_per_unit(path, field.unit, cells.crs, options)
    is_level = candidate.role == "level" or options.terrain is not None

    def layers_of(field: Field) -> list[Layer]:
        depth = _depth_reader(field, fields, nodes, cells, unit_m, is_level, options, stack)
        return field.layers(depth)

    times_s, started_at = field.timeline
    if _classes(field) is not None:
        if is_level:
            raise InputError(
                f"{path}: {candidate.name} holds classes of water level, from which no depth "
                "follows. Write classes of water depth, or give the map file."
            )
        steps = _class_steps(field, nodes, cells, options)
    else:
        steps = Steps(layers=layers_of(field), metres_per_unit=unit_m)
        peaks = [
            other
            for other, judged in zip(fields, candidates, strict=True)
            if judged.is_peak and judged.role == candidate.role and other.unit == field.unit
        ]
        if options.variable is None and not candidate.is_peak and len(peaks) == 1:
            steps = replace(steps, maxima=layers_of(peaks[0]))
    return replace(steps, times_s=times_s, started_at=started_at)


def as_mask_if_unitless(
    fields: Sequence[Field], steps: Steps, cells: Cells, options: FloodOptions
) -> Steps:
    """Apply the rule for rasters of flags to a chosen variable of whole numbers with no unit."""
    field = fields[choose(fields[0].path, _candidates(fields), options)]
    is_whole = field.variable.dtype.kind in "iu" and not numbers(field.variable, "scale_factor")
    has_unit = unit_named(field.unit) or options.depth_unit or options.terrain
    if not is_whole or has_unit or steps.depth_is_lower_bound:
        return steps
    return as_mask_if_flags(field.path, steps, cells.count)


def _candidates(fields: Sequence[Field]) -> list[Variable]:
    """Judge the fields. A standard name of depth outweighs a mere word in another's name."""
    judged = [_judge(field.variable) for field in fields]
    is_standard = [attribute(field.variable, "standard_name") in _DEPTH_NAMES for field in fields]
    pairs = list(zip(judged, is_standard, strict=True))
    if not any(standard and one.role == "depth" and not one.is_peak for one, standard in pairs):
        return judged
    return [
        one if standard or one.is_peak or one.role != "depth" else replace(one, role="")
        for one, standard in pairs
    ]


def _judge(variable: Any) -> Variable:
    standard = attribute(variable, "standard_name")
    standard = "depth" if standard in _DEPTH_NAMES else standard
    judged = Variable.named(variable.name, f"{attribute(variable, 'long_name')} {standard}")
    unit = attribute(variable, "units")
    if _points_down(variable) or (unit not in ("", "-", "1") and not unit_named(unit)):
        return replace(judged, role="")
    return judged


def _points_down(variable: Any) -> bool:
    """Tell a bed given as depth below a datum, which must never pass for a depth of water."""
    standard = attribute(variable, "standard_name")
    if standard in _DEPTH_NAMES:
        return False
    is_static = variable.ndim == 1 and attribute(variable, "positive").lower() == "down"
    is_bathymetry = "bathym" in attribute(variable, "long_name").lower()
    return (
        is_static
        or bool(_BED_BELOW.search(standard))
        or (is_bathymetry and variable.name in ("depth", "h"))
    )


def _depth_reader(
    field: Field,
    fields: Sequence[Field],
    nodes: str | None,
    cells: Cells,
    unit_m: float,
    is_level: bool,
    options: FloodOptions,
    stack: ExitStack,
) -> Callable[[int, slice], Floats]:
    if not is_level:
        return _on_cells(field, nodes, cells, partial(field.depth, None, options))
    if options.terrain:
        from floodmark.formats.floods.terrain import terrain_layer

        ground = terrain_layer(cells, unit_m, options, stack)
        level = _on_cells(field, nodes, cells, field.values)
        return lambda step, window: as_depth(level(step, window), options, ground(window))
    bed = _find_bed(field, fields)
    factor = METRES_PER.get(unit_named(bed.unit) or "", unit_m) / unit_m
    factor = -factor if _points_down(bed.variable) else factor

    def heights(step: int, window: slice) -> Floats:
        return bed.values(min(step, bed.step_count - 1), window) * np.float32(factor)

    if bed.space == field.space:
        return _on_cells(
            field, nodes, cells, lambda s, w: as_depth(field.values(s, w), options, heights(s, w))
        )
    level, floor = (
        _on_cells(field, nodes, cells, field.values),
        _on_cells(bed, nodes, cells, heights),
    )
    return lambda step, window: as_depth(level(step, window), options, floor(step, window))


def _on_cells(
    field: Field, nodes: str | None, cells: Cells, read: Callable[[int, slice], Floats]
) -> Callable[[int, slice], Floats]:
    if field.space != (nodes,) or not isinstance(cells, Mesh):
        return read
    return lambda step, window: on_faces(cells, partial(read, step, slice(None)))(window)


def _find_bed(level: Field, fields: Sequence[Field]) -> Field:
    def is_bed(variable: Any) -> bool:
        label = f"{variable.name} {attribute(variable, 'long_name')}"
        words = re.sub(r"[\W_]+", " ", f"{label} {attribute(variable, 'standard_name')}").lower()
        unit = attribute(variable, "units")
        is_named = _BED.search(words) or variable.name.lower() == "elevation"
        is_length = (not unit or unit_named(unit)) and _judge(variable).role == ""
        return bool((is_named and is_length) or _points_down(variable))

    beds = [field for field in fields if field is not level and is_bed(field.variable)]
    if not beds:
        raise InputError(
            f"{level.path}: {level.variable.name} is a water level, and the file holds no bed "
            "level. Give the ground's heights with --terrain, or name a depth with --variable."
        )
    bed = max(beds, key=lambda field: (field.space == level.space, field.step_count))
    note(f"{level.path}: depth is taken as {level.variable.name} less {bed.variable.name}.")
    return bed


def _classes(field: Field) -> dict[float, tuple[float, float]] | None:
    """Return the edges of each class number, in the field's unit, if the values are classes."""
    variable = field.variable
    meanings = attribute(variable, "flag_meanings").split()
    flags = numbers(variable, "flag_values") or list(range(1, len(meanings) + 1))
    bounds = variable.group().variables.get(attribute(variable, "flag_bounds"))
    if bounds is not None and bounds.shape == (len(flags), 2):
        edges = np.asarray(bounds[...], np.float64)
        is_open = ~(np.abs(edges) < 999)
        edges = np.where(is_open, [0, np.inf], edges)
        return {flag: (low, high) for flag, (low, high) in zip(flags, edges.tolist(), strict=True)}
    parsed = [parse_class(meaning.replace("_", " ")) for meaning in meanings]
    if parsed and all(parsed) and len(flags) == len(parsed):
        return {f: (c.low, c.high) for f, c in zip(flags, parsed, strict=True) if c}
    if len(meanings) > 2:
        raise InputError(
            f"{field.path}: {variable.name} holds class numbers, but its flag_meanings "
            f"({meanings[0]!r}, ...) are not ranges of depth. Name another --variable."
        )
    return None


def _class_steps(field: Field, nodes: str | None, cells: Cells, options: FloodOptions) -> Steps:
    """Give each class its lower edge. It is wet if any of it lies above the minimum depth."""
    classes = _classes(field) or {}
    unit_m = metres_per_unit(field.path, field.unit, cells.crs, options)
    least = np.float32(options.min_depth_m / unit_m)
    flags = np.array(sorted(classes), np.float32)
    low, high = np.array([classes[flag] for flag in sorted(classes)], np.float32).T
    low = np.maximum(low, 0)
    # The lowest class holds all dry land, so it is never wet.
    is_dry = (high <= least) | (low == 0)
    if ((low < least) & (high > least)).any():
        note(
            f"{field.path}: --min-depth falls inside a depth class, so cells are wet from "
            f"{low[~is_dry].min(initial=np.inf) * unit_m:g} m."
        )

    def lower_edge(step: int, window: slice) -> Floats:
        values = field.values(step, window)
        at = np.minimum(np.searchsorted(flags, values), len(flags) - 1)
        return as_depth(np.where(flags[at] == values, low[at], np.float32("nan")), options)

    return Steps(
        layers=field.layers(_on_cells(field, nodes, cells, lower_edge)),
        metres_per_unit=unit_m,
        wet_above=float(low[is_dry].max(initial=0)),
        depth_is_lower_bound=True,
    )
