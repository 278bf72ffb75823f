"""Ten more gauges for a synthetic network of 100, against solving afresh all over a grid.

The peer places one gauge at a time, at the best node of a 100 × 100 grid. It solves the kriging
system at each node with LAPACK, but wastes nothing else: the present gauges' matrix is kept, and
γ from every node to every gauge and to the basin is worked out in bulk. Its solves are timed on a
sample of the nodes. Its answer comes from all of them, by the closed formula, which the sample's
solves check. Both sides start from coordinates, and both answers are scored by one fresh solve.
"""

import argparse
import os
from functools import partial

# On a busy machine, threads that wait for each other would slow the peer's many small solves.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import shapely

from floodmark.rain.block import Block
from floodmark.rain.kriging import BlockKriging, bordered, kriging_matrix
from floodmark.rain.network.adding import add_gauges
from floodmark.rain.network.land import Land
from floodmark.rain.network.system import Network
from floodmark.rain.variogram import Structure, Variogram
from harness import print_machine, print_table, race

SIDE_M, GAUGES, ADDED, NODES_ACROSS = 100_000, 100, 10, 100
BASIN = shapely.box(0, 0, SIDE_M, SIDE_M)
AXIS = (np.arange(NODES_ACROSS) + 0.5) * SIDE_M / NODES_ACROSS
NODES = np.stack(np.meshgrid(AXIS, AXIS), axis=-1).reshape(-1, 2)
MODELS = {
    "spherical": Variogram(0, (Structure("spherical", 78, 16_000),)),
    "anisotropic": Variogram(0, (Structure("spherical", 78, 16_000, 10_000, 60),)),
    "exponential": Variogram(0.1, (Structure("exponential", 1.349, 13_712),)),
    "power": Variogram(0, (Structure("power", 0.417, 1000, exponent=0.287),)),
}


def floodmark_sites(model, xy, refine=False):
    network = Network.of(BlockKriging(model, xy, [Block.of(BASIN)]))
    return add_gauges(network, Land(BASIN), ADDED, refine=refine).xy


def variance_of(model, xy):
    kriging = BlockKriging(model, xy, [Block.of(BASIN)])
    return kriging.variance(kriging.weights(np.ones(len(xy), bool)))[0]


def solve_at(model, block, xy, nodes, nodes_to_basin):
    """Return the variance, plus the constant γ(B, B), with one more gauge at each node."""
    matrix = np.zeros((len(xy) + 2, len(xy) + 2))
    matrix[:-1, :-1] = kriging_matrix(model, xy)
    target = np.append(block.to_points(model, xy), [1, 0])
    found = []
    for column, to_basin in zip(bordered(model.between(xy, nodes)).T, nodes_to_basin, strict=True):
        matrix[-1, :-1] = matrix[:-1, -1] = column
        target[-1] = to_basin
        found.append(np.linalg.solve(matrix, target) @ target)
    return np.array(found)


def grid_sites(model, xy, sample):
    """Return the sites that solving at every node would choose."""
    block = Block.of(BASIN)
    to_basin = block.to_points(model, NODES)
    for _ in range(ADDED):
        columns = bordered(model.between(xy, NODES))
        target = np.append(block.to_points(model, xy), 1)
        inverse = np.linalg.inv(kriging_matrix(model, xy))
        solved = inverse @ columns
        is_free = (columns[:-1] > 0).all(axis=0)
        unknown = np.where(is_free, np.vecdot(columns, solved, axis=0), np.inf)
        left = target @ inverse @ target - (to_basin - target @ solved) ** 2 / unknown
        tried = sample[is_free[sample]][:10]
        np.testing.assert_allclose(
            left[tried], solve_at(model, block, xy, NODES[tried], to_basin[tried]), rtol=1e-8
        )
        xy = np.vstack([xy, NODES[left.argmin()]])
    return xy[-ADDED:]


def solve_sample(model, xy, sites, nodes):
    """Do the peer's work at some of the nodes, for each of its steps."""
    block = Block.of(BASIN)
    to_basin = block.to_points(model, nodes)
    for step in range(ADDED):
        solve_at(model, block, np.vstack([xy, sites[:step]]), nodes, to_basin)


def compare(model, seed, sample_count, rounds):
    """Return the seconds and the variance of the grid, of Floodmark, and of Floodmark refined."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, SIDE_M, (GAUGES, 2))
    sample = rng.choice(len(NODES), sample_count, replace=False)
    ours, refined = partial(floodmark_sites, model, xy), partial(floodmark_sites, model, xy, True)
    sites = grid_sites(model, xy, sample), ours(), refined()
    nodes = NODES[sample][model.between(sites[0], NODES[sample]).all(axis=0)]
    peer = partial(solve_sample, model, xy, sites[0], nodes)
    # What each step costs whatever the number of nodes must not be scaled up with them.
    fixed = partial(solve_sample, model, xy, sites[0], nodes[:0])
    timings = race({"peer": peer, "fixed": fixed, "ours": ours, "refined": refined}, rounds)
    peer_s, fixed_s, *ours_s = (timing.median for timing in timings.values())
    seconds = fixed_s + (peer_s - fixed_s) * len(NODES) / len(nodes), *ours_s
    return seconds, [variance_of(model, np.vstack([xy, new])) for new in sites]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=200, help="nodes that the peer is timed on")
    parser.add_argument("--networks", type=int, default=2, help="random networks for each model")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    print_machine()
    rows = []
    for name, model in MODELS.items():
        for seed in range(arguments.networks):
            seconds, variances = compare(model, seed, arguments.sample, arguments.rounds)
            rows.append([name, seed, f"{seconds[0]:.1f} s", f"{variances[0]:.5g}"])
            for ours_s, variance in zip(seconds[1:], variances[1:], strict=True):
                speed = f"{1000 * ours_s:.0f} ms, {seconds[0] / ours_s:.0f} times as fast"
                rows[-1] += [speed, f"{variance / variances[0] - 1:+.3%}"]
    header = ["Variogram", "Network", "Grid", "Its variance", "Floodmark", "Variance"]
    print_table([*header, "With --refine", "Variance"], rows)


if __name__ == "__main__":
    main()
