"""A window's series and dates, and the cutoffs that live series share."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl
import pytest

import lpf_core
from lpf_core.models import Estimates, Model, Windows
from lpf_core.runner import specification
from tests.stores import CHEAP, assert_same_tables, latest_results, run_frame, sales


@dataclass(frozen=True)
class Nothing(Estimates):
    pass


class ByDate(Model[Nothing]):
    """Knows that each value is its month's number, plus 100 for the series b. It learns, and so knows one horizon."""

    def learn(self, samples, horizon, workers=1):
        return self

    def fit(self, windows):
        np.testing.assert_array_equal(self.fitted(Nothing(), windows), windows.packed())
        return Nothing()

    def forecast(self, estimates, windows, horizon):
        assert horizon == 3
        months = windows.future_dates(horizon).dt.month().to_numpy().reshape(-1, horizon)
        return months + 100.0 * (windows.ids == "b").to_numpy()[:, None]

    def fitted(self, estimates, windows):
        return windows.dates().dt.month().to_numpy() + np.repeat(
            100.0 * (windows.ids == "b").to_numpy(), windows.lengths
        )


def test_a_model_sees_the_ids_and_dates_of_its_windows(monkeypatch):
    build = specification.build_model
    monkeypatch.setattr(
        specification, "build_model", lambda name, *more: ByDate() if name == "by_date" else build(name)
    )
    a = pl.DataFrame({"ds": pl.date_range(date(2019, 3, 1), date(2023, 6, 1), "1mo", eager=True)})
    a = a.with_columns(unique_id=pl.lit("a"), y=pl.col("ds").dt.month().cast(pl.Float64))
    frame = pl.concat([a, a[5:-2].with_columns(unique_id=pl.lit("b"), y=pl.col("y") + 100)])
    result = lpf_core.forecast(frame, models="by_date", horizon=3, lead_time=8)
    assert result.forecasts["forecast"].to_list() == [7, 8, 9, 107, 108, 109]
    assert result.safety_stock["lead_time_forecast"].to_list() == [60, 860]  # July to February
    assert result.backtests["y"].equals(result.backtests["forecast"])


def test_windows_keep_their_labels_when_they_are_cut_or_repacked():
    windows = Windows.of([[5, 6, 7], [1, 2, 3, 4]]).take(np.array([1, 0, 1]))
    recent = replace(windows, starts=windows.ends - 2)
    for each in (recent, recent.with_packed(np.zeros(6))):
        assert each.ids.to_list() == ["1", "0", "1"]
        assert (each.dates().to_list(), each.cutoffs.to_list()) == ([3, 4, 2, 3, 3, 4], [4, 3, 4])
    grown = recent.followed_by(np.array([[8.0], [9], [10]]))
    assert ([y.tolist() for y in grown], grown.cutoffs.to_list()) == ([[3, 4, 8], [6, 7, 9], [3, 4, 10]], [5, 4, 5])
    assert Windows(np.ones(4), np.array([0]), np.array([4]), np.array([0]), 1).cutoffs.to_list() == [4]


def ragged():
    """One series lacks the last two months, and one the last year."""
    ends = {"item 001": date(2023, 2, 1), "item 002": date(2022, 4, 1)}
    return sales().filter(pl.col("ds") <= pl.col("unique_id").replace_strict(ends, default=date.max))


@pytest.mark.parametrize("gaps", [None, "zero"])
def test_live_series_share_their_cutoffs_and_forecast_dates(gaps):
    result = lpf_core.forecast(ragged(), gaps=gaps, **CHEAP)
    firsts = dict(result.forecasts.filter(step=1).select("unique_id", "ds").rows())
    assert firsts.pop("item 002") == date(2023 if gaps == "zero" else 2022, 5, 1)
    assert set(firsts.values()) == {date(2023, 5, 1)}
    assert (
        result.backtests.filter(pl.col("unique_id") != "item 002")
        .group_by("unique_id")
        .agg(pl.min("cutoff"))["cutoff"]
        .to_list()
        == [date(2022, 10, 1)] * 5
    )
    assert result.observations.filter(pl.col("y") != 0).equals(ragged())
    assert result.series.filter(unique_id="item 001").select("last_ds", "gaps_filled").row(0) == (date(2023, 2, 1), 0)


def test_a_late_series_is_forecast_from_its_last_value_and_further_ahead():
    late, settings = ragged(), {"models": "holt", "origins": 6}
    together = lpf_core.forecast(late, horizon=3, **settings).forecasts.filter(unique_id="item 001")
    alone = lpf_core.forecast(late.filter(unique_id="item 001"), horizon=5, **settings).forecasts[2:]
    assert together.select("ds", "forecast").equals(alone.select("ds", "forecast"))


def test_the_intervals_of_late_random_walks_are_as_wide_as_they_must_be():
    walks = 1000 + np.random.default_rng(0).normal(size=(600, 80)).cumsum(axis=1)
    months = (np.datetime64("2015-01") + np.arange(80)).astype("M8[D]")
    rows = pl.DataFrame({"unique_id": np.repeat(np.arange(600), 80), "ds": np.tile(months, 600), "y": walks.ravel()})
    known = rows.filter((pl.col("unique_id") < 300) | (pl.col("ds") <= months[-4].item()))
    forecasts = lpf_core.forecast(known, models="naive", horizon=3).forecasts.filter(step=1)
    widths = forecasts.group_by(late=pl.col("unique_id").cast(int) >= 300).agg(
        w=(pl.col("hi_80") - pl.col("lo_80")).mean()
    )
    assert widths.filter("late")["w"].item() / widths.filter(late=False)["w"].item() == pytest.approx(4**0.5, rel=0.2)


def test_appending_to_ragged_series_equals_a_run_on_the_whole(tmp_path):
    cut = pl.col("ds") <= date(2022, 5, 1)
    run_frame(tmp_path / "store", ragged().filter(cut))
    store = run_frame(tmp_path / "store", ragged().filter(~cut), append=True)
    assert_same_tables(latest_results(store), latest_results(run_frame(tmp_path / "whole", ragged())))
