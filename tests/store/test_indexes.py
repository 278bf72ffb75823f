import numpy as np
import pytest

import floodmark
from scenes import assert_same_sectors, sectors_of, write_raster, write_rows

SPOTS = np.random.default_rng(1).uniform(0, 8000, (20, 2)).round().tolist()


@pytest.fixture
def flood(tmp_path):
    depth = np.random.default_rng(2).random((160, 160)) - 0.5
    return write_raster(tmp_path / "flood.tif", depth, (50, 0, 0, 0, -50, 8000), crs=None)


@pytest.fixture
def check(flood, tmp_path, sql):
    """Index some landmarks, and hold both engines against a run with no database."""

    def run(spots=SPOTS):
        landmarks = write_rows(tmp_path / "landmarks.csv", ["x", "y"], spots)
        built = floodmark.index(flood, landmarks, crs="local")
        expected = floodmark.warn(flood, landmarks, crs="local", digest=99, no_store=True)
        for engine in ("sql", "python"):
            report = floodmark.warn(flood, landmarks, crs="local", digest=99, engine=engine)
            assert_same_sectors(sectors_of(report), sectors_of(expected))
            assert sql("SELECT index_id FROM floodmark.runs WHERE run_id = %s", report.run_id) == [
                (built.index_id,)
            ]
        return built, report

    return run


def test_the_table_holds_every_pair_and_is_built_once(check, sql):
    built, _ = check()

    centres = 25 + 50 * np.mgrid[:160, :160].reshape(2, -1).T
    gaps = np.linalg.norm(centres[:, None] - np.array(SPOTS), axis=2) - 25 * 2**0.5
    assert built.pair_count == (gaps <= 1000).sum()
    assert sql("SELECT count(*) FROM floodmark.cell_landmarks") == [(built.pair_count,)]
    assert (built.is_new, check()[0].is_new) == (True, False)


def test_changed_landmarks_borrow_the_pairs_of_those_that_stayed(check, sql):
    first, _ = check()
    changed = [[4000, 4000], *SPOTS[:1:-1], SPOTS[5]]  # added, reordered, removed, doubled
    second, _ = check(changed)
    third, _ = check([*changed, [100, 100]])

    own = dict(sql("SELECT index_id, count(DISTINCT landmark) FROM floodmark_data.pair GROUP BY 1"))
    assert own == {first.index_id: 20, second.index_id: 1, third.index_id: 1}
    query = "SELECT count(*) FROM floodmark.cell_landmarks WHERE index_id = %s"
    assert sql(query, third.index_id) == [(third.pair_count,)]


def test_an_index_is_not_used_with_another_radius(check, flood, tmp_path, sql):
    check()
    report = floodmark.warn(flood, tmp_path / "landmarks.csv", crs="local", radius=999)
    assert sql("SELECT index_id FROM floodmark.runs WHERE run_id = %s", report.run_id) == [(None,)]


@pytest.mark.parametrize("harm", ["lose", "cut", "flip", "garble manifest"])
def test_a_harmed_packed_copy_is_rebuilt_from_the_table(harm, check, flood, tmp_path):
    _, before = check()
    (words,) = (tmp_path / "home" / "cache").glob("*/word")
    content = words.read_bytes()
    words.unlink()
    if harm != "lose":
        flipped = content[:999] + bytes([content[999] ^ 64]) + content[1000:]
        words.write_bytes({"cut": content[:4000], "flip": flipped}.get(harm, content))
    if harm == "garble manifest":
        words.with_name("manifest.json").write_text("[")

    after = floodmark.warn(flood, tmp_path / "landmarks.csv", crs="local", digest=99)

    assert any("rebuilding" in note for note in after.notes)
    assert sectors_of(after) == sectors_of(before)
    assert words.read_bytes() == content


def test_a_cache_that_cannot_be_written_only_costs_time(check, tmp_path):
    (tmp_path / "home").write_text("a file, where a folder should be")
    assert any("FLOODMARK_HOME" in note for note in check()[1].notes)


def test_a_huge_index_is_refused_with_its_size(cli, tmp_path, sql):
    grid = write_raster(
        tmp_path / "fine.tif", np.zeros((1000, 1000)), (2, 0, 0, 0, -2, 2000), crs=None
    )
    landmarks = write_rows(
        tmp_path / "many.csv", ["x", "y"], [[1000 + i / 99, 1000] for i in range(400)]
    )

    result = cli("index", grid, "--landmarks", landmarks, "--crs", "local")

    assert result.status == 2
    assert "about 31" in result.err  # 400 circles of 785,000 cells
    assert "--radius" in result.err
    assert sql("SELECT count(*) FROM floodmark.datasets") == [(0,)]
