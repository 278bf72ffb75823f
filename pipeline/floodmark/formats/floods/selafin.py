"""TELEMAC Selafin (Serafin): Fortran records, of either byte order and either precision."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.faults import cut_short, damaged
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.meaning import Meaning, settle
from floodmark.formats.floods.meshes import (
    build_mesh,
    levels_on_faces,
    on_faces,
    require_mesh_within,
)
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Layer, Result, Steps
from floodmark.formats.floods.timeline import in_seconds, start_date
from floodmark.formats.floods.values import Coding, unpack
from floodmark.formats.floods.variables import Variable, choose
from floodmark.geometry.mesh import Mesh

_BEDS = ("BOTTOM", "FOND")
_PEAK_LEVELS = ("HIGH WATER MARK", "COTE MAXIMUM")
_MOST_VARIABLES = 10_000


class _Records:
    """Each record has its length in four bytes before it, and again after."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self.file, self.size = path, file, path.stat().st_size
        self.order = ">" if file.read(1) == b"\0" else "<"
        file.seek(0)

    def take(self, *lengths: int) -> bytes:
        """Read the next record, which must have one of these lengths."""
        at, mark = self.file.tell(), self.file.read(4)
        length = int.from_bytes(mark, "big" if self.order == ">" else "little")
        if len(mark) == 4 and length not in lengths:
            raise damaged(self.path, f"the record at byte {at:,} has the wrong length")
        if at + length + 8 > self.size:
            raise cut_short(self.path, f"it ends inside the record at byte {at:,}")
        content = self.file.read(length)
        if self.file.read(4) != mark:
            raise damaged(self.path, f"the record at byte {at:,} does not end where it should")
        return content

    def integers(self, count: int) -> NDArray[Any]:
        return np.frombuffer(self.take(4 * count), f"{self.order}i4").astype(np.int64)

    def reals(self, count: int) -> NDArray[Any]:
        content = self.take(4 * count, 8 * count)
        return np.frombuffer(content, f"{self.order}f{len(content) // count}")


@dataclass(frozen=True)
class _Layout:
    names: list[str]
    units: list[str]
    date: list[int]
    first_byte: int
    real_bytes: int


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    records = _Records(path, stack.enter_context(path.open("rb")))
    records.take(80)
    variable_count = int(records.integers(2).sum())
    if not 0 <= variable_count <= _MOST_VARIABLES:
        raise damaged(path, f"it claims {variable_count:,} variables")
    labels = [records.take(32).decode("latin-1") for _ in range(variable_count)]
    parameters = records.integers(10)
    date = records.integers(6).tolist() if parameters[9] == 1 else []
    face_count, node_count, corner_count, _ = records.integers(4).tolist()
    if parameters[6] > 1 or corner_count == 6:
        raise InputError(f"{path} is a 3-D result. Give the 2-D result file of the same run.")
    if min(face_count, node_count) < 1 or corner_count not in (3, 4):
        raise damaged(path, "it describes no mesh of triangles or quadrilaterals")
    require_mesh_within(path, node_count, face_count, corner_count)
    faces = records.integers(face_count * corner_count).reshape(face_count, corner_count) - 1
    records.integers(node_count)  # boundary numbers
    x, y = records.reals(node_count), records.reals(node_count)
    layout = _Layout(
        [label[:16].strip(" \0") for label in labels],
        [label[16:].strip(" \0") for label in labels],
        date,
        records.file.tell(),
        x.itemsize,
    )
    with np.errstate(invalid="ignore"):
        x, y = x.astype(np.float64) + parameters[2], y.astype(np.float64) + parameters[3]
    mesh = build_mesh(path, None, x, y, faces, options)
    return Result("selafin", mesh, lambda: _steps(records, layout, mesh, options))


def _steps(records: _Records, layout: _Layout, mesh: Mesh, options: FloodOptions) -> Steps:
    path, node_count = records.path, len(mesh.node_x)
    time_bytes, values_bytes = layout.real_bytes + 8, layout.real_bytes * node_count + 8
    step_bytes = time_bytes + len(layout.names) * values_bytes
    step_count, rest = divmod(records.size - layout.first_byte, step_bytes)
    if rest:
        raise cut_short(path, f"it ends inside step {step_count + 1}")
    require_within(path, "time steps", step_count)
    variables = [_judge(name, unit) for name, unit in zip(layout.names, layout.units, strict=True)]
    # With both a depth and a level, the bed follows, and so --terrain needs no level chosen.
    water = choose(path, variables, replace(options, terrain=None))
    bed = next((i for i, name in enumerate(layout.names) if name in _BEDS), None)
    level = next((i for i, v in enumerate(variables) if v.role == "level" and not v.is_peak), None)
    if variables[water].role == "level" and bed is None and options.terrain is None:
        raise InputError(
            f"{path} has {layout.names[water]} but no BOTTOM, so no depth follows. Add H or B "
            "to VARIABLES FOR GRAPHIC PRINTOUTS and run the model again, or give --terrain."
        )
    has_maxima = bed is not None and options.variable is None
    peaks = [i for i, name in enumerate(layout.names) if has_maxima and name in _PEAK_LEVELS]

    def reals(step: int, offset: int, count: int) -> Floats:
        records.file.seek(layout.first_byte + step * step_bytes + offset)
        return records.reals(count)

    def values(step: int, variable: int) -> Floats:
        return reals(step, time_bytes + variable * values_bytes, node_count)

    def floor(step: int) -> Floats:
        if bed is not None:
            return unpack(values(step, bed))
        assert level is not None
        return unpack(values(step, level)) - unpack(values(step, water))

    def layers(variable: int, steps: Iterable[int]) -> tuple[Meaning, list[Layer]]:
        under = (
            layout.names[bed] if bed is not None and variables[variable].role == "level" else None
        )
        meaning = settle(path, variables[variable], mesh.crs, options, bed=under)

        def depth(step: int) -> Floats:
            found = Coding().unpack(values(step, variable))
            return meaning.depths(found, floor(step) if under else None)

        mean = levels_on_faces if meaning.is_level and not under else on_faces
        return meaning, [mean(mesh, partial(depth, step)) for step in steps]

    meaning, depths = layers(water, range(step_count))
    has_floor = bed is not None or (level is not None and variables[water].role == "depth")
    times = np.array([float(reals(step, 0, 1)[0]) for step in range(step_count)])
    times_s = in_seconds(path, times, "seconds", options, where="the format")
    assert times_s is not None
    return replace(
        meaning.steps(depths),
        # The high water mark starts at the bed and only rises, so the last step has it whole.
        maxima=[layer for peak in peaks for layer in layers(peak, [step_count - 1])[1]],
        beds=[on_faces(mesh, partial(floor, step)) for step in range(step_count) if has_floor],
        times_s=times_s,
        started_at=_date(path, layout.date, times_s),
    )


def _judge(name: str, unit: str) -> Variable:
    if name in _PEAK_LEVELS:
        return Variable(name, "level", is_peak=True, unit=unit)
    return Variable.named(name, unit=unit)


def _date(path: Path, fields: list[int], times_s: Floats) -> datetime | None:
    try:
        year, month, day, hour, minute, second = fields
        origin = datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}")
        first_s = hour * 3600 + minute * 60 + second + float(np.min(times_s))
    except ValueError:
        return start_date(path, None, 0, "its header has no date")
    return start_date(path, origin, first_s, f"its header gives {origin:%Y-%m-%d}")
