"""Choosing the water, its maxima and its bed among the variables of a NetCDF file."""

import re
from collections.abc import Sequence
from dataclasses import replace

from floodmark.errors import InputError
from floodmark.formats.floods.cf import attribute, standard_name
from floodmark.formats.floods.cf_field import WATER_NAMES, Field, is_named_as_flood
from floodmark.formats.floods.lengths import unit_named, words_of
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.variables import Variable, choose
from floodmark.text import listing

# In a model of the sea, "depth" is the bed and these are the water.
_SEA_LEVEL = re.compile(r"elev(ation)?|z?eta|zos|ssh|(storm_?)?surge|tide|(sea_?)?level")
_OWN_BED = re.compile(r"bed|bottom|\b(bl|zb)\b")


def with_sea_levels(fields: Sequence[Field]) -> Sequence[Field]:
    """Take a moving "elevation" or the like for the level, if it lies over what may be a bed."""
    has_bed = any(_may_be_bed(field) or field.stated.points_down for field in fields)
    if not has_bed or any(field.stated.role == "level" for field in fields):
        return fields
    return [
        replace(field, known_as=replace(field.stated, role="level"))
        if not (field.stated.role or field.is_static) and _is_sea_level(field)
        else field
        for field in fields
    ]


def candidates(fields: Sequence[Field]) -> list[Variable]:
    """Judge the fields. A standard name of depth outweighs a mere word in another's name."""
    judged = [field.stated for field in fields]
    is_standard = [standard_name(field.variable) in WATER_NAMES for field in fields]
    pairs = list(zip(judged, is_standard, strict=True))
    if not any(standard and one.role == "depth" and not one.is_peak for one, standard in pairs):
        return judged
    return [
        one if standard or one.is_peak or one.role != "depth" else replace(one, role="")
        for one, standard in pairs
    ]


def choose_water(fields: Sequence[Field], judged: Sequence[Variable], options: FloodOptions) -> int:
    """Choose the water, but refuse a "depth" that may as well be that of the sea bed."""
    path, roles = fields[0].path, {one.role for one in judged}
    if options.variable is None and "bed" in roles and not roles & {"depth", "level"}:
        bed = next(one for one in judged if one.role == "bed")
        raise InputError(
            f"{path} holds a bed, {bed.name} ({bed.evidence}), and nothing that is named as water. "
            "Give the model's result as the flood, and a bare mesh with --mesh; or name the depth "
            f"of water with --variable: {', '.join(one.name for one in judged[:30])}."
        )
    chosen = choose(path, judged, options)
    if options.variable is None and "bed" not in roles and _may_be_bed(fields[chosen]):
        for level in (field for field in fields if field.stated.role == "level"):
            if _may_lie_over(level, fields[chosen]):
                depth, name = judged[chosen].name, level.variable.name
                why = "has no time" if fields[chosen].is_static else "is marked positive down"
                raise InputError(
                    f"{path}: {depth} {why}, and lies beside the water level {name}, so it may be "
                    f"the bed. If it is the depth of water, give --variable {depth}. If it is the "
                    f"bed, give --variable {name}."
                )
    return chosen


def find_maxima(water: Field, fields: Sequence[Field], judged: Sequence[Variable]) -> Field | None:
    """Return the record of the water's maxima. One moment alone is not read in their place."""
    stated = water.stated
    pairs = zip(fields, judged, strict=True)
    peaks = [field for field, one in pairs if one.is_peak and one.role == stated.role]
    if stated.is_peak or not peaks:
        return None
    unit = unit_named(stated.unit or "m")
    alike = [peak for peak in peaks if unit_named(peak.stated.unit or "m") == unit]
    if len(alike) != 1 and water.axes.step_count == 1:
        raise InputError(
            f"{water.path}: cannot tell which variable holds the deepest water. Name one with "
            f"--variable: {listing(field.variable.name for field in (*peaks, water))}."
        )
    return alike[0] if len(alike) == 1 else None


def depth_beside(level: Field, fields: Sequence[Field], judged: Sequence[Variable]) -> Field | None:
    """Return the depth that goes with a level, since only that tells which cells are dry."""
    depths = [
        field
        for field, one in zip(fields, judged, strict=True)
        if (one.role, one.unit, one.is_peak) == ("depth", level.stated.unit, level.stated.is_peak)
        if field.variable.dimensions == level.variable.dimensions
    ]
    return depths[0] if level.stated.role == "level" and len(depths) == 1 else None


def _may_be_bed(field: Field) -> bool:
    """Joining files in time gives the bed a time too, and then only its mark is left to tell."""
    if field.stated.role != "depth" or is_named_as_flood(field):
        return False
    return field.is_static or (_positive(field) == "down" and not _says_water(field))


def _may_lie_over(level: Field, depth: Field) -> bool:
    """Tell a level over a possible bed from a level and a depth of water at one moment."""
    is_sea = _is_sea_level(level) and not _says_water(depth)
    return level.stated.is_peak or not level.is_static or is_sea


def _is_sea_level(field: Field) -> bool:
    return bool(_SEA_LEVEL.fullmatch(field.variable.name.lower()))


def _says_water(field: Field) -> bool:
    return "water" in f"{field.variable.name} {attribute(field.variable, 'long_name')}".lower()


def _positive(field: Field) -> str:
    return attribute(field.variable, "positive").lower()


def find_bed(water: Field, fields: Sequence[Field], options: FloodOptions) -> Field | None:
    """Return the bed that suits the water best, if the file has one."""
    beds = [field for field in fields if field is not water and field.stated.role == "bed"]
    if not beds and options.variable and water.stated.role == "level" and not options.terrain:
        # The user has passed over this "depth" for the level, which settles the doubt about it.
        for field in filter(_may_be_bed, fields):
            if _may_lie_over(water, field):
                why, is_down = "--variable passes it over for the level", _positive(field) != "up"
                stated = replace(field.stated, role="bed", points_down=is_down, evidence=why)
                beds.append(replace(field, known_as=stated))

    def merit(bed: Field) -> tuple[bool, ...]:
        """The model's own bed comes before the terrain that it was made from."""
        is_own = bool(_OWN_BED.search(words_of(bed.variable.name)))
        return bed.space == water.space, not bed.is_static, is_own

    return max(beds, key=merit, default=None)
