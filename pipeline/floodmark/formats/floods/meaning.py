"""What the numbers of a flood file mean, settled here for every reader.

A reader describes a variable as its file does, in a ``Variable``. ``settle`` weighs that against
the options, and returns a ``Meaning``, which turns the numbers into depths. Where the numbers
could mean two things it refuses, and names the flag that settles it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from floodmark.arrays import Bools, Floats
from floodmark.errors import InputError
from floodmark.formats.floods.class_maps import (
    class_map,
    classes_of,
    special_values,
    unlisted_class,
)
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import DRY_LEVEL, Layer, Steps
from floodmark.formats.floods.values import TOO_HIGH, Coding, states_unit
from floodmark.formats.floods.variables import Variable, unit_of
from floodmark.geometry.crs import Crs
from floodmark.notes import note
from floodmark.text import listing, printable

# A number such as 32767 is taken for a code only if it would be deeper than this. A
# file that does declare its nodata has less need of another code, and so is believed further.
_PLAUSIBLE_M, _PLAUSIBLE_IF_DECLARED_M = 30, 200
_MASK_VALUES = {1, 255}


@dataclass(frozen=True, kw_only=True)
class Meaning:
    """How to turn the unpacked numbers of one variable into what ``Steps`` holds."""

    path: Path
    options: FloodOptions
    metres_per_unit: float = 1.0
    is_level: bool = False
    has_bed: bool = False
    points_down: bool = False
    special: Mapping[float, float] = field(default_factory=dict)
    """Numbers that are neither depths nor the file's nodata, and what to put in their place."""
    classes: Mapping[float, float] | None = None
    """The depth in metres that each class number stands for."""
    wet_above: float | None = None
    has_depths: bool = True

    def depths(self, values: Floats, bed: Floats | None = None) -> Floats:
        """Return depths, or levels if there is no bed. ``values`` may be overwritten."""
        if self.classes is not None:
            return self._of_classes(values, self.classes)
        special = self._special_cells(values)
        values = -values if self.points_down else values
        if self.has_bed or not self.is_level:
            is_gap = np.isnan(values) if self.options.nodata == "dry" else None
            # Water on a bed of unknown height is unknown.
            values = values if bed is None else values - bed
            if is_gap is not None:
                values[is_gap] = 0
        elif self.options.nodata == "dry":
            values[np.isnan(values)] = DRY_LEVEL
        for is_code, put in special:
            values[is_code] = put
        return values

    def steps(self, layers: Sequence[Layer]) -> Steps:
        """Describe layers that were made with ``depths``."""
        return Steps(
            layers=layers,
            metres_per_unit=self.metres_per_unit,
            wet_above=self.wet_above,
            has_depths=self.has_depths,
            depth_is_lower_bound=self.classes is not None and self.has_depths,
            holds_levels=self.is_level and not self.has_bed,
            keeps_gaps=True,
        )

    def _special_cells(self, values: Floats) -> list[tuple[Bools, float]]:
        """Find the cells of each special number that there is, and report the unknown ones."""
        puts, found = {**self.special, float(TOO_HIGH): np.nan}, []
        highest = np.fmax.reduce(values, initial=-np.inf)
        for code, put in puts.items():
            if np.float32(code) <= highest and (is_code := values == np.float32(code)).any():
                found.append((is_code, put))
                if np.isnan(put):
                    self._report(
                        "a value above the valid range" if code == TOO_HIGH else f"{code:g}"
                    )
        return found

    def _report(self, what: str) -> None:
        record(self.path, "missing", f"{what}: unknown", "it is no depth, and not nodata")
        note(
            f"{self.path}: cells that hold {what} are unknown, even with --nodata dry, since that "
            "is neither a depth nor the file's nodata. If they are dry, set them to 0."
        )

    def _of_classes(self, values: Floats, classes: Mapping[float, float]) -> Floats:
        numbers, depths = np.array(sorted(classes.items()), np.float32).T
        at = np.minimum(np.searchsorted(numbers, values), len(numbers) - 1)
        is_other = (numbers[at] != values) & ~np.isnan(values)
        if self.options.depth_classes and is_other.any():
            raise unlisted_class(self.path, np.unique(values[is_other])[:20].tolist())
        if is_other.any():
            note(
                f"{self.path} holds numbers that are none of its classes. Their cells are unknown."
            )
        found = np.where(numbers[at] == values, depths[at], np.float32("nan"))
        if self.options.nodata == "dry":
            found[np.isnan(values)] = 0
        return found


def settle(
    path: Path,
    variable: Variable,
    crs: Crs,
    options: FloodOptions,
    *,
    bed: str | None = None,
    nodata_is_dry: str | None = None,
    lowest_class_is_dry: bool = False,
    scan: Callable[[], Iterable[Floats]] | None = None,
) -> Meaning:
    """Settle whether a variable holds depths, levels, classes or flags, and in which unit.

    Parameters
    ----------
    path, crs : Path, Crs
        The file, and the CRS of its cells.
    variable : Variable
        What the file states.
    options : FloodOptions
        What the user states, which outweighs the file.
    bed : str, optional
        The name of the bed that the reader will take from a level.
    nodata_is_dry : str, optional
        The evidence that the model writes dry land as nodata, if it does.
    lowest_class_is_dry : bool
        Whether, unless a class is named as dry, the class that starts at 0 holds the dry land.
    scan : callable, optional
        Yields all the values, in parts. It is called only to tell a mask from whole metres.
    """
    is_level = variable.role == "level"
    if nodata_is_dry:
        options = replace(options, nodata="dry")
    _record_coding(path, variable, options, nodata_is_dry)
    if classes := classes_of(path, variable, options):
        found = class_map(path, variable, classes, crs, options, lowest_class_is_dry)
        return Meaning(
            path=path,
            options=options,
            classes=found.depth_m,
            wet_above=found.wet_above,
            has_depths=found.has_depths,
        )
    if is_level and bed is None and options.terrain is None:
        by_name = variable.evidence.startswith("the file is called")
        raise InputError(
            f"{path} holds water levels, since {printable(variable.evidence)}, and no bed. Give "
            "the ground's heights with --terrain. If it does hold depths, "
            + (
                "give their unit, as with --depth-unit m."
                if by_name
                else "name them with --variable."
            )
        )
    may_be_mask = variable.is_whole and not (is_level or options.depth_unit)
    may_be_mask &= not states_unit(variable.unit)
    named = special_values(variable)
    if scan and may_be_mask and (mask := _as_mask(path, variable, options, named, scan())):
        return mask
    kind = f"water level, less {bed or '--terrain'}" if is_level else "water depth"
    record(path, "values", f"{variable.name}: {kind}", _why(variable, options))
    unit_m = unit_of(path, variable, crs, options)
    is_declared = any(np.isfinite(variable.coding.nodata))
    most_m = _PLAUSIBLE_IF_DECLARED_M if is_declared else _PLAUSIBLE_M
    codes = {c: v for c, v in variable.coding.high_codes.items() if v * unit_m > most_m}
    for code, value in variable.coding.high_codes.items():
        if code not in codes and code not in variable.coding.nodata:
            taken_as = f"{code}, if found, is {value * unit_m:.2f} m and not nodata"
            record(path, "missing", taken_as, "that is a plausible depth")
    return Meaning(
        path=path,
        options=options,
        metres_per_unit=unit_m,
        is_level=is_level,
        has_bed=bed is not None,
        points_down=is_level and variable.points_down,
        special=dict.fromkeys(codes.values(), np.nan) | named,
    )


def row_depths(path: Path, name: str, why: str, values: Floats, units_m: Floats) -> Floats:
    """Return metres for the rows of a table, each in its own unit, with NaN for a high code."""
    record(path, "values", f"{name}: water depth", why)
    depth_m = (values.astype(np.float64) * units_m).astype(np.float32)
    is_code = np.isin(values, [*Coding().high_codes, float(TOO_HIGH)])
    depth_m[is_code & (depth_m > _PLAUSIBLE_M)] = np.nan
    return depth_m


def _why(variable: Variable, options: FloodOptions) -> str:
    if variable.role in ("depth", "level"):
        return variable.evidence
    return "--variable" if options.variable else "assumed, since the file does not say"


def _record_coding(
    path: Path, variable: Variable, options: FloodOptions, why_dry: str | None
) -> None:
    coding = variable.coding
    if coding.is_packed:
        offset = f" + {coding.offset:g}" if coding.offset else ""
        record(path, "packing", f"stored number × {coding.scale:g}{offset}", coding.evidence)
    if coding.nodata:
        declared = listing(f"{gap:g}" for gap in dict.fromkeys(coding.nodata))
        flag = ", and --nodata dry is given" if options.nodata == "dry" else ""
        record(
            path,
            "missing",
            f"{declared}: {options.nodata}",
            why_dry or f"the file declares it{flag}",
        )


def _as_mask(
    path: Path,
    variable: Variable,
    options: FloodOptions,
    named: dict[float, float],
    parts: Iterable[Floats],
) -> Meaning | None:
    """Read whole numbers of no stated unit as a mask, if they are only 0, 1 and 255."""
    flags: set[float] = set()
    codes = [*variable.coding.high_codes.values(), float(TOO_HIGH)]
    for values in parts:
        flags.update(np.unique(values[values > 0]).tolist())
        flags.difference_update(codes, named)
        if not flags <= _MASK_VALUES:
            note(
                f"{path} holds whole numbers and states no unit, so they are read as metres. If "
                "they are not, give --depth-unit; if they are class numbers, --depth-classes."
            )
            return None
    if not flags:
        return None
    meant = f"{min(flags):g} means flooded, with no depth"
    meant += ", and 255 is unknown" if len(flags) == 2 else ""
    note(f"{path} is read as a mask, in which {meant}. If it holds depths, give --depth-unit.")
    evidence = "it holds whole numbers, and above 0 only " + listing(map(int, sorted(flags)))
    record(path, "values", f"{variable.name}: a mask, in which {meant}", evidence)
    return Meaning(
        path=path,
        options=options,
        special=dict.fromkeys([*codes, 255] if len(flags) == 2 else codes, np.nan) | named,
        wet_above=0,
        has_depths=False,
    )
