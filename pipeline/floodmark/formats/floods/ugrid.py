"""UGRID NetCDF, as Delft3D FM and others write it, read by attributes and never by names."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from floodmark.errors import InputError
from floodmark.formats.floods.cf import (
    attribute,
    coordinates,
    is_degrees,
    is_numeric,
    numbers,
    standard_name,
    stated_crs,
)
from floodmark.formats.floods.cf_field import Field
from floodmark.formats.floods.cf_water import read_water
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.meshes import build_mesh, in_crs_units, require_mesh_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Ensemble, Partition, Result, Steps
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


def read(path: Path, dataset: Any, options: FloodOptions) -> Result:
    topology = mesh, nodes, faces = read_topology(path, dataset, options)

    def water() -> Steps | Ensemble:
        return read_water(fields_on(path, dataset, topology), nodes, mesh, options)

    return Result("ugrid", mesh, water, _partition(path, dataset, faces))


def fields_on(path: Path, dataset: Any, topology: Topology) -> list[Field]:
    """Return the variables that have a value for each face or each node."""
    fields = [
        Field(path, variable, (dimension,))
        for variable in dataset.variables.values()
        for dimension in (topology.faces, topology.nodes)
        if dimension in variable.dimensions and _holds_values(variable)
    ]
    if not fields:
        raise no_values(path)
    return fields


def read_topology(path: Path, dataset: Any, options: FloodOptions) -> Topology:
    topology = _choose_topology(path, dataset, options.variable)
    table = _named(path, dataset, topology, "face_node_connectivity", 1)[0]
    x, y = _node_axes(_named(path, dataset, topology, "node_coordinates", 2))
    crs, faces = _crs(path, dataset, topology, x, y), attribute(topology, "face_dimension")
    return topology_of(path, crs, table, x, y, options, first_node=0, faces=faces)


def topology_of(
    path: Path,
    crs: Crs | None,
    table: Any,
    x: Any,
    y: Any,
    options: FloodOptions,
    *,
    first_node: int,
    faces: str = "",
    is_plane: bool = False,
) -> Topology:
    """Make a mesh from a table of each face's nodes, whose dimension ``faces`` may be known.

    Nodes count from ``first_node``, unless the table says otherwise.
    """
    if table.ndim != 2 or x.ndim != 1:
        raise damaged(path, f"{table.name} is not a table of faces and nodes")
    faces = faces if faces in table.dimensions else table.dimensions[0]
    is_transposed = faces == table.dimensions[1]
    require_mesh_within(path, x.size, *(table.shape[::-1] if is_transposed else table.shape))
    written = coordinates(table).T if is_transposed else coordinates(table)
    start = (numbers(table, "start_index") or [first_node])[0]
    is_unstated = start == 0 and not numbers(table, "start_index")
    if is_unstated and (written == x.size).any() and written[:, :3].all():
        note(f"{path}: {table.name} has no start_index, but plainly counts from 1.")
        start = 1
    face_nodes = np.where(written >= start, np.minimum(written - start, x.size), FILL)
    unit = attribute(x, "units")
    node_x, node_y = in_crs_units(path, coordinates(x), coordinates(y), unit, crs or options.crs)
    in_degrees = is_degrees(x) and not is_plane
    mesh = build_mesh(
        path, crs, node_x, node_y, face_nodes.astype(np.int32), options, is_degrees=in_degrees
    )
    return Topology(mesh, x.dimensions[0], faces)


def _partition(path: Path, dataset: Any, faces: str) -> Partition | None:
    """Tell a part of a parallel run of Delft3D FM from a merged file, which keeps the domains.

    A part holds its own faces, and only a fringe of its neighbours'.
    """
    name = next((n for n, v in dataset.variables.items() if _is_domain(v, faces)), None)
    is_merged = any(other.lower().startswith("partitions_") for other in dataset.variables)
    if name is None or is_merged or "merge" in path.name.lower():
        return None
    numbers, counts = np.unique(np.nan_to_num(coordinates(dataset[name])), return_counts=True)
    in_name = re.search(r"_(\d{4})_(map|clm|fou|net)\b", path.name)
    if not in_name and counts.max() < 0.75 * counts.sum():
        return None
    number = int(in_name[1] if in_name else numbers[counts.argmax()])
    evidence = f"{name} gives the domain of each face in a parallel run"
    record(path, "part", f"partition {number}", evidence)
    return Partition(evidence, number, max(number, int(numbers.max())) + 1)


def _is_domain(variable: Any, faces: str) -> bool:
    is_named = re.search(r"(flowelem_?|face_)domain$|^idomain$", variable.name.lower())
    return bool(is_named and variable.dimensions == (faces,) and variable.size)


def _crs(path: Path, dataset: Any, topology: Any, x: Any, y: Any) -> Crs | None:
    """Older Delft3D FM files give the Dutch grid's code to any projection that they do not know."""
    users = [v for v in dataset.variables.values() if attribute(v, "mesh") == topology.name]
    stated = stated_crs(path, dataset, [topology, x, *users], x)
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
    by_standard = {standard_name(variable): variable for variable in variables}
    for x, y in ("projection_x_coordinate", "projection_y_coordinate"), ("longitude", "latitude"):
        if x in by_standard and y in by_standard:
            return by_standard[x], by_standard[y]
    is_swapped = attribute(variables[0], "units").lower().endswith("north")
    return (variables[1], variables[0]) if is_swapped else (variables[0], variables[1])


def _holds_values(variable: Any) -> bool:
    standard = standard_name(variable)
    is_position = standard.startswith("projection_") or is_degrees(variable)
    is_table = attribute(variable, "cf_role") or numbers(variable, "start_index")
    return is_numeric(variable) and not is_position and not is_table
