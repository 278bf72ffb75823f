"""What barriers and obstacles add to the time to compute an index's pairs. All data is synthetic.

Run: python benchmarks/barriers.py [rivers] [buildings]
"""

import sys
from functools import partial

import numpy as np
import shapely

from cases import numbered_landmarks
from floodmark.geometry.crs import Crs
from floodmark.geometry.features import Features
from floodmark.geometry.grid import Grid
from floodmark.warning.c2l import CellToLandmark
from floodmark.warning.routes import Hindrances
from harness import print_machine, print_table, race

CRS = Crs.parse("EPSG:3826")
CORNER = np.array([170_000.0, 2_480_000.0])
CELL_M, RADIUS_M = 40.0, 1000.0


def grid(side_m):
    count = round(side_m / CELL_M)
    return Grid(CRS, (CELL_M, 0, CORNER[0], 0, CELL_M, CORNER[1]), count, count)


def features(shapes):
    ids = [str(i) for i in range(len(shapes))]
    return Features(CRS.ground, CRS.shapes_to_ground(shapes), ids, ids, [{}] * len(ids))


def rivers(rng):
    """Ten meandering rivers of 50 km, with a vertex every 20 to 50 m."""
    lines = []
    for north_m in np.linspace(8_000, 72_000, 10):
        step_m = rng.uniform(20, 50, 1430)
        heading = np.sin(step_m.cumsum() / rng.uniform(150, 400)) + rng.normal(0, 0.25, 1430)
        steps = step_m[:, None] * np.column_stack([np.cos(heading), np.sin(heading)])
        start = CORNER + np.array([rng.uniform(2_000, 38_000), north_m])
        lines.append(shapely.LineString(start + steps.cumsum(axis=0)))
    return np.array(lines)


def row(case, cells, landmark_xy, hindrances, rounds):
    """Compute every pair as an index does, with and without the hindrances."""
    landmarks, counts = numbered_landmarks(CRS, *landmark_xy.T), {}

    def compute(name, given):
        rule = CellToLandmark(cells, landmarks, RADIUS_M, given)
        batches = (pairs for ids in rule.candidate_cells() for pairs in rule.index_pairs(ids))
        counts[name] = f"{sum(len(pairs.cell) for pairs in batches):,}"

    entrants = {"without": None, "with": hindrances}
    times = race({name: partial(compute, name, given) for name, given in entrants.items()}, rounds)
    ratio = times["with"].median / times["without"].median
    return case, *counts.values(), *times.values(), f"{ratio:.2f}"


def county_with_rivers():
    rng = np.random.default_rng(0)
    lines = rivers(rng)
    hindrances = Hindrances(barriers=features(lines))
    case = f"{shapely.length(lines).sum() / 1000:.0f} km of rivers"
    anywhere = CORNER + rng.uniform(0, 80_000, (5000, 2))
    yield row(f"{case}, landmarks anywhere", grid(80_000), anywhere, hindrances, 3)
    banks = rng.choice(shapely.get_coordinates(lines), 5000) + rng.normal(0, 300, (5000, 2))
    yield row(f"{case}, all landmarks beside them", grid(80_000), banks, hindrances, 3)


def town_with_buildings():
    rng = np.random.default_rng(0)
    centre, half = CORNER + rng.uniform(0, 3000, (5000, 2)), rng.uniform(4, 14, (5000, 2))
    buildings = features(shapely.box(*(centre - half).T, *(centre + half).T))
    landmarks = CORNER + rng.uniform(0, 3000, (50, 2))
    for detour in ("exact", "box"):
        hindrances = Hindrances(obstacles=buildings, detour=detour)
        yield row(f"5,000 buildings on 9 km², {detour}", grid(3000), landmarks, hindrances, 1)


if __name__ == "__main__":
    cases = {"rivers": county_with_rivers, "buildings": town_with_buildings}
    print_machine()
    rows = [each for name in sys.argv[1:] or cases for each in cases[name]()]
    print_table(["Case", "Pairs without", "Pairs with", "Time without", "Time with", "Ratio"], rows)
