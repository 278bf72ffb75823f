"""The arcs, nodes and containers of a stored set of districts or basins."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely
from psycopg import Connection

from floodmark.geometry.ground import Ground
from floodmark.store.bulk import copy_rows, encode_shapes
from floodmark.store.queries import fetch_value

if TYPE_CHECKING:  # it needs SciPy, which a run on stored districts can do without
    from floodmark.geometry.arcs.tiling import Tiling

_TYPES = {"arcs": "int4[]", "geom": "bytea"}


def claim_topology(connection: Connection, dataset_id: int) -> bool:
    """Tell whether a set has yet to be examined. Of two who ask at once, one waits and hears no."""
    claim = (
        "INSERT INTO floodmark_data.topology (id) VALUES (%s) ON CONFLICT DO NOTHING RETURNING id"
    )
    return fetch_value(connection, claim, [dataset_id]) is not None


def store_topology(
    connection: Connection, dataset_id: int, tiling: "Tiling", ground: Ground
) -> None:
    """Write the tables of a set that this transaction has claimed."""

    def copy(table: str, columns: str, rows: Iterable[Sequence[object]]) -> None:
        types = {name: _TYPES.get(name, "int4") for name in ("dataset_id", *columns.split())}
        copy_rows(connection, table, types, ((dataset_id, *row) for row in rows))

    topology = tiling.topology
    nodes = (topology.network.end_node.reshape(-1, 2) + 1).tolist()
    regions = tiling.region[topology.sides]
    sides = np.where(regions < 0, np.array(None), regions).tolist()
    lines = encode_shapes(tiling.arcs, ground)
    copy(
        "arc",
        "arc from_node to_node left_region right_region geom",
        ((i + 1, *nodes[i], *sides[i], line) for i, line in enumerate(lines)),
    )
    points = encode_shapes(np.asarray(shapely.points(tiling.node_xy)), ground)
    numbers = range(1, len(points) + 1)
    copy("node", "node arcs geom", zip(numbers, topology.node_arcs(), points, strict=True))
    copy("region_ring", "region part ring arcs", _rings(tiling))
    copy("region_container", "region container", tiling.containers())


def _rings(tiling: "Tiling") -> Iterator[tuple[int, int, int, list[int]]]:
    parts: Counter[int] = Counter()
    for region, rings in zip(tiling.region[:-1].tolist(), tiling.topology.rings, strict=True):
        if region >= 0:
            parts[region] += 1
            yield from ((region, parts[region], ring, arcs) for ring, arcs in enumerate(rings))
