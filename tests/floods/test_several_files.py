"""One flood in several files: tiles, partitions, districts, days, members and forecasts."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal

from floodmark.errors import InputError
from floodmark.formats.floods import open_flood, partition_of, result
from floodmark.geometry.crs import Crs
from floods.files import FACES, NORTH_UP, netcdf, notes_of, options_of, raster, read, ugrid
from floods.scenes import random_depths, read_at

NAN = np.nan
CASES = Path(__file__).parents[1] / "cases/misreads/floods"


def west_and_east(path, **keywords):
    x, y = Crs.parse("EPSG:32633").to_ground(np.array([500025.0, 500175]), np.full(2, 5000055.0))
    with open_flood(path, options_of(**keywords)) as source:
        return read_at(source, x, y)


def tile(path, values, column=0, row=0, **profile):
    path.parent.mkdir(exist_ok=True)
    return raster(path, values, transform=NORTH_UP @ Affine.translation(column, row), **profile)


def faces(path, which, depths, hours=(1.0, 2, 4), **changes):
    """Some faces of the small mesh, as a file of their own."""
    corners = np.where(FACES < 0, -999, FACES + 1)[which]
    water = {"standard_name": "sea_floor_depth_below_sea_surface", "units": "m"}
    return ugrid(
        path,
        corners=("face most", corners, {"start_index": 1, "_FillValue": -999}),
        t=("time", np.array(hours, float), {"units": "hours since 2024-07-25 00:00:00 +08:00"}),
        q=("time face", np.array(depths, float), {**water, "mesh": "net", "grid_mapping": "place"}),
        channel=None,
        **changes,
    )


@pytest.mark.parametrize("given", ["tiles", "tiles/*.tif", "parts", "parts/run_*_map.nc"])
def test_tiles_and_partitions_are_one_flood(given):
    flood = west_and_east(CASES / given)
    assert flood.probe_depth_m.tolist() == [1 if "tiles" in given else 0, 2]
    assert (flood.step_count, flood.is_partial) == (1, False)


def test_a_partition_alone_leaves_the_rest_unknown():
    alone = CASES / "parts/run_0000_map.nc"
    flood = west_and_east(alone)
    assert (flood.is_partial, flood.probe_is_known.tolist()) == (True, [True, False])
    assert "only part of a larger result" in notes_of(alone)
    assert (partition_of(alone).number, partition_of(alone).family) == (0, "run_*_map.nc")
    assert partition_of(CASES / "levels.nc") is None


def test_a_look_for_partitions_logs_nothing(tmp_path, caplog):
    axes = {name: (name, [5.0, 15.0], {"axis": name.upper(), "units": "m"}) for name in "xy"}
    depth = "y x", np.ones((2, 2)), {"units": "m", "grid_mapping": "crs"}
    crs = "", 0, {"epsg_code": "EPSG:3826"}
    path = netcdf(tmp_path / "run.nc", axes | {"depth": depth, "crs": crs})
    assert "states its CRS" in notes_of(path, crs="local")
    caplog.clear()
    assert partition_of(path) is None
    assert caplog.messages == []


def test_of_two_forecasts_the_newest_alone_is_read():
    flood = west_and_east(CASES / "leads")
    assert flood.started_at.isoformat() == "2026-12-24T15:00:00+00:00"
    assert flood.forecast_at.isoformat() == "2026-12-24T12:00:00+00:00"
    assert flood.max_depth_m == 1


@pytest.mark.parametrize("seed", range(4))
def test_tiles_through_time_equal_the_grid_that_they_were_cut_from(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(result, "WINDOW_CELLS", 30)
    rng = np.random.default_rng(seed)
    depths = random_depths(rng, (3, 9, 12))
    row, column = rng.integers(2, 7), rng.integers(2, 10)
    for hour, values in enumerate(depths):
        tile(tmp_path / f"whole/d_{hour}h.tif", values)
        tile(tmp_path / f"cut/t1_{hour}h.tif", values[row:, : column + 1], 0, row)  # overlaps t2
        tile(tmp_path / f"cut/t2_{hour}h.tif", values[row:, column:], column, row)
        south_up = NORTH_UP @ Affine(1, 0, 0, 0, -1, row)
        raster(tmp_path / f"cut/t3_{hour}h.tif", values[:row][::-1], transform=south_up)
    whole, cut = (read(tmp_path / name, range(108)) for name in ("whole", "cut"))
    assert cut.cells.fingerprint == whole.cells.fingerprint
    for name in "wet", "depth_m", "arrival_s", "unknown", "probe_depth_m", "probe_drains_s":
        assert_array_equal(getattr(cut, name), getattr(whole, name))


def test_land_between_tiles_is_unknown_even_where_nodata_is_dry(tmp_path):
    tile(tmp_path / "levels/t1.tif", [[12, NAN]])
    tile(tmp_path / "levels/t2.tif", [[11]], 3)
    assert_array_equal(
        read(tmp_path / "levels", range(4), nodata="dry").probe_depth_m, [12, 0, NAN, 11]
    )
    dem = tile(tmp_path / "dem.tif", [[10] * 4])
    flood = read(tmp_path / "levels", range(4), nodata="dry", terrain=dem)
    assert_array_equal(flood.probe_depth_m, [2, 0, NAN, 1])


def test_tiles_in_other_units_sizes_and_crss_keep_their_water(tmp_path):
    tile(tmp_path / "t1.tif", [[0.1, 1]])
    coarse = NORTH_UP @ Affine(2, 0, 2.4, 0, 2, 0)
    raster(tmp_path / "t2.tif", [[50, 10]], transform=coarse, units=["cm"])
    tile(tmp_path / "t3.tif", [[1, 0]], 0, 1, dtype="uint8")
    lon, lat = Crs.parse("EPSG:3826").to_ground(np.array([200_100.0]), np.array([2_500_000.0]))
    degrees = Affine(5e-4, 0, lon[0], 0, -5e-4, lat[0])
    raster(tmp_path / "t4.tif", [[3]], transform=degrees, crs="EPSG:4326")
    x, y = np.array([5, 15, 35, 55, 5, 15, 125]) + 2e5, 25e5 - np.array([5, 5, 5, 5, 15, 15, 25])
    with open_flood(tmp_path, options_of()) as source:
        flood = read_at(source, *Crs.parse("EPSG:3826").to_ground(x, y))
    assert_allclose(flood.probe_depth_m, [0.1, 1, 0.5, 0.1, NAN, 0, 3], 1e-6)
    assert flood.probe_is_wet.tolist() == [False, True, True, False, True, False, True]
    assert "resampled" in notes_of(tmp_path)


def test_districts_are_joined_by_any_names_but_other_quantities_and_scenarios_are_refused(tmp_path):
    tile(tmp_path / "a/beitou.tif", [[1, 0, 0]])
    tile(tmp_path / "a/shilin.tif", [[0, 2]], 2)
    tile(tmp_path / "b/beitou.tif", [[1, 0, NAN, NAN]])
    tile(tmp_path / "b/shilin.tif", [[NAN, NAN, 0, 2]])
    for folder in "ab":
        assert read(tmp_path / folder, range(4)).probe_depth_m.tolist() == [1, 0, 0, 2]
    others = {"high": ([[3, 0, 0]], 0), "dry": ([[0, 0, 0]], 0), "wide": ([[5] * 9], -1)}
    for name, (values, column) in {**others, "dem": ([[9]], 7)}.items():
        other = tile(tmp_path / f"a/{name}.tif", values, column)
        with pytest.raises(InputError, match="several sets"):
            read(tmp_path / "a")
        other.unlink()
    (tmp_path / "a/neihu.tif").touch()
    with pytest.raises(InputError, match=r"neihu\.tif is cut short"):
        read(tmp_path / "a")


def test_a_list_of_files_is_never_steps_in_time(tmp_path):
    files = [tile(tmp_path / "d_1h.tif", [[1, 0, NAN]]), tile(tmp_path / "d_2h.tif", [[0, 2, 0]])]
    flood = read(files, range(3))
    assert (flood.probe_depth_m.tolist(), flood.arrival_s) == ([1, 2, 0], None)


def test_ghost_cells_count_once_and_a_partition_that_stops_early_is_unknown(tmp_path):
    faces(tmp_path / "p1.nc", [0, 1], [[0, 0], [0, 1], [0, 1]])
    faces(tmp_path / "p2.nc", [2, 1], [[0, 0], [0, 1], [3, 1]])
    flood = read(tmp_path)
    assert (flood.cells.count, flood.depth_m.tolist()) == (3, [1, 3])
    assert (flood.arrival_s.tolist(), flood.unknown_count) == ([3600, 10800], 0)
    faces(tmp_path / "p2.nc", [2, 1], [[0, 0], [0, 1]], hours=[1, 2])
    flood = read(tmp_path)
    assert (flood.wet.tolist(), flood.unknown.tolist()) == ([1], [[2, 3]])


def test_a_missing_partition_is_seen_from_the_ghost_cells_of_the_others(tmp_path):
    for number, own in enumerate([[0, 1], [1, 2]]):
        domains = {"mesh2d_flowelem_domain": ("face", own, {})}
        faces(tmp_path / f"run_000{number}_map.nc", own, np.zeros((3, 2)), **domains)
    assert read(tmp_path).is_partial
    assert "lacks partition 2" in notes_of(tmp_path)


def test_different_meshes_over_the_same_land_are_refused(tmp_path):
    faces(tmp_path / "m1.nc", [0], np.zeros((3, 1)))
    moved = ("node", np.array([0.0, 10, 20, 0, 10, 20]) + 200_002, {})
    x = {"a": (*moved[:2], {"standard_name": "projection_x_coordinate"})}
    faces(tmp_path / "m2.nc", [0], np.ones((3, 1)), **x)
    with pytest.raises(InputError, match="lie over one another"):
        read(tmp_path)


def test_a_file_for_each_day_follows_on_unless_they_overlap_in_time(tmp_path):
    faces(tmp_path / "out_9.nc", [0, 1], [[0, 0], [1, 0]], hours=[0, 24])
    faces(tmp_path / "out_10.nc", [0, 1], [[1, 0], [0, 2]], hours=[24, 48])
    flood = read(tmp_path, [0, 1])
    assert (flood.step_times_s / 3600).tolist() == [0, 24, 48]
    assert_array_equal(flood.probe_drains_s / 3600, [48, NAN])
    assert flood.started_at.isoformat() == "2024-07-25T00:00:00+08:00"
    faces(tmp_path / "out_10.nc", [0, 1], [[1, 0], [0, 2]], hours=[12, 36])
    with pytest.raises(InputError, match="several forecasts"):
        read(tmp_path)


def test_files_named_as_members_are_an_ensemble(tmp_path):
    for member, depths in enumerate([[[0, 0], [1, 0]], [[2, 0], [0, 0]], [[0, 0], [0, 1]]]):
        for hour, values in enumerate(depths):
            tile(tmp_path / f"depth_mem0{member}_{hour}h.tif", [values])
    flood = read(tmp_path, [0, 1])
    assert (flood.member_count, flood.probe_wet_members.tolist()) == (3, [2, 1])
    assert flood.arrival_s.tolist() == [0, 3600]
    assert read(tmp_path, [0, 1], member=2).probe_depth_m.tolist() == [0, 1]
    (tmp_path / "depth_mem02_1h.tif").unlink()
    with pytest.raises(InputError, match="differ in their steps"):
        read(tmp_path)


@pytest.mark.parametrize(
    "name",
    [
        "d_20240725{issue:02}_{lead:03}h.tif",
        "d_20240725{issue:02}_{lead}h.tif",
        "d.20240725_{issue:02}00.f{lead:03}.tif",
        "d_2024-07-25T{issue:02}+{lead}.tif",
        "d_20240725{issue:02}_20240725{valid:02}.tif",
        "20240725{issue:02}/d_{lead}h.tif",
    ],
)
def test_forecasts_are_told_apart_however_their_names_are_spelt(tmp_path, name):
    for issue, lead, values in (0, 3, [5, 0]), (0, 6, [5, 0]), (6, 3, [0, 0]), (6, 6, [0, 1]):
        last = tile(tmp_path / name.format(issue=issue, lead=lead, valid=issue + lead), [values])
    pattern = tmp_path / ("*/*.tif" if "/" in name else "*.tif")
    flood = read(pattern)
    assert (flood.wet.tolist(), flood.arrival_s.tolist()) == ([1], [10800])
    assert (flood.started_at.hour, flood.unknown_count) == (9, 0)
    # While the newest forecast is still arriving, it cannot show that anywhere stays dry.
    last.unlink()
    with pytest.raises(InputError, match="the newest forecast has 1 file"):
        read(pattern)


@pytest.mark.parametrize(
    "names",
    [
        ("d_2024072503_003h", "d_2024072506_006h"),
        ("rain24h_2024072503", "rain24h_2024072506"),
        ("d_2024072500_2024072503", "d_2024072503_2024072506"),
    ],
)
def test_steps_named_by_their_own_dates_are_all_read(tmp_path, names):
    for name, values in zip(names, ([1, 0], [0, 2]), strict=True):
        tile(tmp_path / f"{name}.tif", [values])
    assert read(tmp_path).arrival_s.tolist() == [0, 10800]


def test_dates_that_may_be_steps_or_issue_times_are_refused_with_a_flag_that_works(tmp_path):
    tile(tmp_path / "d_2024072503_1h.tif", [[1, 0]])
    tile(tmp_path / "d_2024072504_1h.tif", [[0, 1]])
    with pytest.raises(InputError, match="--time-step"):
        read(tmp_path)
    assert read(tmp_path, time_step="1h").arrival_s.tolist() == [0, 3600]


def ponds(path, *rows, header="wkt,depth"):
    lines = [",".join([f'"{shapely.box(*box)}"', *map(str, rest)]) for box, *rest in rows]
    path.write_text("\n".join([header, *lines]))
    return path


def test_polygons_in_a_file_for_each_district_equal_those_in_one_file(tmp_path):
    rows = ((3, 3, 25, 18), 0.5), ((21, 0, 47, 12), 2), ((60, 0, 64, 4), "")
    (folder := tmp_path / "districts").mkdir()
    ponds(folder / "north.csv", rows[0])
    ponds(folder / "south.csv", rows[1])
    ponds(folder / "islet.csv", rows[2][:1], header="wkt")
    (folder / "shelters.csv").write_text("name,x,y\nSchool,5,5")
    one, several = (read(p, crs="local") for p in (ponds(tmp_path / "all.csv", *rows), folder))
    assert several.area_m2.sum() == pytest.approx(22 * 15 + 26 * 12 - 4 * 9 + 16)
    for name in "wet", "depth_m", "covered_m2":
        assert_allclose(getattr(several, name), getattr(one, name))

    ponds(folder / "wards.csv", ((0, 0, 99, 99), "Beitou"), header="wkt,name")
    with pytest.raises(InputError, match="may not be a flood"):
        read(folder, crs="local")


def test_polygons_of_different_dates_are_not_merged(tmp_path):
    for hour in "00", "12":
        ponds(tmp_path / f"flood_20240725{hour}.csv", ((0, 0, 9, 9), 1))
    with pytest.raises(InputError, match="several forecasts"):
        read(tmp_path / "flood_*.csv", crs="local")


def test_lists_of_centres_are_joined_and_a_shared_cell_takes_the_deeper(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,area_m2,depth\n5,5,100,1\n15,5,100,0.5")
    (tmp_path / "b.csv").write_text("x,y,area_m2,depth\n15,5,100,2\n25,5,100,3")
    flood = read(tmp_path / "*.csv", crs="local")
    assert (flood.depth_m.tolist(), flood.area_m2.sum(), flood.dry_outside) == (
        [1, 2, 3],
        300,
        True,
    )
