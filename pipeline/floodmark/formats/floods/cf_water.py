"""Reading the water of a UGRID mesh or a CF grid as depths on its cells."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from floodmark.arrays import Floats
from floodmark.formats.floods.cf_choice import (
    candidates,
    choose_water,
    depth_beside,
    find_bed,
    find_maxima,
    with_sea_levels,
)
from floodmark.formats.floods.cf_field import Field, Reader
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.lengths import unit_named
from floodmark.formats.floods.meaning import Meaning, settle
from floodmark.formats.floods.meshes import levels_on_faces, on_faces
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import DRY_LEVEL, WINDOW_CELLS, Ensemble, Steps, windows
from floodmark.formats.floods.variables import over_terrain, with_file_name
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
    fields = with_sea_levels(fields)
    path, judged = fields[0].path, candidates(fields)
    chosen = 0 if is_lone else choose_water(fields, judged, options)
    water, level = fields[chosen], None
    if options.terrain and not options.variable and (depth := depth_beside(water, fields, judged)):
        water, level = depth, water
    variable = with_file_name(path, water.described(), options) if is_lone else water.described()
    if variable.role == "bed":
        note(f"{path}: {variable.name} is read as water, though {variable.evidence}.")
        variable = replace(variable, role="depth", evidence="--variable")
    bed = find_bed(water, fields, options) if variable.role == "level" or options.terrain else None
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
    maxima = None if options.variable or meaning.classes else find_maxima(water, fields, judged)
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


def _level_less_depth(level: Field, depth: Field, step: int, window: slice) -> Floats:
    return level.heights(step, window) - depth.values(step, window)
