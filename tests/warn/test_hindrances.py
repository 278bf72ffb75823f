"""Barriers and obstacles from end to end. Their geometry has its own tests."""

import numpy as np
import pytest
import shapely

import floodmark
from scenes import assert_same_sectors, drawn, sectors_of, write_raster, write_rows, write_shapes


def every_way(flood, landmarks, **options):
    """Yield the same run with no database, on both engines, and on both again with an index."""
    yield floodmark.warn(flood, landmarks, no_store=True, **options)
    for _ in range(2):
        yield floodmark.warn(flood, landmarks, **options)
        yield floodmark.warn(flood, landmarks, engine="sql", **options)
        floodmark.index(flood, landmarks, **options)


def test_a_river_parts_a_landmark_from_water_but_not_from_its_own_cell(tmp_path, database):
    flood, _ = drawn(tmp_path, "..555")
    rows = [["dry", 50, 50], ["wet", 210, 50], ["bank", 490, 50]]
    landmarks = write_rows(tmp_path / "three.csv", ["id", "x", "y"], rows)
    river = write_shapes(
        tmp_path / "river.geojson", {"r": shapely.LineString([(230, -99), (230, 199)])}
    )

    for report in every_way(flood, landmarks, crs="local", barriers=river):
        assert {w.landmark_id: w.cell_count for w in report.warnings} == {"bank": 3, "wet": 1}


@pytest.mark.parametrize("detour", ["exact", "box"])
def test_the_way_round_a_rectangle(detour, tmp_path, database):
    flood = write_rows(tmp_path / "flood.csv", ["x", "y", "area_m2"], [[1000, 0, 200]])
    landmarks = write_rows(tmp_path / "one.csv", ["id", "x", "y"], [["A", 0, 0]])
    block = write_shapes(tmp_path / "block.geojson", {"b": shapely.box(400, -100, 600, 200)})
    options = {"crs": "local", "obstacles": block, "detour": detour}

    for report in every_way(flood, landmarks, radius=1020, **options):
        assert_same_sectors(
            sectors_of(report), {("A", "E"): (200, 1, 100 * (2 * 17**0.5 + 2) - 10)}
        )
    for report in every_way(flood, landmarks, radius=1000, **options):
        assert (report.warnings, report.uncovered_area_m2) == ([], 200)


def test_engines_and_indexes_agree_on_the_earth(tmp_path, sql):
    rng = np.random.default_rng(11)
    flood = write_raster(
        tmp_path / "f.tif", rng.random((40, 40)) - 0.5, (6e-4, 0, 120.5, 0, -6e-4, 22.424), 4326
    )
    spots = rng.uniform([120.5, 22.4], [120.524, 22.424], (30, 2))
    landmarks = write_rows(tmp_path / "l.csv", ["lon", "lat"], spots[:12].tolist())
    river = write_shapes(tmp_path / "r.geojson", {"r": shapely.LineString(spots[12:16])})
    blocks = {
        str(at): shapely.box(x, y, x + 0.002, y + 0.001) for at, (x, y) in enumerate(spots[16:])
    }
    obstacles = write_shapes(tmp_path / "o.geojson", blocks)
    floodmark.index(flood, landmarks)  # with no hindrances: it must not be used

    first, *others = every_way(flood, landmarks, barriers=river, obstacles=obstacles)

    for report in others:
        assert_same_sectors(sectors_of(report), sectors_of(first))
    assert sectors_of(first) != sectors_of(floodmark.warn(flood, landmarks))
    assert sql("SELECT index_id FROM floodmark.runs ORDER BY run_id") == [
        (None,),
        (None,),
        (2,),
        (2,),
        (1,),
    ]
    with pytest.raises(Exception, match="barriers or obstacles"):
        sql("SELECT * FROM floodmark.warn_vc(1)")
