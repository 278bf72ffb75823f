"""Each input can name its own layer and columns, and errors name the flag that works."""

import numpy as np
import pyogrio.raw
import pytest
import shapely

from scenes import drawn

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")


def write_layer(path, layer, shapes, **columns):
    values = [np.array(cells, object) for cells in columns.values()]
    wkb = shapely.to_wkb(np.array(shapes, object))
    pyogrio.raw.write(path, wkb, values, list(columns), layer=layer, geometry_type="Unknown")
    return path


@pytest.fixture
def warn(cli, tmp_path):
    flood, landmarks = drawn(tmp_path, "A5")
    land, path = shapely.box(-500, -500, 500, 500), tmp_path / "project.gpkg"
    write_layer(path, "towns", [land], name=["Town"], local=["鄉"], code=["007"])
    write_layer(path, "counties", [land], name=["County"])
    write_layer(path, "schools", [shapely.box(40, 40, 60, 60)], name=["School"])

    def run(*flags, landmarks=landmarks):
        common = "--crs", "local", "--no-store", "--format", "json", "--districts", path
        return cli("warn", flood, "--landmarks", landmarks, *common, *flags)

    return run


def district(result):
    (warning,) = result.json["warnings"]
    return warning["district_id"], warning["district"]


def test_an_error_names_the_flag_of_its_own_input(warn):
    assert "with --districts-layer." in warn().err
    assert "--districts-layer names 'x'" in warn("--districts-layer", "x").err
    refused = warn("--districts-layer", "towns", "--districts-name-column", "x")
    assert (refused.status, "--districts-name-column names 'x'" in refused.err) == (2, True)


def test_districts_have_their_own_layer_and_columns(warn):
    columns = "--districts-name-column", "local", "--districts-id-column", "code"
    assert district(warn("--districts-layer", "towns", *columns)) == ("007", "鄉")
    assert district(warn("--layer", "counties")) == ("1", "County")


def test_the_layer_of_the_landmarks_is_never_taken_for_the_districts(warn, tmp_path):
    project = tmp_path / "project.gpkg"
    assert warn("--layer", "schools", landmarks=project).status == 2
    for flag in ("--layer", "--landmarks-layer"):
        both = warn(flag, "schools", "--districts-layer", "towns", landmarks=project)
        assert (both.json["warnings"][0]["name"], district(both)[1]) == ("School", "Town")
