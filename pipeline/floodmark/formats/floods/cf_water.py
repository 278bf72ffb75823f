"""Choosing and reading the water among the variables of a UGRID mesh or a CF grid."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.cf import attribute, standard_name
from floodmark.formats.floods.cf_field import WATER_NAMES, Field, Reader, is_named_as_flood
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.lengths import unit_named, words_of
from floodmark.formats.floods.meaning import Meaning, settle
from floodmark.formats.floods.meshes import levels_on_faces, on_faces
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import DRY_LEVEL, WINDOW_CELLS, Ensemble, Steps, windows
from floodmark.formats.floods.variables import Variable, choose, over_terrain, with_file_name
from floodmark.geometry.cells import Cells
from floodmark.geometry.mesh import Mesh
from floodmark.notes import note
from floodmark.text import listing
from floodmark.units import METRES_PER

# In a model of the sea, "depth" is the bed and these are the water.
_SEA_LEVEL = re.compile(r"elev(ation)?|z?eta|zos|ssh|(storm_?)?surge|tide|(sea_?)?level")
_OWN_BED = re.compile(r"bed|bottom|\b(bl|zb)\b")


def read_water(
    fields: Sequence[Field],
    nodes: str | None,
    cells: Cells,
    options: FloodOptions,
    *,
    window_cells: int = WINDOW_CELLS,
    is_lone: bool = False,
) -> Steps | Ensemble:
    """Read the field that holds the water.

    ``nodes`` is the dimension of a mesh's nodes. ``is_lone`` says that the only field is the
    water, though its name does not.
    """
    fields = _with_sea_levels(fields)
    path, judged = fields[0].path, _candidates(fields)
    chosen = 0 if is_lone else _choose(fields, judged, options)
    water, level = fields[chosen], None
    if options.terrain and not options.variable and (depth := _depth_beside(water, fields, judged)):
        water, level = depth, water
    variable = with_file_name(path, water.described(), options) if is_lone else water.described()
    if variable.role == "bed":
        note(f"{path}: {variable.name} is read as water, though {variable.evidence}.")
        variable = replace(variable, role="depth", evidence="--variable")
    bed = _find_bed(water, fields, options) if variable.role == "level" or options.terrain else None
    if level is None and (bed is None or variable.role == ""):
        variable, bed = over_terrain(path, variable, options), None
    is_level = variable.role == "level"
    if bed is not None and is_level:
        note(f"{path}: depth is taken as {variable.name} less {bed.variable.name}.")

    def scan() -> Iterator[Floats]:
        whole = [slice(None)] if water.space == (nodes,) else [*windows(cells.count, window_cells)]
        for member in range(len(water.axes.member_numbers)):
            for step in range(water.axes.step_count):
                yield from map(partial(replace(water, member=member).values, step), whole)

    meaning = settle(
        path,
        variable,
        cells.crs,
        options,
        bed=bed.variable.name if bed and is_level else None,
        lowest_class_is_dry=not options.depth_classes,
        scan=scan,
    )
    maxima = None if options.variable or meaning.classes else _find_maxima(water, fields, judged)
    reader = _Reader(nodes, cells, meaning, bed)

    def steps_of(member: int) -> Steps:
        field = replace(water, member=member)
        steps = meaning.steps(field.layers(reader.depths(field)))
        if maxima is not None:
            peak = replace(maxima, member=member)
            steps = replace(steps, maxima=peak.layers(reader.depths(peak)))
        if bed is not None:
            beds = field.layers(reader.on_cells(bed, reader.heights(field)))
            steps = replace(steps, beds=beds[:1] if bed.is_static else beds)
        elif level is not None:
            floor = partial(_level_less_depth, replace(level, member=member), field)
            steps = replace(steps, beds=field.layers(reader.on_cells(field, floor)))
        return water.axes.dated(replace(steps, window_cells=window_cells), options)

    if maxima is not None:
        record(path, "values", f"{maxima.variable.name}: its maxima", maxima.stated.evidence)
    return water.each_member(steps_of)


class _Reader:
    """Reads depths on the cells, from values and a bed that may each lie on nodes or on faces."""

    def __init__(self, nodes: str | None, cells: Cells, meaning: Meaning, bed: Field | None):
        self.nodes, self.cells, self.meaning, self.bed = nodes, cells, meaning, bed
        self.factor = np.float32(1)
        if bed is not None:
            unit_m = METRES_PER.get(unit_named(bed.stated.unit) or "", meaning.metres_per_unit)
            sign = -1 if bed.stated.points_down else 1
            self.factor = np.float32(sign * unit_m / meaning.metres_per_unit)
            way = "downwards" if bed.stated.points_down else "upwards"
            record(bed.path, "bed", f"{bed.variable.name}, {way}", bed.stated.evidence)

    def heights(self, water: Field) -> Reader:
        assert self.bed is not None
        read = replace(self.bed, member=water.member).under(water)
        return lambda step, window: read(step, window) * self.factor

    def depths(self, water: Field) -> Reader:
        depths, is_level = self.meaning.depths, self.meaning.is_level
        if self.bed is None or not is_level:
            return self.on_cells(
                water, lambda s, w: depths(water.values(s, w)), are_levels=is_level
            )
        floor = self.heights(water)
        if self.bed.space == water.space:
            return self.on_cells(water, lambda s, w: depths(water.values(s, w), floor(s, w)))
        # The meaning is applied to each node, lest a code or a gap be averaged into its faces.
        alone = replace(self.meaning, has_bed=False).depths
        level = self.on_cells(water, lambda s, w: alone(water.values(s, w)), are_levels=True)
        floor = self.on_cells(self.bed, floor)

        def depth(step: int, window: slice) -> Floats:
            levels = level(step, window)
            return np.where(levels == DRY_LEVEL, np.float32(0), levels - floor(step, window))

        return depth

    def on_cells(self, field: Field, read: Reader, *, are_levels: bool = False) -> Reader:
        mesh = self.cells
        if field.space != (self.nodes,) or not isinstance(mesh, Mesh):
            return read
        mean = levels_on_faces if are_levels else on_faces
        return lambda step, window: mean(mesh, partial(read, step, slice(None)))(window)


def _with_sea_levels(fields: Sequence[Field]) -> Sequence[Field]:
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


def _candidates(fields: Sequence[Field]) -> list[Variable]:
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


def _choose(fields: Sequence[Field], judged: Sequence[Variable], options: FloodOptions) -> int:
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


def _find_maxima(water: Field, fields: Sequence[Field], judged: Sequence[Variable]) -> Field | None:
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


def _depth_beside(
    level: Field, fields: Sequence[Field], judged: Sequence[Variable]
) -> Field | None:
    """Return the depth that goes with a level, since only that tells which cells are dry."""
    depths = [
        field
        for field, one in zip(fields, judged, strict=True)
        if (one.role, one.unit, one.is_peak) == ("depth", level.stated.unit, level.stated.is_peak)
        if field.variable.dimensions == level.variable.dimensions
    ]
    return depths[0] if level.stated.role == "level" and len(depths) == 1 else None


def _level_less_depth(level: Field, depth: Field, step: int, window: slice) -> Floats:
    return level.heights(step, window) - depth.values(step, window)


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


def _find_bed(water: Field, fields: Sequence[Field], options: FloodOptions) -> Field | None:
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
