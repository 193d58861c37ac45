"""Quantiles and the mean against demand whose distribution is known."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import lpf_core
from lpf_core.intervals.blend import learn_weights
from lpf_core.models.base import DECILES
from tests.datasets import frame_of
from tests.lpf_core.cubes import assessed, cube_of

LEVELS = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
COUNTS = {
    "poisson 0.12": stats.poisson(0.12),
    "poisson 0.5": stats.poisson(0.5),
    "poisson 3": stats.poisson(3),
    "poisson 30": stats.poisson(30),
    "negative binomial 1": stats.nbinom(0.5, 1 / 3),
    "negative binomial 12": stats.nbinom(3, 0.2),
}


def forecast_of(demand, series=80, **settings):
    values = demand.rvs((series, 120), random_state=0)
    frame = frame_of({f"s{index:03}": y for index, y in enumerate(values)})
    settings = {"models": ["ses", "lp_ar", "historical_average"], "quantiles": LEVELS} | settings
    return lpf_core.forecast(frame, horizon=3, season_length=1, origins=40, **settings)


def by_level(result):
    return result.quantiles["value"].to_numpy().reshape(-1, len(LEVELS))


@pytest.mark.parametrize("name", COUNTS)
def test_the_quantiles_of_counts_are_whole_and_near_the_true_ones(name):
    demand = COUNTS[name]
    result = forecast_of(demand)
    found, true = by_level(result), demand.ppf(LEVELS)
    assert (found == np.rint(found)).all()
    assert (np.abs(np.median(found, axis=0) - true) <= np.maximum(1, 0.07 * true)).all()
    outcomes, levels = demand.rvs((400, 1, 1), random_state=1), np.array(LEVELS)
    ours, best = ((outcomes - each) * (levels - (outcomes < each)) for each in (found, true))
    assert ours.mean() < 1.04 * best.mean()
    assert result.forecasts["mean"].mean() == pytest.approx(demand.mean(), rel=0.06)


@pytest.mark.parametrize("sigma", [0.3, 0.8])
def test_the_quantiles_and_mean_of_lognormal_demand(sigma):
    demand = stats.lognorm(sigma, scale=50)
    result = forecast_of(demand, outliers="keep")
    np.testing.assert_allclose(by_level(result).mean(axis=0), demand.ppf(LEVELS), atol=0.1 * demand.std())
    assert result.forecasts["mean"].mean() == pytest.approx(demand.mean(), rel=0.03)


def test_a_part_that_sells_in_one_month_of_ten_has_zero_quantiles_and_intervals_that_hold_its_forecast():
    result = forecast_of(stats.bernoulli(0.1), models=["historical_average"])
    assert (by_level(result)[:, :5] == 0).all()
    assert result.forecasts.select(pl.col("forecast").is_between("lo_80", "hi_80").all()).item()


def test_the_mean_makes_up_for_a_model_that_forecasts_nothing():
    result = forecast_of(stats.poisson(0.3), models=["lp_ar"])
    assert result.forecasts["forecast"].mean() < 0.1
    assert result.forecasts["mean"].mean() == pytest.approx(0.3, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_quantiles_never_cross_and_agree_with_intervals_and_safety_stock(seed):
    random, levels = np.random.default_rng(seed), sorted({*np.linspace(0.001, 0.999, 60).round(4), 0.025, 0.9})
    makers = [lambda n: random.poisson(0.4, n), lambda n: random.lognormal(2, 1, n), lambda n: random.normal(size=n)]
    frame = frame_of({f"s{index:02}": makers[index % 3](random.integers(1, 60)) for index in range(30)})
    result = lpf_core.forecast(frame, horizon=4, season_length=4, models=["theta"], quantiles=levels, service_level=0.9)
    values, forecasts = result.quantiles["value"].to_numpy().reshape(-1, len(levels)), result.forecasts
    assert (np.diff(values) >= 0).all()
    np.testing.assert_allclose(forecasts["hi_80"], np.maximum(values[:, levels.index(0.9)], forecasts["forecast"]))
    np.testing.assert_allclose(forecasts["lo_95"], np.minimum(values[:, levels.index(0.025)], forecasts["forecast"]))
    np.testing.assert_allclose(result.safety_stock["order_up_to"], forecasts.filter(step=1)["hi_80"])


def test_the_width_follows_the_day_of_the_week():
    spreads = np.tile([1, 1, 1, 1, 1, 5, 5], 30)
    values = 100 + spreads * np.random.default_rng(0).normal(size=(60, len(spreads)))
    cube, inputs = cube_of(values, {"auto": lambda seen: 100.0}, horizon=7, origins=56, season_length=7)
    forecasts = assessed(cube, inputs, ["forecasts"])["forecasts"]
    widths = (forecasts["hi_80"] - forecasts["lo_80"]).to_numpy().reshape(-1, 7).mean(axis=0)
    assert widths[5:].min() > 2 * widths[1:5].max()


def test_the_quantile_loss_is_near_that_of_the_true_deciles():
    values = 100 + np.random.default_rng(1).normal(size=(100, 120))
    cube, inputs = cube_of(values, {"auto": lambda seen: 100.0}, horizon=2, origins=40)
    tables = assessed(cube, inputs, ["accuracy", "method_scores"])
    least = 2 * stats.norm.pdf(stats.norm.ppf(DECILES)).mean() / (2 / np.sqrt(np.pi))
    assert least < tables["method_scores"].filter(method="auto")["quantile_loss"].item() < 1.05 * least
    assert tables["accuracy"].filter(method="naive2")["quantile_loss"].is_null().all()


def test_the_weight_of_the_program_is_the_best_of_a_grid():
    random, levels = np.random.default_rng(2), np.array(DECILES)
    actuals, own = random.normal(size=500), stats.norm.ppf(levels) + random.normal(size=(500, 1))
    other = stats.norm.ppf(levels) + 0.7 * random.normal(size=(500, 1))
    grid = np.linspace(0, 1, 1001)
    errors = actuals[:, None] - own - grid[:, None, None] * (other - own)
    best = grid[(errors * (levels - (errors < 0)))[..., 3:6].sum(axis=(1, 2)).argmin()]
    weights = learn_weights(actuals, own, other, evidence=1e12, prior=0.0)
    assert weights[len(weights) // 2] == pytest.approx(best, abs=0.002)


@pytest.mark.parametrize("levels", [[0], [1], [90], ["half"]])
def test_a_level_outside_zero_and_one_is_refused(levels):
    with pytest.raises(lpf_core.InputError, match="quantiles"):
        lpf_core.forecast(frame_of({"a": [1, 2, 3]}), quantiles=levels)
