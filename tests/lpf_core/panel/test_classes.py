import numpy as np
import polars as pl
from statsmodels.tsa.stattools import acf

from lpf_core.panel.classes import CLASSES, HARD, summarise
from lpf_core.panel.seasonality import is_seasonal
from lpf_core.panel.windows import Windows
from tests.datasets import data_file, load, series_of


def test_the_season_test_agrees_with_statsmodels_autocorrelations():
    series = list(series_of(load("m3_monthly")).values())[::7]

    def plain(y):
        r = acf(y, nlags=12)
        return abs(r[12]) > 1.645 * np.sqrt((1 + 2 * (r[1:12] ** 2).sum()) / len(y))

    assert is_seasonal(Windows.of(series, 12)).tolist() == [plain(y) for y in series]


def test_each_class_is_found_in_any_units():
    random = np.random.default_rng(0)
    examples = {
        "smooth": 100 + np.cumsum(random.normal(0, 0.1, 30)),
        "seasonal": np.resize([50, 80, 200, 90], 40) + random.normal(0, 1, 40),
        "hard": random.uniform(20, 180, 40),
        "intermittent": random.poisson(0.4, 40),
        "short": np.array([3, 4, 5]),
    }
    for unit in (1e-9, 1, 1e12):
        classes = summarise(Windows.of([y * unit for y in examples.values()], 4)).classes
        assert [CLASSES[index] for index in classes] == list(examples)


def test_hard_agrees_with_the_thesis():
    labelled = pl.read_csv(data_file("m3_series.csv")).drop_nulls("lp_sample")
    series = series_of(load("m3_monthly"))
    hard = summarise(Windows.of([series[name][:-18] for name in labelled["unique_id"]], 12)).classes == HARD
    assert (hard == labelled["lp_sample"].str.starts_with("hard").to_numpy()).sum() == 83


def test_running_sums_equal_a_fresh_count():
    y, ends = np.random.default_rng(1).normal(5, 4, 30), np.array([4, 11, 30])
    figures = summarise(Windows(y, np.zeros(3, dtype=np.int64), ends, 30 - ends, 1))
    np.testing.assert_allclose(figures.mean_change, [np.abs(np.diff(y[:end])).mean() for end in ends])
    assert figures.lowest.tolist() == [y[:end].min() for end in ends]
    assert figures.highest.tolist() == [y[:end].max() for end in ends]
