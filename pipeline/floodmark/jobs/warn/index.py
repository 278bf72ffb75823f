"""``floodmark index``: precompute the Voronoi diagram and the cell-to-landmark pairs."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Unpack
from uuid import UUID

import numpy as np
from psycopg import Connection

from floodmark.arrays import Ints
from floodmark.jobs.cluster.client import join_cluster
from floodmark.jobs.session import Session
from floodmark.jobs.warn.index_plan import IndexPlan
from floodmark.jobs.warn.prepare import store_scene
from floodmark.jobs.warn.scene import read_scene
from floodmark.jobs.warn.settings import Settings, given_options
from floodmark.notes import collect_notes, progress
from floodmark.options import IndexOptions, Source
from floodmark.report import IndexReport
from floodmark.store.index import builds, indexes, pairs
from floodmark.store.index.pack_cache import pack_writer, remove_packs
from floodmark.warning.c2l import CellToLandmark
from floodmark.warning.packed import Packer
from floodmark.warning.pairs import Pairs


def index(
    model: Source,
    landmarks: Source,
    *,
    scheduler: str | None = None,
    **options: Unpack[IndexOptions],
) -> IndexReport:
    """Build the index of a mesh and landmarks, unless it exists. Later runs find it by themselves.

    Parameters
    ----------
    model, landmarks
        A mesh or any result on it, and the landmarks. Each is a file or a set loaded earlier.
    scheduler
        The address of a Dask scheduler, whose workers then share the work.
    **options
        The flags of ``floodmark index``, such as ``radius="500m"``.
    """
    given = given_options(options, IndexOptions)
    settings = Settings.of(given)
    with collect_notes(), ExitStack() as stack:
        cluster = None if scheduler is None else stack.enter_context(join_cluster(scheduler))
        session = stack.enter_context(Session(given.get("database")))
        scene = read_scene(session, model, landmarks, given)
        tiled_id = None
        if cluster:
            from floodmark.jobs.cluster.index import build_tiles

            tiled_id = build_tiles(cluster, session.connection, scene, settings)
        stored = store_scene(session.connection, scene, settings)
        key, index_id, is_new = stored.key, stored.index_id, False
        if index_id is None:
            index_id, is_new = ensure_index(session.connection, key, scene.rule(settings))
        remove_packs(builds.drop_abandoned(session.connection, key=key))
        indexes.open_index(session.connection, index_id)  # restores a lost packed copy
        return IndexReport(
            index_id=index_id,
            is_new=is_new or index_id == tiled_id,
            cell_count=scene.cells.count,
            landmark_count=len(scene.landmarks),
            pair_count=indexes.count_pairs(session.connection, index_id),
            radius_m=settings.radius_m,
        )


def ensure_index(
    connection: Connection, key: indexes.IndexKey, rule: CellToLandmark
) -> tuple[int, bool]:
    """Return the index's id, and whether it had to be built. Nobody sees it until the commit."""
    indexes.lock_mesh(connection, key)
    if (found := indexes.find_index(connection, key)) is not None:
        return found, False

    plan = IndexPlan.of(connection, key, rule)
    index_id, token = indexes.insert_index(connection, key)
    counts: Ints = np.zeros(len(rule.landmarks), np.int64)
    if len(plan.own):
        counts = _write(connection, index_id, token, rule, _compute(plan))
    plan.store_sources(connection, index_id, counts)
    return index_id, True


def _compute(plan: IndexPlan) -> Iterator[Pairs]:
    rule = plan.own_rule
    with progress("Building the index", rule.cells.count) as advance:
        done = 0
        for ids in rule.candidate_cells():
            yield from plan.pairs(ids)
            advance(int(ids[-1]) + 1 - done)
            done = int(ids[-1]) + 1
        advance(rule.cells.count - done)


def _write(
    connection: Connection,
    index_id: int,
    token: UUID,
    rule: CellToLandmark,
    batches: Iterable[Pairs],
) -> Ints:
    """Write the table and the packed copy in one pass, and count each landmark's pairs."""
    counts = np.zeros(len(rule.landmarks), np.int64)
    packer = Packer(rule.cells.count, len(rule.landmarks))
    with pack_writer(token) as append:

        def packed_on_the_way() -> Iterator[Pairs]:
            for batch in batches:
                append(packer.piece(batch))
                np.add.at(counts, batch.landmark, 1)
                yield batch

        pairs.create_partition(connection, index_id)
        pairs.copy_pairs(connection, index_id, packed_on_the_way(), freeze=True)
        append(packer.last_piece())
        with progress("Building the B-tree", 1):
            pairs.add_btree(connection, index_id)
        pairs.attach_partition(connection, index_id)
    return counts
