"""Building an index by tiles. Workers compute and copy the pairs; this process then publishes them.

While workers are busy, nothing is locked that a forecast or a pruning needs, so a stalled cluster
holds up no warning. In return, the last step must check that the plan still stands.
"""

import pickle
from dataclasses import dataclass

import numpy as np
from psycopg import Connection

import floodmark
from floodmark.arrays import Ints, expand_ranges, fingerprint
from floodmark.errors import DatabaseError, FloodmarkError
from floodmark.jobs.cluster.client import Cluster, ClusterError, KillerTaskError
from floodmark.jobs.warn.index_plan import IndexPlan
from floodmark.jobs.warn.prepare import store_scene
from floodmark.jobs.warn.scene import Scene
from floodmark.jobs.warn.settings import Settings
from floodmark.notes import note, progress
from floodmark.store.index import builds, indexes, pairs
from floodmark.store.index.pack_cache import remove_packs
from floodmark.store.worker_access import Ticket

_MOST_TILE_CELLS = 131_072


@dataclass(frozen=True, eq=False)
class Tile:
    """Cells that may have pairs, as ranges of ids: a strip of a grid, or a slice of a mesh."""

    number: int
    start: Ints
    count: Ints


def build_tiles(
    cluster: Cluster, connection: Connection, scene: Scene, settings: Settings
) -> int | None:
    """Build what the scene's index cannot borrow, and return its id. The caller commits it.

    Return None if the index is there already, or can borrow everything.
    """
    ticket = Ticket.issue(connection)
    while True:
        if (stored := store_scene(connection, scene, settings)).index_id is not None:
            return None
        key = stored.key
        plan = IndexPlan.of(connection, key, scene.rule(settings))
        if len(plan.own) == 0:
            return None
        connection.commit()
        if not builds.claim(connection, key, wait=False):
            note("Another command is building this index. Waiting for it.")
            builds.claim(connection, key, wait=True)
            continue

        tiles = cut_tiles(plan)
        bounds = (array for tile in tiles for array in (tile.start, tile.count))
        identity = fingerprint(floodmark.__version__, plan.own, *bounds)
        build = builds.begin_or_resume(connection, key, identity)
        done = builds.done_tiles(connection, build)
        connection.commit()
        if done:
            note(f"Resuming an earlier build: {len(done):,} of {len(tiles):,} tiles are done.")
        if wanted := [tile for tile in tiles if tile.number not in done]:
            _spread(cluster, pickle.dumps((ticket, build, plan)), wanted)

        counts = _seal(connection, build, len(tiles), scene)
        if store_scene(connection, scene, settings).key == key and _stands(connection, key, plan):
            indexes.insert_index(connection, key, (build.id, build.token))
            pairs.attach_partition(connection, build.id)
            plan.store_sources(connection, build.id, counts)
            return build.id
        pairs.drop_partition(connection, build.id)
        connection.commit()
        remove_packs([build.token])


def cut_tiles(plan: IndexPlan) -> list[Tile]:
    """Cut alike whatever the number of workers, so that any cluster can resume the build."""
    tiles: list[Tile] = []
    for batch in plan.own_rule.candidate_cells():
        for ids in np.array_split(batch, -(-len(batch) // _MOST_TILE_CELLS)):
            first = np.flatnonzero(np.diff(ids, prepend=-2) != 1)
            tiles.append(Tile(len(tiles), ids[first], np.diff(first, append=len(ids))))
    return tiles


def index_tile(shared: bytes, tile: Tile) -> None:
    """A worker's task. Each unpacks a plan of its own, as routes are not safe between threads."""
    ticket, build, plan = pickle.loads(shared)
    with ticket.connect() as connection:
        batches = plan.pairs(expand_ranges(tile.start, tile.count))
        builds.store_tile(connection, build, tile.number, batches)


def _spread(cluster: Cluster, shared: bytes, tiles: list[Tile]) -> None:
    with progress("Building the index", len(tiles)) as advance:
        for at, failure in cluster.run(index_tile, shared, tiles):
            if isinstance(failure, KillerTaskError):
                raise ClusterError(f"Tile {tiles[at].number} of the index failed. {failure}")
            if isinstance(failure, FloodmarkError):
                raise failure
            advance(1)


def _seal(connection: Connection, build: builds.Build, tile_count: int, scene: Scene) -> Ints:
    """Give the table its B-tree and its packed copy, and count each landmark's pairs."""
    expected = builds.close(connection, build, tile_count)
    with progress("Building the B-tree", 1):
        pairs.add_btree(connection, build.id)
    with progress("Packing the index", 1):
        sizes = scene.cells.count, len(scene.landmarks)
        counts = indexes.pack_table(connection, build.id, build.token, *sizes)
    if counts.sum() != expected:
        raise DatabaseError(
            f"The table {pairs.partition_name(build.id)} holds {counts.sum():,} pairs, but "
            f"workers wrote {expected:,}. Build the index without --scheduler, which discards it."
        )
    return counts


def _stands(connection: Connection, key: indexes.IndexKey, plan: IndexPlan) -> bool:
    """Tell whether the index is still wanted, and no lender has been pruned meanwhile."""
    indexes.lock_mesh(connection, key)
    lenders = set(plan.sources.index_id.tolist()) - {0}
    return indexes.find_index(connection, key) is None and indexes.all_exist(connection, lenders)
