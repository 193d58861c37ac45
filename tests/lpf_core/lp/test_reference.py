"""Panagiotopoulos' tables, against the independent recomputation."""

from functools import cache

import numpy as np
import polars as pl

from lpf_core.lp import fit_autoregression
from tests.datasets import load, series_of, shared_file

HELD_OUT = 18


@cache
def group(name):
    ids = pl.read_csv(shared_file("data/m3_series.csv")).filter(lp_sample=name)["unique_id"]
    return list(series_of(load("m3_monthly").filter(pl.col("unique_id").is_in(ids.implode()))).values())


def held_out_mape(y, options):
    fit = fit_autoregression(y[:-HELD_OUT], **options)
    errors = []
    for t in range(len(y) - HELD_OUT, len(y)):
        lags = y[t - options.get("step", 1) - np.arange(len(fit.lags))]
        season = fit.seasonal[t % len(fit.seasonal)] if len(fit.seasonal) else 0
        errors.append(abs(1 - (lags @ fit.lags + season + fit.constant) / y[t]))
    return 100 * np.mean(errors)


def test_all_97_rows_are_reproduced():
    table = pl.read_csv(shared_file("reference/lp_autoregression.csv"), infer_schema_length=None)
    misses = []
    for row in table.drop("table", "published").iter_rows(named=True):
        series, expected = group(row.pop("group")), row.pop("recomputed")
        options = {name: value for name, value in row.items() if value is not None}
        found = np.mean([held_out_mape(y, options) for y in series])
        if not abs(found - expected) <= 0.02:
            misses.append((options, expected, found))
    assert len(table) == 97
    assert misses == []
