from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.stores import query, run_frame, sales


def scaled(frame, series, since, factor):
    chosen = (pl.col("unique_id") == series) & (pl.col("ds") >= since)
    return frame.with_columns(y=pl.when(chosen).then(pl.col("y") * factor).otherwise("y"))


def alerts(store):
    found = query(store, "SELECT kind, unique_id FROM alerts")
    assert found.is_unique().all()
    return set(found.rows())


def test_past_forecasts_are_scored_against_the_latest_actuals(tmp_path):
    store = run_frame(tmp_path / "store", sales(months=38))
    assert query(store, "FROM forecast_vs_actual").is_empty()
    made = query(store, "FROM latest_forecasts").join(sales(months=40), on=["unique_id", "ds"]).sort("unique_id", "ds")
    run_frame(store.path, sales(months=40))
    scored = query(store, "FROM forecast_vs_actual ORDER BY unique_id, ds")
    y, forecast = made["y"].to_numpy(), made["forecast"].to_numpy()
    assert scored.height == 12
    assert scored["error"].to_list() == (y - forecast).tolist()
    history = query(store, "FROM run_history WHERE run_id = 1")
    assert history["realised_smape"].item() == pytest.approx(np.mean(200 * abs(y - forecast) / (y + forecast)))
    assert history["realised_coverage_80"].item() == pytest.approx(
        100 * made["y"].is_between(made["lo_80"], made["hi_80"]).mean()
    )
    assert alerts(store) == set()


def test_a_leap_is_an_outlier_and_moves_the_forecast_and_is_new_only_once(tmp_path):
    run_frame(tmp_path / "store", sales(months=39), models=["naive"])
    leapt = scaled(sales(months=40), "item 002", date(2023, 4, 1), 4)
    store = run_frame(tmp_path / "store", leapt, models=["naive"])
    assert alerts(store) == {("outlier", "item 002"), ("jump", "item 002")}
    assert query(store, "SELECT kind, severity, is_new FROM alerts WHERE rank = 1").row(0) == ("outlier", "high", True)
    run_frame(store.path, leapt, models=["naive"], force=True)
    assert query(store, "SELECT kind, is_new FROM alerts").rows() == [("outlier", False)]


@pytest.mark.long
def test_six_errors_on_one_side_are_a_bias(tmp_path):
    for months in range(48, 55):
        shifted = scaled(sales(series=3, months=months), "item 001", date(2024, 1, 1), 1.6)
        store = run_frame(tmp_path / "store", shifted, models=["seasonal_naive"], origins=24)
        assert (("bias", "item 001") in alerts(store)) == (months == 54)
    assert {series for _, series in alerts(store)} == {"item 001"}


@pytest.mark.parametrize("series_at_once", [2, 10_000])
@pytest.mark.long
def test_series_that_stop_or_vanish_and_input_that_shrinks(tmp_path, monkeypatch, series_at_once):
    monkeypatch.setattr("warehouse.database.derivation.SERIES_AT_ONCE", series_at_once)
    run_frame(tmp_path / "store", sales(months=34))
    stopped = (pl.col("unique_id") == "item 000") & (pl.col("ds") > date(2022, 10, 1))
    store = run_frame(tmp_path / "store", sales(series=4, months=40).filter(~stopped))
    assert alerts(store) == {("shrunk", None), ("stale", "item 000"), ("missing", "item 004"), ("missing", "item 005")}
    assert query(store, "SELECT kind, observed, expected FROM alerts WHERE rank = 1").row(0) == ("shrunk", 4, 6)


def test_with_period_numbers_a_series_is_stale_once_the_others_have_grown(tmp_path):
    for periods, expected in ((36, []), (40, [("item 000", True)]), (41, [("item 000", False)])):
        numbered = sales(months=periods).with_columns(ds=pl.int_range(pl.len()).over("unique_id") + 1)
        store = run_frame(
            tmp_path / "store", numbered.filter((pl.col("unique_id") != "item 000") | (pl.col("ds") <= 36))
        )
        assert query(store, "SELECT unique_id, is_new FROM alerts WHERE kind = 'stale'").rows() == expected
