"""Stored weights: each outage pattern is solved once, and looked up ever after."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from psycopg import Connection
from psycopg.rows import class_row

from floodmark.arrays import Bools, Floats, fingerprint
from floodmark.rain.areal import Solver
from floodmark.rain.options import RainMethod
from floodmark.store.bulk import copy_rows, decode_array, encode_array
from floodmark.store.queries import fetch_value, lock
from floodmark.store.sets.datasets import hold_off_pruning

_COLUMNS = {"weighing_id": "int4", "pattern": "bytea", "variances": "bytea", "weights": "bytea"}
_BYTES_AT_ONCE = 16 * 2**20


@dataclass(frozen=True)
class Weighing:
    """Everything that weights depend on, but for the outage pattern."""

    method: RainMethod
    gauge_set_id: int
    basin_set_id: int
    variogram_id: int | None
    gauge_ids: list[str]
    basins: list[str]
    terrain: str | None
    terrain_crs: str | None


def ensure_weighing(connection: Connection, weighing: Weighing, terrain_digest: str | None) -> int:
    """Return a weighing's id. The digest makes an altered terrain file another weighing."""
    values = asdict(weighing)
    values["fingerprint"] = fingerprint(*values.values(), terrain_digest)
    hold_off_pruning(connection)
    connection.execute(
        """INSERT INTO floodmark_data.rain_weighing (fingerprint, method, gauge_set_id,
               basin_set_id, variogram_id, gauge_ids, basins, terrain, terrain_crs)
           VALUES (%(fingerprint)s, %(method)s, %(gauge_set_id)s, %(basin_set_id)s,
               %(variogram_id)s, %(gauge_ids)s, %(basins)s, %(terrain)s, %(terrain_crs)s)
           ON CONFLICT DO NOTHING""",
        values,
    )
    find = "SELECT id FROM floodmark_data.rain_weighing WHERE fingerprint = %(fingerprint)s"
    return int(fetch_value(connection, find, values))


def get_weighing(connection: Connection, weighing_id: int) -> Weighing:
    query = """SELECT method, gauge_set_id, basin_set_id, variogram_id, gauge_ids, basins, terrain,
                      terrain_crs
               FROM floodmark_data.rain_weighing WHERE id = %s"""
    return next(connection.cursor(row_factory=class_row(Weighing)).execute(query, [weighing_id]))


class KeptWeights:
    """A solver that draws on the stored weights of a weighing, and adds to them.

    ``patterns`` are those that will be asked for, in that order. They are fetched, and the new ones
    solved and written, a batch at a time.
    """

    def __init__(
        self, connection: Connection, weighing_id: int, solve: Solver, patterns: Sequence[Bools]
    ) -> None:
        lock(connection, f"weights {weighing_id}")
        self._connection, self._weighing_id, self._solve = connection, weighing_id, solve
        self._waiting = list(patterns)[::-1]
        self._batch: dict[bytes, tuple[Floats, Floats]] = {}
        self._batch_size = 1

    def __call__(self, reporting: Bools) -> tuple[Floats, Floats]:
        if _key(reporting) not in self._batch:
            self._next_batch()
        return self._batch[_key(reporting)]

    def _next_batch(self) -> None:
        count = min(self._batch_size, len(self._waiting))
        patterns = {_key(p): p for p in (self._waiting.pop() for _ in range(count))}
        self._batch = self._fetch(list(patterns))
        new = {key: self._solve(p) for key, p in patterns.items() if key not in self._batch}
        rows = (
            (self._weighing_id, key, encode_array(variances, "f8"), encode_array(weights, "f8"))
            for key, (weights, variances) in new.items()
        )
        copy_rows(self._connection, "rain_weight", _COLUMNS, rows)
        self._batch |= new
        one = next(iter(self._batch.values()))[0]
        self._batch_size = int(np.clip(_BYTES_AT_ONCE // one.nbytes, 1, 2000))

    def _fetch(self, keys: list[bytes]) -> dict[bytes, tuple[Floats, Floats]]:
        rows = self._connection.execute(
            """SELECT pattern, array_send(weights), array_send(variances)
               FROM floodmark_data.rain_weight WHERE weighing_id = %s AND pattern = ANY(%s)""",
            [self._weighing_id, keys],
            binary=True,
        )
        found = {}
        for key, weights, packed in rows:
            variances = decode_array(packed, "f8")
            found[key] = decode_array(weights, "f8").reshape(len(variances), -1), variances
        return found


def _key(reporting: Bools) -> bytes:
    return np.packbits(reporting, bitorder="little").tobytes()  # as SQL's get_bit counts
