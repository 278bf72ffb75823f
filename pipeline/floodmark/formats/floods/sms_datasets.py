"""What SMS ``.dat`` and ``.xmdf`` results share: data sets laid over a separate mesh."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from floodmark.arrays import Bools, Floats, Ints, position_in
from floodmark.errors import InputError
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.lengths import axis_metres
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.meaning import Meaning, settle
from floodmark.formats.floods.meshes import on_faces
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Result, Steps
from floodmark.formats.floods.sms_mesh import SmsMesh, require_bed, require_mesh
from floodmark.formats.floods.timeline import in_seconds, start_date, unit_seconds
from floodmark.formats.floods.values import Coding, unpack
from floodmark.formats.floods.variables import Variable, choose
from floodmark.geometry.mesh import Mesh

# TUFLOW files a run's maxima and minima as steps at these hours, and times of peaks just beyond.
_MAXIMUM_TIME, _SPECIAL_TIME = 99999, 99990
_UNIX_EPOCH_JULIAN_DAY = 2440587.5
_TUFLOW_NAMES = {"h": "water level", "d": "depth", "dep": "depth", "bed_elev": "bed"}
_TUFLOW_NAMES |= dict.fromkeys(("v", "vel", "q", "z0", "z1"), "velocity or hazard")


@dataclass(frozen=True, kw_only=True)
class DataSet:
    """One scalar quantity through time."""

    name: str
    value_count: int
    flag_count: int
    """How many elements the file says that the mesh has; 0 if it does not say."""
    times: Floats
    step: Callable[[int], tuple[Floats, Bools | None]]
    """Reads one step's values, and which elements are wet if the file tells."""
    time_unit: str = ""
    julian_day: float | None = None
    unit: str = ""
    dry_code: float | None = None
    """The value that the model writes where there is no water."""
    unfinished: str | None = None


def result_of(
    format: str, path: Path, datasets: Callable[[], Sequence[DataSet]], options: FloodOptions
) -> Result:
    mesh = require_mesh(path, options, "*.2dm", "*.srhgeom")
    return Result(format, mesh, lambda: _steps(path, datasets(), mesh, options))


def _steps(path: Path, datasets: Sequence[DataSet], mesh: Mesh, options: FloodOptions) -> Steps:
    variables = [_judge(dataset) for dataset in datasets]
    # The mesh holds the bed, so --terrain needs no level chosen.
    chosen = choose(path, variables, replace(options, terrain=None))
    dataset, variable = datasets[chosen], variables[chosen]
    require_within(path, "time steps", len(dataset.times))
    under = "the mesh's heights" if variable.role == "level" else None
    meaning = settle(path, variable, mesh.crs, options, bed=under)
    depth = _depth_reader(path, dataset, meaning, mesh)
    unit = "" if dataset.time_unit.lower() in ("none", "unknown") else dataset.time_unit
    is_in_hours = (options.time_unit_s or unit_seconds(unit) or 3600) == 3600
    is_step = ~(np.abs(dataset.times) >= _SPECIAL_TIME) | (not is_in_hours)
    is_step &= np.abs(dataset.times) != _MAXIMUM_TIME
    layers = [partial(depth, step) for step in np.flatnonzero(is_step).tolist()]
    maxima = [partial(depth, s) for s in np.flatnonzero(dataset.times == _MAXIMUM_TIME).tolist()]
    for other, judged in zip(datasets, variables, strict=True):
        is_twin = other.name.split("/")[-1] == dataset.name.split("/")[-1] and other is not dataset
        if is_twin and judged.is_peak and len(other.times) == 1 and options.variable is None:
            maxima.append(partial(_depth_reader(path, other, meaning, mesh), 0))
    times_s = in_seconds(path, dataset.times[is_step], unit, options, usual="hours")
    beds = [on_faces(mesh, partial(_bed, mesh, meaning))] if isinstance(mesh, SmsMesh) else []
    return replace(
        meaning.steps(layers or maxima),
        times_s=times_s if layers else None,
        started_at=_date(path, dataset.julian_day, times_s),
        maxima=maxima if layers else (),
        beds=beds,
        time_unit_is_assumed=not unit and options.time_unit_s is None,
        unfinished=dataset.unfinished,
    )


def _judge(dataset: DataSet) -> Variable:
    """Judge by the data set's own name and folder: the run's name may hold any word."""
    *folders, leaf = dataset.name.split("/")
    # TUFLOW writes its short name for the quantity, and then the name of the run.
    short = _TUFLOW_NAMES.get(leaf.strip().partition(" ")[0].lower())
    judged = Variable.named(short or re.split(r"\s{2,}", leaf.strip())[0], unit=dataset.unit)
    folder = folders[-1].lower() if folders else ""
    return replace(
        judged,
        name=dataset.name,
        role="" if folder in ("minimums", "times", "final") else judged.role,
        is_peak=judged.is_peak or folder == "maximums",
        evidence=f"it is called {leaf.strip()!r}",
    )


def _bed(mesh: SmsMesh, meaning: Meaning) -> Floats:
    """Return the heights of the nodes in the unit of the water."""
    unit_m = axis_metres(mesh.z_unit) or meaning.metres_per_unit
    return unpack(mesh.node_z.copy()) * np.float32(unit_m / meaning.metres_per_unit)


def _depth_reader(
    path: Path, dataset: DataSet, meaning: Meaning, mesh: Mesh
) -> Callable[[int, slice], Floats]:
    node_ids: Ints = np.arange(len(mesh.node_x)) + 1
    face_ids: Ints = np.arange(mesh.count) + 1
    element_ids, bed = face_ids, None
    if isinstance(mesh, SmsMesh):
        node_ids, face_ids, element_ids = mesh.node_ids, mesh.face_ids, mesh.element_ids
    at_nodes = _positions(dataset.value_count, node_ids, node_ids)
    at_faces = _positions(dataset.value_count, element_ids, face_ids)
    flags_at = _positions(dataset.flag_count, element_ids, face_ids)
    if (at_nodes is None and at_faces is None) or (dataset.flag_count and flags_at is None):
        raise InputError(
            f"{path} has {dataset.value_count:,} values for {dataset.flag_count:,} elements, but "
            f"the mesh has {len(node_ids):,} nodes and {len(element_ids):,} elements. Give the "
            ".2dm or .srhgeom file of this run with --mesh."
        )
    if meaning.is_level:
        node_z = _bed(require_bed(path, mesh), meaning)
        bed = node_z if at_nodes is not None else on_faces(mesh, lambda: node_z)(slice(None))
    if dataset.dry_code is not None:
        record(path, "dry", f"{dataset.dry_code:g}", "SRH-2D writes dry land so")

    def depth(step: int, window: slice) -> Floats:
        raw, is_active = dataset.step(step)
        raw = raw[at_faces if at_nodes is None else at_nodes]
        is_dry = raw == dataset.dry_code
        values = meaning.depths(Coding().unpack(raw), bed)
        values[is_dry] = 0
        values = values[window] if at_nodes is None else on_faces(mesh, lambda: values)(window)
        if is_active is not None and flags_at is not None:
            # A dry element's level means nothing, but its nodes' depths still hold.
            values[~is_active[flags_at[window]] & (meaning.is_level | np.isnan(values))] = 0
        return values

    return depth


def _positions(count: int, all_ids: Ints, ids: Ints) -> Ints | None:
    """Find ids in a list that has one entry for each id, or one for each number up to the last."""
    if count == len(all_ids):
        return position_in(all_ids, ids)
    return ids - 1 if count == all_ids[-1] and all_ids[0] > 0 else None


def _date(path: Path, julian_day: float | None, times_s: Floats | None) -> datetime | None:
    if julian_day is None or times_s is None or len(times_s) == 0:
        return start_date(path, None, 0, "it has no reference time")
    elapsed_s = (julian_day - _UNIX_EPOCH_JULIAN_DAY) * 86400 + float(times_s.min())
    evidence = f"its reference time is Julian day {julian_day:.3f}"
    return start_date(path, datetime.fromisoformat("1970-01-01"), elapsed_s, evidence, "SMS")
