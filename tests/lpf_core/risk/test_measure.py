import numpy as np
import polars as pl
import pytest
from scipy import special, stats

from lpf_core import InputError
from lpf_core.risk import risk_measure
from lpf_core.risk.measure import box_cox_lambda, resampled_risk
from lpf_core.risk.steps import distribution_fit_rows
from tests.datasets import M3_SETS, SETS, load, split
from tests.lpf_core.cubes import assessed, cube_of, last_value


def test_the_naive_method_on_m3_is_as_published():
    smapes = []
    for name in M3_SETS:
        train, test = split(load(name), SETS[name][1])
        rows = test.join(train.group_by("unique_id").agg(naive=pl.last("y")), on="unique_id")
        y, naive = pl.col("y"), pl.col("naive")
        smapes.extend(rows.group_by("unique_id").agg((200 * (y - naive).abs() / (y.abs() + naive.abs())).mean())[:, 1])
    risk = risk_measure(smapes)
    assert len(smapes) == 3003
    assert risk.value == pytest.approx(27.38, abs=0.005)
    assert risk.box_cox_lambda == pytest.approx(0.1096, abs=1e-4)
    assert np.percentile(smapes, [75, 90, 95, 99]) == pytest.approx([20.47, 38.18, 50.32, 75.45], abs=0.005)


@pytest.mark.parametrize("law", [stats.lognorm(1.1), stats.gamma(2), stats.invgamma(4), stats.uniform(3, 5)])
def test_it_is_the_textbook_recipe(law):
    errors = law.rvs(300, random_state=1)
    transformed, power = stats.boxcox(errors)
    mean, deviation = transformed.mean(), transformed.std(ddof=1)
    risk = risk_measure(errors)
    assert risk.box_cox_lambda == pytest.approx(power, abs=1e-4)
    assert risk.value == pytest.approx(special.inv_boxcox(mean + deviation, power), rel=1e-5)
    assert risk.ks_p_value == pytest.approx(stats.kstest(transformed, "norm", (mean, deviation)).pvalue, rel=1e-3)


def test_units_and_order_change_nothing():
    errors = np.random.default_rng(0).lognormal(size=50)
    assert risk_measure(errors[::-1]) == risk_measure(errors)
    assert risk_measure(errors * 1e12).value == pytest.approx(1e12 * risk_measure(errors).value)


@pytest.mark.parametrize("zeros", [0, 2_000, 12_000])
def test_zeros_are_a_mass_below_the_same_percentile(zeros):
    errors = np.concatenate([np.zeros(zeros), np.random.default_rng(0).lognormal(size=8_000)])
    assert risk_measure(errors).value == pytest.approx(np.quantile(errors, stats.norm.cdf(1)), rel=0.03)


@pytest.mark.parametrize(
    ("errors", "value"),
    [([4], 4), ([1, 2, 3], 3), ([5] * 20, 5), ([0] * 20, 0), ([0] * 19 + [9], 0), ([1, np.nan, 2, None, 3], 3)],
)
def test_too_few_or_equal_errors_are_not_transformed(errors, value):
    risk = risk_measure(errors)
    assert (risk.value, risk.box_cox_lambda) == (pytest.approx(value), 1)
    assert np.isnan(risk.ks_p_value)


def test_no_errors_have_no_measure():
    assert np.isnan(risk_measure([]).value)


@pytest.mark.parametrize(("errors", "words"), [([1, -2], "Error 1 is -2"), ([np.inf], "finite"), (["a"], "numbers")])
def test_what_is_no_size_is_refused(errors, words):
    with pytest.raises(InputError, match=words):
        risk_measure(errors)


@pytest.mark.parametrize("size", [200, 8_000])
def test_the_bootstrap_has_the_spread_of_fresh_samples(size):
    samples = np.random.default_rng(2).lognormal(size=(60, size))
    true_spread = np.std([risk_measure(errors).value for errors in samples])
    assert resampled_risk(samples[0], box_cox_lambda(samples[0])).std() == pytest.approx(true_spread, rel=0.25)


@pytest.mark.parametrize(
    ("name", "law", "parameters"),
    [
        ("normal", stats.norm(50, 5), {"location": 50, "scale": 5}),
        ("lognormal", stats.lognorm(1.2, scale=7), {"shape": 1.2, "scale": 7}),
        ("exponential", stats.expon(scale=3), {"scale": 3}),
        ("gamma", stats.gamma(3, scale=2), {"shape": 3, "scale": 2}),
    ],
)
def test_the_true_law_fits_best(name, law, parameters):
    (best,) = (row for row in distribution_fit_rows("m", law.rvs(4_000, random_state=3)) if row["best"])
    assert best["law"] == name
    assert {key: best[key] for key in parameters} == pytest.approx(parameters, rel=0.06)
    assert best["ks_statistic"] < 0.02


def test_a_series_risk_is_the_measure_of_its_smape_at_each_origin():
    values = np.random.default_rng(0).lognormal(3, 0.3, (4, 40))
    cube, inputs = cube_of(values, {"auto": last_value}, horizon=2, origins=20)
    rows = assessed(cube, inputs, ["risk_by_series"])["risk_by_series"].filter(method="auto")
    for y, row in zip(values, rows.iter_rows(named=True), strict=True):
        smape = [np.mean(200 * abs(y[t : t + 2] - y[t - 1]) / (y[t : t + 2] + y[t - 1])) for t in range(20, 40)]
        transformed, power = stats.boxcox(smape)
        expected = special.inv_boxcox(transformed.mean() + transformed.std(ddof=1), power)
        assert (row["origins"], row["mean_smape"]) == (20, pytest.approx(np.mean(smape)))
        assert (row["risk_measure"], row["box_cox_lambda"]) == pytest.approx((expected, power), abs=1e-3)
