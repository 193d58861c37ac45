"""Panagiotopoulos' tables, against the independent recomputation."""

import numpy as np
import pytest

from lpf_core.lp import fit_autoregression
from tests.datasets import load, series_of
from tests.lpf_core.lp.thesis import MAPES, SERIES

HELD_OUT = 18


def held_out_mape(y, options):
    fit = fit_autoregression(y[:-HELD_OUT], **options)
    errors = []
    for t in range(len(y) - HELD_OUT, len(y)):
        lags = y[t - options.get("step", 1) - np.arange(len(fit.lags))]
        season = fit.seasonal[t % len(fit.seasonal)] if len(fit.seasonal) else 0
        errors.append(abs(1 - (lags @ fit.lags + season + fit.constant) / y[t]))
    return 100 * np.mean(errors)


def test_all_97_rows_are_reproduced():
    monthly, gaps = series_of(load("m3_monthly")), []
    for group, rows in MAPES.items():
        for _, order, objective, more, published, recomputed in rows:
            options = {"order": order, "objective": objective, **more}
            found = np.mean([held_out_mape(monthly[f"N{number}"], options) for number in SERIES[group]])
            assert found == pytest.approx(recomputed, abs=0.001), (group, options)
            gaps.append(abs(found - published))
    assert len(gaps) == 97
    assert sum(gap <= 0.02 for gap in gaps) == 86  # in the others the independent solve departs from the thesis too
