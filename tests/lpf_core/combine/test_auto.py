import numpy as np
import polars as pl
import pytest
from scipy.optimize import linprog

import lpf_core
from lpf_core.combine.own_errors import complete_sums
from lpf_core.combine.panel_lp import _convex_weights
from tests.datasets import first_series, frame_of, load, split


def weight_of(result, member):
    return result.weights.filter(method="auto", member=member)["weight"].mean()


def test_complete_sums_equal_a_plain_loop():
    values = np.random.default_rng(0).random((7, 3))
    values[2, 1] = np.nan
    plain = [
        np.nansum(
            [
                values[made, step] * 0.8 ** (now - 1 - made - step)
                for made, step in np.ndindex(7, 3)
                if made + step < now
            ]
        )
        for now in range(7)
    ]
    np.testing.assert_allclose(complete_sums(values, 0.8), plain)


def test_the_panel_program_has_the_textbook_optimum():
    random = np.random.default_rng(1)
    levels = 10 ** random.uniform(0, 5, 60)
    forecasts, actuals = (
        levels[:, None] * random.normal(1, [0.1, 0.2, 0.15], (60, 3)),
        levels * random.normal(1, 0.05, 60),
    )
    scale = forecasts.mean(axis=1) + 0.1 * levels
    rows = np.block([[forecasts / scale[:, None], np.eye(60), -np.eye(60)], [np.ones(3), np.zeros(120)]])
    textbook = linprog(np.r_[np.zeros(3), np.ones(120)], A_eq=rows, b_eq=np.r_[actuals / scale, 1])
    np.testing.assert_allclose(_convex_weights(forecasts, actuals, 0.1 * levels, None), textbook.x[:3], atol=1e-6)


def test_weights_leave_equal_as_evidence_grows():
    random = np.random.default_rng(2)
    trending = {f"s{index}": 100 + np.cumsum(random.normal(1, 2, 40)) for index in range(200)}
    settings = {"models": ["drift", "naive"], "horizon": 4, "season_length": 1}
    many = lpf_core.forecast(frame_of(trending), **settings)
    few = [lpf_core.forecast(frame_of({name: trending[name]}), **settings) for name in list(trending)[:12]]
    assert weight_of(lpf_core.forecast(frame_of(trending), origins=0, **settings), "drift") == 0.5
    assert 0.5 < np.mean([weight_of(result, "drift") for result in few]) < weight_of(many, "drift")


def test_intermittent_demand_is_not_forecast_too_low():
    random = np.random.default_rng(3)
    demand = {f"s{index}": random.binomial(1, 0.2, 60) * 5.0 for index in range(150)}
    for chosen in (list(demand), ["s0"]):
        forecasts = lpf_core.forecast(frame_of({name: demand[name] for name in chosen}), season_length=1).forecasts
        assert forecasts["forecast"].mean() > 0.9 * np.mean([demand[name] for name in chosen])


def test_an_item_that_stopped_selling_fades_to_zero():
    random = np.random.default_rng(4)
    selling = 100 * np.resize([1, 1, 1.5, 2, 1, 0.8, 0.6, 1, 1, 1, 1, 1], 60) + random.normal(0, 10, 60)
    for idle, most in [(6, 20), (12, 5), (30, 1)]:
        frame = frame_of({"a": np.concatenate([selling, np.zeros(idle)])})
        assert lpf_core.forecast(frame, season_length=12).forecasts["forecast"].mean() < most, idle


@pytest.mark.parametrize(("cost", "origins"), [(4, None), (0.25, None), (4, 0)])
def test_a_cost_moves_the_forecast_to_its_quantile(cost, origins):
    random = np.random.default_rng(5)
    frame = frame_of({f"s{index}": 100 + np.cumsum(random.normal(0, 1, 64)) for index in range(400)})
    train, test = split(frame, 4)
    result = lpf_core.forecast(
        train, models=["ses", "naive"], horizon=4, season_length=1, under_cost=cost, origins=origins
    )
    covered = (
        test.join(result.forecasts, on=["unique_id", "ds"]).select(pl.col("y") <= pl.col("forecast")).mean().item()
    )
    assert covered == pytest.approx(cost / (1 + cost), abs=0.04)


def test_auto_beats_its_members_on_real_series():
    train, test = split(first_series(load("m3_quarterly"), 300), 8)
    rows = lpf_core.forecast(train, horizon=8, season_length=4).method_forecasts.join(test, on=["unique_id", "ds"])
    error = (pl.col("y") - pl.col("forecast")).abs() / (pl.col("y") + pl.col("forecast"))
    scores = dict(rows.group_by("method").agg(error.mean()).rows())
    assert scores["auto"] < min(scores[name] for name in ("naive2", "ets_weighted", "arima", "lp_ar", "dynamic_theta"))
