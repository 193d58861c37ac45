"""Pools and combiners over the cube of a real backtest."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lpf_core
from lpf_core.backtest.fitting import run_backtest
from lpf_core.combine.combinations import combined_forecasts
from lpf_core.combine.combiner import Trained
from lpf_core.combine.pools import POOLS
from lpf_core.combine.registry import COMBINERS, build_combinations
from lpf_core.errors import InputError
from lpf_core.ingest.to_panel import ingest
from lpf_core.runner.specification import specify
from lpf_core.settings import ForecastSettings
from tests.datasets import first_series, frame_of, load
from tests.lpf_core.cubes import equal_weights

FORMS = [{"name": f"ets_{form}", "model": "ets", "form": form} for form in ("ANN", "AAN", "MNM")]
MODELS = ["naive2", "drift", "theta", "lp_ar", *FORMS]
IN_SAMPLE = [
    {"name": f"{name}_in", "combiner": name, "train": "in_sample"}
    for name, kind in COMBINERS.items()
    if issubclass(kind, Trained)
]
BASE = {"horizon": 3, "season_length": 12, "origins": 12, "refit_every": 4, "models": MODELS}
FRAME = first_series(load("m3_monthly"), 3)


def backtest(frame=FRAME, **settings):
    panel = ingest(frame).panel
    spec = specify(panel, ForecastSettings.parse(BASE | settings))
    return run_backtest(panel, spec, spec.members).cube.select([member.name for member in spec.pooled]), spec


@cache
def everything():
    """Every combiner on two pools, and every pool with two combiners."""
    cube, spec = backtest(pools=list(POOLS), combiners=[*COMBINERS, *IN_SAMPLE])
    return cube, spec


def combinations(spec):
    """Those of the spec, but of many pools only a few with each combiner."""
    found = build_combinations(spec.settings, spec.pooled)
    if len(spec.settings.pools or ()) < len(POOLS):
        return found
    return [one for one in found if one.pool.name in ("all", "islands") or one.name.endswith((":mean", ":select"))]


def combined(cube, spec):
    panel_weights = np.broadcast_to(np.arange(1.0, len(cube.methods) + 1)[:, None], cube.untrained.shape)
    found = combined_forecasts(cube, combinations(spec), replace(equal_weights(cube), weights=panel_weights), spec)
    return dict(
        zip([combination.name for combination in combinations(spec)], found.forecasts.swapaxes(0, 1), strict=True)
    ), found


def test_nothing_after_an_origin_reaches_any_pairing():
    cube, spec = everything()
    before, _ = combined(cube, spec)
    for origin in (4, 9):
        values, forecasts, aicc, fitted = (
            a.copy() for a in (cube.panel.values, cube.forecasts, cube.criteria, cube.fitted)
        )
        for end in cube.panel.offsets[1:]:
            values[end - 12 + origin : end] *= 3
        forecasts[:, ::2, origin + 1 :] *= 2
        aicc[:, ::2, origin + 1 :] -= 50
        fitted[np.array(cube.fitted_origins) > origin, ::2] *= 2
        changed = replace(
            cube, panel=replace(cube.panel, values=values), forecasts=forecasts, criteria=aicc, fitted=fitted
        )
        after, _ = combined(changed, spec)
        for name, expected in before.items():
            assert np.isfinite(expected).all() or name.endswith("akaike"), name
            np.testing.assert_array_equal(after[name][:, : origin + 1], expected[:, : origin + 1], err_msg=name)
        assert not np.allclose(after["all:lp_sad"][:, -1], before["all:lp_sad"][:, -1])


def test_a_series_gets_the_same_bits_alone_as_in_a_batch():
    cube, spec = everything()
    (_, together), (_, alone) = combined(cube, spec), combined(cube.take(np.array([1])), spec)
    np.testing.assert_array_equal(alone.forecasts[0], together.forecasts[1])
    np.testing.assert_array_equal(alone.fitted, together.fitted[:, slice(*cube.panel.offsets[1:3])])


def test_the_weights_table_rebuilds_forecasts_and_fitted_values():
    cube, spec = everything()
    forecasts, found = combined(cube, spec)
    weights = pl.concat(found.tables["weights"]).filter(unique_id=cube.panel.ids[0])
    first = slice(*cube.panel.offsets[:2])
    members = {name: np.r_[cube.of(name)[0, -1], cube.fitted[-1, m, first]] for m, name in enumerate(cube.methods)}
    for (method,), rows in weights.filter(pl.col("weight") != 0).group_by("method"):
        expected = sum(weight * members.get(member, 1.0) for member, weight in rows.select("member", "weight").rows())
        actual = np.r_[forecasts[method][0, -1], found.fitted[list(forecasts).index(method), first]]
        np.testing.assert_allclose(actual, expected, rtol=1e-9, err_msg=method)
    assert weights["method"].n_unique() == len(combinations(spec)) - 3 * 2  # the operators have no weights


def test_the_criterion_and_the_weights_come_from_the_complete_errors():
    cube, spec = backtest(pools=["top_50"], combiners=["inverse_mse", "median", "panel_lp"])
    forecasts, found = combined(cube, spec)
    errors = cube.actuals()[0] - cube.forecasts[0]
    for origin, learned_at in ((4, 4), (7, 4), (12, 12)):
        mse = np.mean([errors[:, o, s] ** 2 for o in range(12) for s in range(3) if o + s < learned_at], axis=0)
        best = np.argsort(mse)[:4]
        members = cube.forecasts[0, best, origin]
        np.testing.assert_allclose(forecasts["top_50:inverse_mse"][0, origin], np.average(members, 0, 1 / mse[best]))
        np.testing.assert_allclose(forecasts["top_50:median"][0, origin], np.median(members, 0))
        np.testing.assert_allclose(forecasts["top_50:panel_lp"][0, origin], np.average(members, 0, best + 1))
    rows = found.tables["pools"][0].filter(unique_id=cube.panel.ids[0])
    np.testing.assert_allclose(rows["criterion_value"], mse)
    assert rows["reason"].to_list() == [None if member in best else "ranked out" for member in range(7)]
    np.testing.assert_allclose(forecasts["top_50:inverse_mse"][0, 2], cube.forecasts[0, :, 2].mean(0))


def test_a_failed_member_leaves_and_the_weights_are_found_again():
    cube, spec = backtest(pools=["all"], combiners=["optimal_diagonal"])
    failing = cube.forecasts.copy()
    failing[:, 0, 6:] = np.nan
    forecasts, found = combined(replace(cube, forecasts=failing), spec)
    errors = (cube.actuals()[0] - cube.forecasts[0])[1:]
    inverse = 1 / np.var([errors[:, o, s] for o in range(6) for s in range(3) if o + s < 6], axis=0)
    expected = inverse / inverse.sum() @ cube.forecasts[0, 1:, 6]
    np.testing.assert_allclose(forecasts["all:optimal_diagonal"][0, 6], expected, rtol=1e-6)
    assert found.tables["pools"][0].filter(member=cube.methods[0])["reason"].to_list() == ["no forecast"] * 3


def test_a_member_with_a_short_record_has_no_score():
    cube, spec = backtest(pools=["all", "islands"], combiners=["mean"])
    late = cube.forecasts.copy()
    late[:, 0, :10] = np.nan
    every, islands = combined(replace(cube, forecasts=late), spec)[1].tables["pools"]
    assert every["included"].all()
    assert islands.filter(member=cube.methods[0])["reason"].to_list() == ["no score"] * 3


def test_aicc_weighs_one_family_only():
    cube, spec = backtest(pools=["all"], combiners=["akaike"])
    family = cube.select([form["name"] for form in FORMS])
    weights = np.exp(-0.5 * (family.criteria[0, :, -1, 0] - family.criteria[0, :, -1, 0].min()))
    expected = np.average(family.forecasts[0, :, -1], 0, weights)
    np.testing.assert_allclose(combined(cube, spec)[0]["all:akaike"][0, -1], expected)


@pytest.mark.parametrize("criterion", ["mae", "aic", "bic", "adj_r2"])
def test_a_pool_of_any_size_is_ranked_by_any_criterion(criterion):
    cube, spec = backtest(pools=[f"top_60_{criterion}"], combiners=["mean"], models=FORMS)
    rows = combined(cube, spec)[1].tables["pools"][0].filter(unique_id=cube.panel.ids[0])
    y = cube.panel.values[: cube.panel.offsets[1]]
    n, k, residuals = len(y), np.array([5, 3, 15]), y - cube.fitted[-1, :, : len(y)]  # AAN, ANN and MNM
    relative = residuals / np.array([np.ones(n), np.ones(n), y - residuals[2]])
    deviance = n * np.log((relative**2).mean(1)) + 2 * np.log(residuals / relative).sum(1)
    expected = {
        "mae": np.nanmean(np.abs(cube.actuals()[0] - cube.forecasts[0]), axis=(1, 2)),
        "aic": deviance + 2 * k,
        "bic": deviance + np.log(n) * k,
        "adj_r2": (residuals**2).sum(1) / (n - k + 1) / y.var(ddof=1),
    }[criterion]
    found = rows["criterion_value"].to_numpy()
    np.testing.assert_allclose(found - found[0], expected - expected[0], rtol=1e-6)
    assert rows["included"].to_list() == (expected < expected.max()).tolist()


@pytest.mark.parametrize(("moving", "learned_at"), [(True, 7), (False, 4)])
def test_the_weights_of_bates_and_granger_move_every_period(moving, learned_at):
    cube, spec = backtest(pools=["all"], combiners=[{"combiner": "bates_1", "window": 3, "moving": moving}])
    errors = (cube.actuals()[0] - cube.forecasts[0])[:, learned_at - 3 : learned_at, 0]
    expected = np.average(cube.forecasts[0, :, 7], 0, 1 / (errors**2).sum(1))
    np.testing.assert_allclose(combined(cube, spec)[0]["all:bates_1"][0, 7], expected)


@pytest.mark.parametrize("length", [4, 60])
def test_an_expert_binds_the_weights_with_and_without_errors_to_learn_from(length):
    expert = {"combiner": "lp_sad", "bounds": {"drift": [0.6, 0.7]}, "ranking": [["naive", "ses"]]}
    settings = {"models": ["naive", "drift", "ses"], "pools": ["all"], "combiners": [expert], "horizon": 1}
    weights = lpf_core.forecast(FRAME.head(length), origins=length // 2, **settings).weights
    shares = dict(
        weights.filter(method="all:lp_sad", unique_id=FRAME["unique_id"][0]).select("member", "weight").rows()
    )
    assert 0.6 - 1e-6 <= shares["drift"] <= 0.7 + 1e-6
    assert shares["naive"] >= shares["ses"] - 1e-6


def test_the_order_of_the_models_changes_nothing():
    listed, reversed_ = (lpf_core.forecast(FRAME, **BASE | {"models": models}) for models in (MODELS, MODELS[::-1]))
    for table in ("method_forecasts", "pools", "weights"):
        assert_frame_equal(getattr(listed, table), getattr(reversed_, table), check_exact=True)
    assert {"islands:mean", "islands:median", "islands:lp_sad"} < set(listed.accuracy["method"])


def test_the_runs_cost_gives_lp_combiners_a_shift():
    cube, spec = backtest(under_cost=9)
    forecasts, found = combined(cube, spec)
    assert (forecasts["islands:lp_sad"][:, -1] > combined(*backtest())[0]["islands:lp_sad"][:, -1]).all()
    assert pl.concat(found.tables["weights"]).filter(member="(constant)").height == 3


def test_without_a_backtest_combiners_learn_in_sample():
    cube, spec = backtest(origins=0, combiners=["inverse_mae"], models=["naive", "drift", "theta"])
    first = slice(*cube.panel.offsets[:2])
    errors = cube.panel.values[first] - cube.fitted[0, :, first]
    mae = np.abs(errors[:, ~np.isnan(errors).any(0)]).mean(1)
    expected = np.average(cube.forecasts[0, :, 0], 0, 1 / mae)
    np.testing.assert_allclose(combined(cube, spec)[0]["islands:inverse_mae"][0, 0], expected)


def test_awkward_series_get_a_forecast_or_a_reason():
    series = {"one": [3], "zeros": [0] * 30, "flat": [5] * 30, "gap": [1, 2, np.nan, 4] * 9, "sparse": [0, 0, 2] * 9}
    cube, spec = backtest(frame_of(series), pools=["all", "islands_aicc"], combiners=[*COMBINERS, *IN_SAMPLE])
    forecasts, found = combined(cube, spec)
    problems = pl.concat(found.tables["problems"])
    lacking = {(id_, name) for name, f in forecasts.items() for id_ in cube.panel.ids.filter(np.isnan(f[:, -1, 0]))}
    assert lacking == set(problems.select("unique_id", "method").rows())
    assert ("sparse", "all:lp_sape") in lacking
    assert not any(name.endswith(("all:mean", "all:lp_sad", "all:optimal")) for _, name in lacking)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pools": ["island"]}, "Did you mean 'islands'"),
        ({"combiners": ["lp_sda"]}, "Did you mean 'lp_sad'"),
        ({"combiners": [{"combiner": "bates_1", "windw": 3}]}, "Did you mean 'window'"),
        ({"combiners": [{"combiner": "trimmed_mean", "trim": 0.5}]}, "trim = 0.5"),
        ({"combiners": [{"combiner": "outperformance", "prior": {"thta": 1}}]}, "Did you mean 'theta'"),
        ({"combiners": ["akaike"], "models": ["naive", "ets"]}, "only models of one family"),
        ({"pools": ["top_0"]}, "from 1 to 100"),
        ({"pools": ["islands_bicc"]}, "Did you mean 'islands_bic'"),
        ({"pools": ["top_10_bic"], "models": ["naive", "ets"]}, "ranks by BIC"),
        ({"combiners": [{"combiner": "lp_sad", "ranking": [["theta", "drif"]]}]}, "Did you mean 'drift'"),
        ({"combiners": [{"combiner": "lp_sad", "bounds": {"theta": [0.6, 1], "drift": [0.6, 1]}}]}, "more than 1"),
        ({"combiners": ["mean", "mean"]}, "Two methods are called 'islands:mean'"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        backtest(**settings)
