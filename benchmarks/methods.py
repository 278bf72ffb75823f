"""The paper's grid of experiments: VC, VC+ and C2L as wet cells, landmarks and cell size vary.

python benchmarks/methods.py [PLOT.png]
"""

import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np
from matplotlib.figure import Figure

import cases
from floodmark.warning.c2l import CellToLandmark
from floodmark.warning.diagram import build_diagram
from floodmark.warning.flood import Flood
from floodmark.warning.index import Index, Layer
from floodmark.warning.packed import PackedIndex, Packer
from floodmark.warning.pairs import Pairs
from floodmark.warning.sums import SectorSums
from floodmark.warning.vc import vc_pairs, vc_plus_pairs
from harness import Timing, print_machine, print_table, race

SPREADS = ("uniform", "gaussian", "clustered")
MIDDLE = {"wet": 1000, "landmarks": 100, "side": 1000}
VARIED = {"wet": (100, 1000, 10_000), "landmarks": (10, 100, 1000), "side": (100, 330, 1000)}
AXIS_LABELS = {"wet": "Wet cells", "landmarks": "Landmarks", "side": "Cells a side"}


def joins(case: cases.Case) -> dict[str, Callable[[], SectorSums]]:
    """Each starts from the ids of the wet cells, as the paper's times include loading them."""
    landmarks, cells, count = case.landmarks, case.flood.cells, len(case.landmarks)
    diagram = build_diagram(landmarks, cells)[0]
    rule, packer = CellToLandmark(cells, landmarks, cases.RADIUS_M), Packer(cells.count, count)
    pieces = [
        packer.piece(pairs) for ids in rule.candidate_cells() for pairs in rule.index_pairs(ids)
    ]
    packed = PackedIndex(*map(np.concatenate, zip(*pieces, packer.last_piece(), strict=True)))
    index = Index([Layer(packed, count, np.arange(count), np.arange(count))], count)

    def timed(pairs_of: Callable[[Flood], Iterable[Pairs]]) -> Callable[[], SectorSums]:
        def run() -> SectorSums:
            flood = replace(case.flood)  # a copy remembers nothing that was worked out
            sums = cases.summed(pairs_of(flood), flood.area_m2, count)
            sums.ranking()
            return sums

        return run

    return {
        "vc": timed(lambda flood: vc_pairs(flood, landmarks, diagram)),
        "vc+": timed(lambda flood: vc_plus_pairs(flood, landmarks, diagram, 200)),
        "c2l": timed(lambda flood: index.pairs(flood.wet)),
    }


def measure(case: cases.Case) -> tuple[dict[str, Timing], float]:
    """Return the timings, and how far VC+'s areas by landmark differ from VC's, in all."""
    methods = joins(case)
    vc, vc_plus, _ = (join().area_m2.sum(axis=1) for join in methods.values())
    return race(methods, rounds=3), np.abs(vc_plus - vc).sum() / vc.sum()


@cache
def experiment(spread: str, **sizes: int) -> tuple[dict[str, Timing], float]:
    return measure(cases.paper(spread, **sizes))


def plot(path: str) -> None:
    figure = Figure(figsize=(9, 7), layout="constrained")
    for row, spread in zip(figure.subplots(3, 3, sharey=True), SPREADS, strict=True):
        for axes, (size, values) in zip(row, VARIED.items(), strict=True):
            results = [experiment(spread, **MIDDLE | {size: value})[0] for value in values]
            for method, marker in zip(results[0], "os^", strict=True):
                times_ms = [1e3 * result[method].median for result in results]
                axes.loglog(values, times_ms, marker=marker, label=method)
            axes.set_xticks(values, [f"{value:,}" for value in values])
            axes.set_xticks([], minor=True)
            axes.set_xlabel(AXIS_LABELS[size])
        row[0].set_ylabel(f"{spread.capitalize()}: ms")
    figure.axes[0].legend()
    figure.suptitle(
        "Synthetic floods. Unless varied: 1,000 wet cells, 100 landmarks, 1,000 cells a side"
    )
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    print_machine()
    results = {
        f"paper, {spread}": experiment(spread, **MIDDLE | {"wet": 10_000}) for spread in SPREADS
    }
    results["county, clustered"] = measure(cases.county(clustered=True))
    rows = [
        [name, *times.values(), f"{times['vc'].median / times['vc+'].median:.2f}", f"{apart:.1%}"]
        for name, (times, apart) in results.items()
    ]
    print_table(["Case", "`vc`", "`vc+`", "`c2l`", "`vc+` × `vc`", "Areas differ"], rows)
    plot(sys.argv[1] if len(sys.argv) > 1 else "methods.png")
