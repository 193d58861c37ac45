import numpy as np
import polars as pl
import pytest
from scipy import stats

from lpf_core.accuracy.rank_tests import rank_test
from tests.lpf_core.cubes import assessed, constant, cube_of, last_value, ranked

HORIZON, ORIGINS, SEASON = 3, 10, 4
VALUES = np.random.default_rng(0).poisson(3, (12, 30)) * 1.0
METHODS = {
    "naive2": last_value,
    "ses": lambda seen: seen[:, -3:].mean(axis=1, keepdims=True),
    "theta": constant(0.0),
    "auto": lambda seen: seen.mean(axis=1, keepdims=True),
}


def make(values=VALUES, methods=METHODS, **settings):
    return cube_of(values, methods, horizon=HORIZON, origins=ORIGINS, season_length=SEASON, **settings)


def points(y, method):
    cuts = range(len(y) - ORIGINS, len(y))
    return np.array([(y[t], method(y[None, :cut]).item()) for cut in cuts for t in range(cut, len(y))[:HORIZON]]).T


def plain_measures(y, method):
    actual, forecast = points(y, method)
    e, naive, level = actual - forecast, actual - points(y, last_value)[1], np.abs(y).mean()
    relative, seasonal = 100 * e[actual != 0] / actual[actual != 0], y[SEASON:] - y[:-SEASON]
    steps = [(method(y[None, :t]).item(), y[t], y[t - 1]) for t in range(len(y) - ORIGINS, len(y)) if y[t - 1]]
    return {
        "theils_u_changes": np.sqrt(
            sum(((f - a) / before) ** 2 for f, a, before in steps)
            / sum(((a - before) / before) ** 2 for _, a, before in steps)
        ),
        "points": len(e),
        "zero_actuals": (actual == 0).sum(),
        "smape": np.mean(
            [200 * abs(a - f) / (abs(a) + abs(f)) if a or f else 0 for a, f in zip(actual, forecast, strict=True)]
        ),
        "mase": np.abs(e).mean() / np.abs(seasonal).mean(),
        "rmsse": np.sqrt((e**2).mean() / (seasonal**2).mean()),
        "mape": np.abs(relative).mean(),
        "mdape": np.median(np.abs(relative)),
        "mpe": relative.mean(),
        "me": e.mean(),
        "mae": np.abs(e).mean(),
        "mdae": np.median(np.abs(e)),
        "mse": (e**2).mean(),
        "rmse": np.sqrt((e**2).mean()),
        "theils_u": np.sqrt((e**2).sum() / (naive**2).sum()),
        "sme": e.mean() / level,
        "smde": np.median(e) / level,
        "smse": ((e / level) ** 2).mean(),
        "smdse": np.median((e / level) ** 2),
        "srmse": np.sqrt(((e / level) ** 2).mean()),
        "srmdse": np.sqrt(np.median((e / level) ** 2)),
        "asymmetric_cost": np.where(e > 0, 3 * e, -e).mean(),
        "rel_mae": np.abs(e).sum() / np.abs(naive).sum(),
        "rel_rmse": np.sqrt((e**2).sum() / (naive**2).sum()),
    }


def test_every_measure_is_its_formula():
    accuracy = assessed(*make(under_cost=3))["accuracy"]
    assert accuracy.height == len(VALUES) * len(METHODS)
    for row in accuracy.iter_rows(named=True):
        expected = plain_measures(VALUES[int(row["unique_id"][1:])], METHODS[row["method"]])
        assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_a_combination_is_set_against_its_members():
    rows = {row["method"]: row for row in assessed(*make())["accuracy"].head(4).iter_rows(named=True)}
    members = [rows["ses"]["mae"], rows["theta"]["mae"]]
    for column, pick in (("best", min), ("average", np.mean), ("worst", max)):
        assert rows["auto"][f"vs_{column}_member"] == pytest.approx(100 * (rows["auto"]["mae"] / pick(members) - 1))
    assert rows["ses"]["vs_best_member"] is None


def test_undefined_values_are_null_left_out_and_counted():
    values = np.vstack([VALUES, np.zeros(30)])
    tables = ranked(*make(values))
    zero = tables["accuracy"].row(-1, named=True)
    assert (zero["smape"], zero["mase"], zero["mape"], zero["rel_mae"]) == (0, None, None, None)
    score = tables["method_scores"].filter(method="auto").row(0, named=True)
    own = tables["accuracy"].filter(method="auto")
    assert (score["series"], score["unscaled_series"]) == (13, 1)
    assert (score["smape"], score["mase"]) == pytest.approx((own["smape"].mean(), own["mase"].mean()))
    assert score["avg_rel_mae"] == pytest.approx(stats.gmean(own["rel_mae"].drop_nulls()))


def test_a_method_gains_nothing_by_skipping_hard_points_and_costs_the_others_none():
    cube, inputs = make(methods={"drift": last_value} | METHODS)
    whole = ranked(cube, inputs)["method_scores"]
    errors = np.nansum(np.abs(cube.actuals() - cube.of("drift")), axis=2)
    cube.of("drift")[errors > np.median(errors)] = np.nan
    cube.of("drift")[:5] = np.nan
    tables = ranked(cube, inputs)
    scores, figures = tables["method_scores"], ["rank", "smape", "mase", "rmsse", "relative_error"]
    assert tables["accuracy"].filter(method="drift")["mase"].mean() < 0.8 * whole.filter(method="drift")["mase"].item()
    np.testing.assert_allclose(scores.sort("method").select(figures), whole.sort("method").select(figures))
    assert scores.filter(method="drift")["series"].item() == 7
    assert 0.1 < scores.filter(method="drift")["share_forecast"].item() < 0.4


def test_a_forecast_of_zero_does_not_win_on_intermittent_demand():
    values = 5.0 * (np.random.default_rng(1).random((60, 30)) < 0.3)
    tables = ranked(*make(values))
    scores = tables["method_scores"]
    assert scores.sort("smape")["method"][0] == scores.sort("mase")["method"][0] == "theta"
    assert scores.sort("rank")["method"][0] == tables["method_ranks"]["method"][0] == "auto"
    risks = tables["risk_by_class"].filter(method="auto").row(0, named=True)
    assert (risks["class"], risks["measure"]) == ("intermittent", "rmsse")
    assert risks["mean_error"] == pytest.approx(tables["accuracy"].filter(method="auto")["rmsse"].mean())


def test_the_paired_interval_tells_methods_apart():
    random = np.random.default_rng(2)
    values = 100 + random.lognormal(1, 0.7, (150, 1)) * random.normal(size=(150, 30)).clip(-3, 3)
    methods = {"naive2": last_value, "ses": constant(100.01), "auto": constant(100.0)}
    tables = ranked(*make(values, methods))
    risks = {row["method"]: row for row in tables["risk_measures"].iter_rows(named=True)}
    assert risks["naive2"]["vs_auto_low"] > 0
    assert risks["ses"]["vs_auto_low"] < 0 < risks["ses"]["vs_auto_high"]
    assert risks["auto"]["risk_low"] < risks["auto"]["risk_measure"] < risks["auto"]["risk_high"]
    smape = tables["accuracy"].filter(method="auto")["smape"]
    assert (risks["auto"]["mean_smape"], risks["auto"]["p90"]) == pytest.approx((smape.mean(), np.quantile(smape, 0.9)))
    assert tables["distribution_fits"].filter(pl.col("best"))["law"].to_list() == ["lognormal"] * 3


def test_rank_tests_against_a_case_on_paper():
    # Rank sums 11, 20 and 29 over 10 series: 12 / (10 * 3 * 4) * 1362 - 3 * 10 * 4 = 16.2.
    tests = rank_test(np.array([[1.0, 2, 3]] * 8 + [[2, 1, 3], [1, 3, 2]]) * 7)
    assert tests["mean_rank"] == pytest.approx([1.1, 2.0, 2.9])
    assert tests["friedman_statistic"][0] == pytest.approx(16.2)
    assert tests["friedman_p_value"][0] == pytest.approx(np.exp(-16.2 / 2))
    difference = 2.343 * np.sqrt(3 * 4 / (6 * 10))  # the tabulated Nemenyi constant for three methods
    assert tests["critical_difference"][0] == pytest.approx(difference, rel=1e-3)
    assert tests["rank_high"] - tests["rank_low"] == pytest.approx([difference] * 3, rel=1e-3)
    assert tests["worse_than_best"].tolist() == [False, False, True]


def test_two_methods_get_the_sign_test_and_ties_get_none():
    assert rank_test(np.array([[1.0, 2]] * 6))["friedman_p_value"][0] == pytest.approx(2 / 64)
    tied = rank_test(np.ones((5, 3)))
    assert np.isnan(tied["friedman_p_value"]).all()
    assert not tied["worse_than_best"].any()
