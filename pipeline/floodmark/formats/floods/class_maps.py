"""Numbers that stand for classes of depth, as the file names them or ``--depth-classes`` does."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from floodmark.errors import InputError
from floodmark.formats.floods.classes import (
    DRY,
    NO_VALUE,
    WET,
    DepthClass,
    class_depths,
    class_key,
    describe_class,
    parse_class,
    parse_label,
)
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.lengths import unit_named
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import WET_NO_DEPTH
from floodmark.formats.floods.variables import Variable, unit_of
from floodmark.geometry.crs import Crs
from floodmark.notes import note
from floodmark.text import listing, printable


class ClassMap(NamedTuple):
    """What each class number stands for."""

    depth_m: dict[float, float]
    wet_above: float
    """The greatest of those depths that is not wet."""
    has_depths: bool
    """False if the classes only tell wet from dry."""


def classes_of(path: Path, variable: Variable, options: FloodOptions) -> dict[float, DepthClass]:
    """Return the class of each number, or nothing if the numbers are not classes."""
    if options.depth_classes:
        by_name = {class_key(label): number for number, label in variable.labels.items()}
        try:
            given = {
                by_name[key] if key in by_name else float(key): found
                for key, found in options.depth_classes.items()
            }
        except ValueError:
            raise InputError(
                f"{path} holds numbers, so --depth-classes must give each class by its number, as "
                "in '1=0-0.5,2=0.5-3'."
            ) from None
        return {0.0: DRY} | given
    if not variable.class_evidence or special_values(variable):
        return {}
    parsed = {number: parse_label(label) for number, label in variable.labels.items()}
    classes = {number: found for number, found in parsed.items() if found is not None}
    if classes and len(classes) == len(parsed):
        return classes
    if options.depth_unit:
        return {}
    odd = [f"{n:g} is {variable.labels[n]!r}" for n in parsed if n not in classes]
    named = f" ({listing(odd, 3)})" if odd else ""
    raise unexplained_classes(path, variable.name, variable.class_evidence + named)


def special_values(variable: Variable) -> dict[float, float]:
    """Return what to put for the few numbers that a variable of true depths names, if it is one.

    Names that are not ranges are such exceptions if none is of a flood, or if the variable has a
    unit of length and the numbers are not the small ones that classes have.
    """
    parsed = {number: parse_label(label) for number, label in variable.labels.items()}
    is_depth = unit_named(variable.unit) and not any(0 < number < 40 for number in parsed)
    if any(map(parse_class, variable.labels.values())):
        return {}
    if not is_depth and any(found not in (DRY, NO_VALUE) for found in parsed.values()):
        return {}
    puts = {} if variable.role == "level" else {DRY: 0.0, WET: float(WET_NO_DEPTH)}
    stored = np.array(list(parsed), np.float32)
    numbers = variable.coding.scaled(stored).tolist()
    return {
        n: puts.get(found or NO_VALUE, np.nan)
        for n, found in zip(numbers, parsed.values(), strict=True)
    }


def class_map(
    path: Path,
    variable: Variable,
    classes: Mapping[float, DepthClass],
    crs: Crs,
    options: FloodOptions,
    lowest_is_dry: bool,
) -> ClassMap:
    """Give each class its lower edge.

    With ``lowest_is_dry``, the class that starts at 0 holds the dry land, unless another is named
    as dry. Otherwise such a class is wet, with no depth.
    """
    if variable.role == "level":
        raise InputError(
            f"{path}: {printable(variable.name)} holds classes of water level, from which no depth "
            "follows. Give classes of water depth, or the model's map file, with no --terrain."
        )
    evidence = "--depth-classes" if options.depth_classes else variable.class_evidence
    record(path, "values", f"{variable.name}: classes of depth", evidence)
    record_classes(path, {class_key(n): one for n, one in sorted(classes.items())}, evidence)
    has_depths = any(one.low > 0 or 0 < one.high < np.inf for one in classes.values())
    # The file's unit is that of its own labels. Those of the flag are in metres.
    stated = replace(variable, unit="") if options.depth_classes else variable
    needs_unit = has_depths and any(one.unit is None and one.high > 0 for one in classes.values())
    unit_m = unit_of(path, stated, crs, options) if needs_unit else 1
    is_wet, depth_m = class_depths(list(classes.values()), unit_m, options.min_depth_m)
    if lowest_is_dry and has_depths and DRY not in classes.values():
        straddles = is_wet & ~(depth_m >= np.float32(options.min_depth_m))
        depth_m[is_wet & np.isnan(depth_m)] = 0
        is_wet &= depth_m > 0
        if straddles.any():
            note(
                f"{path}: --min-depth falls inside a depth class, so cells are wet from "
                f"{depth_m[is_wet].min(initial=np.inf):g} m."
            )
    wet_above = float(np.nanmax(depth_m[~is_wet], initial=0))
    depth_m[is_wet & ~(depth_m > wet_above)] = WET_NO_DEPTH if has_depths else 1
    return ClassMap(dict(zip(classes, depth_m.tolist(), strict=True)), wet_above, has_depths)


def record_classes(path: Path, classes: Mapping[str, DepthClass], evidence: str) -> None:
    """Record what each class number or label was taken to stand for."""
    table = (f"{key or 'blank'} = {describe_class(one)}" for key, one in classes.items())
    record(path, "classes", listing(table, 12), evidence)


def unlisted_class(path: Path, values: Iterable[str | float]) -> InputError:
    """Return the error for classes that ``--depth-classes`` leaves out."""
    keys = [printable(class_key(value))[:40] for value in values]
    return InputError(
        f"{path} also holds the class {listing(keys)}, which --depth-classes does not name. Add a "
        f"range of depths for it, or one of the words dry, wet and nodata, as in '{keys[0]}=wet'."
    )


def unexplained_classes(path: Path, name: str, evidence: str) -> InputError:
    """Return the error for class numbers whose depths nobody has given."""
    return InputError(
        f"{path}: {printable(name)} holds class numbers, not depths, since {printable(evidence)}. "
        "Say what each stands for, as in --depth-classes '0=dry,1=0-0.5,2=0.5-3,3=wet'. If they "
        "are depths after all, give their unit with --depth-unit."
    )
