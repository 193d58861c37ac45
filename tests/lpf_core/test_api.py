"""`lpf_core.forecast` as a user calls it."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lpf_core
from lpf_core import InputError
from lpf_core.models.naive import Drift
from lpf_core.runner import specification
from lpf_core.tables import RESULT_TABLES
from tests.datasets import first_series, frame_of, load, series_of

QUICK = {"models": ["ses", "theta", "drift", "naive"], "horizon": 4, "season_length": 4}


@pytest.fixture(scope="module")
def mixed():
    random = np.random.default_rng(0)
    odd = {
        "one": [5],
        "three": [4, 6, 5],
        "zero": [0] * 30,
        "slow": random.poisson(0.4, 45),
        "signed": random.normal(0, 1, 30),
    }
    return frame_of(dict(list(series_of(load("m3_quarterly")).items())[::22]) | odd)


@pytest.fixture(scope="module")
def result(mixed):
    return lpf_core.forecast(mixed, horizon=6, season_length=4)


def test_every_series_gets_nested_intervals_at_every_step(mixed, result):
    forecasts = result.forecasts
    assert forecasts.columns == [
        "unique_id",
        "ds",
        "step",
        "forecast",
        "lo_80",
        "hi_80",
        "lo_95",
        "hi_95",
        "mean",
        "before_overrides",
    ]
    assert forecasts["step"].to_list() == [1, 2, 3, 4, 5, 6] * mixed["unique_id"].n_unique()
    assert (np.diff(forecasts.select("lo_95", "lo_80", "forecast", "hi_80", "hi_95").to_numpy()) >= 0).all()


def test_keys_are_unique(result):
    for name, table in RESULT_TABLES.items():
        if table.keys:
            assert not getattr(result, name).select(table.keys).is_duplicated().any(), name


def test_each_long_series_is_fitted_by_a_linear_and_a_goal_program(result):
    long = set(result.series.filter(pl.col("length") >= 6)["unique_id"])
    for method in ("lp_ar", "goal_ar"):
        assert set(result.parameters.filter(method=method, parameter="lag_1")["unique_id"]) == long


def test_the_weights_rebuild_the_published_forecast(result):
    weights = result.weights.filter(method="auto")
    np.testing.assert_allclose(weights.group_by("unique_id").agg(pl.col("weight").sum())["weight"], 1)
    members = result.method_forecasts.join(weights, left_on=["unique_id", "method"], right_on=["unique_id", "member"])
    rebuilt = members.group_by("unique_id", "ds").agg((pl.col("forecast") * pl.col("weight")).sum())
    np.testing.assert_allclose(rebuilt.sort("unique_id", "ds")["forecast"], result.forecasts["forecast"], atol=1e-9)


@pytest.mark.parametrize("more", [{}, {"under_cost": 3, "keep_backtests": "all"} | QUICK], ids=["default", "cost"])
@pytest.mark.long
def test_batch_size_workers_and_row_order_change_no_bit(mixed, monkeypatch, more):
    monkeypatch.setattr(specification, "_LARGEST_SAMPLE", 33)  # so that the sample is a true part of the panel
    settings = {"horizon": 6, "season_length": 4} | more
    whole = lpf_core.forecast(mixed, batch_size=1000, workers=1, **settings)
    for batch_size in (1, 7):
        shuffled = mixed.sample(fraction=1, shuffle=True, seed=batch_size)
        parts = lpf_core.forecast(shuffled, batch_size=batch_size, workers=2, **settings)
        for name in RESULT_TABLES:
            assert getattr(whole, name).equals(getattr(parts, name)), name


def test_the_order_of_the_models_changes_nothing(mixed):
    backwards = QUICK | {"models": QUICK["models"][::-1]}
    assert lpf_core.forecast(mixed, **QUICK).method_forecasts.equals(
        lpf_core.forecast(mixed, **backwards).method_forecasts
    )


def test_units_change_nothing(mixed, result):
    scaled = lpf_core.forecast(mixed.with_columns(pl.col("y") * 2.0**-30), horizon=6, season_length=4).forecasts
    np.testing.assert_allclose(scaled["forecast"] * 2.0**30, result.forecasts["forecast"], rtol=1e-4, atol=1e-9)


def test_pandas_and_arrow_give_what_polars_gives(mixed):
    expected = lpf_core.forecast(mixed, **QUICK).forecasts
    for frame in (mixed.to_pandas(), mixed.to_arrow()):
        assert_frame_equal(lpf_core.forecast(frame, **QUICK).forecasts, expected)


def test_one_model_is_auto():
    frame = pl.DataFrame(
        {"unique_id": "a", "ds": [date(2024, month, 1) for month in (8, 9, 10, 11)], "y": [-0.5, 1, 2, 4]}
    )
    forecasts = lpf_core.forecast(frame, models="drift", horizon=2).forecasts
    assert forecasts.select("ds", "forecast").rows() == [(date(2024, 12, 1), 5.5), (date(2025, 1, 1), 7.0)]


def test_the_floor_at_zero_can_be_lifted():
    frame = frame_of({"falling": [12, 9, 6, 3], "signed": [8, 5, 2, -1]})
    assert lpf_core.forecast(frame, models="drift", horizon=2).forecasts["forecast"].to_list() == [0, 0, -4, -7]
    free = lpf_core.forecast(frame, models="drift", horizon=2, non_negative=False)
    assert free.forecasts["forecast"].to_list() == [0, -3, -4, -7]


def test_no_stand_in_takes_a_models_name():
    result = lpf_core.forecast(frame_of({"a": [3, 0, 2]}), models="log_theta", horizon=2)
    assert result.forecasts["forecast"].to_list() == [2, 2]
    assert "log_theta" not in result.method_forecasts["method"]
    assert result.problems.select("method", "kind").rows() == [("auto", "fallback"), ("log_theta", "declined")]


def test_a_model_that_raises_or_raves_loses_only_that_series(monkeypatch):
    plain = Drift.forecast

    def faulty(self, estimates, windows, horizon):
        firsts = windows.values[windows.starts]
        if 13 in firsts:
            raise ZeroDivisionError("unlucky")
        return plain(self, estimates, windows, horizon) * np.where(firsts == 7, 1e6, 1)[:, None]

    monkeypatch.setattr(Drift, "forecast", faulty)
    frame = frame_of({"fine": np.arange(1, 21), "raises": np.arange(13, 33), "raves": np.arange(7, 27)})
    result = lpf_core.forecast(frame, models=["drift", "naive"], horizon=1)
    assert result.problems.select("unique_id", "kind").rows() == [("raises", "failed"), ("raves", "absurd")]
    assert result.problems["message"][0] == "ZeroDivisionError: unlucky"
    fine, *naive = result.forecasts["forecast"]
    assert 20.5 < fine <= 21
    assert naive == [32, 26]


def test_another_method_can_be_published(mixed):
    result = lpf_core.forecast(mixed, published_method="naive", **QUICK)
    assert result.forecasts["forecast"].equals(result.method_forecasts.filter(method="naive")["forecast"])
    assert set(result.weights.filter(method="auto")["member"]) == {"naive"}


def test_the_season_of_period_numbers_is_found_and_told(caplog):
    for name, season in [("m3_monthly", 12), ("m3_quarterly", 4), ("m3_yearly", 1)]:
        with caplog.at_level("INFO", "lpf"):
            lpf_core.forecast(load(name), models="naive", origins=0)
        assert f"season length {season} (chosen" in caplog.text
        caplog.clear()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizn": 3}, "Did you mean 'horizon'"),
        ({"horizon": 0}, "horizon = 0"),
        ({"horizon": 10**6}, "less than or equal to 1000"),
        ({"models": ["thta"]}, "Did you mean 'theta'"),
        ({"models": []}, "Name at least one"),
        ({"models": ["ses", "ses"]}, "Two methods are called 'ses'"),
        ({"models": [{"model": "lp_ar", "ordr": 2}]}, "Did you mean 'order'"),
        ({"models": [{"name": "auto", "model": "ses"}]}, "'auto' is taken"),
        ({"models": [{"name": "naive2", "model": "ses"}]}, "'naive2' is taken"),
        ({"models": [{"order": 2}]}, "names no model"),
        ({"combiners": ["meen"]}, "Did you mean 'mean'"),
        ({"published_method": "arma"}, "Did you mean 'arima'"),
        ({"freq": "fortnightly"}, "Unknown frequency"),
    ],
)
def test_a_bad_setting_names_its_cure(mixed, settings, message):
    with pytest.raises(InputError, match=message):
        lpf_core.forecast(mixed, **settings)


def test_a_store_is_accepted_with_a_warning_and_nothing_is_written(mixed, tmp_path):
    with pytest.warns(UserWarning, match="store is ignored"):
        assert lpf_core.forecast(mixed, store=tmp_path / "store", **QUICK).forecasts.height
    assert not list(tmp_path.iterdir())


def test_auto_weighs_just_the_members_of_its_pool(result):
    pool = result.pools.filter(pool="auto")
    weighed = pool.join(result.weights.filter(method="auto"), on=["unique_id", "member"])
    assert weighed["included"].equals(weighed["weight"] > 0)
    assert weighed.filter(reason="ranked out").height > 10
    for _, rows in weighed.filter("included").group_by("unique_id"):
        np.testing.assert_allclose(rows["weight"], (1 / rows["criterion_value"]) / (1 / rows["criterion_value"]).sum())


def test_the_leaderboard_says_how_much_of_a_combination_was_the_plain_mean():
    settings = {"pools": ["all", "islands"], "combiners": ["mean", "inverse_mse"], "keep_backtests": "all"}
    result = lpf_core.forecast(first_series(load("m3_quarterly"), 20), origins=12, **QUICK | settings)
    wide = result.backtests.pivot("method", index=["unique_id", "cutoff", "ds"], values="forecast")
    shares = dict(result.method_scores.select("method", "share_untrained").rows())
    for method in ("all:inverse_mse", "islands:inverse_mse", "auto"):
        assert shares[method] == pytest.approx(np.isclose(wide[method], wide["all:mean"], rtol=1e-12).mean())
    assert shares["islands:mean"] == shares["all:inverse_mse"] == pytest.approx(24 / 42)  # 6 of 12 origins
    assert shares["all:mean"] == shares["theta"] == 0
