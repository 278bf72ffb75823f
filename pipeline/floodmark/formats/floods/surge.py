"""The storm-surge models SCHISM and ADCIRC: water levels on nodes, over a bed that counts down.

In both, ``depth`` is the bed's distance below the datum, and so is negative on land. This module
reads their NetCDF files, and ``fort63`` and ``gr3`` their text files.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from floodmark.arrays import Bools, Floats
from floodmark.errors import InputError
from floodmark.formats.floods import ugrid
from floodmark.formats.floods.cf import attribute, numbers, stated_crs
from floodmark.formats.floods.cf_field import Field
from floodmark.formats.floods.cf_water import read_water
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.meaning import Meaning, settle
from floodmark.formats.floods.meshes import WetNodes
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Ensemble, Result, Steps
from floodmark.formats.floods.timeline import cf_date, split_units
from floodmark.formats.floods.variables import Variable, choose
from floodmark.geometry.mesh import Mesh
from floodmark.text import listing

_WATER = {
    "schism": ("elevation", "elev", "zeta", "zeta_max", "elev_max"),
    "adcirc": ("zeta", "zeta_max", "maxele", "ssh", "inun_max"),
}
_NAMES = {"schism": "SCHISM", "adcirc": "ADCIRC"}
_BEDS = ("depth", "bathymetry")
_DRY_NODES, _DRY_FACES = ("dryFlagNode", "wetdry_node"), ("dryFlagElement", "wetdry_elem")
# The table of each face's nodes, then x and y, where no mesh_topology variable names them.
_TABLES = [
    ("SCHISM_hgrid_face_nodes", "SCHISM_hgrid_node_x", "SCHISM_hgrid_node_y"),
    ("element", "x", "y"),
    ("ele", "x", "y"),
]
_ADCIRC_DRY = -99999


def matches(dataset: Any) -> bool:
    return _model(dataset) is not None


def read(path: Path, dataset: Any, options: FloodOptions) -> Result:
    model = _model(dataset)
    assert model is not None
    topology = _topology(path, dataset, options)
    return Result(model, topology.mesh, lambda: _water(path, dataset, model, topology, options))


def _model(dataset: Any) -> str | None:
    """Tell the model by its layout, since other programs copy its name into their own files."""
    names = dataset.variables.keys()
    if any("SCHISM_hgrid" in name for name in (*names, *dataset.dimensions)):
        return "schism"
    if names & {*_DRY_NODES, *_DRY_FACES} or {"ele", "elev", "depth"} <= names:
        return "schism"
    bed = dataset.variables.get("depth")
    if bed is None or bed.ndim != 1 or attribute(bed, "positive") == "up":
        is_signed = (
            "adcirc" in f"{attribute(dataset, 'source')} {attribute(dataset, 'model')}".lower()
        )
        return "adcirc" if is_signed and {"element", "bathymetry", "ssh"} <= names else None
    if "element" in names and ("adcirc_mesh" in names or names & set(_WATER["adcirc"])):
        return "adcirc"
    level = dataset.variables.get("elevation")
    is_schism = level is not None and level.dimensions[1:] == bed.dimensions
    is_water = re.search(r"water|flood|max|peak", attribute(bed, "long_name").lower())
    return "schism" if is_schism and not is_water else None


def _topology(path: Path, dataset: Any, options: FloodOptions) -> ugrid.Topology:
    for names in _TABLES:
        if set(names) <= dataset.variables.keys():
            table, x, y = (dataset[name] for name in names)
            crs = stated_crs(path, dataset, [x, *dataset.variables.values()], x)
            faces = max(table.dimensions, key=lambda d: table.shape[table.dimensions.index(d)] > 4)
            # ADCIRC calls x a longitude even on a plane, which it marks with ICS = 1.
            is_plane = numbers(dataset, "ics") == [1]
            return ugrid.topology_of(
                path, crs, table, x, y, options, first_node=1, faces=faces, is_plane=is_plane
            )
    if ugrid.matches(dataset):
        return ugrid.read_topology(path, dataset, options)
    raise InputError(
        f"{path} is SCHISM's output, but holds no mesh. Give out2d_*.nc. If the run wrote one "
        "schout file for each processor, join them first with SCHISM's combine_output11."
    )


def _water(
    path: Path, dataset: Any, model: str, topology: ugrid.Topology, options: FloodOptions
) -> Steps | Ensemble:
    mesh, nodes, faces = topology

    def field(names: tuple[str, ...], dimension: str) -> Field | None:
        found = (dataset[name] for name in names if name in dataset.variables)
        return next(
            (Field(path, v, (dimension,)) for v in found if dimension in v.dimensions), None
        )

    fields = [found for name in _WATER[model] if (found := field((name,), nodes))]
    if not fields or (options.variable or "").lower() not in ("", *_WATER[model]):
        return _other_water(path, dataset, model, topology, options)
    offered = [Variable(one.variable.name, "level" if one is fields[0] else "") for one in fields]
    water = fields[choose(path, offered, options)]
    name, bed = water.variable.name, field(_BEDS, nodes)
    is_level, has_steps = name != "inun_max", not water.is_static
    stated = replace(
        water.described(),
        role="level" if is_level else "depth",
        evidence=f"{_NAMES[model]}'s own name for it",
        unit=attribute(water.variable, "units") or "m",
        unit_source="the file" if attribute(water.variable, "units") else "the format",
        points_down=False,
    )
    if is_level and bed is None:
        raise InputError(f"{path} holds water levels but not the bed (depth). Give the whole file.")
    dry_nodes, dry_faces = field(_DRY_NODES, nodes), field(_DRY_FACES, faces)
    flags = [one.variable.name for one in (dry_nodes, dry_faces) if one]
    # SCHISM marks dry nodes with flags, and only files made from its output use ADCIRC's code.
    # Any other NaN is no dry land, but a run that has failed.
    codes = (_ADCIRC_DRY, *stated.coding.nodata) if model == "adcirc" else (_ADCIRC_DRY,)
    nodata = tuple(code for code in stated.coding.nodata if code not in codes)
    under = bed.variable.name if bed and is_level else None
    shown = replace(stated, coding=replace(stated.coding, nodata=nodata))
    meaning = settle(path, shown, mesh.crs, options, bed=under)
    if model == "adcirc":
        listed = listing(f"{code:g}" for code in dict.fromkeys(codes))
        record(path, "dry", listed, "ADCIRC writes dry land so")
    if bed:
        record(path, "bed", f"{bed.variable.name}, downwards", f"{_NAMES[model]}'s layout")
    if flags:
        record(path, "dry", f"where {' or '.join(flags)} is 1", "SCHISM's flags of dry land")

    def steps_of(member: int) -> Steps:
        def nodes_of(one: Field) -> WetNodes:
            others = (it and replace(it, member=member) for it in (bed, dry_nodes, dry_faces))
            return _wet_nodes(mesh, meaning, codes, replace(one, member=member), *others)

        wet = nodes_of(water)
        peaks = [one for one in fields if one.variable.name in (f"{name}_max", "zeta_max")]
        peaks = [one for one in peaks if one is not water and options.variable is None]
        steps = replace(
            meaning.steps(water.layers(wet.depths)),
            maxima=[partial(nodes_of(peak).depths, 0) for peak in peaks if is_level],
            beds=water.layers(wet.beds) if bed else (),
            unfinished=_unfinished(dataset, water, wet) if model == "adcirc" else None,
        )
        if not has_steps:  # The time of a file of maxima is the end of its run.
            record(path, "start", "no real date", f"{name} is a maximum over the whole run")
            return steps
        units = (
            _schism_units(dataset["time"])
            if model == "schism" and "time" in dataset.variables
            else None
        )
        return water.axes.dated(steps, options, units=units, model=_NAMES[model])

    return water.each_member(steps_of)


def _other_water(
    path: Path, dataset: Any, model: str, topology: ugrid.Topology, options: FloodOptions
) -> Steps | Ensemble:
    """Read a variable that the model does not write itself, as in any other UGRID file."""
    bed = Variable("depth", "bed", evidence=f"{_NAMES[model]}'s layout", points_down=True)
    fields = [
        replace(one, known_as=replace(bed, unit="m")) if one.variable.name == bed.name else one
        for one in ugrid.fields_on(path, dataset, topology)
    ]
    return read_water(fields, topology.nodes, topology.mesh, options)


def _wet_nodes(
    mesh: Mesh,
    meaning: Meaning,
    dry_codes: Sequence[float],
    water: Field,
    bed: Field | None,
    node_flags: Field | None,
    face_flags: Field | None,
) -> WetNodes:
    # The flags are those of each step, and say nothing of a maximum.
    node_flags, face_flags = (None, None) if water.is_static else (node_flags, face_flags)

    def floor(step: int) -> Floats:
        assert bed is not None
        return -bed.under(water)(step, slice(None))

    def dry_nodes(step: int) -> Bools:
        is_dry = water.holds(dry_codes, step)
        return is_dry if node_flags is None else is_dry | (node_flags.heights(step) == 1)

    def dry_faces(step: int) -> Bools:
        return np.zeros(mesh.count, bool) if face_flags is None else face_flags.heights(step) == 1

    return WetNodes(mesh, meaning, water.values, floor if bed else None, dry_nodes, dry_faces)


def _schism_units(time: Any) -> str:
    """Return CF units for SCHISM's time, which often has its origin only in ``base_date``.

    That holds the year, month, day and hour, and then the hours that the zone is behind UTC.
    SCHISM copies those hours into ``units`` with their sign, which CF reads as ahead of UTC. So
    ``units`` holds only if another program has changed it.
    """
    units, base = attribute(time, "units"), numbers(time, "base_date")
    unit, origin = split_units(units)
    if len(base) != 5 or not np.isfinite(base).all():
        return units or "seconds"
    year, month, day, hour, behind = base
    if stated := cf_date(origin, 0):
        offset = stated.utcoffset()
        is_same_zone = offset is None or abs(offset) // timedelta(hours=1) == int(abs(behind))
        if stated.timetuple()[:4] != (year, month, day, int(hour)) or not is_same_zone:
            return units
    start_s, ahead = round(hour * 3600), round(-behind * 60)
    clock = f"{start_s // 3600}:{start_s // 60 % 60:02}:{start_s % 60:02}"
    zone = f"{'-' if ahead < 0 else '+'}{abs(ahead) // 60:02}:{abs(ahead) % 60:02}"
    return f"{unit or 'seconds'} since {year:.0f}-{month:02.0f}-{day:02.0f} {clock} {zone}"


def _unfinished(dataset: Any, water: Field, wet: WetNodes) -> str | None:
    """ADCIRC's code for dry land is also what stands where it has written nothing yet."""
    if "time" in dataset.variables and dataset["time"].size == 0:
        return "ADCIRC has not written its results yet"
    if water.variable.name == "inun_max" or wet.floor is None or not water.axes.step_count:
        return None
    last = water.axes.step_count - 1
    if np.isnan(wet.values(last)).all() and (wet.floor(last) < 0).any():
        return "its last step has no water even in the sea, so it was never written"
    return None
