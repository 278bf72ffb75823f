"""Depths and areas over ``--terrain``, against brute force and a real HEC-RAS model."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import shapely
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal

from floodmark.errors import InputError
from floodmark.formats.floods import open_flood, result
from floodmark.geometry.crs import Crs
from floodmark.geometry.grid import Grid
from floodmark.notes import collect_notes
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
CASES = Path(__file__).parents[1] / "cases/misreads/floods"
HALVES = Affine(5, 0, 0, 0, -10, 10)


def warned(cli, flood, *flags):
    flags = "--landmarks", CASES / "lm.csv", "--crs", "EPSG:32633", "--format", "json", *flags
    report = cli("warn", CASES / flood, *flags).json
    return {warning["name"]: warning["depth_at_landmark_m"] for warning in report["warnings"]}


def test_a_place_on_a_mound_in_a_wet_cell_is_dry(cli, database):
    depths = warned(cli, "mound.p01.hdf", "--terrain", CASES / "mound_dem.tif")
    assert depths == {"West": 2, "East": 0}


def test_a_mound_at_the_centre_of_a_cell_does_not_dry_the_rest_of_it(cli, database):
    assert warned(cli, "levels.nc", "--terrain", CASES / "centre_dem.tif") == {"West": 2, "East": 2}
    flood = read(CASES / "levels.nc", terrain=CASES / "centre_dem.tif")
    assert flood.area_m2[1] / flood.area_m2[0] == pytest.approx(0.84, abs=1e-4)


def test_a_level_in_feet_needs_the_unit_of_a_terrain_that_states_none():
    level, dem = CASES / "level_ftus.tif", CASES / "dem_m.tif"
    with pytest.raises(InputError, match="--terrain-unit"):
        read(level, terrain=dem)
    assert read(level, terrain=dem, terrain_unit="m").max_depth_m == pytest.approx(2, abs=1e-3)


def test_muncie_is_half_as_large_over_its_terrain_and_a_bank_above_the_river_is_dry(data):
    folder = data / "floods/hecras"
    point = Crs.parse("EPSG:6458").to_ground(np.array([123898.19]), np.array([550173.95]))
    options = options_of(terrain=folder / "subterrain_exported.tif")
    with open_flood(folder / "Muncie2DOnly_SI.p01.hdf", options) as source:
        flood = read_at(source, *point)
    assert flood.area_m2.sum() == pytest.approx(299_461, rel=0.001)
    assert (flood.probe_depth_m[0], flood.probe_is_wet[0], flood.probe_is_known[0]) == (0, 0, 1)


def depth_by_hand(own, bed, heights):
    """The depth on ground of some heights, where the model has a depth of ``own``."""
    over = [own if np.isnan(height) else (bed + own) - height for height in heights]
    return max(over) if own > LIMIT else np.minimum(max(over), own)


@pytest.mark.parametrize("kind", ["grid", "rotated", "mesh"])
@pytest.mark.parametrize(("seed", "pixel_m", "turn"), [(0, 7, 0), (1, 9, 0.5), (2, 31, 0)])
def test_areas_depths_and_times_over_terrain_match_brute_force(
    tmp_path, monkeypatch, kind, seed, pixel_m, turn
):
    monkeypatch.setattr(result, "WINDOW_CELLS", 40)
    rng = np.random.default_rng(seed)
    cells, side = random_cells(rng, kind), 125 // pixel_m
    heights = rng.choice(np.float32([9.5, 10, 10.25, 10.5, 13, NAN]), (side, side))
    transform = Affine(pixel_m, turn, -13.3, turn, -pixel_m, 104.7)
    dem = raster(tmp_path / "dem.tif", heights, transform=transform, crs=None, blockysize=1)
    pixels = Grid(LOCAL, tuple(transform)[:6], side, side).outlines(np.arange(side**2))
    beyond = shapely.box(-99, -99, 199, 199) - shapely.union_all(pixels).convex_hull
    pixels, heights = np.append(pixels, beyond), np.append(heights, np.float32(NAN))
    depths = random_depths(rng, (2, 4, cells.count), gaps=0.01)
    beds = rng.choice(np.float32([10, 10.125]), (4, cells.count))
    times_s = np.arange(4) * 60.0
    shared = {"times_s": times_s, "beds": steps_of(beds).layers, "window_cells": 20}
    x, y, footprints = random_landmarks(rng)
    source = source_of(cells, [steps_of(d, **shared) for d in depths], terrain=dem)
    flood = read_at(source, x, y, footprints)

    def by_hand(cell, shape):
        """Return the depths on a shape in a cell, by member and step, and its flooded area."""
        areas = shapely.area(shapely.intersection(pixels, shape))
        under = areas > 1e-5 if shape.area else shapely.intersects(pixels, shape)

        def series(heights):
            runs = [zip(run, beds[:, cell], strict=True) for run in depths[:, :, cell]]
            return np.float32([[depth_by_hand(*pair, heights) for pair in run] for run in runs])

        is_wet = [(series([height]) > LIMIT).any() for height in heights[under]]
        return series(heights[under]), areas[under][is_wet].sum()

    outlines = cells.outlines(np.arange(cells.count))
    series, area_m2 = map(np.array, zip(*map(by_hand, range(cells.count), outlines), strict=True))
    assert_array_equal(flood.wet, np.flatnonzero(area_m2))
    assert_allclose(flood.area_m2, area_m2[flood.wet], rtol=1e-4)
    assert_array_equal(flood.depth_m, np.nanmax(series, axis=(1, 2))[flood.wet])
    is_wet = series[flood.wet] > LIMIT
    assert_array_equal(flood.arrival_s, times_s[is_wet.any(axis=1).argmax(axis=1)])
    assert_array_equal(flood.wet_members, np.packbits(is_wet.any(axis=2), axis=1))

    for at, footprint in enumerate(footprints):
        shape = footprint or shapely.Point(x[at], y[at])
        touched = np.flatnonzero(shapely.intersects(outlines, shape))
        found = [by_hand(cell, shape & outlines[cell]) for cell in touched]
        under = np.reshape([series for series, _ in found], (-1, 2, 4))
        assert flood.probe_is_wet[at] == (under > LIMIT).any()
        if flood.probe_is_wet[at]:
            assert flood.probe_depth_m[at] == np.nanmax(under)
            assert flood.probe_wet_members[at] == (under > LIMIT).any(axis=(0, 2)).sum()
            steps = [worst_by_hand(under[:, :, step]) for step in range(4)]
            times = flood.probe_floods_s[at], flood.probe_peaks_s[at], flood.probe_drains_s[at]
            assert_array_equal(times, times_by_hand(steps, times_s))
            share = sum(area for _, area in found) / shape.area if footprint else NAN
            assert_allclose(flood.probe_wet_share[at], share, atol=1e-4)
    assert flood.probe_is_wet.any()


def on_a_bed(depths, bed, heights, tmp_path):
    dem = raster(tmp_path / "dem.tif", [heights], transform=HALVES, crs=None)
    steps = steps_of(np.float32([depths]), beds=steps_of(np.float32([bed])).layers)
    return read_at(source_of(ROW, [steps], terrain=dem), np.arange(2.5, 30, 5), [5] * 6)


def test_a_dry_cell_stays_dry_over_a_pit_and_nodata_never_dries_a_wet_one(tmp_path):
    flood = on_a_bed([0, 1, 1], [10, 10, NAN], [5, 5, 20, NAN, 20, 20], tmp_path)
    assert flood.probe_depth_m.tolist() == [0, 0, 0, 1, 1, 1]
    assert (flood.wet.tolist(), flood.area_m2.tolist()) == ([1, 2], [50, 100])


def test_a_speck_of_a_footprint_on_high_ground_is_not_taken_for_a_gap_in_the_terrain(tmp_path):
    dem = raster(
        tmp_path / "dem.tif", [[10, 20]], transform=Affine(90, 0, -85, 0, -90, 50), crs=None
    )
    steps = steps_of(np.float32([[1, 0, 0]]), beds=steps_of(np.float32([[10] * 3])).layers)
    footprints = np.array([shapely.box(9.9999, 2, 15, 4)])
    flood = read_at(source_of(ROW, [steps], terrain=dem), [12], [3], footprints)
    assert (flood.wet.tolist(), flood.probe_depth_m.tolist()) == ([0], [0])


def test_a_terrain_on_another_datum_is_no_all_clear(tmp_path):
    with pytest.raises(InputError, match="vertical datum"):
        on_a_bed([1, 2, 0], [10] * 3, [30] * 6, tmp_path)
    with collect_notes() as notes:
        assert len(on_a_bed([0.2, 0, 0], [10] * 3, [10.25] * 6, tmp_path).wet) == 0
    assert "lies above the water in 1 of 1 wet cells" in " ".join(notes)
    with collect_notes() as notes:
        assert on_a_bed([1, 0, 0], [10] * 3, [-20] * 6, tmp_path).max_depth_m == 31
    assert "below the model's bed" in " ".join(notes)


def test_a_level_over_ground_that_is_partly_unknown_is_wet_or_unknown(tmp_path):
    dem = raster(tmp_path / "dem.tif", [[10, NAN, 20, NAN, 20, 20]], transform=HALVES, crs=None)
    steps = steps_of(np.float32([[12, 12, 12]]), holds_levels=True)
    flood = read_at(source_of(ROW, [steps], terrain=dem), np.arange(2.5, 30, 5), [5] * 6)
    assert_array_equal(flood.probe_depth_m, [2, NAN, 0, NAN, 0, 0])
    assert (flood.wet.tolist(), flood.unknown.tolist()) == ([0], [[1, 2]])


def test_a_terrain_in_degrees_lies_under_a_projected_level(tmp_path):
    level = raster(tmp_path / "level.tif", [[12]], transform=Affine(100, 0, 25e4, 0, -100, 25e5))
    lon, lat = Crs.parse("EPSG:3826").to_ground(np.array([250_025.0]), np.array([25e5]))
    degrees = Affine(0.01, 0, lon[0] - 0.01, 0, -0.02, lat[0] + 0.01)
    dem = raster(tmp_path / "dem.tif", [[11, 13]], transform=degrees, crs="EPSG:4326")
    flood = read(level, terrain=dem)
    assert_allclose([flood.depth_m[0], flood.area_m2[0]], [1, 2500], rtol=1e-3)


def test_depths_with_no_bed_say_that_the_terrain_is_not_used(tmp_path):
    (tmp_path / "cells.csv").write_text("x,y,area_m2,depth\n5,5,100,1")
    dem = raster(tmp_path / "dem.tif", [[50]], transform=HALVES, crs=None)
    assert "--terrain is not used" in notes_of(tmp_path / "cells.csv", crs="local", terrain=dem)


def test_memory_does_not_follow_the_size_of_the_terrain(tmp_path, monkeypatch):
    monkeypatch.setattr(result, "WINDOW_CELLS", 2**15)

    def peak_bytes(side):
        transform = Affine(30 / side, 0, 0, 0, -10 / side, 10)
        dem = raster(tmp_path / "dem.tif", np.ones((side, side)), transform=transform, crs=None)
        source = source_of(ROW, [steps_of(np.float32([[2] * 3]), holds_levels=True)], terrain=dem)
        tracemalloc.start()
        assert source.read().area_m2.sum() == pytest.approx(300)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(1500) < 1.5 * peak_bytes(300)
