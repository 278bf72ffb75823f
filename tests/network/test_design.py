from itertools import combinations

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from floodmark.rain.block import Block
from floodmark.rain.kriging import BlockKriging
from floodmark.rain.network.adding import add_gauges
from floodmark.rain.network.land import Land, open_land
from floodmark.rain.network.removing import loss_costs, remove_gauges
from floodmark.rain.network.sensitivity import turned
from floodmark.rain.network.system import Network
from floodmark.rain.variogram import Structure, Variogram

SIX = ["power", "exponential", "gaussian-nugget", "spherical", "geometric", "mixed"]
SQUARE = shapely.box(0, 0, 50_000, 50_000)
TAIPEI = Variogram(0, (Structure("spherical", 78, 16_000),))


def kriging_of(variogram, xy, *basins):
    return BlockKriging(variogram, np.array(xy, float), [Block.of(basin) for basin in basins])


def network_of(*arguments):
    return Network.of(kriging_of(*arguments))


@pytest.mark.parametrize("name", SIX)
def test_first_site_beats_the_grid_and_every_variance_is_a_fresh_solve(upper, solve, name):
    model, grid = upper.variograms[name], upper.expected[name]["best_added_on_500m_grid"]
    network, land = network_of(model, upper.xy, upper.basin), Land(upper.basin)
    plain, refined = (add_gauges(network, land, 4, refine=flag) for flag in (False, True))
    # The case's own figure comes from a sum over points, so the grid's site is solved again here.
    of_grid = solve(model, np.vstack([upper.xy, [grid["x"], grid["y"]]]), upper.basin)
    assert of_grid == pytest.approx(grid["variance"], rel=5e-4)
    assert plain.variances[1, 0] <= of_grid
    assert refined.variances[-1, 0] < plain.variances[-1, 0]
    for added in (plain, refined):
        assert shapely.contains_xy(upper.basin, *added.xy.T).all()
        fresh = [solve(model, np.vstack([upper.xy, added.xy[:n]]), upper.basin) for n in range(5)]
        assert_allclose(added.variances[:, 0], fresh, rtol=1e-7)


@pytest.mark.parametrize("name", SIX)
def test_removal_follows_brute_force_down_to_one_gauge(upper, solve, name):
    model, expected = upper.variograms[name], upper.expected[name]
    removed = remove_gauges(kriging_of(model, upper.xy, upper.basin), 11, np.zeros(12, bool))
    assert upper.ids[removed.gauges[0]] == expected["first_removed"]
    assert removed.variances[1, 0] == pytest.approx(expected["variance_after_removal"], rel=5e-4)
    left = list(range(12))
    for gauge, variance in zip(removed.gauges, removed.variances[1:, 0], strict=True):
        without = {
            i: solve(model, upper.xy[[j for j in left if j != i]], upper.basin) for i in left
        }
        assert variance == pytest.approx(without[gauge], rel=1e-7)
        assert without[gauge] == pytest.approx(min(without.values()), rel=1e-7)
        left.remove(gauge)


@pytest.mark.parametrize("seed", range(8))
def test_each_site_beats_a_dense_sample_of_random_land(upper, seed):
    rng = np.random.default_rng(seed)
    model, xy = upper.variograms[SIX[seed % 6]], rng.uniform(0, 50_000, (rng.integers(1, 40), 2))
    road = shapely.LineString(rng.uniform(0, 50_000, (5, 2))).buffer(50)
    plots = shapely.multipoints(rng.uniform(0, 50_000, (9, 2))).buffer(400)
    shape = road | plots if seed % 2 else SQUARE - plots
    sample = rng.uniform(0, 50_000, (200_000 if seed % 2 else 5000, 2))
    network, land = network_of(model, xy, SQUARE), Land(shape)
    sample = sample[land.holds(sample)]
    added = add_gauges(network, land, 3, seed=seed)
    assert shapely.contains_xy(shape, *added.xy.T).all()
    for site, fall in zip(added.xy, -np.diff(added.variances[:, 0]), strict=True):
        assert fall >= network.reduction_at(sample).max() * (1 - 1e-5)
        network = network.with_sites(site[None])
    refined = add_gauges(network_of(model, xy, SQUARE), land, 3, seed=seed, refine=True)
    assert shapely.contains_xy(shape, *refined.xy.T).all()
    assert refined.variances[-1, 0] <= added.variances[-1, 0] * (1 + 1e-12)


def test_refining_finds_the_pair_that_one_at_a_time_misses(solve):
    strip, far = shapely.box(0, 0, 20_000, 1000), [[10_000, 200_000]]
    network, land = network_of(TAIPEI, far, strip), Land(strip)
    plain, refined = (add_gauges(network, land, 2, refine=flag) for flag in (False, True))
    assert plain.xy[0, 0] == pytest.approx(10_000, abs=20)
    pairs = combinations(range(1000, 20_000, 1000), 2)
    best = min(solve(TAIPEI, [*far, [a, 500], [b, 500]], strip) for a, b in pairs)
    assert refined.variances[-1, 0] <= best < 0.8 * plain.variances[-1, 0]
    assert refined.xy[:, 0].sum() == pytest.approx(20_000, abs=50)


def test_a_seed_repeats_and_a_longer_design_starts_as_the_shorter(upper):
    network, land = network_of(TAIPEI, upper.xy, upper.basin), Land(upper.basin)
    three, five, other = (add_gauges(network, land, n, seed=s) for n, s in [(3, 7), (5, 7), (3, 8)])
    assert_array_equal(three.xy, five.xy[:3])
    assert_allclose(other.xy, three.xy, atol=20)


@pytest.mark.parametrize("refine", [False, True])
def test_a_target_takes_just_enough_gauges(upper, refine):
    network, land = network_of(TAIPEI, upper.xy, upper.basin), Land(upper.basin)
    enough = add_gauges(network, land, 99, target_variance=0.53, refine=refine)
    fewer = add_gauges(network, land, len(enough.xy) - 1, refine=refine)
    assert enough.variances[-1, 0] <= 0.53 < fewer.variances[-1, 0]
    assert len(enough.xy) == (10 if refine else 11)


def test_basins_count_by_area(solve):
    large, small = shapely.box(0, 0, 30_000, 30_000), shapely.box(60_000, 0, 66_000, 6000)
    xy = np.array([[5000.0, 5000], [25_000, 9000], [45_000, 20_000], [14_000, 26_000]])
    kriging = kriging_of(TAIPEI, xy, large, small)
    network = Network.of(kriging)
    now = solve(TAIPEI, xy, large, small)
    trials = np.array([[15_000.0, 15_000], [63_000, 3000], [40_000, 0]])
    falls = [now - solve(TAIPEI, np.vstack([xy, trial]), large, small) for trial in trials]
    assert_allclose(network.reduction_at(trials), falls, rtol=1e-7)
    rises = [solve(TAIPEI, np.delete(xy, i, axis=0), large, small) - now for i in range(4)]
    assert_allclose(loss_costs(kriging), rises, rtol=1e-7)


def test_slopes_are_the_gradient_of_a_fresh_solve(upper, solve):
    model, new = upper.variograms["mixed"], np.array([[62_000.0, 45_000], [77_000, 64_000]])
    slopes = network_of(model, upper.xy, upper.basin).with_sites(new).slopes(2, 1.0)
    for slope, nudge in zip(slopes.ravel(), np.eye(4).reshape(4, 2, 2), strict=True):
        up, down = (
            solve(model, np.vstack([upper.xy, new + d]), upper.basin) for d in (nudge, -nudge)
        )
        assert slope == pytest.approx((up - down) / 2, rel=1e-4)


def test_a_twin_costs_nothing_to_lose_until_it_is_alone(upper, solve):
    xy = np.vstack([upper.xy, upper.xy[6]])
    kriging = kriging_of(TAIPEI, xy, upper.basin)
    assert loss_costs(kriging)[[6, 12]].tolist() == [0, 0]
    removed = remove_gauges(kriging, 3, np.zeros(13, bool))
    assert removed.gauges[0] == 12
    assert 6 not in removed.gauges
    left = np.delete(xy, removed.gauges, axis=0)
    assert removed.variances[-1, 0] == pytest.approx(solve(TAIPEI, left, upper.basin), rel=1e-7)


def test_gauges_in_line_with_a_zonal_model_are_spared_first(upper, solve):
    zonal = Variogram(0, (Structure("spherical", 1, None, 12_000, 90),))
    removed = remove_gauges(kriging_of(zonal, upper.xy, upper.basin), 6, np.zeros(12, bool))
    assert (upper.xy[removed.gauges[:3], 1] == 70_000).all()
    assert_allclose(removed.variances[:4], removed.variances[0, 0], rtol=1e-6)
    left = np.delete(upper.xy, removed.gauges, axis=0)
    assert removed.variances[-1, 0] == pytest.approx(solve(zonal, left, upper.basin), rel=1e-6)


def test_a_pure_nugget_gives_the_variance_of_a_mean(upper):
    network = network_of(Variogram(6, ()), upper.xy, upper.basin)
    added = add_gauges(network, Land(upper.basin), 3, refine=True)
    assert_allclose(added.variances[:, 0], 6 / np.arange(12, 16))


def test_a_model_too_smooth_to_compute_with_stops_early(upper):
    network = network_of(Variogram(0, (Structure("gaussian", 1, 30_000),)), upper.xy, upper.basin)
    added = add_gauges(network, Land(upper.basin), 50, refine=True)
    assert 0 < len(added.xy) < 15
    assert (np.diff(added.variances[:, 0]) <= 0).all()
    assert added.variances.min() >= 0


def test_a_hole_is_closed_unless_another_basin_fills_it():
    lake, town = shapely.box(1, 1, 2, 2), shapely.box(5, 5, 7, 7)
    basins = np.array([shapely.box(0, 0, 10, 10) - lake - town, town])
    land = open_land(basins, np.array([shapely.box(-1, 0, 10, 10)]))
    assert land.equals(shapely.box(-1, 0, 10, 10) - lake)


def test_turning_gives_the_papers_models_and_keeps_a_zonal_part_zonal(upper):
    assert turned(TAIPEI, 60, 10 / 16) == upper.variograms["geometric"]
    geometric, zonal = turned(upper.variograms["mixed"], 135, 0.5).structures
    assert geometric == Structure("spherical", 50, 16_000, 8000, 135)
    assert zonal == Structure("spherical", 28, None, 12_000, 135)
