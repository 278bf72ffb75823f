"""The water at a landmark: its times, its footprint and its members, against brute force."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from floodmark.errors import InputError
from floodmark.formats.floods import open_flood
from floodmark.formats.floods.result import WET_NO_DEPTH, Steps
from floodmark.geometry.crs import WGS84
from floodmark.geometry.grid import Grid
from floods.files import notes_of, options_of, raster, read
from floods.scenes import (
    LIMIT,
    LOCAL,
    ROW,
    random_cells,
    random_depths,
    random_landmarks,
    read_at,
    source_of,
    steps_of,
    times_by_hand,
    worst_by_hand,
)

NAN = np.nan


@pytest.mark.parametrize("kind", ["grid", "rotated", "mesh"])
@pytest.mark.parametrize("member_count", [1, 2, 11])
@pytest.mark.parametrize("seed", range(3))
def test_depths_times_shares_and_members_match_brute_force(kind, member_count, seed):
    rng = np.random.default_rng([seed, member_count])
    cells = random_cells(rng, kind)
    depths = random_depths(rng, (member_count, 6, cells.count), gaps=0.03 / member_count)
    depths[:, :, rng.random(cells.count) < 0.4] = 0
    times_s = np.cumsum(rng.integers(1, 5, 6)) * 600.0
    shuffled = rng.permutation(6)
    members = [steps_of(d[shuffled], times_s=times_s[shuffled], window_cells=16) for d in depths]
    x, y, footprints = random_landmarks(rng)
    flood = read_at(source_of(cells, members), x, y, footprints)

    is_wet = (depths > LIMIT).any(axis=1)
    assert_array_equal(flood.wet, np.flatnonzero(is_wet.any(axis=0)))
    assert_array_equal(flood.depth_m, np.nanmax(depths, axis=(0, 1))[flood.wet])
    arrives = (depths > LIMIT).any(axis=0).argmax(axis=0)
    assert_array_equal(flood.arrival_s, (times_s - times_s[0])[arrives[flood.wet]])
    assert_array_equal(flood.is_dry(np.arange(cells.count)), (depths <= LIMIT).all(axis=(0, 1)))
    if member_count > 1:
        assert_array_equal(flood.wet_members, np.packbits(is_wet.T[flood.wet], axis=1))
    assert flood.member_count == (member_count if member_count > 1 else None)

    outlines = cells.outlines(np.arange(cells.count))
    for at, footprint in enumerate(footprints):
        if footprint is None:
            share = shapely.intersects_xy(outlines, x[at], y[at]).astype(float)
        else:
            share = shapely.area(shapely.intersection(outlines, footprint)) / footprint.area
        under = depths[:, :, share > 1e-7]  # a few square millimetres count as rounding
        depth = worst_by_hand([*under.ravel(), 0 if share.sum() > 0.9999 else NAN])
        assert_array_equal(flood.probe_depth_m[at], depth)
        assert flood.probe_is_wet[at] == (depth > LIMIT) == (at in flood.probe_steps_m)
        assert flood.probe_is_known[at] == (not np.isnan(depth))
        assert flood.probe_wet_members[at] == (under > LIMIT).any(axis=(1, 2)).sum()
        has_share = footprint is not None and not np.isnan(depth)
        wet_share = share[is_wet.any(axis=0)].sum() if has_share else NAN
        assert_allclose(flood.probe_wet_share[at], wet_share, atol=1e-6)
        times = NAN, NAN, NAN
        if depth > LIMIT:
            series = [worst_by_hand(under[:, step]) for step in range(6)]
            assert_array_equal(flood.probe_steps_m[at], series)
            times = times_by_hand(series, times_s - times_s[0])
        found = flood.probe_floods_s, flood.probe_peaks_s, flood.probe_drains_s
        assert_array_equal([column[at] for column in found], times)
    assert flood.probe_is_wet.any()


def test_a_place_that_floods_twice_drains_after_the_second_time():
    depths = np.float32([[0, 0, 0], [1, 0, 0], [0, 0, 0], [1, 0.5, 0], [0.1, 0.6, 0]])
    source = source_of(ROW, [steps_of(depths, times_s=np.arange(5) * 60.0)])
    flood = read_at(source, [5, 15, 25], [5] * 3)
    assert_array_equal(flood.probe_floods_s, [60, 180, NAN])
    assert_array_equal(flood.probe_peaks_s, [60, 240, NAN])
    assert_array_equal(flood.probe_drains_s, [240, NAN, NAN])
    timeless = flood.without_times()
    assert np.isnan(
        [timeless.probe_floods_s, timeless.probe_peaks_s, timeless.probe_drains_s]
    ).all()
    assert (timeless.arrival_s, timeless.step_times_s, timeless.probe_steps_m) == (None, None, {})


def test_a_peak_between_the_steps_floods_a_place_at_no_known_time():
    steps = steps_of(np.zeros((2, 3), np.float32), times_s=np.array([0.0, 60]))
    steps = replace(steps, maxima=steps_of(np.float32([[1, 0, 0]])).layers)
    flood = read_at(source_of(ROW, [steps]), [5], [5])
    assert (flood.probe_is_wet[0], flood.probe_depth_m[0]) == (True, 1)
    assert np.isnan([flood.probe_floods_s, flood.probe_peaks_s, flood.probe_drains_s]).all()


@pytest.mark.parametrize("kind", [{"has_depths": False, "wet_above": 0}, {}])
def test_a_flood_of_unknown_depth_has_times_but_no_peak(kind):
    wet = 1 if kind else WET_NO_DEPTH
    depths = np.float32([[0, 0, 0], [wet, 0, 0], [0, 0, 0]])
    source = source_of(ROW, [steps_of(depths, times_s=np.arange(3) * 60.0, **kind)])
    flood = read_at(source, [5, 15], [5, 5])
    assert (flood.probe_is_wet.tolist(), flood.probe_is_known.all()) == ([True, False], True)
    assert (flood.probe_floods_s[0], flood.probe_drains_s[0]) == (60, 120)
    assert np.isnan([flood.probe_peaks_s[0], flood.probe_depth_m[0]]).all()
    assert_array_equal(flood.probe_steps_m[0], [0, NAN, 0])
    assert flood.max_depth_m is None


def test_a_known_depth_outweighs_a_step_or_member_that_only_says_flooded():
    depths = np.float32([[WET_NO_DEPTH, 0.5, WET_NO_DEPTH], [0.5, WET_NO_DEPTH, 0.05]])
    for members in [steps_of(depths)], [steps_of(depths[:1]), steps_of(depths[1:])]:
        flood = read_at(source_of(ROW, members), [5, 15, 25], [5] * 3)
        assert_array_equal([flood.depth_m, flood.probe_depth_m], [[0.5, 0.5, NAN]] * 2)


def test_a_footprint_that_only_borders_the_water_is_dry():
    footprints = np.array([shapely.box(10, 2, 14, 6), shapely.box(9.99, 2, 14, 6)])
    source = source_of(ROW, [steps_of(np.float32([[1, 0, 0]]))])
    assert read_at(source, [12, 12], [4, 4], footprints).probe_is_wet.tolist() == [False, True]


def test_a_hut_in_a_cell_of_fifty_kilometres_is_flooded():
    cells = Grid(LOCAL, (5e4, 0, 0, 0, -5e4, 5e4), 1, 1)
    source = source_of(cells, [steps_of(np.float32([[1]]))])
    flood = read_at(source, [11], [11], np.array([shapely.box(10, 10, 12, 12)]))
    assert (flood.probe_depth_m[0], flood.probe_wet_share[0]) == (1, 1)


def test_a_footprint_is_found_on_a_grid_that_runs_past_the_180th_meridian():
    cells = Grid(WGS84, (0.001, 0, 179.999, 0, -0.001, -16), 3, 1)
    footprint = shapely.box(-179.9995, -16.0008, -179.9985, -16.0002)
    source = source_of(cells, [steps_of(np.float32([[0, 0, 2]]))])
    flood = read_at(source, [-179.9993], [-16.0005], np.array([footprint]))
    assert_allclose([flood.probe_depth_m[0], flood.probe_wet_share[0]], [2, 0.5], 1e-6)


def test_a_quay_is_not_flooded_by_the_sea_that_it_stands_in(tmp_path):
    depths = np.float32([[5, 0, 0], [5, 0, 0.5]])
    steps = steps_of(depths, times_s=np.array([0.0, 60]))
    footprints = np.array([shapely.box(5, 2, 15, 6), shapely.box(5, 2, 25, 6), None])
    mask = raster(tmp_path / "sea.tif", [[1, 0, 0]], transform=ROW.transform, crs=None)
    for sea in "first-step", mask:
        source = source_of(ROW, [steps], permanent_water=sea)
        flood = read_at(source, [12, 12, 5], [4] * 3, footprints)
        assert_array_equal(flood.probe_depth_m, [0, 0.5, NAN])
        assert_array_equal(flood.probe_wet_share, [0, 0.25, NAN])
        assert_array_equal(flood.probe_floods_s, [NAN, 60, NAN])
        assert flood.probe_is_known.tolist() == [True, True, False]


def test_water_that_only_one_member_starts_with_is_not_permanent():
    runs = np.float32([[[5, 1, 0], [5, 1, 0]], [[5, 0, 0], [5, 0, 0]]])
    members = [steps_of(depths, times_s=np.array([0.0, 60])) for depths in runs]
    flood = source_of(ROW, members, permanent_water="first-step").read()
    assert (flood.wet.tolist(), flood.wet_members.tolist()) == ([1], [[0b10000000]])


@pytest.mark.parametrize("has_depths", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_footprints_meet_flood_polygons_exactly(tmp_path, seed, has_depths):
    rng = np.random.default_rng(seed)
    ponds = shapely.buffer(shapely.points(rng.uniform(0, 100, (12, 2))), rng.uniform(2, 15, 12))
    depths = rng.choice([0.05, 0.5, 1, 2], 12) if has_depths else np.ones(12)
    rows = [f'"{pond.wkt}"' + f",{d}" * has_depths for pond, d in zip(ponds, depths, strict=True)]
    path = tmp_path / "ponds.csv"
    path.write_text("\n".join(["wkt" + ",depth" * has_depths, *rows]))
    x, y, footprints = random_landmarks(rng, 60)
    with open_flood(path, options_of(crs="local")) as source:
        flood = read_at(source, x, y, footprints)
    water = shapely.union_all(ponds[depths > 0.1])
    for at in np.flatnonzero(~shapely.is_missing(footprints)):
        share = footprints[at].intersection(water).area / footprints[at].area
        assert flood.probe_is_wet[at] == (share > 0)
        assert flood.probe_wet_share[at] == pytest.approx(share, abs=1e-6)
        deepest = depths[shapely.intersects(ponds, footprints[at])].max(initial=0)
        assert_allclose(flood.probe_depth_m[at], deepest if has_depths else NAN, 1e-6)
    assert flood.probe_is_known.all()


def test_memory_grows_by_only_a_bit_for_each_member_in_each_wet_cell():
    cells = Grid(LOCAL, (1, 0, 0, 0, -1, 400), 500, 400)

    def layer(window):
        return (np.arange(window.start, window.stop) % 100 == 0).astype(np.float32)

    def peak_bytes(member_count):
        steps = Steps(layers=[layer] * 3, times_s=np.arange(3.0))
        tracemalloc.start()
        read_at(source_of(cells, [steps] * member_count), np.arange(500), [5] * 500)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    # One more layer held for each member would add 0.8 MB a member.
    assert peak_bytes(64) < peak_bytes(3) + 100_000


def test_jakarta_has_69_named_buildings_in_the_water_whose_point_is_dry(data):
    import pyogrio

    folder = data / "floods/jakarta"
    _, _, shapes, (names,) = pyogrio.raw.read(folder / "jakarta_building.gpkg", columns=["NAME"])
    footprints = shapely.from_wkb(shapes)
    x, y = shapely.get_coordinates(shapely.point_on_surface(footprints)).T
    with open_flood(folder / "jakarta_continuous_flood.tif", options_of()) as source:
        points, buildings = read_at(source, x, y), read_at(source, x, y, footprints)
    water = shapely.STRtree(points.cells.outlines(points.wet))
    touching = np.unique(water.query(footprints, predicate="intersects")[0])
    assert_array_equal(np.flatnonzero(buildings.probe_is_wet), touching)
    is_dry = points.probe_is_known & ~points.probe_is_wet
    assert (buildings.probe_is_wet & is_dry & names.astype(bool)).sum() == 69
    assert not (points.probe_is_wet & ~buildings.probe_is_wet).any()


def test_an_ensemble_is_warned_by_its_worst_member_unless_one_is_chosen(cases):
    path = cases / "misreads/floods/ensemble.nc"
    assert (read(path).max_depth_m, read(path).member_count) == (2, 2)
    assert "worst" in notes_of(path)
    assert (read(path, member=0).max_depth_m, read(path, member=0).member_count) == (1, None)
    with pytest.raises(InputError, match="one of 0, 1"):
        read(path, member=2)
