from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from floodmark.rain.autofit import CannotFitError, fit_variogram
from floodmark.rain.empirical import Bins, Pairs
from floodmark.rain.fitting import Form, fit_form
from floodmark.rain.validation import held_out, leave_one_out
from floodmark.rain.variogram import Structure, Variogram


def synthetic_record(model, gauge_count, hour_count, seed):
    """Gaussian fields with a known variogram, each hour on a scale of its own."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 100_000, (gauge_count, 2))
    sill = model.nugget + sum(part.sill for part in model.structures)
    root = np.linalg.cholesky(sill - model.between(xy, xy))
    fields = rng.standard_normal((hour_count, gauge_count)) @ root.T
    return xy, (10 + fields) * rng.uniform(0.2, 5, (hour_count, 1))


def test_the_climatological_variogram_matches_a_loop_over_pairs(upper):
    rain = np.random.default_rng(0).choice([0, 0, np.nan, 1, 2.5, 7, 30], (20, 12))
    rain[0], rain[1] = 0, 4
    halves = {}
    for hour in rain[2:]:
        wet = np.flatnonzero(hour > 0)
        for i, j in combinations(wet if hour[wet].std() > 0 else [], 2):
            ring = np.ceil(np.linalg.norm(upper.xy[i] - upper.xy[j]) / 7000)
            halves.setdefault(ring, []).append((hour[i] - hour[j]) ** 2 / hour[wet].var() / 2)
    bins = Pairs.of(upper.xy, rain, scaled=True).binned(width_m=7000)
    assert_allclose(bins.gamma, [np.mean(halves[ring]) for ring in sorted(halves)])
    assert bins.pair_count.tolist() == [len(halves[ring]) for ring in sorted(halves)]


def test_directional_bins_run_clockwise_from_north():
    xy = np.array([[0, 0], [0, 1000], [1000, 1000.0]])
    bins = Pairs.of(xy, np.array([[0, 2, 6.0]]), scaled=False).binned(directions=4)
    assert dict(zip(bins.direction_deg, bins.gamma, strict=True)) == {0: 2, 45: 18, 90: 8}


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("power", Form(("power",))),
        ("exponential", Form(("exponential",))),
        ("gaussian-nugget", Form(("gaussian",))),
        ("geometric", Form(("spherical",), "geometric")),
        ("mixed", Form(("spherical",), "mixed")),
        ("zonal", Form(("spherical",), "zonal")),
        ("nested", Form(("gaussian", "spherical"))),
    ],
)
def test_a_fit_recovers_the_model_that_made_its_bins(upper, name, form):
    first = Structure("spherical", 2, 20000)
    model = {
        "zonal": Variogram(0.1, (first, Structure("spherical", 1, None, 8000, 30))),
        "nested": Variogram(0.1, (first, Structure("gaussian", 1, 4000))),
        **upper.variograms,
    }[name]
    distance, azimuth = np.mgrid[1000:30000:2000, 0:180:30].reshape(2, -1).astype(float)
    offsets = distance * np.sin(np.radians(azimuth)), distance * np.cos(np.radians(azimuth))
    bins = Bins(distance, model.at(*offsets), np.full(90, 50), azimuth, azimuth, 2000)
    assert_allclose(fit_form(form, bins, scaled=True).at(*offsets), bins.gamma, rtol=5e-3)


def test_an_automatic_fit_finds_the_direction_of_a_synthetic_record():
    truth = Variogram(0.05, (Structure("spherical", 1, 45000, 15000, azimuth_deg=60),))
    best = fit_variogram(*synthetic_record(truth, 80, 100, seed=1)).best
    (part,) = best.variogram.structures
    assert best.variogram.scaled
    assert part.azimuth_deg == pytest.approx(60, abs=8)
    assert part.minor_range_m / part.range_m == pytest.approx(1 / 3, abs=0.12)
    assert best.errors.scores().mean_squared_standardised_error == pytest.approx(1, abs=0.2)


def test_an_automatic_fit_keeps_an_isotropic_record_isotropic():
    truth = Variogram(0.05, (Structure("exponential", 1, 15000),))
    fitted = fit_variogram(*synthetic_record(truth, 80, 100, seed=1)).best.variogram
    assert all(part.minor_range_m in (None, part.range_m) for part in fitted.structures)


def test_closed_form_validation_equals_leaving_each_gauge_out(upper):
    model = Variogram(5, upper.variograms["mixed"].structures, scaled=False)
    rain = np.random.default_rng(2).gamma(2, 5, (3, 12))
    rain[1, 4] = np.nan
    closed = leave_one_out(model, upper.xy, rain)
    for i in range(12):
        rest = np.arange(12) != i
        direct = held_out(model, upper.xy[rest], rain[:, rest], upper.xy[~rest], rain[:, ~rest])
        assert_allclose(closed.error_mm[:, i], direct.error_mm[:, 0], atol=1e-7)
        assert_allclose(closed.variance_mm2[0, i], direct.variance_mm2[0, 0])


@pytest.mark.parametrize(
    "rain",
    [np.zeros((5, 12)), np.eye(12) * 4, np.full((5, 12), np.nan), np.full((1, 12), 3.0)],
    ids=["dry", "dry but one", "silent", "level field"],
)
def test_a_record_with_no_spread_is_refused(upper, rain):
    with pytest.raises(CannotFitError, match="No variogram can be fitted"):
        fit_variogram(upper.xy, rain)


def test_two_gauges_are_too_few(upper):
    with pytest.raises(CannotFitError, match="2 gauges"):
        fit_variogram(upper.xy[:2], np.array([[1.0, 2], [5, 3]]))


@pytest.fixture(scope="module")
def sic97(data):
    """Fit the 100 given gauges, and score the 367 others, in tenths of a mm."""
    given, hidden = (
        np.loadtxt(data / f"rain/sic97_{part}.csv", delimiter=",", skiprows=1)
        for part in ("observed", "validation")
    )

    def fit_and_score(**choices):
        known = given[:, 1:3], given[None, :, 4]
        model = fit_variogram(*known, **choices).best.variogram
        return model, held_out(model, *known, hidden[:, 1:3], hidden[None, :, 4]).scores().rmse_mm

    return fit_and_score


def test_a_spherical_fit_to_sic97_is_that_of_gstat(sic97):
    model, rmse = sic97(models=("spherical",), anisotropy="none")
    (part,) = model.structures
    assert (model.nugget, model.scaled) == (0, False)
    assert_allclose([part.sill, part.range_m], [15292, 82946], rtol=1e-3)
    assert rmse == pytest.approx(55.08, abs=0.005)


def test_the_automatic_fit_to_sic97_comes_within_four_percent_of_gstat(sic97):
    assert sic97()[1] < 55.08 * 1.04
