import calendar
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_allclose

from floodmark.rain.network.seasons import monthly_totals, time_variogram
from floodmark.rain.readings import Readings

MONTHS = [(2001 + i // 12, i % 12 + 1) for i in range(48)]
TOTALS = np.random.default_rng(0).gamma(3, 60 - 50 * np.cos(np.pi * np.arange(48) / 6)).round(1)
ROWS = [(year, month, total) for (year, month), total in zip(MONTHS, TOTALS, strict=True)]


def by_hand(totals, lag):
    squares = [(a - b) ** 2 for a, b in zip(totals, totals[lag:], strict=False)]
    return np.nanmean(squares) / 2


def test_a_season_and_noise_give_the_variogram_of_theory():
    # A cos(πt/6) plus white noise has γ = σ² + (A² / 2) (1 − cos(πt/6)).
    noise = np.random.default_rng(1).normal(0, 30, 6000)
    model = time_variogram(300 + 100 * np.cos(np.pi * np.arange(6000) / 6 + 0.7) + noise).model
    assert model.level_mm2 == pytest.approx(900 + 5000, rel=0.02)
    assert model.amplitude_mm2 == pytest.approx(5000, rel=0.02)
    assert model.phase_rad == pytest.approx(np.pi, abs=0.01)


def test_a_three_month_moving_sum_rises_to_its_variance():
    noise = np.random.default_rng(2).normal(0, 10, 40_000)
    model = time_variogram(np.convolve(noise, np.ones(3), "valid")).model
    assert model.level_mm2 == pytest.approx(300, rel=0.03)
    assert model.amplitude_mm2 < 5
    assert_allclose(model.at(np.array([1, 2, 3])), [100, 200, 300], atol=40)


def test_gaps_drop_pairs_and_do_not_close_up():
    totals = TOTALS.copy()
    totals[[5, 6, 20]] = np.nan
    fit = time_variogram(totals)
    assert_allclose(fit.gamma_mm2, [by_hand(totals, lag) for lag in range(1, 25)])
    assert (fit.month_count, fit.pair_count[0]) == (45, 42)


def test_hours_make_local_months_and_a_gappy_month_is_unknown():
    zone = ZoneInfo("Asia/Taipei")
    at_s = int(datetime(2021, 1, 1, 1, tzinfo=zone).timestamp()) + 3600 * np.arange(90 * 24)
    at_s = np.delete(at_s, [*range(800, 824), *range(1500, 1700)])
    zeros, ones = np.zeros(len(at_s), int), np.ones(len(at_s), int)
    totals, scaled_up = monthly_totals(Readings(["a"], zeros, at_s, 3600 * ones, ones, zeros, zone))
    assert_allclose(totals[:, 0], [31 * 24, 28 * 24, np.nan])
    assert scaled_up == 1


def daily():
    days = (date(2001, 1, 1) + timedelta(n) for n in range(1461))
    rain = {date(y, m, 1): total for y, m, total in ROWS}
    return ["date,A", *(f"{day},{rain.get(day, 0)}" for day in days)]


def yearbook():
    years = [
        f"A,{2001 + i},{','.join(map(str, row))}" for i, row in enumerate(TOTALS.reshape(4, 12))
    ]
    return [f"station,year,{','.join(calendar.month_abbr[1:])}", *years]


LAYOUTS = {
    "iso": ["month,A", *(f"{y}-{m:02},{mm}" for y, m, mm in ROWS)],
    "units": ["month,A", ",mm", *(f"{y}/{m},{mm}" for y, m, mm in ROWS)],
    "long": ["gauge,year,month,rain_mm", *(f"A,{y},{m},{mm}" for y, m, mm in ROWS)],
    "minguo": ["年月,A", *(f"{y - 1911}年{m}月,{mm}" for y, m, mm in ROWS)],
    "first days": ["date,A", *(f"{y}-{m:02}-01,{mm}" for y, m, mm in ROWS)],
    "last days": ["date,A", *(f"{y}-{m}-{calendar.monthrange(y, m)[1]},{mm}" for y, m, mm in ROWS)],
    "daily": daily(),
    "yearbook": yearbook(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_variogram(cli, tmp_path, layout):
    (path := tmp_path / "rain.csv").write_text("\n".join(LAYOUTS[layout]), encoding="utf-8")
    (gauge,) = cli("network", "time-variogram", path, "--format", "json").json["gauges"]
    assert (gauge["gauge"], gauge["month_count"]) == ("A", 48)
    expected = [by_hand(TOTALS, lag) for lag in range(1, 25)]
    assert_allclose([lag["gamma_mm2"] for lag in gauge["lags"]], expected)


def test_a_loaded_record_is_drawn_by_name(cli, database, tmp_path):
    (path := tmp_path / "rain.csv").write_text("\n".join(daily()))
    assert cli("load", "rain", path, "--name", "years").status == 0
    result = cli("network", "time-variogram", "years", "--plot", tmp_path / "time.svg")
    assert "cos(πt/6" in result.out
    assert "A (48 months)" in (tmp_path / "time.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("lines", "flags", "words"),
    [
        (LAYOUTS["iso"][:20], (), "has 19 whole months"),
        ([*LAYOUTS["iso"], "2001-01,5"], (), "2 totals for A in 2001-01"),
        ([*LAYOUTS["iso"], "2001-13,5"], ("--strict",), "no month in row 50"),
        (LAYOUTS["iso"], ("--gauge", "B"), "--gauge names 'B'"),
        (LAYOUTS["iso"], ("--max-lag", 6), "15 months or more"),
        (["id,rain", "a,1", "b,2"], (), "0 whole months"),
    ],
)
def test_a_record_that_cannot_be_fitted_is_explained(cli, tmp_path, lines, flags, words):
    (path := tmp_path / "rain.csv").write_text("\n".join(lines))
    result = cli("network", "time-variogram", path, *flags)
    assert result.status == 2
    assert words in result.err
