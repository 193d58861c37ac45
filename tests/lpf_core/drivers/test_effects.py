"""Effects against panels in which they are known."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import optimize

import lpf_core
from lpf_core.drivers.bounded import within_bounds
from lpf_core.drivers.regression import Regression, _local_sums
from tests.lpf_core.drivers.shop import ELASTICITY, UPLIFT, effect, forecast, held_out, weekly

KNOWN = ["price", "promo"]


@pytest.fixture(scope="module")
def result():
    return forecast(weekly(), drivers=KNOWN, lead_time=1)


@pytest.mark.parametrize(("level", "series", "seed"), [(60, 30, 1), (2, 120, 2), (500, 1, 3)])
def test_elasticity_and_uplift_are_recovered(level, series, seed):
    found = forecast(weekly(series, 110 if series > 1 else 400, level, seed=seed), drivers=KNOWN)
    assert effect(found, "price").mean() == pytest.approx(ELASTICITY, rel=0.1)
    assert effect(found, "promo").mean() == pytest.approx(UPLIFT, rel=0.1)


def test_the_dip_after_a_promotion_is_found_only_where_it_is(result):
    assert effect(forecast(weekly(dip=0.25), drivers=KNOWN), "after promo").mean() == pytest.approx(-0.25, rel=0.1)
    assert effect(result, "after promo").abs().mean() < 0.02


def test_three_drivers_of_noise_cost_under_half_a_percent():
    def error(drivers, seed):
        rows = weekly(seed=seed)
        both = forecast(rows, 12, drivers=drivers, origins=4).forecasts.join(rows, on=["unique_id", "ds"])
        return (both["forecast"] - both["y"]).abs().mean()

    ratios = [error([*KNOWN, "noise", "coin", "weather"], seed) / error(KNOWN, seed) for seed in range(4)]
    assert np.mean(ratios) < 1.005


def test_an_item_never_promoted_borrows_from_its_group():
    rows = weekly(40, seed=4).with_columns(brand=pl.col("unique_id").str.tail(1).cast(pl.Int64) % 2)
    strong, new = pl.col("brand") == 1, pl.col("unique_id").is_in(["s00", "s01"])
    rows = rows.with_columns(
        y=pl.col("y") * pl.when("promo").then(pl.when(new).then(1 / 1.6).when(strong).then(2).otherwise(1)).otherwise(1)
    )
    rows = rows.with_columns(promo=pl.col("promo") & ~new, unique_id=pl.format("{}/{}", "unique_id", "brand"))
    borrowed = forecast(rows, drivers=KNOWN).effects.filter(driver="promo").head(3)
    assert borrowed["effect"].head(2).to_list() == pytest.approx([0.6, 2.2], rel=0.15)
    assert borrowed["panel_share"].head(2).min() > 0.99 > borrowed["panel_share"][2]


def test_a_price_effect_is_not_positive_unless_that_is_allowed():
    rows = weekly().with_columns(price=4 / pl.col("price")).with_columns(rival_price="price")
    assert effect(forecast(rows, drivers=KNOWN), "price").max() <= 0
    assert effect(forecast(rows, drivers=["rival_price", "promo"]), "rival_price").min() > 1.5
    bounded = forecast(rows, drivers=KNOWN, effect_bounds={"price": [-5, 5], "promo": [0.1, 0.3]})
    assert effect(bounded, "price").min() > 1.5
    assert effect(bounded, "promo").to_numpy() == pytest.approx(0.3)


def test_the_parts_sum_to_the_forecast(result):
    parts = result.forecast_parts.pivot("part", index=["unique_id", "ds"])
    np.testing.assert_allclose(
        parts.select(pl.sum_horizontal("baseline", *KNOWN)).to_series(), result.forecasts["forecast"]
    )
    rows = parts.join(weekly(), on=["unique_id", "ds"], suffix="_given").filter("promo_given", price_given=2.0)
    assert (rows["promo"] / rows["baseline"]).mean() == pytest.approx(UPLIFT, rel=0.1)


def test_intervals_and_stock_rise_with_a_planned_promotion():
    train, test = held_out(weekly(), 6)
    plain, promoted = (
        lpf_core.forecast(
            train,
            future=test.with_columns(price=price, promo=on),
            drivers=KNOWN,
            horizon=6,
            lead_time=2,
            models=["ses"],
        )
        for price, on in ((2.0, False), (1.4, True))
    )
    factor = 1.6 * 0.7**ELASTICITY
    for table, column in (("forecasts", "forecast"), ("forecasts", "lo_80"), ("safety_stock", "order_up_to")):
        assert getattr(promoted, table)[column].sum() / getattr(plain, table)[column].sum() == pytest.approx(
            factor, rel=0.15
        )
    assert promoted.safety_stock["safety_stock"].sum() > 2 * plain.safety_stock["safety_stock"].sum()
    assert promoted.problems.is_empty()


def test_a_promotion_is_no_outlier():
    rows = weekly(seed=5).with_columns(promo=pl.int_range(pl.len()).over("unique_id").is_in([50, 107]), price=2.0)
    rows = rows.with_columns(y=pl.when("promo").then(15).otherwise(1) * (100 + pl.col("noise") * 5))
    assert forecast(rows).adjustments.filter(kind="outlier").height == 30
    known = forecast(rows, drivers=["promo"])
    assert known.adjustments.is_empty()
    assert known.forecasts.filter(step=4)["forecast"].mean() == pytest.approx(1500, rel=0.1)


def test_no_effect_is_learned_from_after_the_origin():
    rows, settings = weekly(12, 70), {"drivers": KNOWN, "origins": 12, "refit_every": 4, "holidays": "IT"}
    before = forecast(rows, **settings).backtests
    for cutoff in before["cutoff"].unique().sort()[[1, 4, 9]]:
        changed = rows.with_columns(
            y=pl.when(pl.col("ds") > cutoff).then(pl.col("y") * (1 + 3 * pl.col("promo"))).otherwise("y")
        )
        after, early = forecast(changed, **settings).backtests, pl.col("cutoff") <= cutoff
        assert before.filter(early)["forecast"].equals(after.filter(early)["forecast"])
        assert not before.filter(~early)["forecast"].equals(after.filter(~early)["forecast"])


def test_batches_workers_and_row_order_change_nothing():
    rows, settings = weekly(14), {"drivers": [*KNOWN, "noise"], "holidays": "DE-BY"}
    one = forecast(rows, workers=1, **settings)
    other = forecast(rows.sample(fraction=1, shuffle=True, seed=0), workers=2, batch_size=3, **settings)
    for name in ("forecasts", "effects", "forecast_parts"):
        assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def test_without_drivers_their_columns_change_nothing():
    found = forecast(weekly(4))
    assert found.forecasts.equals(forecast(weekly(4).select("unique_id", "ds", "y")).forecasts)
    assert found.effects.is_empty() and found.forecast_parts.is_empty()


@pytest.mark.parametrize("seed", range(5))
def test_the_program_against_bounded_least_squares(seed):
    random = np.random.default_rng(seed)
    design, target = random.normal(size=(20, 5)), random.normal(size=20)
    low, high = np.array([-np.inf, 0, -np.inf, 0.3, -np.inf]), np.array([0, np.inf, np.inf, 0.5, np.inf])
    ours = within_bounds(np.linalg.lstsq(design, target)[0], np.linalg.inv(design.T @ design), low, high)
    np.testing.assert_allclose(ours, optimize.lsq_linear(design, target, (low, high), tol=1e-14).x, atol=1e-5)


def test_with_a_level_that_never_forgets_the_regression_is_statsmodels_glm():
    import statsmodels.api as sm

    random = np.random.default_rng(0)
    design = np.column_stack([random.random(600) < 0.3, 0.2 * random.normal(size=600)])
    demand, guess = random.poisson(30 * np.exp(design @ [0.5, -1.5])) * 1.0, np.zeros(2)
    for _ in range(8):
        evidence = Regression(demand, np.ones(600, dtype=bool), design, 1, 1e12).normal_equations(guess)
        guess = np.linalg.solve(evidence.information.sum(axis=0), evidence.score.sum(axis=0))
    theirs = sm.GLM(demand, sm.add_constant(design), sm.families.Tweedie(var_power=1.5)).fit()
    np.testing.assert_allclose(guess, theirs.params[1:], rtol=1e-4)


def test_local_sums_against_their_plain_twin():
    values, periods = np.random.default_rng(1).normal(size=(9, 2)), np.arange(9)
    np.testing.assert_allclose(_local_sums(values, 0.8), 0.8 ** np.abs(periods[:, None] - periods) @ values)
