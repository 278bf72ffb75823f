"""ANUGA ``.sww`` files: stage and elevation on the nodes, or on the centroids, of triangles."""

from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from floodmark.errors import InputError
from floodmark.formats.floods.cf import Field, attribute, coordinates, numbers, stated_crs
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.meshes import build_mesh, on_faces, require_mesh_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Layer, Result, Steps
from floodmark.formats.floods.timeline import real_date
from floodmark.formats.floods.values import metres_per_unit
from floodmark.formats.floods.variables import Variable, choose
from floodmark.geometry.crs import Crs
from floodmark.geometry.mesh import Mesh

_WATER = ("stage", "height", "stage_c", "height_c")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def matches(dataset: Any) -> bool:
    return bool({"x", "y", "volumes"} <= dataset.variables.keys())


def read(path: Path, dataset: Any, options: FloodOptions) -> Result:
    table = dataset["volumes"]
    require_mesh_within(path, dataset["x"].size, *table.shape)
    x, y = (
        coordinates(dataset[axis]) + (numbers(dataset, f"{axis}llcorner") or [0])[0]
        for axis in "xy"
    )
    faces = np.nan_to_num(coordinates(table), nan=-1).astype(np.int64)
    mesh = build_mesh(path, _crs(path, dataset, options), x, y, faces, options)
    return Result("anuga", mesh, lambda: _steps(path, dataset, mesh, options))


def _crs(path: Path, dataset: Any, options: FloodOptions) -> Crs | None:
    zone = int((numbers(dataset, "zone") or [-1])[0])
    if (stated := stated_crs(path, dataset, [])) or not 1 <= zone <= 60:
        return stated
    codes = {"northern": f"EPSG:{32600 + zone}", "southern": f"EPSG:{32700 + zone}"}
    if code := codes.get(attribute(dataset, "hemisphere").lower()):
        return Crs.parse(code)
    # The false northing is no guide: ANUGA writes the southern one by default everywhere.
    if options.crs is None:
        raise InputError(
            f"{path} is in UTM zone {zone} but does not say in which hemisphere. Give "
            f"--crs {codes['northern']} for the northern or {codes['southern']} for the southern."
        )
    return None


def _steps(path: Path, dataset: Any, mesh: Mesh, options: FloodOptions) -> Steps:
    names = [name for name in _WATER if name in dataset.variables]
    if not names:
        raise damaged(path, "it holds no stage")
    name = names[
        choose(path, [Variable(n, "depth" if n == names[0] else "") for n in names], options)
    ]
    on_centroids = name.endswith("_c")
    space = (dataset["volumes" if on_centroids else "x"].dimensions[0],)
    water, bed = Field(path, dataset[name], space), None
    if name.startswith("stage"):
        beds = ("elevation_c",) if on_centroids else ("elevation", "z")  # z in the oldest files
        if not (found := [dataset[bed] for bed in beds if bed in dataset.variables]):
            raise damaged(path, f"it holds {name} but no {beds[0]}")
        bed = Field(path, found[0], space)

    def layer(step: int) -> Layer:
        depth = partial(water.depth, bed, options, step)
        return depth if on_centroids else on_faces(mesh, partial(depth, slice(None)))

    times_s = coordinates(dataset["time"]) if "time" in dataset.variables else None
    start_s = (numbers(dataset, "starttime") or [0])[0]
    # Small values are an offset in model time; large ones count from 1970.
    is_dated = times_s is not None and len(times_s) and start_s > 1e8
    return Steps(
        layers=water.layers(lambda step, window: layer(step)(window)),
        times_s=times_s,
        started_at=real_date(_EPOCH, start_s + times_s[0])
        if times_s is not None and is_dated
        else None,
        metres_per_unit=metres_per_unit(path, "m", mesh.crs, options),
    )
