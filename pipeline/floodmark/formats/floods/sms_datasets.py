"""What SMS ``.dat`` and ``.xmdf`` results share: data sets laid over a separate mesh."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from floodmark.arrays import Bools, Floats, Ints, position_in
from floodmark.errors import InputError
from floodmark.formats.floods.limits import require_within
from floodmark.formats.floods.meshes import on_faces
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Result, Steps
from floodmark.formats.floods.sms_mesh import SmsMesh
from floodmark.formats.floods.timeline import real_date
from floodmark.formats.floods.values import as_depth, metres_per_unit, unit_named, unpack
from floodmark.formats.floods.variables import Variable, choose
from floodmark.geometry.mesh import Mesh

# TUFLOW files a run's maxima and minima as steps at these hours, and times of peaks just beyond.
_MAXIMUM_TIME, _SPECIAL_TIME = 99999, 99990
_UNIX_EPOCH_JULIAN_DAY = 2440587.5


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
    seconds_per_unit: float = 3600.0
    julian_day: float | None = None
    unit: str = ""
    dry_code: float | None = None
    """The value that the model writes where there is no water."""
    unfinished: str | None = None


def result_of(
    format: str, path: Path, datasets: Callable[[], Sequence[DataSet]], options: FloodOptions
) -> Result:
    mesh = options.mesh
    if not isinstance(mesh, Mesh):
        beside = [*path.parent.glob("*.2dm"), *path.parent.glob("*.srhgeom")]
        beside.sort(key=lambda file: file.stem not in path.stem)
        example = f", perhaps {beside[0]}" if beside else ""
        raise InputError(f"{path} holds values but no cells. Give its mesh with --mesh{example}.")
    return Result(format, mesh, lambda: _steps(path, datasets(), mesh, options))


def _steps(path: Path, datasets: Sequence[DataSet], mesh: Mesh, options: FloodOptions) -> Steps:
    variables = [_judge(dataset.name) for dataset in datasets]
    chosen = choose(path, variables, options)
    dataset, variable = datasets[chosen], variables[chosen]
    require_within(path, "time steps", len(dataset.times))
    depth = _depth_reader(path, dataset, variable.role == "level", mesh, options)
    is_step = ~(np.abs(dataset.times) >= _SPECIAL_TIME) | (dataset.seconds_per_unit != 3600)
    is_step &= np.abs(dataset.times) != _MAXIMUM_TIME
    layers = [partial(depth, step) for step in np.flatnonzero(is_step).tolist()]
    maxima = [partial(depth, s) for s in np.flatnonzero(dataset.times == _MAXIMUM_TIME).tolist()]
    for other, judged in zip(datasets, variables, strict=True):
        is_twin = other.name.split("/")[-1] == dataset.name.split("/")[-1] and other is not dataset
        if is_twin and judged.is_peak and len(other.times) == 1 and options.variable is None:
            maxima.append(
                partial(_depth_reader(path, other, judged.role == "level", mesh, options), 0)
            )
    times_s = dataset.times[is_step] * dataset.seconds_per_unit
    # SRH-2D puts the unit in the name, as in Water_Depth_ft.
    unit = unit_named(dataset.unit) or unit_named(
        re.split(r"[\W_]+", dataset.name.strip(" )]"))[-1]
    )
    return Steps(
        layers=layers or maxima,
        times_s=times_s if layers else None,
        started_at=_date(dataset.julian_day, times_s),
        maxima=maxima if layers else (),
        metres_per_unit=metres_per_unit(path, unit, mesh.crs, options),
        unfinished=dataset.unfinished,
    )


def _judge(name: str) -> Variable:
    """Judge by the data set's own name and folder: the run's name may hold any word."""
    *folders, leaf = name.split("/")
    leaf = re.split(r"\s{2,}", leaf.strip())[0]  # TUFLOW writes "Dep  run_name"
    words = {"h": "water level", "d": "depth", "bed_elev": "bed"}.get(leaf.lower(), leaf)
    folder = folders[-1].lower() if folders else ""
    judged = Variable.named(words)
    is_other = folder in ("minimums", "times", "final")
    is_peak = judged.is_peak or folder == "maximums"
    return Variable(name, "" if is_other else judged.role, is_peak)


def _depth_reader(
    path: Path, dataset: DataSet, is_level: bool, mesh: Mesh, options: FloodOptions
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
    if is_level:
        if not isinstance(mesh, SmsMesh):
            raise InputError(
                f"{path} holds water levels, and only the mesh file itself holds the bed. "
                "Give that file with --mesh."
            )
        node_z = unpack(mesh.node_z.copy())
        bed = node_z if at_nodes is not None else on_faces(mesh, lambda: node_z)(slice(None))

    def depth(step: int, window: slice) -> Floats:
        raw, is_active = dataset.step(step)
        raw = raw[at_faces if at_nodes is None else at_nodes]
        is_dry = raw == dataset.dry_code
        values = as_depth(unpack(raw), options, bed)
        values[is_dry] = 0
        values = values[window] if at_nodes is None else on_faces(mesh, lambda: values)(window)
        if is_active is not None and flags_at is not None:
            # A dry element's level means nothing, but its nodes' depths still hold.
            values[~is_active[flags_at[window]] & (is_level | np.isnan(values))] = 0
        return values

    return depth


def _positions(count: int, all_ids: Ints, ids: Ints) -> Ints | None:
    """Find ids in a list that has one entry for each id, or one for each number up to the last."""
    if count == len(all_ids):
        return position_in(all_ids, ids)
    return ids - 1 if count == all_ids[-1] and all_ids[0] > 0 else None


def _date(julian_day: float | None, times_s: Floats) -> datetime | None:
    if julian_day is None or len(times_s) == 0:
        return None
    elapsed_s = (julian_day - _UNIX_EPOCH_JULIAN_DAY) * 86400 + float(times_s.min())
    return real_date(datetime.fromisoformat("1970-01-01"), elapsed_s)
