"""SMS meshes: ``.2dm``, as TUFLOW and others use it, and SRH-2D's ``.srhgeom``."""

from array import array
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats, Ints, position_in
from floodmark.errors import InputError
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.meshes import build_mesh, require_mesh_within
from floodmark.formats.floods.options import FloodOptions
from floodmark.formats.floods.result import Result, Steps
from floodmark.geometry.mesh import FILL, Mesh

# Where the corners stand among an element's nodes. Quadratic elements alternate with mid-sides.
_CORNERS = {
    b"E3T": (0, 1, 2),
    b"E4Q": (0, 1, 2, 3),
    b"E6T": (0, 2, 4),
    b"E8Q": (0, 2, 4, 6),
    b"E9Q": (0, 2, 4, 6),
    b"E2L": (),
    b"E3L": (),
}
_CARD_BY_CORNERS = {3: b"E3T", 4: b"E4Q"}
_LONGEST_LINE = 2**16


@dataclass(frozen=True, eq=False, kw_only=True)
class SmsMesh(Mesh):
    """A mesh with what its data sets need. Nodes and faces stand in the order of their ids."""

    node_z: Floats
    node_ids: Ints
    face_ids: Ints
    element_ids: Ints
    """Those of the faces and of the 1-D elements, which data sets count too."""


def read(path: Path, options: FloodOptions, stack: ExitStack) -> Result:
    def water() -> Steps:
        raise InputError(
            f"{path} is a mesh with no water on it. Give the .dat or .xmdf result as the flood, "
            f"with --mesh {path.name}."
        )

    return Result("sms-2dm", _read_mesh(path, options), water)


def _read_mesh(path: Path, options: FloodOptions) -> SmsMesh:
    nodes, elements = _read_cards(path)
    nodes = nodes[np.argsort(nodes[:, 0])]
    elements = elements[np.argsort(elements[:, 0])]
    if not (np.abs(nodes[:, 0]) < 2**53).all():
        raise damaged(path, "a node has no id")
    node_ids = nodes[:, 0].astype(np.int64)
    if (np.diff(node_ids) == 0).any() or (np.diff(elements[:, 0]) == 0).any():
        raise damaged(path, "two nodes or two elements have the same id")
    faces = elements[elements[:, 1] != FILL]
    corners = position_in(node_ids, faces[:, 1:].ravel()).reshape(-1, 4)
    if (missing := faces[:, 1:][(corners < 0) & (faces[:, 1:] != FILL)]).size:
        raise damaged(path, f"its elements use node {missing[0]}, which it does not define")
    mesh = build_mesh(path, None, nodes[:, 1], nodes[:, 2], corners, options)
    return SmsMesh(
        mesh.crs,
        mesh.node_x,
        mesh.node_y,
        mesh.face_nodes,
        node_z=nodes[:, 3],
        node_ids=node_ids,
        face_ids=faces[:, 0],
        element_ids=elements[:, 0],
    )


def _read_cards(path: Path) -> tuple[Floats, Ints]:
    """Return rows of id, x, y, z for nodes, and of id and four corners for elements."""
    nodes, elements = array("d"), array("q")
    with path.open("rb") as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 1):
            card, *words = line.split() or [b""]
            try:
                if card == b"Elem":  # a .srhgeom has one card for every shape, and no material
                    card = _CARD_BY_CORNERS[len(words) - 1]
                if card in (b"ND", b"Node"):
                    nodes.extend([int(words[0]), float(words[1]), float(words[2]), float(words[3])])
                elif card in _CORNERS:
                    corners = [int(words[1 + at]) for at in _CORNERS[card]]
                    elements.extend([int(words[0]), *corners, *[FILL] * (4 - len(corners))])
            except (ValueError, LookupError, OverflowError):
                raise damaged(
                    path, f"line {number:,} is not a whole {card.decode()} card"
                ) from None
            if number % 2**20 == 0:
                require_mesh_within(path, len(nodes) // 4, len(elements) // 5, 4)
    return np.array(nodes, np.float64).reshape(-1, 4), np.array(elements, np.int64).reshape(-1, 5)
