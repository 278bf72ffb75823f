"""The C2L join, from wet cells to ranked sectors, beside its peers.

python benchmarks/join.py [CASE ...]
"""

import sys
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

import cases
import peers
from floodmark.geometry.cells import Measures
from floodmark.geometry.ground import SECTORS
from floodmark.jobs.session import Session
from floodmark.jobs.warn.index import ensure_index
from floodmark.jobs.warn.prepare import store_scene
from floodmark.jobs.warn.run import run_in
from floodmark.jobs.warn.settings import Settings
from floodmark.store.index.indexes import count_pairs, open_index
from floodmark.warning.c2l import CellToLandmark
from floodmark.warning.landmarks import Landmarks
from floodmark.warning.sums import SectorSums
from harness import print_machine, print_table, race, scratch_home

CASES = {
    "paper": cases.paper,
    "county": cases.county,
    "county-clustered": partial(cases.county, clustered=True),
    "jakarta": cases.jakarta,
    "nation": cases.nation,
}
ENGINES = {
    "DuckDB": peers.duckdb_join,
    "SedonaDB": peers.sedona_join,
    "GeoPandas": peers.geopandas_join,
}


def benchmark(case: cases.Case) -> None:
    flood, settings = case.flood, Settings.of({})
    with Session() as session:
        connection = session.connection
        key = store_scene(connection, case.scene, settings).key
        index_id, _ = ensure_index(connection, key, case.scene.rule(settings))
        index, pair_count = open_index(connection, index_id), count_pairs(connection, index_id)
        run_id = run_in(session, flood, case.scene, settings, [], source=case.name).report.run_id
        connection.commit()

        ours = {
            "indexed, compiled": partial(index.compiled_sums, flood.wet, flood.area_m2),
            "indexed, NumPy": lambda: cases.summed(
                index.pairs(flood.wet), flood.area_m2, len(case.landmarks)
            ),
            "no index": partial(unindexed, case, case.landmarks, flood.measures),
        }
        flat = {name: make(case) for name, make in ENGINES.items()}
        flat["SciPy k-d tree"] = peers.kd_tree_join(case)
        in_sql = {
            "`warn_c2l` in SQL": partial(warn_c2l, connection, run_id),
            "PostGIS `ST_DWithin`": peers.postgis_join(case, connection, run_id),
        }

        on_earth = ours["no index"]()
        on_plane = unindexed(case, case.flat_landmarks, case.flat_wet)
        for name, join in ours.items():
            require_same(name, join(), on_earth)
        for name, join in flat.items():
            require_same(name, as_sums(join(), case), on_plane)
        answers = [join() for join in in_sql.values()]
        require_same("warn_c2l", as_sums(by_position(answers[0], case), case), on_earth)
        require_same("ST_DWithin", as_sums(answers[1], case), on_earth)

        entrants = {name: partial(ranked, join) for name, join in ours.items()} | flat | in_sql
        timings = race(entrants, rounds=5, memory_of=ours | flat)

    packed_bytes = sum(array.nbytes for array in index.layers[0].packed)
    print(
        f"\n{case.name}: {flood.cells.count:,} cells, {len(case.landmarks):,} landmarks, "
        f"{len(flood.wet):,} wet; {pair_count:,} pairs of {packed_bytes / pair_count:.2f} bytes"
    )
    fastest = min([*ENGINES, "PostGIS `ST_DWithin`"], key=lambda name: timings[name].median)
    against = list(dict.fromkeys([fastest, "DuckDB", "SciPy k-d tree", "PostGIS `ST_DWithin`"]))
    rows = [
        [
            name,
            timing,
            "" if name in in_sql else f"{timing.peak_mb or 0:.0f}",
            *(f"{timings[peer].median / timing.median:.3g}" for peer in against),
        ]
        for name, timing in timings.items()
    ]
    print_table(["Join", "Median (range)", "Added MB", *(f"× {peer}" for peer in against)], rows)


def unindexed(case: cases.Case, landmarks: Landmarks, wet: Measures) -> SectorSums:
    rule = CellToLandmark(case.flood.cells, landmarks, cases.RADIUS_M)
    return cases.summed(rule.pairs(case.flood.wet, wet), wet.area_m2, len(landmarks))


def ranked(join: Callable[[], SectorSums]) -> tuple[np.ndarray, ...]:
    sums = join()
    order = sums.ranking()
    return tuple(
        figure.take(order, axis=0) for figure in (sums.area_m2, sums.cell_count, sums.distance_m)
    )


def warn_c2l(connection, run_id: int) -> list[tuple]:
    return connection.execute("SELECT * FROM floodmark.warn_c2l(%s)", [run_id]).fetchall()


def by_position(rows: list[tuple], case: cases.Case) -> dict[str, np.ndarray]:
    position = {id_: at for at, id_ in enumerate(case.landmarks.ids)}
    numbers = [(position[id_], SECTORS.index(sector), *rest) for _, id_, sector, *rest in rows]
    return dict(zip(peers.COLUMNS, np.array(numbers).T, strict=True))


def as_sums(columns: Mapping[str, np.ndarray], case: cases.Case) -> SectorSums:
    landmark, sector, area_m2, count, distance_m = (np.asarray(columns[c]) for c in peers.COLUMNS)
    sums, slot = SectorSums.zeros(len(case.landmarks)), (landmark.astype(int), sector.astype(int))
    sums.area_m2[slot], sums.cell_count[slot] = area_m2, count
    sums.distance_sum_m[slot] = distance_m * count
    return sums


def require_same(name: str, actual: SectorSums, expected: SectorSums) -> None:
    """Allow one pair in a million to fall on the other side of a boundary."""
    moved = np.abs(actual.cell_count - expected.cell_count).sum()
    alike = (actual.cell_count == expected.cell_count) & (expected.cell_count > 0)
    if (
        moved > 2e-6 * expected.cell_count.sum()
        or not np.allclose(actual.area_m2[alike], expected.area_m2[alike], rtol=1e-9)
        or not np.allclose(actual.distance_m[alike], expected.distance_m[alike], rtol=0, atol=1e-3)
    ):
        raise SystemExit(f"{name} gives another answer: {moved} pairs differ.")


if __name__ == "__main__":
    print_machine()
    for case_name in sys.argv[1:] or ["paper", "county"]:
        with scratch_home():
            benchmark(CASES[case_name]())
