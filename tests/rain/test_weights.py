import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from floodmark.errors import InputError
from floodmark.rain.areal import basin_rain
from floodmark.rain.height_balance import Terrain
from floodmark.rain.outages import all_patterns
from floodmark.rain.two_axis import axes_of
from floodmark.rain.variogram import Structure, Variogram
from floodmark.rain.weights import Catchment

WEIGHTED = ["thiessen", "kriging", "two-axis", "height-balance", "mean"]
METHODS = [*WEIGHTED, "isohyetal"]
MODEL = Variogram(0, (Structure("spherical", 1, 16000),))
STRIP = shapely.box(0, 0, 1000, 200)


def hills(xy):
    return 500 + 300 * np.sin(xy[:, 0] / 4000) * np.cos(xy[:, 1] / 7000)


def catchment(xy, basin, ground=hills, variogram=MODEL, spacing_m=200):
    xy = np.array(xy, float)
    return Catchment(xy, np.array([basin]), variogram, Terrain(ground, spacing_m), ground(xy))


def weights(place, method):
    return place.weigher(method).weights(np.ones(len(place.gauge_xy), bool))[0]


def test_thiessen_weights_of_a_concave_basin_with_a_hole(upper):
    actual = weights(catchment(upper.xy, upper.basin), "thiessen")
    assert_allclose(actual, [upper.expected["thiessen_weights"][i] for i in upper.ids], atol=1e-8)


def test_thiessen_weights_of_cocircular_gauges(read_case):
    case = read_case("cocircular")
    actual = weights(catchment(case.xy, case.basin), "thiessen")
    assert_allclose(actual, [0.262339, 0.299521, 0.242947, 0.195193], atol=1e-6)


def test_thiessen_weights_of_every_outage_match_counting_the_nearest_gauge(upper):
    xy = upper.xy[2:8]
    points = np.mgrid[50050:85000:100, 40030:73000:100].reshape(2, -1).T
    points = points[shapely.contains_xy(upper.basin, *points.T)]
    distance = np.linalg.norm(points[:, None] - xy, axis=2)
    thiessen = catchment(xy, upper.basin).weigher("thiessen")
    for reporting in all_patterns(6):
        nearest = np.where(reporting, distance, np.inf).argmin(axis=1)
        actual = thiessen.weights(reporting)[0]
        assert_allclose(actual, np.bincount(nearest, minlength=6) / len(points), atol=2e-3)
        assert abs(actual.sum() - 1) < 1e-12


def test_a_table_of_outages_too_large_to_be_meant_is_refused():
    with pytest.raises(InputError, match=r"2\^40 - 1 rows"):
        all_patterns(40)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "xy",
    [
        [(100, 100)],
        [(100, 100), (100, 100)],
        [(100, 100), (900, 150), (100, 100), (500, -3000)],
        [(0, 0), (100, 100), (200, 200), (700, 700)],
        [(x, y) for x in (0, 300, 600) for y in (0, 100, 200)],
    ],
    ids=["one", "one spot", "twins and one outside", "collinear", "lattice"],
)
def test_ten_mm_everywhere_is_ten_mm_whichever_gauge_is_missing(method, xy):
    rain = np.full((len(xy) + 1, len(xy)), 10.0)
    np.fill_diagonal(rain, np.nan)
    parts = STRIP | shapely.box(0, 900, 50, 1000)
    result = basin_rain(rain, catchment(xy, parts), method)
    assert_allclose(result.rain_mm[:, 0], np.where(np.isnan(rain).all(axis=1), np.nan, 10))


@pytest.mark.parametrize("method", WEIGHTED[:-1])
def test_twins_split_the_weight_that_one_gauge_would_have(upper, method):
    single = weights(catchment(upper.xy, upper.basin), method)
    twins = weights(catchment([*upper.xy, upper.xy[6]], upper.basin), method)
    assert_allclose(twins[[6, 12]], single[6] / 2)


def test_kriging_has_the_least_variance(upper):
    place = catchment(upper.xy, upper.basin, variogram=upper.variograms["geometric"])
    variance = {method: place.variance(weights(place, method)[None])[0] for method in WEIGHTED}
    assert min(variance, key=variance.get) == "kriging"


def test_two_axis_weights_of_a_rhombus_worked_by_hand():
    rhombus = shapely.Polygon([(-4, 0), (0, -2), (4, 0), (0, 2)])
    major, minor = axes_of(rhombus)
    assert_allclose(np.abs(major), [[4, 0], [4, 0]], atol=1e-12)
    assert_allclose(np.abs(minor), [[0, 2], [0, 2]], atol=1e-12)
    # Both gauges look to (-4, 0) and (0, -2).
    angles = np.array([np.arctan2(3, 1) - np.arctan2(1, 5), np.arctan2(4, 4) - np.arctan2(2, 8)])
    actual = weights(catchment([(1, 1), (4, 2)], rhombus), "two-axis")
    assert_allclose(actual, angles / angles.sum())


@pytest.mark.parametrize(
    ("profile", "border"),
    [
        (lambda x: x**2 / 1000, 0.5**0.5),
        (lambda x: 0 * x, 0.5),
        (lambda x: np.interp(x, [0, 200, 600, 1000], [0, 100, 0, 100]), 0.4),
        (lambda x: np.where(x % 1000 == 0, x, np.nan), 0.5),
    ],
    ids=["steepening", "level", "three crossings", "no data"],
)
def test_the_height_balance_border_lies_at_the_mean_height(profile, border):
    place = catchment([(0, 100), (1000, 100)], STRIP, lambda xy: profile(xy[:, 0]), spacing_m=5)
    assert_allclose(weights(place, "height-balance"), [border, 1 - border], atol=1e-4)


def test_height_balance_joins_the_edges_to_the_incentre():
    corners = [(0, 0), (400, 0), (0, 300)]  # The incentre is (100, 100).
    place = catchment(corners, shapely.Polygon(corners), lambda xy: xy[:, 0] + xy[:, 1])
    assert_allclose(weights(place, "height-balance"), np.array([350, 450, 400]) / 1200)


def test_height_balance_polygons_tile_for_random_networks(upper):
    rng = np.random.default_rng(3)
    for count in (3, 4, 7, 25):
        place = catchment(rng.uniform(45000, 80000, (count, 2)), upper.basin)
        pieces, _ = place.weigher("height-balance").pieces(np.arange(count))
        assert_allclose(shapely.area(shapely.intersection(pieces, upper.basin)).sum(), 4.6e8)


def test_isohyets_of_a_tilted_plane_give_the_rain_at_the_centroid(upper):
    xy = np.mgrid[40000:95001:5000, 30000:85001:5000].reshape(2, -1).T
    result = basin_rain(
        xy[None, :, 0] / 1000, catchment(xy, upper.basin, variogram=None), "isohyetal"
    )
    assert_allclose(result.rain_mm, upper.basin.centroid.x / 1000, rtol=1e-3)
    assert np.isnan(result.variance_mm2).all()


def test_zero_keeps_its_weight_and_a_silent_gauge_loses_it():
    rain = np.array([[0, 10], [np.nan, 10], [np.nan, np.nan]])
    result = basin_rain(rain, catchment([(100, 100), (500, 100)], STRIP), "thiessen")
    assert_allclose(result.rain_mm[:, 0], [7, 10, np.nan])
    assert_allclose(result.coverage[:, 0], [1, 0.7, 0])
    assert result.gauge_count.tolist() == [2, 1, 0]


def test_a_scaled_variance_follows_the_hour_and_one_in_mm2_does_not(upper):
    rain = np.zeros((4, 12))
    rain[0, :2], rain[1], rain[2, 0] = (2, 8), 0.1, 5  # The first hour's s² is 9.
    model = upper.variograms["power"]
    scaled = basin_rain(rain, catchment(upper.xy, upper.basin, variogram=model), "kriging")
    assert_allclose(scaled.variance_mm2[:, 0], [9 * 0.064437, 0, np.nan, 0], rtol=1e-4)
    plain = Variogram(0, model.structures, scaled=False)
    unscaled = basin_rain(rain, catchment(upper.xy, upper.basin, variogram=plain), "kriging")
    assert_allclose(unscaled.variance_mm2, 0.064437, rtol=1e-4)


def test_rain_made_negative_by_a_screened_gauge_is_floored_and_flagged():
    smooth = Variogram(0, (Structure("gaussian", 1, 9000),))
    place = catchment([(2000, 100), (3000, 100)], STRIP, variogram=smooth)
    result = basin_rain(np.array([[0, 20.0], [20, 20]]), place, "kriging")
    assert result.rain_mm[:, 0].tolist() == [0, 20]
    assert result.floored[:, 0].tolist() == [True, False]
