"""Arrival and depth, from a file through ``warn`` to the JSON and the views, by both engines."""

from datetime import datetime

import netCDF4
import numpy as np
import pyproj
import pytest
from affine import Affine

from floods.files import raster, ugrid

NAN = np.nan
FIGURES = ["landmark_id", "cell_count", "max_depth_m", "depth_at_landmark_m", "arrival_s"]
ROW = {"transform": Affine(100, 0, 0, 0, -100, 100), "crs": None}
# Three hourly steps of nine cells. Each landmark stands in the middle of three, and sees them all.
DEPTHS = np.array(
    [
        [[1.5, 0, 0, 0, 0, 0, 0, NAN, 0]],
        [[1.5, 0, 0, 0, 0, 0, 0, NAN, 0.25]],
        [[1.5, 0, 0.5, 3, 2, 0, 0, NAN, 0.75]],
    ]
)
PORT, SCHOOL, FARM = (
    ("port", 2, 1.5, 0, 0),
    ("school", 2, 3, 2, 7200),
    ("farm", 1, 0.75, None, 3600),
)


@pytest.fixture(params=["python", "sql"])
def warn(request, cli, sql):
    """Run ``warn``, check that the view says the same, and return its warnings."""

    def run(flood, landmarks, *flags):
        flags = [*flags, "--engine", request.param, "--format", "json"]
        report = cli("warn", flood, "--landmarks", landmarks, *flags).json
        stored = sql(
            f"SELECT arrives_at, {', '.join(FIGURES)} FROM floodmark.warnings "
            "WHERE run_id = %s ORDER BY rank",
            report["run_id"],
        )
        for (arrives_at, *row), warning in zip(stored, report["warnings"], strict=True):
            written = warning["arrives_at"]
            assert arrives_at == (written and datetime.fromisoformat(written))
            assert row == pytest.approx([warning[name] for name in FIGURES])
        return report["warnings"]

    return run


@pytest.fixture
def row(warn, tmp_path):
    landmarks = tmp_path / "places.csv"
    landmarks.write_text("id,x,y\nport,150,50\nschool,450,50\nfarm,750,50\n")

    def run(values, *flags):
        flood = raster(tmp_path / "steps.tif", values, descriptions=["0h", "1h", "2h"], **ROW)
        return warn(flood, landmarks, "--crs", "local", "--radius", "120m", *flags)

    return run


def figures(warnings):
    return [tuple(warning[name] for name in FIGURES) for warning in warnings]


def test_the_earliest_water_ranks_first_and_has_no_date_without_a_start(row):
    warnings = row(DEPTHS, "--rank-by", "arrival")
    assert figures(warnings) == [PORT, FARM, SCHOOL]
    assert [warning["arrives_at"] for warning in warnings] == [None] * 3


def test_the_deepest_water_ranks_first_and_a_start_dates_it(row):
    warnings = row(DEPTHS, "--rank-by", "depth", "--start", "2024-07-25T23:00+08:00")
    assert figures(warnings) == [SCHOOL, PORT, FARM]
    assert warnings[0]["arrives_at"] == "2024-07-26T01:00:00+08:00"


@pytest.mark.parametrize("by_mask", [False, True])
def test_the_sea_is_left_out_and_the_flood_beside_it_is_not(row, tmp_path, by_mask):
    mask = raster(tmp_path / "sea.tif", [[1, 0]], "uint8", **ROW)
    water = mask if by_mask else "first-step"
    warnings = row(DEPTHS, "--rank-by", "depth", "--permanent-water", water)
    assert figures(warnings) == [SCHOOL, FARM, ("port", 1, 0.5, 0, 7200)]


def test_levels_over_terrain_give_the_same_warnings_as_depths(row, tmp_path):
    heights = np.arange(9.0) * 4 - 8
    terrain = raster(tmp_path / "dem.tif", [heights], **ROW)
    warnings = row(DEPTHS + heights, "--rank-by", "arrival", "--terrain", terrain)
    assert figures(warnings) == [PORT, FARM, SCHOOL]


def test_a_wet_cell_of_unknown_depth_is_warned_of_and_ranks_last(warn, tmp_path):
    flood, landmarks = tmp_path / "flood.csv", tmp_path / "places.csv"
    flood.write_text("x,y,area_m2,depth_m\n0,0,400,\n5000,0,100,0.5\n")
    landmarks.write_text("id,x,y\na,0,0\nb,5000,100\n")
    warnings = warn(flood, landmarks, "--crs", "local", "--rank-by", "depth")
    assert figures(warnings) == [("b", 1, 0.5, 0, None), ("a", 1, None, None, None)]
    assert "nan" not in warnings[1]["message"].lower()


def test_water_that_only_the_maxima_show_has_no_arrival_and_ranks_last(warn, tmp_path):
    on_net = {"mesh": "net", "units": "m"}
    steps = "time face", [[0.0, 0, 0], [0, 0, 0], [0, 0, 2]], on_net | {"long_name": "depth"}
    flood = ugrid(tmp_path / "map.nc", q=steps, max_depth=("face", [0.0, 4, 2], on_net))
    landmarks = tmp_path / "places.csv"
    landmarks.write_text("id,x,y\nbetween,200016.7,2500003.3\nlate,200013.3,2500006.7\n")
    warnings = warn(
        flood, landmarks, "--crs", "3826", "--method", "nearest", "--rank-by", "arrival"
    )
    assert figures(warnings) == [("late", 1, 2, 2, 10_800), ("between", 1, 4, 4, None)]


def test_a_real_map_file_agrees_with_a_plain_reading_of_it(warn, data, tmp_path):
    flood = data / "floods/ugrid/manzese_1d2d_small_map.nc"
    with netCDF4.Dataset(flood) as file:
        names = "mesh2d_face_x", "mesh2d_face_y", "mesh2d_waterdepth", "time"
        x, y, depth, time_s = (np.asarray(file[name][:]) for name in names)
    peak, arrival_s = depth.max(axis=0), time_s[(depth > 0.1).argmax(axis=0)] - time_s[0]
    faces = np.flatnonzero(peak > 0.1)[::9]
    lon, lat = pyproj.Transformer.from_crs(32737, 4326, always_xy=True).transform(x, y)
    landmarks = tmp_path / "places.csv"
    landmarks.write_text("id,lon,lat\n" + "".join(f"{i},{lon[i]},{lat[i]}\n" for i in faces))
    warnings = warn(flood, landmarks, "--crs", "EPSG:32737", "--radius", "60m")
    assert len(warnings) == len(faces)
    reach_m = np.hypot(25, 25) / 2
    for id_, *found in figures(warnings):
        face = int(id_)
        near = (np.hypot(x - x[face], y - y[face]) - reach_m <= 60) & (peak > 0.1)
        expected = near.sum(), peak[near].max(), peak[face], arrival_s[near].min()
        assert found == pytest.approx(expected)
