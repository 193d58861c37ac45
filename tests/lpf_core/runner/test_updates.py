"""Updates: new sales are taken in with the stored estimates."""

import logging

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lpf_core
from lpf_core import InputError
from lpf_core.dataflow import Extent
from lpf_core.pipeline import STEPS
from tests.daily_shop import SHOP, day, shop, until

SETTINGS = {"horizon": 7, "origins": 10, "models": ["ets", "ses", "lp_ar"], "retrain_after": 5, "workers": 1}


def changed(rows, name, number, factor):
    return rows.with_columns(y=pl.when(unique_id=name, ds=day(number)).then(pl.col("y") * factor).otherwise("y"))


def refitted(result):
    return dict(result.problems.filter(kind="refitted").select("unique_id", "message").rows())


def smoothing(result):
    return result.parameters.filter(parameter="alpha").sort("unique_id", "method")


def assert_close(one, other, share):
    assert one.forecasts.select("unique_id", "ds").equals(other.forecasts.select("unique_id", "ds"))
    for column in ("forecast", "lo_80", "hi_95"):
        assert (one.forecasts[column] - other.forecasts[column]).abs().sum() < share * other.forecasts[column].sum()


@pytest.fixture(scope="module")
def fitted():
    return lpf_core.forecast(until(0), **SETTINGS)


def test_storing_the_estimates_changes_no_result(fitted):
    for name, rows in vars(lpf_core.forecast(until(0), **SETTINGS | {"retrain_after": None})).items():
        assert_frame_equal(getattr(fitted, name), rows, check_exact=True)


@pytest.mark.parametrize("nights", [(1,), (1, 2, 3, 4), (3,)])
def test_an_update_keeps_the_parameters_and_weights_and_comes_near_a_whole_run(fitted, nights):
    result = fitted
    for night in nights:
        result = lpf_core.update(result, until(night), **SETTINGS)
    whole = lpf_core.forecast(until(nights[-1]), **SETTINGS)
    assert smoothing(result).equals(smoothing(fitted))
    assert not smoothing(whole).equals(smoothing(fitted))
    assert_frame_equal(result.weights, fitted.weights.filter(method="auto"), check_row_order=False)
    assert result.accuracy.equals(fitted.accuracy)
    assert_close(result, whole, 0.06)


def test_the_new_value_moves_simple_smoothing_as_the_textbook_says():
    rows = pl.DataFrame(
        {"unique_id": "a", "ds": range(1, 62), "y": 100 + np.random.default_rng(0).normal(size=61).cumsum()}
    )
    settings = {"horizon": 3, "season_length": 1, "models": ["ses"], "retrain_after": 3}
    before = lpf_core.forecast(rows.head(60), **settings)
    level = before.forecasts["forecast"][0]
    expected = level + smoothing(before)["value"].item() * (rows["y"][60] - level)
    assert lpf_core.update(before, rows, **settings).forecasts["forecast"][0] == pytest.approx(expected, rel=1e-9)


def test_one_update_of_three_periods_equals_three_of_one(fitted):
    result = fitted
    for night in (1, 2, 3):
        result = lpf_core.update(result, until(night), **SETTINGS)
    assert lpf_core.update(fitted, until(3), **SETTINGS).forecasts["forecast"].equals(result.forecasts["forecast"])


def test_a_new_a_restated_and_a_surprising_series_are_refitted_alone(fitted):
    rows = changed(changed(until(1, shop(9)), "s2", -40, 1.1), "s5", 1, 4)
    result = lpf_core.update(fitted, rows, **SETTINGS)
    causes = refitted(result)
    assert {
        name: word in causes[name] for name, word in (("s8", "new"), ("s2", "changed"), ("s5", "far off"))
    } == dict.fromkeys(causes, True)
    alone = pl.col("unique_id").is_in(list(causes))
    assert smoothing(result).filter(alone).equals(smoothing(lpf_core.forecast(rows, **SETTINGS)).filter(alone))
    plain = lpf_core.update(fitted, until(1), **SETTINGS)
    assert result.forecasts.filter(~alone)["forecast"].equals(plain.forecasts.filter(~alone)["forecast"])


@pytest.mark.parametrize(
    ("rows", "settings", "reason"),
    [
        (until(5), {}, "5 new periods since the last fit"),
        (until(-1), {}, "end earlier"),
        (until(1), {"horizon": 8}, "settings"),
        (until(1).filter(pl.col("unique_id") != "s3"), {}, "1 of the last run's series are gone"),
        (until(1).with_columns(pl.col("y") * 12), {}, "most series are new or restated"),
    ],
)
def test_what_needs_a_whole_run_gets_exactly_that(fitted, caplog, rows, settings, reason):
    with caplog.at_level(logging.INFO, "lpf"), pytest.MonkeyPatch.context() as patch:
        patch.setattr(logging.getLogger("lpf"), "propagate", True)
        result = lpf_core.update(fitted, rows, **SETTINGS | settings)
    assert reason in caplog.text
    assert result.forecasts.equals(lpf_core.forecast(rows, **SETTINGS | settings).forecasts)


def test_updates_do_not_put_off_the_next_fit(fitted):
    result = lpf_core.update(lpf_core.update(fitted, until(4), **SETTINGS), until(5), **SETTINGS)
    assert result.forecasts.equals(lpf_core.forecast(until(5), **SETTINGS).forecasts)


def test_no_number_depends_on_the_batches(fitted):
    rows = until(2, pl.concat([SHOP, shop(1).with_columns(unique_id=pl.lit("a first"))]))
    small = SETTINGS | {"batch_size": 3}
    result = lpf_core.update(lpf_core.forecast(until(0), **small), rows, **small)
    assert result.forecasts.equals(lpf_core.update(fitted, rows, **SETTINGS).forecasts)


ITEMS = pl.DataFrame({"unique_id": [f"s{index}" for index in range(8)], "on_hand": 100, "lead_time": 9})
FEATURES = {
    "drivers": lambda night: {
        "drivers": ["promo"],
        "holidays": "DE",
        "future": SHOP.filter(pl.col("ds") > day(night)).select("unique_id", "ds", "promo"),
    },
    "hierarchy": lambda _: {"hierarchy": "shop"},
    "orders": lambda _: {"items": ITEMS, "fill_rate": 0.95},
    "a launch": lambda _: {"items": pl.DataFrame({"unique_id": ["new"], "launch_date": [day(4)], "like": ["s1"]})},
    "overrides": lambda _: {
        "overrides": pl.DataFrame({"unique_id": ["s1"], "ds": [day(5)], "value": [999.0], "reason": "A fair"})
    },
    "outside": lambda _: {
        "outside_forecasts": SHOP.filter(pl.col("ds") > day(-30)).select(
            "unique_id", "ds", forecast="y", source=pl.lit("rep"), cutoff=day(-31)
        )
    },
    "unequal costs": lambda _: {"under_cost": 3},
    "a chosen model": lambda _: {"published_method": "ets"},
    "no backtest": lambda _: {"origins": 0},
    "the default models": lambda _: {"models": None},
    "another package's model": lambda _: {
        "models": ["ets", {"model": "statsforecast", "estimator": "HistoricAverage"}]
    },
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.long
def test_an_update_with_each_feature_comes_near_a_whole_run(feature):
    def settings(night):
        return SETTINGS | FEATURES[feature](night)

    first = lpf_core.forecast(until(0), **settings(0))
    result = lpf_core.update(first, until(2), **settings(2))
    whole = lpf_core.forecast(until(2), **settings(2))
    assert smoothing(result).equals(smoothing(first))
    assert_close(result, whole, 0.08)
    assert {name for name, rows in vars(whole).items() if rows.height} <= {
        name for name, rows in vars(result).items() if rows.height
    }
    if feature == "drivers":
        assert result.effects.filter(driver="promo")["effect"].equals(first.effects.filter(driver="promo")["effect"])
    if feature == "hierarchy":
        total = result.group_forecasts.filter(level="total")["forecast"].sum()
        assert total == pytest.approx(result.forecasts["forecast"].sum())
    if feature == "orders":
        assert result.orders["order_quantity"].sum() == pytest.approx(whole.orders["order_quantity"].sum(), rel=0.05)


def test_series_that_are_short_late_or_have_ended_go_through_updates():
    name = pl.col("unique_id")
    rows = SHOP.filter(
        (name != "s0") | (pl.col("ds") > day(-3)),
        (name != "s1") | (pl.col("ds") < day(-60)),
        (name != "s2") | (pl.col("ds") != day(1)),
    )
    settings = SETTINGS | {"gaps": "interpolate"}
    result = lpf_core.forecast(until(0, rows), **settings)
    for night in (1, 2, 3):
        result = lpf_core.update(result, until(night, rows), **settings)
    assert_close(result, lpf_core.forecast(until(3, rows), **settings), 0.06)


@pytest.mark.filterwarnings("ignore:the last period")
def test_a_week_that_fills_up_day_by_day_is_no_restatement():
    settings = SETTINGS | {"freq": "1w", "horizon": 3, "origins": None}
    first = lpf_core.forecast(until(0), **settings)
    result = first
    for night in (1, 5, 18):
        result = lpf_core.update(result, until(night), **settings)
        assert not any("changed" in message for message in refitted(result).values())
        assert result.accuracy.equals(first.accuracy)
    assert_close(result, lpf_core.forecast(until(18), **settings), 0.06)


def test_a_plan_after_an_update_keeps_its_forecast(fitted):
    result = lpf_core.update(fitted, until(1), **SETTINGS)
    assert lpf_core.replan(result, service_level=0.8).forecasts.equals(result.forecasts)


def test_a_setting_that_cannot_be_met_is_not_ignored_in_silence(fitted):
    with pytest.warns(UserWarning, match="retrain_after is not used, as all methods are compared"):
        lpf_core.forecast(until(0), **SETTINGS, studied_methods="all")
    with pytest.raises(InputError, match="needs retrain_after"):
        lpf_core.update(fitted, until(1))


def test_no_step_reads_by_batch_what_lasts_since_an_update_has_batches_of_its_own():
    lasting = {value for wired in STEPS.wired if wired.step.lasts for value in wired.outputs if value.batching}
    assert {port.extent for wired in STEPS.wired for port, value in wired.reads() if value in lasting} == {Extent.TABLE}
