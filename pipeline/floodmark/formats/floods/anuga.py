"""ANUGA ``.sww`` files: stage and elevation on the nodes, or on the centroids, of triangles."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from floodmark.arrays import Floats
from floodmark.errors import InputError
from floodmark.formats.floods.cf import attribute, coordinates, numbers, stated_crs
from floodmark.formats.floods.cf_field import Field, Reader
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.meaning import settle
from floodmark.formats.floods.meshes import build_mesh, on_faces, require_mesh_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Layer, Result, Steps
from floodmark.formats.floods.timeline import in_seconds, start_date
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
    water, is_level = Field(path, dataset[name], space), name.startswith("stage")
    beds = ("elevation_c",) if on_centroids else ("elevation", "z")  # z in the oldest files
    bed = next((Field(path, dataset[n], space) for n in beds if n in dataset.variables), None)
    if is_level and bed is None:
        raise damaged(path, f"it holds {name} but no {beds[0]}")
    stated = Variable(name, "level" if is_level else "depth", unit="m", unit_source="the format")
    under = bed.variable.name if bed and is_level else None
    meaning = settle(path, stated, mesh.crs, options, bed=under)

    def depth(step: int, window: slice) -> Floats:
        floor = bed.heights(step, window) if bed and is_level else None
        return meaning.depths(water.values(step, window), floor)

    def layers(read: Reader) -> list[Layer]:
        if on_centroids:
            return water.layers(read)
        return water.layers(lambda s, window: on_faces(mesh, partial(read, s, slice(None)))(window))

    floors = layers(bed.heights) if bed else []
    steps = replace(
        meaning.steps(layers(depth)), beds=floors[:1] if bed and bed.is_static else floors
    )
    if "time" not in dataset.variables:
        return steps
    times_s = in_seconds(path, coordinates(dataset["time"]), "seconds", options, where="the format")
    start_s = (numbers(dataset, "starttime") or [0])[0]
    # Small values are an offset in model time; large ones count from 1970.
    origin = _EPOCH if start_s > 1e8 else None
    first_s = start_s + (times_s[0] if times_s is not None and len(times_s) else np.nan)
    started_at = start_date(path, origin, first_s, f"its starttime is {start_s:.0f}")
    return replace(steps, times_s=times_s, started_at=started_at)
