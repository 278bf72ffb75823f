"""Districts, the digest, and the other rankings."""

import numpy as np
import pytest
import shapely

import floodmark
from floodmark.warning.digest import pick_digest
from floodmark.warning.members import Members
from floodmark.warning.pairs import Pairs
from scenes import drawn, write_rows, write_shapes


def ids(report):
    return "".join(warning.landmark_id for warning in report.warnings)


@pytest.mark.parametrize("engine", ["python", "sql"])
def test_districts_count_each_cell_once_and_rank_their_own(engine, tmp_path, sql):
    # The border runs through the centre of a wet cell, and the last two lie in no district.
    shapes = {"West": shapely.box(0, 0, 450, 100), "East": shapely.box(450, 0, 900, 100)}
    districts = write_shapes(tmp_path / "districts.geojson", shapes)
    files = drawn(tmp_path, "A.B555C..55D")
    report = floodmark.warn(*files, crs="local", radius=300, districts=districts, engine=engine)

    assert {w.landmark_id: (w.district, w.district_rank) for w in report.warnings} == {
        "C": ("East", 1),
        "B": ("West", 1),
        "D": (None, None),
        "A": ("West", 2),
    }
    expected = [("West", 2e4, 2), ("East", 1e4, 1), (None, 2e4, 1)]
    assert [(d.district, d.area_m2, d.warning_count) for d in report.districts] == expected
    query = "SELECT district, area_m2, warning_count FROM floodmark.district_floods ORDER BY key"
    assert sql(query) == expected


@pytest.mark.parametrize("seed", range(20))
def test_the_digest_is_the_plain_greedy_choice(seed):
    rng = np.random.default_rng(seed)
    covers = rng.random((25, 80)) < 0.12
    area_m2, weights = rng.integers(1, 4, 80).astype(float), rng.choice([0.5, 1, 2], 25)
    left, expected = area_m2.copy(), {}
    while len(expected) < 12 and (covers @ left).any():
        best = int((weights * (covers @ left)).argmax())
        expected[best] = covers[best] @ left
        left[covers[best]] = 0

    members, (cell, landmark) = Members(25), np.nonzero(covers.T)
    members.add(Pairs(cell, landmark, None, None))
    picks = pick_digest(members, area_m2, weights, dict(enumerate(covers @ area_m2)), 12)
    assert list(picks.items()) == list(expected.items())


@pytest.mark.parametrize("engine", ["python", "sql"])
def test_the_digest_skips_a_neighbour_with_nothing_new_to_say(engine, tmp_path, database):
    files = drawn(tmp_path, "AB555......C5.......5")
    report = floodmark.warn(*files, crs="local", radius=400, digest=3, engine=engine)

    assert ids(report) == "AC"
    assert [warning.digest_area_m2 for warning in report.warnings] == [3e4, 1e4]
    assert (report.digest_share, report.uncovered_area_m2) == (0.8, 1e4)


@pytest.mark.parametrize(("column", "values"), [("type", ["shed", "國小"]), ("weight", [1, 5])])
def test_the_digest_favours_the_well_known(column, values, tmp_path):
    flood, _ = drawn(tmp_path, "..555")
    rows = [["A", "A", 50, 50, values[0]], ["B", "B", 150, 50, values[1]]]
    landmarks = write_rows(tmp_path / "two.csv", ["id", "name", "x", "y", column], rows)
    assert ids(floodmark.warn(flood, landmarks, crs="local", digest=1, no_store=True)) == "B"


def test_a_digest_of_jakarta_covers_far_more_than_its_top_ten(data, tmp_path):
    folder = data / "floods" / "jakarta"
    flood = folder / "jakarta_continuous_flood.tif"
    full = floodmark.warn(flood, folder / "jakarta_building.gpkg", top=10, no_store=True)
    digest = floodmark.warn(flood, folder / "jakarta_building.gpkg", digest=10, no_store=True)

    def share_covered(report):
        ten = write_rows(
            tmp_path / "ten.csv", ["lon", "lat"], [(w.x, w.y) for w in report.warnings]
        )
        return 1 - floodmark.warn(flood, ten, no_store=True).uncovered_area_m2 / report.wet_area_m2

    assert digest.digest_share == pytest.approx(share_covered(digest))
    assert digest.digest_share > 2 * share_covered(full)


def test_by_depth_water_at_the_landmark_outranks_more_water_nearby(tmp_path):
    files = drawn(tmp_path, "A111.....B9.....c")
    assert ids(floodmark.warn(*files, crs="local", radius=300, no_store=True)) == "ABC"
    assert (
        ids(floodmark.warn(*files, crs="local", radius=300, no_store=True, rank_by="depth"))
        == "CBA"
    )
