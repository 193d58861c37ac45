"""What every registered model promises, on the series that break models."""

import numpy as np
import polars as pl
import pytest

import lpf_core
from lpf_core.models import Windows
from lpf_core.models.defaults import every_model_name
from lpf_core.models.registry import build_model
from tests.datasets import frame_of, series_of

SEASON, HORIZON = 12, 12
MODELS = [*every_model_name(), {"name": "statsforecast", "model": "statsforecast", "estimator": "AutoTheta"}]
PATTERN = np.array([1.0, 0.9, 1.1, 1.8, 1.2, 1.0, 0.9, 0.4, 0.8, 1.0, 0.9, 1.0])

random = np.random.default_rng(7)
noisy = 100 + random.normal(0, 8, 50)
seasonal = 100 * np.resize(PATTERN, 77) + random.normal(0, 2, 77)
AWKWARD = {
    **{f"{count} values": noisy[:count] for count in range(1, 6)},
    "constant": np.full(40, 7.0),
    "all zero": np.zeros(40),
    "one sale": np.eye(40)[17] * 5,
    "leading zeros": np.concatenate([np.zeros(20), noisy[:25]]),
    "negative": noisy - 103,
    "all negative": -seasonal,
    "shorter than a season": noisy[:9],
    "seasonal": seasonal,
    "integers": random.poisson(3, 48),
    "spike": np.where(np.arange(50) == 30, 1e7, noisy),
    "decay": 1000 * 0.7 ** np.arange(50),
    "tiny": seasonal * 1e-9,
    "huge": seasonal * 1e12,
}


def name_of(entry):
    return entry if isinstance(entry, str) else entry["name"]


@pytest.fixture(scope="module", params=MODELS, ids=name_of)
def run(request):
    """The forecasts of each pool member that the entry stands for, and the problems."""
    entry = request.param
    options = {} if isinstance(entry, str) else {"estimator": entry["estimator"]}
    members = build_model(name_of(entry), options).members(name_of(entry))
    result = lpf_core.forecast(
        frame_of(AWKWARD), models=[entry], horizon=HORIZON, season_length=SEASON, origins=0, workers=1
    )
    rows = result.method_forecasts.rename({"forecast": "y"})
    return {name: series_of(rows.filter(method=name)) for name in members}, result


def test_each_series_gets_a_forecast_or_a_reason(run):
    members, result = run
    for name, forecasts in members.items():
        problems = result.problems.filter(method=name)
        assert sorted([*forecasts, *problems["unique_id"]]) == sorted(AWKWARD)
        assert "seasonal" in forecasts
        assert not problems["message"].str.contains("Error").any() or name == "statsforecast", problems.rows()
    assert result.forecasts.height == HORIZON * len(AWKWARD)
    assert result.forecasts.select(pl.col(pl.Float64).is_finite().all(ignore_nulls=False)).row(0) == (True,) * 7


@pytest.mark.parametrize("case", ["constant", "all zero", "1 values"])
def test_a_flat_series_stays_flat(run, case):
    for name, forecasts in run[0].items():
        if case in forecasts and name not in ("sba", "statsforecast"):  # SBA deflates by design
            np.testing.assert_allclose(forecasts[case], AWKWARD[case][0], rtol=1e-3, atol=1e-9, err_msg=name)


def test_forecasts_are_near_the_history_and_keep_its_sign(run):
    for name, forecasts in run[0].items():
        for case in {"seasonal", "all negative", "shorter than a season", "integers", "negative"} & set(forecasts):
            history = AWKWARD[case]
            room = 2 * np.ptp(history)
            assert history.min() - room <= forecasts[case].min() <= forecasts[case].max() <= history.max() + room, name
        for case, forecast in forecasts.items():
            assert forecast.min() >= 0 or AWKWARD[case].min() < 0, (name, case)


def test_forecasts_follow_the_units(run):
    for name, forecasts in run[0].items():
        if name != "statsforecast":  # its optimisers' tolerances are absolute
            np.testing.assert_allclose(forecasts["tiny"] * 1e9, forecasts["seasonal"], rtol=1e-3, err_msg=name)
            np.testing.assert_allclose(forecasts["huge"] / 1e12, forecasts["seasonal"], rtol=1e-3, err_msg=name)


def test_a_forecast_with_a_season_has_it_in_phase(run):
    ahead = np.resize(PATTERN, len(seasonal) + HORIZON)[len(seasonal) :]
    for name, forecasts in run[0].items():
        forecast = forecasts["seasonal"]
        turns = np.diff(forecast)
        if turns.max() > 20 and turns.min() < -20:
            assert (forecast.argmax(), forecast.argmin()) == (ahead.argmax(), ahead.argmin()), name


@pytest.mark.parametrize("name", every_model_name())
def test_an_update_reads_the_new_values_and_never_the_future(name):
    def window(values, length):
        return Windows(values, np.array([0]), np.array([length]), np.array([len(values) - length]), SEASON)

    for model in build_model(name).members(name).values():
        other_future = np.concatenate([seasonal[:66], seasonal[66:] * 9])
        results = []
        for values in (seasonal, other_future):
            learned = model.learn([window(values, 60)], HORIZON)
            estimates = learned.fit(window(values, 60))
            results.append([learned.forecast(estimates, window(values, seen), HORIZON) for seen in (60, 66, 70)])
            assert learned.fitted(estimates, window(values, 66)).shape == (66,)
        assert np.isfinite(results[0]).all()
        np.testing.assert_array_equal(results[0][:2], results[1][:2])
        assert not np.array_equal(results[0][2], results[1][2])
