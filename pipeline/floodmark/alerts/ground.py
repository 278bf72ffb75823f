"""The ground that an alert has warned of, and whether a later forecast knows it to be dry."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapely

from floodmark.arrays import Ints, expand_ranges
from floodmark.geometry.cells import Cells
from floodmark.warning.flood import Flood


@dataclass
class WarnedGround:
    """Every cell that was ever wet for one alert, as packed runs of ids, by mesh."""

    runs: dict[int, bytes] = field(default_factory=dict)
    changed_meshes: set[int] = field(default_factory=set)

    def __copy__(self) -> "WarnedGround":
        return WarnedGround(dict(self.runs), set(self.changed_meshes))

    def add(self, mesh_id: int, ids: Ints) -> None:
        before = self.runs.get(mesh_id, b"")
        self.runs[mesh_id] = _packed(np.sort(np.concatenate([_unpacked(before), ids])))
        if self.runs[mesh_id] != before:
            self.changed_meshes.add(mesh_id)

    def ids(self, mesh_id: int) -> Ints:
        return _unpacked(self.runs[mesh_id])

    def cells_in(self, cells: Cells, mesh_id: int, fetch: Callable[[int], Cells]) -> Ints | None:
        """Return the cells that cover this ground now, with -1 for any beyond them.

        None means that they cannot be told, as a local plane and the Earth share no ground.

        Ids mean nothing on another mesh, so earlier cells are looked up by position: at their
        centres, and half way to each corner in case the new cells are smaller.
        """
        found: list[Ints] = [np.empty(0, np.int64)]
        for earlier_id, runs in self.runs.items():
            ids = _unpacked(runs)
            if earlier_id != mesh_id:
                if fetch(earlier_id).crs.is_local != cells.crs.is_local:
                    return None
                ids = _located(ids, fetch(earlier_id), cells)
            found.append(ids)
        return np.concatenate(found)


def is_known(flood: Flood, ids: Ints) -> bool:
    """Tell whether a flood has a word, wet or dry, for every one of some cells."""
    return bool((flood.is_dry(ids) | flood.is_wet(ids)).all())


def _located(ids: Ints, earlier: Cells, cells: Cells) -> Ints:
    x, y = earlier.centres(ids)
    corners, owner = shapely.get_coordinates(earlier.outlines(ids), return_index=True)
    x = np.append(x, (x[owner] + corners[:, 0]) / 2)
    y = np.append(y, (y[owner] + corners[:, 1]) / 2)
    return np.unique(cells.locate(*earlier.crs.to_ground(x, y)))


def _packed(ordered: Ints) -> bytes:
    is_first = np.diff(ordered, prepend=-2) > 1
    is_last = np.roll(is_first, -1)
    return np.column_stack([ordered[is_first], ordered[is_last] + 1]).astype("<i8").tobytes()


def _unpacked(runs: bytes) -> Ints:
    start, stop = np.frombuffer(runs, "<i8").reshape(-1, 2).T
    return expand_ranges(start, stop - start)
