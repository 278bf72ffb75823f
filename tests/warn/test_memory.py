"""A process that goes on reads its scene again whenever, and only when, an input changes."""

import os

import numpy as np
import pyogrio.raw
import pytest
import shapely

from floodmark.errors import InputError
from floodmark.jobs.memory import Memory
from floodmark.jobs.session import Session
from floodmark.jobs.warn.scene import read_forecast
from floodmark.notes import collect_notes
from scenes import drawn, editing, write_raster, write_rows, write_shapes


def aged(*paths):
    for path in paths:
        os.utime(path, (1e9, 1e9))
    return paths[0]


@pytest.fixture
def town(tmp_path):
    flood, landmarks = drawn(tmp_path, "A.5 B.5")
    return flood.replace(tmp_path / "flood.tif"), aged(landmarks)


@pytest.fixture
def scene_of():
    memory = Memory()

    def read(flood, landmarks, **options):
        with Session(memory=memory) as session:
            return read_forecast(session, flood, landmarks, {"crs": "local", **options})[1]

    return read


def test_an_unchanged_scene_is_kept_with_its_notes_and_its_conditions(town, scene_of, tmp_path):
    rows = [("school", 50, 50), ("shop", 150, 50)]
    landmarks = aged(write_rows(tmp_path / "unnamed.csv", ["kind", "x", "y"], rows))
    with collect_notes() as first_notes:
        first = scene_of(town[0], landmarks, where=["kind=shop"])
    with collect_notes() as notes:
        assert scene_of(town[0], landmarks, where=["kind=shop"]) is first
    assert notes == first_notes
    assert "--name-column" in " ".join(notes)
    assert scene_of(town[0], landmarks, where=["kind=school"]).landmarks.kinds == ["school"]


def test_an_edit_that_keeps_the_size_and_the_date_is_seen(town, scene_of):
    assert scene_of(*town).landmarks.names == ["A", "B"]
    town[1].write_text(town[1].read_text().replace("B", "C"))
    aged(town[1])
    assert scene_of(*town).landmarks.names == ["A", "C"]


def test_a_file_that_went_bad_is_not_answered_from_memory(town, scene_of):
    scene_of(*town)
    town[1].write_text("name\nnowhere\n")
    aged(town[1])
    for _ in range(2):
        with pytest.raises(InputError):
            scene_of(*town)


def test_other_cells_and_other_barriers_are_seen(town, scene_of, tmp_path):
    river = tmp_path / "river.csv"
    for x in (120, 130):
        aged(write_shapes(river, {"river": shapely.LineString([(x, 0), (x, 200)])}))
        assert scene_of(*town, barriers=river).features["barriers"].shapes[0].bounds[0] == x
    finer = write_raster(tmp_path / "finer.tif", np.ones((4, 6)), (50, 0, 0, 0, -50, 200), crs=None)
    assert scene_of(finer, town[1], barriers=river).cells.count == 24


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_an_edit_to_a_geopackage_that_is_still_open_is_seen(town, scene_of, tmp_path):
    path = tmp_path / "places.gpkg"
    points, names = shapely.to_wkb(shapely.points([(50, 50)])), np.array(["Old"], object)
    layer = {"geometry_type": "Point", "layer_options": {"SPATIAL_INDEX": "NO"}}
    pyogrio.raw.write(path, points, [names], ["name"], **layer)
    with editing(aged(path)) as edit:
        for name in ("Newer", "Newest"):
            edit(f"UPDATE places SET name = '{name}'")
            aged(*tmp_path.glob("places.gpkg-*"), *[path] * (name == "Newer"))
            assert scene_of(town[0], path).landmarks.names == [name]


def test_a_name_given_to_a_new_version_is_seen(town, scene_of, cli, database):
    for name in "CD":
        write_rows(town[1], ["name", "x", "y"], [(name, 50, 50)])
        assert cli("load", "landmarks", town[1], "--name", "places", "--crs", "local").status == 0
        scene = scene_of(town[0], "places")
        assert list(scene.landmarks.names) == [name]
        assert scene_of(town[0], "places") is scene
