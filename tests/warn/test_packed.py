"""The packed index, joined by NumPy and by the compiled loops, against plain Python."""

import numpy as np
import pytest

from floodmark.geometry.crs import LOCAL
from floodmark.geometry.grid import Grid
from floodmark.warning import members
from floodmark.warning.details import Details
from floodmark.warning.flood import Flood
from floodmark.warning.index import Index
from floodmark.warning.join import Join
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.packed import Layer, PackedIndex, Packer
from floodmark.warning.pairs import Pairs

GRID = Grid(LOCAL, (1, 0, 0, 0, 1, 0), 60, 50)


def random_pairs(rng):
    density = np.repeat(rng.choice([0, 0.05, 0.5, 1], 60), 50)
    cell, landmark = np.nonzero(rng.random((GRID.count, 9)) < density[:, None])
    distance_m = (rng.choice([0, 1e-3, 1e3, 5e5], len(cell)) * rng.random(len(cell))).astype("f4")
    return Pairs(cell, landmark, rng.integers(8, size=len(cell)), distance_m)


def packed(pairs):
    packer = Packer(GRID.count, 9)
    pieces = [packer.piece(pairs.only(pairs.cell // 700 == part)) for part in range(5)]
    return PackedIndex(*map(np.concatenate, zip(*pieces, packer.last_piece(), strict=True)))


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_a_join_gives_every_figure_of_the_pairs_that_were_packed(seed, compiled, monkeypatch):
    monkeypatch.setattr(members, "_SORTED_AT_ONCE", 500)
    rng = np.random.default_rng(seed)
    # Two landmarks share a spot, and most spots of either layer are no longer in use.
    served = [([0, 3, 3, 8], [5, 1, 4, 0]), ([2, 7], [3, 2])]
    pairs = [random_pairs(rng) for _ in served]
    layers = [Layer(packed(p), 9, *map(np.array, s)) for p, s in zip(pairs, served, strict=True)]
    wet = np.flatnonzero(rng.random(GRID.count) < [0, 0.01, 0.5, 1][seed % 4])
    area_m2, depth_m, arrival_s = rng.random((3, len(wet))).astype("f4")
    depth_m[::3] = np.nan
    figures = {"depth_m": depth_m, "arrival_s": arrival_s} if seed > 1 else {}
    flood = Flood(format="", cells=GRID, wet=wet, covered_m2=area_m2.astype(float), **figures)
    x, unknown = np.arange(6.0), [None] * 6
    landmarks = Landmarks(LOCAL.ground, x, x, list("abcdef"), unknown, unknown, x, True)

    details = Details(flood, landmarks, keeps_members=True)
    sums = Join.indexed(details, Index(layers, 6), compiled=compiled).sums

    covered = set()
    for of_layer, (sources, served_ones) in zip(pairs, served, strict=True):
        for source, at in zip(sources, served_ones, strict=True):
            own = of_layer.only((of_layer.landmark == source) & np.isin(of_layer.cell, wet))
            cell = np.searchsorted(wet, own.cell)
            covered |= set(cell)
            assert sorted(details.members[at]) == sorted(cell)
            known = cell if figures else []
            assert details.max_depth_m[at] == np.nanmax(depth_m[known], initial=-np.inf)
            assert details.arrival_s[at] == np.min(arrival_s[known], initial=np.inf)
            for sector in range(8):
                inside, slot = own.sector == sector, (at, sector)
                row, column = np.divmod(own.cell[inside], GRID.width)
                assert sums.cell_count[slot] == inside.sum()
                assert sums.area_m2[slot] == pytest.approx(sum(area_m2[cell[inside]].tolist()))
                assert sums.distance_sum_m[slot] == pytest.approx(
                    sum(own.distance_m[inside].tolist()), rel=1e-12
                )
                assert details.nearest_m[slot] == min(own.distance_m[inside], default=np.inf)
                assert details.x_sum[slot] == sum(column + 0.5)
                assert details.y_sum[slot] == sum(row + 0.5)
    assert set(np.flatnonzero(details.covered)) == covered


def test_the_compiled_loops_refuse_a_cell_beyond_the_mesh():
    layer = Layer(packed(random_pairs(np.random.default_rng(0))), 9, np.arange(9), np.arange(9))
    with pytest.raises(IndexError):
        Index([layer], 9).compiled_sums(np.array([GRID.count + 1]), np.ones(1))


def test_a_large_flood_is_shared_between_threads_without_loss():
    cell = np.arange(200_000)
    packer = Packer(len(cell), 3)
    pieces = packer.piece(Pairs(cell, cell % 3, cell * 0, cell * 0 + 2.0)), packer.last_piece()
    whole = PackedIndex(*map(np.concatenate, zip(*pieces, strict=True)))
    index = Index([Layer(whole, 3, np.arange(3), np.arange(3))], 3)

    sums = index.compiled_sums(cell[::2].copy(), np.ones(100_000))

    assert sums.area_m2[:, 0].tolist() == np.bincount(cell[::2] % 3).tolist()
    assert sums.distance_m[:, 0].tolist() == [2, 2, 2]
