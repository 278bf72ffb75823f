"""``floodmark index``: precompute the Voronoi diagram and the cell-to-landmark pairs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Unpack
from uuid import UUID

import numpy as np
from psycopg import Connection

from floodmark.arrays import Ints
from floodmark.errors import IndexTooLargeError
from floodmark.jobs.inputs import read_scene
from floodmark.jobs.scenes import store_scene
from floodmark.jobs.session import Session
from floodmark.jobs.settings import Settings, given_options
from floodmark.notes import collect_notes, progress
from floodmark.options import IndexOptions, Source
from floodmark.report import IndexReport
from floodmark.store import indexes, pairs
from floodmark.store.connection import lock
from floodmark.store.pack_cache import pack_writer
from floodmark.warning.c2l import CellToLandmark
from floodmark.warning.packed import Packer
from floodmark.warning.pairs import Pairs

MOST_PAIRS = 250_000_000
_TABLE_BYTES_PER_PAIR = 70


def index(model: Source, landmarks: Source, **options: Unpack[IndexOptions]) -> IndexReport:
    """Build the index of a mesh and landmarks, unless it exists. Later runs find it by themselves.

    ``model`` is a mesh, or any result on it. Keywords are the flags of ``floodmark index``.
    """
    given = given_options(options, IndexOptions)
    settings = Settings.of(given)
    with collect_notes(), Session(given.get("database")) as session:
        scene = read_scene(session, model, landmarks, given)
        key = store_scene(session.connection, scene, settings).key
        index_id, is_new = ensure_index(session.connection, key, scene.rule(settings))
        indexes.open_index(session.connection, index_id)  # restores a lost packed copy
        return IndexReport(
            index_id=index_id,
            is_new=is_new,
            cell_count=scene.cells.count,
            landmark_count=len(scene.landmarks),
            pair_count=indexes.count_pairs(session.connection, index_id),
            radius_m=settings.radius_m,
        )


def ensure_index(
    connection: Connection, key: indexes.IndexKey, rule: CellToLandmark
) -> tuple[int, bool]:
    """Return the index's id, and whether it had to be built. Nobody sees it until the commit."""
    if (found := indexes.find_index(connection, key)) is None:
        lock(connection, f"index of mesh {key.mesh_id}")
        found = indexes.find_index(connection, key)
    if found is not None:
        return found, False

    landmarks = rule.landmarks
    spots = list(zip(landmarks.x.tolist(), landmarks.y.tolist(), strict=True))
    sources = indexes.borrow_pairs(connection, key, spots)
    own = np.flatnonzero(sources.index_id == 0)
    index_id, token = indexes.insert_index(connection, key)
    if len(own):
        own_rule = replace(rule, landmarks=landmarks.only(own))
        _refuse_too_many(own_rule)
        batches = (batch._replace(landmark=own[batch.landmark]) for batch in _compute(own_rule))
        counts = _write(connection, index_id, token, rule, batches)
        sources.index_id[own], sources.landmark[own] = index_id, own
        sources.pair_count[own] = counts[own]
    indexes.store_sources(connection, index_id, sources)
    return index_id, True


def _refuse_too_many(rule: CellToLandmark) -> None:
    if (estimate := rule.estimate_pair_count()) > MOST_PAIRS:
        raise IndexTooLargeError(
            f"This index would hold about {estimate / 1e6:,.0f} million pairs "
            f"({estimate * _TABLE_BYTES_PER_PAIR / 1e9:,.0f} GB), and the limit is "
            f"{MOST_PAIRS / 1e6:,.0f} million. Use a smaller --radius, fewer landmarks or a "
            "coarser grid; or go without, since `warn` gives the same answer with no index."
        )


def _compute(rule: CellToLandmark) -> Iterator[Pairs]:
    with progress("Building the index", rule.cells.count) as advance:
        done = 0
        for ids in rule.candidate_cells():
            yield from rule.index_pairs(ids)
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
            pairs.attach_partition(connection, index_id)
    return counts
