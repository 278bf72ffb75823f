"""SMS meshes: ``.2dm``, as TUFLOW and others use it, and SRH-2D's ``.srhgeom``."""

from array import array
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from floodmark.arrays import Floats, Ints, position_in
from floodmark.errors import InputError
from floodmark.formats.floods.faults import damaged
from floodmark.formats.floods.meshes import build_mesh, in_crs_units, require_mesh_within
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
_LONGEST_LINE = 2**16


@dataclass(frozen=True, eq=False, kw_only=True)
class SmsMesh(Mesh):
    """A mesh with what its data sets need. Nodes and faces stand in the order of their ids."""

    node_z: Floats
    """The bed, upwards."""
    z_unit: str = ""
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

    nodes, elements, unit = _read_cards(path)
    return Result("sms-2dm", numbered_mesh(path, nodes, elements, options, unit), water)


def numbered_mesh(
    path: Path, nodes: Floats, elements: Ints, options: FloodOptions, unit: str = ""
) -> SmsMesh:
    """Make a mesh from rows of id, x, y and z, and rows of an id and the ids of its corners."""
    nodes = nodes[np.argsort(nodes[:, 0])]
    elements = elements[np.argsort(elements[:, 0])]
    if not (np.abs(nodes[:, 0]) < 2**53).all():
        raise damaged(path, "a node has no id")
    node_ids = nodes[:, 0].astype(np.int64)
    if (np.diff(node_ids) == 0).any() or (np.diff(elements[:, 0]) == 0).any():
        raise damaged(path, "two nodes or two elements have the same id")
    faces = elements[elements[:, 1] != FILL]
    corners = position_in(node_ids, faces[:, 1:].ravel()).reshape(faces[:, 1:].shape)
    if (missing := faces[:, 1:][(corners < 0) & (faces[:, 1:] != FILL)]).size:
        raise damaged(path, f"its elements use node {missing[0]}, which it does not define")
    x, y = in_crs_units(path, nodes[:, 1], nodes[:, 2], unit, options.crs, is_trusted=True)
    mesh = build_mesh(path, None, x, y, corners, options)
    return SmsMesh(
        mesh.crs,
        mesh.node_x,
        mesh.node_y,
        mesh.face_nodes,
        node_z=nodes[:, 3],
        z_unit=unit,
        node_ids=node_ids,
        face_ids=faces[:, 0],
        element_ids=elements[:, 0],
    )


def require_mesh(path: Path, options: FloodOptions, *patterns: str) -> Mesh:
    """Return ``--mesh``, or refuse a result that needs it, naming a likely file beside that."""
    if isinstance(options.mesh, Mesh):
        return options.mesh
    beside = [file for pattern in patterns for file in path.parent.glob(pattern) if file != path]
    beside.sort(key=lambda file: file.stem not in path.stem)
    example = f", perhaps {beside[0]}" if beside else ""
    raise InputError(f"{path} holds values but no cells. Give its mesh with --mesh{example}.")


def require_bed(path: Path, mesh: Mesh) -> SmsMesh:
    """Refuse a mesh with no heights, such as a stored one, for a result that holds levels."""
    if not isinstance(mesh, SmsMesh):
        raise InputError(
            f"{path} holds water levels, and only the mesh file itself holds the bed. "
            "Give that file with --mesh."
        )
    return mesh


def _read_cards(path: Path) -> tuple[Floats, Ints, str]:
    """Return rows of id, x, y, z for nodes, rows of id and corners for elements, and the unit."""
    nodes, ids, corners, counts, unit = array("d"), array("q"), array("q"), array("q"), ""
    with path.open("rb") as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 1):
            card, *words = line.split() or [b""]
            try:
                if card in (b"ND", b"Node"):
                    nodes.extend([int(words[0]), float(words[1]), float(words[2]), float(words[3])])
                elif card in _CORNERS or card == b"Elem":
                    # A .srhgeom has one card for every shape, and no material after the corners.
                    places = _CORNERS.get(card, range(max(3, len(words) - 1)))
                    corners.extend([int(words[1 + at]) for at in places])
                    ids.append(int(words[0]))
                    counts.append(len(places))
                elif card == b"GridUnit":
                    unit = words[0].decode("latin-1").strip("\"'")
            except (ValueError, LookupError, OverflowError):
                raise damaged(
                    path, f"line {number:,} is not a whole {card.decode()} card"
                ) from None
            if number % 2**20 == 0:
                require_mesh_within(path, len(nodes) // 4, len(ids), 4)
    most = max(3, max(counts, default=0))
    require_mesh_within(path, len(nodes) // 4, len(ids), most)
    table = np.full((len(ids), most), FILL, np.int64)
    table[np.arange(most) < np.array(counts)[:, None]] = corners
    return np.array(nodes).reshape(-1, 4), np.column_stack([np.array(ids), table]), unit
