import numpy as np
import pytest
import shapely

import floodmark
from scenes import drawn, sectors_of, write_rows, write_shapes


def test_loading_is_idempotent_and_a_changed_set_is_a_new_version(tmp_path, cli, sql):
    def load(picture):
        flood, landmarks = drawn(tmp_path, picture)
        flags = "--name", "schools", "--crs", "local", "--format", "json"
        return flood, cli("load", "landmarks", landmarks, *flags).json["change"]

    flood, change = load("A5.")
    assert (change, load("A5.")[1]) == ("new", "unchanged")
    floodmark.warn(flood, "schools", crs="local")
    assert load(".5A")[1] == "new version"
    floodmark.warn(flood, "schools", crs="local")

    assert [sql("SELECT sector FROM floodmark.warn_c2l(%s)", run) for run in (1, 2)] == [
        [("E",)],
        [("W",)],
    ]
    assert sql("SELECT x, is_current FROM floodmark.landmarks ORDER BY x") == [
        (50, False),
        (250, True),
    ]


def test_a_file_does_not_take_over_the_name_of_a_loaded_set(tmp_path, database):
    floodmark.load("landmarks", drawn(tmp_path, "A5.")[1], crs="local")
    flood, moved = drawn(tmp_path, ".5A")
    floodmark.warn(flood, moved, crs="local")
    assert floodmark.warn(flood, "drawn", crs="local").warnings[0].nearest_sector == "E"


def test_names_and_files_stand_for_the_same_sets(tmp_path, sql):
    faces = [shapely.box(0, 0, 100, 100), shapely.Polygon([(100, 0), (400, 0), (100, 300)])]
    mesh = write_rows(tmp_path / "mesh.csv", ["wkt"], [[face.wkt] for face in faces])
    flood = write_rows(
        tmp_path / "wet.csv", ["x", "y", "area_m2"], [[200, 100, 45_000], [50, 50, 1e4]]
    )
    landmarks = write_rows(tmp_path / "one.csv", ["name", "x", "y"], [["學校", 500, 100]])
    levee = write_shapes(
        tmp_path / "levee.geojson", {"l": shapely.LineString([(100, 0), (100, 300)])}
    )
    for kind, file in (("mesh", mesh), ("landmarks", landmarks), ("barriers", levee)):
        floodmark.load(kind, file, "mine", crs="local")
    built = floodmark.index("mine", "mine", barriers="mine")

    by_name = floodmark.warn(flood, "mine", mesh="mine", barriers="mine", crs="local")
    by_file = floodmark.warn(flood, landmarks, mesh=mesh, barriers=levee, crs="local")

    assert sectors_of(by_name) == sectors_of(by_file)
    assert sectors_of(by_name)["1", "W"] == pytest.approx((45_000, 1, 300 - np.hypot(150, 150)))
    assert sql("SELECT DISTINCT index_id FROM floodmark.runs") == [(built.index_id,)]
    assert sql("SELECT count(*) FROM floodmark.datasets") == [(3,)]


def test_a_name_that_could_not_be_asked_for_again_is_refused(tmp_path, cli):
    result = cli("load", "landmarks", drawn(tmp_path, "A")[1], "--name", "two\tparts")
    assert (result.status, "--name" in result.err) == (2, True)
