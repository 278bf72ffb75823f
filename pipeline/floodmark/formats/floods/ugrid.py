"""UGRID NetCDF, as Delft3D FM and others write it, read by attributes and never by names."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from floodmark.errors import InputError
from floodmark.formats.floods.cf import (
    Field,
    attribute,
    coordinates,
    is_degrees,
    is_numeric,
    numbers,
    stated_crs,
)
from floodmark.formats.floods.cf_water import read_water
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.meshes import build_mesh, require_mesh_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Result, Steps
from floodmark.formats.floods.variables import no_values
from floodmark.geometry.crs import Crs
from floodmark.geometry.mesh import FILL, Mesh
from floodmark.notes import note
from floodmark.text import listing

_DUTCH_GRID = (-7_000, 289_000, 300_000, 629_000)


class Topology(NamedTuple):
    """A 2-D mesh, and the names of its dimensions."""

    mesh: Mesh
    nodes: str
    faces: str


def matches(dataset: Any) -> bool:
    return any(attribute(v, "cf_role") == "mesh_topology" for v in dataset.variables.values())


def read(path: Path, dataset: Any, options: FloodOptions, stack: ExitStack) -> Result:
    mesh, nodes, faces = read_topology(path, dataset, options)

    def water() -> Steps:
        fields = [
            Field(path, variable, (dimension,))
            for variable in dataset.variables.values()
            for dimension in (faces, nodes)
            if dimension in variable.dimensions and _holds_values(variable)
        ]
        if not fields:
            raise no_values(path)
        if any(name.lower().endswith("flowelem_domain") for name in dataset.variables):
            note(
                f"{path} may be one partition of a parallel run. If so, merge the map files first."
            )
        return read_water(fields, nodes, mesh, options, stack)

    return Result("ugrid", mesh, water)


def read_topology(path: Path, dataset: Any, options: FloodOptions) -> Topology:
    topology = _choose_topology(path, dataset, options.variable)
    table = _named(path, dataset, topology, "face_node_connectivity", 1)[0]
    x, y = _node_axes(_named(path, dataset, topology, "node_coordinates", 2))
    if table.ndim != 2 or x.ndim != 1:
        raise damaged(path, f"{table.name} is not a table of faces and nodes")
    faces = attribute(topology, "face_dimension")
    faces = faces if faces in table.dimensions else table.dimensions[0]
    is_transposed = faces == table.dimensions[1]
    require_mesh_within(path, x.size, *(table.shape[::-1] if is_transposed else table.shape))
    written = coordinates(table).T if is_transposed else coordinates(table)
    start = (numbers(table, "start_index") or [0])[0]
    if not numbers(table, "start_index") and (written == x.size).any() and written[:, :3].all():
        note(f"{path}: {table.name} has no start_index, but plainly counts from 1.")
        start = 1
    face_nodes = np.where(written >= start, np.minimum(written - start, x.size), FILL)
    mesh = build_mesh(
        path,
        _crs(path, dataset, topology, x, y),
        coordinates(x),
        coordinates(y),
        face_nodes.astype(np.int32),
        options,
        is_degrees=is_degrees(x),
    )
    return Topology(mesh, x.dimensions[0], faces)


def _crs(path: Path, dataset: Any, topology: Any, x: Any, y: Any) -> Crs | None:
    """Older Delft3D FM files give the Dutch grid's code to any projection that they do not know."""
    users = [v for v in dataset.variables.values() if attribute(v, "mesh") == topology.name]
    stated = stated_crs(path, dataset, [topology, x, *users])
    mapping = dataset.variables.get("projected_coordinate_system")
    is_unknown = mapping is not None and attribute(mapping, "name") == "Unknown projected"
    if stated is None or stated.label != "EPSG:28992" or not is_unknown:
        return stated
    west, south, east, north = _DUTCH_GRID
    middle_x, middle_y = np.median(coordinates(x)), np.median(coordinates(y))
    return stated if west < middle_x < east and south < middle_y < north else None


def _choose_topology(path: Path, dataset: Any, wanted: str | None) -> Any:
    meshes = {
        name: variable
        for name, variable in dataset.variables.items()
        if attribute(variable, "cf_role") == "mesh_topology"
        and numbers(variable, "topology_dimension") in ([2], [])
        and attribute(variable, "face_node_connectivity")
    }
    if not meshes:
        raise InputError(
            f"{path} has no 2-D mesh with faces, so it shows no flooded area. Give the map file "
            "of a 2-D or 1D-2D model."
        )
    owner = attribute(dataset[wanted], "mesh") if wanted in dataset.variables else None
    if len(meshes) > 1 and owner not in meshes:
        on_meshes = (n for n, v in dataset.variables.items() if attribute(v, "mesh") in meshes)
        raise InputError(
            f"{path} has several 2-D meshes ({listing(meshes)}). Name the depth on one of them "
            f"with --variable: {listing(on_meshes, 30)}."
        )
    return meshes[owner] if owner in meshes else next(iter(meshes.values()))


def _named(path: Path, dataset: Any, topology: Any, role: str, least: int) -> list[Any]:
    by_name = {name.lower(): v for name, v in dataset.variables.items()} | dataset.variables
    names = attribute(topology, role).split()
    found = [by_name.get(name, by_name.get(name.lower())) for name in names]
    found = [variable for variable in found if variable is not None]
    if len(found) < least:
        raise damaged(path, f"the {role} of {topology.name} ({' '.join(names)}) was never written")
    return found


def _node_axes(variables: list[Any]) -> tuple[Any, Any]:
    """Return x and y. The convention fixes no order, and a file may list degrees as well."""
    by_standard = {attribute(variable, "standard_name"): variable for variable in variables}
    for x, y in ("projection_x_coordinate", "projection_y_coordinate"), ("longitude", "latitude"):
        if x in by_standard and y in by_standard:
            return by_standard[x], by_standard[y]
    is_swapped = attribute(variables[0], "units").lower().endswith("north")
    return (variables[1], variables[0]) if is_swapped else (variables[0], variables[1])


def _holds_values(variable: Any) -> bool:
    standard = attribute(variable, "standard_name")
    is_position = standard.startswith("projection_") or is_degrees(variable)
    is_table = attribute(variable, "cf_role") or numbers(variable, "start_index")
    return is_numeric(variable) and not is_position and not is_table
