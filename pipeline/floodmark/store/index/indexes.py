"""Cell-to-landmark indexes: their identity, what they borrow, and opening them."""

from collections import Counter
from dataclasses import asdict, dataclass
from uuid import UUID, uuid4

import numpy as np
from psycopg import Connection

from floodmark.arrays import Ints
from floodmark.notes import note
from floodmark.store.bulk import copy_arrays, decode_records
from floodmark.store.index.pack_cache import cache_is_writable, pack_folder, pack_writer, read_pack
from floodmark.store.index.pairs import fetch_pairs
from floodmark.store.queries import fetch_value, lock
from floodmark.warning.index import Index
from floodmark.warning.packed import Layer, PackedIndex, Packer

_MOST_LAYERS = 8
_SAME_RULE = """i.mesh_id = %(mesh_id)s AND i.radius_m = %(radius_m)s
    AND i.barrier_set_id IS NOT DISTINCT FROM %(barrier_set_id)s
    AND i.obstacle_set_id IS NOT DISTINCT FROM %(obstacle_set_id)s
    AND i.detour IS NOT DISTINCT FROM %(detour)s"""


@dataclass(frozen=True)
class IndexKey:
    """Everything that an index's pairs depend on."""

    mesh_id: int
    landmark_set_id: int
    radius_m: float
    barrier_set_id: int | None = None
    obstacle_set_id: int | None = None
    detour: str | None = None


@dataclass(frozen=True, eq=False)
class Sources:
    """For each landmark, whose pairs serve it and how many. An ``index_id`` of 0 is none yet."""

    index_id: Ints
    landmark: Ints
    pair_count: Ints


def find_index(connection: Connection, key: IndexKey) -> int | None:
    query = f"""SELECT id FROM floodmark_data.pair_index i
                WHERE {_SAME_RULE} AND landmark_set_id = %(landmark_set_id)s"""
    index_id: int | None = fetch_value(connection, query, asdict(key))
    return index_id


def lock_mesh(connection: Connection, key: IndexKey) -> None:
    """Wait for whoever is adding an index of this mesh: it may be this one, or lend to it."""
    lock(connection, f"index of mesh {key.mesh_id}")


def all_exist(connection: Connection, index_ids: set[int]) -> bool:
    query = "SELECT count(*) FROM floodmark_data.pair_index WHERE id = ANY(%s)"
    return bool(fetch_value(connection, query, [list(index_ids)]) == len(index_ids))


def insert_index(
    connection: Connection, key: IndexKey, reserved: tuple[int, UUID] | None = None
) -> tuple[int, UUID]:
    """Add an index under a new id and token, or those that a build reserved, and return them."""
    index_id, token = reserved or (None, uuid4())
    index_id = fetch_value(
        connection,
        """INSERT INTO floodmark_data.pair_index (id, mesh_id, landmark_set_id, radius_m,
                                                  barrier_set_id, obstacle_set_id, detour, token)
           VALUES (coalesce(%(id)s,
                            nextval(pg_get_serial_sequence('floodmark_data.pair_index', 'id'))),
                   %(mesh_id)s, %(landmark_set_id)s, %(radius_m)s, %(barrier_set_id)s,
                   %(obstacle_set_id)s, %(detour)s, %(token)s) RETURNING id""",
        asdict(key) | {"id": index_id, "token": token},
    )
    return index_id, token


def borrow_pairs(
    connection: Connection, key: IndexKey, spots: list[tuple[float, float]]
) -> Sources:
    """Find earlier indexes under the same rule that hold the pairs of landmarks at these spots.

    A lender is used only if at least half of its landmarks are, since every forecast will read
    all of its pairs.
    """
    rows = connection.execute(
        f"""SELECT l.x, l.y, i.id, own.landmark, own.pair_count
            FROM floodmark_data.pair_index i
            JOIN floodmark_data.index_landmark own
              ON own.index_id = i.id AND own.source_index_id = i.id
            JOIN floodmark_data.landmark l
              ON l.dataset_id = i.landmark_set_id AND l.position = own.landmark
            WHERE {_SAME_RULE}""",
        asdict(key),
        binary=True,
    ).fetchall()
    wanted = set(spots)
    held, useful = Counter(row[2] for row in rows), Counter(r[2] for r in rows if r[:2] in wanted)
    lenders = [id_ for id_, count in useful.most_common() if 2 * count >= held[id_]]
    preference = {id_: -at for at, id_ in enumerate(lenders[: _MOST_LAYERS - 1])}
    usable = sorted((row for row in rows if row[2] in preference), key=lambda r: preference[r[2]])
    on_offer = {row[:2]: row[2:] for row in usable}
    return Sources(*np.array([on_offer.get(spot, (0, 0, 0)) for spot in spots], np.int64).T)


def store_sources(connection: Connection, index_id: int, sources: Sources) -> None:
    types = dict.fromkeys(["index_id", "landmark", "source_index_id", "source_landmark"], "i4")
    everyone = np.arange(len(sources.landmark))
    columns = index_id, everyone, sources.index_id, sources.landmark, sources.pair_count
    copy_arrays(connection, "index_landmark", types | {"pair_count": "i8"}, [columns])


def count_pairs(connection: Connection, index_id: int) -> int:
    query = "SELECT sum(pair_count) FROM floodmark_data.index_landmark WHERE index_id = %s"
    return int(fetch_value(connection, query, [index_id]))


def open_index(connection: Connection, index_id: int) -> Index | None:
    """Return the packed index, rebuilt from the table if need be; None if it cannot be kept."""
    rows = connection.execute(
        """SELECT i.id, i.token, mesh.item_count, landmarks.item_count, served.landmarks
           FROM (SELECT source_index_id,
                        string_agg(int4send(source_landmark) || int4send(landmark), ''
                                   ORDER BY source_landmark, landmark) AS landmarks
                 FROM floodmark_data.index_landmark WHERE index_id = %s GROUP BY 1) served
           JOIN floodmark_data.pair_index i ON i.id = served.source_index_id
           JOIN floodmark_data.dataset mesh ON mesh.id = i.mesh_id
           JOIN floodmark_data.dataset landmarks ON landmarks.id = i.landmark_set_id
           ORDER BY i.id""",
        [index_id],
        binary=True,
    ).fetchall()
    layers = []
    for source_id, token, cell_count, source_count, served in rows:
        packed = read_pack(token) or _repack(connection, source_id, token, cell_count, source_count)
        if packed is None:
            return None
        source, landmark = (
            column.astype(np.int64) for column in decode_records(served, ["i4"] * 2)
        )
        layers.append(Layer(packed, source_count, source, landmark))
    return Index(layers, sum(len(layer.landmark) for layer in layers))


def pack_table(
    connection: Connection, index_id: int, token: UUID, cell_count: int, landmark_count: int
) -> Ints:
    """Make the packed copy of an index's own pairs from its table, and count each landmark's."""
    counts = np.zeros(landmark_count, np.int64)
    packer = Packer(cell_count, landmark_count)
    with pack_writer(token) as append:
        for batch in fetch_pairs(connection, index_id):
            append(packer.piece(batch))
            counts += np.bincount(batch.landmark, minlength=landmark_count)
        append(packer.last_piece())
    return counts


def _repack(
    connection: Connection, index_id: int, token: UUID, cell_count: int, landmark_count: int
) -> PackedIndex | None:
    cache = pack_folder(token).parent
    if not cache_is_writable():
        note(
            f"{cache} cannot be written, so the index is not used. Results are the same, but "
            "slower. Mend that folder, or set FLOODMARK_HOME."
        )
        return None
    note(f"The packed copy of index {index_id} is missing from {cache} or damaged: rebuilding it.")
    pack_table(connection, index_id, token, cell_count, landmark_count)
    return read_pack(token)
