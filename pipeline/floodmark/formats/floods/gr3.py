"""The text mesh of ADCIRC (``fort.14``) and SCHISM (``hgrid.gr3``), and SCHISM's ``maxelev.gr3``.

After a title and the counts of elements and nodes, each node has a line of id, x, y and a value,
and each element one of id, its count of corners and their ids. In a mesh the value is the bed's
depth below the datum. In ``maxelev.gr3`` it is the highest water level.
"""

import re
from array import array
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats, Ints
from floodmark.errors import InputError
from floodmark.formats.floods.evidence import record
from floodmark.formats.floods.faults import cut_short, damaged
from floodmark.formats.floods.meaning import settle
from floodmark.formats.floods.meshes import WetNodes, require_mesh_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Result, Steps
from floodmark.formats.floods.sms_mesh import SmsMesh, numbered_mesh, require_bed, require_mesh
from floodmark.formats.floods.values import Coding, unpack
from floodmark.formats.floods.variables import Variable
from floodmark.geometry.mesh import FILL

MESH_NAMES = ("fort.14", "hgrid.gr3", "hgrid.ll", "*.grd")


def holds_levels(path: Path) -> bool:
    """Tell SCHISM's file of highest levels from a mesh, which only its name does."""
    return bool(re.search(r"max_?elev|elev_?max", path.name.lower()))


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    nodes, elements = _read_tables(path)
    if holds_levels(path):
        mesh = require_mesh(path, options, *MESH_NAMES)
        levels = nodes[np.argsort(nodes[:, 0]), 3]
        return Result("schism", mesh, lambda: _steps(path, levels, options))

    def water() -> Steps:
        raise InputError(
            f"{path} is a mesh with no water on it. Give fort.63, maxele.63 or maxelev.gr3 as the "
            f"flood, with --mesh {path.name}."
        )

    nodes[:, 3] *= -1
    return Result("gr3", numbered_mesh(path, nodes, elements, options), water)


def on_mesh(path: Path, count: int, options: FloodOptions) -> SmsMesh:
    """Return the mesh of a text result that has values for ``count`` nodes."""
    mesh = require_bed(path, require_mesh(path, options, *MESH_NAMES))
    if count != len(mesh.node_x):
        raise InputError(
            f"{path} has values for {count:,} nodes, but the mesh has {len(mesh.node_x):,}. Give "
            "the fort.14 or hgrid.gr3 of this run with --mesh."
        )
    record(path, "bed", "the mesh's depths, downwards", "the format")
    return mesh


def _steps(path: Path, levels: Floats, options: FloodOptions) -> Steps:
    mesh = on_mesh(path, len(levels), options)
    evidence = f"the file is called {path.name!r}"
    stated = Variable("maxelev", "level", True, evidence, "m", "the format")
    why_dry = "a node that was never wet has no highest level"
    meaning = settle(path, stated, mesh.crs, options, bed="the mesh's bed", nodata_is_dry=why_dry)
    wet = WetNodes(
        mesh,
        meaning,
        lambda _: Coding().unpack(levels.copy()),
        lambda _: unpack(mesh.node_z.copy()),
    )
    return replace(meaning.steps([partial(wet.depths, 0)]), beds=[partial(wet.beds, 0)])


def _read_tables(path: Path) -> tuple[Floats, Ints]:
    """Return rows of id, x, y and value, and rows of id and four corners. Boundaries follow."""
    with path.open("rb") as file:
        file.readline(2**16)
        face_count, node_count = map(int, file.readline(2**16).replace(b",", b" ").split()[:2])
        require_mesh_within(path, node_count, face_count, 4)
        if node_count * 8 > path.stat().st_size:
            raise cut_short(path, f"it is too small to hold its {node_count:,} nodes")
        nodes, elements = array("d"), array("q")
        for number, line in enumerate(islice(file, node_count + face_count)):
            words = line.replace(b",", b" ").replace(b"D", b"E").split()
            try:
                if number < node_count:
                    nodes.extend([float(words[at]) for at in range(4)])
                else:
                    last = {3: FILL, 4: None}[int(words[1])] or int(words[5])
                    elements.extend([*(int(words[at]) for at in (0, 2, 3, 4)), last])
            except (ValueError, LookupError, OverflowError):
                raise damaged(path, f"line {number + 3:,} is not a whole node or element") from None
    if len(nodes) < 4 * node_count or len(elements) < 5 * face_count:
        raise cut_short(
            path, f"it ends before its {node_count:,} nodes and {face_count:,} elements"
        )
    return np.array(nodes).reshape(-1, 4), np.array(elements).reshape(-1, 5)
