"""One variable of a NetCDF file: what it says of itself, and its values by step and window."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from floodmark.arrays import Bools, Floats
from floodmark.formats.floods.cf import (
    Storage,
    attribute,
    numbers,
    standard_name,
    storage_of,
    stored_values,
    visible_from,
)
from floodmark.formats.floods.cf_time import Axes, method_in_time
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.lengths import unit_named
from floodmark.formats.floods.result import Ensemble, Layer, Steps
from floodmark.formats.floods.values import TOO_HIGH, states_unit
from floodmark.formats.floods.variables import Role, Variable

Reader: TypeAlias = Callable[[int, slice], Floats]
"""Gives the values of one step, in a window of ids."""

WATER_NAMES = ("sea_floor_depth_below_sea_surface", "flood_water_thickness")
"""The standard names of a depth of water."""
_BED_BELOW = re.compile(r"sea_floor_depth(_below_(geoid|(mean_)?sea_level|reference\w*))?")
_BELOW_DATUM = re.compile(r"below (the )?(geoid|datum|msl|mean sea level|reference)|still water")
_NAMED_AS_FLOOD = re.compile(r"flood|inund|淹水|浸水")
_MOST_CACHE_BYTES = 2**28


@dataclass(frozen=True)
class Field:
    """A variable over some dimensions of space, and perhaps over time and members."""

    path: Path
    variable: Any
    space: tuple[str, ...]
    member: int = 0
    """The position of the member to read, if the variable has members."""
    known_as: Variable | None = None
    """What it holds, if that is known from something other than its attributes."""

    @cached_property
    def axes(self) -> Axes:
        return Axes.of(self.path, self.variable, self.space)

    @property
    def is_static(self) -> bool:
        return bool(self.variable.ndim == len(self.space))

    @cached_property
    def stated(self) -> Variable:
        """What the variable's name and attributes say that it holds."""
        if self.known_as is not None:
            return self.known_as
        variable, standard = self.variable, standard_name(self.variable)
        words = "" if standard in WATER_NAMES else standard
        description = f"{attribute(variable, 'long_name')} {words}".strip()
        unit = attribute(variable, "units") or attribute(variable, "unit")
        judged, method = Variable.named(variable.name, description, unit), method_in_time(variable)
        is_peak = judged.is_peak or (method == "maximum" and self.is_static)
        judged = replace(judged, is_peak=is_peak)
        role, evidence, points_down = self._role(judged)
        is_length = unit_named(judged.unit) or not states_unit(judged.unit)
        if not is_length or method in ("minimum", "standard_deviation", "variance", "range"):
            role = ""
        return replace(judged, role=role, evidence=evidence, points_down=points_down)

    def described(self) -> Variable:
        """Add how the variable is stored, which is worth reading only once it is chosen."""
        variable, coding = self.variable, self._storage.coding
        is_whole = variable.dtype.kind in "iu" and not coding.is_packed
        labels = _labels(variable)
        evidence = "its flag_meanings name them" if labels else ""
        return replace(
            self.stated, coding=coding, is_whole=is_whole, labels=labels, class_evidence=evidence
        )

    def values(self, step: int = 0, window: slice = slice(None)) -> Floats:
        """Read water in a window of ids, which on a grid must be whole rows.

        A field with no time gives the same at any step.
        """
        coding, fills, limits = self._storage
        raw = self._stored(step, window)
        if limits is None:
            return coding.unpack(raw, fills)
        is_low, is_high = (raw < limits[0], raw > limits[1])[:: 1 if coding.scale > 0 else -1]
        values = coding.unpack(raw, fills)
        values[is_high & ~np.isnan(values)] = TOO_HIGH  # it may be the deepest water
        values[is_low] = np.nan
        return values

    def heights(self, step: int = 0, window: slice = slice(None)) -> Floats:
        """Read a bed or a mask, to which no ``Meaning`` is applied."""
        coding, fills, limits = self._storage
        raw = self._stored(step, window)
        if limits is not None:
            raw = np.where((raw < limits[0]) | (raw > limits[1]), np.nan, raw)
        return coding.unpack_heights(raw, fills)

    def holds(self, codes: Sequence[float], step: int) -> Bools:
        """Tell where the stored number is one of some codes, among which may be NaN."""
        raw = self._stored(step, slice(None))
        is_code = np.isin(raw, np.array(codes).astype(np.result_type(raw, np.float32)))
        return is_code | np.isnan(raw) if np.isnan(codes).any() else is_code

    def layers(self, read: Reader) -> list[Layer]:
        """Make a layer of each step. One whose time was never written is unknown throughout."""
        self._fit_cache()
        written = enumerate(self.axes.is_written.tolist())
        return [partial(read, step) if is_written else _unknown for step, is_written in written]

    def under(self, water: "Field") -> Reader:
        """Read this bed at the steps of some water, which may keep another clock.

        A maximum over a period is then laid over the lowest that the bed was at any step.
        """
        if self.axes.time == water.axes.time:
            return self.heights
        steps = np.flatnonzero(self.axes.is_written).tolist()

        def lowest(_step: int, window: slice) -> Floats:
            extreme = np.fmax if self.stated.points_down else np.fmin
            found = self.heights(steps[0], window)
            for step in steps[1:]:
                extreme(found, self.heights(step, window), out=found)
            return found

        return lowest

    def each_member(self, steps_of: Callable[[int], Steps]) -> Steps | Ensemble:
        """Make the steps of each member, given its position, or of the only run."""
        if self.axes.member is None:
            return steps_of(0)
        numbers = self.axes.member_numbers
        evidence = f"{self.variable.name} varies over {self.axes.member}"
        record(self.path, "members", f"{len(numbers)}, numbered from {min(numbers)}", evidence)
        return Ensemble([steps_of(member) for member in range(len(numbers))], numbers)

    @cached_property
    def _storage(self) -> Storage:
        return storage_of(self.variable)

    def _stored(self, step: int, window: slice) -> Any:
        variable, axes = self.variable, self.axes
        row = math.prod(variable.shape[variable.dimensions.index(d)] for d in self.space[1:])
        rows = window if window.stop is None else slice(window.start // row, window.stop // row)
        index: dict[str | None, int | slice] = {axes.time: step, axes.member: self.member}
        index.update(axes.fixed)
        index.update({self.space[0]: rows} | dict.fromkeys(self.space[1:], slice(None)))
        raw = stored_values(variable, tuple(index[name] for name in variable.dimensions))
        if tuple(name for name in variable.dimensions if name in self.space) != self.space:
            raw = raw.T
        return raw.ravel()

    def _role(self, judged: Variable) -> tuple[Role, str, bool]:
        """Return the role, the evidence, and whether the values grow downwards."""
        variable, standard = self.variable, standard_name(self.variable)
        positive = attribute(variable, "positive").lower()
        words = f"{variable.name} {attribute(variable, 'long_name')} {standard}".lower()
        words = " ".join(words.replace("_", " ").split())
        by_standard = f"its standard name is {standard}"
        if standard in WATER_NAMES:
            # D-Flow FM gives this name to the least depth and to the step before, too.
            with_name = Variable.named(variable.name, f"{attribute(variable, 'long_name')} depth")
            return with_name.role, by_standard, False
        if _BED_BELOW.fullmatch(standard):
            return "bed", by_standard, positive != "up"
        is_flood = _NAMED_AS_FLOOD.search(words)
        if judged.role != "level" and not is_flood and (below := _BELOW_DATUM.search(words)):
            return "bed", f"it is described as {below[0]!r}", positive != "up"
        is_water = judged.is_peak or is_flood or not self.is_static
        if positive == "down" and judged.role != "level" and (judged.role == "bed" or not is_water):
            return "bed", "it is marked positive down", True
        if judged.role == "bed" and not positive:
            if "depth" in words or (variable.name == "h" and "bathym" in words):
                return "bed", "it is described as the depth of the bed", True
            if "bathym" in words:  # Charts count it downwards, and elevation models upwards.
                return "", judged.evidence, False
        if variable.name.lower() == "elevation" and judged.role == "" and self.is_static:
            return "bed", judged.evidence, False
        return judged.role, judged.evidence, positive == "down" and judged.role == "level"

    def _fit_cache(self) -> None:
        """Keep chunks that span several steps, lest each be unpacked once for every step."""
        chunks = self.variable.chunking()
        if isinstance(chunks, list) and self.axes.time:
            depth = chunks[self.variable.dimensions.index(self.axes.time)]
            if depth > 1:
                self.variable.set_var_chunk_cache(size=_MOST_CACHE_BYTES, nelems=10_007)


def is_named_as_flood(field: Field) -> bool:
    """Tell a depth that says it is of a flood from one that could be the depth of the sea bed."""
    variable = field.variable
    words = f"{variable.name} {attribute(variable, 'long_name')}".lower()
    is_standard = standard_name(variable) in WATER_NAMES
    return bool(is_standard or field.stated.is_peak or _NAMED_AS_FLOOD.search(words))


def _labels(variable: Any) -> dict[float, str]:
    """Return the names of class numbers (CF, section 3.5), or Delft3D FM's bounds as ranges."""
    meanings = attribute(variable, "flag_meanings").split()
    flags = numbers(variable, "flag_values") or numbers(variable, "flag_masks")
    flags = flags or list(range(1, len(meanings) + 1))
    bounds = visible_from(variable).get(attribute(variable, "flag_bounds"))
    if bounds is not None and bounds.shape == (len(flags), 2):
        edges = np.asarray(bounds[...], np.float64)
        edges = np.maximum(np.where(np.abs(edges) < 999, edges, [0, np.inf]), 0).tolist()
        meanings = [f">{low:f}" if high == np.inf else f"{low:f}-{high:f}" for low, high in edges]
    if len(meanings) != len(flags):
        meanings = ["unnamed"] * len(flags)
    return {flag: text.replace("_", " ") for flag, text in zip(flags, meanings, strict=True)}


def _unknown(window: slice) -> Floats:
    return np.full(window.stop - window.start, np.nan, np.float32)
