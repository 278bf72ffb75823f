"""Choosing and reading the water among the variables of a UGRID mesh or a CF grid."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.cf import attribute
from floodmark.formats.floods.cf_field import WATER_NAMES, Field, Reader, is_named_as_flood
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.lengths import unit_named
from floodmark.formats.floods.meaning import Meaning, settle
from floodmark.formats.floods.meshes import levels_on_faces, on_faces
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import DRY_LEVEL, WINDOW_CELLS, Ensemble, Steps, windows
from floodmark.formats.floods.variables import Variable, choose, over_terrain, with_file_name
from floodmark.geometry.cells import Cells
from floodmark.geometry.mesh import Mesh
from floodmark.notes import note
from floodmark.units import METRES_PER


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
    peaks = [
        other
        for other, one in zip(fields, judged, strict=True)
        if one.is_peak and (one.role, one.unit) == (variable.role, variable.unit)
    ]
    has_peak = len(peaks) == 1 and not (options.variable or variable.is_peak or meaning.classes)
    reader = _Reader(nodes, cells, meaning, bed)

    def steps_of(member: int) -> Steps:
        field = replace(water, member=member)
        steps = meaning.steps(field.layers(reader.depths(field)))
        if has_peak:
            peak = replace(peaks[0], member=member)
            steps = replace(steps, maxima=peak.layers(reader.depths(peak)))
        if bed is not None:
            beds = field.layers(reader.on_cells(bed, reader.heights(field)))
            steps = replace(steps, beds=beds[:1] if bed.is_static else beds)
        elif level is not None:
            floor = partial(_level_less_depth, replace(level, member=member), field)
            steps = replace(steps, beds=field.layers(reader.on_cells(field, floor)))
        return water.axes.dated(replace(steps, window_cells=window_cells), options)

    if has_peak:
        record(path, "values", f"{peaks[0].variable.name}: its maxima", peaks[0].stated.evidence)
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


def _candidates(fields: Sequence[Field]) -> list[Variable]:
    """Judge the fields. A standard name of depth outweighs a mere word in another's name."""
    judged = [field.stated for field in fields]
    is_standard = [attribute(field.variable, "standard_name") in WATER_NAMES for field in fields]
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
            if level.stated.is_peak or not level.is_static:
                depth, name = judged[chosen].name, level.variable.name
                raise InputError(
                    f"{path}: {depth} has no time, and lies beside the water level {name}, so it "
                    f"may be the bed. If it is the depth of water, give --variable {depth}. If it "
                    f"is the bed's depth below the datum, give --variable {name}."
                )
    return chosen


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
    return field.stated.role == "depth" and field.is_static and not is_named_as_flood(field)


def _find_bed(water: Field, fields: Sequence[Field], options: FloodOptions) -> Field | None:
    beds = [field for field in fields if field is not water and field.stated.role == "bed"]
    if not beds and options.variable and water.stated.role == "level" and not options.terrain:
        # The user has passed over this "depth" for the level, which settles the doubt about it.
        for field in filter(_may_be_bed, fields):
            if water.stated.is_peak or not water.is_static:
                why = "it is a depth with no time, and --variable names the level"
                stated = replace(field.stated, role="bed", points_down=True, evidence=why)
                beds.append(replace(field, known_as=stated))
    return max(beds, key=lambda bed: (bed.space == water.space, not bed.is_static), default=None)
