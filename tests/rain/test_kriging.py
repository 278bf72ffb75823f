import json

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.integrate import quad

from floodmark.errors import InputError
from floodmark.rain.block import Block
from floodmark.rain.curves import curve_of
from floodmark.rain.kriging import BlockKriging, krige_points
from floodmark.rain.variogram import MODELS, Structure, Variogram

NAMES = ["power", "exponential", "gaussian-nugget", "spherical", "geometric", "mixed"]
EVERY = np.ones(12, bool)


@pytest.mark.parametrize("name", NAMES)
def test_weights_and_variances_match_a_25_m_grid(upper, name):
    expected = upper.expected["kriging"][name]
    kriging = BlockKriging(upper.variograms[name], upper.xy, [Block.of(upper.basin)])
    weights = kriging.weights(EVERY)
    assert_allclose(weights[0], [expected["weights"][i] for i in upper.ids], atol=2e-4)
    assert_allclose(kriging.variance(weights), expected["variance"], rtol=5e-4)
    thiessen = np.array([[upper.expected["thiessen_weights"][i] for i in upper.ids]])
    assert_allclose(kriging.variance(thiessen), expected["thiessen_variance"], rtol=5e-4)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("h", [1e-6, 0.09, 0.11, 0.9, 3.0, 40.0])
def test_closed_integrals_match_numerical_ones(model, h):
    curve = curve_of(model, 0.287)
    kink = [min(1 / h, 0.5)]
    ray = quad(lambda t: curve.value(t * h) * t, 0, 1, points=kink, epsabs=0)[0]
    pair = quad(lambda t: curve.value(t * h) * t * (1 - t), 0, 1, points=kink, epsabs=0)[0]
    assert_allclose(curve.over_ray(np.array([h])), ray, rtol=1e-7)
    assert_allclose(curve.over_pair(np.array([h])), pair, rtol=1e-7)


def test_means_between_two_basins_match_a_sum_over_points(upper):
    parts = shapely.box(0, 0, 4000, 2000) | shapely.box(6000, 0, 8000, 6000)
    other = shapely.box(3000, 1000, 9000, 9000)
    x, y = (axis.ravel() for axis in np.mgrid[100:9000:200, 100:9000:200].astype(float))
    a, b = (np.column_stack([x, y])[shapely.contains_xy(s, x, y)] for s in (parts, other))
    model = upper.variograms["mixed"]
    expected = model.between(a, b + 0.01).mean()
    assert_allclose(Block.of(parts).to_block(model, Block.of(other)), expected, rtol=1e-3)


def test_every_outage_equals_a_system_built_without_those_gauges(upper):
    blocks, model = [Block.of(upper.basin)], upper.variograms["geometric"]
    kriging = BlockKriging(model, upper.xy, blocks)
    rng = np.random.default_rng(1)
    for count in range(1, 13):
        reporting = rng.permutation(12) < count
        fresh = BlockKriging(model, upper.xy[reporting], blocks).weights(np.ones(count, bool))
        weights = kriging.weights(reporting)
        assert_allclose(weights[:, reporting], fresh, atol=1e-9)
        assert not weights[:, ~reporting].any()


def test_twin_gauges_share_the_weight_of_their_spot(upper):
    expected = upper.expected["kriging"]["spherical"]["weights"]["15"]
    xy = np.vstack([upper.xy, upper.xy[6]])
    kriging = BlockKriging(upper.variograms["spherical"], xy, [Block.of(upper.basin)])
    assert_allclose(kriging.weights(np.ones(13, bool))[0, [6, 12]], expected / 2, atol=2e-4)
    assert_allclose(kriging.weights(np.arange(13) != 6)[0, [6, 12]], [0, expected], atol=2e-4)


@pytest.mark.parametrize(
    "structure", [Structure("gaussian", 1, 500_000), Structure("spherical", 1, None, 9000, 90)]
)
def test_a_singular_model_still_gives_weights(upper, structure):
    kriging = BlockKriging(Variogram(0, (structure,)), upper.xy, [Block.of(upper.basin)])
    weights = kriging.weights(np.arange(12) != 3)
    assert_allclose(weights.sum(), 1)
    assert np.abs(weights).max() < 2


def test_published_variances_differ_by_the_quadratic_form(cases, read_case):
    published = json.loads((cases / "tsengwen/published-weights.json").read_text())
    model = Variogram.from_dict(published["variogram"], "the paper")
    gauges, checked = read_case("tsengwen", "gauges-1993.csv"), 0
    for sets in (published["reservoir"], published["plain"]):
        best = sets.pop("kriging")
        xy = gauges.xy[[gauges.ids.index(i) for i in best["weights"]]]
        for other in sets.values():
            d = np.array([other["weights"][i] - w for i, w in best["weights"].items()])
            excess = other["variance"] - best["variance"]
            assert_allclose(-d @ model.between(xy, xy) @ d, excess, atol=2e-4)
            checked += 1
    assert checked == 5


def test_the_azimuth_runs_clockwise_from_north():
    model = Variogram(0, (Structure("spherical", 1, 2000, 1000, azimuth_deg=30),))
    turn = np.radians([30, 120])
    assert_allclose(model.at(1000 * np.sin(turn), 1000 * np.cos(turn)), [0.6875, 1])


def test_a_kriged_field_passes_through_its_gauges(upper):
    values = np.arange(12.0)
    values[4] = np.nan
    field = krige_points(upper.variograms["mixed"], upper.xy, values, upper.xy)
    assert_allclose(np.delete(field, 4), np.delete(values, 4), atol=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_a_model_survives_json(upper, name):
    model = upper.variograms[name]
    assert Variogram.from_dict(json.loads(json.dumps(model.to_dict())), name) == model


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"model": "spherial"}, "Did you mean spherical"),
        ({"sill": -1}, "sill cannot be -1"),
        ({"sill": 0}, "zero everywhere"),
        ({"sill": float("nan")}, "sill cannot be nan"),
        ({"range_m": 0}, "range_m cannot be 0"),
        ({"range_m": "5km"}, "range_m cannot be '5km'"),
        ({"range_m": None}, "needs range_m"),
        ({"range": 5}, "Did you mean range_m"),
        ({"model": "power"}, "exponent cannot be missing"),
        ({"model": "power", "exponent": 2}, "below 2"),
    ],
)
def test_an_invalid_model_is_refused_with_its_cause(change, cause):
    content = {"structures": [{"model": "spherical", "sill": 1, "range_m": 5} | change]}
    with pytest.raises(InputError, match=f"v.json is not a valid variogram.*{cause}"):
        Variogram.from_dict(content, "v.json")
