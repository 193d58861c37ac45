"""Outside forecasts earn their weight by their record."""

import numpy as np
import polars as pl
import pytest

import lpf_core
from tests.datasets import frame_of

VALUES = 100 + 10 * np.random.default_rng(0).normal(size=(12, 43))
HISTORY = frame_of({f"s{index:02}": y[:40] for index, y in enumerate(VALUES)})


def source(name, noise, cutoffs=range(28, 41), series=12, steps=3):
    random = np.random.default_rng(1)
    cells = [
        (index, cutoff, cutoff + step) for index in range(series) for cutoff in cutoffs for step in range(1, steps + 1)
    ]
    rows = [(name, f"s{i:02}", cutoff, ds, VALUES[i, ds - 1] + noise * random.normal()) for i, cutoff, ds in cells]
    return pl.DataFrame(rows, ["source", "unique_id", "cutoff", "ds", "forecast"], orient="row")


def run(*sources, **settings):
    outside = pl.concat(sources) if sources else None
    return lpf_core.forecast(
        HISTORY, horizon=3, models=["ses", "naive"], season_length=1, outside_forecasts=outside, **settings
    )


def weight(result, name):
    return result.weights.filter(method="auto", member=name)["weight"].mean()


def test_a_good_source_gets_the_weight_and_leads_the_board():
    result = run(source("sales", 2), source("guess", 60), studied_methods="all")
    assert weight(result, "sales") > 0.75 > 0.05 > weight(result, "guess")
    assert result.method_scores["method"].to_list()[0] == "sales"
    assert np.abs(result.forecasts["forecast"].to_numpy() - VALUES[:, 40:].ravel()).mean() < 3.5
    np.testing.assert_allclose(
        result.weights.filter(method="auto").group_by("unique_id").agg(pl.sum("weight"))["weight"], 1
    )
    assert result.pools.filter(pool="auto", member="sales")["included"].all()


def test_a_source_is_used_where_it_has_forecasts_and_scored_there():
    result, plain = run(source("sales", 2, series=6, steps=1)), run()
    changed = result.forecasts.filter(pl.col("forecast") != plain.forecasts["forecast"])
    assert changed.select("unique_id", "step").rows() == [(f"s{index:02}", 1) for index in range(6)]
    scored = result.accuracy.filter(method="sales")
    assert scored["points"].to_list() == [12] * 6
    assert scored["mae"].mean() == pytest.approx(2 * np.sqrt(2 / np.pi), rel=0.2)
    assert (scored["common_mase"] > 2 * scored["mase"]).all()


def test_without_a_record_it_is_shown_and_gets_no_weight():
    result = run(source("new", 2, cutoffs=[40]))
    assert weight(result, "new") == 0
    assert result.forecasts["forecast"].equals(run().forecasts["forecast"])
    assert result.method_forecasts.filter(method="new").height == result.outside_forecasts.height == 36


def test_no_origin_sees_a_forecast_made_after_it():
    early, every = (run(source("sales", 0, cutoffs=range(28, last))).backtests for last in (35, 41))
    assert early.filter(pl.col("cutoff") < 35).equals(every.filter(pl.col("cutoff") < 35))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cutoff": 50}, "row 1: ds is not after cutoff"),
        ({"source": pl.lit("ses")}, "row 1: the name 'ses' is taken"),
        ({"unique_id": pl.lit("s99")}, "row 1: no series is named 's99'"),
        ({"ds": 42}, "row 2: an earlier row has the same"),
    ],
)
def test_bad_rows_are_refused(change, message):
    with pytest.raises(lpf_core.InputError, match=message):
        run(source("sales", 1).with_columns(**change))
